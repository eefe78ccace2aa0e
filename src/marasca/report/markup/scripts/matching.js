// From pasted text to genes, by the rules of bounds/matching.py: exactly, else ignoring case, else an Ensembl version.

const ENSEMBL = /^(ens[a-z]*\d+)(?:\.\d+(?:_\d+)?)?(_par_y)?$/;
const NO_GENE = -1;

const folded = (name) => name.toUpperCase().toLowerCase();
const unversioned = (name) => folded(name).replace(ENSEMBL, "$1$2");

// A list as R or Python writes it: a bracket and then a quote, one pair of brackets around it all, or R's printed vector.
// Brackets alone do not tell, since the fly has genes such as c(3)G and Su(H).
const CODE = /[([{]\s*["']|^\s*(?:[\w.]+\s*(?:<-|=)\s*)?(?:c\(|[[({])[^()[\]]*[\])}]\s*$|^\s*\[\d+\]\s+"/;
const CODE_SYNTAX = String.raw`#.*|^ *\[\d+\](?= +")|\b(?:dtype|name)=(?:'[^']*'|"[^"]*"|\w+)|[\w.]+\s*(?:<-|=)|[\w.]+\(`;
const CODE_PARTS = new RegExp(String.raw`"([^"\n]*)"|'([^'\n]*)'|${CODE_SYNTAX}|([^\s,;"'()[\]{}]+)`, "gm");

const namesInCode = (text) => Array.from(text.matchAll(CODE_PARTS), ([, a, b, c]) => (a ?? b ?? c ?? "").trim()).filter(Boolean);

class Matcher {
  // `lookalikes` were dropped before testing, and must not be taken for a tested gene.
  constructor(names, lookalikes) {
    this.names = names;
    this.lookalikes = lookalikes;
    this.indices = new Map();
  }

  // A form that several genes answer to stands for none.
  owners(form) {
    if (!this.indices.has(form)) {
      const owners = new Map();
      this.names.forEach((name, gene) => {
        const key = form(name);
        owners.set(key, owners.has(key) ? NO_GENE : gene);
      });
      for (const name of this.lookalikes) owners.set(form(name), NO_GENE);
      this.indices.set(form, owners);
    }
    return this.indices.get(form);
  }

  find(name) {
    for (const form of [String, folded, unversioned]) {
      const gene = this.owners(form).get(form(name));
      if (gene !== undefined) return gene;
    }
    return NO_GENE;
  }

  // Of a table with a column headed "gene", such as a download, only that column is read.
  split(text) {
    let lines = text.split(/[\r\n]+/).filter((line) => line.trim());
    const column = (lines[0] ?? "").split("\t").findIndex((heading) => /^"?genes?"?$/i.test(heading.trim()));
    if (column >= 0) lines = lines.slice(1).map((line) => line.split("\t")[column] ?? "");
    const bare = (word) => word.trim().replace(/^"+|"+$/g, "").replace(/^'(.+)'$/, "$1").replace(/^'(?=[-=+@])/, "");
    const isName = (line) => this.owners(String).has(bare(line));
    if (column < 0 && CODE.test(text) && !lines.every(isName)) return namesInCode(text);
    return lines.flatMap((line) => (isName(line) ? [line] : line.split(/[\s,;]+/))).map(bare).filter(Boolean);
  }

  match(text) {
    const words = this.split(text);
    const [genes, unknown, inexact] = [new Set(), [], []];
    for (const name of new Set(words)) {
      const gene = this.find(name);
      if (gene === NO_GENE) unknown.push(name);
      else genes.add(gene);
      if (gene !== NO_GENE && this.names[gene] !== name) inexact.push(`${name} as ${this.names[gene]}`);
    }
    const missed = new Set(unknown);
    const repeats = words.filter((name) => !missed.has(name)).length - genes.size;
    return { genes: Int32Array.from(genes).sort(), unknown, inexact, repeats };
  }
}
