"""Draw the three figures of `explanation/idea.md`.

The band and the curve are computed from the example study. The error rates are read from the tables of
`explanation/validity.md`, so that each measured figure is written down once.
"""

import re
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import blended_transform_factory
from numpy.typing import NDArray
from scipy import stats

import marasca

DOCS = Path(__file__).resolve().parents[1]
EXAMPLE_DATA = DOCS.parent / "config/data"
VALIDITY_PAGE = DOCS / "explanation/validity.md"

ALPHA = 0.05  # Of the example's bounds, and of every rate on the validity page.
HOURS = 77
LONGEST_LIST = 600  # The example's bound has stopped rising well before this.
MARKED_LISTS = (100, 200, 500)
SHUFFLES = 40  # Enough to show the spread of chance, and few enough to tell the lines apart.
WIDTH_BEYOND_GAP = 2.2  # The axis of p-values goes this many times as far as the widest gap.

# From Okabe and Ito's palette, which survives the common forms of colour blindness.
BLUE, VERMILION, GREY, SLATE = "#0072B2", "#D55E00", "#B4B4B4", "#56616B"
WIDTH_INCHES = 7.2
DOTS_PER_INCH = 130
LEFT_MARGIN = 0.01  # Where headings start, as a share of the figure's width.
STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "font.size": 10,
    "legend.frameon": False,
}


def draw_all(folder: Path) -> None:
    """Write `idea-band.png`, `idea-curve.png` and `idea-errors.png` into a folder, which is made if need be."""
    error_rates = chosen_error_rates(VALIDITY_PAGE.read_text("utf-8"))
    study = marasca.read_expression(EXAMPLE_DATA / "flu.tsv.gz", samples=EXAMPLE_DATA / "flu_samples.tsv")
    contrast = marasca.Contrast("outcome", test="symptomatic", reference="asymptomatic", where={"hours": HOURS})
    bounds = marasca.calibrate(study, contrast, alpha=ALPHA)

    folder.mkdir(parents=True, exist_ok=True)
    with matplotlib.style.context(["default", STYLE]):
        band_figure(bounds).savefig(folder / "idea-band.png")
        curve_figure(bounds, shuffled_p_values(study)).savefig(folder / "idea-curve.png")
        errors_figure(error_rates).savefig(folder / "idea-errors.png")


def _blank_figure(height_inches: float) -> tuple[Figure, Axes]:
    figure = Figure((WIDTH_INCHES, height_inches), dpi=DOTS_PER_INCH, layout="constrained")
    return figure, figure.subplots()


# The band


def band_figure(bounds: marasca.Bounds) -> Figure:
    """Draw the bound of each top list, under the line on which all its genes would be differential."""
    band = bounds.band().set_index("size")["discoveries"].loc[:LONGEST_LIST]
    sizes = band.index.to_numpy()

    figure, axes = _blank_figure(4.2)
    axes.fill_between(sizes, band, sizes, color=GREY, alpha=0.35, linewidth=0, label="May or may not be differential")
    axes.fill_between(sizes, band, color=BLUE, alpha=0.2, linewidth=0, label="Truly differential, at least")
    axes.plot(sizes, band, color=BLUE, linewidth=2)
    for size in MARKED_LISTS:
        axes.plot(size, band[size], "o", color=BLUE, markerfacecolor="white")
        words = f"at least {band[size]}\nof the top {size}"
        axes.annotate(words, (size, band[size]), xytext=(4, -6), textcoords="offset points", va="top")

    axes.set_title(f"Every top list has its bound, and all hold together ({1 - ALPHA:.0%} confidence)")
    axes.set(xlabel="Length of the list, from the smallest p-value on", ylabel="Genes")
    axes.set(xlim=(0, 1.02 * LONGEST_LIST), ylim=(0, LONGEST_LIST))
    axes.legend(loc="upper left")
    return figure


# The curve


def shuffled_p_values(study: AnnData) -> NDArray[np.floating]:
    """Test all genes of the contrast under some shuffles of its labels. Each row has one shuffle's p-values."""
    samples = study[study.obs["hours"].astype(int) == HOURS]
    values = np.asarray(samples.X)
    is_ill = (samples.obs["outcome"] == "symptomatic").to_numpy()
    generator = np.random.default_rng(0)
    shuffles = [generator.permutation(is_ill) for _ in range(SHUFFLES)]
    return np.array([stats.ttest_ind(values[ill], values[~ill], equal_var=False).pvalue for ill in shuffles])


def _genes_below(p_values: NDArray[np.floating], thresholds: NDArray[np.floating]) -> NDArray[np.intp]:
    return np.searchsorted(np.sort(p_values), thresholds)


def curve_figure(bounds: marasca.Bounds, shuffled: NDArray[np.floating]) -> Figure:
    """Draw how many genes lie below each p-value: as observed, under shuffled labels, and at most by chance."""
    thresholds = bounds.critical_values
    by_chance = np.arange(len(thresholds))  # Fewer than u null genes lie below the u-th critical value.
    observed = _genes_below(bounds.p_values.to_numpy(), thresholds)
    widest = int(np.argmax(observed - by_chance))
    if observed[widest] - by_chance[widest] != bounds.discoveries():
        raise ValueError("The widest gap in the figure is not the bound for all genes, as the page says it is.")

    is_shown = thresholds <= WIDTH_BEYOND_GAP * thresholds[widest]
    shown = thresholds[is_shown]
    figure, axes = _blank_figure(4.4)
    axes.plot(shown, observed[is_shown], color=BLUE, linewidth=2, label="The real labels")
    axes.plot(
        shown, by_chance[is_shown], color=VERMILION, linewidth=2, label="The curve: the most that chance explains"
    )
    shuffled_counts = np.transpose([_genes_below(p_values, shown) for p_values in shuffled])
    grey_lines = axes.plot(shown, shuffled_counts, color=GREY, linewidth=0.7, zorder=1)
    grey_lines[0].set_label(f"{len(shuffled)} shuffles of the labels")
    _mark_gap(axes, thresholds[widest], observed=int(observed[widest]), by_chance=int(by_chance[widest]))

    axes.set_title("The bound is what chance cannot explain")
    axes.set(xlabel="p-value", ylabel="Genes with a smaller p-value")
    axes.set(xlim=(0, shown[-1]), ylim=(0, 1.2 * observed[is_shown].max()))
    axes.legend(loc="upper left")
    return figure


def _mark_gap(axes: Axes, threshold: float, *, observed: int, by_chance: int) -> None:
    """Draw an arrow from the curve up to the observed count at a threshold, and say in words what it measures."""
    arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (threshold, observed), xytext=(threshold, by_chance), arrowprops=arrow)
    words = (
        f"{observed} genes have p < {threshold:.3g}.\n"
        f"Chance explains at most {by_chance} of them.\n"
        f"So at least {observed - by_chance} are truly differential."
    )
    axes.annotate(words, (threshold, observed), xytext=(8, -2), textcoords="offset points", va="top")


# The error rates


class Rate(NamedTuple):
    """A measured error rate, with the ends of its 95% interval."""

    value: float
    low: float
    high: float


class Scenario(NamedTuple):
    """A row of the figure: its rates, one for each source of data, and the rate once a warning's remedy is applied."""

    label: str
    rates: list[Rate]
    with_remedy: Rate | None = None


def _section(page: str, heading: str) -> str:
    """Give the text between a heading and the next one."""
    found = re.search(rf"^#+ {re.escape(heading)}\n(.*?)(?=^#|\Z)", page, re.MULTILINE | re.DOTALL)
    if found is None:
        raise LookupError(f"{VALIDITY_PAGE.name} has no heading {heading!r}, which {Path(__file__).name} reads.")
    return found[1]


def _row(page: str, heading: str, *first_cells: str) -> dict[str, str]:
    """Give the cells, by column, of the one table row under a heading that starts with the given cells."""
    matches = []
    for table in re.findall(r"(?:^\|.*\n)+", _section(page, heading), re.MULTILINE):
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        for row in rows:
            if tuple(row[: len(first_cells)]) == first_cells:
                matches.append(dict(zip(header, row, strict=True)))
    if len(matches) != 1:
        raise LookupError(
            f"{VALIDITY_PAGE.name} has {len(matches)} rows under {heading!r} that start with "
            f"{' | '.join(first_cells)!r}, and {Path(__file__).name} needs exactly one."
        )
    return matches[0]


def _numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(r"\d\.\d+", text)]


def _rate(text: str) -> Rate:
    """Read a rate and its interval, as in `**0.152** (0.130–0.176)`."""
    numbers = _numbers(text)
    if len(numbers) != len(Rate._fields):
        raise ValueError(f"{VALIDITY_PAGE.name} has {text!r} where a rate and its interval are expected.")
    return Rate(*numbers)


def _exact_design(page: str, label: str, *first_cells: str) -> Scenario:
    row = _row(page, "Exact designs", *first_cells)
    return Scenario(label, [_rate(f"{row['error rate']} {row['95% interval']}")])


def _small_study(page: str, label: str, samples: str, method: str = "rotations, `shifted`") -> Scenario:
    """Read a cell of rates, one for each real study. Their intervals follow from the number of splits."""
    stated = re.search(r"(\d+)\s+random\s+splits", _section(page, "Small studies"))
    if stated is None:
        raise LookupError(f"{VALIDITY_PAGE.name} does not say under 'Small studies' how many 'random splits' it made.")
    splits = int(stated[1])

    rates = []
    for value in _numbers(_row(page, "Small studies", samples)[method]):
        interval = stats.binomtest(round(value * splits), splits).proportion_ci()
        rates.append(Rate(value, interval.low, interval.high))
    if not rates:
        raise ValueError(f"{VALIDITY_PAGE.name} has no rates for {samples!r} with {method!r}.")
    return Scenario(label, rates)


def _fault(page: str, label: str, study: str) -> Scenario:
    row = _row(page, "When the assumptions fail", study)
    return Scenario(label, [_rate(row["plain error"])], with_remedy=_rate(row["error with it"]))


def _without_remedy(page: str, label: str, study: str) -> Scenario:
    return Scenario(label, [_rate(_row(page, "What has no remedy yet", study)["error"])])


def chosen_error_rates(page: str) -> dict[str, list[Scenario]]:
    """Read the figure's rows from the text of the validity page, and give them by the heading of their group.

    Raises `LookupError` if the page lacks one of them.
    """
    return {
        "The assumptions hold": [
            _exact_design(page, "10 against 10", "two groups", "10+10", "", "independent", "none"),
            _exact_design(page, "10 pairs, correlated genes", "pairs", "10+10", "", "factors", "sparse"),
            _exact_design(page, "8 against 12, in batches", "blocks", "8+12", "", "real", "sparse"),
            _exact_design(page, "Three groups of 4, 8 and 12", "levels", "4+8+12", "", "real", "none"),
        ],
        "Small studies by rotations, in four real data sets": [
            _small_study(page, "Six pairs", "six pairs"),
            _small_study(page, "4 against 4", "4+4"),
            _small_study(page, "Four pairs", "four pairs"),
            _small_study(page, "3 against 3", "3+3"),
            _small_study(page, "2 against 3", "2+3"),
        ],
        "An assumption fails": [
            _fault(page, "Cells taken for replicates", "4+4 donors × 60 cells"),
            _fault(page, "A batch left out of the model", "runs of 8+2 and 2+8 left out, real noise"),
            _fault(page, "Counts with 30% of genes up", "real counts, 5+5, 30% up twofold"),
            _fault(page, "5 noisy samples against 5", "Welch, 5+5, SD threefold"),
            _fault(page, "3 noisy samples against 12", "Welch, 3+12, SD threefold"),
        ],
        "Other known failures": [
            _without_remedy(page, "Sizes of skewed values, 15 against 60", "two-sided size claim, 15+60"),
            _small_study(page, "Simes with Welch's test, 3 against 12", "3+12", method="Simes, default statistic"),
        ],
    }


def errors_figure(groups: dict[str, list[Scenario]]) -> Figure:
    """Draw each scenario's error rates with their intervals, beside the rate that is promised."""
    figure, axes = _blank_figure(7.4)
    axes.set_xlim(0, 1.05)  # Before the scale is set, which cannot take a margin below 0.
    axes.set_xscale("function", functions=(np.sqrt, np.square))  # It leaves room for the rates near the promise.

    labels: dict[int, str] = {}
    line = 0  # Headings and scenarios each take a line, counted from the top.
    for heading, scenarios in groups.items():
        _write_heading(axes, heading, line)
        line += 1
        for scenario in scenarios:
            _draw_scenario(axes, scenario, line)
            labels[line] = scenario.label
            line += 1

    axes.axvline(ALPHA, color="black", linewidth=1, linestyle="--", zorder=1)
    axes.set(ylim=(line - 0.4, -0.5), xticks=[0, 0.01, ALPHA, 0.1, 0.25, 0.5, 1])
    axes.set_xlabel("Studies with a bound that is too high (square-root scale)")
    axes.xaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    axes.set_yticks(list(labels), list(labels.values()))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", color=GREY, linewidth=0.4)

    key = [
        Line2D([], [], color="black", linewidth=1, linestyle="--", label=f"The promise: at most {ALPHA:.0%}"),
        Line2D([], [], color=SLATE, marker="o", label="Hollow: with the warning's remedy", markerfacecolor="white"),
        Line2D([], [], color=BLUE, marker="o", label="Measured, with its 95% interval"),
        Line2D([], [], color=VERMILION, marker="o", label="The whole interval is above the promise"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=2)
    figure.suptitle("How often is a bound too high?", x=LEFT_MARGIN, ha="left", size=11, weight="bold")
    return figure


def _write_heading(axes: Axes, heading: str, line: int) -> None:
    """Write a group's heading at the figure's left edge, over the grid if it reaches that far."""
    place = blended_transform_factory(axes.figure.transSubfigure, axes.transData)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.text(LEFT_MARGIN, line, heading, transform=place, va="center", weight="bold", bbox=backing, in_layout=False)


def _draw_scenario(axes: Axes, scenario: Scenario, line: int) -> None:
    """Draw a scenario's rates one under the other, on a pale stripe."""
    axes.axhspan(line - 0.44, line + 0.44, color=GREY, alpha=0.15, linewidth=0, zorder=0)
    spacing = 0.19  # Four rates then fit on a line.
    middle = (len(scenario.rates) - 1) / 2
    for number, rate in enumerate(scenario.rates):
        _draw_rate(axes, rate, line + spacing * (number - middle), is_hollow=False)
    if scenario.with_remedy is not None:
        _draw_rate(axes, scenario.with_remedy, line, is_hollow=True)


def _draw_rate(axes: Axes, rate: Rate, height: float, *, is_hollow: bool) -> None:
    colour = VERMILION if rate.low > ALPHA else BLUE
    filling = "white" if is_hollow else colour
    axes.plot([rate.low, rate.high], [height, height], color=colour, linewidth=1.1)
    axes.plot(rate.value, height, "o", color=colour, markerfacecolor=filling, markersize=4.5)
