/**
 * @file The two plots of the samples: their principal components, and their spread or depth against the variable.
 *
 * A *point* is a sample, or repeats that were merged, and is known by its place. diagnostics/overview.py has the rest.
 */

import { byId, element } from "./elements.js";
import { COLOURS, plot } from "./plots.js";
import { listing, significant, whole } from "./words.js";

/**
 * @typedef {object} Overview
 * @property {string[][]} samples By point: the names of its samples.
 * @property {Colouring[]} colourings The tested variable comes first.
 * @property {number[][]} components 2 × points.
 * @property {number[]} shares Of the variance, for each component.
 * @property {(?number)[]} spread By point: its distance from its group's mean or from the trend, where 1 is typical.
 * @property {?number[]} depth By point: its reads, if the matrix holds counts.
 * @property {string[][]} flagged The name of each sample that looks like an outlier, with the reason.
 */

/**
 * @typedef {object} Colouring A column of the sample sheet, by which the points can be coloured.
 * @property {string} name
 * @property {string} role What the contrast uses it for, such as "pairs".
 * @property {string[]} levels Empty if the column holds numbers.
 * @property {number[]} values By point: a place in `levels`, or else the number.
 */

const LEVEL_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#56616b"];
const LEVEL_SYMBOLS = ["circle", "square", "diamond", "triangle-up"];
const DISTINCT_MARKERS = LEVEL_COLOURS.length * LEVEL_SYMBOLS.length;
const NUMBER_COLOURS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#d8c715"]; // Viridis, with a darker end.

// SVG is slow with many points. Above this many, one is drawn in each cell of a grid with so many steps a side.
const MOST_POINTS_ALL_DRAWN = 1500;
const GRID_STEPS = 60;
// More lines between the samples of a subject, or more numbers beside flagged samples, would hide the points.
const MOST_JOINED_LEVELS = 100;
const MOST_NUMBERED_FLAGS = 30;
const MOST_NAMES_IN_TIP = 4;

// Groups stand 1 apart. These keep a group's points, and the bar at its median, clear of the next group.
const JITTER_WIDTH = 0.5;
const HALF_BAR_WIDTH = 0.36;
// Its multiples, modulo 1, fill the interval from 0 to 1 evenly.
const INVERSE_GOLDEN_RATIO = 0.6180339887498949;

/** The two plots, with their legend and their controls. */
export class SamplePlots {
  /** @param {Overview} overview */
  constructor(overview) {
    this.overview = overview;
    this.flagsByPoint = flagsOfPoints(overview);
    this.colouring = null; // `draw` sets it.
    this.form = byId("sample-view");
    this.form.onchange = () => this.draw();
  }

  /** Draw everything for the colouring and the measure that are chosen. A control is absent if it has one choice. */
  async draw() {
    const { colouring, measure } = this.form.elements;
    this.colouring = this.overview.colourings[colouring?.value ?? 0];
    const legend = legendEntries(this.colouring);
    if (this.flagsByPoint.size) legend.push(element("span", {}, element("i", { className: "ring" }), "Flagged"));
    byId("sample-key").replaceChildren(...legend);
    await this.drawComponents();
    await this.drawMeasure(measure?.value ?? "spread");
  }

  /** Draw the first two principal components. Coloured by pair or subject, the samples of each are joined by a line. */
  drawComponents() {
    const [x, y] = this.overview.components;
    const { role, levels, name } = this.colouring;
    const isThinned = x.length > MOST_POINTS_ALL_DRAWN;
    const isJoined = ["pairs", "subjects"].includes(role) && levels.length <= MOST_JOINED_LEVELS && !isThinned;

    const remarks = [];
    if (isJoined) remarks.push(`Lines join the samples of one ${name}.`);
    if (isThinned) remarks.push("Points that would overlap are drawn once.");
    byId("sample-remarks").textContent = remarks.join(" ");

    const paths = [];
    if (isJoined) {
      const variable = this.overview.colourings[0].values;
      for (const points of pointsByLevel(this.colouring)) {
        points.sort((a, b) => variable[a] - variable[b]);
        paths.push(points.map((point) => [x[point], y[point]]));
      }
    }
    const lines = linesTrace(paths, { color: COLOURS.grey, width: 1 });
    const title = { text: `PC2, ${Math.round(100 * this.overview.shares[1])}% of the variance` };
    return this.drawScatter(byId("components"), { x, y, lines, axes: { yaxis: { title } } });
  }

  /** Draw a `measure`, "spread" or "depth", against the tested variable. Each group gets a bar at its median. */
  drawMeasure(measure) {
    for (const caption of this.form.querySelectorAll("[id^=about-]")) {
      caption.hidden = caption.id !== `about-${measure}`;
    }
    const variable = this.overview.colourings[0];
    const groups = pointsByLevel(variable);
    const x = [...variable.values];
    const y = this.overview[measure];

    const bars = [];
    groups.forEach((points, level) => {
      points.forEach((point, place) => {
        x[point] += JITTER_WIDTH * (evenlyScattered(place + 1) - 0.5);
      });
      const middle = median(points.map((point) => y[point]).filter((value) => value !== null));
      bars.push([[level - HALF_BAR_WIDTH, middle], [level + HALF_BAR_WIDTH, middle]]);
    });
    const lines = linesTrace(bars, { color: COLOURS.ink, width: 2 });

    let xaxis = {};
    if (groups.length) {
      xaxis = { range: [-0.5, groups.length - 0.5], fixedrange: true, showticklabels: false, showgrid: false };
    }
    const yaxis = { range: [0, 1.12 * extentOf(y).highest || 1], title: { text: "Spread" } };
    if (measure === "depth") Object.assign(yaxis, { title: { text: "Reads" }, tickformat: "~s" });
    return this.drawScatter(byId("measures"), { x, y, lines, axes: { xaxis, yaxis } });
  }

  /** Draw the points at `x` and `y` over the trace `lines`, and ring those that are flagged. */
  async drawScatter(graph, { x, y, lines, axes }) {
    const positionsOf = (some) => ({ x: some.map((point) => x[point]), y: some.map((point) => y[point]) });
    const points = pointsToDraw(x, y, this.flagsByPoint);
    // The more points there are, the smaller they get. Small ones have no room for a rim.
    const size = Math.min(Math.max(20 / x.length ** 0.22, 4), 11);
    const rim = { color: "white", width: size > 5 ? 0.7 : 0 };
    const dots = {
      ...positionsOf(points),
      mode: "markers",
      marker: { ...markerColours(this.colouring, points), size, opacity: 0.85, line: rim },
      hoverinfo: "none",
    };

    const flagged = points.filter((point) => this.flagsByPoint.has(point));
    const numbersOf = (point) => this.flagsByPoint.get(point).map((flag) => flag.number);
    const rings = {
      ...positionsOf(flagged),
      mode: flagged.length > MOST_NUMBERED_FLAGS ? "markers" : "markers+text",
      marker: { symbol: "circle-open", size: size + 8, color: COLOURS.ink, line: { width: 1.5 } },
      text: flagged.map((point) => numbersOf(point).join(", ")),
      textposition: "top right",
      textfont: { color: COLOURS.ink },
      cliponaxis: false,
      hoverinfo: "skip",
    };
    await plot(graph, [lines, dots, rings], { ...axes, hovermode: "closest" });
    this.describeOnHover(graph, points);
  }

  /** Show a tip for the one under the pointer, of the `drawnPoints`. Plotly's own tip would read names as markup. */
  describeOnHover(graph, drawnPoints) {
    const tip = graph.nextElementSibling;
    graph.on("plotly_unhover", () => {
      tip.hidden = true;
    });
    graph.on("plotly_hover", (event) => {
      const { pointIndex, bbox } = event.points[0];
      tip.replaceChildren(...this.describe(drawnPoints[pointIndex]));
      tip.hidden = false;
      tip.style.left = 0; // So that its width is measured before the edge of the plot can wrap it.
      tip.style.left = `${Math.max(Math.min(bbox.x1 + 4, graph.clientWidth - tip.offsetWidth), 0)}px`;
      tip.style.top = `${bbox.y1 + 6}px`;
    });
  }

  /** Make the lines of a point's tip: its samples, its entries in the sheet, its measures and its flags. */
  describe(point) {
    const { samples, colourings, depth, spread } = this.overview;
    const entries = colourings.map((column) => `${column.name}: ${valueInWords(column, column.values[point])}`);
    let measures = `spread ${significant(spread[point])}`;
    if (depth) measures = `${whole(Math.round(depth[point]))} reads, ${measures}`;
    const flags = this.flagsByPoint.get(point) ?? [];
    return [
      element("strong", {}, listing(samples[point], MOST_NAMES_IN_TIP)),
      ...[...entries, measures].map((line) => element("div", {}, line)),
      ...flags.map(({ reason }) => element("div", { className: "flag" }, reason)),
    ];
  }
}

/** Map each flagged point to its flags, each with its `reason` and its `number` in the page's list of them. */
function flagsOfPoints({ samples, flagged }) {
  const pointByName = new Map();
  samples.forEach((names, point) => {
    for (const name of names) pointByName.set(name, point);
  });
  const flagsByPoint = new Map();
  flagged.forEach(([name, reason], place) => {
    const point = pointByName.get(name);
    if (point === undefined) return;
    if (!flagsByPoint.has(point)) flagsByPoint.set(point, []);
    flagsByPoint.get(point).push({ number: place + 1, reason });
  });
  return flagsByPoint;
}

/** List the points that have a `y`, thinned out if they are many. One that is flagged or lies apart always stays. */
function pointsToDraw(x, y, flagsByPoint) {
  const points = [...x.keys()].filter((point) => y[point] !== null);
  if (points.length <= MOST_POINTS_ALL_DRAWN) return points;

  const xExtent = extentOf(points.map((point) => x[point]));
  const yExtent = extentOf(points.map((point) => y[point]));
  // The first point in a cell stands for it. In the sheet's order, that would favour the first group.
  points.sort((a, b) => evenlyScattered(a) - evenlyScattered(b));
  const takenCells = new Set();
  const kept = [];
  for (const point of points) {
    const cell = gridStep(x[point], xExtent) * (GRID_STEPS + 1) + gridStep(y[point], yExtent);
    if (flagsByPoint.has(point)) {
      kept.push(point);
    } else if (!takenCells.has(cell)) {
      takenCells.add(cell);
      kept.push(point);
    }
  }
  return kept;
}

/** Give the nearest step, from 0 to `GRID_STEPS`, of a grid that spans an extent. */
function gridStep(value, { lowest, highest }) {
  return Math.round((GRID_STEPS * (value - lowest)) / (highest - lowest || 1));
}

/** List the points of each level of a colouring. One that holds numbers has no levels. */
function pointsByLevel({ levels, values }) {
  const points = levels.map(() => []);
  if (levels.length) values.forEach((level, point) => points[level].push(point));
  return points;
}

/** Make one trace of many separate lines in one `style`. Each of the `paths` lists its corners as [x, y]. */
function linesTrace(paths, style) {
  const gap = [null, null];
  const corners = paths.flatMap((path) => [...path, gap]);
  return { x: corners.map(([x]) => x), y: corners.map(([, y]) => y), mode: "lines", line: style, hoverinfo: "skip" };
}

/** Give the part of Plotly's marker that colours these points: by level, with a symbol each, or on a scale. */
function markerColours({ levels, values }, points) {
  const ownValues = points.map((point) => values[point]);
  if (levels.length) return { color: ownValues.map(levelColour), symbol: ownValues.map(levelSymbol) };
  const { lowest, highest } = extentOf(values);
  const colorscale = NUMBER_COLOURS.map((colour, place) => [place / (NUMBER_COLOURS.length - 1), colour]);
  return { color: ownValues, cmin: lowest, cmax: highest, colorscale };
}

/** Make the elements that explain a colouring: a scale for numbers, or else a swatch for each level. */
function legendEntries(colouring) {
  const { levels, values } = colouring;
  if (!levels.length) {
    const { lowest, highest } = extentOf(values);
    const scale = swatch("scale", `linear-gradient(to right, ${NUMBER_COLOURS.join(",")})`);
    return [element("span", {}, valueInWords(colouring, lowest), scale, valueInWords(colouring, highest))];
  }
  if (levels.length > DISTINCT_MARKERS) {
    const remark = `${whole(levels.length)} values share the colours; point at a sample for its own.`;
    return [element("span", { className: "quiet" }, remark)];
  }
  return levels.map((name, level) => element("span", {}, swatch(levelSymbol(level), levelColour(level)), name));
}

function swatch(className, background) {
  const made = element("i", { className });
  made.style.background = background;
  return made;
}

function levelColour(level) {
  return LEVEL_COLOURS[level % LEVEL_COLOURS.length];
}

/** Give a level's symbol, which changes each time that the colours start again. */
function levelSymbol(level) {
  return LEVEL_SYMBOLS[Math.floor(level / LEVEL_COLOURS.length) % LEVEL_SYMBOLS.length];
}

/** Write one of a colouring's values: the name of the level, or the number. */
function valueInWords({ levels }, value) {
  return levels.length ? levels[value] : String(value).replace("-", "−");
}

/** Turn a place into a number from 0 to 1 that looks random, but is the same on every visit. */
function evenlyScattered(place) {
  return (place * INVERSE_GOLDEN_RATIO) % 1;
}

/** Find the lowest and the highest value. There may be too many to pass as arguments. */
function extentOf(values) {
  return {
    lowest: values.reduce((a, b) => Math.min(a, b), Infinity),
    highest: values.reduce((a, b) => Math.max(a, b), -Infinity),
  };
}

function median(values) {
  const sorted = Float64Array.from(values).sort();
  const lowerMiddle = Math.floor((sorted.length - 1) / 2);
  const upperMiddle = Math.floor(sorted.length / 2);
  return (sorted[lowerMiddle] + sorted[upperMiddle]) / 2;
}
