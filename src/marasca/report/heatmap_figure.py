"""The heat map: selected genes in clusters, with each cluster's bound beside it.

A cluster's *bound* is a lower confidence bound on its number of truly differential genes. It holds for every set of
genes at once, and so also for clusters that were found in the same data.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from marasca.arrays import Floats, Integers
from marasca.bounds.basis import Basis
from marasca.bounds.claim_words import words_for
from marasca.bounds.roster import Roster
from marasca.bounds.selections import Sets
from marasca.bounds.tables import directed_bounds
from marasca.errors import DataInputError
from marasca.report.directions import direction_caveat
from marasca.report.figure_style import GREY, SLATE, wrapped
from marasca.wording import confidence, count

HEIGHT_INCHES = 6

# Clustering keeps a distance for each pair of genes, which for so many is about 900 MB.
_MOST_CLUSTERED_GENES = 15_000

_MOST_NAMED_GENES = 50  # More names would overlap.
_MOST_NAMED_SAMPLES = 40
_COLOUR_LIMIT = 2.5  # In standard deviations. A few outlying values would otherwise make all the others pale.
_CAPTION_CHARACTERS = 95
_GROUP_CHARACTERS = 16

# As shares of the heat map's width and height.
_BRACKET_PLACE = 1.015
_TEXT_PLACE = 1.04
_MOST_TEXT_HEIGHT = 0.07


@dataclass(frozen=True, eq=False)
class Clusters:
    """Genes in the order of the heat map's rows, with the clusters one after another.

    Attributes:
        rows: For each row, the gene's place in the selection.
        sizes: How many rows each cluster has.
        names: What each cluster is called.
    """

    rows: Integers
    sizes: Integers
    names: list[str]


def standardised(values: Floats) -> Floats:
    """Give each gene of genes × samples a mean of 0 and a standard deviation of 1. A missing value stays NaN."""
    finite = np.ma.masked_invalid(values)
    centred = finite - finite.mean(axis=1, keepdims=True)
    spreads = centred.std(axis=1, keepdims=True).filled(0)
    return (centred / np.where(spreads > 0, spreads, 1)).filled(np.nan)


def found_clusters(scores: Floats, most: int) -> Clusters:
    """Cut the genes of standardised genes × samples into at most so many clusters, by Ward's method."""
    from scipy.cluster import hierarchy

    if len(scores) > _MOST_CLUSTERED_GENES:
        raise DataInputError(
            f"The selection has {len(scores):,} genes, and at most {_MOST_CLUSTERED_GENES:,} can be clustered. Select "
            "fewer, or give each gene's cluster as `clusters`."
        )
    if len(scores) == 1:
        return Clusters(rows=np.array([0]), sizes=np.array([1]), names=["1"])
    tree = hierarchy.linkage(np.nan_to_num(scores), method="ward")  # A missing value stands at its gene's mean.
    rows = hierarchy.leaves_list(tree)
    numbers = hierarchy.fcluster(tree, most, criterion="maxclust")[rows]
    sizes = [len(list(run)) for _, run in groupby(numbers)]
    return Clusters(rows, np.array(sizes), [str(number) for number in range(1, len(sizes) + 1)])


def given_clusters(labels: pd.Series) -> Clusters:
    """Arrange the selected genes by the user's label for each. The clusters follow the sorted labels."""
    codes, distinct = pd.factorize(labels, sort=True)
    return Clusters(np.argsort(codes, kind="stable"), np.bincount(codes), [str(label) for label in distinct])


def draw_heatmap(axes: Axes, basis: Basis, ranks: Integers, scores: pd.DataFrame, clusters: Clusters) -> None:
    """Draw the standardised values, and write each cluster's bound on their right.

    Args:
        ranks: The selected genes, as the basis knows them.
        scores: Those genes × the samples, in the order in which the samples are to be shown.
    """
    shown = scores.iloc[clusters.rows]
    colours = colormaps["RdBu_r"].with_extremes(bad=GREY)
    image = axes.imshow(shown, aspect="auto", cmap=colours, vmin=-_COLOUR_LIMIT, vmax=_COLOUR_LIMIT)
    image.set_interpolation("nearest")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    axes.grid(visible=False)
    named_rows = range(len(shown)) if len(shown) <= _MOST_NAMED_GENES else range(0)
    axes.set_yticks(named_rows, [str(shown.index[row]) for row in named_rows], size="x-small", parse_math=False)
    _label_samples(axes, list(shown.columns), basis.roster)

    members = np.split(ranks[clusters.rows], np.cumsum(clusters.sizes)[:-1])
    sets = Sets(np.concatenate([np.sort(cluster) for cluster in members]), clusters.sizes)
    by_direction = {way: found for way, found in directed_bounds(basis, sets, 0.0).items() if found is not None}
    texts = _cluster_texts(basis, sets, clusters.names, by_direction)
    _write_beside_clusters(axes, clusters.sizes, texts)
    axes.set_title(_caption(basis, has_directions=bool(by_direction)), loc="left", size="small", parse_math=False)

    bar = axes.figure.colorbar(image, ax=axes, location="bottom", shrink=0.4, aspect=25, pad=0.02, extend="both")
    bar.set_label("Expression, in standard deviations from the gene's mean", size="small")


def _label_samples(axes: Axes, samples: list[str], roster: Roster) -> None:
    """Name each group of samples under its columns, and part the groups. Without groups, name the samples if few."""
    if not roster.groups:
        named = range(len(samples)) if len(samples) <= _MOST_NAMED_SAMPLES else range(0)
        axes.set_xticks(named, [samples[column] for column in named], rotation=90, size="x-small", parse_math=False)
        axes.set_xlabel(f"Samples, by ascending {roster.variable}" if roster.variable else "Samples", parse_math=False)
        return

    runs = [(group, len(list(run))) for group, run in groupby(roster.samples[name] for name in samples)]
    sizes = np.array([size for _, size in runs])
    ends = np.cumsum(sizes) - 0.5
    axes.set_xticks(ends - sizes / 2, [wrapped(group, _GROUP_CHARACTERS) for group, _ in runs], parse_math=False)
    axes.set_xlabel(roster.variable, parse_math=False)
    for end in ends[:-1]:
        axes.axvline(end, color="white", linewidth=2)


def _cluster_texts(basis: Basis, sets: Sets, names: list[str], by_direction: Mapping[str, Integers]) -> list[str]:
    """Word each cluster's bound, with those in each direction that are above 0 on a second line."""
    labels = words_for(basis.facts).labels if by_direction else {}
    bounds = basis.closure.discoveries(sets, basis.alpha)
    texts = []
    for place, name in enumerate(names):
        lines = [f"{name}: at least {count(bounds[place])} of {count(sets.sizes[place])}"]
        ways = [f"{count(found[place])} {labels[way]}" for way, found in by_direction.items() if found[place]]
        if ways:
            lines.append(f"at least {' and '.join(ways)}")
        texts.append("\n".join(lines))
    return texts


def _write_beside_clusters(axes: Axes, sizes: Integers, texts: list[str]) -> None:
    """Part the clusters, bracket each on the right, and write its text there. A text that had to move gets a line."""
    ends = np.cumsum(sizes) / sizes.sum()  # As shares of the height, from the top.
    starts = np.append(0, ends[:-1])
    middles = (starts + ends) / 2
    places = _spread_out(middles, spacing=min(_MOST_TEXT_HEIGHT, 1 / len(sizes)))
    for row in np.cumsum(sizes)[:-1]:
        axes.axhline(row - 0.5, color="white", linewidth=2)

    line: dict[str, Any] = {
        "transform": axes.transAxes,
        "clip_on": False,
        "color": SLATE,
        "scalex": False,
        "scaley": False,
    }
    for text, start, end, middle, place in zip(texts, starts, ends, middles, places, strict=True):
        inset = min(0.004, (end - start) / 4)  # Keeps neighbouring brackets apart.
        axes.plot(
            [_BRACKET_PLACE] * 2, [1 - start - inset, 1 - end + inset], linewidth=1.5, solid_capstyle="butt", **line
        )
        axes.plot([_BRACKET_PLACE, _TEXT_PLACE - 0.005], [1 - middle, 1 - place], linewidth=0.5, **line)
        axes.text(_TEXT_PLACE, 1 - place, text, transform=axes.transAxes, va="center", parse_math=False)


def _spread_out(wanted: Floats, spacing: float) -> Floats:
    """Move ascending places between 0 and 1 until they are `spacing` apart, and half of that from the ends.

    >>> _spread_out(np.array([0.0, 0.1, 0.6, 1.0]), spacing=0.2).round(2).tolist()
    [0.1, 0.3, 0.6, 0.9]
    """
    needed_before = spacing * (np.arange(len(wanted)) + 0.5)
    slack = np.maximum.accumulate(wanted - needed_before)
    return needed_before + slack.clip(0, 1 - spacing * len(wanted))


def _caption(basis: Basis, has_directions: bool) -> str:
    """Say what the numbers beside the clusters claim."""
    level = "" if np.isnan(basis.alpha) else f" ({confidence(basis.alpha, basis.facts.approximate)} confidence)"
    sentences = [
        f"Each cluster's label says at least how many of its genes {basis.claim_in_words()}.",
        f"All labels hold together{level}.",
    ]
    if has_directions:
        sentences.append(f"The bounds on direction have {direction_caveat(basis.alpha, basis.facts)}.")
    return wrapped(" ".join(sentences), _CAPTION_CHARACTERS, most_lines=4)
