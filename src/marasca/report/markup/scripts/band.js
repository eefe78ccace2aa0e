// The confidence band along the top lists. Between the lists that are drawn it stays flat, and so is never too high.

async function drawBand({ band, drawn, informativeSize }) {
  const graph = byId("band");
  const bound = drawn.sizes.map((size) => band[size - 1]);
  const end = Math.min(Math.max(1.25 * informativeSize, 20), band.length);
  const top = Math.max(...drawn.estimate.filter((_, place) => drawn.sizes[place] <= end), band.at(-1), 1);
  const curve = { x: drawn.sizes, mode: band.length > 30 ? "lines" : "lines+markers" };
  const words = (size, place) =>
    `Top ${counted(size, "gene")}<br><b>at least ${whole(bound[place])} differential</b>` +
    `<br>at most ${shareAtMost(size - bound[place], size)} false<br>estimate ${whole(drawn.estimate[place])}`;
  const ticks = (highest) => ({ tickformat: highest < 1000 ? "d" : "~s", ...(highest < 8 && { dtick: 1 }) });
  await plot(
    graph,
    [
      { ...curve, y: drawn.estimate, line: { color: COLOURS.vermilion, width: 1.5, dash: "dash" }, hoverinfo: "skip" },
      {
        ...curve,
        y: bound,
        line: { color: COLOURS.blue, width: 2, shape: "hv" },
        fill: "tozeroy",
        fillcolor: "rgba(0,114,178,0.1)",
        text: drawn.sizes.map(words),
        hoverinfo: "text",
      },
    ],
    {
      hovermode: "x",
      xaxis: { range: [0, 1.02 * end], ...ticks(end) },
      yaxis: { range: [0, 1.08 * top], title: { text: "Truly differential genes" }, ...ticks(top) },
    },
  );
  return {
    mark(size) {
      const line = { color: COLOURS.ink, width: 1, dash: "dot" };
      Plotly.relayout(graph, { shapes: size ? [{ type: "line", x0: size, x1: size, yref: "paper", y0: 0, y1: 1, line }] : [] });
    },
  };
}
