import {spans} from './bars.js';
import {clockOf, decimalsFor, price, seconds, tone} from './format.js';

const margin = {top: 24, right: 76, bottom: 24, left: 12};
const labelHeight = 17;
const candleWidths = {least: 5, most: 16};
const shortestCandle = 5; // seconds
const timeSteps = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400];

/** Draws the chosen symbol's price through the day, and toward the close its near and far prices. */
export function drawChart(canvas, market) {
  const chart = new Chart(canvas);
  if (market.bars.list.length === 0) {
    chart.write('No trades yet today.', chart.width / 2, chart.height / 2, 'muted', 'center');
    return;
  }
  const marks = [
    {name: '', text: market.quote?.last, colour: 'accent'},
    {name: 'Near', text: market.imbalance?.near, colour: 'near'},
    {name: 'Far', text: market.imbalance?.far, colour: 'far'},
  ].filter(mark => mark.text);
  // Once the symbol has closed, the empty hours that follow would only squeeze its day.
  const end = market.time && !market.quote?.close ? seconds(market.time) : 0;
  const bars = chart.fitTime(market.bars, end);
  chart.fitPrices(bars.list, marks);
  chart.placeMarks(marks);
  chart.drawPriceAxis(marks);
  chart.drawTimeAxis();
  chart.drawCandles(bars);
  marks.forEach(mark => chart.drawMark(mark));
}

class Chart {
  constructor(canvas) {
    this.canvas = canvas;
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    this.right = this.width - margin.right;
    this.bottom = this.height - margin.bottom;
    canvas.width = this.width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    this.pen = canvas.getContext('2d');
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
    this.pen.textBaseline = 'middle';
    this.colours = {};
  }

  // A canvas does not understand light-dark(), so the style sheet resolves each colour for it.
  colour(name) {
    if (!this.colours[name]) {
      this.canvas.style.color = `var(--${name})`;
      this.colours[name] = getComputedStyle(this.canvas).color;
    }
    return this.colours[name];
  }

  /** Sets the time axis, and returns the bars in the shortest span whose candles have room. */
  fitTime(bars, now) {
    const width = this.right - margin.left;
    const latest = Math.max(now, bars.list.at(-1).time);
    const least = Math.max(bars.span, shortestCandle, (latest - bars.list[0].time) * candleWidths.least / width);
    const fitted = bars.coarsened(spans.find(span => span >= least) ?? spans.at(-1));
    this.start = fitted.list[0].time;
    this.end = Math.max(latest + 2 * fitted.span, this.start + fitted.span * width / candleWidths.most);
    return fitted;
  }

  fitPrices(bars, marks) {
    const last = bars.at(-1).close;
    // A far price can lie far off. It is then named at the edge, and does not flatten the day.
    const shown = marks.map(mark => Number(mark.text)).filter(amount => Math.abs(amount / last - 1) < 0.03);
    const low = Math.min(...bars.map(bar => bar.low), ...shown);
    const high = Math.max(...bars.map(bar => bar.high), ...shown);
    const room = Math.max((high - low) / 10, Math.min(0.01, low / 10));
    this.decimals = decimalsFor(low);
    this.low = low - room;
    this.high = high + room;
  }

  x(time) {
    return margin.left + (this.right - margin.left) * (time - this.start) / (this.end - this.start);
  }

  y(amount) {
    const share = Math.min(Math.max((amount - this.low) / (this.high - this.low), 0), 1);
    return this.bottom - (this.bottom - margin.top) * share;
  }

  write(text, x, y, colour, align = 'left') {
    this.pen.fillStyle = this.colour(colour);
    this.pen.textAlign = align;
    this.pen.fillText(text, x, y);
  }

  rule(y, colour, dashes = []) {
    this.pen.strokeStyle = this.colour(colour);
    this.pen.lineWidth = 1;
    this.pen.setLineDash(dashes);
    this.pen.beginPath();
    this.pen.moveTo(margin.left, Math.round(y) + 0.5);
    this.pen.lineTo(this.right, Math.round(y) + 0.5);
    this.pen.stroke();
    this.pen.setLineDash([]);
  }

  /** Gives each mark's label a height at which it covers no other. */
  placeMarks(marks) {
    marks.sort((a, b) => b.text - a.text);
    let above = -Infinity;
    marks.forEach((mark, i) => {
      const lowest = this.bottom - (marks.length - 1 - i) * labelHeight;
      mark.y = Math.min(Math.max(this.y(mark.text), above + labelHeight), lowest);
      above = mark.y;
    });
  }

  drawPriceAxis(marks) {
    const least = Math.max((this.high - this.low) * 36 / (this.bottom - margin.top), 10 ** -this.decimals);
    const power = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].map(factor => factor * power).find(size => size >= least);
    for (let n = Math.ceil(this.low / step); n * step <= this.high; n++) {
      const y = this.y(n * step);
      this.rule(y, 'rule');
      if (marks.every(mark => Math.abs(mark.y - y) > labelHeight - 2)) {
        this.write((n * step).toFixed(this.decimals), this.right + 8, y, 'muted');
      }
    }
  }

  drawTimeAxis() {
    const least = (this.end - this.start) * 70 / (this.right - margin.left);
    const step = timeSteps.find(size => size >= least) ?? timeSteps.at(-1);
    for (let time = Math.ceil(this.start / step) * step; time <= this.end; time += step) {
      const label = clockOf(time).slice(0, step < 60 ? 8 : 5);
      if (this.x(time) > 26) this.write(label, this.x(time), this.bottom + 14, 'muted', 'center');
    }
  }

  drawCandles({list, span}) {
    const halfBody = Math.max(1, Math.floor(0.32 * (this.x(span) - this.x(0))));
    for (const {time, open, high, low, close} of list) {
      const x = Math.round(this.x(time + span / 2));
      const stretch = (halfWidth, from, to) => {
        const top = Math.round(this.y(from));
        this.pen.fillRect(x - halfWidth, top, 2 * halfWidth + 1, Math.round(this.y(to)) - top + 1);
      };
      this.pen.fillStyle = this.colour(tone(close - open) || 'muted');
      stretch(0, high, low);
      stretch(halfBody, Math.max(open, close), Math.min(open, close));
    }
    this.write(`${span < 60 ? `${span} s` : `${span / 60} min`} candles`, margin.left, 10, 'muted');
  }

  drawMark({name, text, colour, y}) {
    const onScale = text >= this.low && text <= this.high;
    if (name && onScale) this.rule(this.y(text), colour, [4, 3]);
    this.pen.fillStyle = this.colour(colour);
    this.pen.beginPath();
    this.pen.roundRect(this.right + 3, y - 8, margin.right - 6, 16, 3);
    this.pen.fill();
    this.pen.fillStyle = this.colour('panel');
    this.pen.textAlign = 'left';
    this.pen.fillText(`${price(text)} ${name}`, this.right + 8, y + 0.5, margin.right - 13);
  }
}
