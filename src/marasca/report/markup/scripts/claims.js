// Counting the genes that truly go one way by more than a size, as bounds/effects.py does. Near-ties do not count.

const NEAR_TIE = 1e-9;
const SIGNS = { up: 1, down: -1 };

// Room for the evidence of one claim at a time, which `ClaimCounter` fills in for the genes that it counts.
function scratchEvidence({ claims, evidence }) {
  return { categories: [new Int32Array(claims.signs.length)], grades: evidence.grades?.slice() };
}

// The first rank whose limit `p` is below, or a rank that no selection reaches.
function categoryOf(p, limits) {
  let [low, high] = [0, limits.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (p < limits[middle]) high = middle;
    else low = middle + 1;
  }
  return low < limits.length ? low + 1 : 2 ** 31 - 1;
}

// One selection's bounds in one direction, for sizes in ascending order: what has ceased to count is not looked at again.
class ClaimCounter {
  // `ceilings` are those of the selection's plain bound.
  constructor(data, genes, direction, ceilings) {
    const { signs } = data.claims;
    Object.assign(this, { data, sign: SIGNS[direction], ceilings: ceilings?.slice() });
    this.genes = genes.slice(0, signs.length); // They ascend, so no later one has a sign.
    this.keep((gene) => gene < signs.length && signs[gene] === this.sign);
  }

  keep(test) {
    const { genes } = this;
    let kept = 0;
    for (let i = 0; i < genes.length; i++) if (test(genes[i])) genes[kept++] = genes[i];
    this.genes = genes.subarray(0, kept);
  }

  // Never below Python's. NaN, where there is none, passes no limit.
  pValue(gene, size) {
    const { side, precisions, df } = this.data.claims;
    const excess = this.sign * this.data.effect[gene] - size;
    const t = precisions[gene] * (excess > NEAR_TIE * size ? excess : Math.min(excess, 0));
    return t > 0 || (side && t <= 0) ? (side ? 1 : 2) * studentTail(t, df[gene]) * (1 + TAIL_ERROR) : NaN;
  }

  at(size) {
    const { claims, evidence, focus } = this.data;
    const scratch = (claims.scratch ??= scratchEvidence(this.data));
    const [[categories], grades] = [scratch.categories, scratch.grades];
    for (const gene of this.genes) {
      const p = size ? this.pValue(gene, size) : 0;
      categories[gene] = Math.max(claims.categories[gene], size ? categoryOf(p, claims.limits) : 0);
      if (!focus) continue;
      let grade = evidence.grades[gene];
      while (grade && !(p < focus.thresholds[grade - 1] * (1 - NEAR_TIE))) grade--;
      grades[gene] = grade;
    }
    const { found } = bound(this.genes, scratch, focus, 0, this.ceilings);
    const count = this.genes.length;
    this.keep((gene) => categories[gene] <= count || (focus && grades[gene] > 0));
    return found;
  }
}
