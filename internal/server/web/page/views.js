import {byId, show, showRows} from './dom.js';
import {capital, change, clock, distance, price, shares, signed, tone} from './format.js';

// A longer list shows only this many rows. The symbols can be narrowed by name.
const rowsMax = 200;

const states = {
  pre_open: ['Pre-open', 'muted'],
  continuous: ['Open', 'buy'],
  imbalance: ['Imbalance period', 'near'],
  freeze: ['Freeze', 'near'],
  extension: ['Extension', 'near'],
  closing_price: ['Closing price session', 'far'],
  call: ['Call', 'near'],
  break: ['Break', 'muted'],
  interruption: ['Interruption', 'near'],
  closed: ['Closed', 'muted'],
  halted: ['Halted', 'sell'],
};

export function showSymbols(market) {
  const wanted = byId('filter').value.trim().toUpperCase();
  const quotes = [...market.quotes.values()].filter(quote => quote.sym.toUpperCase().includes(wanted));
  showRows(byId('symbols'), quotes.slice(0, rowsMax).map(quote => {
    const move = change(quote);
    return {
      key: quote.sym,
      className: quote.sym === market.symbol ? 'chosen' : '',
      cells: [
        [quote.sym, 'text action'],
        [price(quote.last ?? quote.prev_close), quote.last ? '' : 'muted'],
        quote.state === 'halted' ? states.halted : [move.percent, move.tone],
      ],
    };
  }));
  show(byId('no-symbols'), market.quotes.size ? 'No symbol matches.' : 'The day has not begun.');
}

export function showInstrument(market, account) {
  const quote = market.quote ?? {};
  const move = change(quote);
  const [state, stateTone] = states[quote.state] ?? [quote.state ?? '', 'muted'];
  show(byId('name'), market.symbol || '–');
  show(byId('last'), price(quote.last ?? quote.prev_close), quote.last ? '' : 'muted');
  show(byId('change'), move.amount && `${move.amount} (${move.percent})`, move.tone);
  show(byId('state'), state, `badge ${stateTone}`);
  byId('state').hidden = !state;
  show(byId('bid'), price(quote.bid));
  show(byId('ask'), price(quote.ask));
  show(byId('volume'), shares(quote.volume ?? 0));
  show(byId('prev-close'), price(quote.prev_close));
  const net = account.net.get(market.symbol) ?? 0;
  show(byId('position'), account.user ? signed(net) : '–', tone(net));
  document.title = quote.last ? `${market.symbol} ${price(quote.last)} · lastcall` : 'lastcall';
}

const excess = (side, qty) => (side === 'none' ? 'none' : `${shares(qty)} to ${side}`);

export function showAuction({quote, imbalance, extension, call}) {
  const standing = extension ?? imbalance;
  byId('auction').hidden = !standing && !quote?.close;
  byId('auction-detail').hidden = !imbalance;
  if (standing) {
    show(byId('auction-title'), extension ? 'Close extended' : 'Imbalance');
    show(byId('auction-text'), excess(standing.side, standing.qty), standing.side);
  } else if (quote?.close) {
    show(byId('auction-title'), `Closed at ${price(quote.close)}`);
    show(byId('auction-text'), call?.volume ? `${shares(call.volume)} shares in the call` : '', 'muted');
  }
  if (!imbalance) return;
  byId('balance').className = imbalance.side === 'none' ? 'muted' : imbalance.side;
  byId('balance').style.setProperty('--paired', `${100 * imbalance.paired / (imbalance.paired + imbalance.qty || 1)}%`);
  show(byId('paired'), shares(imbalance.paired));
  show(byId('moc-only'), excess(imbalance.market_side, imbalance.market_qty));
  for (const key of ['reference', 'near', 'far']) show(byId(key), price(imbalance[key]));
}

export function showLadder({symbol, bids, asks}, account) {
  const largest = Math.max(...[...bids, ...asks].map(level => level.qty));
  const rows = (levels, side) => {
    const yours = account.resting(symbol, side);
    return levels.map(level => {
      const size = [shares(level.qty), 'size'];
      const middle = [price(level.price), `strong ${side}`];
      const own = [yours.has(level.price) ? shares(yours.get(level.price)) : '', 'yours'];
      const cells = side === 'buy' ? [own, size, middle, ['']] : [own, [''], middle, size];
      return {key: level.price, share: level.qty / largest, cells};
    });
  };
  showRows(byId('asks'), rows(asks, 'sell').reverse());
  showRows(byId('bids'), rows(bids, 'buy'));
  show(byId('spread'), describeSpread(bids[0], asks[0]));
}

function describeSpread(bid, ask) {
  if (!bid && !ask) return 'No displayed orders';
  if (!bid || !ask) return bid ? 'No offers' : 'No bids';
  const crossed = Number(bid.price) > Number(ask.price);
  return `${crossed ? 'Crossed by' : 'Spread'} ${distance(bid.price, ask.price)}`;
}

export function showTape({trades}) {
  showRows(byId('tape'), trades.map((trade, i) => {
    const isCall = trade.marks?.includes('call');
    const before = trades[i + 1] ?? trade;
    return {
      key: trade.match,
      className: isCall ? 'call' : '',
      cells: [
        [clock(trade.time), 'text muted'],
        [price(trade.price), tone(trade.price - before.price)],
        [shares(trade.qty)],
        [isCall ? 'Call' : `${trade.buyer ?? '–'}/${trade.seller ?? '–'}`, 'muted'],
      ],
    };
  }));
}

function describeType({type, tif}) {
  const name = {limit: 'Limit', offset: 'Offset'}[type] ?? type.toUpperCase();
  return tif === 'day' ? name : `${name} ${tif.toUpperCase()}`;
}

const kinds = {open: 'Opening call', close: 'Closing call', closing_price: 'Closing price', cross: 'Cross', broken: 'Broken'};

export function showAccount({user, orders, fills}) {
  const about = report => [[report.id, 'text id muted extra'], [report.sym, 'text strong'], [capital(report.side), `text ${report.side}`]];
  showRows(byId('orders'), [...orders.values()].slice(-rowsMax).reverse().map(order => ({
    key: order.id,
    cells: [
      [clock(order.time), 'text muted extra'], ...about(order), [describeType(order), 'text'], [price(order.price)],
      [shares(order.open)], [shares(order.filled), 'muted extra'], ['Cancel', 'action'],
    ],
  })));
  showRows(byId('fills'), fills.slice(-rowsMax).reverse().map(fill => ({
    key: String(fill.seq),
    className: fill.kind === 'broken' ? 'broken' : '',
    cells: [[clock(fill.time), 'text muted'], ...about(fill), [price(fill.price)], [shares(fill.qty)], [kinds[fill.kind] ?? '', 'muted']],
  })));
  show(byId('order-count'), orders.size ? shares(orders.size) : '');
  show(byId('fill-count'), fills.length ? shares(fills.length) : '');
  show(byId('no-orders'), user ? 'No open orders.' : 'Log in to see your orders.');
  show(byId('no-fills'), user ? 'No fills yet today.' : 'Log in to see your fills.');
  show(byId('user'), user);
  byId('cancel-all').hidden = orders.size < 2;
  byId('logout').hidden = byId('ticket').hidden = !user;
  byId('login').hidden = Boolean(user);
}
