
// The timeline's controls: zooming, panning, jumping and the tooltip.

/** @type {View} */
const view = { from: 0, to: 1, chosen: null };
const MIN_CYCLES = 20;

const timeline = document.getElementById("timeline");
for (const notice of run.notices) add(timeline, "div", "notice", notice);
const alarms = run.inversions.length ? add(timeline, "div", "toolbar") : null;
const toolbar = add(timeline, "div", "toolbar controls");
const canvas = add(timeline, "canvas");
canvas.tabIndex = 0;
canvas.role = "img";
canvas.ariaLabel = "Timeline of tasks and interrupts";
canvas.style.height = totalHeight + "px";

/** @param {Element} parent @param {string} text @param {() => void} action @param {string} [className] */
function addButton(parent, text, action, className) {
  add(parent, "button", className, text).onclick = action;
}

addButton(toolbar, "Zoom in", () => zoom(0.5), "zoom-in");
addButton(toolbar, "Zoom out", () => zoom(2), "zoom-out");
addButton(toolbar, "Whole run", () => show(0, run.cycles), "whole");
if (gaps.length) {
  let next = 0;
  addButton(toolbar, "Next part in detail", () => {
    const [from, to] = run.windows[next++ % run.windows.length];
    show(from + 1, to - 1);
  }, "detail");
}
if (alarms) {
  addButton(alarms, "Longest inversion: " + run.inversions[0].text, () => jumpTo(run.inversions[0], 0.25), "alarm");
  let next = 0;
  const inOrder = [...run.inversions].sort((a, b) => a.start - b.start);
  if (inOrder.length > 1) addButton(alarms, `Next of ${inOrder.length}`, () => jumpTo(inOrder[next++ % inOrder.length], 0.25), "alarm");
}
const momentChoice = add(toolbar, "select", "moments");
momentChoice.ariaLabel = "Go to";
momentChoice.hidden = !run.moments.length;
add(momentChoice, "option", "", "Go to…").disabled = true;
for (const moment of run.moments) add(momentChoice, "option", "", `${moment.text}: ${duration(moment)}`);
momentChoice.onchange = () => showMoment(momentChoice.selectedIndex - 1);
const range = add(toolbar, "output", "soft");

const legend = add(timeline, "div", "toolbar soft");
for (const name of ["running", "interrupted", "ready", "blocked", "operation", ...(run.inversions.length ? ["inversion"] : [])]) {
  const key = add(legend, "span", "key");
  add(key, "i", name);
  key.append(name);
}
add(legend, "span", "key", "↑ wakes");
add(legend, "output", "wide", "Scroll or + − to zoom, drag or ← → to move, double-click to fit a span");

/** @param {Lane[]} [lanes] those to fill */
function paint(lanes = run.lanes) {
  new LanePainter(canvas, totalHeight, view).paint(lanes);
}

let frame = 0, rest = 0;

/** Fills the lanes on the screen now, and the others when the view has come to rest. */
function paintQuickly() {
  const y = -canvas.getBoundingClientRect().top;
  const lanes = run.lanes.filter((lane) => lane.top + lane.height > y && lane.top < y + innerHeight);
  paint(lanes);
  clearTimeout(rest);
  if (lanes.length < run.lanes.length) rest = setTimeout(() => paint(), 250);
}

/** Shows a range of cycles, kept within the run. @param {number} from @param {number} to */
function show(from, to) {
  const whole = Math.max(run.cycles, 1), length = Math.min(Math.max(to - from, MIN_CYCLES), whole);
  view.from = Math.max(0, Math.min((from + to - length) / 2, whole - length));
  view.to = view.from + length;
  range.textContent = `${duration({ start: view.from, end: view.to })} from cycle ${grouped(Math.round(view.from))}`;
  momentChoice.selectedIndex = 0;
  moveBrush();
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(paintQuickly);
}

/** @param {number} i which of the run's moments to show */
function showMoment(i) {
  const moment = run.moments[i], margin = (moment.end - moment.start) / 4;
  view.chosen = i === 0 && run.inversions.length ? null : moment; // an inversion stands out already
  show(moment.start - margin, moment.end + margin);
  momentChoice.selectedIndex = i + 1;
}

/** The cycles at which anything began to run, in order. */
const starts = run.lanes.flatMap((lane) => lane.items.filter((item) => item.kind === RUNNING).map((item) => item.start)).sort((a, b) => a - b);

/** @returns {number} how many of them the timeline can show clearly at once */
const legible = () => Math.floor((canvas.clientWidth - gutterOf(canvas)) / 25);

/** Shows as much around a cycle as is legible. @param {number} cycle */
function showNear(cycle) {
  const distances = starts.map((start) => Math.abs(start - cycle)).sort((a, b) => a - b);
  const half = Math.min(distances[legible()] ?? run.cycles, run.cycles / 10);
  view.chosen = null;
  show(cycle - half, cycle + half);
}

/** Shows the whole run if it is legible, and else the first moment that is. */
function showOpening() {
  const clear = ({ start, end }) => starts.filter((cycle) => cycle >= start && cycle < end).length <= legible();
  const i = run.inversions.length ? 0 : run.moments.findIndex(clear);
  if (starts.length <= legible()) show(0, run.cycles);
  else if (run.moments[i]) showMoment(i);
  else show(starts.at(-legible()), run.cycles);
}

/** @param {number} factor @param {number} [around] the cycle that stays in place */
function zoom(factor, around = (view.from + view.to) / 2) {
  factor = Math.max(factor, MIN_CYCLES / (view.to - view.from));
  show(around - (around - view.from) * factor, around + (view.to - around) * factor);
}

/** @param {number} part of the view's length */
function pan(part) {
  const by = part * (view.to - view.from);
  show(view.from + by, view.to + by);
}

/** Shows a span with a margin on each side. @param {Span} span @param {number} margin in lengths of the span */
function jumpTo(span, margin) {
  const extra = (span.end - span.start) * margin;
  view.chosen = "holder" in span ? null : span; // an inversion stands out already
  show(span.start - extra, span.end + extra);
  timeline.parentElement.scrollIntoView({ block: "nearest" });
  const y = canvas.getBoundingClientRect().top + laneById.get(span.lane).top;
  if (y < 60 || y > innerHeight - 60) scrollBy(0, y - innerHeight / 2);
}

/** @param {MouseEvent} e @returns {number} */
function cycleAt(e) {
  return cycleIn(view, across(e));
}

/** @param {MouseEvent} e @returns {?{text: string, span?: Span}} what is under the pointer */
function pointedAt(e) {
  const lane = run.lanes.find((l) => e.offsetY >= l.top && e.offsetY < l.top + l.height);
  const cycle = cycleAt(e), slack = (3 * (view.to - view.from)) / canvas.clientWidth;
  const strip = strips[Math.floor((e.offsetY - AXIS) / STRIP)];
  if (strip) return { text: across(e) < 0 ? strip.name : describeStrip(strip, cycle, 2 * slack) };
  if (!lane) return null;
  if (across(e) < 0) return { text: [lane.name, lane.note, percent(lane.share) + " of the run"].filter(Boolean).join("\n") };
  const row = Math.floor((e.offsetY - lane.top - PAD - BAR) / ROW);
  const distance = (s) => Math.max(s.start - cycle, cycle - s.end, 0);
  const inversion = run.inversions.find((v) => v.lane === lane.id && row < 0 && distance(v) <= slack);
  if (inversion) return { text: "Priority inversion\n" + inversion.text, span: inversion };
  const near = lane.items.filter((i) => distance(i) <= slack && (i.kind === CALL ? i.row === row : row < 0));
  const item = near.find((i) => i.kind > CALL) ?? near.sort((a, b) => distance(a) - distance(b))[0];
  if (!item) {
    const summarised = gaps.some(([a, b]) => cycle >= a && cycle < b);
    return summarised ? { text: `${lane.name}: summarised\nran for ${percent(lane.busy[Math.floor(cycle / run.bucket)] / 1e4)} of these ${grouped(run.bucket)} cycles` } : null;
  }
  const length = item.end - item.start, lines = [`${lane.name}: ${itemName(item)}`];
  if (item.kind === CALL) lines.push(item.label[1], `${item.value ? grouped(item.value) + " cycles, " : ""}latency ${grouped(length)} (${duration(item)})`);
  else if (length) lines.push(`${grouped(length)} cycles (${duration(item)})`);
  return { text: [...lines, `at ${instant(item.start)}, cycle ${grouped(item.start)}`].join("\n"), span: item };
}

/** Where the pointer is, while it drags. @type {?number} */
let dragX = null;

canvas.onpointerdown = (e) => {
  dragX = e.clientX;
  canvas.setPointerCapture(e.pointerId);
  showTip(e, pointedAt(e)?.text); // a finger cannot hover
};
canvas.onpointerup = canvas.onpointercancel = () => (dragX = null);
canvas.onpointerleave = (e) => (tip.hidden ||= e.pointerType !== "touch");
canvas.onpointermove = (e) => {
  if (dragX === null) return showTip(e, pointedAt(e)?.text);
  pan((dragX - e.clientX) / (canvas.clientWidth - gutterOf(canvas)));
  dragX = e.clientX;
  tip.hidden = true;
};
canvas.ondblclick = (e) => {
  const span = pointedAt(e)?.span;
  if (span && span.end > span.start) jumpTo(span, 0.25);
  else zoom(0.25, cycleAt(e));
};
canvas.addEventListener("wheel", (e) => {
  if (across(e) < 0) return; // over the names, the page scrolls
  e.preventDefault();
  tip.hidden = true;
  const unit = e.deltaMode ? 30 : 1;
  if (Math.abs(e.deltaX) > Math.abs(e.deltaY)) pan((e.deltaX * unit) / canvas.clientWidth);
  else zoom(Math.exp((e.deltaY * unit) / 300), cycleAt(e));
}, { passive: false });
canvas.onkeydown = (e) => {
  const action = { "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), ArrowLeft: () => pan(-0.2), ArrowRight: () => pan(0.2) }[e.key];
  if (!action || e.ctrlKey || e.metaKey || e.altKey) return;
  e.preventDefault();
  action();
};

new ResizeObserver(paintQuickly).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").onchange = paintQuickly;
