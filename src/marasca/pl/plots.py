"""The public figures. Each checks its arguments, and leaves the drawing to `report/`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from marasca import analysis
from marasca.arguments import checked_alpha, checked_choice, checked_integer
from marasca.arrays import Integers
from marasca.bounds.basis import Basis
from marasca.bounds.bounds import Bounds, basis_of, checked_basis
from marasca.bounds.selections import Sets, find_selected
from marasca.errors import DataInputError, GeneMatchWarning, OptionInputError, WarningText, issue_warnings, listing
from marasca.options import DEFAULTS
from marasca.pl.heatmap_values import clusters_asked_for, shown_values
from marasca.report import band_figure, heatmap_figure, sets_figure, volcano_figure
from marasca.report.comparison import grid_figure
from marasca.report.comparison.patterns import Grid, Sizes
from marasca.report.content import Results
from marasca.report.figure_style import TITLE_CHARACTERS, WIDTH_INCHES, figure_title, own_style, wrapped, write_title
from marasca.wording import count, counted

_UNNAMED = "Given p-values"  # The title of bounds that do not record what they compare.
_COLLECTION = "Gene sets"
_LEGEND_CHARACTERS = 45
_BAND_PANELS = {"discoveries": band_figure.draw_discoveries, "fdp": band_figure.draw_fdp}


def volcano(bounds: Bounds, selection: Any = None, *, label_genes: Any = None, ax: Axes | None = None) -> Axes:
    """Draw each gene's p-value against its effect, and mark what is certified.

    Args:
        bounds: Any `Bounds`. Without effects, the p-values are drawn against their ranks.
        selection: Genes to mark, with their bound above the plot. Unknown names get a warning. By default, the genes
            that are certified singly are marked, and the longest top list with at most 10% false discoveries.
        label_genes: The genes to name. By default, those of the ten leading ones that find room.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    >>> import anndata, marasca, numpy as np
    >>> values = np.random.default_rng(0).normal(size=(12, 100))
    >>> values[6:, :20] += 4
    >>> adata = anndata.AnnData(values, {"group": ["control"] * 6 + ["treated"] * 6})
    >>> bounds = marasca.calibrate(adata, marasca.Contrast("group", test="treated", reference="control"))
    >>> marasca.pl.volcano(bounds, adata.var_names[:30], label_genes=["3", "50"]).get_title(loc="left")
    'At least 19 of the 30 selected genes are truly differential (95% confidence)'
    """
    results = analysis.results_from_python(_UNNAMED, bounds, {}, label_genes=label_genes)
    issue_warnings(_own_warnings(results))
    selected = None
    if selection is not None:
        basis = basis_of(bounds)
        genes, warnings = _selected_ranks(basis, selection)
        issue_warnings(warnings)
        found = int(basis.closure.discoveries(Sets.one(genes), basis.alpha)[0])
        claim = basis.claim_in_words(plural=found != 1)
        sentence = f"At least {count(found)} of the {counted(len(genes), 'selected gene')} {claim}"
        selected = volcano_figure.Selected(genes, f"{sentence} ({results.confidence} confidence)")
    with _drawing_on(ax, volcano_figure.HEIGHT_INCHES, figure_title(results)) as axes:
        volcano_figure.plot_volcano(axes, results, selected, fills_figure=ax is None)
        if ax is not None:
            _add_claim_to_legend(axes, results)
    return axes


def band(bounds: Bounds, *, show: str = "discoveries", ax: Axes | None = None) -> Axes:
    """Draw the confidence band: the bound and the estimate of every top list, against its length.

    Args:
        bounds: Any `Bounds`.
        show: `discoveries`, at least, or the false discovery proportion `fdp`, at most.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    >>> import anndata, marasca, numpy as np
    >>> values = np.random.default_rng(0).normal(size=(12, 100))
    >>> values[6:, :20] += 4
    >>> adata = anndata.AnnData(values, {"group": ["control"] * 6 + ["treated"] * 6})
    >>> bounds = marasca.calibrate(adata, marasca.Contrast("group", test="treated", reference="control"))
    >>> marasca.pl.band(bounds, show="fdp").get_ylabel()
    'Share of the list that is false'
    """
    draw_panel = _BAND_PANELS[checked_choice("show", show, list(_BAND_PANELS))]
    results = analysis.results_from_python(_UNNAMED, bounds, {})
    with _drawing_on(ax, band_figure.HEIGHT_INCHES, figure_title(results)) as axes:
        draw_panel(axes, results)
        axes.legend(loc="best", fontsize="small")
        if ax is not None:
            _add_claim_to_legend(axes, results)
    return axes


def sets(
    bounds: Bounds,
    gene_sets: Mapping[Any, Any],
    *,
    top: int = sets_figure.USUAL_ROWS,
    min_effect: float = 0.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw the leading gene sets with their bounds. Sets that rest on the same genes as a better one are left out.

    Args:
        bounds: Any `Bounds`.
        gene_sets: A mapping from each set's name to its genes, as from `read_gene_sets`.
        top: The most sets to show.
        min_effect: The size that a true effect must exceed to count as up or down.
        ax: The matplotlib axes on which to draw the bounds alone. By default, a new figure has the bounds up and down
            too, and each set's share of genes at FDR 5%.

    Returns:
        The axes with the bounds.

    >>> import anndata, marasca, numpy as np
    >>> values = np.random.default_rng(0).normal(size=(12, 100))
    >>> values[6:, :20] += 4
    >>> adata = anndata.AnnData(values, {"group": ["control"] * 6 + ["treated"] * 6})
    >>> bounds = marasca.calibrate(adata, marasca.Contrast("group", test="treated", reference="control"))
    >>> ax = marasca.pl.sets(bounds, {"pathway": adata.var_names[10:30], "other": adata.var_names[50:]})
    >>> [float(bar.get_width()) for bar in ax.containers[-1]]
    [0.45]
    """
    top = checked_integer("top", top, 1)
    results = analysis.results_from_python(_UNNAMED, bounds, {_COLLECTION: gene_sets}, min_effect=min_effect)
    issue_warnings(_own_warnings(results))
    if ax is not None:
        with _drawing_on(ax, height=0) as axes:
            sets_figure.plot_set_bounds(axes, results, _COLLECTION, top)
            _add_claim_to_legend(axes, results)
        return axes

    with own_style():
        figure = _new_figure(height=1)
        sets_figure.fill_with_sets(figure, results, _COLLECTION, top)
    if not figure.axes:  # No set has a discovery, which the figure says.
        figure.add_subplot().set_axis_off()
    return figure.axes[0]


def heatmap(
    adata: Any, bounds: Bounds, selection: Any, *, clusters: Any = 4, layer: str | None = None, ax: Axes | None = None
) -> Axes:
    """Cluster the selected genes, draw their values, and write each cluster's bound beside it.

    The clusters come from the data, and the bounds still hold. Counts are shown as log-CPM with TMM, and each gene is
    scaled to a mean of 0 and a standard deviation of 1. The contrast's samples are shown by group. If the bounds do not
    record their samples, as those from a table do not, all samples of `adata` are shown in their order.

    Args:
        adata: Samples × genes, as it was given to `calibrate`.
        bounds: Any `Bounds`.
        selection: The genes to show, as names or a Boolean mask. Unknown names get a warning.
        clusters: Into how many Ward's method cuts them. Or your own label for each gene, as a Series or a dict.
        layer: The layer of `adata` to show in place of X.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    >>> import anndata, marasca, numpy as np
    >>> values = np.random.default_rng(0).normal(size=(12, 100))
    >>> values[6:, :20] += 4
    >>> adata = anndata.AnnData(values, {"group": ["control"] * 6 + ["treated"] * 6})
    >>> bounds = marasca.calibrate(adata, marasca.Contrast("group", test="treated", reference="control"))
    >>> ax = marasca.pl.heatmap(adata, bounds, adata.var_names[:40], clusters=2)
    >>> [text.get_text().splitlines()[0] for text in ax.texts]
    ['1: at least 19 of 20', '2: at least 0 of 20']
    """
    basis = checked_basis("bounds", bounds)
    ranks, warnings = _selected_ranks(basis, selection)
    issue_warnings(warnings)
    values = shown_values(adata, basis, basis.names[basis.order[ranks]], layer)
    values[:] = heatmap_figure.standardised(values.to_numpy(np.float64))
    arranged = clusters_asked_for(clusters, values)

    title = basis.facts.source.description if basis.facts.source else _UNNAMED
    with _drawing_on(ax, heatmap_figure.HEIGHT_INCHES, wrapped(title, TITLE_CHARACTERS)) as axes:
        heatmap_figure.draw_heatmap(axes, basis, ranks, values, arranged)
    return axes


def comparison(
    first: Bounds,
    second: Bounds,
    selection: Any = None,
    *,
    max_effect: float | None = None,
    min_effect: float = 0.0,
    alpha: float = DEFAULTS.alpha,
    names: Sequence[str] = ("first", "second"),
    ax: Axes | None = None,
) -> Axes:
    """Draw a Venn diagram with confidence: a grid of up, unchanged and down in two contrasts, with each cell's bound.

    Args:
        first: The plain `Bounds` of the contrast along the horizontal axis.
        second: Those of the contrast along the vertical axis.
        selection: The genes to count among, as `Bounds.discoveries` takes them. By default, all that both tested.
        max_effect: A gene is unchanged if its true effect lies within ± this. Without it, there is only up and down.
        min_effect: The size that a true effect must exceed to be up or down.
        alpha: The chance that any cell's bound is wrong.
        names: What to call the two contrasts.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    >>> import anndata, marasca, numpy as np
    >>> values = np.random.default_rng(0).normal(size=(18, 100))
    >>> values[6:, :20] += 5
    >>> adata = anndata.AnnData(values, {"hours": [0] * 6 + [6] * 6 + [24] * 6})
    >>> early, late = (marasca.calibrate(adata, marasca.Contrast("hours", test=h, reference=0)) for h in (6, 24))
    >>> ax = marasca.pl.comparison(early, late, max_effect=3, names=["6 h", "24 h"])
    >>> ax.texts[0].get_text()
    '≥ 19'
    """
    if isinstance(names, str) or len(set(map(str, names))) != 2 or len(names) != 2:
        raise OptionInputError(f"`names` must be two different names, not {names!r}.", "names")
    contrasts = {str(names[0]): checked_basis("first", first), str(names[1]): checked_basis("second", second)}
    grid = Grid.of(contrasts, checked_alpha(alpha), Sizes(min_effect, max_effect))
    with _drawing_on(ax, grid_figure.HEIGHT_INCHES) as axes:
        grid_figure.draw_grid(axes, grid, selection)
    return axes


def _selected_ranks(basis: Basis, selection: Any) -> tuple[Integers, list[WarningText]]:
    """Give the ranks of the selected genes, ascending, and a warning on any unknown names. None selects all.

    A figure often shows a pathway, some of whose genes the matrix lacks. So only a selection without any tested gene is
    refused.
    """
    if selection is None:
        return basis.ranks_of(None), []
    found, unknown = find_selected(basis.names, selection, basis.roster)
    if not len(found):
        raise DataInputError(f"The selection has no tested gene. Their names are like {listing(basis.names[:3])}.")
    warnings = []
    if unknown:
        warnings.append(WarningText(GeneMatchWarning, f"Not among the tested genes, and left out: {listing(unknown)}."))
    return np.unique(basis.ranks[found]), warnings


def _add_claim_to_legend(axes: Axes, results: Results) -> None:
    """Say what the discoveries are, unless they are simply differential. A new figure says that in its title."""
    legend = axes.get_legend()
    if results.claim and legend is not None:
        claim = wrapped(f"Genes that {results.claim}", _LEGEND_CHARACTERS, most_lines=5)
        legend.set_title(f"{claim}\n{legend.get_title().get_text()}".strip(), prop=FontProperties(size="x-small"))


def _own_warnings(results: Results) -> list[WarningText]:
    """Give the warnings on the names that a figure was given. Those of the analysis were issued when it was made."""
    own = [warning for warning in results.summary.warnings if warning not in results.facts.warnings]
    return [WarningText(GeneMatchWarning, warning) for warning in own]


@contextmanager
def _drawing_on(ax: Any, height: float, title: str = "") -> Iterator[Axes]:
    """Yield the user's axes, in the user's style. Without any, yield those of a new figure in the workflow's style.

    `height` in inches and `title` are for a new figure.
    """
    if isinstance(ax, Axes):
        with matplotlib.rc_context({"text.parse_math": False}):  # Users' names may hold dollar signs.
            yield ax
        return
    if ax is not None:
        raise OptionInputError(f"`ax` must be one matplotlib Axes, not {type(ax).__name__}.", "ax")
    with own_style():
        figure = _new_figure(height)
        if title:
            write_title(figure, title)
        yield figure.subplots()
        figure.draw_without_rendering()  # Ticks are made only when they are needed, and must be made in this style.


def _new_figure(height: float) -> Figure:
    """Make a figure through pyplot, so that a notebook shows it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(WIDTH_INCHES, height), layout="constrained")
