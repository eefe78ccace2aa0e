/**
 * @file Saving the plot as it stands, with its selection and its bound, as an SVG file in which text stays text.
 *
 * Plotly gives the axes. The genes are added as shapes, where cloud.js has placed them on its canvases.
 */

import { NAME_SIZE, diamondCorners } from "./cloud.js";
import { byId, saveFile } from "./elements.js";
import { COLOURS, MARGIN } from "./plots.js";

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";
const SAVED_FONT = "Arial, Helvetica, sans-serif"; // Drawing programs do not know the browser's own.

// In pixels.
const TEXT_SIZE = 13;
const LINE_HEIGHT = 18;
const PADDING = 12;

/**
 * Make the button save the plot. Its axis titles and its key are those that the page shows around it.
 *
 * @param {HTMLElement} graph Plotly's element.
 * @param {object} cloud What `drawCloud` gave for it.
 * @param {string} name That of the contrast or the comparison.
 * @param {function(): string[]} captionOf Gives the paragraphs to write above the plot, at the time of the click.
 */
export function connectSaving(graph, cloud, name, captionOf) {
  byId("save-plot").onclick = async () => {
    const drawing = await plotAsSvg(graph, cloud, [name, ...captionOf()]);
    saveFile(`${name}_plot.svg`, "image/svg+xml", new XMLSerializer().serializeToString(drawing));
  };
}

/** Give the text of the element with this id as the reader sees it, on one line, or "" if the page has none. */
export function shownText(id) {
  return byId(id)?.innerText.replace(/\s+/g, " ").trim() ?? "";
}

/** Put together the caption, the axes, the genes, the axis titles and the key, from the top down. */
async function plotAsSvg(graph, cloud, caption) {
  const width = graph.clientWidth;
  const lines = caption.flatMap((paragraph) => linesOf(paragraph, width - 2 * PADDING));
  const plotTop = 2 * PADDING + LINE_HEIGHT * lines.length;
  const plotBottom = plotTop + graph.clientHeight;
  const figure = graph.closest("figure");
  const keys = [...figure.querySelectorAll(".key")];
  const height = plotBottom + LINE_HEIGHT * (1 + keys.length) + PADDING;

  const drawing = shape("svg", { width, height, "font-family": SAVED_FONT, "font-size": TEXT_SIZE, fill: COLOURS.ink });
  drawing.append(shape("rect", { width, height, fill: "white" }));
  lines.forEach((line, row) => {
    const weight = row === 0 ? "bold" : "normal";
    drawing.append(shape("text", { x: PADDING, y: LINE_HEIGHT * (row + 1), "font-weight": weight }, line));
  });
  drawing.append(await axesOf(graph, plotTop), genesOf(cloud, plotTop));

  const [across, upward] = [...figure.querySelectorAll(".axis")].map((title) => title.textContent);
  const centred = { "text-anchor": "middle" };
  drawing.append(shape("text", { ...centred, x: (width + MARGIN.l) / 2, y: plotBottom + TEXT_SIZE }, across));
  if (upward) {
    const transform = `translate(${LINE_HEIGHT} ${(plotTop + plotBottom) / 2}) rotate(-90)`;
    drawing.append(shape("text", { ...centred, transform }, upward));
  }
  keys.forEach((key, row) => drawing.append(keyEntry(key, plotBottom + LINE_HEIGHT * (row + 2))));
  return drawing;
}

/** Ask Plotly for the axes as they are zoomed now, and move them down to `top`. */
async function axesOf(graph, top) {
  const size = { width: graph.clientWidth, height: graph.clientHeight };
  const text = await Plotly.toImage(graph, { format: "svg", imageDataOnly: true, ...size });
  const axes = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  axes.setAttribute("y", top);
  for (const label of axes.querySelectorAll("text")) label.style.fontFamily = SAVED_FONT;
  return axes;
}

/** Draw the genes, the selection's outline and the names, in a frame over the plotting area that cuts off the rest. */
function genesOf(cloud, plotTop) {
  const { width, height } = cloud.frame;
  const frame = shape("svg", { x: MARGIN.l, y: plotTop + MARGIN.t, width, height });
  for (const { pixels, colour, radius, asDiamonds } of [cloud.backdrop(), ...cloud.selectionLayers()]) {
    const layer = shape("g", { fill: colour });
    for (const pixel of pixels) layer.append(marker(pixel, radius, asDiamonds));
    frame.append(layer);
  }
  for (const corners of cloud.guidePixels()) {
    const dashed = { fill: "none", stroke: COLOURS.ink, "stroke-dasharray": "4 4" };
    frame.append(shape("polyline", { points: pointList(corners), ...dashed }));
  }
  for (const { name, left, y } of cloud.placedNames()) {
    frame.append(shape("text", { x: left, y: y + NAME_SIZE / 3, "font-size": NAME_SIZE }, name));
  }
  return frame;
}

/** Copy one entry of the page's key, with the baseline of its text at `y`. */
function keyEntry(key, y) {
  const radius = TEXT_SIZE / 3;
  const sample = marker([MARGIN.l + radius, y - radius], radius, key.classList.contains("diamond"));
  sample.setAttribute("fill", getComputedStyle(key).getPropertyValue("--mark"));
  return shape("g", {}, sample, shape("text", { x: MARGIN.l + 4 * radius, y }, key.textContent));
}

/** Make a dot or a diamond around a pixel. */
function marker(pixel, radius, asDiamond) {
  if (asDiamond) return shape("polygon", { points: pointList(diamondCorners(pixel, radius)) });
  return shape("circle", { cx: pixel[0].toFixed(1), cy: pixel[1].toFixed(1), r: radius.toFixed(1) });
}

function pointList(pixels) {
  return pixels.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
}

/** Break a paragraph between words, into lines that are at most so many pixels wide. An empty one gives none. */
function linesOf(paragraph, width) {
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `${TEXT_SIZE}px ${SAVED_FONT}`;
  const lines = [];
  for (const word of paragraph.split(" ").filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && ruler.measureText(longer).width <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/** Make an SVG element with these attributes. A child that is a string becomes text. */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS(SVG_NAMESPACE, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}
