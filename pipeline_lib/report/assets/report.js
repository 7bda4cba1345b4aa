// Draws each figure from the JSON beside it. Users' text reaches the page only as text nodes.
"use strict";

const MAX_SVG_MARKS = 3000;
const views = new Map();
const drawn = new Set();

const theme = JSON.parse(document.getElementById("theme").textContent);
const themeForPrint = structuredClone(theme);
theme.axis.labelLimit = Math.min(theme.axis.labelLimit, innerWidth / 3);
if (innerWidth < 600) {
  theme.axisX.tickCount = 4;
  theme.legend.columns = 2;
}

// The rows of packed columns that the pickers around the figure leave.
function chosenRows(columns, figure) {
  const names = Object.keys(columns);
  let kept = names.length ? columns[names[0]].map((_, index) => index) : [];
  for (let picker = figure.closest(".picker"); picker; picker = picker.parentNode.closest(".picker")) {
    const cells = columns[picker.dataset.field];
    const choice = picker.querySelector("select").value;
    if (cells) kept = kept.filter((index) => String(cells[index]) === choice);
  }
  return kept.map((index) => Object.fromEntries(names.map((name) => [name, columns[name][index]])));
}

// A field without any value gives Vega no extent to scale by.
function hasValues(rows) {
  if (!rows.length || !("estimate" in rows[0])) return rows.length > 0;
  return rows.some((row) => ["estimate", "naive", "lower"].some((name) => row[name] != null));
}

// Not a reviver of JSON.parse, which would visit every cell.
function unpack(node, figure, tables) {
  for (const [key, value] of Object.entries(node)) {
    if (value?.packed) {
      tables.push(chosenRows(value.packed, figure));
      node[key] = { values: tables.at(-1) };
    } else if (value?.outlines) {
      const shapes = OUTLINES.filter(({ id }) => value.outlines.includes(id));
      node[key] = { values: shapes.map(({ geometry }) => ({ type: "Feature", geometry })), format: { type: "json" } };
    } else if (value && typeof value === "object" && key !== "values") {
      unpack(value, figure, tables);
    }
  }
  return tables;
}

// Vega keeps its categories in plain objects, so a name that every object has, such as
// "constructor", would blank the chart. It gets an invisible last character.
const WORD_JOINER = "\u2060";

function safeForVega(node) {
  if (typeof node === "string") return node in Object.prototype ? node + WORD_JOINER : node;
  if (node === null || typeof node !== "object") return node;
  if (Array.isArray(node)) return node.map(safeForVega);
  return Object.fromEntries(Object.entries(node).map(safeForVega));
}

function showEmpty(figure, text) {
  figure.querySelector(".drawing").replaceChildren(element("p", { className: "empty" }, text));
  offerSaving(figure, {});
}

// A map looks its values up, so its rows exist only as the points that were drawn.
function pointsOfMap(view) {
  const items = (node) => node.items?.flatMap(items) ?? [node.datum];
  return items(view.scenegraph().root).filter((row) => row?.link)
    .map(({ name, latitude, longitude, value }) => ({ site: name?.replace(WORD_JOINER, ""), latitude, longitude, value }));
}

async function drawChart(figure, chart, drawing) {
  const tables = unpack(chart, figure, []);
  views.get(figure)?.finalize();
  if (tables.length && !tables.some(hasValues)) return showEmpty(figure, "There is no estimate to draw.");
  const rows = tables.flat();
  const spec = { ...chart, width: "container", autosize: { type: "fit-x", contains: "padding" } };
  const renderer = rows.length > MAX_SVG_MARKS ? "canvas" : "svg";
  const embedded = await vegaEmbed(drawing, safeForVega(spec), { config: theme, actions: false, renderer });
  const { view } = embedded;
  views.set(figure, embedded);
  view.addEventListener("click", (_, item) => {
    if (!chart.projection || !item?.datum?.link) return;
    location.href = item.datum.link;
    followAddress();
  });
  const forPrint = () => pictureForPrint(figure, safeForVega(spec), themeForPrint);
  offerSaving(figure, {
    PNG: async () => download(figure, await asPng(await forPrint()), "png"),
    SVG: async () => download(figure, await forPrint(), "svg"),
    CSV: () => saveRows(figure, chart.projection ? pointsOfMap(view) : rows),
  });
}

async function draw(figure) {
  const content = JSON.parse(figure.querySelector("script").textContent);
  const drawing = figure.querySelector(".drawing");
  if (figure.classList.contains("chart")) return drawChart(figure, content, drawing);
  const rows = chosenRows(content.packed, figure);
  return rows.length ? drawTable(figure, content.headings, rows, drawing) : showEmpty(figure, "There is nothing to list.");
}

// One drawing at a time, so that quick choices cannot finish out of order.
let queue = Promise.resolve();
let waiting = 0;

// What is folded away or not chosen waits until it shows.
function drawWithin(root) {
  waiting += 1;
  document.body.dataset.state = "drawing";
  queue = queue.then(async () => {
    for (const figure of root.querySelectorAll("figure")) {
      if (drawn.has(figure) || figure.closest("details:not([open]), [hidden]")) continue;
      drawn.add(figure);
      try {
        await draw(figure);
      } catch (error) {
        console.error(error);
        figure.querySelector(".drawing").replaceChildren("This figure could not be drawn.");
      }
      // Lets the browser show what is drawn so far. A hidden tab's timers are slow, so it goes on.
      if (!document.hidden) await new Promise((resume) => setTimeout(resume));
    }
    waiting -= 1;
    if (!waiting) document.body.dataset.state = "drawn";
  });
}

function applyChoice(picker) {
  for (const part of picker.querySelectorAll(".chosen")) {
    const choice = part.closest(".picker").querySelector("select").value;
    part.hidden = !JSON.parse(part.dataset.values).includes(choice);
  }
  for (const figure of picker.querySelectorAll("figure")) drawn.delete(figure);
}

// An address that ends in #site=12 chooses that site, and shows its records.
function followAddress() {
  for (const [field, value] of new URLSearchParams(location.hash.slice(1))) {
    const picker = [...document.querySelectorAll(".picker")].find((each) => each.dataset.field === field);
    const menu = picker?.querySelector("select");
    if (!menu || ![...menu.options].some((option) => option.value === value)) continue;
    menu.value = value;
    applyChoice(picker);
    drawWithin(document);
    if (picker.classList.contains("framed")) queue.then(() => picker.scrollIntoView({ block: "center" }));
  }
}

for (const picker of document.querySelectorAll(".picker")) {
  applyChoice(picker);
  picker.querySelector("select").onchange = () => {
    applyChoice(picker);
    drawWithin(picker);
  };
}
for (const details of document.querySelectorAll("details")) details.ontoggle = () => drawWithin(details);
addEventListener("hashchange", followAddress);
followAddress();
drawWithin(document);
