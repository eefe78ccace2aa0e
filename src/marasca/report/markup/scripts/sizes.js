// A selection's bounds against the size of the true effect. Between two sizes a line takes the lower, so is never too high.

const sizeSteps = (genes) => (genes > 2000 ? 50 : 200); // Up to the reach. The bounds usually end long before it.
const SLICE_MS = 25;

// The least of 1, 2 and 5 times a power of ten that is at least `rough`.
function roundStep(rough) {
  const power = Math.floor(Math.log10(rough));
  return [1, 2, 5, 10].map((digit) => Number(`${digit}e${power}`)).find((step) => step >= rough);
}

// A size at which hardly any of the genes can still count: each is within a standard error of it.
function sizeReach({ claims: { signs, precisions }, effect }, genes) {
  let reach = 0;
  for (let i = 0; i < genes.length && genes[i] < signs.length; i++) {
    const size = signs[genes[i]] * effect[genes[i]] - 1 / precisions[genes[i]];
    if (size > reach && size < Infinity) reach = size;
  }
  return reach;
}

const afterPaint = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));

// It is counted and drawn after the answer has been painted, in slices, and only for the latest selection.
class SizePlot {
  constructor(data) {
    Object.assign(this, { data, graph: byId("sizes"), pending: null, drawing: false });
  }

  async draw() {
    const { directions } = this.data.claims;
    const line = (way) => ({
      mode: "lines",
      line: { color: COLOURS[way], width: 2, shape: "vh" },
      fill: "tozeroy",
      fillcolor: `${COLOURS[way]}14`,
      hoverinfo: "text",
    });
    const dot = (way) => ({
      mode: "markers",
      marker: { color: COLOURS[way], size: 13, symbol: `triangle-${way}`, line: { color: "white", width: 1 } },
      cliponaxis: false,
      hoverinfo: "skip",
    });
    const rule = { mode: "lines", line: { color: COLOURS.ink, width: 1, dash: "dot" }, hoverinfo: "skip" };
    const traces = [...directions.map(line), rule, ...directions.map(dot)].map((trace) => ({ ...trace, x: [], y: [] }));
    const yaxis = { title: { text: "Genes, at least" }, fixedrange: true };
    await plot(this.graph, traces, { hovermode: "x", dragmode: false, xaxis: { fixedrange: true }, yaxis });
    return this;
  }

  trace(genes, ceilings) {
    this.pending = this.steps(genes, ceilings);
  }

  *steps(genes, ceilings) {
    const { directions } = this.data.claims;
    const counters = directions.map((way) => new ClaimCounter(this.data, genes, way, ceilings));
    const steps = sizeSteps(counters.reduce((count, counter) => count + counter.genes.length, 0));
    const step = roundStep((sizeReach(this.data, genes) || 1) / steps);
    const [sizes, counts] = [[], directions.map(() => [])];
    do {
      const size = Number((sizes.length * step).toPrecision(12));
      sizes.push(size);
      counters.forEach((counter, place) => counts[place].push(counts[place].at(-1) === 0 ? 0 : counter.at(size)));
      yield;
    } while (counts.some((found) => found.at(-1)) && sizes.length <= 2 * steps);
    Object.assign(this, { sizes, counts });
  }

  async mark(size, found) {
    Object.assign(this, { size, found });
    if (this.drawing) return;
    this.drawing = true;
    this.graph.ariaBusy = "true";
    do {
      await afterPaint();
      const end = performance.now() + SLICE_MS;
      while (this.pending && performance.now() < end) if (this.pending.next().done) this.pending = null;
    } while (this.pending);
    this.drawing = false;
    this.update();
    this.graph.ariaBusy = "false";
  }

  update() {
    const { sizes, counts, size, found } = this;
    const { claims } = this.data;
    const top = Math.max(...counts.map((row) => row[0]), 1);
    const end = 1.04 * (Math.max(sizes.at(-1), size ?? 0) || 1);
    const words = (way, place) =>
      sizes.map((at, step) => `At least ${whole(counts[place][step])} ${way}<br>${sizeInWords(at, claims)}`);
    const marked = size === null ? [] : [size];
    const dots = (values) => claims.directions.map((_, place) => marked.map(() => values(place)));
    Plotly.update(
      this.graph,
      {
        x: [...counts.map(() => sizes), [...marked, ...marked], ...dots(() => size)],
        y: [...counts, [0, 1.1 * top], ...dots((place) => found[place])],
        text: [...claims.directions.map(words), [], ...dots(() => "")],
      },
      {
        "xaxis.range": [0, end],
        "yaxis.range": [0, 1.1 * top],
        "yaxis.tickformat": top < 1000 ? "d" : "~s",
        "yaxis.dtick": Math.max(roundStep(top / 6), 1),
      },
    );
  }
}
