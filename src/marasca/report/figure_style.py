"""What the figures share: their size, colours, fonts and title, and how they are saved."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from marasca.arrays import Floats
from marasca.atomic import replacing
from marasca.report.content import Results

# From Okabe and Ito's palette, which survives the common forms of colour blindness.
BLUE = "#0072B2"
SKY_BLUE = "#56B4E9"
VERMILION = "#D55E00"
UP_PURPLE = "#A3336F"  # Its purple and green, dark enough for text.
DOWN_GREEN = "#00755A"

# Quieter colours, for what should not draw the eye.
PALE_BLUE = "#A9D6F2"
GREY = "#B4B4B4"
SLATE = "#56616B"

WHOLE_NUMBER_FORMAT = "{x:,.0f}"  # For the ticks of an axis that counts genes.
LEFT_MARGIN = 0.01  # Where headings start, as a share of the figure's width.

WIDTH_INCHES = 7.2  # Two columns of a journal.
_DOTS_PER_INCH = 300
TITLE_CHARACTERS = 80  # On each line, so that the title stays inside the figure.
_PNG_COMPRESSION = 3  # Of 9. More takes longer, and the image is the same.

_MATPLOTLIB_SETTINGS = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "figure.titleweight": "bold",
    "font.size": 8.5,
    "legend.columnspacing": 1.2,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handletextpad": 0.3,
    "pdf.fonttype": 42,  # With these two, text stays text that can be selected and edited.
    "svg.fonttype": "none",
    "svg.hashsalt": "marasca",  # The ids in the file are otherwise random.
    "text.parse_math": False,  # Users' names may hold dollar signs.
}

# What would make a file differ from run to run is left out of it.
_SAVING_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": _PNG_COMPRESSION}},
    "pdf": {"metadata": {"CreationDate": None, "Creator": None, "Producer": None}},
    "svg": {"metadata": {"Date": None, "Creator": None}},
}


@contextmanager
def own_style() -> Iterator[None]:
    """Draw without regard to the user's matplotlib settings, and leave them as they were."""
    with matplotlib.style.context(["default", _MATPLOTLIB_SETTINGS]), warnings.catch_warnings():
        # The bundled font draws a box for a character that it lacks; the page carries the same text in full.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


@contextmanager
def saved_figure(title: str, path: Path, height: float, figure_format: str = "png") -> Iterator[Figure]:
    """Yield a figure with a title, in `own_style`, and save it when the block ends. `height` is in inches.

    `path` is that of the PNG file. Another `figure_format` is written beside it.
    """
    with own_style():
        figure = Figure(figsize=(WIDTH_INCHES, height), dpi=_DOTS_PER_INCH, layout="constrained")
        FigureCanvasAgg(figure)  # It attaches itself to the figure, so pyplot is not needed.
        write_title(figure, title)
        yield figure
        for form in dict.fromkeys(["png", figure_format]):
            with replacing(path.with_suffix(f".{form}")) as scratch:
                figure.savefig(scratch, format=form, **_SAVING_OPTIONS[form])


def write_title(figure: Figure, title: str) -> None:
    """Write a title at the top left of a figure."""
    figure.suptitle(title, x=LEFT_MARGIN, ha="left")


def figure_title(results: Results) -> str:
    """Say which contrast a figure shows, on a line or a few.

    The title is the contrast's description, or else its name. It also says what the discoveries are, unless they are
    simply differential, and if the confidence is approximate.
    """
    summary = results.summary
    title = summary.description or summary.contrast
    if results.claim and results.claim not in title:
        title += f": genes that {results.claim}"
    if summary.approximate:
        title += " (approximate confidence)"
    return wrapped(title, TITLE_CHARACTERS, most_lines=4 if results.claim else 2)


def finish_layout(figure: Figure) -> None:
    """Give the axes their final places. Left to itself, matplotlib would draw everything once more to find them.

    Call it once the labels and legends are there: the layout does not make room for later ones.
    """
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)


def round_ticks(most_intervals: int, *, integer: bool = False) -> MaxNLocator:
    """Make a rule that spaces ticks by 1, 2 or 5 times a power of ten.

    The ticks divide an axis into at most `most_intervals`. With `integer`, they fall on whole numbers.
    """
    return MaxNLocator(most_intervals, integer=integer, steps=[1, 2, 5, 10])


def as_floats(column: pd.Series) -> Floats:
    """Turn a column into an array of floats, with NaN for every kind of missing value."""
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def wrapped(text: str, width: int, most_lines: int = 2) -> str:
    r"""Break text into lines of at most `width` characters, and end it with an ellipsis if there are too many.

    >>> wrapped("one two three", 7), wrapped("one two three", 7, most_lines=1)
    ('one two\nthree', 'one two…')
    """
    lines = textwrap.wrap(text, width)
    shown = "\n".join(lines[:most_lines])
    if len(lines) > most_lines:
        return f"{shown}…"
    return shown
