
// What every page has: its data, a few helpers, and sortable tables.

/** @type {{charts: Chart[], run: ?Run}} */
const data = JSON.parse(document.getElementById("data").textContent);

/** Colours for tasks and series. Red is kept for trouble. */
const palette = ["#2f6fd6", "#12917e", "#8a56c9", "#c96a1b", "#c2509a", "#6b8e14", "#8c6a3f", "#1c9fc4"];

const numbers = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });

/** @param {number} n @returns {string} n with its thousands grouped */
function grouped(n) {
  return numbers.format(n);
}

/** @param {string} name @returns {string} that colour of the style sheet */
function theme(name) {
  return getComputedStyle(document.documentElement).getPropertyValue("--" + name).trim();
}

/**
 * Appends an element. This is the only way in which scripts put text on the page.
 * @param {Element} parent @param {string} tag @param {string} [className] @param {string} [text]
 * @returns {HTMLElement}
 */
function add(parent, tag, className = "", text = "") {
  const element = document.createElement(tag);
  element.className = className;
  element.textContent = text;
  return parent.appendChild(element);
}

/** @param {HTMLTableCellElement} head the column to sort by; a second click reverses it */
function sortBy(head) {
  const numeric = head.classList.contains("number");
  const descending = head.ariaSort ? head.ariaSort === "ascending" : numeric;
  for (const other of head.parentElement.children) other.ariaSort = null;
  head.ariaSort = descending ? "descending" : "ascending";
  const text = (row) => row.cells[head.cellIndex]?.textContent ?? "";
  const value = (row) => parseFloat(text(row).replaceAll(",", "")) || 0;
  const order = (a, b) => (numeric ? value(a) - value(b) : text(a).localeCompare(text(b), "en", { numeric: true }));
  const body = head.closest("table").tBodies[0];
  body.append(...[...body.rows].sort((a, b) => (descending ? order(b, a) : order(a, b))));
}

for (const head of document.querySelectorAll("thead th")) head.onclick = () => sortBy(head);
