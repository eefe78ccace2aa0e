"""The figure of the confidence band: the bound of every top list, against the list's size.

The *top list* of size n is the n genes with the smallest p-values. The left panel shows how many of them are truly
differential, at least. The right panel shows the same as a false discovery proportion (FDP), at most. Each also shows
the *estimate*, which is the bound at 50% confidence.

`results.band` is a table whose row n − 1 is for the top list of size n. Its columns are `size`, the lower bound
`discoveries`, its `estimate`, and the upper bound `fdp`.
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from marasca.arrays import Floats, Integers
from marasca.report.content import Results
from marasca.report.figure_style import (
    BLUE,
    GREY,
    VERMILION,
    WHOLE_NUMBER_FORMAT,
    as_floats,
    figure_title,
    finish_layout,
    round_ticks,
    saved_figure,
)
from marasca.report.summary import TOP_LIST_FDP
from marasca.wording import count, counted

HEIGHT_INCHES = 3.5

# A panel goes this many times as far as its last informative list, so that the curve's course beyond it can be seen,
# and shows no fewer than so many lists. The page's band (`markup/scripts/plots.js`) does the same.
_ZOOM_FACTOR = 1.25
_FEWEST_LISTS_SHOWN = 20

_LARGEST_INFORMATIVE_FDP = 0.5  # Above it, most of a list may be false.
_LOWEST_TOP_OF_FDP_AXIS = 0.2  # Keeps the line at `TOP_LIST_FDP` in view.
_MOST_CURVE_POINTS = 2000  # More than a panel is wide in pixels.
_MOST_MARKED_POINTS = 30  # A short curve gets a dot at each list. On a longer one they would crowd.
_ROOM_BELOW_ZERO = 0.02  # As a share of the highest value. It keeps a curve at 0 off the axis.


def draw_band(results: Results, path: Path, figure_format: str = "png") -> None:
    """Draw the bounds on true discoveries and on the FDP along the top lists, and save them as `saved_figure` does."""
    with saved_figure(figure_title(results), path, HEIGHT_INCHES, figure_format) as figure:
        left, right = figure.subplots(1, 2)
        draw_discoveries(left, results)
        draw_fdp(right, results)
        handles, _ = left.get_legend_handles_labels()  # Both panels have the same.
        figure.legend(handles=handles, loc="outside lower center", ncols=3)
        finish_layout(figure)


def draw_discoveries(axes: Axes, results: Results) -> None:
    """Draw the panel of true discoveries. It ends soon after the bound has stopped rising.

    That is at `results.informative_size()`: the shortest list with nearly all discoveries, or a fixed size if there are
    none.
    """
    sizes = as_floats(results.band["size"])
    bound = as_floats(results.band["discoveries"])
    estimate = as_floats(results.band["estimate"])

    rows = _zoom(axes, genes=len(sizes), last_informative=results.informative_size())
    _draw_curves(axes, sizes[rows], bound[rows], estimate[rows], results.confidence)
    axes.fill_between(sizes[rows], bound[rows], color=BLUE, alpha=0.12, linewidth=0)

    highest = max(np.maximum(bound, estimate)[rows].max(), 1)
    title = "True discoveries: at least" if bound[-1] else "True discoveries: none certified"
    label = "Genes" if results.claim else "Truly differential genes"
    axes.set(title=title, ylabel=label, ylim=(-_ROOM_BELOW_ZERO * highest, 1.1 * highest))
    axes.yaxis.set_major_locator(round_ticks(6, integer=True))
    axes.yaxis.set_major_formatter(WHOLE_NUMBER_FORMAT)
    _mark_longest_list(axes, bound, results.summary.top_fdp_10)


def draw_fdp(axes: Axes, results: Results) -> None:
    """Draw the panel of the FDP. It ends soon after the bound has passed one half for good.

    If the bound is never as low as that, the panel ends where the other one does.
    """
    sizes = as_floats(results.band["size"])
    bound = as_floats(results.band["fdp"])
    estimate = 1 - as_floats(results.band["estimate"]) / sizes

    informative_sizes = sizes[bound <= _LARGEST_INFORMATIVE_FDP]
    last_informative = informative_sizes.max() if len(informative_sizes) else results.informative_size()
    rows = _zoom(axes, genes=len(sizes), last_informative=last_informative)
    _draw_curves(axes, sizes[rows], bound[rows], estimate[rows], results.confidence)

    highest = max(bound[rows].max(), _LOWEST_TOP_OF_FDP_AXIS)
    title = "False discovery proportion: at most"
    axes.set(title=title, ylabel="Share of the list that is false", ylim=(-_ROOM_BELOW_ZERO * highest, 1.05 * highest))
    axes.yaxis.set_major_locator(round_ticks(6))
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    axes.axhline(TOP_LIST_FDP, color=GREY, linewidth=0.8, linestyle=":", zorder=1)
    _mark_longest_list(axes, bound, results.summary.top_fdp_10)


def _zoom(axes: Axes, genes: int, last_informative: float) -> Integers:
    """End the horizontal axis a little past a size of list, and give the rows of the band that are to be drawn.

    `last_informative` is that size, and `genes` is the size of the longest list. The rows are all those up to the end
    of the axis, or evenly spaced ones if there are many. The axis also gets its label and ticks.
    """
    wanted_end = max(_ZOOM_FACTOR * last_informative, _FEWEST_LISTS_SHOWN)
    end = int(min(wanted_end, genes))
    label = "Number of top genes"
    if end < genes:
        label += f" (of {count(genes)})"
    axes.set(xlim=(0, 1.03 * end), xlabel=label)
    axes.xaxis.set_major_locator(round_ticks(5, integer=True))
    axes.xaxis.set_major_formatter(WHOLE_NUMBER_FORMAT)

    evenly_spaced = np.linspace(0, end - 1, _MOST_CURVE_POINTS)
    return np.unique(evenly_spaced.round().astype(np.intp))


def _draw_curves(axes: Axes, sizes: Floats, bound: Floats, estimate: Floats, confidence: str) -> None:
    """Draw the bound as a solid line and the estimate as a dashed one. `confidence` is a text such as "95%"."""
    marker = "o" if len(sizes) <= _MOST_MARKED_POINTS else ""
    bound_label = f"Bound, {confidence} confidence"
    axes.plot(sizes, bound, color=BLUE, linewidth=1.6, marker=marker, markersize=3, label=bound_label)
    axes.plot(
        sizes, estimate, color=VERMILION, linewidth=1.1, linestyle="--", marker=marker, markersize=1.5, label="Estimate"
    )


def _mark_longest_list(axes: Axes, bound: Floats, size: int) -> None:
    """Put a ring on the bound's curve at the longest top list with an FDP of at most 10%, if there is one.

    `size` is that list's length, or 0 if there is none. `bound` has a value for every top list.
    """
    if size:
        label = f"Longest list with at most 10% false: {counted(size, 'gene')}"
        axes.plot(size, bound[size - 1], "o", color="black", markerfacecolor="white", markersize=5, label=label)
