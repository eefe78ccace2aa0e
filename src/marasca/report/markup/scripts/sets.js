/**
 * @file The table of gene sets, which can be searched and sorted. A click on a row selects the set's genes.
 *
 * Python computed its numbers, and also its *folding*: a set whose discoveries rest on the same genes as those of an
 * earlier set, its *leader*, is hidden under that one.
 */

import { byId, element, onEdit, shareBar } from "./elements.js";
import { caseless } from "./matching.js";
import { counted, observedShare, shareAtLeast, significant, times, whole } from "./words.js";

/**
 * @typedef {object} GeneSet A row of `sets/<collection>.tsv` under its headings, and the links for folding.
 * @property {string} set Its name in the collection, which only the search uses.
 * @property {string} title What the reader is shown. This and the next two are from report/set_titles.py.
 * @property {string} accession Its code in a database, or "".
 * @property {string} description What the collection says beyond the title, or "".
 * @property {number} size How many genes the collection lists for it.
 * @property {number} tested How many the bound is for, which can include genes that a p-value table leaves out.
 * @property {number} matched How many of them the page holds.
 * @property {Int32Array} genes Those.
 * @property {GeneSet} [leader] The set that it is folded under.
 * @property {GeneSet[]} folds The sets that are folded under it.
 */

// A collection can have thousands of sets, so rows are made only as they are asked for.
const FIRST_ROWS = 10;
const FURTHER_ROWS = 50;

/** The table, with its controls. */
export class SetTable {
  /**
   * @param {{name: string, sets: GeneSet[]}[]} collections
   * @param {function(GeneSet): object} makeCells Makes the cells that hold a set's numbers, by their columns' names.
   * @param {?function(import("./picking.js").Selection)} select Null where the page cannot bound a selection.
   */
  constructor(collections, makeCells, select) {
    this.collections = collections;
    this.makeCells = makeCells;
    this.select = select;
    this.form = byId("set-filter");
    this.headings = [...byId("sets").querySelectorAll("th[data-key]")];
    this.sortColumn = "tdp";
    this.isDescending = true;
    this.chosenSet = null;

    // `refill` sets these four.
    this.isFolding = false;
    this.listedSets = [];
    this.foldedCount = 0;
    this.shownCount = 0;

    for (const heading of this.headings) this.connectHeading(heading);
    onEdit(this.form, () => this.refill());
    byId("more-sets").onclick = () => this.showMoreRows(FURTHER_ROWS);
    this.refill();
  }

  /** Take the highlight off the row that was clicked. */
  clearChoice() {
    this.chosenSet = null;
    byId("set-rows").querySelector(".chosen")?.classList.remove("chosen");
  }

  /** Make a click on a heading sort by its column, or reverse the order. Hide a column of p-values that has none. */
  connectHeading(heading) {
    const { key: column, first: firstOrder } = heading.dataset;
    const isEmptyIn = ({ sets }) => sets.every((set) => set[column] === null);
    heading.hidden = column.startsWith("p_") && this.collections.every(isEmptyIn);
    heading.querySelector("button").onclick = () => {
      this.isDescending = column === this.sortColumn ? !this.isDescending : firstOrder === "descending";
      this.sortColumn = column;
      this.refill();
    };
  }

  /** List the chosen collection's sets that hold every word of the search, and show the first rows. */
  refill() {
    const { collection, search, fold } = this.form.elements;
    const { sets } = this.collections[collection?.selectedIndex ?? 0];
    const words = caseless(search.value).split(/\s+/);
    const matching = sets.filter((set) => hasAllWords(set, words));

    this.isFolding = fold.checked && !search.value.trim(); // A search looks through all sets.
    this.listedSets = this.sorted(matching.filter((set) => !this.isFoldedAway(set)));
    this.foldedCount = matching.length - this.listedSets.length;
    this.shownCount = 0;

    const order = this.isDescending ? "descending" : "ascending";
    for (const heading of this.headings) {
      heading.setAttribute("aria-sort", heading.dataset.key === this.sortColumn ? order : "none");
    }
    byId("set-rows").replaceChildren();
    this.showMoreRows(FIRST_ROWS);
  }

  isFoldedAway(set) {
    return this.isFolding && Boolean(set.leader);
  }

  /** Give a sorted copy of some sets. Those without a value come last in either order, and ties keep their order. */
  sorted(sets) {
    const { sortColumn } = this;
    const sign = this.isDescending ? -1 : 1;
    return [...sets].sort((first, second) => {
      const a = sortKey(first[sortColumn]);
      const b = sortKey(second[sortColumn]);
      if (a === b) return 0;
      if (a === null) return 1;
      if (b === null) return -1;
      return a > b ? sign : -sign;
    });
  }

  /** Add up to `count` of the listed sets to the table, and say how many it shows. */
  showMoreRows(count) {
    const next = this.listedSets.slice(this.shownCount, this.shownCount + count);
    this.shownCount += next.length;
    byId("set-rows").append(...next.map((set) => this.makeRow(set)));

    let status = `Showing ${whole(this.shownCount)} of ${counted(this.listedSets.length, "set")}`;
    if (this.foldedCount) status += `; ${whole(this.foldedCount)} more ${this.foldedCount === 1 ? "is" : "are"} folded`;
    byId("set-count").textContent = `${status}.`;
    byId("more-sets").hidden = this.shownCount === this.listedSets.length;
  }

  /** Make a set's row, with a cell for each visible heading. */
  makeRow(set) {
    const name = this.select ? element("button", { type: "button", className: "link" }, set.title) : set.title;
    const description = element("small", {}, set.accession || set.description);
    const cellByColumn = {
      title: element("th", { className: "text", scope: "row" }, name, description, this.makeFoldNote(set)),
      ...this.makeCells(set),
    };
    const visibleHeadings = this.headings.filter((heading) => !heading.hidden);
    const cells = visibleHeadings.map((heading) => cellByColumn[heading.dataset.key]);
    const row = element("tr", { className: set === this.chosenSet ? "chosen" : "" }, ...cells);
    row.classList.toggle("folded", this.isFoldedAway(set));
    if (this.select) row.onclick = () => this.choose(set, row);
    return row;
  }

  /** Make the button that shows and hides the sets under this one. In the unfolded table, name its leader instead. */
  makeFoldNote({ folds, leader }) {
    if (!this.isFolding) return leader ? element("small", {}, `Folds under ${fullName(leader)}`) : "";
    if (!folds.length) return "";

    const label = `${counted(folds.length, "set")} on the same genes`;
    const button = element("button", { type: "button", className: "unfold", ariaExpanded: "false" }, label);
    let openRows = [];
    button.onclick = (event) => {
      event.stopPropagation(); // The row would take it for a choice of its set.
      if (openRows.length) {
        for (const row of openRows) row.remove();
        openRows = [];
      } else {
        openRows = this.sorted(folds).map((set) => this.makeRow(set));
        button.closest("tr").after(...openRows);
      }
      button.ariaExpanded = String(openRows.length > 0);
    };
    return button;
  }

  /** Select a set's genes, and highlight its row. */
  choose(set, row) {
    let source = fullName(set);
    if (set.tested > set.matched) source += `, without ${counted(set.size - set.matched, "gene")} not in the table`;
    this.select({ genes: set.genes, source }); // This clears the choice, so it comes first.
    this.chosenSet = set;
    row.classList.add("chosen");
  }
}

/** Tell whether a set's name, title and description hold all these caseless words. The text is kept for reuse. */
function hasAllWords(set, words) {
  set.searchText ??= caseless(`${set.set} ${set.title} ${set.description}`);
  return words.every((word) => set.searchText.includes(word));
}

/** Give what a cell is sorted by. Titles go by the alphabet, whatever their case. */
function sortKey(value) {
  return typeof value === "string" ? value.toLowerCase() : value;
}

/** Give a set's title, with its accession if it has one. */
function fullName({ title, accession }) {
  return accession ? `${title} (${accession})` : title;
}

/** Make a bar for a set's share of genes at FDR 5%, with a mark at that share among all genes. */
function fdrBar(set, overallShare) {
  const passing = element("span", { className: "passing" });
  passing.style.width = `${set.tested ? (100 * set.fdr_genes) / set.tested : 0}%`;
  const overall = element("span", { className: "overall" });
  overall.style.left = `${100 * overallShare}%`;
  return element("span", { className: "bar" }, passing, overall);
}

function cell(className, ...content) {
  return element("td", { className }, ...content);
}

/** Make the cell that says how many of a set's genes were tested. */
function testedCell(set) {
  const listedSize = element("small", {}, set.size > set.tested ? `of ${whole(set.size)}` : "");
  return cell("", whole(set.tested), listedSize);
}

/** Make the cell of a bound, which has the colour of its `kind` unless it is 0. */
function directedCell(discoveries, kind) {
  return cell(discoveries ? `directed ${kind}` : "quiet", whole(discoveries));
}

/** Make the cells of a set on a comparison's page, by the name of their column. */
export function comparisonCells(set) {
  const certified = set.up + set.down + set.opposite; // One that is null counts as 0.
  return {
    tested: testedCell(set),
    up: directedCell(set.up, "up"),
    down: directedCell(set.down, "down"),
    opposite: directedCell(set.opposite, "opposite"),
    tdp: cell("", shareBar(certified, 0, set.tested), shareAtLeast(certified, set.tested)),
  };
}

/** Make the cells of a set on a contrast's page, by the name of their column. `fdrShare` is that of all genes. */
export function contrastCells(set, fdrShare) {
  const passingShare = element("small", {}, observedShare(set.fdr_genes, set.tested));
  return {
    tested: testedCell(set),
    discoveries: cell("bound", whole(set.discoveries)),
    estimate: cell("", whole(set.estimate)),
    up: directedCell(set.up, "up"),
    down: directedCell(set.down, "down"),
    tdp: cell("", shareBar(set.discoveries, set.estimate, set.tested), shareAtLeast(set.discoveries, set.tested)),
    p_adjusted: cell("", significant(set.p_adjusted)),
    fdr_genes: cell("observed", fdrBar(set, fdrShare), whole(set.fdr_genes), passingShare),
    enrichment: cell("", times(set.enrichment)),
  };
}
