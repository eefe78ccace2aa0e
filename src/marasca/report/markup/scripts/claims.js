/**
 * @file Bounding how many selected genes truly go one way by more than a size, as `Bounds.directed` does, and how
 * many change by less than it, as `Bounds.unchanged` does.
 *
 * Such a statement about a gene is a *claim*. Its p-value is that of a t test against the size, as in
 * bounds/claims.py, and a selection's claims are counted like any other p-values (see counting.js for its terms).
 * The t tail is computed in the page, and rounded up by its possible error, so that a bound is never above Python's.
 */

import { AT_ALPHA, LARGEST_INT32, bound } from "./counting.js";
import { TAIL_ERROR, studentTail } from "./student.js";

/**
 * @typedef {object} Claims Arrays are by gene, but end with the last gene that can count toward any claim.
 * @property {string[]} directions Those that the test serves: "up", "down" or both.
 * @property {number} side 1 or −1 for a one-sided test, and otherwise 0.
 * @property {Int32Array} signs The direction toward which each gene counts: 1, −1, or 0 for neither.
 * @property {Int32Array} categories At size 0.
 * @property {boolean} sized Whether the test serves sizes above 0. Only then are there the next three.
 * @property {?Float64Array} limits By rank: what a p-value must be strictly below.
 * @property {?Float64Array} precisions One over each effect's standard error.
 * @property {?Float64Array} df The degrees of freedom of each t statistic.
 * @property {?Unchanged} unchanged Null unless the test is two-sided and serves sizes.
 * @property {number} minEffect The size that the study's configuration asks for.
 * @property {import("./words.js").DirectionWords} words
 * @property {string} caveat The confidence of these bounds and what it assumes, for a saved plot.
 * @property {boolean} asFold Whether the effects are known to be log2 fold changes of expression.
 * @property {string} units Those of a size that is not said as a fold change.
 * @property {string} suffix Words that follow a size.
 * @property {import("./counting.js").Evidence} [scratch] Room that all counters share, made on first use.
 */

/**
 * @typedef {object} Unchanged What the claim needs that a gene hardly changes. Arrays are by gene, and have all genes.
 * @property {Float64Array} errors The standard errors, raised to their median.
 * @property {Float64Array} df
 * @property {Float64Array} limits By rank: what a p-value must be strictly below.
 * @property {?import("./counting.js").Focus} focus With all of each set's genes, and cells at α alone.
 */

const SIGN_OF_DIRECTION = { up: 1, down: -1 };
// Values that are this close, relatively, are taken to tie, and a tie does not count. As in bounds/ties.py.
const NEAR_TIE = 1e-9;

/**
 * Counts one selection's bounds in one direction, for sizes in ascending order.
 *
 * A larger size only raises p-values, so a gene that has ceased to count is dropped from `genes` for good.
 */
export class ClaimCounter {
  /**
   * @param {import("./unpack.js").PageData} data
   * @param {Int32Array} genes The selection.
   * @param {string} direction "up" or "down".
   * @param {?Int32Array} ceilings The most that each focus set gives for the selection without direction.
   */
  constructor(data, genes, direction, ceilings) {
    const { signs } = data.claims;
    this.data = data;
    this.sign = SIGN_OF_DIRECTION[direction];
    this.ceilings = ceilings?.slice();
    this.genes = genes.slice(0, signs.length); // They ascend, so no later one has a sign.
    this.keepOnly((gene) => gene < signs.length && signs[gene] === this.sign);
  }

  /** Bound the number of genes whose true effect exceeds `size`, which must be no less than in the call before. */
  discoveriesAt(size) {
    const { focus } = this.data;
    const evidence = this.evidenceAt(size);
    const { discoveries } = bound(this.genes, evidence, focus, AT_ALPHA, this.ceilings);

    const categories = evidence.categories[AT_ALPHA];
    const lastRank = this.genes.length;
    this.keepOnly((gene) => categories[gene] <= lastRank || (focus && evidence.grades[gene] > 0));
    return discoveries;
  }

  /** Give the categories and grades of the claims at this size. They hold for `genes` alone, until the next call. */
  evidenceAt(size) {
    const { claims, evidence, focus } = this.data;
    claims.scratch ??= { categories: [new Int32Array(claims.signs.length)], grades: evidence.grades?.slice() };
    const categories = claims.scratch.categories[AT_ALPHA];
    const { grades } = claims.scratch;
    for (const gene of this.genes) {
      // A claim is never stronger than at size 0, so a p-value of 0 leaves the gene as it is there.
      const p = size ? this.pValue(gene, size) : 0;
      const category = size ? categoryOf(p, claims.limits) : 0;
      categories[gene] = Math.max(claims.categories[gene], category);
      if (focus) grades[gene] = gradeOf(p, focus.thresholds, evidence.grades[gene]);
    }
    return claims.scratch;
  }

  /** Give the p-value of the claim that a gene's true effect exceeds `size`. Where there is none, give NaN. */
  pValue(gene, size) {
    const { side, precisions, df } = this.data.claims;
    let excess = this.sign * this.data.effect[gene] - size;
    if (excess <= NEAR_TIE * size) excess = Math.min(excess, 0); // With no variance, rounding would decide the claim.
    const t = precisions[gene] * excess;
    if (Number.isNaN(t)) return NaN;
    if (!side && t <= 0) return NaN; // Twice the tail would be 1 or more.
    const tails = side ? 1 : 2;
    return tails * studentTail(t, df[gene]) * (1 + TAIL_ERROR);
  }

  /** Drop the other genes, in place. */
  keepOnly(isWanted) {
    const { genes } = this;
    let kept = 0;
    for (let i = 0; i < genes.length; i++) {
      if (isWanted(genes[i])) genes[kept++] = genes[i];
    }
    this.genes = genes.subarray(0, kept);
  }
}

/**
 * Bound the number of selected genes whose true effect lies within ± `size`.
 *
 * @param {import("./unpack.js").PageData} data
 * @param {Int32Array} genes
 */
export function unchangedDiscoveries({ claims, effect }, genes, size) {
  const { errors, df, limits, focus } = claims.unchanged;
  const categories = new Int32Array(effect.length);
  const grades = new Int32Array(effect.length);
  for (const gene of genes) {
    const margin = size - Math.abs(effect[gene]);
    const t = margin > NEAR_TIE * size ? margin / errors[gene] : NaN; // A near-tie with the size does not count.
    const p = Number.isNaN(t) ? NaN : 2 * studentTail(t, df[gene]) * (1 + TAIL_ERROR);
    categories[gene] = categoryOf(p, limits);
    if (focus) grades[gene] = gradeOf(p, focus.thresholds, focus.thresholds.length);
  }
  return bound(genes, { categories: [categories], grades }, focus, AT_ALPHA).discoveries;
}

/** Find the first rank whose limit `p` is below. If there is none, as for NaN, give a rank beyond any selection. */
function categoryOf(p, limits) {
  let low = 0;
  let high = limits.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (p < limits[middle]) high = middle;
    else low = middle + 1;
  }
  return low < limits.length ? low + 1 : LARGEST_INT32;
}

/** Count the descending `thresholds` that `p` is below, up to `highestGrade`. NaN is below none. */
function gradeOf(p, thresholds, highestGrade) {
  for (let grade = highestGrade; grade > 0; grade--) {
    if (p < thresholds[grade - 1] * (1 - NEAR_TIE)) return grade;
  }
  return 0;
}
