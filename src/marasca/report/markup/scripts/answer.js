// The bound of the current selection, in words and as a bar, and where it comes from.

const NAMED_GENES = 24;

function originInWords({ found, passing, allowance, rank, set, grade }, focus) {
  if (!found) return `Too few of them pass the critical values${focus ? ", or a focus set's thresholds" : ""}.`;
  const pass = `${whole(passing)} ${passing === 1 ? "passes" : "pass"}`;
  const nulls = `${allowance ? `at most ${whole(allowance)}` : "none"} of those can be null`;
  if (!set) return `From the curve: of these genes, ${pass} the critical value at rank ${whole(rank)}, and ${nulls}.`;
  const threshold = `p < 1/${1 / focus.thresholds[grade - 1]}`;
  return `From a focus set: of its genes here, ${pass} ${threshold}, and ${nulls}. Set: ${set.label ?? "all tested genes"}.`;
}

function showAnswer(data, { genes, source }) {
  const origin = bound(genes, data.evidence, data.focus, 0);
  const [found, estimate] = [origin.found, bound(genes, data.evidence, data.focus, 1).found];
  const size = genes.length;
  byId("source").textContent = source;
  byId("claim").replaceChildren(
    element("strong", {}, size ? claim(found, size) : "No gene is selected"),
    size ? ` (${data.confidence} confidence); estimate ${whole(estimate)}.` : ".",
  );
  byId("origin").textContent = byId("origin").title = size ? originInWords(origin, data.focus) : "";
  byId("share").replaceChildren(
    shareBar(found, estimate, size),
    size ? `at most ${shareAtMost(size - found, size)} false` : "",
  );
  const chips = Array.from(genes.subarray(0, NAMED_GENES), (gene) =>
    element("li", { className: data.single[gene] ? "single" : "" }, data.names[gene]),
  );
  if (size > NAMED_GENES) chips.push(element("li", { className: "more" }, `and ${whole(size - NAMED_GENES)} more`));
  byId("selected").replaceChildren(...chips);
  byId("download").disabled = !size;
  byId("download").onclick = () => download(data, genes);
}
