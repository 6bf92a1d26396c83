
// The whole run at a glance: who had the core, and how full the queues were. A drag chooses what the timeline shows.

/** @typedef {{name: string, colour: string, share: number, lanes: Lane[]}} Band one layer of the load graph */

const GRAPH = 110;
const overviewHeight = AXIS + GRAPH + strips.length * STRIP + 1;
/** @type {View} */
const wholeRun = { from: 0, to: Math.max(run.cycles, 1) };

/** @returns {Band[]} from the bottom up: the handlers, each of the busiest tasks, and the other tasks */
function loadBands() {
  const band = (name, colour, lanes) => ({ name, colour, lanes, share: lanes.reduce((sum, lane) => sum + lane.share, 0) });
  const tasks = run.lanes.filter((lane) => !lane.handler && !lane.idle).sort((a, b) => b.share - a.share);
  return [
    band("handlers", HANDLER_COLOUR, run.lanes.filter((lane) => lane.handler)),
    ...tasks.slice(0, palette.length).map((lane) => band(lane.name, lane.colour, [lane])),
    band("other tasks", "#b9c0cc", tasks.slice(palette.length)),
  ].filter(({ lanes }) => lanes.length);
}

const bands = loadBands();
const overviewBox = add(document.getElementById("overview"), "div", "frame");
const overview = add(overviewBox, "canvas"), brush = add(overviewBox, "div", "brush");
overview.role = "img";
overview.ariaLabel = "CPU load and queue depths over the whole run";
overview.style.height = overviewHeight + "px";

const bandKeys = add(overviewBox.parentElement, "div", "toolbar soft");
for (const band of bands) {
  const key = add(bandKeys, "span", "key");
  add(key, "i").style.background = band.colour;
  key.append(`${band.name} ${percent(band.share)}`);
}
add(bandKeys, "output", "", "Click or drag to choose what the timeline shows (▼)");

/** What the graph shows, for the tip. @type {{bins: Bins, loads: number[][]}} */
let graph;

/** @param {number[]} totals @returns {number} the top of the scale; a few busy bins, as at start-up, may pass it */
function loadScale(totals) {
  const busy = totals.filter((total) => total > 0).sort((a, b) => b - a), usual = busy[Math.floor(busy.length / 10)] ?? 100;
  return Math.min(roundUp(busy[0] > 3 * usual ? 1.5 * usual : busy[0] ?? 100), 100);
}

function paintOverview() {
  const p = new Painter(overview, overviewHeight, wholeRun), bottom = AXIS + GRAPH;
  const bins = binsOf(wholeRun, Math.min(p.room / 3, 110)), loads = bands.map((band) => loadOf(band.lanes, bins));
  const totals = Array.from({ length: bins.count }, (_, i) => loads.reduce((sum, load) => sum + load[i], 0)), top = loadScale(totals);
  const y = (load) => bottom - GRAPH * Math.min(load / top, 1);
  graph = { bins, loads };
  p.head("CPU load", percent(run.load) + " in all", AXIS + GRAPH / 2 - 6);
  p.write("per " + timeText((1e9 * bins.step) / run.clockHz), p.soft, 9, AXIS + GRAPH / 2 + 14, p.gutter - 12);
  for (const [load, shift] of [[top, 5], [0, -6]]) {
    const text = (load && top < 0.01 ? top.toPrecision(1) : grouped(load)) + "%";
    p.write(text, p.soft, p.gutter - 5 - p.g.measureText(text).width, y(load) + shift, p.gutter);
  }
  p.stripHeads(bottom);
  p.clip();
  p.axis();
  for (const part of [0.5, 1]) p.box(p.line, 1, 0, y(part * top), p.width, 1);
  let below = totals.map(() => 0);
  bands.forEach((band, b) => {
    const above = below.map((load, i) => load + loads[b][i]);
    p.columns(bins, above.map(y), (i) => y(below[i]), band.colour, 1);
    below = above;
  });
  let free = 0;
  totals.forEach((total, i) => {
    const x = p.x(bins.first + i * bins.step);
    if (total <= top * 1.001 || x < free) return;
    const text = "▲ " + percent(Math.max(...totals.slice(i, i + 10))), width = p.g.measureText(text).width + 6, left = Math.min(x, p.width - width);
    p.box(p.card, 0.9, left, AXIS + 1, width, 14);
    p.write(text, p.text, left + 3, AXIS + 8.5, width + 30);
    free = x + width + 4;
  });
  for (const v of run.inversions) p.box(p.bad, 1, p.x(v.start), AXIS - 3, Math.max(p.x(v.end) - p.x(v.start), 2), 3);
  p.strips(bottom);
  moveBrush();
}

/** Frames the part that the timeline shows. */
function moveBrush() {
  const gutter = gutterOf(overview), scale = (overview.clientWidth - gutter) / timeAt(wholeRun.to);
  brush.hidden = view.to - view.from >= wholeRun.to;
  brush.style.left = gutter + timeAt(view.from) * scale - 1 + "px";
  brush.style.width = (timeAt(view.to) - timeAt(view.from)) * scale + 2 + "px";
}

/** @param {MouseEvent} e @returns {string} what the overview has under the pointer */
function describeOverview(e) {
  const cycle = cycleIn(wholeRun, across(e)), strip = strips[Math.floor((e.offsetY - AXIS - GRAPH) / STRIP)];
  if (cycle < 0) return strip?.name;
  if (strip) return describeStrip(strip, cycle, (4 * wholeRun.to) / overview.clientWidth);
  const { bins, loads } = graph, i = Math.min(Math.floor(cycle / bins.step), bins.count - 1);
  const lines = bands.map((band, b) => loads[b][i] > 0 && `${band.name} ${percent(loads[b][i])}`).filter(Boolean).reverse();
  return [`${instant(i * bins.step)} to ${instant(Math.min((i + 1) * bins.step, run.cycles))}`, ...(lines.length ? lines : ["idle"])].join("\n");
}

/** Where a drag began. @type {?{x: number, cycle: number}} */
let anchor = null;

overview.onpointerdown = (e) => {
  if (across(e) < 0) return;
  anchor = { x: e.clientX, cycle: cycleIn(wholeRun, across(e)) };
  overview.setPointerCapture(e.pointerId);
};
overview.onpointermove = (e) => {
  showTip(e, anchor ? "" : describeOverview(e));
  if (!anchor || Math.abs(e.clientX - anchor.x) < 4) return;
  const cycle = cycleIn(wholeRun, Math.min(Math.max(across(e), 0), 1));
  show(Math.min(anchor.cycle, cycle), Math.max(anchor.cycle, cycle));
};
overview.onpointerup = (e) => {
  if (anchor && Math.abs(e.clientX - anchor.x) < 4) showNear(anchor.cycle);
  anchor = null;
};
overview.onpointercancel = () => (anchor = null);
overview.onpointerleave = () => (tip.hidden = true);

/** Lists the console's lines; each leads to its place on the timeline. @param {HTMLElement} element @param {Log} log */
function listConsole(element, log) {
  const list = add(element, "div", "lines");
  log.entries.forEach((entry, i) => {
    if (log.omitted.length && i === log.entries.length / 2) add(list, "div", "soft", `${grouped(log.seen - log.entries.length)} lines are left out`);
    const line = add(list, "button");
    add(line, "span", "soft", instant(entry.cycle));
    add(line, "span", "", entry.text);
    line.onclick = () => {
      showNear(entry.cycle);
      timeline.parentElement.scrollIntoView();
    };
  });
}

if (document.getElementById("console")) listConsole(document.getElementById("console"), run.logs.at(-1));
new ResizeObserver(paintOverview).observe(overview);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", paintOverview);
showOpening();
