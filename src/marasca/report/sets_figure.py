"""The figure of a collection's leading gene sets: a table, with a bar for the truly differential share of each set.

A set's *bound*, or number of *discoveries*, is a lower confidence bound on how many of its genes are truly
differential. As a share of its tested genes it is *certified*, and the table of sets comes sorted by that, best first.
The *estimate* is the bound at 50% confidence.

A set is *folded* under a better one if their discoveries rest on the same genes. The other sets with discoveries are
*distinct*, and only they get a row. From left to right, a row holds the set's name, its bar, its bound, its bounds up
and down where the test gives them, and the number of sets that are folded under it.

Everything is placed by hand, since a layout engine would double the time.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from marasca.bounds.claims import presumption, size_in_words
from marasca.report.content import Results
from marasca.report.figure_style import (
    BLUE,
    LEFT_MARGIN,
    PALE_BLUE,
    SLATE,
    as_floats,
    figure_title,
    round_ticks,
    saved_figure,
    wrapped,
)
from marasca.report.summary import Summary
from marasca.report.wording import confidence, count, counted, set_title, share

_MOST_ROWS = 10  # As many as the page's table of sets opens with.

# Heights in inches, from the top of the figure down.
_ABOVE_TITLE = 0.06
_HEADER = 0.62  # It holds a title of one line, the subtitle and the columns' headings.
_EXTRA_TITLE_LINE = 0.17
_SUBTITLE_ABOVE_ROWS = 0.24
_ROW = 0.29
_AXIS_LABEL_BELOW_ROWS = 0.25
_AXIS_AND_LEGEND = 0.72
_FOOTNOTE_GAP = 0.04
_FOOTNOTE_LINE = 0.14
_BELOW_FOOTNOTE = 0.05

# Places and widths as shares of the figure's width, from left to right. Text is aligned at its right end.
_NAMES_END = 0.4
_BARS_START = 0.41
_BARS_WIDTH = 0.37  # Each column for a direction takes its width from this.
_DIRECTION_WIDTH = 0.075
_BOUNDS_END = 0.9  # That of the last column of bounds, with or without a direction.
_FOLDED_END = 0.99

# In rows. The first set is at 0, and the numbers grow downward.
_HEADINGS_ROW = -0.9
_BAR_THICKNESS = 0.62

# How many characters a line may have and stay in its place. Capitals are wider.
_COLLECTION_CHARACTERS = 24
_NAME_CHARACTERS = 48
_CAPITAL_NAME_CHARACTERS = 38
_FOOTNOTE_CHARACTERS = 125

_SHORTEST_AXIS_IN_WHOLE_PERCENT = 0.05  # On a shorter one, ticks may be less than 1% apart and need decimals.


class _Direction(NamedTuple):
    """How the bounds in one direction are shown. `name` is also that of their column in the table of sets."""

    name: str
    arrow: str
    colour: str


_UP = _Direction("up", "▲", "#A3336F")
_DOWN = _Direction("down", "▼", "#00755A")


@dataclass(frozen=True)
class _Layout:
    """The measures that depend on what is shown. Heights are in inches.

    Attributes:
        rows: How many sets are shown.
        header: The height of all that is above the rows.
        body: That of the rows.
        footer: That of all that is below the rows, the footnote included.
        directions_width: The share of the figure's width that the columns for directions take.
    """

    rows: int
    header: float
    body: float
    footer: float
    footnote_height: float
    directions_width: float

    @classmethod
    def of(cls, title: str, rows: int, directions: int, footnote: str) -> Self:
        """Measure a figure with this title and footnote, and so many rows and columns for directions."""
        footnote_height = 0.0
        if footnote:
            footnote_height = _FOOTNOTE_LINE * len(footnote.splitlines()) + _FOOTNOTE_GAP
        return cls(
            rows=rows,
            header=_HEADER + _EXTRA_TITLE_LINE * title.count("\n"),
            body=_ROW * rows,
            footer=_AXIS_AND_LEGEND + footnote_height,
            footnote_height=footnote_height,
            directions_width=_DIRECTION_WIDTH * directions,
        )

    @property
    def height(self) -> float:
        """The height of the figure. Without rows, it is its header alone."""
        if not self.rows:
            return self.header
        return self.header + self.body + self.footer

    def from_top(self, inches: float) -> float:
        """Turn a distance from the top into the figure's own vertical coordinate, which rises from 0 to 1."""
        return 1 - inches / self.height

    def from_bottom(self, inches: float) -> float:
        """Turn a distance from the bottom into the figure's own vertical coordinate."""
        return inches / self.height

    def middle_of_row(self, row: float) -> float:
        """Give the figure's own vertical coordinate of the middle of a row."""
        share_of_body_below = 1 - (row + 0.5) / self.rows
        return self.from_bottom(self.footer + self.body * share_of_body_below)


def draw_sets(results: Results, collection: str, path: Path) -> None:
    """Draw the certified and the estimated share of a collection's leading distinct sets, as a PNG file."""
    summary = results.summary
    table = results.sets[collection]
    distinct = table[(table["discoveries"] > 0) & table["folded_under"].isna()]
    shown = distinct.head(_MOST_ROWS)

    directions = _bounded_directions(summary)
    footnote = _footnote_on_directions(results) if directions else ""
    title = figure_title(summary)
    subtitle = _subtitle(collection, shown=len(shown), distinct=len(distinct), confidence=results.confidence)
    layout = _Layout.of(title, rows=len(shown), directions=len(directions), footnote=footnote)

    with saved_figure(summary, path, layout.height) as figure:
        figure.set_layout_engine(None)
        figure.suptitle(title, x=LEFT_MARGIN, y=layout.from_top(_ABOVE_TITLE), ha="left")
        figure.text(LEFT_MARGIN, layout.from_top(layout.header - _SUBTITLE_ABOVE_ROWS), subtitle, size=8, color=SLATE)
        if not layout.rows:
            return
        overall_line = _draw_bars(figure, layout, shown, summary)
        _write_columns(figure, layout, shown, directions, folded_counts=table["folded_under"].value_counts())
        _add_legend(figure, layout, overall_line, results.confidence)
        if footnote:
            figure.text(
                0.5, layout.from_bottom(_BELOW_FOOTNOTE), footnote, ha="center", va="bottom", size=7, color=SLATE
            )


def _bounded_directions(summary: Summary) -> list[_Direction]:
    """List the directions in which the contrast has bounds."""
    directions = []
    if summary.up is not None:
        directions.append(_UP)
    if summary.down is not None:
        directions.append(_DOWN)
    return directions


def _subtitle(collection: str, shown: int, distinct: int, confidence: str) -> str:
    """Name the collection, and say how many of its sets are shown, or why none is."""
    name = wrapped(collection, _COLLECTION_CHARACTERS, most_lines=1)
    if shown:
        return f"{name}: the first {shown} of {counted(distinct, 'distinct set')} with discoveries"
    return f"{name}: no set is certified to hold a differential gene at {confidence} confidence"


def _footnote_on_directions(results: Results) -> str:
    """Say what the columns up and down claim, and what they presume.

    For example: "Up, down: at least so many truly go that way more than 2-fold (approximately 95% confidence, if the
    variable shifts means)."
    """
    claim = f"truly go that way {size_in_words(results.summary.min_effect, results.facts)}".strip()
    caveat = f"{confidence(results.summary.alpha, approximate=True)} confidence, if {presumption(results.facts)}"
    return wrapped(f"Up, down: at least so many {claim} ({caveat}).", _FOOTNOTE_CHARACTERS)


def _draw_bars(figure: Figure, layout: _Layout, shown: pd.DataFrame, summary: Summary) -> Line2D:
    """Draw each set's bound on top of its estimate, as shares of its tested genes.

    A dotted line marks the estimated share among all genes. It is returned for the legend.
    """
    tested = as_floats(shown["tested"])
    certified_shares = as_floats(shown["discoveries"]) / tested
    estimated_shares = as_floats(shown["estimate"]) / tested
    overall_share = summary.estimate / summary.genes

    width = _BARS_WIDTH - layout.directions_width
    axes = figure.add_axes((_BARS_START, layout.from_bottom(layout.footer), width, layout.body / layout.height))
    rows = np.arange(layout.rows)
    axes.barh(rows, estimated_shares, _BAR_THICKNESS, color=PALE_BLUE)
    axes.barh(rows, certified_shares, _BAR_THICKNESS, color=BLUE)
    overall_label = f"Estimate for all genes: {share(summary.estimate, summary.genes)}"
    overall_line = axes.axvline(overall_share, color="black", linewidth=0.8, linestyle=":", label=overall_label)

    largest_share = np.nanmax([*certified_shares, *estimated_shares, overall_share])
    end = min(1.05 * largest_share, 1)
    axes.set(xlim=(0, end), ylim=(layout.rows - 0.5, -0.5), yticks=[])  # The first row is at the top.
    decimals = None if end < _SHORTEST_AXIS_IN_WHOLE_PERCENT else 0  # None leaves it to matplotlib.
    axes.xaxis.set_major_locator(round_ticks(5))
    axes.xaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=decimals))
    axes.set_xlabel("Truly differential share of the set's tested genes")
    axes.xaxis.set_label_coords(0.5, -_AXIS_LABEL_BELOW_ROWS / layout.body)
    return overall_line


def _write_columns(
    figure: Figure, layout: _Layout, shown: pd.DataFrame, directions: list[_Direction], folded_counts: pd.Series
) -> None:
    """Write the columns' headings, and each set's name and numbers.

    `folded_counts` says how many sets are folded under each set that has any.
    """

    def write(end: float, row: float, text: str, colour: str = "black") -> None:
        alignment = "center" if "\n" in text else "center_baseline"
        figure.text(
            end, layout.middle_of_row(row), text, ha="right", va=alignment, size=7.5, linespacing=1, color=colour
        )

    plain_bound_end = _BOUNDS_END - layout.directions_width
    end_by_direction = {
        direction: _BOUNDS_END - _DIRECTION_WIDTH * columns_to_its_right
        for columns_to_its_right, direction in enumerate(reversed(directions))
    }

    write(plain_bound_end, _HEADINGS_ROW, "At least")
    for direction, end in end_by_direction.items():
        write(end, _HEADINGS_ROW, direction.name.capitalize(), direction.colour)
    write(_FOLDED_END, _HEADINGS_ROW, "Folded", SLATE)

    for row, gene_set in enumerate(shown.to_dict("records")):
        title = set_title(gene_set["set"], gene_set["description"])
        width = _CAPITAL_NAME_CHARACTERS if title.isupper() else _NAME_CHARACTERS
        write(_NAMES_END, row, wrapped(title, width))
        write(plain_bound_end, row, f"{count(gene_set['discoveries'])} of {count(gene_set['tested'])}")
        for direction, end in end_by_direction.items():
            discoveries = gene_set[direction.name]
            if discoveries:
                write(end, row, f"{direction.arrow} {count(discoveries)}", direction.colour)
            else:
                write(end, row, "0", SLATE)
        folded = folded_counts.get(gene_set["set"], 0)
        write(_FOLDED_END, row, counted(folded, "set") if folded else "", SLATE)


def _add_legend(figure: Figure, layout: _Layout, overall_line: Line2D, confidence: str) -> None:
    """Explain the two bars and the dotted line, just above the footnote."""
    entries = [
        Patch(color=BLUE, label=f"Bound, {confidence} confidence"),
        Patch(color=PALE_BLUE, label="Estimate"),
        overall_line,
    ]
    legend = figure.legend(handles=entries, loc="lower center", ncols=3, borderaxespad=0.1, handletextpad=0.6)
    legend.set_bbox_to_anchor((0.5, layout.from_bottom(layout.footnote_height)))
