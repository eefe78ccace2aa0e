// The samples' two plots. A point is a sample, or merged repeats; see design/overview.py.

const ALL_DRAWN = 1500; // With more points than this, one is drawn in each cell of a grid.
const GRID = 60;
const MOST_JOINED = 100;
const MOST_NUMBERED = 30;

// In [0, 1), evenly filled and unrelated to the order of the samples' names.
const scattered = (point) => (point * 0.6180339887498949) % 1;

function median(values) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

// A flagged point is always drawn, and so is any that lies apart.
function drawnPoints(x, y, flags) {
  const points = x.map((_, point) => point).filter((point) => y[point] !== null);
  if (points.length <= ALL_DRAWN) return points;
  const [column, row] = [x, y].map((values) => {
    const [lowest, highest] = extent(points.map((point) => values[point]));
    return (point) => Math.round((GRID * (values[point] - lowest)) / (highest - lowest || 1));
  });
  const taken = new Set();
  const isFirst = (cell) => !taken.has(cell) && taken.add(cell);
  points.sort((a, b) => scattered(a) - scattered(b));
  return points.filter((point) => flags.has(point) || isFirst(column(point) * (GRID + 1) + row(point)));
}

// The points of each level of a colouring.
function byLevel({ levels, values }) {
  const points = levels.map(() => []);
  values.forEach((level, point) => points[level]?.push(point));
  return points;
}

// One trace of many lines, each given as its corners' [x, y].
function segments(lines, line) {
  const corners = lines.flatMap((corners) => [...corners, [null, null]]);
  return { x: corners.map(([x]) => x), y: corners.map(([, y]) => y), mode: "lines", line, hoverinfo: "skip" };
}

class SamplePlots {
  constructor(overview) {
    Object.assign(this, { overview, form: byId("sample-view"), flags: new Map() });
    const pointOf = new Map(overview.samples.flatMap((names, point) => names.map((name) => [name, point])));
    overview.flagged.forEach(([name, reason], place) => {
      const point = pointOf.get(name);
      if (point !== undefined) this.flags.set(point, [...(this.flags.get(point) ?? []), { number: place + 1, reason }]);
    });
    this.form.onchange = () => this.draw();
  }

  async draw() {
    const { colouring, measure } = this.form.elements;
    this.colouring = this.overview.colourings[colouring?.value ?? 0];
    const ring = this.flags.size ? [element("span", {}, element("i", { className: "ring" }), "Flagged")] : [];
    byId("sample-key").replaceChildren(...keyEntries(this.colouring), ...ring);
    await this.drawComponents();
    await this.drawMeasure(measure?.value ?? "spread");
  }

  drawComponents() {
    const [x, y] = this.overview.components;
    const { role, levels, name } = this.colouring;
    const joins = ["pairs", "subjects"].includes(role) && levels.length <= MOST_JOINED && x.length <= ALL_DRAWN;
    const order = this.overview.colourings[0].values;
    const path = (points) => points.sort((a, b) => order[a] - order[b]).map((point) => [x[point], y[point]]);
    byId("sample-remarks").textContent = [
      joins ? `Lines join the samples of one ${name}.` : "",
      x.length > ALL_DRAWN ? "Points that would overlap are drawn once." : "",
    ].join(" ");
    const lines = segments(joins ? byLevel(this.colouring).map(path) : [], { color: COLOURS.grey, width: 1 });
    const title = { text: `PC2, ${Math.round(100 * this.overview.shares[1])}% of the variance` };
    return this.scatter(byId("components"), x, y, lines, { yaxis: { title } });
  }

  drawMeasure(measure) {
    const [variable, y] = [this.overview.colourings[0], this.overview[measure]];
    for (const about of this.form.querySelectorAll("[id^=about-]")) about.hidden = about.id !== `about-${measure}`;
    const groups = byLevel(variable);
    const x = [...variable.values];
    for (const points of groups) points.forEach((point, place) => (x[point] += 0.5 * (scattered(place + 1) - 0.5)));
    const bars = groups.map((points, level) => {
      const middle = median(points.map((point) => y[point]).filter((value) => value !== null));
      return [[level - 0.36, middle], [level + 0.36, middle]];
    });
    const top = 1.12 * extent(y)[1] || 1;
    return this.scatter(byId("measures"), x, y, segments(bars, { color: COLOURS.ink, width: 2 }), {
      xaxis: groups.length ? { range: [-0.5, groups.length - 0.5], fixedrange: true, showticklabels: false, showgrid: false } : {},
      yaxis: { range: [0, top], ...(measure === "depth" ? { title: { text: "Reads" }, tickformat: "~s" } : { title: { text: "Spread" } }) },
    });
  }

  async scatter(graph, x, y, lines, axes) {
    const points = drawnPoints(x, y, this.flags);
    const at = (some) => ({ x: some.map((point) => x[point]), y: some.map((point) => y[point]) });
    const size = Math.min(Math.max(20 / x.length ** 0.22, 4), 11);
    const marker = { ...marks(this.colouring, points), size, opacity: 0.85, line: { color: "white", width: size > 5 ? 0.7 : 0 } };
    const flagged = points.filter((point) => this.flags.has(point));
    const rings = {
      ...at(flagged),
      mode: flagged.length > MOST_NUMBERED ? "markers" : "markers+text",
      marker: { symbol: "circle-open", size: size + 8, color: COLOURS.ink, line: { width: 1.5 } },
      text: flagged.map((point) => this.flags.get(point).map(({ number }) => number).join(", ")),
      textposition: "top right",
      textfont: { color: COLOURS.ink },
      cliponaxis: false,
      hoverinfo: "skip",
    };
    await plot(graph, [lines, { ...at(points), mode: "markers", marker, hoverinfo: "none" }, rings], { ...axes, hovermode: "closest" });
    const tip = graph.nextElementSibling;
    graph.on("plotly_unhover", () => (tip.hidden = true));
    graph.on("plotly_hover", ({ points: [{ pointIndex, bbox }] }) => {
      tip.replaceChildren(...this.describe(points[pointIndex]));
      Object.assign(tip, { hidden: false }).style.left = 0;
      tip.style.left = `${Math.max(Math.min(bbox.x1 + 4, graph.clientWidth - tip.offsetWidth), 0)}px`;
      tip.style.top = `${bbox.y1 + 6}px`;
    });
  }

  describe(point) {
    const { samples, colourings, depth, spread } = this.overview;
    const lines = [
      ...colourings.map((colouring) => `${colouring.name}: ${valueText(colouring, colouring.values[point])}`),
      `${depth ? `${whole(Math.round(depth[point]))} reads, ` : ""}spread ${significant(spread[point])}`,
    ];
    return [
      element("strong", {}, listing(samples[point], 4)),
      ...lines.map((line) => element("div", {}, line)),
      ...(this.flags.get(point) ?? []).map(({ reason }) => element("div", { className: "flag" }, reason)),
    ];
  }
}
