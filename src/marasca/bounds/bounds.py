"""The result of every method: confidence bounds for any selection."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from marasca.arguments import checked_alpha, checked_integer
from marasca.arrays import Floats, Integers
from marasca.bounds import saved
from marasca.bounds.claims import Effects, checked_claim, claim_assumptions, claim_p_values
from marasca.bounds.closures.closure import Closure, Shortcut
from marasca.bounds.closures.curves import Curves, Pivots
from marasca.bounds.closures.enumerated import Enumerated
from marasca.bounds.closures.focused import Focused
from marasca.bounds.closures.rejections import Rejections
from marasca.bounds.closures.simes import SimesType
from marasca.bounds.closures.sums import Fisher, Normal
from marasca.bounds.damage import require_sound
from marasca.bounds.genesets.matching import Overlap, gather
from marasca.bounds.selections import Sets, checked_names, positions
from marasca.errors import InputError, UnavailableError
from marasca.facts import Facts, Figures

_CLOSURES: dict[str, type[Closure]] = {
    closure.kind: closure for closure in (Curves, Enumerated, Fisher, Focused, Normal, Pivots, Rejections, SimesType)
}


def ascending(p: Floats) -> Integers:
    """The order of the genes by p-value, with ties in the order given."""
    order = np.argsort(p)  # Several times faster than a stable sort, so only the ties are put right.
    ordered = p[order]
    if (same := ordered[1:] == ordered[:-1]).any():
        tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
        runs = np.cumsum(np.append(True, ~same)[tied]) * len(p)
        order[tied] = np.sort(runs + order[tied]) - runs
    return order


def _or_empty(compute: Callable[[], Any], length: int, dtype: str = "float64") -> Any:
    """A table's column, which is empty where the method cannot give it."""
    try:
        return compute()
    except UnavailableError:
        return pd.array(np.full(length, np.nan), dtype=dtype) if dtype == "Int64" else np.full(length, np.nan)


class Bounds:
    """Lower confidence bounds on the number of truly differential genes, valid for all selections at once.

    A selection is a list of names or a Boolean mask over `p_values`; a repeated name counts once.
    Get one from `calibrate`, `load` or one of the `from_…` functions. It never changes.

    >>> import marasca
    >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
    >>> bounds
    <Bounds: at least 2 of 4 are true discoveries at alpha 0.05>
    """

    __slots__ = ("_alpha", "_closure", "_effects", "_facts", "_names", "_order", "_ranks")

    def __init__(
        self,
        names: pd.Index,
        order: Integers,
        closure: Closure,
        alpha: float,
        facts: Facts,
        effects: Effects | None = None,
    ) -> None:
        self._names, self._order, self._closure, self._alpha, self._facts = names, order, closure, alpha, facts
        self._effects = effects
        self._ranks = np.empty_like(order)
        self._ranks[order] = np.arange(len(order))

    def __repr__(self) -> str:
        at = "" if math.isnan(self._alpha) else f" at alpha {self._alpha:g}"
        return f"<Bounds: at least {self.discoveries():,} of {len(self._names):,} are true discoveries{at}>"

    @property
    def alpha(self) -> float:
        """One minus the confidence. NaN where critical values or rejections came without one.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.alpha
        0.05
        """
        return self._alpha

    @property
    def p_values(self) -> pd.Series:
        """A Series of the tested genes' p-values, by name.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> float(bounds.p_values["b"])
        0.03
        """
        if np.isnan(self._closure.p[0]):
            raise UnavailableError("Bounds from rejected sets have no p-values.")
        return pd.Series(self._closure.p[self._ranks], index=self._names.copy(deep=True), name="p_value")

    @property
    def critical_values(self) -> Floats:
        """An array of k_1…k_m, where the method has them.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.critical_values.round(3).tolist()
        [0.025, 0.05, 0.075, 0.1]
        """
        return self._closure.critical_values(self._alpha).copy()

    @property
    def details(self) -> Mapping[str, Any]:
        """How the bounds were made: the method and its settings, `assumptions` and `warnings`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.details["method"]
        'simes'
        """
        facts, figures = facts_of(self)
        return MappingProxyType(copy.deepcopy({**figures, **facts.flat()}))

    @property
    def single_genes(self) -> int:
        """How many genes are certified each on its own.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.single_genes
        1
        """
        return self._closure.single_genes(self._alpha)

    def _selected(self, selection: Any) -> Sets:
        if selection is None:
            return Sets(np.arange(len(self._names)), np.array([len(self._names)]))
        return Sets.one(self._ranks[positions(self._names, selection)])

    def discoveries(self, selection: Any = None) -> int:
        """At least so many of the selected genes, or of all, are truly differential.

        Args:
            selection: Names, or a Boolean mask over `p_values`. All genes by default. An unknown name is an error.

        Returns:
            The bound.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.discoveries(["b", "c"]), bounds.discoveries(bounds.p_values < 0.05)
        (1, 2)
        """
        return int(self._closure.discoveries(self._selected(selection), self._alpha)[0])

    def estimate(self, selection: Any = None) -> int:
        """The bound at α = ½, which is too high at most half of the time. Report it only beside the bound.

        Args:
            selection: Names, or a Boolean mask over `p_values`. All genes by default. An unknown name is an error.

        Returns:
            The estimated number of true discoveries.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.estimate()
        3
        """
        return int(self._closure.discoveries(self._selected(selection), 0.5)[0])

    def adjusted_p(self, selection: Any, discoveries: int = 1) -> float:
        """The smallest α that certifies so many of the selected genes, or 1 if none does.

        Args:
            selection: Names, or a Boolean mask over `p_values`.
            discoveries: How many are to be certified.

        Returns:
            That α.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> round(bounds.adjusted_p(["b", "c"]), 3), round(bounds.adjusted_p(["b", "c"], 2), 3)
        (0.048, 0.064)
        """
        needed = np.array([checked_integer("discoveries", discoveries, 1)])
        return float(self._closure.adjusted(self._selected(selection), needed)[0])

    def band(self, order: Any = None) -> pd.DataFrame:
        """The bound for every top list: by p-value, or along the names in `order`.

        Args:
            order: Names, in the order in which they join the list.

        Returns:
            A DataFrame with `size`, `gene`, `p_value`, `discoveries`, `tdp`, `fdp` and `estimate`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.band()["discoveries"].tolist()
        [1, 1, 2, 2]
        """
        ranks = np.arange(len(self._names)) if order is None else pd.unique(self._ranks[positions(self._names, order)])
        sizes, found = np.arange(1, len(ranks) + 1), self._closure.band(ranks, self._alpha)
        return pd.DataFrame(
            {
                "size": sizes,
                "gene": self._names[self._order[ranks]],
                "p_value": self._closure.p[ranks],
                "discoveries": found,
                "tdp": found / sizes,
                "fdp": (sizes - found) / sizes,
                "estimate": _or_empty(lambda: self._closure.band(ranks, 0.5), len(ranks), "Int64"),
            }
        )

    def top(self, *, fdp: float | None = None, false: int | None = None) -> list[Any]:
        """The longest top list with at most that share, or that number, of false discoveries.

        Args:
            fdp: The greatest share of false discoveries.
            false: Or their greatest number.

        Returns:
            The names, from the smallest p-value up.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.top(fdp=0.1), bounds.top(false=1)
        (['a'], ['a', 'b', 'c'])
        """
        if (fdp is None) == (false is None):
            raise InputError("Give exactly one of `fdp` and `false`.")
        if fdp is not None and not (isinstance(fdp, Real) and 0 <= fdp <= 1):
            raise InputError(f"`fdp` must be a share from 0 to 1, not {fdp!r}.")
        sizes = np.arange(1, len(self._names) + 1)
        doubtful = sizes - self._closure.band(sizes - 1, self._alpha)
        fits = doubtful <= checked_integer("false", false, 0) if fdp is None else doubtful / sizes <= fdp
        return self._names[self._order[: sizes[fits].max(initial=0)]].tolist()

    def genes(self) -> pd.DataFrame:
        """Each gene's p-value, rank, familywise adjusted p-value, effect and statistic, in the order of `p_values`.

        Returns:
            A DataFrame with `gene`, `p_value`, `rank`, `p_adjusted`, `effect` and `statistic`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.genes().query("p_adjusted < 0.05")["gene"].tolist()
        ['a']
        """
        count = len(self._names)
        adjusted = _or_empty(lambda: self._closure.adjusted(Sets.singletons(count), np.ones(count, np.int64)), count)
        columns = {"p_value": self._closure.p[self._ranks], "rank": self._ranks + 1}
        effects = {name: getattr(self._effects, name, np.nan) for name in ("effect", "statistic")}
        return pd.DataFrame({"gene": self._names, **columns, "p_adjusted": adjusted[self._ranks], **effects})

    def sets(self, gene_sets: Mapping[Any, Any]) -> pd.DataFrame:
        """Bounds for named sets, best first: by `tdp`, then `discoveries`, `p_adjusted` and `estimate`.

        A name matches exactly, or else without its case or Ensembl version where that is one to one. The table's
        `attrs["notes"]` and `attrs["warnings"]` tell of such matches, and of a poor overlap.

        Names that were not tested count in `size` and not in `tested`. Where p-values are absent, any unknown name
        may be one of them, and counts in both.

        Args:
            gene_sets: A mapping from each set's name to its genes, as from `read_gene_sets`.

        Returns:
            A DataFrame with `set`, `description`, `size`, `tested`, `discoveries`, `tdp`, `estimate`, `p_adjusted` and
            `p_competitive`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.sets({"pathway": ["b", "c", "x"]})[["size", "tested", "discoveries"]].values.tolist()
        [[3, 2, 1]]
        """
        return self._sets(gene_sets)[0]

    def _sets(self, gene_sets: Mapping[Any, Any]) -> tuple[pd.DataFrame, Sets]:
        if not isinstance(gene_sets, Mapping):
            raise InputError("`sets` takes a mapping from each set's name to its genes, as from `read_gene_sets`.")
        sets, sizes, matches = gather(self._names, self._ranks, gene_sets, self._facts.lookalikes)
        closure, count = self._closure, len(sizes)
        found, tested = closure.discoveries(sets, self._alpha), np.minimum(sizes, sets.sizes + closure.absent)
        genes = len(self._names) + closure.absent

        def adjusted(needed: Callable[[], Integers]) -> Floats:
            return np.where(tested > 0, _or_empty(lambda: closure.adjusted(sets, needed()), count), np.nan)

        descriptions = getattr(gene_sets, "descriptions", {})
        table = pd.DataFrame(
            {
                "set": pd.Series(list(gene_sets), dtype=object),
                "description": pd.Series([descriptions.get(name, "") for name in gene_sets], dtype=object),
                "size": sizes,
                "tested": tested,
                "discoveries": found,
                "tdp": found / np.where(tested > 0, tested, np.nan),
                "estimate": _or_empty(lambda: closure.discoveries(sets, 0.5), count, "Int64"),
                "p_adjusted": adjusted(lambda: np.ones(count, np.int64)),
                "p_competitive": adjusted(lambda: self.estimate() * tested // genes + 1),
            }
        )
        keys = {"tdp": False, "discoveries": False, "p_adjusted": True, "estimate": False}
        table = table.sort_values(list(keys), ascending=list(keys.values()), kind="stable", ignore_index=True)
        overlap = Overlap.of(matches, partial=closure.absent > 0)
        table.attrs.update(notes=overlap.notes, warnings=overlap.warnings)
        return table, sets

    def _named(self, sets: list[Integers]) -> list[tuple[Any, ...]]:
        listed = sorted((sorted(self._order[members].tolist()) for members in sets), key=lambda row: (len(row), row))
        names = self._names.tolist()
        return [tuple(names[position] for position in row) for row in listed]

    def defining(self) -> list[tuple[Any, ...]]:
        """The minimal rejected sets, smallest first. Each holds a true discovery.

        Returns:
            Tuples of names. Only enumerated closures have them.

        >>> import marasca
        >>> bounds = marasca.from_rejections([["a", "b"], ["a", "b", "c"]], ["a", "b", "c"])
        >>> bounds.defining()
        [('a', 'b')]
        """
        return self._named(self._closure.defining(self._alpha))

    def shortlist(self) -> list[tuple[Any, ...]]:
        """The minimal sets that meet every rejected set. At least one of them holds only true discoveries.

        Returns:
            Tuples of names. Only enumerated closures have them.

        >>> import marasca
        >>> bounds = marasca.from_rejections([["a", "b"], ["a", "b", "c"]], ["a", "b", "c"])
        >>> bounds.shortlist()
        [('a',), ('b',)]
        """
        return self._named(self._closure.shortlist(self._alpha))

    def at(self, alpha: float) -> "Bounds":
        """The same data at another α. The guarantee needs one that was chosen before seeing the results.

        Args:
            alpha: The chance that any bound is wrong. The design must be able to reach it.

        Returns:
            New `Bounds`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.at(0.1).discoveries()
        3
        """
        self._closure.require(alpha := checked_alpha(alpha))
        return Bounds(self._names, self._order, self._closure, alpha, self._facts, self._effects)

    def directed(self, direction: str = "either", min_effect: float = 0.0) -> "Bounds":
        """Bounds on how many genes truly go up or down by more than a size.

        One calibration covers every direction, size and selection, so all three may be chosen afterwards. It presumes
        that the variable shifts a gene's mean, and the confidence is approximate.

        Args:
            direction: `up`, `down`, or `either`: the one in which each gene was seen to move.
            min_effect: In the units of the effects: 1 is twofold on a log2 scale.

        Returns:
            New `Bounds`, with all the usual members.

        >>> import anndata, marasca
        >>> values = np.random.default_rng(0).normal(size=(12, 100))
        >>> values[6:, :20] += 4
        >>> adata = anndata.AnnData(values, {"group": ["control"] * 6 + ["treated"] * 6})
        >>> bounds = marasca.calibrate(adata, marasca.Contrast("group", test="treated", reference="control"))
        >>> [bounds.directed("up", size).discoveries() for size in (0, 2)], bounds.directed("down").discoveries()
        ([19, 8], 0)
        """
        claim, facts = checked_claim(direction, min_effect), self._facts
        p = claim_p_values(self._closure.p[self._ranks], self._effects, facts, claim)
        if claim.min_effect and self._closure.leans_on_null_genes and 2 * self.estimate() > len(p):
            raise UnavailableError(
                "Most genes seem to be differential. This curve is then too high for sizes, though not for direction. "
                "Calibrate with the default `template` and `max_rank`, or set `min_effect` to 0."
            )
        order = ascending(p)
        closure = self._closure.for_claims(p[order], np.argsort(order)[self._order])
        source = facts.source and replace(facts.source, approximate=True)
        facts = replace(facts, assumptions=[*facts.assumptions, *claim_assumptions(facts)], source=source, claim=claim)
        return Bounds(self._names, order, closure, self._alpha, facts, self._effects)

    def save(self, path: str | Path) -> None:
        """Write one file, which `load` opens in this and every later version.

        Args:
            path: The file. It appears whole or not at all, and holds no pickle.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     bounds.save(f"{folder}/bounds.npz")
        ...     marasca.load(folder).discoveries()
        2
        """
        alpha, closure = None if math.isnan(self._alpha) else self._alpha, self._closure
        names, p = self._names.tolist(), closure.p[self._ranks]
        saved.write(
            saved.Saved(names, p, self._order, alpha, self._facts.flat(), closure.kind, closure.state(), self._effects),
            Path(path),
        )


def facts_of(bounds: Bounds) -> tuple[Facts, Figures]:
    """`details` as records. The facts' warnings include those of the bounds' α."""
    facts, figures = bounds._facts, bounds._closure.figures(bounds.alpha)
    return replace(facts, warnings=[*facts.warnings, *figures.get("warnings", [])]), figures


def with_warnings(bounds: Bounds, warnings: list[str]) -> Bounds:
    """The same bounds, with these warnings before their own."""
    facts = bounds._facts.after([], warnings)
    return Bounds(bounds._names, bounds._order, bounds._closure, bounds._alpha, facts, bounds._effects)


def ranked_categories(bounds: Bounds) -> tuple[Integers, Integers] | None:
    """The genes' categories at the bounds' α and at ½, from the smallest p-value up; None where a method has none."""
    closure = bounds._closure
    if isinstance(closure, Focused):
        return closure.curve.categories(closure.curve_alpha(bounds.alpha)), closure.curve.categories(
            closure.curve_alpha(0.5)
        )
    return (closure.categories(bounds.alpha), closure.categories(0.5)) if isinstance(closure, Shortcut) else None


def discoveries_by_rank(directed: Bounds, plain: Bounds, sets: list[Integers]) -> Integers:
    """The bounds of sets that are given by their ranks in the `plain` bounds of the same genes."""
    sizes, genes = np.array(list(map(len, sets)), np.int64), len(plain._order)
    bases = np.repeat(np.arange(len(sets)) * genes, sizes)
    ranks = directed._ranks[plain._order][np.concatenate([sizes[:0], *sets])]
    return directed._closure.discoveries(Sets(np.sort(bases + ranks) - bases, sizes), directed.alpha)


def sets_and_members(bounds: Bounds, gene_sets: Mapping[Any, Any]) -> tuple[pd.DataFrame, dict[Any, Integers]]:
    """`Bounds.sets`, and each set's ascending ranks by p-value, from 0."""
    table, sets = bounds._sets(gene_sets)
    return table, dict(zip(gene_sets, sets.split(), strict=True))


def focus_of(bounds: Bounds) -> Focused | None:
    return bounds._closure if isinstance(bounds._closure, Focused) else None


def effects_of(bounds: Bounds) -> tuple[Effects | None, Integers]:
    """The effects, and the positions of the genes from the smallest p-value up."""
    return bounds._effects, bounds._order


def claim_curve(bounds: Bounds) -> tuple[Integers, Floats]:
    """The categories of the ascending plain p-values on the curve that `directed` counts against, and that curve."""
    focus = focus_of(bounds)
    closure, alpha = (focus.curve, focus.curve_alpha(bounds.alpha)) if focus else (bounds._closure, bounds.alpha)
    curve = closure.for_claims(closure.p, np.arange(len(closure.p)))
    assert isinstance(curve, Shortcut)
    return curve.categories(alpha), curve.critical_values(alpha)


def load(path: str | Path) -> Bounds:
    """Open what `Bounds.save` wrote, or the `bounds.npz` in a contrast's result folder.

    Args:
        path: The file, or its folder if it is called `bounds.npz`.

    Returns:
        The `Bounds`.

    >>> import marasca
    >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bounds.save(f"{folder}/bounds.npz")
    ...     marasca.load(folder).discoveries()
    2
    """
    path = Path(path, "bounds.npz") if Path(path).is_dir() else Path(path)
    stored = saved.read(path)
    if stored.kind not in _CLOSURES:
        raise InputError(f"{path} holds bounds of the kind {stored.kind!r}, which this marasca lacks. Upgrade marasca.")
    with saved.called_damaged(path):
        require_sound(stored)
        closure = _CLOSURES[stored.kind].restore(stored.p[stored.order], stored.state)
        closure.require(alpha := math.nan if stored.alpha is None else stored.alpha)
        names = checked_names(stored.names)
    return Bounds(names, stored.order, closure, alpha, Facts.from_flat(stored.details), stored.effects)
