"""The volcano plot: each gene's p-value against its effect, coloured by what is certified of it.

Two groups of genes stand out. Of those *certified singly*, not one is a false discovery. The *top list* is the longest
list of genes with the smallest p-values whose false discovery proportion (FDP) is at most 10%. Both statements hold
with the contrast's confidence. Genes are numbered by ascending p-value, from 0.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from marasca.arrays import Flags, Floats, Integers
from marasca.report.content import Results
from marasca.report.figure_style import (
    BLUE,
    GREY,
    SKY_BLUE,
    VERMILION,
    WHOLE_NUMBER_FORMAT,
    as_floats,
    figure_title,
    finish_layout,
    saved_figure,
    wrapped,
)
from marasca.report.labels import name_points
from marasca.wording import count, counted

HEIGHT_INCHES = 5

# So many of the top genes are named, and each name is cut to this length, so that the names leave the points in view.
_NAMED_GENES = 10
_NAME_CHARACTERS = 24

_AXIS_LABEL_CHARACTERS = 100  # On each line, so that the effect's label stays inside the figure.

# A p-value of 0 has no logarithm. It is drawn this many times as high as the highest other, with a marker of its own.
_HEIGHT_OF_ZERO_P = 1.08
_MARKER_OF_ZERO_P = "^"

# Points are thinned to one in each cell of a square grid with so many cells on a side. A cell is smaller than a marker,
# so the thinning cannot be seen.
_GRID_CELLS = 600

# In a PDF or SVG file, a layer with more points becomes one image. As shapes, they would slow any editor to a crawl.
_MOST_VECTOR_POINTS = 10_000


@dataclass(frozen=True, eq=False)
class _Points:
    """Where the genes are drawn. The arrays go from the smallest p-value up.

    Attributes:
        x: The effect or, if no gene has a finite one, the rank of the p-value, from 1.
        y: −log₁₀ p. A p-value of 0 is put a little above all others.
        has_effects: Whether `x` holds effects.
    """

    p: Floats
    x: Floats
    y: Floats
    has_effects: bool

    @classmethod
    def of(cls, ranked_genes: pd.DataFrame) -> Self:
        """Place the genes of a table that has the columns `p_value` and `effect`, and is sorted by p-value."""
        p = as_floats(ranked_genes["p_value"])
        effects = as_floats(ranked_genes["effect"])
        has_effects = bool(np.isfinite(effects).any())
        x = effects if has_effects else np.arange(len(p)) + 1.0
        y = -np.log10(np.where(p > 0, p, 1))
        y[p == 0] = _HEIGHT_OF_ZERO_P * max(y.max(), 1)
        return cls(p, x, y, has_effects)

    @property
    def is_drawable(self) -> Flags:
        return np.isfinite(self.x)

    def coordinates(self, genes: Integers) -> Floats:
        """Give x and y of some genes, as genes × 2."""
        return np.column_stack([self.x[genes], self.y[genes]])

    def thinned(self, is_chosen: Flags) -> Integers:
        """Pick, of the chosen genes that can be drawn, the first in each cell of a fine grid over them.

        `is_chosen` is a mask over all genes. The result holds the numbers of the picked genes.
        """
        genes = np.flatnonzero(is_chosen & self.is_drawable)
        if not len(genes):
            return genes
        as_shown = self.coordinates(genes)
        if not self.has_effects:
            as_shown[:, 0] = np.log(as_shown[:, 0])  # Ranks are on a logarithmic axis.

        spans = np.ptp(as_shown, axis=0)
        from_0_to_1 = (as_shown - as_shown.min(axis=0)) / np.where(spans > 0, spans, 1)
        columns, rows = (from_0_to_1 * (_GRID_CELLS - 1)).astype(np.intp).T
        _, first_in_cell = np.unique(columns * _GRID_CELLS + rows, return_index=True)
        return genes[first_in_cell]


class _Layer(NamedTuple):
    """Genes that are drawn alike, and their entry in the legend."""

    is_member: Flags
    colour: str
    marker: str
    label: str


class Selected(NamedTuple):
    """Genes that the user has picked: their numbers, ascending, and a sentence with their bound."""

    genes: Integers
    sentence: str


def draw_volcano(results: Results, path: Path, figure_format: str = "png") -> None:
    """Draw the volcano plot as a figure of its own, and save it as `saved_figure` does."""
    with saved_figure(figure_title(results), path, HEIGHT_INCHES, figure_format) as figure:
        plot_volcano(figure.subplots(), results, fills_figure=True)


def plot_volcano(axes: Axes, results: Results, selected: Selected | None = None, *, fills_figure: bool) -> None:
    """Draw p-values against effects, or against ranks where there are no effects.

    If the plot `fills_figure`, the legend goes below it and the figure's layout is settled. Otherwise nothing but the
    axes is touched.
    """
    points = _Points.of(results.ranked_genes)
    layers = _layers(results) if selected is None else _layers_of_selection(results, selected.genes)
    drawn = _draw_layers(axes, points, layers)
    if points.has_effects:
        _set_up_effect_axis(axes, points.x[points.is_drawable], results.summary.effect or "Effect")
    else:
        _set_up_rank_axis(axes, genes=len(points.x))
    highest = max(points.y.max(), 1)
    axes.set(ylabel="−log₁₀ p-value", ylim=(-0.02 * highest, 1.08 * highest))

    remarks = [] if selected is None else [wrapped(selected.sentence, _AXIS_LABEL_CHARACTERS, most_lines=3)]
    left_out = int((~points.is_drawable).sum())
    if left_out:
        remarks.append(f"Not drawn: {counted(left_out, 'gene')} without a finite effect")
    if remarks:
        axes.set_title("\n".join(remarks), loc="left", size=8)

    entries = _legend_entries(points, layers)
    legend_title = f"At {results.confidence} confidence"
    if fills_figure:
        figure = axes.get_figure(root=True)
        assert figure is not None
        figure.legend(handles=entries, loc="outside lower center", ncols=4, title=legend_title)
        finish_layout(figure)  # Names are placed by their size in pixels, so the axes must not move after this.
    else:
        axes.legend(handles=entries, loc="upper left", title=legend_title, fontsize="x-small", title_fontsize="x-small")
    _name_genes(axes, results, points, selected, drawn)


def _name_genes(axes: Axes, results: Results, points: _Points, selected: Selected | None, drawn: Integers) -> None:
    """Name the genes that the user asked for, however crowded. Otherwise name the leading ones that find room."""
    if results.labelled is not None:
        named = results.labelled[points.is_drawable[results.labelled]]
    else:
        candidates = np.arange(len(points.p)) if selected is None else selected.genes
        named = candidates[points.is_drawable[candidates]][:_NAMED_GENES]
    names = [wrapped(str(name), _NAME_CHARACTERS, most_lines=1) for name in results.ranked_genes["gene"].iloc[named]]
    name_points(
        axes, names, points.coordinates(named), points.coordinates(drawn), all_wanted=results.labelled is not None
    )


def _layers_of_selection(results: Results, genes: Integers) -> list[_Layer]:
    """Divide the genes by whether they are selected, and the selected ones by whether they are certified singly."""
    is_single = results.is_certified_singly
    is_selected = np.zeros(len(is_single), bool)
    is_selected[genes] = True
    return [
        _Layer(~is_selected, GREY, "o", "Other genes"),
        _Layer(is_selected & ~is_single, BLUE, "o", "Selected"),
        _Layer(is_selected & is_single, VERMILION, "D", "Selected and certified singly"),
    ]


def _layers(results: Results) -> list[_Layer]:
    """Divide the genes by what is certified of them, from the bottom layer to the top one."""
    top_size = results.summary.top_fdp_10  # The length of the top list.
    is_single = results.is_certified_singly
    is_in_top = np.arange(len(is_single)) < top_size

    others_label = "Other genes" if is_single.any() or top_size else "No gene is certified singly"
    part_of_top = "Rest of the top" if is_single.any() else "Top"
    singles_label = f"Certified singly: {counted(results.summary.single_genes, 'gene')}"
    if (is_in_top == is_single).all():
        singles_label += ", all of the top list with at most 10% false"
    return [
        _Layer(~is_in_top & ~is_single, GREY, "o", others_label),
        _Layer(is_in_top & ~is_single, SKY_BLUE, "o", f"{part_of_top} {count(top_size)} (list at most 10% false)"),
        _Layer(is_single, VERMILION, "D", singles_label),
    ]


def _draw_layers(axes: Axes, points: _Points, layers: list[_Layer]) -> Integers:
    """Draw the points of each layer, thinned, and give the numbers of the genes that were drawn."""
    area = _marker_area(genes=len(points.p))
    drawn = []
    for layer in layers:
        ordinary = points.thinned(layer.is_member & (points.p > 0))
        dots = axes.scatter(
            points.x[ordinary], points.y[ordinary], s=area, c=layer.colour, marker=layer.marker, linewidth=0
        )
        dots.set_rasterized(len(ordinary) > _MOST_VECTOR_POINTS)
        zeros = points.thinned(layer.is_member & (points.p == 0))
        axes.scatter(
            points.x[zeros], points.y[zeros], s=2 * area, c=layer.colour, marker=_MARKER_OF_ZERO_P, linewidth=0
        )
        drawn += [ordinary, zeros]
    return np.concatenate(drawn)


def _marker_area(genes: int) -> float:
    """Choose a marker's area in square points. It shrinks from 30 for a few genes to 4 for some 200,000."""
    return float(np.clip(60 / genes**0.22, 4, 30))


def _legend_entries(points: _Points, layers: list[_Layer]) -> list[Line2D]:
    """Make an entry for each layer that has genes, from the top one down, and one for p = 0 if a gene has that."""

    def entry(marker: str, colour: str, label: str) -> Line2D:
        return Line2D([], [], linestyle="", marker=marker, markersize=4, color=colour, label=label)

    entries = [entry(layer.marker, layer.colour, layer.label) for layer in reversed(layers) if layer.is_member.any()]
    if (points.p == 0).any():
        entries.append(entry(_MARKER_OF_ZERO_P, "black", "p = 0"))
    return entries


def _set_up_effect_axis(axes: Axes, finite_effects: Floats, label: str) -> None:
    """Centre the horizontal axis on 0, or start it just below 0 if no effect is negative."""
    largest = np.abs(finite_effects).max() or 1
    end = 1.15 * largest
    start = -end if (finite_effects < 0).any() else -0.05 * end
    axes.set(xlim=(start, end), xlabel=wrapped(label, _AXIS_LABEL_CHARACTERS))
    axes.axvline(0, color=GREY, linewidth=0.6, zorder=0)


def _set_up_rank_axis(axes: Axes, genes: int) -> None:
    """Make the horizontal axis logarithmic, from just below rank 1 to just past the last rank, and at least to 10."""
    axes.set(xscale="log", xlim=(0.7, max(1.3 * genes, 10)), xlabel="Rank of the p-value")
    axes.xaxis.set_major_formatter(WHOLE_NUMBER_FORMAT)
    axes.xaxis.set_minor_formatter(NullFormatter())
