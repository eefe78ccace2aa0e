/**
 * @file A scatter plot of all genes, from which the reader selects with a box or a lasso. Its markup is in stage.html.
 *
 * Plotly draws the axes and reports drags. The genes are drawn on two canvases that lie over its plotting area: one
 * for all genes, and one for the selection. A canvas needs no WebGL, and unlike SVG stays quick with many points.
 */

import { genesInside, topGenes } from "./counting.js";
import { byId, element } from "./elements.js";
import { COLOURS, FONT, MARGIN, isTouchScreen, plot } from "./plots.js";
import { counted } from "./words.js";

/**
 * @typedef {object} PlottedGenes Arrays are by gene. A selection's first genes are the ones that get their names.
 * @property {{x: Float64Array, y: Float64Array}} points In the units of the axes.
 * @property {string[]} names
 * @property {?Int32Array} single 1 for a gene that stands out when it is selected, being certified on its own.
 * @property {function(number): string} describe Gives the values to show beside a gene's name.
 */

/**
 * @typedef {object} Layer Points that are drawn alike.
 * @property {number[][]} pixels Each as [x, y].
 * @property {string} colour
 * @property {number} radius
 * @property {boolean} [asDiamonds]
 */

// These lengths are in pixels.
// One point is drawn in each square of this side, since more would overlap. Counting does not depend on it.
const SQUARE_SIDE = 2;
// A gene is named when the pointer comes this near.
const HOVER_DISTANCE = 8;
// From a point to its name.
const NAME_OFFSET = 7;
const HALF_NAME_HEIGHT = 6;
// How far above or below a point, or another name, the middle of a name must stay.
const CLEARANCE_OF_POINT = 7;
const CLEARANCE_OF_NAME = 13;

// More names would hide the points. More genes are tried, since in a crowd most find no room.
const MOST_NAMES = 8;
const GENES_TRIED_FOR_NAMES = 5 * MOST_NAMES;

export const NAME_SIZE = 11;
const NAME_FONT = `${NAME_SIZE}px ${FONT}`;
const DIAMOND_CORNERS = [[1, 0], [0, 1], [-1, 0], [0, -1]];

/**
 * Draw the genes in the element `graph`, and connect the plot's tools.
 *
 * @param {PlottedGenes} genes
 * @param {{xaxis: object, yaxis: object}} axes Plotly's layout of each, with a `range`.
 * @param {?function(import("./picking.js").Selection)} select Is told of each box or lasso. Null if there are none.
 * @returns {Promise<Cloud>}
 */
export async function drawCloud(graph, genes, axes, select) {
  // Copies, since Plotly changes the ranges that it is given.
  const fullRanges = { x: [...axes.xaxis.range], y: [...axes.yaxis.range] };
  if (isTouchScreen()) byId("tools").elements.tool.value = "scroll";

  // Plotly selects only where it has a trace, so it gets two invisible points.
  const corners = { x: [...fullRanges.x], y: [...fullRanges.y], mode: "markers", opacity: 0, hoverinfo: "none" };
  await plot(graph, [corners], { ...axes, dragmode: chosenDragMode(), selectdirection: "d", hovermode: false });

  const cloud = new Cloud(genes);
  followAxes(graph, cloud);
  connectTools(graph, fullRanges);
  explainOnHover(graph.parentElement, genes, cloud);
  if (select) selectOnDrag(graph, genes.points, select);
  explainUndrawn(genes.points);
  return cloud;
}

/** Give Plotly's `dragmode` for the tool that is switched on. */
function chosenDragMode() {
  const tool = byId("tools").elements.tool.value;
  return tool === "scroll" ? false : tool;
}

/** Connect the switch between the tools, and the button that resets the zoom. */
function connectTools(graph, fullRanges) {
  byId("tools").onchange = () => Plotly.relayout(graph, { dragmode: chosenDragMode() });
  byId("whole-plot").onclick = () => {
    Plotly.relayout(graph, { "xaxis.range": [...fullRanges.x], "yaxis.range": [...fullRanges.y] });
  };
}

/** Draw the cloud, and draw it again whenever the plot is zoomed or resized. */
function followAxes(graph, cloud) {
  function fitCloud() {
    cloud.fit({
      width: Math.max(graph.clientWidth - MARGIN.l - MARGIN.r, 1),
      height: Math.max(graph.clientHeight - MARGIN.t - MARGIN.b, 1),
      xRange: [...graph.layout.xaxis.range],
      yRange: [...graph.layout.yaxis.range],
    });
  }
  fitCloud();
  graph.on("plotly_afterplot", fitCloud);
  graph.on("plotly_relayout", fitCloud);
}

/** Show the name and values of the gene under the pointer, except during a drag. `stage` holds the plot. */
function explainOnHover(stage, { names, describe }, cloud) {
  const tip = byId("tip");
  stage.onpointerleave = () => {
    tip.hidden = true;
  };
  stage.onpointermove = (event) => {
    const stageBox = stage.getBoundingClientRect();
    const x = event.clientX - stageBox.left;
    const y = event.clientY - stageBox.top;
    const gene = event.buttons ? null : cloud.geneNear(x - MARGIN.l, y - MARGIN.t);
    tip.hidden = gene === null;
    if (gene === null) return;

    tip.replaceChildren(element("strong", {}, names[gene]), describe(gene));
    tip.style.left = `${Math.max(Math.min(x + 12, stageBox.width - tip.offsetWidth), 0)}px`;
    tip.style.top = `${y + 14}px`;
  };
}

/** Select the genes in a box or lasso while it is drawn. They are found among all genes, even those that overlap. */
function selectOnDrag(graph, points, select) {
  function selectInside(event) {
    const outline = outlineOf(event);
    if (!outline) return;
    const source = `The ${event.range ? "box" : "lasso"} that you drew`;
    select({ genes: genesInside(points, outline), source, outline });
  }
  graph.on("plotly_selecting", selectInside);
  graph.on("plotly_selected", (event) => {
    if (!outlineOf(event)) return;
    selectInside(event);
    // Plotly's own outline would stay, and seem to add to the next one.
    setTimeout(() => Plotly.relayout(graph, { selections: [] }));
  });
}

/** Give the corners of the box or lasso in one of Plotly's events, with the first again at the end, or else null. */
function outlineOf(event) {
  if (event?.range) {
    const { x, y } = event.range;
    return { x: [x[0], x[1], x[1], x[0], x[0]], y: [y[0], y[0], y[1], y[1], y[0]] };
  }
  if (event?.lassoPoints) {
    const { x, y } = event.lassoPoints;
    return { x: [...x, x[0]], y: [...y, y[0]] };
  }
  return null;
}

/** Say in the caption how many genes are not drawn. */
function explainUndrawn({ x, y }) {
  const undrawn = x.filter((value, gene) => !Number.isFinite(value) || !Number.isFinite(y[gene])).length;
  if (!undrawn) return;
  byId("undrawn").append(`Not drawn, and so in no box or lasso: ${counted(undrawn, "gene")} without a finite effect. `);
}

/** The genes' points on the two canvases. Pixels are counted from the top left corner of the plotting area. */
class Cloud {
  /** @param {PlottedGenes} genes */
  constructor({ points, names, single }) {
    this.points = points;
    this.names = names;
    this.single = single;
    this.frame = null;
    this.selected = [];
    this.guides = [];
    // The more points there are, the smaller they get, down to what can still be seen.
    this.radius = Math.min(Math.max(7 / names.length ** 0.12, 1.6), 4.5);
  }

  /**
   * Draw both canvases for a plotting area, unless they already fit it.
   *
   * @param {{width: number, height: number, xRange: number[], yRange: number[]}} frame Its pixels and its axes.
   */
  fit(frame) {
    if (JSON.stringify(frame) === JSON.stringify(this.frame)) return;
    this.frame = frame;
    paintLayer(this.clearedCanvas("all-genes"), this.backdrop());
    this.showSelection(this.selected, this.guides);
  }

  /**
   * Draw the selected genes, with diamonds for those that are certified singly, and name the first few.
   *
   * @param {{x: number[], y: number[]}[]} guides The corners of the dashed lines that enclose the selection.
   */
  showSelection(genes, guides) {
    this.selected = genes;
    this.guides = guides;
    const pen = this.clearedCanvas("selected-genes");
    for (const layer of this.selectionLayers()) paintLayer(pen, layer);
    paintGuides(pen, this.guidePixels());
    paintNames(pen, this.placedNames());
  }

  /** Find the gene that is nearest to a pixel of the plotting area. Give null if none is near. */
  geneNear(x, y) {
    if (!this.isInView(x, y)) return null;
    let nearest = null;
    let leastSquare = HOVER_DISTANCE ** 2;
    for (let gene = 0; gene < this.points.x.length; gene++) {
      const square = (this.pixelX(this.points.x[gene]) - x) ** 2 + (this.pixelY(this.points.y[gene]) - y) ** 2;
      if (square < leastSquare) {
        nearest = gene;
        leastSquare = square;
      }
    }
    return nearest;
  }

  pixelX(x) {
    const { width, xRange } = this.frame;
    return ((x - xRange[0]) / (xRange[1] - xRange[0])) * width;
  }

  pixelY(y) {
    const { height, yRange } = this.frame;
    return ((yRange[1] - y) / (yRange[1] - yRange[0])) * height;
  }

  isInView(x, y) {
    return x >= 0 && x < this.frame.width && y >= 0 && y < this.frame.height;
  }

  /** Clear a canvas, lay it over the plotting area at the screen's resolution, and give its drawing context. */
  clearedCanvas(id) {
    const canvas = byId(id);
    const { width, height } = this.frame;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    Object.assign(canvas.style, { left: `${MARGIN.l}px`, top: `${MARGIN.t}px`, width: `${width}px` });
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    return pen;
  }

  /** The layer of all genes. */
  backdrop() {
    return this.layerOf(topGenes(this.names.length), { colour: COLOURS.grey, radius: this.radius });
  }

  /** The layers of the selection: its dots, and over them diamonds for the genes that are certified singly. */
  selectionLayers() {
    const singles = this.selected.filter((gene) => this.single?.[gene]);
    const others = this.selected.filter((gene) => !this.single?.[gene]);
    return [
      this.layerOf(others, { colour: COLOURS.blue, radius: this.radius + 0.3 }),
      this.layerOf(singles, { colour: COLOURS.vermilion, radius: this.radius + 1.8, asDiamonds: true }),
    ];
  }

  /**
   * Place the genes that are in view, but only the first in each small square.
   *
   * @returns {Layer}
   */
  layerOf(genes, style) {
    const columns = Math.ceil(this.frame.width / SQUARE_SIDE);
    const isTaken = new Uint8Array(columns * Math.ceil(this.frame.height / SQUARE_SIDE));
    const pixels = [];
    for (const gene of genes) {
      const x = this.pixelX(this.points.x[gene]);
      const y = this.pixelY(this.points.y[gene]);
      const square = Math.floor(y / SQUARE_SIDE) * columns + Math.floor(x / SQUARE_SIDE);
      if (!this.isInView(x, y) || isTaken[square]) continue;
      isTaken[square] = 1;
      pixels.push([x, y]);
    }
    return { ...style, pixels };
  }

  /** Give the corners of each guide, as pixels [x, y]. */
  guidePixels() {
    return this.guides.map((guide) => guide.x.map((x, corner) => [this.pixelX(x), this.pixelY(guide.y[corner])]));
  }

  /**
   * Place the first names to the right or left of their points, where they cover neither each other nor a leading gene.
   *
   * @returns {{name: string, left: number, y: number}[]} Where each starts, and the height of its middle.
   */
  placedNames() {
    const ruler = byId("selected-genes").getContext("2d");
    ruler.font = NAME_FONT;
    const spots = Array.from(this.selected.slice(0, GENES_TRIED_FOR_NAMES), (gene) => ({
      name: this.names[gene],
      x: this.pixelX(this.points.x[gene]),
      y: this.pixelY(this.points.y[gene]),
    }));
    const obstacles = spots.map(({ x, y }) => ({ left: x - 2, right: x + 2, y, clearance: CLEARANCE_OF_POINT }));

    const placed = [];
    for (const { name, x, y } of spots) {
      if (placed.length === MOST_NAMES) break;
      if (!this.isInView(x, y)) continue;
      const { width } = ruler.measureText(name);
      const starts = [x + NAME_OFFSET, x - NAME_OFFSET - width];
      const left = starts.find((start) => this.hasRoomForName(start, start + width, y, obstacles));
      if (left === undefined) continue;
      obstacles.push({ left, right: left + width, y, clearance: CLEARANCE_OF_NAME });
      placed.push({ name, left, y });
    }
    return placed;
  }

  /** Tell whether a name from `left` to `right`, with its middle at `y`, would be in view and cover no obstacle. */
  hasRoomForName(left, right, y, obstacles) {
    if (!this.isInView(left, y - HALF_NAME_HEIGHT) || !this.isInView(right, y + HALF_NAME_HEIGHT)) return false;
    return !obstacles.some((box) => left < box.right && right > box.left && Math.abs(y - box.y) < box.clearance);
  }
}

/** Give the corners of a diamond around a pixel. */
export function diamondCorners([x, y], radius) {
  return DIAMOND_CORNERS.map(([dx, dy]) => [x + radius * dx, y + radius * dy]);
}

/** @param {Layer} layer */
function paintLayer(pen, { pixels, colour, radius, asDiamonds }) {
  pen.fillStyle = colour;
  for (const pixel of pixels) {
    pen.beginPath();
    if (asDiamonds) {
      for (const corner of diamondCorners(pixel, radius)) pen.lineTo(...corner);
    } else {
      pen.arc(pixel[0], pixel[1], radius, 0, 2 * Math.PI);
    }
    pen.fill();
  }
}

/** Draw a dashed line through the corners of each guide. */
function paintGuides(pen, guides) {
  pen.strokeStyle = COLOURS.ink;
  pen.setLineDash([4, 4]);
  for (const corners of guides) {
    pen.beginPath();
    for (const corner of corners) pen.lineTo(...corner);
    pen.stroke();
  }
  pen.setLineDash([]);
}

/** Write what `Cloud.placedNames` gave. */
function paintNames(pen, placed) {
  Object.assign(pen, { font: NAME_FONT, textBaseline: "middle", fillStyle: COLOURS.ink });
  Object.assign(pen, { strokeStyle: "white", lineJoin: "round", lineWidth: 3 }); // A halo around the letters.
  for (const { name, left, y } of placed) {
    pen.strokeText(name, left, y);
    pen.fillText(name, left, y);
  }
}
