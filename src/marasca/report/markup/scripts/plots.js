/**
 * @file What all plots share, and the two plots along the ranks: the confidence band and the critical values.
 *
 * Plotly reads markup in its text, so no name of a gene, set or sample is ever given to it.
 */

import { byId } from "./elements.js";
import { counted, cutoffBetween, shareAtMost, significant, whole } from "./words.js";

// Okabe and Ito's palette, which survives the common forms of colour blindness.
export const COLOURS = {
  blue: "#0072B2",
  vermilion: "#D55E00",
  up: "#A3336F", // Its purple and green, dark enough for text.
  down: "#00755A",
  grey: "#B9C0C7",
  ink: "#1c2329",
  rule: "#edf0f3",
};
// In pixels. They are fixed, so that a canvas can be laid exactly over the plotting area.
export const MARGIN = { l: 58, r: 14, t: 10, b: 26, autoexpand: false };
export const FONT = "system-ui, sans-serif";
export const HEIGHT_TITLE = "−log₁₀ p-value";

// A p-value of 0 is drawn this many times as high as the highest of the rest.
const ZERO_P_HEIGHT = 1.08;
// With so few genes a curve shows its points, since a line of one point would be invisible.
const MOST_MARKED_POINTS = 30;
// The band's plot runs this far past the list beyond which the bound hardly rises, and over at least so many genes.
const BAND_OVERRUN = 1.25;
const SHORTEST_BAND = 20;
// On a shorter axis of counts, Plotly might put ticks between whole numbers.
const SHORTEST_FREELY_TICKED_AXIS = 8;
// From 10⁵ on, ranks are labelled in thousands to save room.
const FIRST_POWER_IN_THOUSANDS = 5;

/** Tell whether the reader points with a finger, whose drag should scroll the page unless they ask for more. */
export function isTouchScreen() {
  return matchMedia("(pointer: coarse)").matches;
}

/** Draw Plotly's `traces` in the element `graph`, in the page's style. The given layout takes precedence. */
export function plot(graph, traces, { xaxis, yaxis, ...layout }) {
  const axis = { gridcolor: COLOURS.rule, linecolor: COLOURS.grey, showline: true, zeroline: false, automargin: false };
  const styledLayout = {
    margin: { ...MARGIN },
    font: { family: FONT, size: 12, color: "#56616b" },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    dragmode: isTouchScreen() ? false : "zoom",
    hoverlabel: { bgcolor: "white", bordercolor: COLOURS.grey, font: { family: FONT, color: COLOURS.ink } },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...layout,
  };
  const options = { displayModeBar: false, responsive: true, showTips: false, showAxisRangeEntryBoxes: false };
  return Plotly.newPlot(graph, traces, styledLayout, options);
}

/** Give −log10 of ascending p-values, with p = 0 a little above all the rest. */
export function heightsOf(p) {
  const smallestPositive = p.find((value) => value > 0) ?? 1;
  const heightOfZero = ZERO_P_HEIGHT * Math.max(-Math.log10(smallestPositive), 1);
  return p.map((value) => (value > 0 ? -Math.log10(value) : heightOfZero));
}

/** Lay out an axis for the ranks of `count` genes, whose coordinate is log10 of the rank. */
export function rankAxis(count) {
  const end = Math.log10(Math.max(count, 10));
  const tickvals = [];
  const ticktext = [];
  for (let power = 0; power <= end; power++) {
    tickvals.push(power);
    ticktext.push(power < FIRST_POWER_IN_THOUSANDS ? whole(10 ** power) : `${whole(10 ** (power - 3))}k`);
  }
  return { tickvals, ticktext, range: [-0.1, end + 0.15] };
}

/** Choose Plotly's format for an axis that counts genes up to `highest`: "800", or "1.5k". */
export function countFormat(highest) {
  return highest < 1000 ? "d" : "~s";
}

/**
 * Draw the confidence band: the bound and the estimate against the length of the top list.
 *
 * Between the lists that are drawn, the bound stays flat, and so is never too high.
 *
 * @param {import("./unpack.js").PageData} data
 */
export function drawBand({ band, drawn, informativeSize }) {
  const discoveries = drawn.sizes.map((size) => band[size - 1]);
  const lastSize = Math.min(Math.max(BAND_OVERRUN * informativeSize, SHORTEST_BAND), band.length);
  const estimatesInView = drawn.estimate.filter((_, place) => drawn.sizes[place] <= lastSize);
  const highest = Math.max(...estimatesInView, band.at(-1), 1);

  function hoverText(size, place) {
    const lines = [
      `Top ${counted(size, "gene")}`,
      `<b>at least ${whole(discoveries[place])} differential</b>`,
      `at most ${shareAtMost(size - discoveries[place], size)} false`,
      `estimate ${whole(drawn.estimate[place])}`,
    ];
    return lines.join("<br>");
  }

  const curve = { x: drawn.sizes, mode: curveMode(band.length) };
  const estimateTrace = {
    ...curve,
    y: drawn.estimate,
    line: { color: COLOURS.vermilion, width: 1.5, dash: "dash" },
    hoverinfo: "skip",
  };
  const boundTrace = {
    ...curve,
    y: discoveries,
    line: { color: COLOURS.blue, width: 2, shape: "hv" },
    fill: "tozeroy",
    fillcolor: "rgba(0,114,178,0.1)",
    text: drawn.sizes.map(hoverText),
    hoverinfo: "text",
  };
  return plot(byId("band"), [estimateTrace, boundTrace], {
    hovermode: "x",
    xaxis: { range: [0, 1.02 * lastSize], ...countTicks(lastSize) },
    yaxis: { range: [0, 1.08 * highest], title: { text: "Truly differential genes" }, ...countTicks(highest) },
  });
}

/** Mark the top list of this length on the band. A length of 0 removes the mark. */
export function markOnBand(size) {
  const line = { color: COLOURS.ink, width: 1, dash: "dot" };
  const mark = { type: "line", x0: size, x1: size, yref: "paper", y0: 0, y1: 1, line };
  Plotly.relayout(byId("band"), { shapes: size ? [mark] : [] });
}

/**
 * Draw the sorted p-values and the critical values, and mark the gap between them that bounds all genes.
 *
 * @param {import("./unpack.js").PageData} data
 */
export function drawCriticalValues({ p, drawn, deciding }) {
  function hoverText(rank, place) {
    const critical = significant(drawn.critical[place]);
    return `Rank ${whole(rank)}<br>p = ${significant(p[rank - 1])}<br>critical value ${critical}`;
  }

  const heights = heightsOf(p);
  const curve = { x: drawn.sizes.map(Math.log10), mode: curveMode(p.length) };
  const criticalTrace = {
    ...curve,
    y: drawn.critical.map((value) => (value > 0 ? -Math.log10(value) : null)),
    line: { color: COLOURS.ink, width: 1.5, dash: "dash" },
    hoverinfo: "skip",
  };
  const observedTrace = {
    ...curve,
    y: drawn.sizes.map((rank) => heights[rank - 1]),
    line: { color: COLOURS.blue, width: 2 },
    text: drawn.sizes.map(hoverText),
    hoverinfo: "text",
  };
  const traces = [criticalTrace, observedTrace];
  if (deciding) {
    byId("deciding-p").textContent = cutoffBetween(p[deciding.passing - 1], p[deciding.passing]);
    const height = -Math.log10(deciding.critical);
    traces.push({
      x: [Math.log10(deciding.rank), Math.log10(deciding.passing)],
      y: [height, height],
      line: { color: COLOURS.vermilion, width: 3 },
      hoverinfo: "skip",
    });
  }
  return plot(byId("critical"), traces, {
    hovermode: "x",
    xaxis: rankAxis(p.length),
    yaxis: { rangemode: "tozero", title: { text: HEIGHT_TITLE } },
  });
}

/** Choose whether a curve over this many genes shows its points. */
function curveMode(count) {
  return count > MOST_MARKED_POINTS ? "lines" : "lines+markers";
}

/** Lay out the ticks of an axis that counts genes up to `highest`. */
function countTicks(highest) {
  const ticks = { tickformat: countFormat(highest) };
  if (highest < SHORTEST_FREELY_TICKED_AXIS) ticks.dtick = 1;
  return ticks;
}
