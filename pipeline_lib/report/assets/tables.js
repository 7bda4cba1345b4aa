// Draws a table that sorts and filters. Users' text reaches the page only as text nodes.
"use strict";

const ROWS_AT_FIRST = 500;
const SVG = "http://www.w3.org/2000/svg";

function fixed(value, decimals) {
  const digits = Math.max(0, decimals);
  const rounded = Math.round(value * 10 ** decimals) / 10 ** decimals + 0;
  return rounded.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

// `form` is declared on the column, and `row.$decimals` comes from wording.py.
function cellText(row, name, form) {
  const value = row[name];
  if (value === null) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (form === "name" && typeof value === "string") return value.replaceAll("_", " ");
  if (typeof value !== "number") return value.points ? "" : value.text ?? value;
  if (form === "year") return String(value);
  const size = Math.abs(value);
  if (form === "by_interval" && size < 1e12 && row.$decimals !== null) return fixed(value, row.$decimals);
  if (size !== 0 && (size < 1e-4 || size >= 1e12)) return value.toExponential(2);
  const least = form === "criterion" ? 2 : 0;
  return fixed(value, Math.max(least, Number.isInteger(value) ? 0 : 2 - Math.floor(Math.log10(size))));
}

function spark(points) {
  const [svg, line] = ["svg", "polyline"].map((tag) => document.createElementNS(SVG, tag));
  svg.setAttribute("class", "spark");
  svg.setAttribute("viewBox", "0 0 99 24");
  line.setAttribute("points", points);
  svg.append(line);
  return svg;
}

function cell(row, name, form, isNumber) {
  const value = row[name];
  if (value?.points) return element("td", {}, spark(value.points));
  const text = cellText(row, name, form);
  if (value?.href) return element("td", {}, element("a", { href: value.href }, text));
  const kind = isNumber ? "number" : value?.text ? "short" : text.length > 60 ? "prose" : "";
  return element("td", { className: `${kind} ${value?.tone ?? ""}` }, text);
}

// Blanks come last in both directions.
function sorted(rows, name, direction) {
  const key = ({ [name]: value }) => (value && typeof value === "object" ? (value.href ? value.text : value.order) : value) ?? null;
  const compare = (a, b) => (typeof a === "string" || typeof b === "string"
    ? String(a).localeCompare(String(b), "en", { numeric: true }) : a - b);
  const known = rows.filter((row) => key(row) !== null).sort((a, b) => direction * compare(key(a), key(b)));
  return [...known, ...rows.filter((row) => key(row) === null)];
}

function drawTable(figure, headings, allRows, drawing) {
  let rows = allRows;
  const numeric = new Set(headings.map(([name]) => name).filter((name) =>
    rows.some((row) => typeof row[name] === "number")));
  const body = element("tbody");
  // Many systems hide scroll bars, so nothing else shows that a table goes on.
  const placeholder = `Search ${rows.length.toLocaleString("en-US")} rows`;
  const search = element("input", { type: "search", placeholder, ariaLabel: "Search the table" });
  const more = element("button", { className: "more" });

  function fill(most) {
    const wanted = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = !wanted.length ? rows : rows.filter((row) => {
      const words = [row.$words ?? "", ...headings.map(([name, , form]) => cellText(row, name, form))];
      const text = words.join(" ").toLowerCase().replaceAll("_", " ");
      return wanted.every((word) => text.includes(word.replaceAll("_", " ")));
    });
    body.replaceChildren();
    for (const row of found.slice(0, most)) {
      body.append(element("tr", {}, ...headings.map(([name, , form]) => cell(row, name, form, numeric.has(name)))));
    }
    more.hidden = found.length <= most;
    more.textContent = `Show all ${found.length.toLocaleString("en-US")} rows`;
  }

  const heads = headings.map(([name, heading]) => {
    const head = element("th", { scope: "col", className: numeric.has(name) ? "number" : "" });
    const onclick = () => {
      const order = head.ariaSort === "ascending" ? "descending" : "ascending";
      for (const other of heads) other.ariaSort = other === head ? order : null;
      rows = sorted(allRows, name, order === "ascending" ? 1 : -1);
      fill(ROWS_AT_FIRST);
    };
    head.append(rows.some((row) => row[name]?.points) ? heading : element("button", { onclick }, heading));
    return head;
  });

  search.hidden = rows.length <= 15;
  search.oninput = () => fill(ROWS_AT_FIRST);
  more.onclick = () => fill(Infinity);
  fill(ROWS_AT_FIRST);
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body);
  drawing.replaceChildren(search, element("div", { className: "scroll", tabIndex: 0 }, table), more);
  offerSaving(figure, { CSV: () => saveRows(figure, rows, headings) });
}
