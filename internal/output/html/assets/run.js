
// The run's data: its types, its times, and what it adds up to over a stretch.

/** @typedef {{start: number, end: number}} Range of cycles */
/** @typedef {Range & {lane?: number}} Span */
/** @typedef {Span & {kind: number, label: string[], value: number, row: number}} Item */
/** @typedef {Span & {holder: number, lock: string, text: string}} Inversion */
/** @typedef {Range & {text: string}} Moment */
/** @typedef {{cycle: number, text: string}} Entry */
/** @typedef {{name: string, seen: number, entries: Entry[], omitted: number[]}} Log */
/** @typedef {{name: string, capacity: number, peak: number, peaks: number[], items: Item[]}} Queue */
/**
 * @typedef {object} Lane
 * @property {number} id @property {string} name @property {string} note @property {number} share
 * @property {boolean} handler @property {boolean} idle @property {number[]} busy
 * @property {Item[]} items @property {string} colour @property {number} top @property {number} height
 */
/**
 * @typedef {object} Run
 * @property {number} cycles @property {number} clockHz @property {number[][]} clock
 * @property {number} load @property {number} bucket @property {number[][]} windows
 * @property {string[]} notices @property {Lane[]} lanes @property {string[][]} labels
 * @property {Queue[]} queues @property {Log[]} logs @property {Moment[]} moments
 * @property {Inversion[]} inversions @property {Operation[]} operations
 */
/** @typedef {{from: number, to: number, chosen?: ?Span}} View */
/** @typedef {{first: number, step: number, count: number}} Bins equal stretches of cycles, from first */

const RUNNING = 1, ASLEEP = 2, INTERRUPTED = 3, READY = 4, BLOCKED = 5, CALL = 6, WAKE = 7, PRIORITY = 8, DEPTH = 9;
const HANDLER_COLOUR = "#5d6b85", IDLE_COLOUR = "#8b94a3";

const run = data.run;
/** @type {Map<number, Lane>} */
const laneById = new Map(run.lanes.map((lane) => [lane.id, lane]));

/** The ranges of cycles that have no detail. */
const gaps = run.windows.slice(1).map((w, i) => [run.windows[i][1], w[0]]);

/** Gives each lane and queue its items. */
function unpack() {
  for (const owner of [...run.lanes, ...run.queues]) owner.items = [];
  /** @type {number[]} six for each item: lane, kind, start less the start before, length, label and value */
  const n = JSON.parse(document.getElementById("items").textContent);
  for (let i = 0, start = 0; i < n.length; i += 6) {
    start += n[i + 2];
    const owner = n[i + 1] === DEPTH ? run.queues[n[i]] : laneById.get(n[i]);
    owner.items.push({ lane: n[i], kind: n[i + 1], start, end: start + n[i + 3], label: run.labels[n[i + 4]], value: n[i + 5], row: 0 });
  }
}

/** The busiest tasks choose first, so that they never share a colour. */
function colourLanes() {
  let tasks = 0;
  for (const lane of [...run.lanes].sort((a, b) => b.share - a.share)) {
    lane.colour = lane.handler ? HANDLER_COLOUR : lane.idle ? IDLE_COLOUR : palette[tasks++ % palette.length];
  }
}

unpack();
colourLanes();

/**
 * Converts between cycles (0) and nanoseconds (1), across changes of the clock.
 * @param {number} value @param {0|1} from @returns {number}
 */
function convert(value, from) {
  const to = 1 - from;
  let i = 0; // the last change up to value
  for (let step = 2 ** Math.floor(Math.log2(run.clock.length)); step >= 1; step /= 2) if (run.clock[i + step]?.[from] <= value) i += step;
  const before = run.clock[i], after = run.clock[i + 1] ?? [before[0] + run.clockHz, before[1] + 1e9];
  return before[to] + ((value - before[from]) * (after[to] - before[to])) / (after[from] - before[from] || 1);
}

/** @param {number} cycle @returns {number} nanoseconds since reset */
const timeAt = (cycle) => convert(cycle, 0);
/** @param {number} time in nanoseconds @returns {number} */
const cycleOf = (time) => convert(time, 1);

/** @param {View} view @param {number} part of the way across it, which is even in time @returns {number} the cycle there */
const cycleIn = ({ from, to }, part) => cycleOf(timeAt(from) + part * (timeAt(to) - timeAt(from)));

/**
 * Writes a time in a fitting unit.
 * @param {number} time in nanoseconds @param {number} [step] the least difference to show
 * @param {number} [size] the time that chooses the unit @returns {string}
 */
function timeText(time, step = time / 200, size = time) {
  const [scale, unit] = size >= 1e9 - 1 ? [1e9, "s"] : size >= 1e6 - 1 ? [1e6, "ms"] : [1e3, "µs"];
  const maximumFractionDigits = Math.min(Math.max(Math.ceil(Math.log10(scale / (step || 1)) - 1e-9), 0), 9);
  return `${(time / scale).toLocaleString("en-US", { maximumFractionDigits })} ${unit}`;
}

/** @param {Range} range @returns {string} its length as a time */
const duration = ({ start, end }) => timeText(timeAt(end) - timeAt(start));

/** @param {number} cycle @returns {string} its time, to the microsecond or better */
const instant = (cycle) => timeText(timeAt(cycle), Math.min(timeAt(cycle) / 200, 1000));

/** @param {number} share in percent @returns {string} */
const percent = (share) => (share > 0 && share < 0.01 ? "<0.01" : grouped(share < 1 ? share : +share.toFixed(1))) + "%";

/** @param {number} least @returns {number} 1, 2 or 5 times a power of ten, and no less than that */
function roundUp(least) {
  return [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(least))).find((n) => n >= least);
}

/**
 * Cuts a view into bins of a round time, so that a tick falls evenly into them.
 * @param {View} view @param {number} most @returns {Bins}
 */
function binsOf({ from, to }, most) {
  const perNanosecond = run.clockHz / 1e9, step = Math.max(roundUp((to - from) / most / perNanosecond) * perNanosecond, 1);
  const first = Math.floor(from / step) * step;
  return { first, step, count: Math.ceil((to - first) / step) };
}

/**
 * Calls visit for each bin that a range touches, with the cycles that they share.
 * @param {Bins} bins @param {number} start @param {number} end @param {(bin: number, cycles: number) => void} visit
 */
function overlap({ first, step, count }, start, end, visit) {
  for (let i = Math.max(Math.floor((start - first) / step), 0); i < count && first + i * step < Math.max(end, start + 0.5); i++) {
    visit(i, Math.min(end, first + (i + 1) * step) - Math.max(start, first + i * step));
  }
}

/**
 * Visits what is known of a quantity: its items where there is detail, and its buckets elsewhere.
 * @param {Item[]} items @param {(item: Item) => number} valueOf @param {(bucket: number) => number} bucketValue
 * @param {(start: number, end: number, value: number) => void} visit
 */
function eachStretch(items, valueOf, bucketValue, visit) {
  let w = 0;
  for (const item of items) {
    while (w < run.windows.length - 1 && run.windows[w][1] < item.start) w++;
    for (let i = w; i < run.windows.length && run.windows[i][0] <= item.end; i++) {
      visit(Math.max(item.start, run.windows[i][0]), Math.min(item.end, run.windows[i][1]), valueOf(item));
    }
  }
  for (const [a, b] of gaps) {
    for (let i = Math.floor(a / run.bucket); i * run.bucket < b; i++) {
      visit(Math.max(a, i * run.bucket), Math.min(b, (i + 1) * run.bucket), bucketValue(i) || 0);
    }
  }
}

/** @param {Lane[]} lanes @param {Bins} bins @returns {number[]} their share of the core in each bin, in percent */
function loadOf(lanes, bins) {
  const load = new Array(bins.count).fill(0), length = (i) => Math.min(bins.step, run.cycles - bins.first - i * bins.step) || 1;
  for (const lane of lanes) {
    const inBucket = (i) => (lane.busy[i] / 1e6) * (run.bucket / Math.min(run.bucket, run.cycles - i * run.bucket));
    eachStretch(lane.items.filter((item) => item.kind === RUNNING), () => 1, inBucket, (start, end, part) =>
      overlap(bins, start, end, (i, cycles) => (load[i] += (100 * part * cycles) / length(i))));
  }
  return load;
}

/** @param {Queue} queue @param {Bins} bins @returns {number[]} its greatest depth in each bin */
function depthOf(queue, bins) {
  const depths = new Array(bins.count).fill(0);
  eachStretch(queue.items, (item) => item.value, (i) => queue.peaks[i], (start, end, depth) =>
    overlap(bins, start, end, (i) => (depths[i] = Math.max(depths[i], depth))));
  return depths;
}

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
