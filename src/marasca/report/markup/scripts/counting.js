// Selections and their bounds. A gene is its place by ascending p-value, and a selection is distinct genes, ascending.

// A selection's bound at α (`level` 0) or at ½ (1), and its origin: `passing` genes, of which `allowance` can be null.
// `evidence` is all that depends on the p-values: each gene's `categories` and `grades`, in any order.
function bound(genes, evidence, focus, level) {
  const byCurve = curveBound(genes, evidence.categories[level]);
  const bySets = focus && focusBound(genes, evidence.grades, focus.sets, focus.cells[level]);
  return bySets && bySets.found > byCurve.found ? bySets : byCurve;
}

// The maximum over u of #{i in R: category_i ≤ u} − u + 1.
function curveBound(genes, categories) {
  const tally = new Int32Array(genes.length + 1);
  for (let i = 0; i < genes.length; i++) if (categories[genes[i]] <= genes.length) tally[categories[genes[i]]]++;
  let [found, rank] = [0, 0];
  for (let u = 1, passing = 0; u <= genes.length; u++) {
    passing += tally[u];
    if (passing - u + 1 > found) {
      found = passing - u + 1;
      rank = u;
    }
  }
  return found ? { found, rank, passing: found + rank - 1, allowance: rank - 1 } : { found };
}

// The maximum over the cells of #{i in R ∩ S: p_i < t} − ζ(S, t). Of equal cells, the one with the fewest genes is named.
function focusBound(genes, grades, sets, cells) {
  const chosen = new Uint8Array(grades.length);
  for (let i = 0; i < genes.length; i++) chosen[genes[i]] = grades[genes[i]];
  const tally = new Int32Array(cells.grades.reduce((most, grade) => Math.max(most, grade), 0) + 1);
  const top = tally.length - 1;
  let best = { found: 0 };
  for (let cell = 0; cell < cells.sets.length; cell++) {
    const set = sets[cells.sets[cell]];
    if (cells.sets[cell] !== cells.sets[cell - 1]) {
      const { members } = set;
      tally.fill(0);
      for (let i = 0; i < members.length; i++) tally[Math.min(chosen[members[i]], top)]++;
      for (let grade = top - 1; grade > 0; grade--) tally[grade] += tally[grade + 1];
    }
    const grade = cells.grades[cell];
    const found = tally[grade] - cells.allowances[cell];
    if (found > best.found || (found === best.found && tally[grade] < best.passing)) {
      best = { found, set, grade, passing: tally[grade], allowance: cells.allowances[cell] };
    }
  }
  return best;
}

function genesWhere(count, test) {
  const genes = new Int32Array(count);
  let found = 0;
  for (let gene = 0; gene < count; gene++) if (test(gene)) genes[found++] = gene;
  return genes.subarray(0, found);
}

const topGenes = (size) => genesWhere(size, () => true);

function longestTopList(band, fdp) {
  let size = band.length;
  while (size > 0 && !((size - band[size - 1]) / size <= fdp)) size--;
  return size;
}

// A missing effect is NaN, and passes no condition on the effect. `sign` is 1 or −1 for one direction, and 0 for both.
function genesPassing({ p, effect }, most, least, sign) {
  return genesWhere(
    p.length,
    (gene) => p[gene] <= most && (!least || Math.abs(effect[gene]) >= least) && (!sign || sign * effect[gene] > 0),
  );
}

// By the even-odd rule. `outline` holds the corners' x and y.
function genesInside({ x, y }, outline) {
  const [left, right] = [Math.min(...outline.x), Math.max(...outline.x)];
  const [bottom, top] = [Math.min(...outline.y), Math.max(...outline.y)];
  return genesWhere(x.length, (gene) => {
    if (!(x[gene] >= left && x[gene] <= right && y[gene] >= bottom && y[gene] <= top)) return false;
    let inside = false;
    for (let i = 0, j = outline.x.length - 1; i < outline.x.length; j = i++) {
      if (outline.y[i] > y[gene] === outline.y[j] > y[gene]) continue;
      const along = (y[gene] - outline.y[i]) / (outline.y[j] - outline.y[i]);
      if (x[gene] < outline.x[i] + along * (outline.x[j] - outline.x[i])) inside = !inside;
    }
    return inside;
  });
}
