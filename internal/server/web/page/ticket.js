import {byId, show} from './dom.js';
import {capital, clock, price, shares} from './format.js';

const fields = byId('ticket').elements;

/** Turns off the fields that the chosen type has no use for, and spells the order out on the button. */
export function showTicket(symbol) {
  const type = fields.type.value;
  const side = fields.side.value;
  fields.price.disabled = type === 'market' || type === 'moc';
  fields.tif.disabled = type === 'moc' || type === 'loc';
  fields.show.disabled = type !== 'limit';
  const limit = fields.price.value.trim() || '…';
  const terms = {limit: `at ${limit}`, market: 'at market', moc: 'on close', loc: `on close at ${limit}`}[type];
  show(byId('send'), `${capital(side)} ${fields.qty.value.trim()} ${symbol} ${terms}`, `primary wide ${side}`);
  byId('send').disabled = !symbol;
}

/** Says by when MOC orders are due and, once that has passed on a test market, how to get to another close. */
export function showDeadline({quote, time, mocDue, isTest}) {
  const hasDeadline = Boolean(quote?.moc && mocDue);
  const isLate = hasDeadline ? time >= mocDue : Boolean(quote?.close);
  const sentences = [];
  if (hasDeadline) sentences.push(`MOC orders ${isLate ? 'were' : 'are'} due by ${clock(mocDue)}.`);
  if (isLate && isTest) sentences.push('To start the next day now, use “lastcall admin skip tomorrow”.');
  show(byId('deadline'), sentences.join(' '));
}

export function setLimit(text) {
  fields.price.value = text ? price(text) : '';
}

export const hasLimit = () => fields.price.value !== '';

/** Returns the ticket as a request. The numbers go as they were typed, and the server says what is wrong with them. */
export function readTicket(id, symbol) {
  const type = fields.type.value;
  const typed = field => (field.disabled ? null : field.value.trim() || null);
  return {
    op: fields.side.value,
    id,
    sym: symbol,
    qty: typed(fields.qty),
    price: type === 'market' ? 'MKT' : typed(fields.price),
    type: type === 'market' ? 'limit' : type,
    tif: typed(fields.tif),
    show: typed(fields.show),
  };
}

export function notify(text, className = 'muted') {
  show(byId('notice'), text, className);
}

/** Tells the user of a report that has just come. */
export function announce(report) {
  const {event, id, sym, qty} = report;
  switch (event) {
    case 'accepted':
      notify(`${id} accepted.`);
      break;
    case 'fill':
      notify(`${id} ${report.side === 'buy' ? 'bought' : 'sold'} ${shares(qty)} ${sym} at ${price(report.price)}.`, '');
      break;
    case 'cancelled':
      notify(`${id}: ${shares(qty)} cancelled${report.message ? `, as ${report.message}` : ''}.`);
      break;
    case 'broken':
      notify(`The operator broke a trade of ${id}.`, 'sell');
      break;
    case 'rejected':
      notify(`${id} rejected: ${report.message}.`, 'sell');
  }
}
