/**
 * @file Putting a comparison's page together: the plot of one contrast's effects against the other's, and the grid.
 *
 * A *way* is "up", "down" or "unchanged", and each cell of the grid is a way in each contrast. Here a *gene* is its
 * place by the larger of its two p-values, from 0.
 */

import { drawCloud } from "./cloud.js";
import { AT_ALPHA, AT_HALF, topGenes } from "./counting.js";
import { byId, copyMethods } from "./elements.js";
import { jointBound } from "./joint.js";
import { unpackFloats, unpackIntegers, unpackJson } from "./packed.js";
import { connectList, geneItems, saveTable } from "./picking.js";
import { COLOURS } from "./plots.js";
import { connectSaving, shownText } from "./saving.js";
import { SetTable, comparisonCells } from "./sets.js";
import { unpackCollection } from "./unpack.js";
import { boundInWords, significant, whole } from "./words.js";

/**
 * @typedef {object} ComparisonData What report/comparison/comparison_page.py packed.
 * @property {string} comparison Its name.
 * @property {string[]} contrasts The names of the first and the second.
 * @property {string} confidence That of the bound on genes that are differential in both, such as "95%".
 * @property {string} patternConfidence That of the grid.
 * @property {string[]} names By gene.
 * @property {string[]} lookalikes Genes that were not tested in both, and could be taken for one that was.
 * @property {Float64Array[]} effects For each contrast, by gene.
 * @property {Object<string, Int32Array[]>[]} categories For each contrast, and each way that it serves or
 *   "differential", at α and at ½. By gene: the first rank whose critical value it passes.
 * @property {{name: string, sets: import("./sets.js").GeneSet[]}[]} collections
 */

// The axes end this far beyond the largest effect.
const AXIS_OVERRUN = 1.12;

/** Unpack the data, draw the page, and select all genes. A comparison's page calls this once. */
export async function showComparison() {
  const data = await unpackComparison(JSON.parse(byId("data").textContent));
  document.body.classList.add("scripted"); // Shows the plot, which must have a size before it is drawn.

  const setTable = data.collections.length ? new SetTable(data.collections, comparisonCells, select) : null;
  const cloud = await drawEffects(data, select);

  /** @param {import("./picking.js").Selection} selection */
  function select(selection) {
    showGrid(data, selection);
    cloud.showSelection(selection.genes, selection.outline ? [selection.outline] : []);
    setTable?.clearChoice();
  }

  const selectAll = () => select({ genes: topGenes(data.names.length), source: "All genes" });
  connectList(data, select);
  connectSaving(byId("effects"), cloud, data.comparison, () => gridInWords(data));
  byId("select-all").onclick = selectAll;
  byId("copy").onclick = copyMethods;
  selectAll();
  document.body.classList.add("ready");
}

/** @returns {Promise<ComparisonData>} */
async function unpackComparison(packed) {
  const categories = [];
  for (const packedByWay of packed.categories) {
    const byWay = {};
    for (const [way, byAlpha] of Object.entries(packedByWay)) {
      byWay[way] = await Promise.all(byAlpha.map(unpackIntegers));
    }
    categories.push(byWay);
  }
  return {
    ...packed,
    names: await unpackJson(packed.names),
    effects: await Promise.all(packed.effects.map(unpackFloats)),
    categories,
    collections: await Promise.all(packed.collections.map(unpackCollection)),
  };
}

/** Plot each gene's effect in the second contrast against that in the first. */
function drawEffects({ contrasts, names, effects }, select) {
  const [x, y] = effects;
  const describe = (gene) => `${contrasts[0]}: ${significant(x[gene])}, ${contrasts[1]}: ${significant(y[gene])}`;
  const genes = { points: { x, y }, names, single: null, describe };
  return drawCloud(byId("effects"), genes, { xaxis: centredAxis(x), yaxis: centredAxis(y) }, select);
}

/** Give what the page says of the present selection, as the paragraphs of a saved plot's caption. */
function gridInWords({ confidence, patternConfidence }) {
  const cells = [...byId("verdict").querySelectorAll("td[data-first]:not(.none)")];
  const patterns = cells.map((cell) => `${cell.querySelector("b").textContent} ${cell.title}`);
  const paragraphs = [`${shownText("source")}.`, `With ${confidence} confidence: ${shownText("claim")}`];
  if (patterns.length) paragraphs.push(`With ${patternConfidence} confidence: ${patterns.join("; ")}.`);
  return paragraphs;
}

/** Lay out an axis that holds all finite values, with a line at 0 in its middle. */
function centredAxis(values) {
  let largest = 0;
  for (const value of values) {
    if (Number.isFinite(value)) largest = Math.max(largest, Math.abs(value));
  }
  const end = AXIS_OVERRUN * (largest || 1);
  return { range: [-end, end], zeroline: true, zerolinecolor: COLOURS.ink };
}

/**
 * Count a selection's bounds, write them into the grid, and offer its genes for download.
 *
 * @param {ComparisonData} data
 * @param {import("./picking.js").Selection} selection
 */
function showGrid(data, { genes, source }) {
  const [first, second] = data.categories;
  for (const cell of byId("verdict").querySelectorAll("td[data-first]")) {
    const inFirst = first[cell.dataset.first];
    const inSecond = second[cell.dataset.second];
    if (!inFirst || !inSecond) continue; // A one-sided test does not serve this way.
    const discoveries = jointBound(genes, inFirst[AT_ALPHA], inSecond[AT_ALPHA]);
    const estimate = jointBound(genes, inFirst[AT_HALF], inSecond[AT_HALF]);
    cell.querySelector("b").textContent = discoveries ? `≥ ${whole(discoveries)}` : "0";
    cell.querySelector("small").textContent = `estimate ${whole(estimate)}`;
    cell.classList.toggle("none", !discoveries);
  }

  const inBoth = jointBound(genes, first.differential[AT_ALPHA], second.differential[AT_ALPHA]);
  byId("source").textContent = source;
  byId("claim").textContent = genes.length ? `${boundInWords(inBoth, genes.length)} in both.` : "No gene is selected.";
  byId("selected").replaceChildren(...geneItems(data, genes));
  byId("download").disabled = !genes.length;
  byId("download").onclick = () => {
    const rows = Array.from(genes, (gene) => [data.names[gene], ...data.effects.map((effect) => effect[gene])]);
    saveTable(`${data.comparison}_selection.tsv`, ["gene", ...data.contrasts], rows);
  };
}
