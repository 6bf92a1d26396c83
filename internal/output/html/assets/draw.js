
// Draws the timeline's lanes on a canvas.

/** @typedef {{lane: number, start: number, end: number}} Span */
/** @typedef {Span & {kind: number, label: string[], value: number, row: number}} Item */
/** @typedef {Span & {holder: number, lock: string, text: string}} Inversion */
/**
 * @typedef {object} Lane
 * @property {number} id @property {string} name @property {string} note
 * @property {boolean} handler @property {boolean} idle @property {number[]} busy
 * @property {Item[]} items @property {string} colour @property {number} top @property {number} height
 */
/**
 * @typedef {object} Run
 * @property {number} cycles @property {number} clockHz @property {number} bucket
 * @property {string[]} notices @property {Lane[]} lanes @property {string[][]} labels
 * @property {number[][]} windows
 * @property {Inversion[]} inversions @property {Operation[]} operations
 */
/** @typedef {{from: number, to: number, chosen: ?Span}} View */

const RUNNING = 1, ASLEEP = 2, INTERRUPTED = 3, READY = 4, BLOCKED = 5, CALL = 6, WAKE = 7, PRIORITY = 8;
const GUTTER = 170, MAP = 10, AXIS = 36, BAR = 20, ROW = 15, PAD = 5, MAX_ROWS = 3;

const run = data.run;
/** @type {Map<number, Lane>} */
const laneById = new Map(run.lanes.map((lane) => [lane.id, lane]));

/** Unpacks the items into their lanes and places those. @returns {number} the height of all */
function layOut() {
  for (const lane of run.lanes) lane.items = [];
  /** @type {number[]} six for each item: lane, kind, start less the start before, length, label and value */
  const n = JSON.parse(document.getElementById("items").textContent);
  for (let i = 0, start = 0; i < n.length; i += 6) {
    start += n[i + 2];
    laneById.get(n[i]).items.push({ lane: n[i], kind: n[i + 1], start, end: start + n[i + 3], label: run.labels[n[i + 4]], value: n[i + 5], row: 0 });
  }
  let top = AXIS, tasks = 0;
  for (const lane of run.lanes) {
    const ends = []; // of the last call in each row
    for (const item of lane.items) {
      if (item.kind !== CALL) continue;
      while (item.row < MAX_ROWS - 1 && ends[item.row] > item.start) item.row++;
      ends[item.row] = Math.max(item.end, ends[item.row] ?? 0);
    }
    lane.colour = lane.handler ? "#5d6b85" : lane.idle || (lane.id === 0 && tasks) ? "#8b94a3" : palette[tasks++ % palette.length];
    lane.top = top;
    lane.height = 2 * PAD + BAR + Math.max(ends.length * ROW, lane.handler ? 0 : 8);
    top += lane.height;
  }
  return top;
}

const totalHeight = layOut();

/** The ranges of cycles that have no detail. */
const gaps = run.windows.slice(1).map((w, i) => [run.windows[i][1], w[0]]);

/** @param {Item} item @returns {string} */
function itemName(item) {
  switch (item.kind) {
    case BLOCKED: return item.label[0] ? "blocked on " + item.label[0] : "blocked";
    case CALL: return item.label[0];
    case WAKE: return "woken by " + laneById.get(item.value).name;
    case PRIORITY: return "priority " + item.value;
    default: return ["", "running", "asleep", "interrupted", "ready"][item.kind];
  }
}

/** @param {number} cycles @returns {string} as a time, in a fitting unit */
function duration(cycles) {
  const seconds = cycles / run.clockHz;
  const [scale, unit] = seconds >= 1 ? [1, "s"] : seconds >= 1e-3 ? [1e3, "ms"] : [1e6, "µs"];
  return `${grouped(seconds * scale)} ${unit}`;
}

/** One drawing of a view. */
class Painter {
  /** @param {CanvasRenderingContext2D} g @param {number} width @param {View} view */
  constructor(g, width, view) {
    Object.assign(this, { g, width, view, scale: (width - GUTTER) / (view.to - view.from) });
    for (const name of ["text", "soft", "line", "stripe", "card", "wait", "bad", "accent"]) this[name] = theme(name);
    this.summarised = gaps.some(([start, end]) => this.shows({ start, end }));
  }

  /** @param {number} cycle @returns {number} its place, held just outside the lanes */
  x(cycle) {
    return Math.min(Math.max(GUTTER + (cycle - this.view.from) * this.scale, GUTTER - 4), this.width + 4);
  }

  /** @param {Span} span */
  shows(span) {
    return span.end >= this.view.from && span.start <= this.view.to;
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

  /** @param {Lane[]} lanes those to fill, from the top down */
  paint(lanes) {
    const g = this.g;
    g.textBaseline = "middle";
    run.lanes.forEach((lane, i) => this.laneHead(lane, i));
    g.save();
    g.beginPath();
    g.rect(GUTTER, 0, this.width - GUTTER, totalHeight);
    g.clip();
    g.font = "11px system-ui, sans-serif";
    this.axis();
    if (lanes.length) this.hatch(lanes[0].top, lanes.at(-1).top + lanes.at(-1).height);
    const inversions = run.inversions.filter((v) => this.shows(v));
    for (const v of inversions) this.box(this.bad, 0.09, this.x(v.start), AXIS, Math.max(this.x(v.end) - this.x(v.start), 2), totalHeight);
    for (const lane of lanes) this.lane(lane);
    if (!this.summarised) {
      const marks = run.lanes.map((lane) => lane.items.filter((item) => item.kind > CALL && this.shows(item)));
      if (marks.reduce((n, some) => n + some.length, 0) < this.width / 20) run.lanes.forEach((lane, i) => this.marks(lane, marks[i]));
    }
    for (const v of inversions) this.inversion(v);
    this.outline();
    g.restore();
  }

  /** @param {Lane} lane @param {number} i */
  laneHead(lane, i) {
    const g = this.g, y = lane.top + PAD + BAR / 2;
    if (i % 2 === 0) this.box(this.stripe, 1, 0, lane.top, this.width, lane.height);
    if (i === 0 || run.lanes[i - 1].handler !== lane.handler) this.box(this.line, 1, 0, lane.top, this.width, 1);
    this.box(lane.colour, 1, 0, lane.top + PAD, 4, lane.height - 2 * PAD);
    g.font = "600 12.5px system-ui, sans-serif";
    this.write(lane.name, this.text, 11, lane.handler ? y : y - 3, GUTTER - (lane.handler ? 62 : 16));
    g.font = "11px system-ui, sans-serif";
    if (lane.handler) this.write(lane.note, this.soft, GUTTER - 8 - g.measureText(lane.note).width, y, GUTTER);
    else this.write(lane.note, this.soft, 11, y + 12, GUTTER - 16);
  }

  /** The map of the whole run, and the scale of cycles. */
  axis() {
    const { from, to } = this.view, room = this.width - GUTTER;
    const onMap = (colour, alpha, a, b, y, h) =>
      this.box(colour, alpha, GUTTER + (a / run.cycles) * (room - 2), y, Math.max(((b - a) / run.cycles) * room, 2), h);
    onMap(this.line, 1, 0, run.cycles, 2, MAP - 4);
    if (gaps.length) for (const [a, b] of run.windows) onMap(this.soft, 1, a, b, 2, MAP - 4);
    onMap(this.accent, 0.45, from, to, 0, MAP);
    for (const v of run.inversions) onMap(this.bad, 1, v.start, v.end, 3, MAP - 6);
    const least = Math.max((50 + 7 * grouped(Math.ceil(to)).length) / this.scale, 1);
    const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(least))).find((s) => s >= least);
    for (let cycle = Math.ceil(from / step) * step; cycle <= to; cycle += step) {
      const x = Math.round(this.x(cycle)), text = grouped(cycle);
      this.box(this.line, 1, x, MAP + 8, 1, totalHeight);
      if (x + 4 + this.g.measureText(text).width < this.width) this.write(text, this.soft, x + 4, MAP + 16, room);
    }
  }

  /** Marks what is summarised. @param {number} top @param {number} bottom */
  hatch(top, bottom) {
    const tile = new OffscreenCanvas(9, 9).getContext("2d");
    tile.fillStyle = this.line;
    for (let i = 0; i < 9; i++) tile.fillRect(i, 8 - i, 1, 1);
    const pattern = this.g.createPattern(tile.canvas, "repeat");
    for (const [a, b] of gaps) this.box(pattern, 1, this.x(a), top, this.x(b) - this.x(a), bottom - top);
  }

  /**
   * Draws a lane. Spans too thin to see add up in each pixel, so that a dense
   * stretch shows a share of the time and a lone short one is not lost.
   * @param {Lane} lane
   */
  lane(lane) {
    const y = lane.top + PAD;
    /** Colour, opacity, top, height and text colour of each layer. */
    const layers = [];
    layers[RUNNING] = [lane.colour, 1, y, BAR, "#ffffff"];
    layers[ASLEEP] = [lane.colour, 0.16, y, BAR, this.soft];
    layers[INTERRUPTED] = [lane.colour, 0.4, y + 4, BAR - 8];
    layers[READY] = [this.wait, 0.9, y + BAR - 5, 4, this.wait];
    layers[BLOCKED] = [this.soft, 0.8, y + BAR - 3, 1, this.soft];
    for (let row = 0; row < MAX_ROWS; row++) layers[CALL + row] = [lane.colour, 0.26, y + BAR + 1 + row * ROW, ROW - 1, this.text];
    const shares = layers.map(() => new Float32Array(this.width + 8));
    const cover = (layer, x0, x1, part) => {
      for (let x = Math.floor(x0); x < x1; x++) shares[layer][x] += part * (Math.min(x1, x + 1) - Math.max(x0, x));
    };
    const visible = lane.items.filter((item) => item.kind <= CALL && this.shows(item));
    const sparse = visible.filter((item) => item.kind === RUNNING).length < this.width / 6 && !this.summarised;
    for (const item of visible) {
      const x0 = this.x(item.start), layer = item.kind + item.row;
      const x1 = Math.max(this.x(item.end), sparse && item.kind === RUNNING ? x0 + 1.5 : 0);
      if (x1 - x0 < 1.4) {
        cover(layer, x0, x1, 1);
        continue;
      }
      const [colour, alpha, top, height, ink] = layers[layer];
      this.box(colour, alpha, x0, top, x1 - x0 - (item.kind === CALL ? 0.7 : 0), height);
      const left = Math.max(x0, GUTTER) + 4;
      if (ink && x1 - left > 44) this.write(itemName(item), ink, left, height < 5 ? y + 7 : top + height / 2 + 0.5, x1 - left - 3);
    }
    for (const [a, b] of gaps) {
      const last = Math.min(b, this.view.to);
      for (let i = Math.floor(Math.max(a, this.view.from) / run.bucket); i * run.bucket < last; i++) {
        cover(RUNNING, this.x(Math.max(a, i * run.bucket)), this.x(Math.min(b, (i + 1) * run.bucket)), lane.busy[i] / 100);
      }
    }
    layers.forEach(([colour, alpha, top, height], layer) => {
      const levels = shares[layer].map((share) => Math.ceil(Math.min(share, 1) * BAR));
      for (let x = 0, end = 1; x < levels.length; x = end++) {
        while (levels[end] === levels[x]) end++;
        if (levels[x] <= 0) continue;
        const tall = layer === RUNNING ? Math.max(levels[x], 2) : height;
        this.box(colour, layer === RUNNING ? 1 : alpha * Math.min(0.2 + levels[x] / BAR, 1), x, top + height - tall, end - x, tall);
      }
    });
  }

  /** @param {Inversion} v */
  inversion(v) {
    const x0 = this.x(v.start), x1 = Math.max(this.x(v.end), x0 + 2), left = Math.max(x0, GUTTER) + 5;
    const y = laneById.get(v.lane).top + PAD, holder = laneById.get(v.holder);
    this.box(this.bad, 1, x0, y, x1 - x0, BAR);
    this.write(`priority inversion: waits for ${v.lock}, held by ${holder?.name ?? "another task"}`, "#ffffff", left, y + BAR / 2 + 0.5, x1 - left - 3);
    if (!holder) return;
    this.box(this.bad, 1, x0, holder.top + PAD - 3, x1 - x0, 2);
    const text = "holds " + v.lock, width = this.g.measureText(text).width, middle = (left + x1 - width) / 2;
    if (x1 - left < 2 * width) return;
    this.box(this.card, 1, middle - 4, holder.top + PAD - 1, width + 8, 14);
    this.write(text, this.bad, middle, holder.top + PAD + 6.5, x1 - left);
  }

  /** Arrows from waker to woken, and changes of priority. @param {Lane} lane @param {Item[]} marks */
  marks(lane, marks) {
    const g = this.g;
    g.strokeStyle = g.fillStyle = this.text;
    marks.forEach((item, i) => {
      const x = Math.round(this.x(item.start)) + 0.5, y = lane.top + PAD;
      if (item.kind === PRIORITY) {
        const next = marks.slice(i + 1).find((m) => m.kind === PRIORITY), text = itemName(item), width = g.measureText(text).width + 8;
        const fits = !next || this.x(next.start) - x > width;
        this.box(this.text, 1, x, y - 4, fits ? width : 2, 13);
        if (fits) this.write(text, this.card, x + 4, y + 3, width + 30);
        return;
      }
      const from = laneById.get(item.value).top + PAD, down = from < y ? 1 : -1, tip = down > 0 ? y + 4 : y + BAR;
      this.box(this.text, 0.5, x - 0.5, from + BAR / 2, 1, tip - from - BAR / 2);
      g.beginPath();
      g.moveTo(x, tip);
      g.lineTo(x - 3.5, tip - 7 * down);
      g.lineTo(x + 3.5, tip - 7 * down);
      g.fill();
    });
  }

  /** Frames the call that the reader jumped to. */
  outline() {
    const span = this.view.chosen;
    if (!span || !this.shows(span)) return;
    const lane = laneById.get(span.lane), x = this.x(span.start);
    this.g.strokeStyle = this.text;
    this.g.lineWidth = 2;
    this.g.strokeRect(x, lane.top + 2, Math.max(this.x(span.end) - x, 1), lane.height - 4);
  }
}
