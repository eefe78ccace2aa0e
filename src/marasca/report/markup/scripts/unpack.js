/**
 * @file Reading the data that report/payload.py packed into the page.
 *
 * Throughout the scripts, a *gene* is its place by ascending p-value, from 0. An array "by gene" is in that order.
 */

import { benjaminiHochberg } from "./counting.js";
import { cutIntoPieces, unpackFloats, unpackIntegers, unpackJson } from "./packed.js";

/**
 * @typedef {object} PageData All that the page knows of its contrast.
 * @property {string} contrast Its name.
 * @property {string} confidence In words, such as "95%".
 * @property {boolean} live Whether the page can bound a selection of the reader's own.
 * @property {string[]} names By gene.
 * @property {string[]} lookalikes Genes that were dropped before testing, and could be taken for a tested one.
 * @property {Float64Array} p By gene.
 * @property {number} absent How many further genes were tested, which have no name.
 * @property {Float64Array} fdr By gene: the Benjamini–Hochberg adjusted p-value.
 * @property {number} fdrShare The share of all tested genes that pass FDR 5%.
 * @property {Float64Array} effect By gene. NaN where there is none.
 * @property {boolean} hasEffects Whether any effect is finite.
 * @property {boolean} signed Whether any effect is negative.
 * @property {Int32Array} single By gene: 1 if it is certified on its own.
 * @property {Int32Array} band The bound of each top list, from that of one gene up.
 * @property {number} informativeSize The length of the top list beyond which the bound hardly rises.
 * @property {{sizes: number[], estimate: number[], critical: ?number[]}} drawn The lengths of the top lists at which
 *   curves are drawn, with the estimate and the critical value at each.
 * @property {?{rank: number, passing: number, critical: number}} deciding The critical value that gives the curve's
 *   bound for all genes, and how many genes pass it.
 * @property {import("./counting.js").Evidence} evidence
 * @property {?import("./counting.js").Focus} focus
 * @property {?import("./claims.js").Claims} claims
 * @property {{name: string, sets: import("./sets.js").GeneSet[]}[]} collections
 * @property {?import("./samples.js").Overview} overview
 */

/**
 * Unpack the page's data. Numbers, flags and short texts are not packed, and pass through.
 *
 * @returns {Promise<PageData>}
 */
export async function unpack(packed) {
  const p = await unpackFloats(packed.p);
  return {
    ...packed,
    names: await unpackJson(packed.names),
    p,
    fdr: benjaminiHochberg(p, packed.absent),
    effect: await unpackFloats(packed.effect),
    single: await unpackIntegers(packed.single),
    evidence: await unpackEvidence(packed),
    focus: packed.focus ? await unpackFocus(packed.focus) : null,
    claims: packed.claims ? await unpackClaims(packed.claims) : null,
    band: await unpackIntegers(packed.band),
    drawn: await unpackDrawn(packed.drawn),
    overview: packed.overview ? await unpackJson(packed.overview) : null,
    collections: await Promise.all(packed.collections.map(unpackCollection)),
  };
}

/** Unpack what a bound needs to know of each gene's p-value. */
async function unpackEvidence({ categories, focus }) {
  return {
    categories: categories ? await Promise.all(categories.map(unpackIntegers)) : null,
    grades: focus ? await unpackIntegers(focus.grades) : null,
  };
}

/** Unpack the focus sets, and their cells at α and at ½. */
async function unpackFocus(packed) {
  const labels = await unpackJson(packed.labels);
  const members = cutIntoPieces(await unpackIntegers(packed.members), await unpackIntegers(packed.sizes));
  return {
    thresholds: packed.thresholds,
    sets: labels.map((label, place) => ({ label, members: members[place] })),
    cells: await Promise.all(packed.cells.map(unpackCells)),
  };
}

/** Unpack the focus sets' cells at one α, and note the highest grade that any of them asks for. */
async function unpackCells(packed) {
  const grades = await unpackIntegers(packed.grades);
  return {
    sets: await unpackIntegers(packed.sets),
    grades,
    allowances: await unpackIntegers(packed.allowances),
    topGrade: grades.reduce((highest, grade) => Math.max(highest, grade), 0),
  };
}

/** Unpack what bounds on direction need, and what those on size need if the test serves them. */
async function unpackClaims(packed) {
  const claims = {
    ...packed,
    signs: await unpackIntegers(packed.signs),
    categories: await unpackIntegers(packed.categories),
  };
  if (packed.sized) {
    claims.limits = await unpackFloats(packed.limits);
    claims.precisions = await unpackFloats(packed.precisions);
    claims.df = await unpackFloats(packed.df);
  }
  if (packed.unchanged) claims.unchanged = await unpackUnchanged(packed.unchanged);
  return claims;
}

/** Unpack what bounds on unchanged genes need. */
async function unpackUnchanged(packed) {
  return {
    errors: await unpackFloats(packed.errors),
    df: await unpackFloats(packed.df),
    limits: await unpackFloats(packed.limits),
    focus: packed.focus ? await unpackFocus(packed.focus) : null,
  };
}

/** Unpack the curves' points into plain arrays, which can be mapped to fractions, nulls and text. */
async function unpackDrawn(packed) {
  return {
    sizes: Array.from(await unpackIntegers(packed.sizes)),
    estimate: Array.from(await unpackIntegers(packed.estimate)),
    critical: packed.critical ? Array.from(await unpackFloats(packed.critical)) : null,
  };
}

/** Turn a collection's table into one object for each set, and link each folded set with the one that it is under. */
export async function unpackCollection(packed) {
  const columns = await unpackJson(packed.columns);
  const members = cutIntoPieces(await unpackIntegers(packed.members), columns.matched);
  const sets = members.map((genes, row) => {
    const cells = Object.entries(columns).map(([heading, values]) => [heading, values[row]]);
    return { ...Object.fromEntries(cells), genes, folds: [] };
  });
  const setByName = new Map(sets.map((set) => [set.set, set]));
  for (const set of sets) {
    set.leader = setByName.get(set.folded_under);
    if (set.leader) set.leader.folds.push(set);
  }
  return { name: packed.name, sets };
}
