/**
 * @file Showing how many selected genes truly go up and down: in words for one size, and as a plot for all sizes.
 * Beside them stands the number that change by less than that size.
 *
 * A *size* is the least true effect that is claimed, in the units of the effects. claims.js does the counting.
 * *Up* and *down* name the two signs. The reader's words for them come from Python, and differ for an interaction.
 */

import { ClaimCounter, unchangedDiscoveries } from "./claims.js";
import { topGenes } from "./counting.js";
import { byId, element, onEdit } from "./elements.js";
import { COLOURS, countFormat, plot } from "./plots.js";
import { NO_VALUE, limitInWords, predicateOf, sizeInWords, whole } from "./words.js";

// The plot has about so many steps up to `largestUsefulSize`, though the bounds usually end long before it.
// A large selection gets fewer, since each step takes a t tail for every gene.
const FINE_STEPS = 200;
const COARSE_STEPS = 50;
const MOST_GENES_FOR_FINE_STEPS = 2000;
const SLIDER_STEPS = 100;
// Counting pauses after so many milliseconds, so that the page can answer the reader.
const SLICE_MS = 25;

/**
 * Set up the bounds up and down, with the control and the plot for sizes if the test serves those.
 *
 * @param {import("./unpack.js").PageData} data
 * @returns {Promise<Directions>}
 */
export async function setUpDirections(data) {
  if (!data.claims.sized) return new Directions(data, null);
  const sizePlot = new SizePlot(data);
  await sizePlot.drawEmpty();
  return new Directions(data, sizePlot);
}

/** The current selection's bounds up and down in words, and the control for the size. */
class Directions {
  /** @param {?SizePlot} sizePlot Null where the test serves direction alone. */
  constructor(data, sizePlot) {
    this.data = data;
    this.sizePlot = sizePlot;
    this.size = sizePlot ? data.claims.minEffect : 0; // Null while the field holds no valid size.
    this.genes = topGenes(0);
    this.ceilings = null;
    if (sizePlot) this.connectSizeControl(byId("true-size"));
  }

  /** Show a new selection. Its `ceilings` are the most that each focus set gives for it without direction. */
  show(genes, ceilings) {
    this.genes = genes;
    this.ceilings = ceilings;
    this.sizePlot?.setSelection(genes, ceilings);
    this.showBounds();
  }

  /** Give the slider its range, keep it and the field in step, and count again when either changes. */
  connectSizeControl(form) {
    const { slider, size: field } = form.elements;
    const genesWithClaims = topGenes(this.data.claims.signs.length);
    const largest = Math.max(largestUsefulSize(this.data, genesWithClaims), this.size) || 1;
    const step = roundStep(largest / SLIDER_STEPS);
    slider.step = step;
    slider.max = multipleOf(step, Math.ceil(largest / step));
    slider.value = this.size;
    field.value = this.size;
    onEdit(form, (event) => {
      if (event?.target === slider) field.value = slider.value;
      this.size = field.checkValidity() ? Number(field.value) : null;
      if (this.size !== null) slider.value = this.size;
      this.showBounds();
    });
  }

  /** Count the bound in each direction at the current size, write it out, and mark it on the plot. */
  showBounds() {
    const { data, genes, size, ceilings } = this;
    const bounds = [];
    for (const direction of data.claims.directions) {
      const discoveries = size === null ? 0 : new ClaimCounter(data, genes, direction, ceilings).discoveriesAt(size);
      const hasAnswer = genes.length > 0 && size !== null;
      const words = hasAnswer ? directionInWords(discoveries, direction, data.claims.words) : [NO_VALUE];
      byId(direction).replaceChildren(...words);
      byId(direction).classList.toggle("none", !discoveries);
      bounds.push(discoveries);
    }
    const sizeText = size === null ? "Give a size of 0 or more" : sizeInWords(size, data.claims);
    for (const span of document.querySelectorAll(".size-in-words")) span.textContent = sizeText;
    if (data.claims.unchanged) this.showUnchanged();
    this.sizePlot?.mark(size, bounds);
  }

  /** Count the genes that change by less than the current size, and write that out: in short, and in full. */
  showUnchanged() {
    const { data, genes, size } = this;
    const { words } = data.claims;
    const discoveries = size ? unchangedDiscoveries(data, genes, size) : 0;
    const change = (count) => (count === 1 ? words.singularChange : words.change);

    let short = "Unchanged: set a size below";
    let full = "Set a size above 0 to count the genes that change less than that.";
    if (size && !genes.length) {
      short = NO_VALUE;
      full = "";
    } else if (discoveries) {
      short = `At least ${whole(discoveries)} ${change(discoveries)} less`;
      const rest = genes.length - discoveries;
      const others = rest ? `at most ${whole(rest)} ${change(rest)}` : `none ${words.singularChange}`;
      const claim = `truly ${change(discoveries)} ${limitInWords(size, data.claims)}`;
      full = `At least ${whole(discoveries)} of the selected genes ${claim}, so ${others} more.`;
    } else if (size) {
      short = `None certified to ${words.change} less`;
      full = `None of the selected genes can be certified to ${words.change} ${limitInWords(size, data.claims)}.`;
    }
    byId("unchanged").textContent = short;
    byId("unchanged").classList.toggle("none", !discoveries);
    byId("unchanged-in-full").textContent = full;
  }
}

/** Say how many genes go one way, as a list of nodes. Words of the class "wide" are hidden on a narrow screen. */
function directionInWords(discoveries, direction, words) {
  const wide = (text) => element("span", { className: "wide" }, text);
  if (!discoveries) return ["None certified ", wide(`to ${words.verb} `), words.ways[direction]];
  return [`At least ${whole(discoveries)} `, wide("truly "), predicateOf(discoveries, direction, words)];
}

/**
 * The plot of a selection's bounds against the size. Between two sizes a line takes the lower, so is never too high.
 *
 * The lines are counted after the answer in words has been painted, in slices, and only for the latest selection.
 * Plotly's traces are, in order: a line for each direction, a rule at the chosen size, and a dot for each direction.
 */
class SizePlot {
  constructor(data) {
    this.data = data;
    this.graph = byId("sizes");
    this.pendingCount = null; // A generator from `countLines` that has not finished.
    this.isBusy = false;
    this.sizes = [];
    this.lines = []; // Directions × sizes.
    this.markedSize = null;
    this.markedBounds = []; // By direction.
  }

  /** Draw the axes, and traces without points. */
  drawEmpty() {
    const { directions } = this.data.claims;
    const lines = directions.map((direction) => ({
      mode: "lines",
      line: { color: COLOURS[direction], width: 2, shape: "vh" },
      fill: "tozeroy",
      fillcolor: `${COLOURS[direction]}14`, // The last two digits make it nearly transparent.
      hoverinfo: "text",
    }));
    const rule = { mode: "lines", line: { color: COLOURS.ink, width: 1, dash: "dot" }, hoverinfo: "skip" };
    const rim = { color: "white", width: 1 };
    const dots = directions.map((direction) => ({
      mode: "markers",
      marker: { color: COLOURS[direction], size: 13, symbol: `triangle-${direction}`, line: rim },
      cliponaxis: false,
      hoverinfo: "skip",
    }));
    const traces = [...lines, rule, ...dots].map((trace) => ({ ...trace, x: [], y: [] }));
    return plot(this.graph, traces, {
      hovermode: "x",
      dragmode: false,
      xaxis: { fixedrange: true },
      yaxis: { title: { text: "Genes, at least" }, fixedrange: true },
    });
  }

  /** Give up any unfinished count, in favour of this selection. The next `mark` counts and draws it. */
  setSelection(genes, ceilings) {
    this.pendingCount = this.countLines(genes, ceilings);
  }

  /** Finish any pending count, and draw the lines with a mark at `size`, where the bounds are `bounds`. */
  async mark(size, bounds) {
    this.markedSize = size;
    this.markedBounds = bounds;
    if (this.isBusy) return; // The call that is under way will draw this mark.
    this.isBusy = true;
    this.graph.ariaBusy = "true";
    do {
      await afterPaint();
      const deadline = performance.now() + SLICE_MS;
      while (this.pendingCount && performance.now() < deadline) {
        if (this.pendingCount.next().done) this.pendingCount = null;
      }
    } while (this.pendingCount);
    this.isBusy = false;
    this.redraw();
    this.graph.ariaBusy = "false";
  }

  /** Count the bounds at evenly spaced sizes until all are 0, pausing after each. Then set `sizes` and `lines`. */
  *countLines(genes, ceilings) {
    const { directions } = this.data.claims;
    const counters = directions.map((direction) => new ClaimCounter(this.data, genes, direction, ceilings));
    const geneCount = counters.reduce((sum, counter) => sum + counter.genes.length, 0);
    const steps = geneCount > MOST_GENES_FOR_FINE_STEPS ? COARSE_STEPS : FINE_STEPS;
    const step = roundStep((largestUsefulSize(this.data, genes) || 1) / steps);

    const sizes = [];
    const lines = directions.map(() => []);
    // The limit guards against a line that never falls to 0, as with an infinite effect.
    for (let stepCount = 0; stepCount <= 2 * steps; stepCount++) {
      const size = multipleOf(step, stepCount);
      sizes.push(size);
      lines.forEach((line, place) => {
        const hasEnded = line.at(-1) === 0;
        line.push(hasEnded ? 0 : counters[place].discoveriesAt(size));
      });
      yield;
      if (lines.every((line) => line.at(-1) === 0)) break;
    }
    this.sizes = sizes;
    this.lines = lines;
  }

  /** Hand the lines and the mark to Plotly, and fit the axes to them. */
  redraw() {
    const { sizes, lines, markedSize, markedBounds } = this;
    const { claims } = this.data;
    const highest = Math.max(...lines.map((line) => line[0]), 1);
    const top = 1.1 * highest;
    const right = 1.04 * (Math.max(sizes.at(-1), markedSize ?? 0) || 1);

    const traces = claims.directions.map((direction, place) => {
      const line = lines[place];
      const text = sizes.map((size, i) => pointInWords(line[i], direction, size, claims));
      return { x: sizes, y: line, text };
    });
    const isMarked = markedSize !== null;
    traces.push({ x: isMarked ? [markedSize, markedSize] : [], y: [0, top], text: [] });
    for (const discoveries of markedBounds) {
      traces.push(isMarked ? { x: [markedSize], y: [discoveries], text: [""] } : { x: [], y: [], text: [] });
    }

    const points = {
      x: traces.map((trace) => trace.x),
      y: traces.map((trace) => trace.y),
      text: traces.map((trace) => trace.text),
    };
    Plotly.update(this.graph, points, {
      "xaxis.range": [0, right],
      "yaxis.range": [0, top],
      "yaxis.tickformat": countFormat(highest),
      "yaxis.dtick": Math.max(roundStep(highest / 6), 1),
    });
  }
}

/** Say what a point of the plot of sizes claims, for when the pointer is on it. */
function pointInWords(discoveries, direction, size, claims) {
  return `At least ${whole(discoveries)} ${claims.words.labels[direction]}<br>${sizeInWords(size, claims)}`;
}

/** Give a size at which hardly any of the genes can still count: no effect exceeds it by more than a standard error. */
function largestUsefulSize({ claims, effect }, genes) {
  const { signs, precisions } = claims;
  let largest = 0;
  for (let i = 0; i < genes.length && genes[i] < signs.length; i++) {
    const gene = genes[i];
    const size = signs[gene] * effect[gene] - 1 / precisions[gene];
    if (size > largest && size < Infinity) largest = size;
  }
  return largest;
}

/** Round a step up to 1, 2 or 5 times a power of ten. */
function roundStep(rough) {
  const power = Math.floor(Math.log10(rough));
  const steps = [1, 2, 5, 10].map((digit) => Number(`${digit}e${power}`));
  return steps.find((step) => step >= rough);
}

/** Multiply a round step without the stray digits of binary fractions: 3 steps of 0.1 are 0.3. */
function multipleOf(step, count) {
  return Number((count * step).toPrecision(12));
}

/** Wait until the browser has painted the next frame. */
function afterPaint() {
  return new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
}
