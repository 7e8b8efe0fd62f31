import {Bars} from './bars.js';

const tapeMax = 128;

/** The public market: a quote for each symbol, and all that is known of the chosen one. */
export class Market {
  date = '';
  time = '';
  mocDue = null;
  isTest = false;
  quotes = new Map();
  symbol = '';

  constructor() {
    this.choose('');
  }

  choose(symbol) {
    Object.assign(this, {symbol, bids: [], asks: [], trades: [], bars: new Bars(), imbalance: null, extension: null, call: null});
  }

  get quote() {
    return this.quotes.get(this.symbol);
  }

  apply(event) {
    switch (event.event) {
      case 'symbols':
      case 'day':
        this.date = event.date ?? '';
        this.mocDue = event.moc_due;
        this.isTest = event.test;
        this.quotes = new Map((event.quotes ?? []).map(quote => [quote.sym, quote]));
        this.choose(this.symbol);
        break;
      case 'clock':
        this.time = event.time;
        break;
      case 'quote':
        this.quotes.set(event.sym, event);
        break;
      default:
        if (event.sym === this.symbol) this.applyToChosen(event);
    }
  }

  applyToChosen(event) {
    switch (event.event) {
      case 'snapshot':
        for (const key of ['bids', 'asks', 'trades', 'imbalance', 'extension']) this[key] = event[key];
        this.bars = Bars.fromSnapshot(event);
        break;
      case 'depth':
        this.bids = event.bids;
        this.asks = event.asks;
        break;
      case 'trade':
        this.trades = [event, ...this.trades.slice(0, tapeMax - 1)];
        this.bars.addTrade(event);
        break;
      case 'imbalance':
        this.imbalance = event;
        break;
      case 'imbalance_cleared':
        this.imbalance = null;
        break;
      case 'extension':
        this.extension = event;
        break;
      case 'close':
        Object.assign(this, {call: event, imbalance: null, extension: null});
    }
  }
}
