// Prices stay the server's decimal strings. They become numbers only to be drawn or compared.

const grouping = new Intl.NumberFormat('en-CA');

export const shares = count => grouping.format(count);

export const signed = count => (count > 0 ? '+' : count < 0 ? '−' : '') + shares(Math.abs(count));

/** Returns how many decimals a price of this size needs. Under fifty cents a tick is half a cent. */
export const decimalsFor = amount => (Number(amount) < 0.5 ? 3 : 2);

/** Pads a price so that it lines up with its neighbours. */
export function price(text) {
  if (!text) return '–';
  const point = text.indexOf('.');
  return point < 0 ? text : text.padEnd(point + 1 + decimalsFor(text), '0');
}

/** Returns the distance between two prices, with as many decimals as the finer has. */
export function distance(a, b) {
  const decimals = Math.max(...[a, b].map(text => price(text).split('.')[1].length));
  return Math.abs(a - b).toFixed(decimals);
}

export const clock = time => time.slice(0, 8);

export function seconds(time) {
  const [hour, minute, second] = time.split(':').map(Number);
  return 3600 * hour + 60 * minute + second;
}

export const clockOf = count => new Date(1000 * count).toISOString().slice(11, 19);

/** Returns the class of a rise or a fall. */
export const tone = difference => (difference > 0 ? 'buy' : difference < 0 ? 'sell' : '');

export const capital = word => word[0].toUpperCase() + word.slice(1);

/** Describes a quote's move since the previous close. */
export function change({last, prev_close: before}) {
  if (!last || !before) return {amount: '', percent: '', tone: ''};
  const sign = {buy: '+', sell: '−', '': ''}[tone(last - before)];
  return {
    amount: sign + distance(last, before),
    percent: `${sign}${Math.abs(100 * (last / before - 1)).toFixed(2)}%`,
    tone: tone(last - before),
  };
}
