/**
 * @file Matching names to the tested genes: exactly, else ignoring case, else ignoring an Ensembl version.
 *
 * The rules are those of bounds/genesets/matching.py, for a single list.
 */

// An Ensembl ID, its version if any, and the mark of a copy on the Y chromosome if any.
export const ENSEMBL_ID = /^(ens[a-z]*\p{Nd}+)(?:\.\p{Nd}+(?:_\p{Nd}+)?)?(_par_y)?$/iu;

// Python's `casefold` keeps the Turkish dotless ı apart from i, though its capital is I.
const BEYOND_ASCII_BUT_DOTLESS_I = /[^\p{ASCII}ı]/gu;
const NO_GENE = -1;

/** Give the form in which names agree that differ only in case, as Python's `casefold` does: "Straße" is "strasse". */
export function caseless(name) {
  return name.toLowerCase().replace(BEYOND_ASCII_BUT_DOTLESS_I, (letter) => letter.toUpperCase().toLowerCase());
}

/** Give the caseless form of a name, without its version if it is an Ensembl ID. Other names keep their dots. */
function unversioned(name) {
  return caseless(name.replace(ENSEMBL_ID, "$1$2"));
}

function asWritten(name) {
  return name;
}

/** Finds tested genes by name. A *spelling* is one of the functions `asWritten`, `caseless` and `unversioned`. */
export class Matcher {
  /**
   * @param {string[]} names Those of the tested genes, by ascending p-value.
   * @param {string[]} lookalikes Genes that were dropped before testing, and must not be taken for a tested one.
   */
  constructor(names, lookalikes) {
    this.names = names;
    this.lookalikes = lookalikes;
    this.indexBySpelling = new Map();
    this.looseNames = null;
  }

  /**
   * Match a list of names, which may repeat.
   *
   * @returns {{genes: Int32Array, unknown: string[], inexact: string[], repeats: number}} The distinct genes in
   *   ascending order; the names that stand for no gene or for several; "mx1 as MX1" for each inexact match; and how
   *   many names stood for a gene that an earlier name had given.
   */
  match(names) {
    const genes = new Set();
    const unknown = new Set();
    const inexact = new Set();
    let repeats = 0;
    for (const name of names) {
      const gene = this.find(name);
      if (gene === NO_GENE) {
        unknown.add(name);
        continue;
      }
      if (genes.has(gene)) repeats++;
      genes.add(gene);
      if (this.names[gene] !== name) inexact.add(`${name} as ${this.names[gene]}`);
    }
    return { genes: Int32Array.from(genes).sort(), unknown: [...unknown], inexact: [...inexact], repeats };
  }

  /** Tell whether a tested gene has exactly this name. */
  isTested(name) {
    const gene = this.index(asWritten).get(name) ?? NO_GENE;
    return gene !== NO_GENE;
  }

  /** Tell whether any tested gene has this name, but for case and version. It may be more than one. */
  resemblesTested(name) {
    this.looseNames ??= new Set(this.names.map(unversioned));
    return this.looseNames.has(unversioned(name));
  }

  /** Find the gene that a name stands for, or `NO_GENE`. The strictest spelling that knows the name decides. */
  find(name) {
    for (const spelling of [asWritten, caseless, unversioned]) {
      const gene = this.index(spelling).get(spelling(name));
      if (gene !== undefined) return gene;
    }
    return NO_GENE;
  }

  /** Map each name, so spelt, to its gene. One that several genes or a dropped gene answer to maps to `NO_GENE`. */
  index(spelling) {
    if (!this.indexBySpelling.has(spelling)) {
      const geneByName = new Map();
      this.names.forEach((name, gene) => {
        const spelt = spelling(name);
        geneByName.set(spelt, geneByName.has(spelt) ? NO_GENE : gene);
      });
      for (const name of this.lookalikes) geneByName.set(spelling(name), NO_GENE);
      this.indexBySpelling.set(spelling, geneByName);
    }
    return this.indexBySpelling.get(spelling);
  }
}
