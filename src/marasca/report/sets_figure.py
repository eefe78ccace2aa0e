"""The figure of a collection's leading gene sets: a table with two panels of bars, on one scale.

A set's *bound*, or number of *discoveries*, is a lower confidence bound on how many of its genes are truly
differential. As a share of its tested genes it is *certified*, and the table of sets comes sorted by that, best first.
The *estimate* is the bound at 50% confidence. A set is *folded* under a better one if their discoveries rest on the
same genes. The other sets with discoveries are *distinct*, and only they get a row.

The left panel has what is certified: the bound, and the bounds up and down where the test gives them. The right panel
has what was observed: the set's share of *FDR genes*, those listed at a false discovery rate of 5%, against a line at
that share among all genes. The line stays out of the left panel, where it would make every set look depleted: a small
set's bound pays far more for multiplicity than the total does.

Everything is placed by hand, since a layout engine would double the time.
"""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from marasca.arrays import Floats
from marasca.bounds.claim_words import with_size, words_for
from marasca.report.content import Results
from marasca.report.directions import direction_caveat
from marasca.report.figure_style import (
    BLUE,
    DOWN_GREEN,
    GREY,
    LEFT_MARGIN,
    PALE_BLUE,
    SLATE,
    UP_PURPLE,
    as_floats,
    figure_title,
    round_ticks,
    saved_figure,
    wrapped,
)
from marasca.report.line_breaking import fitted_lines
from marasca.report.summary import Summary, distinct_sets
from marasca.wording import count, counted, observed_share, times

USUAL_ROWS = 10  # As many as the page's table of sets opens with.
_TEXT_SIZE = 7.5

# Heights in inches, from the top of the figure down.
_ABOVE_TITLE = 0.06
_TITLES = 0.5  # It holds a title of one line, and the subtitle.
_EXTRA_TITLE_LINE = 0.17
_SUBTITLE_ABOVE_HEADINGS = 0.12
_HEADINGS = 0.36
_PANEL_HEADING_ABOVE_ROWS = 0.27
_COLUMN_HEADING_ABOVE_ROWS = 0.09
_ROW = 0.22  # With a name of one line.
_EXTRA_NAME_LINE = 0.11
_BAR = 0.15
_AXIS_LABEL_BELOW_ROWS = 0.22
_AXIS_AND_LEGEND = 0.66
_FOOTNOTE_LINE = 0.125
_BELOW_FOOTNOTE = 0.05

# Places and widths as shares of the figure's width, from left to right. Text is aligned at its right end.
_WIDEST_NAME = 0.31
_GAP_AFTER_NAMES = 0.012
_BOUND_WIDTH = 0.05  # For "of" and the space around it. The digits come on top.
_DIRECTION_WIDTH = 0.04  # For the arrow and the space around it, likewise.
_DIGIT_WIDTH = 0.009
_GAP_BEFORE_HEADING = 0.012  # Where a column's heading is wider than its cells.
_GAP_BETWEEN_PANELS = 0.035
_FDR_GENES_WIDTH = 0.06
_ENRICHMENT_WIDTH = 0.1
_RIGHT_END = 0.99
_LEAST_TICK_SPACING = 0.042  # Any closer, and the labels would touch.

# How many characters a line may have and stay in its place.
_COLLECTION_CHARACTERS = 24
_TICK_CHARACTERS = 40
_FOOTNOTE_CHARACTERS = 135

_SHORTEST_AXIS_IN_WHOLE_PERCENT = 0.05  # On a shorter one, ticks may be less than 1% apart and need decimals.
_MOST_TICK_INTERVALS = 5
_OVERALL_LINE: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": (0, (3, 2))}


class _Direction(NamedTuple):
    """How the bounds in one direction are shown. `name` is also that of their column in the table of sets."""

    name: str
    arrow: str
    colour: str


_DIRECTIONS = (_Direction("up", "▲", UP_PURPLE), _Direction("down", "▼", DOWN_GREEN))


class _Column(NamedTuple):
    """A column of text. Its width is a share of the figure's, and its `cells` are each row's text and colour."""

    heading: str
    width: float
    cells: list[tuple[str, str]]


class _Panel(NamedTuple):
    """Bars, and the columns to their right.

    Attributes:
        bars: By colour, each row's share. Later bars are drawn over earlier ones.
        overall_share: Where to draw a line for all genes, if anywhere.
    """

    heading: str
    bars: Mapping[str, Floats]
    columns: list[_Column]
    overall_share: float | None = None


@dataclass(frozen=True)
class _Rows:
    """Where the rows lie. All is in inches from the top of the figure, which is `figure_height` tall."""

    top: float
    heights: Floats
    figure_height: float

    @property
    def bottom(self) -> float:
        """The lower edge of the last row."""
        return self.top + float(self.heights.sum())

    @property
    def middles(self) -> Floats:
        """The middle of each row."""
        return self.top + np.cumsum(self.heights) - self.heights / 2

    def in_figure(self, inches: float) -> float:
        """Turn a distance from the top into the figure's own vertical coordinate, which rises from 0 to 1."""
        return 1 - inches / self.figure_height


def draw_sets(results: Results, collection: str, path: Path, figure_format: str = "png") -> None:
    """Draw the figure of a collection, and save it as `saved_figure` does."""
    with saved_figure(figure_title(results), path, _TITLES, figure_format) as figure:
        fill_with_sets(figure, results, collection, USUAL_ROWS)


def fill_with_sets(figure: Figure, results: Results, collection: str, most_rows: int) -> None:
    """Draw a collection's leading distinct sets, with their bounds and their shares of FDR genes, on an empty figure.

    The figure is made as tall as they need. Its first axes are those of the bounds, and it has none if no set has one.
    """
    shown = distinct_sets(results.sets[collection]).head(most_rows)
    title = figure_title(results)
    titles_height = _TITLES + _EXTRA_TITLE_LINE * title.count("\n")

    figure.set_layout_engine(None)
    figure.set_figheight(titles_height)
    if len(shown):
        _draw_table(figure, results, collection, shown, top=titles_height + _HEADINGS)
    height = figure.get_figheight()
    figure.suptitle(title, x=LEFT_MARGIN, y=1 - _ABOVE_TITLE / height, ha="left")
    subtitle = _subtitle(results, collection, shown=len(shown))
    figure.text(LEFT_MARGIN, 1 - (titles_height - _SUBTITLE_ABOVE_HEADINGS) / height, subtitle, size=8, color=SLATE)


def plot_set_bounds(axes: Axes, results: Results, collection: str, most_rows: int) -> None:
    """Draw the panel of the bounds alone, on axes of any size. The sets' names and numbers are its tick labels."""
    shown = distinct_sets(results.sets[collection]).head(most_rows)
    axes.set_title(_subtitle(results, collection, shown=len(shown)), loc="left", size="small")
    if shown.empty:
        axes.set_axis_off()
        return

    rows = np.arange(len(shown))
    for colour, shares in _certified_bars(shown).items():
        axes.barh(rows, shares, color=colour)
    titles = results.titles[collection]
    labels = [
        f"{wrapped(titles[name].text, _TICK_CHARACTERS)}: ≥ {count(found)} of {count(tested)}"
        for name, found, tested in zip(shown["set"], shown["discoveries"], shown["tested"], strict=True)
    ]
    axes.set_yticks(rows, labels, size="small")
    axes.set(ylim=(len(shown) - 0.5, -0.5), xlabel=f"{results.discoveries_label}, as a share of tested genes")
    axes.xaxis.set_major_formatter(PercentFormatter(xmax=1))
    axes.legend(handles=_bound_entries(results), loc="lower right", fontsize="x-small")


def _subtitle(results: Results, collection: str, shown: int) -> str:
    """Name the collection, and say how many of its sets are shown, or why none is."""
    name = wrapped(collection, _COLLECTION_CHARACTERS, most_lines=1)
    distinct = len(distinct_sets(results.sets[collection]))
    one, several = ("such a gene", "such genes") if results.claim else ("a differential gene", "differential genes")
    if not shown:
        return f"{name}: no set is certified to hold {one} at {results.confidence} confidence"
    if shown == distinct:
        return f"{name}: {counted(distinct, 'distinct set')} with {several}"
    return f"{name}: of {counted(distinct, 'distinct set')} with {several}, the {shown} with the highest share"


def _draw_table(figure: Figure, results: Results, collection: str, shown: pd.DataFrame, top: float) -> None:
    """Make the figure tall enough for the `shown` sets from `top` inches down, and draw all but its titles."""
    summary = results.summary
    titles = results.titles[collection]
    names = [
        fitted_lines(titles[name].text, fits=lambda line: _width_of(figure, line) <= _WIDEST_NAME)
        for name in shown["set"]
    ]
    footnote = _footnote(results, has_folded_sets=results.sets[collection]["folded_under"].notna().any())
    footnote_height = _BELOW_FOOTNOTE + _FOOTNOTE_LINE * len(footnote)

    heights = np.array([_ROW + _EXTRA_NAME_LINE * (len(lines) - 1) for lines in names])
    rows = _Rows(top, heights, figure_height=top + heights.sum() + _AXIS_AND_LEGEND + footnote_height)
    figure.set_figheight(rows.figure_height)

    names_width = max((_width_of(figure, line) for lines in names for line in lines), default=0)
    name_cells = [("\n".join(lines), "black") for lines in names]
    _write_column(figure, rows, _Column("", names_width, name_cells), end=LEFT_MARGIN + names_width)

    panels = [_certified_panel(figure, shown, results)]
    if summary.fdr_genes:
        panels.append(_fdr_panel(shown, overall_share=summary.fdr_genes / summary.genes))
    _draw_panels(figure, rows, panels, start=LEFT_MARGIN + names_width + _GAP_AFTER_NAMES)

    _add_legend(figure, results, bottom=footnote_height / rows.figure_height)
    footnote_bottom = _BELOW_FOOTNOTE / rows.figure_height
    figure.text(LEFT_MARGIN, footnote_bottom, "\n".join(footnote), va="bottom", size=6.5, color=SLATE)


def _width_of(figure: Figure, line: str) -> float:
    """Measure a line of the table's text, as a share of the figure's width."""
    probe = figure.text(0, 0, line, size=_TEXT_SIZE)
    pixels = probe.get_window_extent().width
    probe.remove()
    return pixels / figure.bbox.width


def _bounded_directions(summary: Summary) -> list[_Direction]:
    """List the directions in which the contrast has bounds."""
    return [direction for direction in _DIRECTIONS if getattr(summary, direction.name) is not None]


def _certified_panel(figure: Figure, shown: pd.DataFrame, results: Results) -> _Panel:
    """Gather each set's bound in front of its estimate, and its bounds up and down."""
    bounds = [
        f"{count(found)} of {count(tested)}"
        for found, tested in zip(shown["discoveries"], shown["tested"], strict=True)
    ]
    digits = max(len(bound) for bound in bounds) - len(" of ")
    columns = [_Column("At least", _BOUND_WIDTH + _DIGIT_WIDTH * digits, [(text, "black") for text in bounds])]
    for direction in _bounded_directions(results.summary):
        cells = [
            (f"{direction.arrow} {count(found)}", direction.colour) if found else ("0", SLATE)
            for found in shown[direction.name]
        ]
        heading = words_for(results.facts).labels[direction.name].capitalize()
        cells_width = _DIRECTION_WIDTH + _DIGIT_WIDTH * len(count(shown["discoveries"].max()))
        columns.append(_Column(heading, max(cells_width, _width_of(figure, heading) + _GAP_BEFORE_HEADING), cells))

    return _Panel(results.discoveries_label, _certified_bars(shown), columns)


def _certified_bars(shown: pd.DataFrame) -> dict[str, Floats]:
    """Give each set's estimate and then its bound, as shares of its tested genes, by their colours."""
    tested = as_floats(shown["tested"])
    return {PALE_BLUE: as_floats(shown["estimate"]) / tested, BLUE: as_floats(shown["discoveries"]) / tested}


def _fdr_panel(shown: pd.DataFrame, overall_share: float) -> _Panel:
    """Gather each set's FDR genes and its enrichment. `overall_share` is that of the FDR genes among all genes."""
    columns = [
        _Column("Genes", _FDR_GENES_WIDTH, [(count(genes), "black") for genes in shown["fdr_genes"]]),
        _Column("Enrichment", _ENRICHMENT_WIDTH, [(times(ratio), "black") for ratio in shown["enrichment"]]),
    ]
    bars = {GREY: as_floats(shown["fdr_genes"]) / as_floats(shown["tested"])}
    return _Panel("Observed at FDR 5%", bars, columns, overall_share)


def _draw_panels(figure: Figure, rows: _Rows, panels: list[_Panel], start: float) -> None:
    """Draw the panels side by side, from `start` to the right. Their bars share the width that the text leaves."""
    text_width = sum(column.width for panel in panels for column in panel.columns)
    gaps = _GAP_BETWEEN_PANELS * (len(panels) - 1)
    bars_width = (_RIGHT_END - start - text_width - gaps) / len(panels)

    shares = [share for panel in panels for bars in panel.bars.values() for share in bars]
    shares += [panel.overall_share for panel in panels if panel.overall_share]
    axis_end = min(1.05 * np.nanmax(shares), 1)

    bottom = rows.in_figure(rows.bottom)
    heading_place = rows.in_figure(rows.top - _PANEL_HEADING_ABOVE_ROWS)
    for panel in panels:
        figure.text(start, heading_place, panel.heading, va="center_baseline", size=8, weight="bold")
        axes = figure.add_axes((start, bottom, bars_width, rows.in_figure(rows.top) - bottom))
        _draw_bars(axes, rows, panel, axis_end)
        end = start + bars_width
        for column in panel.columns:
            end += column.width
            _write_column(figure, rows, column, end)
        start = end + _GAP_BETWEEN_PANELS


def _draw_bars(axes: Axes, rows: _Rows, panel: _Panel, axis_end: float) -> None:
    """Draw a panel's bars and its line for all genes, on an axis of shares from 0 to `axis_end`."""
    for colour, shares in panel.bars.items():
        axes.barh(rows.middles, shares, _BAR, color=colour)
    if panel.overall_share is not None:
        axes.add_line(Line2D([panel.overall_share] * 2, [rows.top, rows.bottom], clip_on=False, **_OVERALL_LINE))

    axes.set(xlim=(0, axis_end), ylim=(rows.bottom, rows.top), yticks=[])
    decimals = None if axis_end < _SHORTEST_AXIS_IN_WHOLE_PERCENT else 0  # None leaves it to matplotlib.
    intervals = int(axes.get_position().width / _LEAST_TICK_SPACING)
    axes.xaxis.set_major_locator(round_ticks(min(intervals, _MOST_TICK_INTERVALS)))
    axes.xaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=decimals))
    axes.tick_params(labelsize=7)
    axes.set_xlabel("Share of tested genes", size=7)
    axes.xaxis.set_label_coords(0.5, -_AXIS_LABEL_BELOW_ROWS / (rows.bottom - rows.top))


def _write_column(figure: Figure, rows: _Rows, column: _Column, end: float) -> None:
    """Write a column's heading and cells, aligned at their right end."""
    places = [rows.top - _COLUMN_HEADING_ABOVE_ROWS, *rows.middles]
    for place, (text, colour) in zip(places, [(column.heading, SLATE), *column.cells], strict=True):
        alignment = "center" if "\n" in text else "center_baseline"
        figure.text(
            end, rows.in_figure(place), text, ha="right", va=alignment, size=_TEXT_SIZE, linespacing=1.1, color=colour
        )


def _bound_entries(results: Results) -> list[Patch]:
    """Make a legend's entries for the two blue bars."""
    return [
        Patch(color=BLUE, label=f"Bound, {results.confidence} confidence"),
        Patch(color=PALE_BLUE, label="Estimate"),
    ]


def _add_legend(figure: Figure, results: Results, bottom: float) -> None:
    """Explain the blue bars and the line. `bottom` is in the figure's own coordinate."""
    summary = results.summary
    entries: list[Patch | Line2D] = [*_bound_entries(results)]
    if summary.fdr_genes:
        label = f"At FDR 5% among all genes: {observed_share(summary.fdr_genes, summary.genes)}"
        entries.append(Line2D([], [], label=label, **_OVERALL_LINE))
    legend = figure.legend(
        handles=entries, loc="lower center", ncols=3, borderaxespad=0.1, handletextpad=0.6, fontsize=_TEXT_SIZE
    )
    legend.set_bbox_to_anchor((0.5, bottom))


def _footnote(results: Results, has_folded_sets: bool) -> list[str]:
    """Say what the columns claim and presume, and which sets are left out. It gives the footnote's lines."""
    summary = results.summary
    sentences = []
    if _bounded_directions(summary):
        words = words_for(results.facts)
        headings = ", ".join(words.labels.values()).capitalize()
        claim = with_size(words.that_way, summary.min_effect, results.facts)
        caveat = direction_caveat(summary.alpha, results.facts)
        sentences += [f"{headings}: at least this many genes truly {claim} ({caveat}).", *words.explanation]
    if summary.fdr_genes:
        sentences.append("Enrichment: the set's share at FDR 5% divided by that of all genes; it is not a test.")
    else:
        sentences.append("No gene passes FDR 5%.")
    if has_folded_sets:
        sentences.append("A set is left out, as not distinct, if a set above it holds most of its best genes.")
    return textwrap.wrap(" ".join(sentences), _FOOTNOTE_CHARACTERS)
