/**
 * @file The forms that select genes, and the answer: the selection's bound, the reason for it, and its download.
 *
 * Each `connect…` function takes the page's data, and a function `select` that it calls with each new selection.
 */

import { AT_ALPHA, AT_HALF, bound, genesPassing, longestTopList, topGenes } from "./counting.js";
import { byId, element, onEdit, saveFile, shareBar } from "./elements.js";
import { readGeneList } from "./gene_list.js";
import { UnreadableList } from "./list_rows.js";
import { Matcher } from "./matching.js";
import { markOnBand } from "./plots.js";
import { boundInWords, counted, cutoffBetween, listing, quoted, shareAtMost, whole } from "./words.js";

/**
 * @typedef {object} Selection
 * @property {Int32Array} genes Distinct places by ascending p-value, in order.
 * @property {string} source How they were chosen, in words.
 * @property {import("./counting.js").Thresholds} [thresholds] Those that chose them, to be drawn.
 * @property {{x: number[], y: number[]}} [outline] The corners of the box or lasso that chose them, to be drawn.
 */

// These keep the panel short, however long the selection or the pasted list.
const MOST_NAMED_GENES = 24;
const MOST_NAMES_IN_REMARK = 200;
const MOST_SKIPPED_LINES_IN_REMARK = 10;

/** Select by thresholds on the FDR, the p-value and the observed effect. */
export function connectThresholds(data, select) {
  const form = byId("thresholds");
  onEdit(form, () => {
    if (!form.checkValidity()) {
      select({ genes: topGenes(0), source: "An FDR or p-value runs from 0 to 1, and an observed |effect| from 0 up" });
      return;
    }
    const { fdr, p, effect, direction } = form.elements; // The last two are there only if the effects allow.
    const thresholds = {
      largestFdr: Number(fdr.value || 1),
      largestP: Number(p.value || 1),
      smallestEffect: Number(effect?.value ?? 0),
      sign: Number(direction?.value ?? 0),
    };
    select({ genes: genesPassing(data, thresholds), source: thresholdsInWords(thresholds), thresholds });
  });
}

/** Say which genes pass some thresholds. */
function thresholdsInWords({ largestFdr, largestP, smallestEffect, sign }) {
  const conditions = [];
  if (largestFdr < 1) conditions.push(`FDR ≤ ${largestFdr}`);
  if (largestP < 1) conditions.push(`p ≤ ${largestP}`);
  if (smallestEffect) conditions.push(`observed |effect| ≥ ${smallestEffect}`);
  if (sign) conditions.push(sign > 0 ? "a positive effect" : "a negative effect");
  return conditions.length ? `Genes with ${conditions.join(" and ")}` : "All genes";
}

/** Select by a pasted list, and say how it was read. A text that cannot be read selects nothing. */
export function connectList(data, select) {
  const form = byId("list");
  const matcher = new Matcher(data.names, data.lookalikes);
  onEdit(form, () => {
    const { selection, notes, warnings } = selectionFromText(form.elements.names.value, matcher);
    byId("list-notes").replaceChildren(...notes.map((note) => element("p", {}, note)));
    byId("unknown").replaceChildren(...warnings.map((warning) => element("p", {}, warning)));
    select(selection);
  });
}

/**
 * Find the tested genes that a pasted text names.
 *
 * @returns {{selection: Selection, notes: string[], warnings: string[]}} The notes say which part of the text was
 *   read. The warnings say why it was refused or may have been misread, and which names did not match exactly.
 */
function selectionFromText(text, matcher) {
  if (!text.trim()) return { selection: { genes: topGenes(0), source: "Your list" }, notes: [], warnings: [] };
  let list;
  try {
    list = readGeneList(text, matcher);
  } catch (error) {
    if (!(error instanceof UnreadableList)) throw error;
    const selection = { genes: topGenes(0), source: "Your list could not be read" };
    return { selection, notes: [], warnings: [`Nothing was counted. ${error.message}`] };
  }

  const { genes, unknown, inexact, repeats } = matcher.match(list.names);
  const warnings = [...list.warnings];
  let source = "Your list";
  if (unknown.length) {
    warnings.push(`Not among the tested genes, or ambiguous, and left out: ${listing(unknown, MOST_NAMES_IN_REMARK)}.`);
    source += `, without ${counted(unknown.length, "unknown name")}`;
  }
  if (inexact.length) warnings.push(`Read ${listing(inexact, MOST_NAMES_IN_REMARK)}.`);
  if (repeats) warnings.push(`Ignored ${counted(repeats, "repeated name")}.`);
  return { selection: { genes, source }, notes: readingInWords(list), warnings };
}

/**
 * Say which lines of a pasted text were skipped, and which column was taken.
 *
 * @param {import("./gene_list.js").GeneList} list
 */
function readingInWords({ skipped, heading, column }) {
  const notes = [];
  if (skipped.length) {
    notes.push(`Skipped as titles or comments: ${listing(skipped.map(quoted), MOST_SKIPPED_LINES_IN_REMARK)}.`);
  }
  if (heading !== null) notes.push(`Read ${quoted(heading)} as a heading.`);
  if (column !== null) {
    const title = column ? `column ${quoted(column)}` : "the row names";
    notes.push(`Took the genes from ${title}, in every row of the table.`);
  }
  return notes;
}

/** Select the longest top list for a tolerated share of false discoveries, beginning with the control's first value. */
export function connectTolerance({ band, confidence }, select) {
  const form = byId("tolerance");
  const { slider, percent } = form.elements;

  function selectTopList(event) {
    if (event?.target === slider) percent.value = slider.value;
    if (!form.checkValidity()) {
      byId("top-list").textContent = "Give a percentage from 0 to 100.";
      return;
    }
    slider.value = percent.value;
    // The decimal point is moved in the text, since dividing by 100 can give a neighbour of the share that was typed.
    const fdp = Number(`${Number(percent.value).toFixed(12)}e-2`);
    const size = longestTopList(band, fdp);
    if (size) {
      const certified = `at least ${whole(band[size - 1])} differential (${confidence} confidence)`;
      byId("top-list").textContent = `The top ${counted(size, "gene")}: ${certified}.`;
    } else {
      byId("top-list").textContent = "No top list can be certified to have so few false discoveries.";
    }
    select({ genes: topGenes(size), source: `The longest top list with at most ${percent.value}% false discoveries` });
    markOnBand(size);
  }

  onEdit(form, selectTopList);
  selectTopList();
}

/**
 * Count a selection's bound and estimate, show them with its first genes, and offer it for download.
 *
 * @param {import("./unpack.js").PageData} data
 * @param {Selection} selection
 * @param {?Int32Array} ceilings Are lowered to what each focus set gives for the selection.
 */
export function showAnswer(data, { genes, source }, ceilings) {
  const size = genes.length;
  const atAlpha = bound(genes, data.evidence, data.focus, AT_ALPHA, ceilings);
  const { discoveries } = atAlpha;
  const estimate = bound(genes, data.evidence, data.focus, AT_HALF).discoveries;

  let headline = "No gene is selected.";
  let afterHeadline = "";
  let reason = "";
  let falseShare = "";
  if (size) {
    headline = boundInWords(discoveries, size);
    afterHeadline = ` (${data.confidence} confidence); estimate ${whole(estimate)}.`;
    reason = reasonInWords(atAlpha, genes, data);
    falseShare = `at most ${shareAtMost(size - discoveries, size)} false`;
  }
  byId("source").textContent = source;
  byId("claim").replaceChildren(element("strong", {}, headline), afterHeadline);
  byId("origin").textContent = reason;
  byId("origin").title = reason;
  byId("share").replaceChildren(shareBar(discoveries, estimate, size), falseShare);
  byId("selected").replaceChildren(...geneItems(data, genes));
  byId("download").disabled = !size;
  byId("download").onclick = () => download(data, genes);
}

/**
 * Say where a bound comes from: how many of the selected genes have how small a p-value, and how many can be null.
 *
 * @param {import("./counting.js").Bound} bound
 * @param {Int32Array} genes The selection.
 * @param {import("./unpack.js").PageData} data
 */
function reasonInWords({ discoveries, passing, allowance, set, grade }, genes, { p, focus }) {
  if (!discoveries) return "Their p-values are not small enough to rule out chance. Some may still be differential.";
  const isOne = passing === 1;
  const opening = `${whole(passing)} of these genes ${isOne ? "has" : "have"}`;
  let chance = `Chance explains at most ${whole(allowance)} of them.`;
  if (!allowance) chance = isOne ? "Chance does not explain it." : "Chance explains none of them.";

  // Those that pass the curve are the first of the selection, since it ascends by p-value.
  if (!set) return `${opening} ${cutoffBetween(p[genes[passing - 1]], p[genes[passing]])}. ${chance}`;
  const cutoff = `p < 1/${1 / focus.thresholds[grade - 1]}`;
  if (set.label === null) return `${opening} ${cutoff}. ${chance}`;
  return `${opening} ${cutoff} and ${isOne ? "is" : "are"} in one gene set. ${chance} Set: ${set.label}.`;
}

/** Make list items that name the first of the genes, and count the rest. */
export function geneItems({ names, single }, genes) {
  const items = [];
  for (const gene of genes.subarray(0, MOST_NAMED_GENES)) {
    items.push(element("li", { className: single?.[gene] ? "single" : "" }, names[gene]));
  }
  const unnamed = genes.length - MOST_NAMED_GENES;
  if (unnamed > 0) items.push(element("li", { className: "more" }, `and ${whole(unnamed)} more`));
  return items;
}

/** Have the browser save a contrast's selected genes. */
function download({ contrast, names, effect, p, fdr }, genes) {
  const rows = Array.from(genes, (gene) => [names[gene], effect[gene], p[gene], gene + 1, fdr[gene]]);
  saveTable(`${contrast}_selection.tsv`, ["gene", "effect", "p_value", "rank", "fdr"], rows);
}

/** Have the browser save rows of texts and numbers as a tab-separated table. NaN leaves its cell empty. */
export function saveTable(fileName, headings, rows) {
  function asCell(value) {
    if (typeof value === "string") return asInertCell(value);
    return Number.isNaN(value) ? "" : value;
  }
  const lines = [headings, ...rows].map((row) => `${row.map(asCell).join("\t")}\n`);
  saveFile(fileName, "text/tab-separated-values", lines.join(""));
}

/** Write a name as one cell that a spreadsheet will not run as a formula, as in the study's result tables. */
function asInertCell(name) {
  let cell = name.replace(/[\t\r\n]/g, " ");
  if (/^\s*[-=+@]/.test(cell)) cell = `'${cell}`;
  if (cell.includes('"')) cell = `"${cell.replaceAll('"', '""')}"`;
  return cell;
}
