// What the plots share. Plotly reads markup in its text, so no label is ever given to it.

// Okabe and Ito's palette, which survives the common forms of colour blindness.
const COLOURS = {
  blue: "#0072B2",
  vermilion: "#D55E00",
  up: "#A3336F", // Its purple and green, dark enough for text.
  down: "#00755A",
  grey: "#B9C0C7",
  ink: "#1c2329",
  rule: "#edf0f3",
};
const MARGIN = { l: 58, r: 14, t: 10, b: 26, autoexpand: false };
const FONT = "system-ui, sans-serif";
const HEIGHT_TITLE = "−log₁₀ p-value";

// Where a finger drags, it should scroll the page unless the reader asks for more.
const isTouched = () => matchMedia("(pointer: coarse)").matches;

function plot(target, traces, { xaxis, yaxis, ...layout }) {
  const axis = { gridcolor: COLOURS.rule, linecolor: COLOURS.grey, showline: true, zeroline: false, automargin: false };
  return Plotly.newPlot(
    target,
    traces,
    {
      margin: { ...MARGIN },
      font: { family: FONT, size: 12, color: "#56616b" },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      dragmode: isTouched() ? false : "zoom",
      hoverlabel: { bgcolor: "white", bordercolor: COLOURS.grey, font: { family: FONT, color: COLOURS.ink } },
      xaxis: { ...axis, ...xaxis },
      yaxis: { ...axis, ...yaxis },
      ...layout,
    },
    { displayModeBar: false, responsive: true, showTips: false, showAxisRangeEntryBoxes: false },
  );
}

// −log10 p, with p = 0 a little above all the rest.
function heights(p) {
  const ceiling = 1.08 * Math.max(-Math.log10(p.find((value) => value > 0) ?? 1), 1);
  return p.map((value) => (value > 0 ? -Math.log10(value) : ceiling));
}

// An axis whose coordinate is log10 of the rank.
function rankAxis(count) {
  const tickvals = Array.from({ length: Math.floor(Math.log10(Math.max(count, 10))) + 1 }, (_, power) => power);
  const ticktext = tickvals.map((power) => (power < 5 ? whole(10 ** power) : `${whole(10 ** (power - 3))}k`));
  return { tickvals, ticktext, range: [-0.1, Math.log10(Math.max(count, 10)) + 0.15] };
}
