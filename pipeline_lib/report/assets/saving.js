// Saves a chart as an image, and the rows of a chart or a table as CSV.
"use strict";

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function download(figure, address, extension) {
  const title = figure.dataset.title ?? figure.querySelector("strong").textContent;
  const name = title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 60);
  element("a", { href: address, download: `${name || "figure"}.${extension}` }).click();
}

// A spreadsheet would run a text that starts like a formula.
function csvCell(value) {
  const cell = value?.text ?? value ?? "";
  if (typeof cell !== "string") return String(cell);
  return `"${cell.replace(/^(\s*[=+\-@＝＋－＠]|[\t\r\n])/, "'$1").replaceAll('"', '""')}"`;
}

// A cell without numbers, such as "not counted", is all label.
function labelOf(cell) {
  if (typeof cell === "string") return cell;
  const isWords = cell && (cell.order ?? cell.lower ?? cell.upper) === undefined && cell.text !== "–";
  return cell?.label ?? (isWords ? cell.text : undefined);
}

// Each is a heading and its cells. An estimate that the page shows with its limits and its label
// in one cell (`Cell` in blocks.py) gets a column for each. Small plots get none.
function csvColumns(heading, cells) {
  if (cells.some((cell) => cell?.points)) return [];
  if (!cells.some((cell) => cell?.text !== undefined && !cell.href)) return [[heading, cells]];
  const name = heading.replace(/ \(95% interval\)/, "");
  const parts = [
    [`${name}: lower 95%`, cells.map((cell) => cell?.lower)],
    [`${name}: upper 95%`, cells.map((cell) => cell?.upper)],
    [`${name}: label`, cells.map(labelOf)],
  ];
  const estimates = cells.map((cell) => (typeof cell === "number" ? cell : cell?.order));
  return [[name, estimates], ...parts.filter(([, values]) => values.some((value) => value !== undefined))];
}

function saveRows(figure, rows, headings) {
  headings ??= [...new Set(rows.flatMap(Object.keys))].map((name) => [name, name]);
  const columns = headings.flatMap(([name, heading]) => csvColumns(heading, rows.map((row) => row[name])));
  const lines = [columns.map(([heading]) => heading), ...rows.map((_, line) => columns.map(([, cells]) => cells[line]))];
  const text = lines.map((line) => line.map(csvCell).join(",")).join("\r\n");
  // Without the mark at the start, Excel reads the system's code page.
  download(figure, URL.createObjectURL(new Blob([`\ufeff${text}\r\n`], { type: "text/csv" })), "csv");
}

function offerSaving(figure, ways) {
  const buttons = Object.entries(ways).map(([label, onclick]) => element("button", { onclick }, label));
  figure.querySelector(".saving")?.remove();
  if (buttons.length) figure.append(element("div", { className: "saving" }, "Save as ", ...buttons));
}
