"""The confidence band, the volcano plot and the leading gene sets, as PNG files two journal columns wide."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from marasca.arrays import Floats, Integers
from marasca.atomic import replacing
from marasca.bounds.claims import presumption, size_in_words
from marasca.report.content import Results
from marasca.report.labels import name_points
from marasca.report.wording import confidence, count, counted, set_title, share

# Okabe and Ito's palette, which survives the common forms of colour blindness.
_BLUE, _SKY, _VERMILION, _GREY = "#0072B2", "#56B4E9", "#D55E00", "#B4B4B4"
_PALE, _SLATE = "#A9D6F2", "#56616B"
_WAYS = {"up": ("▲", "#A3336F"), "down": ("▼", "#00755A")}
_STYLE = {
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
    "text.parse_math": False,
}
_CURVE_POINTS = 2000
_GRID_CELLS = 600
_NAMED_GENES = 10
_DRAWN_SETS = 10


def draw_band(results: Results, path: Path) -> None:
    """Draw the bounds on true discoveries and on the false discovery proportion (FDP) along the top lists."""
    band, summary = results.band, results.summary
    size, bound, fdp = (_floats(band[column]) for column in ("size", "discoveries", "fdp"))
    estimate = _floats(band["estimate"])
    # Each panel ends soon after its bound stops being informative: it has levelled off, or passed one half for good.
    levelled = results.informative_size()
    useful = size[fdp <= 0.5].max(initial=0) or levelled

    with _figure(results, path, height=3.5) as figure:
        left, right = figure.subplots(1, 2)
        rows = _zoom(left, size, levelled)
        _draw_curves(left, size[rows], bound[rows], estimate[rows], results.confidence)
        left.fill_between(size[rows], bound[rows], color=_BLUE, alpha=0.12, lw=0)
        highest = max(np.maximum(bound, estimate)[rows].max(), 1)
        left.set(title="True discoveries: at least", ylabel="Truly differential genes")
        left.set_ylim(-0.02 * highest, 1.1 * highest)
        left.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        left.yaxis.set_major_formatter("{x:,.0f}")

        rows = _zoom(right, size, useful)
        _draw_curves(right, size[rows], fdp[rows], (1 - estimate / size)[rows], results.confidence)
        highest = max(fdp[rows].max(), 0.2)
        right.set(title="False discovery proportion: at most", ylabel="FDP", ylim=(-0.02 * highest, 1.05 * highest))
        right.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        right.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        right.axhline(0.1, color=_GREY, lw=0.8, ls=":", zorder=1)

        if top := summary.top_fdp_10:
            label = f"Longest list with FDP ≤ 10%: {counted(top, 'gene')}"
            for axes, curve in ((left, bound), (right, fdp)):
                axes.plot(top, curve[top - 1], "o", color="black", mfc="white", ms=5, label=label)
        if not bound[-1]:
            left.set_title("True discoveries: none certified")
        figure.legend(handles=left.get_legend_handles_labels()[0], loc="outside lower center", ncols=3)
        _lay_out(figure)


def draw_volcano(results: Results, path: Path) -> None:
    """Draw p-values against effects, or against ranks where there are no effects, and mark what is certified."""
    genes, summary = results.ranked_genes, results.summary
    p, effect = _floats(genes["p_value"]), _floats(genes["effect"])
    position = np.arange(len(genes))
    has_effects = np.isfinite(effect).any()
    x = effect if has_effects else position + 1.0
    y = -np.log10(np.where(p > 0, p, 1))
    y[p == 0] = 1.08 * max(y.max(), 1)
    visible = np.isfinite(x)
    points = np.column_stack([x, y])
    evenly_scaled = points if has_effects else np.column_stack([np.log(x), y])

    single, top = results.single, summary.top_fdp_10
    listed = position < top
    also = ", all of the top list with FDP ≤ 10%" if (listed == single).all() else ""
    layers = [
        (~listed & ~single, _GREY, "o", "Other genes" if single.any() or top else "No gene is certified singly"),
        (listed & ~single, _SKY, "o", f"Rest of the top {count(top)} (FDP ≤ 10%)"),
        (single, _VERMILION, "D", f"Certified singly: {counted(summary.single_genes, 'gene')}{also}"),
    ]
    area = float(np.clip(60 / len(genes) ** 0.22, 4, 30))

    with _figure(results, path, height=5) as figure:
        axes = figure.subplots()
        handles: list[Line2D] = []
        drawn = []
        for member, colour, marker, label in layers:
            for shape, part in ((marker, p > 0), ("^", p == 0)):
                rows = np.flatnonzero(member & part & visible)
                rows = rows[_one_per_cell(evenly_scaled[rows])]
                axes.scatter(x[rows], y[rows], s=area * (2 if shape == "^" else 1), c=colour, marker=shape, lw=0)
                drawn.append(rows)
            if member.any():
                handles.insert(0, Line2D([], [], ls="", marker=marker, ms=4, color=colour, label=label))
        if (p == 0).any():
            handles.append(Line2D([], [], ls="", marker="^", ms=4, color="black", label="p = 0"))
        if has_effects:
            reach = 1.15 * (np.abs(x[visible]).max() or 1)
            start = -reach if (x[visible] < 0).any() else -0.05 * reach
            axes.set(xlim=(start, reach), xlabel=_wrapped(summary.effect or "Effect", 100))
            axes.axvline(0, color=_GREY, lw=0.6, zorder=0)
        else:
            axes.set(xscale="log", xlim=(0.7, max(1.3 * len(genes), 10)), xlabel="Rank of the p-value")
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set(ylabel="−log₁₀ p-value", ylim=np.array([-0.02, 1.08]) * max(y.max(), 1))
        if not visible.all():
            axes.set_title(f"Not drawn: {counted(int((~visible).sum()), 'gene')} without a finite effect", size=8)
        title = f"At {results.confidence} confidence"
        figure.legend(handles=handles, loc="outside lower center", ncols=4, title=title)

        _lay_out(figure)
        named = np.flatnonzero(visible)[:_NAMED_GENES]
        names = [_wrapped(str(name), 24, lines=1) for name in genes["gene"].iloc[named]]
        name_points(axes, names, points[named], points[np.concatenate(drawn)])


def draw_sets(results: Results, collection: str, path: Path) -> None:
    """Draw the certified and the estimated share of a collection's leading unfolded sets."""
    table, summary = results.sets[collection], results.summary
    distinct = table[(table["discoveries"] > 0) & table["folded_under"].isna()]
    shown, folded = distinct.head(_DRAWN_SETS), table["folded_under"].value_counts()
    ways = [way for way in _WAYS if getattr(summary, way) is not None]
    note = _wrapped(_about_directions(results), 125) if ways else ""
    # In inches. Margins are set by hand, since a layout engine would double the time.
    above, below, body = 0.62 + 0.17 * _title(results).count("\n"), 0.72, 0.29 * len(shown)
    footing, room = 0.14 * len(note.splitlines()) + 0.04 * bool(note), 0.075 * len(ways)
    below += footing
    height = above + body + below * (body > 0)

    with _figure(results, path, height) as figure:
        figure.set_layout_engine(None)
        figure.suptitle(_title(results), x=0.01, y=1 - 0.06 / height, ha="left")
        lead = f"the first {len(shown)} of {counted(len(distinct), 'distinct set')} with discoveries"
        about = lead if body else f"no set is certified to hold a differential gene at {results.confidence} confidence"
        figure.text(
            0.01, 1 - (above - 0.24) / height, f"{_wrapped(collection, 24, lines=1)}: {about}", size=8, color=_SLATE
        )
        if not body:
            return
        axes = figure.add_axes((0.41, below / height, 0.37 - room, body / height))
        rows, tested, overall = np.arange(len(shown)), _floats(shown["tested"]), summary.estimate / summary.genes
        bound, estimate = (_floats(shown[column]) / tested for column in ("discoveries", "estimate"))
        axes.barh(rows, estimate, 0.62, color=_PALE)
        axes.barh(rows, bound, 0.62, color=_BLUE)
        line = axes.axvline(overall, color="black", lw=0.8, ls=":")
        reach = min(1.05 * np.nanmax([*bound, *estimate, overall]), 1)
        axes.set(xlim=(0, reach), ylim=(len(shown) - 0.5, -0.5), yticks=[])
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=None if reach < 0.05 else 0))
        axes.set_xlabel("Truly differential share of the set's tested genes")
        axes.xaxis.set_label_coords(0.5, -0.25 / body)

        def write(across: float, row: float, text: str, colour: str = "black") -> None:
            up = (below + body * (1 - (row + 0.5) / len(shown))) / height
            level = "center" if "\n" in text else "center_baseline"
            figure.text(across, up, text, ha="right", va=level, size=7.5, linespacing=1, color=colour)

        columns = {way: 0.9 - 0.075 * place for place, way in enumerate(reversed(ways))}
        write(0.9 - room, -0.9, "At least")
        for way, across in columns.items():
            write(across, -0.9, way.capitalize(), _WAYS[way][1])
        write(0.99, -0.9, "Folded", _SLATE)
        for row, entry in enumerate(shown.to_dict("records")):
            label = set_title(entry["set"], entry["description"])
            write(0.4, row, _wrapped(label, 38 if label.isupper() else 48))
            write(0.9 - room, row, f"{count(entry['discoveries'])} of {count(entry['tested'])}")
            for way, across in columns.items():
                arrow, colour = _WAYS[way]
                write(across, row, *((f"{arrow} {count(entry[way])}", colour) if entry[way] else ("0", _SLATE)))
            write(0.99, row, counted(folded[entry["set"]], "set") if entry["set"] in folded else "", _SLATE)
        line.set_label(f"Estimate for all genes: {share(summary.estimate, summary.genes)}")
        keys = [
            Patch(color=_BLUE, label=f"Bound, {results.confidence} confidence"),
            Patch(color=_PALE, label="Estimate"),
        ]
        figure.legend(
            handles=[*keys, line], loc="lower center", ncols=3, borderaxespad=0.1, handletextpad=0.6
        ).set_bbox_to_anchor((0.5, footing / height))
        if note:
            figure.text(0.5, 0.05 / height, note, ha="center", va="bottom", size=7, color=_SLATE)


def _about_directions(results: Results) -> str:
    summary, facts = results.summary, results.facts
    way = f"truly go that way {size_in_words(summary.min_effect, facts)}".strip()
    return f"Up, down: at least so many {way} ({confidence(summary.alpha, True)} confidence, if {presumption(facts)})."


def _title(results: Results) -> str:
    summary = results.summary
    caveat = " (approximate confidence)" if summary.approximate else ""
    return _wrapped((summary.description or summary.contrast) + caveat, 80)


@contextmanager
def _figure(results: Results, path: Path, height: float) -> Iterator[Figure]:
    """Yield a titled figure that owes nothing to the user's matplotlib settings, and save it afterwards."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The bundled font draws a box for a character that it lacks; the page carries the same text in full.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=(7.2, height), dpi=300, layout="constrained")
        FigureCanvasAgg(figure)
        figure.suptitle(_title(results), x=0.01, ha="left")
        yield figure
        with replacing(path) as scratch:
            figure.savefig(scratch, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3})


def _lay_out(figure: Figure) -> None:
    """Make the layout final. Left to itself, matplotlib would draw everything once more to find it."""
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)


def _zoom(axes: Axes, size: Floats, interesting: float) -> Integers:
    """Show the top lists up to a little past `interesting`, and return enough of their rows to draw a curve."""
    end = int(min(max(1.25 * interesting, 20), len(size)))
    cut = f" (of {count(len(size))})" if end < len(size) else ""
    axes.set(xlim=(0, 1.03 * end), xlabel=f"Number of top genes{cut}")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    return np.unique(np.linspace(0, end - 1, _CURVE_POINTS).round().astype(np.intp))


def _draw_curves(axes: Axes, size: Floats, bound: Floats, estimate: Floats, confidence: str) -> None:
    marker = "o" if len(size) <= 30 else ""
    axes.plot(size, bound, color=_BLUE, lw=1.6, marker=marker, ms=3, label=f"Bound, {confidence} confidence")
    axes.plot(size, estimate, color=_VERMILION, lw=1.1, ls="--", marker=marker, ms=1.5, label="Estimate")


def _one_per_cell(points: Floats) -> Integers:
    """Pick the first point in each occupied cell of a grid finer than a marker, so that thinning cannot be seen."""
    if not len(points):
        return np.empty(0, np.intp)
    span = np.ptp(points, axis=0)
    cells = ((points - points.min(axis=0)) / np.where(span > 0, span, 1) * (_GRID_CELLS - 1)).astype(np.intp)
    return np.unique(cells[:, 0] * _GRID_CELLS + cells[:, 1], return_index=True)[1]


def _floats(column: pd.Series) -> Floats:
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def _wrapped(text: str, width: int, lines: int = 2) -> str:
    wrapped = textwrap.wrap(text, width)
    return "\n".join(wrapped[:lines]) + ("…" if len(wrapped) > lines else "")
