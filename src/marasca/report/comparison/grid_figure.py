"""The figure of a comparison: a Venn diagram with confidence, drawn as a grid.

Its columns are the *ways* of the first contrast, down, unchanged and up, and its rows those of the second. So a cell
lies where its genes would in a plot of the second effect against the first. Each cell has its *bound*: at least so many
genes truly follow that pattern.
"""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from marasca.report.comparison.compared import description_of
from marasca.report.comparison.comparison_summary import ASCENDING_WAYS, Cell, Way
from marasca.report.comparison.patterns import Grid
from marasca.report.figure_style import BLUE, DOWN_GREEN, SLATE, UP_PURPLE, VERMILION, wrapped
from marasca.wording import confidence, count, counted

HEIGHT_INCHES = 5.2

_COLOUR_BY_KIND = {"up": UP_PURPLE, "down": DOWN_GREEN, "opposite": VERMILION, "one": BLUE, "unchanged": SLATE}
_EMPTY_COLOUR = "#F3F5F7"
_TINT = 0.16  # The opacity of a cell's colour, faint enough for its number to be read.
_GAP = 0.04  # Between cells, as a share of a cell's side.

# The characters on each line of a text, so that it stays inside the figure.
_TITLE_CHARACTERS = 95
_AXIS_CHARACTERS = 60
_TICK_CHARACTERS = 22


def draw_grid(axes: Axes, grid: Grid, selection: Any = None) -> None:
    """Draw the bound of every pattern on some axes, for a selection of genes or for all."""
    first_ways, second_ways = grid.ways_in_words()
    ways = [way for way in ASCENDING_WAYS if way in first_ways]
    for cell in grid.cells(selection):
        _draw_cell(axes, cell, x=ways.index(cell.first), y=ways.index(cell.second))

    ends = (-0.5, len(ways) - 0.5)
    first_label, second_label = (
        _axis_label(name, description_of(name, plain)) for name, plain in grid.contrasts.items()
    )
    axes.set(
        xlim=ends,
        ylim=ends,
    )
    axes.set_xlabel(first_label, parse_math=False)
    axes.set_ylabel(second_label, parse_math=False)
    axes.set_xticks(range(len(ways)), _tick_labels([first_ways[way] for way in ways]))
    axes.set_yticks(range(len(ways)), _tick_labels([second_ways[way] for way in ways]))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.grid(visible=False)
    axes.set_title(_explanation(grid, selection), loc="left", size="small", parse_math=False)


def _draw_cell(axes: Axes, cell: Cell, x: int, y: int) -> None:
    """Draw one cell around a point, coloured by its kind of pattern if it has discoveries."""
    colour = _COLOUR_BY_KIND[cell.kind] if cell.discoveries else SLATE
    fill = to_rgba(colour, _TINT) if cell.discoveries else to_rgba(_EMPTY_COLOUR)
    side = 1 - _GAP
    axes.add_patch(Rectangle((x - side / 2, y - side / 2), side, side, facecolor=fill, linewidth=0))

    bound = f"≥ {count(cell.discoveries)}" if cell.discoveries else count(cell.discoveries)
    weight = "bold" if cell.discoveries else "normal"
    axes.text(x, y, bound, color=colour, size="xx-large", weight=weight, ha="center", va="baseline")
    if cell.estimate is not None:
        axes.annotate(
            f"estimate {count(cell.estimate)}",
            (x, y),
            xytext=(0, -5),
            textcoords="offset points",
            color=SLATE,
            size="small",
            ha="center",
            va="top",
        )


def _tick_labels(ways: Sequence[Way]) -> list[str]:
    """Put each way's size, if it has one, on lines below its label."""
    return [f"{way.label}\n{wrapped(way.size, _TICK_CHARACTERS, most_lines=4)}".strip() for way in ways]


def _axis_label(name: str, description: str) -> str:
    """Name a contrast, with what it compares on the lines below."""
    lines = [wrapped(name, _AXIS_CHARACTERS)]
    if description != name:
        lines.append(wrapped(description, _AXIS_CHARACTERS))
    return "\n".join(lines)


def _explanation(grid: Grid, selection: Any) -> str:
    """Say what the numbers are, and what they are not."""
    genes = int(grid.any_pattern.selected(selection).sizes[0])
    sentences = [
        f"Each cell says at least how many of the {counted(genes, 'gene')} truly follow its pattern.",
        f"All cells hold together with {confidence(grid.alpha, approximate=True)} confidence.",
        "A 0 does not rule a pattern out.",
    ]
    if grid.sizes.max_effect is not None and grid.sizes.max_effect > grid.sizes.min_effect:
        sentences.append("A small change can also count as unchanged, so the cells do not add up.")
    return wrapped(" ".join(sentences), _TITLE_CHARACTERS, most_lines=4)
