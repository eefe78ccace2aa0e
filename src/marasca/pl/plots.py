"""The public figures. Each checks its arguments, and leaves the drawing to `report/`."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from marasca.arguments import checked_alpha
from marasca.bounds.basis import Basis
from marasca.bounds.bounds import Bounds, basis_of
from marasca.errors import OptionInputError
from marasca.options import DEFAULTS
from marasca.report.comparison import grid_figure
from marasca.report.comparison.patterns import Grid, Sizes
from marasca.report.figure_style import WIDTH_INCHES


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
    contrasts = {str(names[0]): _checked_basis("first", first), str(names[1]): _checked_basis("second", second)}
    grid = Grid.of(contrasts, checked_alpha(alpha), Sizes(min_effect, max_effect))
    axes = _axes_to_draw_on(ax, grid_figure.HEIGHT_INCHES)
    grid_figure.draw_grid(axes, grid, selection)
    return axes


def _checked_basis(name: str, bounds: Any) -> Basis:
    """Give what some bounds rest on, or refuse the argument with this name if it is no `Bounds`."""
    if not isinstance(bounds, Bounds):
        message = f"`{name}` must be `Bounds`, as from `calibrate` or `load`, not {type(bounds).__name__}."
        raise OptionInputError(message, name)
    return basis_of(bounds)


def _axes_to_draw_on(ax: Any, height: float) -> Axes:
    """Give the user's axes, or those of a new pyplot figure that is so many inches high, which a notebook will show."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise OptionInputError(f"`ax` must be one matplotlib Axes, not {type(ax).__name__}.", "ax")
    from matplotlib import pyplot

    _, axes = pyplot.subplots(figsize=(WIDTH_INCHES, height), layout="constrained")
    return axes
