// A chart as an image for print: a fixed width on white, under its title and over its source.
"use strict";

const PRINT_WIDTH = 680;
const PRINT_MARGIN = 16;
const DOTS_PER_PIXEL = 3.125; // 300 to the inch

function wrapped(text, font) {
  const ruler = element("canvas").getContext("2d");
  ruler.font = font;
  const lines = [];
  for (const word of text.split(/\s+/).filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && ruler.measureText(longer).width <= PRINT_WIDTH) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

function svgElement(tag, attributes, ...children) {
  const node = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// What the page and its menus say that the chart is about.
function subjectOf(figure) {
  const choices = [];
  for (let picker = figure.closest(".picker"); picker; picker = picker.parentNode.closest(".picker")) {
    choices.unshift(picker.querySelector("select").selectedOptions[0].text);
  }
  const title = figure.querySelector("strong").textContent;
  const parts = new Set([document.querySelector("h1")?.textContent, ...choices]);
  return [...parts].filter((part) => part && part !== title).join(" · ");
}

async function pictureForPrint(figure, spec, config) {
  const sized = { ...spec, width: PRINT_WIDTH, background: "white" };
  const embedded = await vegaEmbed(element("div"), sized, { config, actions: false, renderer: "svg" });
  const chart = new DOMParser().parseFromString(await embedded.view.toSVG(), "image/svg+xml").documentElement;
  embedded.finalize();

  const parts = [];
  let y = PRINT_MARGIN;
  function write(text, size, weight, fill) {
    for (const line of wrapped(text, `${weight} ${size}px ${config.font}`)) {
      y += 1.3 * size;
      parts.push(svgElement("text", { x: PRINT_MARGIN, y, fill, "font-size": size, "font-weight": weight }, line));
    }
    y += 4;
  }
  const caption = figure.querySelector("figcaption");
  write(caption.firstChild.textContent, 17, 700, "#1c2733");
  write(subjectOf(figure), 13, 400, "#1c2733");
  parts.push(svgElement("g", { transform: `translate(${PRINT_MARGIN} ${y + 6})` }, chart));
  y += Number(chart.getAttribute("height")) + 8;
  write(caption.lastChild.textContent.replace(/Click [^.]*\./g, ""), 11, 400, "#566573");
  write(document.body.dataset.source, 10, 400, "#566573");

  const width = Math.max(PRINT_WIDTH, Number(chart.getAttribute("width"))) + 2 * PRINT_MARGIN;
  const size = { width, height: Math.ceil(y + PRINT_MARGIN) };
  const frame = { ...size, viewBox: `0 0 ${size.width} ${size.height}`, "font-family": config.font };
  const svg = svgElement("svg", frame, svgElement("rect", { ...size, fill: "white" }), ...parts);
  return `data:image/svg+xml;charset=utf-8,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`;
}

async function asPng(address) {
  const image = element("img", { src: address });
  await image.decode();
  const [width, height] = [image.width, image.height].map((side) => Math.round(side * DOTS_PER_PIXEL));
  const canvas = element("canvas", { width, height });
  canvas.getContext("2d").drawImage(image, 0, 0, width, height);
  return canvas.toDataURL("image/png");
}
