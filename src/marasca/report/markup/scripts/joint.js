/**
 * @file Bounding the genes for which a claim holds in each of two contrasts, as `marasca.jointly` does.
 *
 * A gene's *category* for a claim is the first rank whose critical value its p-value passes. The bound of some genes is
 *
 *     the largest, over u and v, of #{genes with first category ≤ u and second category ≤ v} − (u − 1) − (v − 1),
 *
 * and at least 0. Python finds it by a matching, which also serves more contrasts. For two, it is enough to raise u
 * step by step, and to keep the best v in a tree.
 */

/**
 * Bound the true discoveries among some genes.
 *
 * @param {Int32Array} genes
 * @param {Int32Array} first By gene, its category in the first contrast.
 * @param {Int32Array} second Likewise in the second.
 */
export function jointBound(genes, first, second) {
  // A gene raises the maximum only if the false claims that its categories allow are fewer than the genes.
  const hopeful = genes.filter((gene) => first[gene] - 1 + (second[gene] - 1) < genes.length);
  const lastRank = hopeful.length;

  // The genes of each first category, as linked lists that end in −1.
  const heads = new Int32Array(lastRank + 1).fill(-1);
  const links = new Int32Array(hopeful.length);
  hopeful.forEach((gene, place) => {
    if (first[gene] > lastRank || second[gene] > lastRank) return;
    links[place] = heads[first[gene]];
    heads[first[gene]] = place;
  });

  const secondBound = new RunningBound(lastRank);
  let discoveries = 0;
  for (let u = 1; u <= lastRank; u++) {
    for (let place = heads[u]; place >= 0; place = links[place]) secondBound.add(second[hopeful[place]]);
    discoveries = Math.max(discoveries, secondBound.value - (u - 1));
  }
  return discoveries;
}

/**
 * The largest, over v, of #{genes with category ≤ v} − (v − 1), while genes are added.
 *
 * That is 1 more than the largest running sum of (the number of genes in a category, less 1). A binary tree over the
 * categories has, for the range under each node, the whole sum and the largest running sum. Node 1 is the root, and
 * node n has the children 2n and 2n + 1.
 */
class RunningBound {
  constructor(lastRank) {
    this.firstLeaf = 2 ** Math.ceil(Math.log2(Math.max(lastRank, 1)));
    this.sums = new Int32Array(2 * this.firstLeaf).fill(-1);
    this.peaks = new Int32Array(2 * this.firstLeaf).fill(-1);
    for (let node = this.firstLeaf - 1; node >= 1; node--) this.update(node);
  }

  get value() {
    return this.peaks[1] + 1;
  }

  /** Add a gene of this category, from 1 to `lastRank`. */
  add(category) {
    const leaf = this.firstLeaf + category - 1;
    this.sums[leaf]++;
    this.peaks[leaf]++;
    for (let node = leaf >> 1; node >= 1; node >>= 1) this.update(node);
  }

  /** Compute a node from its children. */
  update(node) {
    const { sums, peaks } = this;
    const left = 2 * node;
    const right = left + 1;
    sums[node] = sums[left] + sums[right];
    peaks[node] = Math.max(peaks[left], sums[left] + peaks[right]);
  }
}
