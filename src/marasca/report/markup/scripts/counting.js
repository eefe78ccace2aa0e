/**
 * @file Selecting genes, and counting the bound on a selection's true discoveries, as `Bounds.discoveries` does.
 *
 * A gene is its place by ascending p-value. Selected `genes` are an Int32Array of distinct genes, ascending.
 *
 * A bound has two possible sources, and is the larger of what they give. The *curve* is the sequence of critical
 * values, one for each rank. The *focus sets* are gene sets that were named before the test. A *cell* is one such set
 * with one p-value threshold, and its *allowance* is the most null genes of the set that can pass the threshold.
 */

/**
 * @typedef {object} Evidence All that a bound needs to know of the p-values. They need not ascend with the genes.
 * @property {Int32Array[]} categories At α and at ½. By gene: the first rank whose critical value it passes.
 * @property {?Int32Array} grades By gene: how many of the focus thresholds it passes.
 */

/**
 * @typedef {object} Focus
 * @property {number[]} thresholds Descending, so that a gene of grade g passes the first g.
 * @property {{label: ?string, members: Int32Array}[]} sets The set of all genes has no label.
 * @property {Cells[]} cells At α and at ½.
 */

/**
 * @typedef {object} Cells Arrays with one entry for each cell. The cells of one set stand together.
 * @property {Int32Array} sets Places in `Focus.sets`.
 * @property {Int32Array} grades The least grade that passes the cell's threshold.
 * @property {Int32Array} allowances
 * @property {number} topGrade The highest of `grades`.
 */

/**
 * @typedef {object} Bound A number of discoveries, with the reason for it unless it is 0.
 * @property {number} discoveries `passing` − `allowance`.
 * @property {number} [passing] How many selected genes pass the deciding critical value or cell.
 * @property {number} [allowance] How many of those can be null.
 * @property {number} [rank] That of the critical value, if the curve decides.
 * @property {object} [set] The cell's set, if a focus set decides.
 * @property {number} [grade] The cell's grade, likewise.
 */

// Places in `Evidence.categories` and `Focus.cells`. The bound at ½ is the estimate.
export const AT_ALPHA = 0;
export const AT_HALF = 1;

export const LARGEST_INT32 = 2 ** 31 - 1;

/**
 * Bound the true discoveries among some genes.
 *
 * @param {Int32Array} genes
 * @param {Evidence} evidence
 * @param {?Focus} focus
 * @param {number} alphaPlace `AT_ALPHA` or `AT_HALF`.
 * @param {?Int32Array} [ceilings] The most that each focus set can give, so that hopeless sets need not be counted.
 *   They are lowered in place to what the sets do give, and so serve again for fewer genes or larger p-values.
 * @returns {Bound}
 */
export function bound(genes, evidence, focus, alphaPlace, ceilings) {
  const byCurve = curveBound(genes, evidence.categories[alphaPlace]);
  if (!focus) return byCurve;
  const bySets = focusBound(genes, {
    grades: evidence.grades,
    sets: focus.sets,
    cells: focus.cells[alphaPlace],
    toBeat: byCurve.discoveries,
    ceilings,
  });
  return bySets.discoveries > byCurve.discoveries ? bySets : byCurve;
}

/** Make `ceilings` for `bound` that rule out no focus set yet. Give null if there is no focus. */
export function openCeilings(focus) {
  if (!focus) return null;
  return new Int32Array(focus.sets.length).fill(LARGEST_INT32);
}

/**
 * Find the rank u at which #{genes with category ≤ u} − (u − 1) is largest.
 *
 * @returns {Bound}
 */
function curveBound(genes, categories) {
  const countByCategory = new Int32Array(genes.length + 1);
  for (let i = 0; i < genes.length; i++) {
    const category = categories[genes[i]];
    if (category <= genes.length) countByCategory[category]++;
  }

  let discoveries = 0;
  let bestRank = 0;
  let passing = 0;
  for (let rank = 1; rank <= genes.length; rank++) {
    passing += countByCategory[rank];
    if (passing - rank + 1 > discoveries) {
      discoveries = passing - rank + 1;
      bestRank = rank;
    }
  }
  if (!discoveries) return { discoveries };
  const allowance = bestRank - 1;
  return { discoveries, rank: bestRank, passing: discoveries + allowance, allowance };
}

/**
 * Find the cell in which #{selected genes of its set that pass its threshold} − its allowance is largest.
 *
 * Of equal cells, the one with the fewest passing genes is named. A set whose ceiling is no more than `toBeat` is
 * passed over, so the answer matters only if it exceeds that.
 *
 * @returns {Bound}
 */
function focusBound(genes, { grades, sets, cells, toBeat, ceilings }) {
  const selectedGrades = new Uint8Array(grades.length); // 0 for a gene that is not selected.
  for (let i = 0; i < genes.length; i++) selectedGrades[genes[i]] = grades[genes[i]];

  const passingByGrade = new Int32Array(cells.topGrade + 1);
  let countedPlace = -1; // The set for which `passingByGrade` holds.
  let best = { discoveries: 0 };
  for (let cell = 0; cell < cells.sets.length; cell++) {
    const place = cells.sets[cell];
    if (place !== countedPlace) {
      if (ceilings) {
        if (ceilings[place] <= toBeat || ceilings[place] < best.discoveries) continue;
        ceilings[place] = 0; // The set's cells raise it again, to the best of them.
      }
      countPassing(sets[place].members, selectedGrades, passingByGrade);
      countedPlace = place;
    }
    const grade = cells.grades[cell];
    const allowance = cells.allowances[cell];
    const passing = passingByGrade[grade];
    const discoveries = passing - allowance;
    if (ceilings && discoveries > ceilings[place]) ceilings[place] = discoveries;
    if (discoveries > best.discoveries || (discoveries === best.discoveries && passing < best.passing)) {
      best = { discoveries, set: sets[place], grade, passing, allowance };
    }
  }
  return best;
}

/** Fill `passingByGrade`, from grade 1 up, with the number of `members` that have at least that grade. */
function countPassing(members, grades, passingByGrade) {
  const topGrade = passingByGrade.length - 1;
  passingByGrade.fill(0);
  for (let i = 0; i < members.length; i++) passingByGrade[Math.min(grades[members[i]], topGrade)]++;
  for (let grade = topGrade - 1; grade > 0; grade--) passingByGrade[grade] += passingByGrade[grade + 1];
}

/** Select the `size` genes with the smallest p-values. */
export function topGenes(size) {
  return genesWhere(size, () => true);
}

/**
 * Give the length of the longest top list whose share of false discoveries is certified to be at most `fdp`.
 *
 * @param {Int32Array} band The bound of each top list, from that of one gene up.
 */
export function longestTopList(band, fdp) {
  for (let size = band.length; size > 0; size--) {
    if ((size - band[size - 1]) / size <= fdp) return size;
  }
  return 0;
}

/**
 * Adjust ascending p-values for the false discovery rate, with the arithmetic of bounds/fdr.py and so its last digit.
 *
 * @param {number} absent How many further genes were tested, which are taken to have p = 1.
 */
export function benjaminiHochberg(p, absent) {
  const tested = p.length + absent;
  const fdr = new Float64Array(p.length);
  let least = 1;
  for (let rank = p.length; rank > 0; rank--) {
    least = Math.min(least, p[rank - 1] * (tested / rank));
    fdr[rank - 1] = least;
  }
  return fdr;
}

/**
 * @typedef {object} Thresholds Conditions on what was observed. A gene on a threshold passes it.
 * @property {number} largestFdr
 * @property {number} largestP
 * @property {number} smallestEffect In absolute value. 0 is no condition.
 * @property {number} sign That of the effect: 1, −1, or 0 for either.
 */

/**
 * Select the genes that meet all conditions. A missing effect is NaN, and meets no condition on the effect.
 *
 * @param {Thresholds} thresholds
 */
export function genesPassing({ p, fdr, effect }, { largestFdr, largestP, smallestEffect, sign }) {
  return genesWhere(p.length, (gene) => {
    const isLargeEnough = !smallestEffect || Math.abs(effect[gene]) >= smallestEffect;
    const hasTheSign = !sign || sign * effect[gene] > 0;
    return fdr[gene] <= largestFdr && p[gene] <= largestP && isLargeEnough && hasTheSign;
  });
}

/**
 * Select the genes whose points lie inside a polygon.
 *
 * @param {{x: Float64Array, y: Float64Array}} points By gene.
 * @param {{x: number[], y: number[]}} outline The polygon's corners.
 */
export function genesInside({ x, y }, outline) {
  const left = Math.min(...outline.x);
  const right = Math.max(...outline.x);
  const bottom = Math.min(...outline.y);
  const top = Math.max(...outline.y);
  return genesWhere(x.length, (gene) => {
    const isInBoundingBox = x[gene] >= left && x[gene] <= right && y[gene] >= bottom && y[gene] <= top;
    return isInBoundingBox && isInside(x[gene], y[gene], outline);
  });
}

/** Tell whether a point is inside a polygon: whether a ray from it to the right crosses an odd number of edges. */
function isInside(x, y, outline) {
  let inside = false;
  for (let corner = 0; corner < outline.x.length; corner++) {
    const previous = corner === 0 ? outline.x.length - 1 : corner - 1;
    const startsAbove = outline.y[corner] > y;
    const endsAbove = outline.y[previous] > y;
    if (startsAbove === endsAbove) continue;
    const shareOfEdge = (y - outline.y[corner]) / (outline.y[previous] - outline.y[corner]);
    const crossing = outline.x[corner] + shareOfEdge * (outline.x[previous] - outline.x[corner]);
    if (x < crossing) inside = !inside;
  }
  return inside;
}

/** Select those of the first `count` genes for which `isWanted` is true. */
function genesWhere(count, isWanted) {
  const genes = new Int32Array(count);
  let size = 0;
  for (let gene = 0; gene < count; gene++) {
    if (isWanted(gene)) genes[size++] = gene;
  }
  return genes.subarray(0, size);
}
