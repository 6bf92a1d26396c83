
// Draws the timeline's lanes.

const BAR = 20, ROW = 15, PAD = 5, MAX_ROWS = 3;

/** Places the lanes, and the calls in their rows. @returns {number} the height of the timeline */
function layOut() {
  let top = AXIS + strips.length * STRIP;
  for (const lane of run.lanes) {
    const ends = []; // of the last call in each row
    for (const item of lane.items) {
      if (item.kind !== CALL) continue;
      while (item.row < MAX_ROWS - 1 && ends[item.row] > item.start) item.row++;
      ends[item.row] = Math.max(item.end, ends[item.row] ?? 0);
    }
    lane.top = top;
    lane.height = 2 * PAD + BAR + Math.max(ends.length * ROW - 3, 2);
    top += lane.height;
  }
  return top;
}

const totalHeight = layOut();

/** One drawing of the timeline. */
class LanePainter extends Painter {
  /** @param {Lane[]} lanes those to fill, from the top down */
  paint(lanes) {
    const { from, to } = this.view;
    /** A view that is mostly without detail draws every lane as a graph. */
    this.summarised = gaps.reduce((sum, [a, b]) => sum + Math.max(Math.min(b, to) - Math.max(a, from), 0), 0) > (to - from) / 2;
    run.lanes.forEach((lane, i) => this.laneHead(lane, i));
    this.stripHeads(AXIS);
    this.clip();
    this.axis();
    this.strips(AXIS);
    if (lanes.length) this.hatch(lanes[0].top, lanes.at(-1).top + lanes.at(-1).height);
    const inversions = run.inversions.filter((v) => this.shows(v));
    for (const v of inversions) this.box(this.bad, 0.09, this.x(v.start), AXIS, Math.max(this.x(v.end) - this.x(v.start), 2), totalHeight);
    for (const lane of lanes) this.lane(lane);
    if (!this.summarised) {
      const marks = run.lanes.map((lane) => lane.items.filter((item) => item.kind > CALL && this.shows(item)));
      if (marks.reduce((n, some) => n + some.length, 0) < this.room / 20) run.lanes.forEach((lane, i) => this.marks(lane, marks[i]));
    }
    for (const v of inversions) this.inversion(v);
    this.outline();
  }

  /** @param {Lane} lane @param {number} i */
  laneHead(lane, i) {
    if (i % 2 === 0) this.box(this.stripe, 1, 0, lane.top, this.width, lane.height);
    if (i === 0 || run.lanes[i - 1].handler !== lane.handler) this.box(this.line, 1, 0, lane.top, this.width, 1);
    this.box(lane.colour, 1, 0, lane.top + PAD, 4, lane.height - 2 * PAD);
    const notes = [lane.note, percent(lane.share)].filter(Boolean);
    const y = lane.top + PAD + BAR / 2 + 1, short = lane.handler ? lane.name.replace(/(.)_(IRQ)?Handler$/, "$1") : lane.name;
    if (this.gutter === WIDE_GUTTER) this.head(lane.name, notes.join(" · "), y);
    else this.head(short, notes.find((note) => note !== short), y);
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
   * Draws a lane: its spans, or its load if they are too many to tell apart.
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
    const visible = lane.items.filter((item) => item.kind <= CALL && this.shows(item));
    if (this.summarised || visible.filter((item) => item.kind === RUNNING).length > this.room / 8) {
      this.load(lane);
      return;
    }
    const covered = []; // how far each layer has been drawn
    for (const item of visible) {
      const x0 = this.x(item.start), layer = item.kind + item.row;
      const x1 = Math.max(this.x(item.end), item.kind === RUNNING ? x0 + 1.5 : x0 + 0.8);
      if (x1 < covered[layer] + 0.8 && x1 - x0 < 1.6) continue;
      covered[layer] = x1;
      const [colour, alpha, top, height, ink] = layers[layer];
      this.box(colour, alpha, x0, top, x1 - x0 - (item.kind === CALL && x1 - x0 > 2 ? 0.7 : 0), height);
      const left = Math.max(x0, this.gutter) + 4;
      if (ink && x1 - left > 44) this.write(itemName(item), ink, left, height < 5 ? y + 7 : top + height / 2 + 0.5, x1 - left - 3);
    }
  }

  /** Draws a lane as a graph of its share of the core, on the scale of its own peak. @param {Lane} lane */
  load(lane) {
    const bins = binsOf(this.view, Math.min(this.room / 3, 110)), load = loadOf([lane], bins), peak = Math.max(...load);
    if (!(peak > 0)) return;
    const bottom = lane.top + lane.height - 2, tall = lane.height - 6;
    this.columns(bins, load.map((share) => bottom - (share && Math.max((tall * share) / peak, 1.5))), () => bottom, lane.colour, 0.6);
    const text = "peak " + percent(Math.min(peak, 100)), width = this.g.measureText(text).width + 8;
    this.box(this.card, 0.85, this.width - width, lane.top + 3, width, 14);
    this.write(text, this.text, this.width - width + 4, lane.top + 10.5, width + 30);
  }

  /** @param {Inversion} v */
  inversion(v) {
    const x0 = this.x(v.start), x1 = Math.max(this.x(v.end), x0 + 2), left = Math.max(x0, this.gutter) + 5;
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

  /** Frames what the reader jumped to. */
  outline() {
    const span = this.view.chosen;
    if (!span || !this.shows(span)) return;
    const lane = laneById.get(span.lane), x = this.x(span.start);
    if (!lane) {
      this.box(this.accent, 0.08, x, AXIS, this.x(span.end) - x, this.height);
      this.box(this.accent, 1, x, AXIS - 3, this.x(span.end) - x, 3);
      return;
    }
    this.g.strokeStyle = this.text;
    this.g.lineWidth = 2;
    this.g.strokeRect(x, lane.top + 2, Math.max(this.x(span.end) - x, 1), lane.height - 4);
  }
}
