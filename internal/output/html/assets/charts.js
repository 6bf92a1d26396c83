
// Line charts, drawn by uPlot.

/** @typedef {{name: string, x: number[], y: number[], reference: boolean}} Series */
/** @typedef {{title: string, xLabel: string, yLabel: string, series: Series[]}} Chart */

/** @param {object} options @returns {object} a uPlot axis in the page's colours */
function axis(options) {
  const line = { stroke: () => theme("line"), width: 1 };
  return { stroke: () => theme("soft"), grid: line, ticks: line, font: "11px system-ui, sans-serif", labelFont: "12px system-ui, sans-serif", ...options };
}

/**
 * Draws a plot in an element, and keeps it as wide as that.
 * @param {HTMLElement} element @param {object} options @param {Array<Array<?number>>} columns
 */
function plot(element, options, columns) {
  const u = new uPlot({ width: element.clientWidth, ...options }, columns, element);
  new ResizeObserver(() => u.setSize({ width: element.clientWidth, height: options.height })).observe(element);
}

/** @param {HTMLElement} figure @param {Chart} chart */
function drawChart(figure, chart) {
  const xs = [...new Set(chart.series.flatMap((s) => s.x))].sort((a, b) => a - b);
  const columns = chart.series.map((s) => {
    const points = new Map(s.x.map((x, i) => [x, s.y[i]]));
    return xs.map((x) => points.get(x) ?? null);
  });
  let measured = 0, references = 0;
  const series = chart.series.map((s) => {
    const common = { label: s.name, spanGaps: true, width: 2 };
    if (s.reference) {
      const i = references++;
      return { ...common, stroke: theme(["bad", "soft", "wait"][i % 3]), dash: i % 2 ? [3, 4] : [9, 5], points: { show: false } };
    }
    const stroke = palette[measured++ % palette.length];
    return { ...common, stroke, width: 1.5, points: { show: true, size: 6, fill: stroke } };
  });
  plot(figure, {
    height: 400,
    scales: { x: { time: false }, y: { range: (_, low, high) => [Math.min(0, low), high * 1.05 || 1] } },
    axes: [axis({ label: chart.xLabel, size: 30 }), axis({ label: chart.yLabel, size: 64 })],
    series: [{ label: chart.xLabel }, ...series],
    legend: { markers: { fill: (_, i) => (chart.series[i - 1]?.reference ? "transparent" : series[i - 1]?.stroke), dash: (_, i) => (chart.series[i - 1]?.reference ? "dashed" : "solid") } },
  }, [xs, ...columns]);
}

document.querySelectorAll("figure.chart").forEach((figure, i) => drawChart(figure, data.charts[i]));
