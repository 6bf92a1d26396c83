
// A histogram for each operation, with a jump to its worst call.

/** @typedef {{min: number, median: number, p99: number, max: number, step: number, counts: number[], worst: ?Span}} Histogram */
/** @typedef {{name: string, detail: string, cycles: Histogram, latency: Histogram}} Operation */

/** @param {HTMLElement} element @param {Histogram} h */
function drawHistogram(element, h) {
  const xs = h.counts.map((_, i) => h.min + i * h.step + (h.step - 1) / 2);
  const margin = Math.max(1, (8 - xs.length) / 2) * h.step, peak = Math.max(...h.counts);
  const compact = new Intl.NumberFormat("en-US", { notation: "compact" });
  const describe = (u) => {
    const i = u.cursor.idx, low = h.min + i * h.step;
    element.title = i == null ? "" : `${grouped(h.counts[i])} at ${grouped(low)}${h.step > 1 ? " to " + grouped(low + h.step - 1) : ""} cycles`;
  };
  // The count's scale is logarithmic, or one bad call in a million would not show.
  plot(element, {
    height: 120,
    padding: [8, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    hooks: { setCursor: [describe] },
    scales: { x: { time: false, range: [xs[0] - margin, xs.at(-1) + margin] }, y: { distr: 3, range: () => [0.5, Math.max(peak * 1.5, 10)] } },
    axes: [
      axis({ size: 26, space: 20 + 7 * grouped(h.max).length, grid: { show: false }, incrs: [...Array(15).keys()].flatMap((e) => [1, 2, 5].map((m) => m * 10 ** e)) }),
      axis({
        size: 42,
        splits: () => [...Array(13).keys()].filter((e) => peak < 1e4 || e % 2 === 0).map((e) => 10 ** e).filter((n) => n <= Math.max(peak * 1.5, 10)),
        filter: (_, splits) => splits,
        values: (_, splits) => splits.map((n) => compact.format(n)),
      }),
    ],
    series: [{}, { fill: palette[0], width: 0, points: { show: false }, paths: uPlot.paths.bars({ size: [0.85, 22, 2] }) }],
  }, [xs, h.counts.map((n) => n || null)]);
}

/** @param {HTMLElement} cards @param {"cycles"|"latency"} measure */
function drawCards(cards, measure) {
  cards.replaceChildren();
  // But for the first few, a card is drawn when it comes near the screen: firmware can have hundreds.
  const pending = new Map();
  const watcher = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      watcher.unobserve(target);
      drawHistogram(target, pending.get(target));
    }
  }, { rootMargin: "2000px" });
  for (const operation of run.operations) {
    const h = operation[measure], card = add(cards, "div", "card");
    const head = add(card, "div", "head");
    add(head, "h3", "", operation.name).title = operation.name;
    if (h.worst) addButton(head, "Go to worst", () => jumpTo(h.worst, 1), "worst");
    add(card, "div", "soft", operation.detail);
    const element = add(card, "div", "plot");
    pending.set(element, h);
    const footer = add(card, "footer");
    add(add(footer, "span", "soft", "calls"), "b", "", grouped(h.counts.reduce((a, b) => a + b)));
    for (const name of ["min", "median", "p99", "max"]) add(add(footer, "span", "soft", name), "b", "", grouped(h[name]));
    add(add(footer, "span", "soft", "µs"), "b", "", grouped((h.max / run.clockHz) * 1e6));
  }
  [...pending].forEach(([element, h], i) => (i < 24 ? drawHistogram(element, h) : watcher.observe(element)));
}

const histograms = document.getElementById("histograms");
if (histograms) {
  const label = add(histograms, "label", "toolbar soft", "Calls by"), choice = add(label, "select");
  add(choice, "option", "", "cycles, spent in the call itself").value = "cycles";
  add(choice, "option", "", "latency, with interrupts, other tasks and sleep").value = "latency";
  const cards = add(histograms, "div", "cards");
  choice.onchange = () => drawCards(cards, choice.value);
  drawCards(cards, "cycles");
}
