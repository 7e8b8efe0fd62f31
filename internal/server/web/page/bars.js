import {seconds} from './format.js';

/** The lengths of a bar in seconds. Each divides the next, and the server's are among them. */
export const spans = [1, 5, 15, 30, 60, 300, 900, 1800, 3600];

const barsMax = 2048;

/** A symbol's trades through the day, as bars of one span. */
export class Bars {
  constructor(span = 1) {
    this.span = span;
    this.list = [];
  }

  static fromSnapshot(snapshot) {
    const bars = new Bars(snapshot.bar_seconds);
    for (const {time, open, high, low, close} of snapshot.bars) {
      bars.merge({time: seconds(time), open: Number(open), high: Number(high), low: Number(low), close: Number(close)});
    }
    return bars;
  }

  addTrade(trade) {
    const price = Number(trade.price);
    this.merge({time: seconds(trade.time), open: price, high: price, low: price, close: price});
    if (this.list.length > barsMax) Object.assign(this, this.coarsened(spans.find(span => span > this.span)));
  }

  coarsened(span) {
    const bars = new Bars(span);
    this.list.forEach(bar => bars.merge(bar));
    return bars;
  }

  merge(bar) {
    const time = bar.time - bar.time % this.span;
    const last = this.list.at(-1);
    if (!last || last.time < time) this.list.push({...bar, time});
    else Object.assign(last, {high: Math.max(last.high, bar.high), low: Math.min(last.low, bar.low), close: bar.close});
  }
}
