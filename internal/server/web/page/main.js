import {Account} from './account.js';
import {drawChart} from './chart.js';
import {byId, onRowClick, show} from './dom.js';
import {capital, clock} from './format.js';
import {Market} from './market.js';
import {announce, hasLimit, notify, readTicket, setLimit, showDeadline, showTicket} from './ticket.js';
import {showAccount, showAuction, showInstrument, showLadder, showSymbols, showTape} from './views.js';

const reconnectMs = 1000;

const market = new Market();
const account = new Account();
let socket;
let subscribed = ''; // the symbol that this connection follows
let credentials = null; // kept in memory alone, to log in again after a lost connection or at a new day
let drawing = false;

function connect() {
  const url = new URL('ws', location.href);
  url.protocol = url.protocol.replace('http', 'ws');
  socket = new WebSocket(url);
  socket.onopen = () => {
    send({op: 'subscribe'});
    logIn();
    redraw();
  };
  socket.onmessage = message => receive(JSON.parse(message.data));
  socket.onclose = () => {
    subscribed = '';
    setTimeout(connect, reconnectMs);
    redraw();
  };
}

const isLive = () => socket.readyState === WebSocket.OPEN;

// Nothing is kept to be sent later, when the market may have moved.
function send(request) {
  if (isLive()) socket.send(JSON.stringify(request));
  else notify('There is no connection, so nothing was sent.', 'sell');
}

function logIn() {
  if (credentials && isLive()) send({op: 'login', ...credentials, from: 1});
}

function receive(event) {
  market.apply(event);
  account.apply(event);
  if (account.user) announce(event);
  switch (event.event) {
    case 'symbols':
    case 'quote':
      follow();
      break;
    case 'snapshot':
      if (event.sym === market.symbol && !hasLimit()) setLimit(event.last ?? event.prev_close);
      break;
    case 'trade_broken':
      if (event.sym === subscribed) send({op: 'subscribe', sym: subscribed}); // for a tape without it
      break;
    case 'ready':
      notify('');
      break;
    case 'logout':
      if (event.reason !== 'session_ended') credentials = null;
      notify(`${capital(event.message)}.`, event.reason === 'disconnected' ? 'sell' : 'muted');
      logIn();
      break;
    case 'error':
      if (event.op === 'login') {
        credentials = null;
        account.reset();
      }
      notify(`${capital(event.message)}.`, 'sell');
  }
  redraw();
}

/** Subscribes to the chosen symbol once the market has listed it, and chooses the first if there is none. */
function follow() {
  if (!market.symbol) market.choose(market.quotes.keys().next().value ?? '');
  if (!market.quote || subscribed === market.symbol || !isLive()) return;
  if (subscribed) send({op: 'unsubscribe', sym: subscribed});
  subscribed = market.symbol;
  send({op: 'subscribe', sym: subscribed});
}

function choose(symbol) {
  if (symbol === market.symbol) return;
  market.choose(symbol);
  setLimit('');
  remember();
  follow();
  redraw();
}

/** Puts the symbol in the address, so that a reload or a bookmark comes back to it. Any password leaves it. */
function remember() {
  const fragment = market.symbol ? `#${new URLSearchParams({sym: market.symbol})}` : '';
  history.replaceState(null, '', location.pathname + fragment);
}

function readAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  if (asked.has('user') && !account.user) {
    credentials = {user: asked.get('user'), password: asked.get('password')};
    logIn();
  }
  choose(asked.get('sym') ?? market.symbol);
  remember();
}

function redraw() {
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    drawing = false;
    document.body.classList.toggle('live', isLive());
    show(byId('link'), isLive() ? 'Live' : 'Connecting');
    show(byId('date'), market.date);
    show(byId('clock'), clock(market.time));
    showSymbols(market);
    showInstrument(market, account);
    showAuction(market);
    showLadder(market, account);
    showTape(market);
    showAccount(account);
    showTicket(market.symbol);
    showDeadline(market);
    drawChart(byId('chart'), market);
  });
}

function onSubmit(form, action) {
  form.addEventListener('submit', event => {
    event.preventDefault();
    action(form.elements);
  });
}

onSubmit(byId('login'), ({user, password}) => {
  credentials = {user: user.value, password: password.value};
  password.value = '';
  logIn();
});
onSubmit(byId('ticket'), () => send(readTicket(account.newId(), market.symbol)));
byId('logout').onclick = () => {
  credentials = null;
  account.reset();
  send({op: 'logout'});
  redraw();
};
byId('cancel-all').onclick = () => account.orders.forEach(({id}) => send({op: 'cancel', id}));
onRowClick(byId('orders'), 'button', id => send({op: 'cancel', id}));
onRowClick(byId('symbols'), 'tr', choose);
for (const side of ['bids', 'asks']) {
  onRowClick(byId(side), 'tr', limit => {
    setLimit(limit);
    redraw();
  });
}

const systemIsDark = matchMedia('(prefers-color-scheme: dark)');
const root = document.documentElement;
root.dataset.theme = localStorage.getItem('theme') ?? '';
byId('theme').onclick = () => {
  const isDark = root.dataset.theme ? root.dataset.theme === 'dark' : systemIsDark.matches;
  root.dataset.theme = isDark ? 'light' : 'dark';
  localStorage.setItem('theme', root.dataset.theme);
  redraw();
};
systemIsDark.addEventListener('change', redraw);
addEventListener('input', redraw);
addEventListener('resize', redraw);
addEventListener('hashchange', readAddress);

connect();
readAddress();
redraw();
