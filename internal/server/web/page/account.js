/** A user's day, rebuilt from the replay at each login. */
export class Account {
  constructor() {
    this.reset();
  }

  reset() {
    // user is set once the replay is over.
    Object.assign(this, {user: '', orders: new Map(), fills: [], net: new Map(), lastNumber: 0});
  }

  /** Returns an id that none of the day's orders has had. */
  newId() {
    return `W${++this.lastNumber}`;
  }

  apply(event) {
    switch (event.event) {
      case 'login':
      case 'logout':
        this.reset();
        break;
      case 'ready':
        this.user = event.user;
        break;
      case 'accepted':
        this.orders.set(event.id, {filled: 0, ...event});
        this.lastNumber = Math.max(this.lastNumber, /^W(\d{1,9})$/.exec(event.id)?.[1] ?? 0);
        this.update(event);
        break;
      case 'fill':
        this.fills.push(event);
        this.count(event, event.qty);
        this.update(event);
        break;
      case 'broken':
        this.undo(event);
        break;
      case 'amended':
      case 'cancelled':
        this.update(event);
    }
  }

  count({sym, side}, qty) {
    this.net.set(sym, (this.net.get(sym) ?? 0) + (side === 'buy' ? qty : -qty));
  }

  undo({id, match}) {
    const fill = this.fills.findLast(fill => fill.id === id && fill.match === match && fill.kind !== 'broken');
    if (!fill) return;
    fill.kind = 'broken';
    this.count(fill, -fill.qty);
    if (this.orders.has(id)) this.orders.get(id).filled -= fill.qty;
  }

  update(report) {
    const order = this.orders.get(report.id);
    if (!order) return;
    order.open = report.open;
    if (report.event === 'fill') order.filled += report.qty;
    if (report.event === 'amended' && order.price) order.price = report.price;
    if (order.open === 0) this.orders.delete(report.id);
  }

  /** Returns the user's open shares in the continuous book, by price. */
  resting(symbol, side) {
    const byPrice = new Map();
    for (const order of this.orders.values()) {
      if (order.sym === symbol && order.side === side && order.type === 'limit') {
        byPrice.set(order.price, (byPrice.get(order.price) ?? 0) + order.open);
      }
    }
    return byPrice;
  }
}
