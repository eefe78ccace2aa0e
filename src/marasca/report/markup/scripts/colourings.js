// How a column of the sample sheet colours the samples, and its key.

const LEVEL_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#56616b"];
const LEVEL_SYMBOLS = ["circle", "square", "diamond", "triangle-up"];
const NUMBER_COLOURS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#d8c715"]; // Viridis, with a darker end.
const LEVEL_MARKS = LEVEL_COLOURS.length * LEVEL_SYMBOLS.length;

const levelColour = (level) => LEVEL_COLOURS[level % LEVEL_COLOURS.length];
const levelSymbol = (level) => LEVEL_SYMBOLS[Math.floor(level / LEVEL_COLOURS.length) % LEVEL_SYMBOLS.length];
const extent = (values) => [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
const valueText = ({ levels }, value) => (levels.length ? levels[value] : String(value).replace("-", "−"));

// Plotly's marker for some points.
function marks({ levels, values }, points) {
  const own = points.map((point) => values[point]);
  if (levels.length) return { color: own.map(levelColour), symbol: own.map(levelSymbol) };
  const [cmin, cmax] = extent(values);
  const colorscale = NUMBER_COLOURS.map((colour, place) => [place / (NUMBER_COLOURS.length - 1), colour]);
  return { color: own, cmin, cmax, colorscale };
}

function keyEntries(colouring) {
  const swatch = (className, background) => {
    const made = element("i", { className });
    made.style.background = background;
    return made;
  };
  const { levels, values } = colouring;
  if (!levels.length) {
    const [lowest, highest] = extent(values).map((value) => valueText(colouring, value));
    return [element("span", {}, lowest, swatch("scale", `linear-gradient(to right, ${NUMBER_COLOURS})`), highest)];
  }
  if (levels.length > LEVEL_MARKS) {
    return [element("span", { className: "quiet" }, `${whole(levels.length)} values share the colours; point at a sample for its own.`)];
  }
  return levels.map((name, level) => element("span", {}, swatch(levelSymbol(level), levelColour(level)), name));
}
