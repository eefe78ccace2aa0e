// Selecting by thresholds, by a pasted list and by the tolerated false discovery proportion.

const LISTED_NAMES = 200;

function onEdit(form, handle) {
  form.oninput = handle;
  form.onsubmit = (event) => {
    event.preventDefault();
    handle();
  };
}

function connectThresholds(data, select) {
  const form = byId("thresholds");
  onEdit(form, () => {
    const { p, effect, direction } = form.elements;
    if (!form.checkValidity()) {
      select({ genes: topGenes(0), source: "A p-value runs from 0 to 1, and an observed |effect| from 0 up" });
      return;
    }
    const [most, least, sign] = [Number(p.value || 1), Number(effect?.value ?? 0), Number(direction?.value ?? 0)];
    const conditions = [
      most < 1 && `p ≤ ${most}`,
      least && `observed |effect| ≥ ${least}`,
      sign && `a ${sign > 0 ? "positive" : "negative"} effect`,
    ].filter(Boolean);
    const source = conditions.length ? `Genes with ${conditions.join(" and ")}` : "All genes";
    select({ genes: genesPassing(data, most, least, sign), source, thresholds: { most, least, sign } });
  });
}

function connectList(data, select) {
  const form = byId("list");
  const matcher = new Matcher(data.names, data.lookalikes);
  onEdit(form, () => {
    const { genes, unknown, inexact, repeats } = matcher.match(form.elements.names.value);
    const remarks = [
      unknown.length && `Not among the tested genes, or ambiguous, and left out: ${listing(unknown, LISTED_NAMES)}.`,
      inexact.length && `Read ${listing(inexact, LISTED_NAMES)}.`,
      repeats && `Merged ${counted(repeats, "repeat")}.`,
    ];
    byId("unknown").replaceChildren(...remarks.filter(Boolean).map((remark) => element("p", {}, remark)));
    const left = unknown.length ? `, without ${counted(unknown.length, "unknown name")}` : "";
    select({ genes, source: `Your list${left}` });
  });
}

// Also selects the list for the control's first value.
function connectTolerance({ band, confidence }, select, mark) {
  const form = byId("tolerance");
  const { slider, percent } = form.elements;
  const choose = (event) => {
    if (event?.target === slider) percent.value = slider.value;
    if (!form.checkValidity()) {
      byId("top-list").textContent = "Give a percentage from 0 to 100.";
      return;
    }
    slider.value = percent.value;
    // Dividing by 100 can give a neighbour of the share that was typed.
    const size = longestTopList(band, Number(`${Number(percent.value).toFixed(12)}e-2`));
    byId("top-list").textContent = size
      ? `The top ${counted(size, "gene")}: at least ${whole(band[size - 1])} differential (${confidence} confidence).`
      : "No top list can be certified to have so few.";
    select({ genes: topGenes(size), source: `The longest top list with at most ${percent.value}% false discoveries` });
    mark(size);
  };
  onEdit(form, choose);
  choose();
}
