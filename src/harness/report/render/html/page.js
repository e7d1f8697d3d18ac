"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const isResult = (row) => row.cells[0].tagName === "TD";
const names = new Intl.Collator("en", { numeric: true });

// Numbers come before words and words before empty cells, in either direction.
function sortKey(cell) {
  const text = cell.textContent.trim();
  const value = cell.matches(".label") ? NaN : parseFloat(text);
  return { rank: text === "" ? 2 : Number.isNaN(value) ? 1 : 0, value, text };
}

// A third click brings back the order of the report.
function sort(table, title, bodies) {
  const order = { null: "ascending", ascending: "descending", descending: null }[title.getAttribute("aria-sort")];
  all("[aria-sort]", table.tHead).forEach((other) => other.removeAttribute("aria-sort"));
  if (order) title.setAttribute("aria-sort", order);
  const sign = order === "descending" ? -1 : 1;
  for (const { body, headings, rows } of bodies) {
    const keyed = rows.map((row) => ({ row, ...sortKey(row.cells[title.cellIndex]) }));
    if (order) keyed.sort((a, b) => a.rank - b.rank || sign * (a.rank ? names.compare(a.text, b.text) : a.value - b.value));
    body.replaceChildren(...headings);
    keyed.forEach(({ row }) => body.append(row));
  }
}

for (const table of all("table")) {
  const bodies = [...table.tBodies].map((body) => {
    const rows = [...body.rows];
    return { body, headings: rows.filter((row) => !isResult(row)), rows: rows.filter(isResult) };
  });
  for (const title of all(".titles th", table)) {
    const button = document.createElement("button");
    button.append(...title.childNodes);
    title.append(button);
    title.addEventListener("click", () => sort(table, title, bodies));
  }
}

// A row is found by its cells, and by the headings above it.
const sections = all("#results section").map((section) => {
  const headings = [section.querySelector("h3")?.textContent, ...all(".titles th", section).map((title) => title.dataset.name)];
  const above = section.id === "all" ? "" : headings.join(" ");
  const rows = all("tbody tr", section).filter(isResult).map((row) => {
    const cells = [...row.cells].map((cell) => `${cell.textContent} ${cell.title.split("\n")[0]}`);
    return { row, text: `${above} ${cells.join(" ")}`.toLowerCase(), hasProblem: row.querySelector(".problem") !== null };
  });
  return { section, rows };
});
const [controls, field, problems, shown] = ["controls", "filter", "problems", "shown"].map((id) => document.getElementById(id));

function filter() {
  const words = field.value.toLowerCase().split(/\s+/).filter(Boolean);
  const isFiltered = words.length > 0 || problems.checked;
  for (const { section, rows } of sections) {
    for (const { row, text, hasProblem } of rows) {
      row.hidden = (problems.checked && !hasProblem) || !words.every((word) => text.includes(word));
    }
    let quantity = null;
    for (const body of all("tbody", section)) {
      if (body.querySelector(".quantity")) quantity = body;
      body.hidden = ![...body.rows].some((row) => isResult(row) && !row.hidden);
      if (quantity && !body.hidden) quantity.hidden = false;
    }
    section.hidden = rows.every(({ row }) => row.hidden);
  }
  all(".suite").forEach((suite) => (suite.hidden = isFiltered));
  const { rows } = sections.at(-1);
  shown.textContent = isFiltered ? `${rows.filter(({ row }) => !row.hidden).length} of ${rows.length} results` : "";
}

controls.hidden = false;
controls.addEventListener("input", filter);
