// Buys ABC at the market, sells it on the close, and follows the close. It needs no package.
//
//     LASTCALL_PASSWORD=... node trade.mjs 127.0.0.1:9007 CAROL
//
// Node 22 has WebSocket built in. Node 20 needs the flag --experimental-websocket.
const [address, user] = process.argv.slice(2);
if (!user) fail('usage: LASTCALL_PASSWORD=... node trade.mjs ADDRESS USER');
if (!globalThis.WebSocket) fail('use Node 22 or later, or run node with --experimental-websocket');

const socket = new WebSocket(`ws://${address}/ws`);
const send = request => socket.send(JSON.stringify(request));
const [now, later] = [`NOW-${Date.now()}`, `MOC-${Date.now()}`];
const live = new Set([now, later]);
let close = null;

socket.onerror = socket.onclose = () => fail(`there is no connection to ${address}`);
socket.onopen = () => {
  send({op: 'login', user, password: process.env.LASTCALL_PASSWORD});
  send({op: 'subscribe', sym: 'ABC'});
  send({op: 'buy', id: now, sym: 'ABC', qty: 100, price: 'MKT', tif: 'ioc'});
  send({op: 'sell', id: later, sym: 'ABC', qty: 100, type: 'moc'});
};
socket.onmessage = message => {
  const e = JSON.parse(message.data);
  const say = (...words) => console.log(e.time.slice(0, 8), e.event, words.join(' '));
  switch (e.event) {
    case 'accepted': case 'fill': say(e.side, e.qty, 'at', e.price ?? 'the close'); break;
    case 'rejected': case 'cancelled': say(e.id, e.message); break;
    case 'imbalance': say(e.side, e.qty, 'near', e.near ?? '-'); break;
    case 'snapshot': case 'quote': close = e.close; break;
    case 'error': case 'logout': fail(e.message);
  }
  if (e.event === 'rejected' || e.open === 0) live.delete(e.id);
  if (close && live.size === 0) {
    console.log('ABC closed at', close);
    process.exit(0);
  }
};

function fail(message) {
  console.error(message);
  process.exit(1);
}
