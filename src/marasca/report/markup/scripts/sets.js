// The table of gene sets. Its numbers and its folding were computed in Python; a click selects a set's genes.

const ROWS_AT_A_TIME = 10;

const fullName = (set) => [set.set, set.description].filter(Boolean).join(" · ");

class SetTable {
  // `select` is null where the page cannot bound a selection.
  constructor(collections, select) {
    Object.assign(this, { collections, select, key: "tdp", descending: true, chosen: null });
    this.form = byId("set-filter");
    this.headings = [...byId("sets").querySelectorAll("th[data-key]")];
    for (const heading of this.headings) {
      const { key, first } = heading.dataset;
      heading.hidden = key.startsWith("p_") && collections.every(({ sets }) => sets.every((set) => set[key] === null));
      heading.querySelector("button").onclick = () => {
        this.descending = key === this.key ? !this.descending : first === "descending";
        this.key = key;
        this.filter();
      };
    }
    onEdit(this.form, () => this.filter());
    byId("more-sets").onclick = () => this.extend(5 * ROWS_AT_A_TIME);
    this.filter();
  }

  filter() {
    const { collection, search, fold } = this.form.elements;
    const words = folded(search.value).split(/\s+/);
    const fits = (set) => {
      set.text ??= folded(`${set.set} ${set.description ?? ""}`);
      return words.every((word) => set.text.includes(word));
    };
    this.order = ({ [this.key]: a }, { [this.key]: b }) =>
      (a === null) - (b === null) || (this.descending ? -1 : 1) * ((a > b) - (a < b));
    this.folding = fold.checked && !search.value.trim();
    const matching = this.collections[collection?.selectedIndex ?? 0].sets.filter(fits);
    this.found = matching.filter((set) => !(this.folding && set.leader)).sort(this.order);
    this.tucked = matching.length - this.found.length;
    this.shown = 0;
    for (const heading of this.headings) {
      const direction = this.descending ? "descending" : "ascending";
      heading.setAttribute("aria-sort", heading.dataset.key === this.key ? direction : "none");
    }
    byId("set-rows").replaceChildren();
    this.extend(ROWS_AT_A_TIME);
  }

  extend(count) {
    const next = this.found.slice(this.shown, this.shown + count);
    this.shown += next.length;
    byId("set-rows").append(...next.map((set) => this.row(set)));
    const tucked = this.tucked ? `; ${whole(this.tucked)} more ${this.tucked === 1 ? "is" : "are"} folded` : "";
    byId("set-count").textContent = `Showing ${whole(this.shown)} of ${counted(this.found.length, "set")}${tucked}.`;
    byId("more-sets").hidden = this.shown === this.found.length;
  }

  // The button that shows and hides the sets under one, or else the name of the set that one is under.
  foldNote({ folds, leader }) {
    if (!this.folding) return leader ? element("small", {}, `Folds under ${fullName(leader)}`) : "";
    if (!folds.length) return "";
    const words = `${counted(folds.length, "set")} on the same genes`;
    const button = element("button", { type: "button", className: "unfold", ariaExpanded: "false" }, words);
    let rows = [];
    button.onclick = (event) => {
      event.stopPropagation();
      for (const row of rows) row.remove();
      rows = rows.length ? [] : [...folds].sort(this.order).map((set) => this.row(set));
      button.closest("tr").after(...rows);
      button.ariaExpanded = String(rows.length > 0);
    };
    return button;
  }

  row(set) {
    const name = this.select ? element("button", { type: "button", className: "link" }, set.set) : set.set;
    const about = element("small", {}, set.description ?? "");
    const cell = (className, ...content) => element("td", { className }, ...content);
    const cells = {
      set: element("th", { className: "text", scope: "row" }, name, about, this.foldNote(set)),
      tested: cell("", whole(set.tested), element("small", {}, set.size > set.tested ? `of ${whole(set.size)}` : "")),
      discoveries: cell("bound", whole(set.discoveries)),
      estimate: cell("", whole(set.estimate)),
      tdp: cell("", shareBar(set.discoveries, set.estimate, set.tested), shareAtLeast(set.discoveries, set.tested)),
      p_adjusted: cell("", significant(set.p_adjusted)),
      p_competitive: cell("", significant(set.p_competitive)),
    };
    const shown = this.headings.filter((heading) => !heading.hidden).map((heading) => cells[heading.dataset.key]);
    const row = element("tr", { className: set === this.chosen ? "chosen" : "" }, ...shown);
    row.classList.toggle("folded", Boolean(this.folding && set.leader));
    if (this.select) row.onclick = () => this.choose(set, row);
    return row;
  }

  choose(set, row) {
    const unlisted = set.tested > set.matched ? `, without ${counted(set.size - set.matched, "gene")} not in the table` : "";
    this.select({ genes: set.genes, source: fullName(set) + unlisted });
    this.chosen = set;
    row.classList.add("chosen");
  }

  release() {
    this.chosen = null;
    byId("set-rows").querySelector(".chosen")?.classList.remove("chosen");
  }
}
