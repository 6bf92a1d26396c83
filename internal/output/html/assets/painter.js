
// What the overview and the timeline both draw: the time axis, queues, inputs and the console.

const WIDE_GUTTER = 180, NARROW_GUTTER = 96;
const AXIS = 22, STRIP = 30, FONT = "11px system-ui, sans-serif", NAME_FONT = "600 12.5px system-ui, sans-serif";

/** The rows that both have. @type {Array<Log|Queue>} */
const strips = [...run.logs, ...run.queues];

/** @param {HTMLCanvasElement} canvas @returns {number} the width of its column of names */
function gutterOf(canvas) {
  return canvas.clientWidth < 600 ? NARROW_GUTTER : WIDE_GUTTER;
}

/** @param {MouseEvent} e on a canvas @returns {number} how far across its view that points, from 0 to 1 */
function across(e) {
  return (e.offsetX - gutterOf(e.target)) / (e.target.clientWidth - gutterOf(e.target));
}

const tip = add(document.body, "div", "tip");
tip.hidden = true;
addEventListener("scroll", () => (tip.hidden = true));

/** @param {MouseEvent} e @param {string} [text] to show beside the pointer; without it the tip goes */
function showTip(e, text) {
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = "0";
  tip.style.left = Math.max(Math.min(e.clientX + 14, innerWidth - tip.offsetWidth - 20), 0) + "px";
  tip.style.top = Math.min(e.clientY + 16, innerHeight - tip.offsetHeight - 4) + "px";
}

/** @param {Log|Queue} strip @param {number} cycle @param {number} slack in cycles @returns {string} what it has there */
function describeStrip(strip, cycle, slack) {
  if ("peaks" in strip) return `${strip.name}: up to ${depthOf(strip, { first: cycle - slack, step: 2 * slack, count: 1 })[0]} items here`;
  const near = strip.entries.filter((entry) => Math.abs(entry.cycle - cycle) <= slack), most = 8;
  const lines = near.slice(0, most).map((entry) => `${instant(entry.cycle)}  ${entry.text}`);
  if (near.length > most) lines.push(`and ${near.length - most} more`);
  const omitted = strip.omitted[Math.floor(cycle / run.bucket)];
  return lines.join("\n") || (omitted ? `${strip.name}: ${grouped(omitted)} near here, whose text is not kept` : "");
}

/** One drawing of a view on a canvas. */
class Painter {
  /** @param {HTMLCanvasElement} canvas @param {number} height @param {View} view */
  constructor(canvas, height, view) {
    const gutter = gutterOf(canvas), width = Math.max(canvas.clientWidth, gutter + 50), g = canvas.getContext("2d");
    const density = Math.min(devicePixelRatio, 16000 / height); // browsers limit a canvas's height
    canvas.width = width * density;
    canvas.height = height * density;
    g.scale(density, density);
    g.textBaseline = "middle";
    g.font = FONT;
    Object.assign(this, { g, gutter, width, height, view, room: width - gutter, origin: timeAt(view.from) });
    this.scale = this.room / (timeAt(view.to) - this.origin);
    for (const name of ["text", "soft", "line", "stripe", "card", "wait", "bad", "good", "accent"]) this[name] = theme(name);
  }

  /** @param {number} cycle @returns {number} its place, held just outside the view */
  x(cycle) {
    return Math.min(Math.max(this.gutter + (timeAt(cycle) - this.origin) * this.scale, this.gutter - 4), this.width + 4);
  }

  /** @param {Range} range */
  shows(range) {
    return range.end >= this.view.from && range.start <= this.view.to;
  }

  /** Fills a rectangle. @param {string|CanvasPattern} colour @param {number} alpha @param {...number} rect */
  box(colour, alpha, ...rect) {
    this.g.fillStyle = colour;
    this.g.globalAlpha = alpha;
    this.g.fillRect(...rect);
    this.g.globalAlpha = 1;
  }

  /**
   * Writes text, cut to fit a width.
   * @param {string} text @param {string} colour @param {number} x @param {number} y @param {number} room
   */
  write(text, colour, x, y, room) {
    if (room < 30) return;
    let fitted = text.slice(0, 200);
    for (let n = fitted.length, w; n > 1 && (w = this.g.measureText(fitted).width) > room;) {
      n = Math.min(n - 1, Math.floor((n * room) / w));
      fitted = text.slice(0, n) + "…";
    }
    this.g.fillStyle = colour;
    this.g.fillText(fitted, x, y);
  }

  /** Names a row, on two lines around y. @param {string} name @param {string} note @param {number} y */
  head(name, note, y) {
    this.g.font = this.gutter === NARROW_GUTTER ? "600 " + FONT : NAME_FONT;
    this.write(name, this.text, 9, y - 6, this.gutter - 12);
    this.g.font = FONT;
    this.write(note, this.soft, 9, y + 7, this.gutter - 12);
  }

  /** Keeps what follows out of the column of names. */
  clip() {
    this.g.beginPath();
    this.g.rect(this.gutter, 0, this.room, this.height);
    this.g.clip();
  }

  /** The scale of time. */
  axis() {
    const from = timeAt(this.view.from), to = timeAt(this.view.to);
    const space = 14 + this.g.measureText(timeText(to * 0.9876543, (to - from) / 10, to)).width;
    const step = roundUp(((to - from) * space) / this.room);
    for (let i = Math.ceil(from / step); i * step <= to; i++) {
      const x = Math.round(this.x(cycleOf(i * step))), text = timeText(i * step, step, to), end = x + 4 + this.g.measureText(text).width;
      this.box(this.line, 1, x, 4, 1, this.height);
      if (end < this.width) this.write(text, this.soft, x + 4, AXIS / 2, this.room);
    }
  }

  /**
   * Fills columns that stand on a line.
   * @param {Bins} bins @param {number[]} tops @param {(bin: number) => number} bottom @param {string} colour @param {number} alpha
   */
  columns(bins, tops, bottom, colour, alpha) {
    tops.forEach((top, i) => {
      const x0 = Math.round(this.x(bins.first + i * bins.step)), x1 = Math.round(this.x(bins.first + (i + 1) * bins.step));
      if (top < bottom(i)) this.box(colour, alpha, x0, top, Math.max(x1 - x0, 1), bottom(i) - top);
    });
  }

  /** @param {number} top of the first strip */
  stripHeads(top) {
    strips.forEach((strip, i) => {
      const y = top + i * STRIP;
      this.box(this.line, 1, 0, y, this.width, 1);
      const note = "peaks" in strip ? `peak ${strip.peak}${strip.capacity ? " of " + strip.capacity : ""}` : grouped(strip.seen) + " in all";
      this.head(strip.name, note, y + STRIP / 2 + 1);
    });
  }

  /** @param {number} top of the first strip */
  strips(top) {
    strips.forEach((strip, i) => ("peaks" in strip ? this.queue(strip, top + i * STRIP) : this.log(strip, top + i * STRIP)));
  }

  /** A queue's depth, on the scale of its peak, and red where it is full. @param {Queue} queue @param {number} top */
  queue(queue, top) {
    const count = Math.ceil(this.room / 2), bins = { first: this.view.from, step: (this.view.to - this.view.from) / count, count };
    const depths = depthOf(queue, bins), most = Math.max(queue.peak, Math.min(queue.capacity, 4));
    const bottom = top + STRIP, tops = depths.map((depth) => bottom - (depth && Math.max(((STRIP - 5) * depth) / most, 2)));
    const full = (i) => queue.capacity > 1 && depths[i] >= queue.capacity;
    this.columns(bins, tops, (i) => (full(i) ? 0 : bottom), this.accent, 0.55);
    this.columns(bins, tops, (i) => (full(i) ? bottom : 0), this.bad, 0.8);
  }

  /** A mark for each entry, with its text where there is room; a band where they crowd. @param {Log} log @param {number} top */
  log(log, top) {
    const colour = log.name === "console" ? this.good : this.wait, marked = new Uint8Array(this.width + 8);
    const entries = log.entries.filter((entry) => this.shows({ start: entry.cycle, end: entry.cycle }));
    const places = entries.map((entry) => Math.min(Math.round(this.x(entry.cycle)), this.width - 2));
    for (const x of places) marked[x] = 1;
    log.omitted.forEach((count, i) => count && marked.fill(1, this.x(i * run.bucket), this.x((i + 1) * run.bucket) + 1));
    marked.forEach((isMarked, x) => isMarked && this.box(colour, 1, x, top + STRIP - 8, 1.5, 7));
    // Among many, a text that repeats is written once, and those that are rare come first.
    const crowded = entries.length >= this.room / 90, labels = new Map(), taken = [];
    entries.forEach(({ text }, i) => {
      const key = crowded ? text : i;
      if (!labels.has(key)) labels.set(key, { text, x: places[i], count: 0 });
      labels.get(key).count++;
    });
    for (const { text, x, count } of [...labels.values()].sort((a, b) => a.count - b.count)) {
      if (taken.some(([a, b]) => x >= a - 40 && x < b + 10)) continue;
      const label = count > 1 ? `${text} ×${grouped(count)}` : text;
      const room = Math.min(this.width, x + 320, ...taken.map(([a]) => a).filter((a) => a > x)) - x - 8;
      this.box(colour, 1, x, top + 4, 1.5, STRIP - 5);
      this.write(label, this.text, x + 5, top + 12, room);
      taken.push([x, x + 5 + Math.min(this.g.measureText(label).width, room)]);
    }
  }
}
