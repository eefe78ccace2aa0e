"""The result of every method: confidence bounds for any selection.

`Bounds` is the public face. It checks arguments, and leaves the work to the `Basis` that it holds. That has the genes'
names and the *closure*, the object that computes the bound of any set of genes. A closure knows a gene by its *rank*,
its place by ascending p-value from 0, and `order` gives the position among the names of the gene at each rank.

A set's *discoveries* are its bound. So many genes are then *certified*, without saying which. `tdp` is the bound over
the set's number of tested genes, and `fdp` is one minus that. Asking for what a method cannot give raises
`UnavailableError`.
"""

import copy
import math
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from marasca.arguments import checked_alpha, checked_integer, checked_path
from marasca.arrays import Floats, Integers
from marasca.bounds import saved
from marasca.bounds.basis import Basis
from marasca.bounds.claims import Directed, Unchanged
from marasca.bounds.tables import band_table, gene_table, set_table
from marasca.bounds.ties import ESTIMATE_ALPHA
from marasca.errors import OptionInputError, UnavailableError


class Bounds:
    """Lower confidence bounds on the number of truly differential genes, valid for all selections at once.

    A selection is a list of names, or a Boolean mask over `p_values` or `adata.var`. A repeated name counts once, and
    a gene that the contrast dropped counts as no discovery.
    Get one from `calibrate`, `load`, `jointly` or one of the `from_…` functions. It never changes.

    >>> import marasca
    >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
    >>> bounds
    <Bounds: at least 2 of 4 are true discoveries at alpha 0.05>
    """

    __slots__ = ("_basis",)

    def __init__(self, basis: Basis) -> None:
        self._basis = basis

    def __repr__(self) -> str:
        at = "" if math.isnan(self.alpha) else f" at alpha {self.alpha:g}"
        return f"<Bounds: at least {self.discoveries():,} of {len(self._basis.names):,} are true discoveries{at}>"

    def _repr_html_(self) -> str:
        """Give what Jupyter shows."""
        from marasca.bounds.notebook_view import summary_as_html

        return summary_as_html(self._basis)

    @property
    def alpha(self) -> float:
        """One minus the confidence. NaN if you gave your own critical values or rejected sets, and no α.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.alpha
        0.05
        """
        return self._basis.alpha

    @property
    def p_values(self) -> pd.Series:
        """A Series of the tested genes' p-values, by name.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> float(bounds.p_values["b"])
        0.03
        """
        if not self._basis.closure.has_p_values:
            raise UnavailableError("Bounds from rejected sets have no p-values.")
        return pd.Series(self._basis.p, index=self._basis.names.copy(deep=True), name="p_value")

    @property
    def critical_values(self) -> Floats:
        """An array of k_1…k_m, where the method has them.

        k_i is the threshold for the i-th smallest of the m p-values. With confidence 1 − α, fewer than i null genes
        have a p-value below k_i, for all i at once. A method without such values raises `UnavailableError`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.critical_values.round(3).tolist()
        [0.025, 0.05, 0.075, 0.1]
        """
        return self._basis.closure.critical_values(self.alpha).copy()

    @property
    def details(self) -> Mapping[str, Any]:
        """The method that made the bounds and its settings, with `assumptions` and `warnings`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.details["method"]
        'simes'
        """
        details = {**self._basis.figures, **self._basis.facts_at_alpha().flat()}
        return MappingProxyType(copy.deepcopy(details))

    @property
    def single_genes(self) -> int:
        """How many genes are certified each on its own.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.single_genes
        1
        """
        return self._basis.closure.single_genes(self.alpha)

    def discoveries(self, selection: Any = None) -> int:
        """At least so many of the selected genes, or of all, are truly differential.

        Args:
            selection: Names, or a Boolean mask. All genes by default. An unknown name is an error.

        Returns:
            The bound.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.discoveries(["b", "c"]), bounds.discoveries(bounds.p_values < 0.05)
        (1, 2)
        """
        return self._basis.discoveries(selection, self.alpha)

    def estimate(self, selection: Any = None) -> int:
        """The bound at α = ½, which is too high at most half of the time. Report it only beside the bound.

        Args:
            selection: Names, or a Boolean mask. All genes by default. An unknown name is an error.

        Returns:
            The estimated number of true discoveries.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.estimate()
        3
        """
        return self._basis.discoveries(selection, ESTIMATE_ALPHA)

    def adjusted_p(self, selection: Any, discoveries: int = 1) -> float:
        """The smallest α that certifies so many of the selected genes, or 1 if none does.

        Args:
            selection: Names, or a Boolean mask.
            discoveries: How many are to be certified.

        Returns:
            That α.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> round(bounds.adjusted_p(["b", "c"]), 3), round(bounds.adjusted_p(["b", "c"], 2), 3)
        (0.048, 0.064)
        """
        needed = np.array([checked_integer("discoveries", discoveries, 1)])
        return float(self._basis.closure.adjusted(self._basis.selected(selection), needed)[0])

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
        ranks = self._basis.ranks_of(order)
        if order is not None:
            ranks = pd.unique(ranks)  # A repeated name counts once.
        return band_table(self._basis, ranks)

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
            raise OptionInputError("Give exactly one of `fdp` and `false`.", "fdp", "false")
        if fdp is not None and not (isinstance(fdp, Real) and 0 <= fdp <= 1):
            raise OptionInputError(f"`fdp` must be a share from 0 to 1, not {fdp!r}.", "fdp")

        ranks = self._basis.ranks_of(None)
        sizes = ranks + 1
        possibly_false = sizes - self._basis.closure.band(ranks, self.alpha)
        if fdp is None:
            qualifies = possibly_false <= checked_integer("false", false, 0)
        else:
            qualifies = possibly_false / sizes <= fdp
        longest = sizes[qualifies].max(initial=0)
        return self._basis.names[self._basis.order[:longest]].tolist()

    def genes(self) -> pd.DataFrame:
        """Each gene's p-value, rank, adjusted p-values, effect and statistic, in the order of `p_values`.

        `rank` counts from 1. `effect` and `statistic` are empty where only p-values were given. `p_adjusted` is
        familywise. `fdr` is the Benjamini–Hochberg adjustment of `p_values`, which the confidence does not cover.

        Returns:
            A DataFrame with `gene`, `p_value`, `rank`, `p_adjusted`, `effect`, `statistic` and `fdr`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.genes().query("p_adjusted < 0.05")["gene"].tolist()
        ['a']
        """
        return gene_table(self._basis)

    def sets(self, gene_sets: Mapping[Any, Any], *, min_effect: float = 0.0) -> pd.DataFrame:
        """Bounds for named sets, best first: by `tdp`, then `discoveries`, `p_adjusted` and `estimate`.

        A name matches exactly, or else without its case or Ensembl version where that is one to one. The table's
        `attrs["notes"]` and `attrs["warnings"]` report such matches, and a poor overlap.

        Names that were not tested count in `size` and not in `tested`. If the p-values list only some of the tested
        genes, an unknown name may be an unlisted one, and counts in both. `p_adjusted` is the smallest α at which a set
        has a discovery. `p_competitive` is the smallest at which its `tdp` exceeds the estimated share of differential
        genes among all.

        `up` and `down` are the bounds of `directed`, and are empty where that is refused. `folded_under` names a better
        set whose discoveries rest on the same genes.

        `fdr_genes` counts a set's genes with `fdr` ≤ 0.05. `enrichment` is their share of `tested`, over the same share
        among all genes, and is empty if no gene passes. These two describe the data, and carry no guarantee.

        Args:
            gene_sets: A mapping from each set's name to its genes, as from `read_gene_sets`.
            min_effect: The size that a true effect must exceed to count as `up` or `down`.

        Returns:
            A DataFrame with `set`, `description`, `size`, `tested`, `discoveries`, `tdp`, `estimate`, `p_adjusted`,
            `p_competitive`, `up`, `down`, `folded_under`, `fdr_genes` and `enrichment`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.sets({"pathway": ["b", "c", "x"]})[["size", "tested", "discoveries"]].values.tolist()
        [[3, 2, 1]]
        """
        return set_table(self._basis, self._basis.match(gene_sets), min_effect)

    def _named(self, sets: list[Integers]) -> list[tuple[Any, ...]]:
        """Turn sets of ranks into tuples of names. Smaller sets come first, and all else follows the names' order."""
        by_position = [sorted(self._basis.order[ranks].tolist()) for ranks in sets]
        by_position.sort(key=lambda members: (len(members), members))
        names = self._basis.names.tolist()
        return [tuple(names[position] for position in members) for members in by_position]

    def defining(self) -> list[tuple[Any, ...]]:
        """The minimal rejected sets, smallest first. Each holds a true discovery.

        Returns:
            Tuples of names. Only methods that list their rejected sets, such as `closed_testing`, have them.

        >>> import marasca
        >>> bounds = marasca.from_rejections([["a", "b"], ["a", "b", "c"]], ["a", "b", "c"])
        >>> bounds.defining()
        [('a', 'b')]
        """
        return self._named(self._basis.closure.defining(self.alpha))

    def shortlist(self) -> list[tuple[Any, ...]]:
        """The minimal sets that meet every rejected set. At least one of them holds only true discoveries.

        Returns:
            Tuples of names. Only methods that list their rejected sets, such as `closed_testing`, have them.

        >>> import marasca
        >>> bounds = marasca.from_rejections([["a", "b"], ["a", "b", "c"]], ["a", "b", "c"])
        >>> bounds.shortlist()
        [('a',), ('b',)]
        """
        return self._named(self._basis.closure.shortlist(self.alpha))

    def at(self, alpha: float) -> "Bounds":
        """The same data at another α. The guarantee needs one that was chosen before seeing the results.

        Args:
            alpha: The chance that any bound is wrong. With permutation, there must be enough relabellings for it.

        Returns:
            New `Bounds`.

        >>> import marasca
        >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
        >>> bounds.at(0.1).discoveries()
        3
        """
        return Bounds(self._basis.at(checked_alpha(alpha)))

    def directed(self, direction: str = "either", min_effect: float = 0.0) -> "Bounds":
        """Bounds on how many genes truly go up or down by more than a size.

        One calibration covers every direction, size and selection, so all three may be chosen afterwards. It presumes
        that the variable shifts a gene's mean, and the confidence is approximate. For an interaction, `up` means a
        greater (more positive) response in the second variable's test level, and a size is a difference of responses.
        On joint bounds of plain contrasts, the claim is made of every contrast.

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
        return Bounds(self._basis.for_claim(Directed(direction, min_effect)))

    def unchanged(self, max_effect: float) -> "Bounds":
        """Bounds on how many genes truly change by less than a size, which makes a negative result sayable.

        The calibration that covers `directed` covers these too, so the size may be chosen afterwards, and the
        confidence is approximate. It takes a two-sided test with standard errors. A gene is given at least the median
        standard error of all genes, since one that sat at the detection limit would otherwise count as unchanged.

        Args:
            max_effect: A discovery's true effect lies within ± this. In the units of the effects: 1 is twofold on a
                log2 scale.

        Returns:
            New `Bounds`, with all the usual members.

        >>> import anndata, marasca
        >>> values = np.random.default_rng(0).normal(size=(12, 100))
        >>> values[6:, :20] += 4
        >>> adata = anndata.AnnData(values, {"group": ["control"] * 6 + ["treated"] * 6})
        >>> bounds = marasca.calibrate(adata, marasca.Contrast("group", test="treated", reference="control"))
        >>> [bounds.unchanged(size).discoveries() for size in (1, 3)]
        [0, 66]
        """
        return Bounds(self._basis.for_claim(Unchanged(max_effect)))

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
        saved.write(self._basis, checked_path("path", path))


def basis_of(bounds: Bounds) -> Basis:
    """Give what some bounds rest on. This is the rest of the package's one way in, and no part of the public names."""
    return bounds._basis


def checked_basis(name: str, bounds: Any) -> Basis:
    """Do as `basis_of` does for the user's argument with this name, and refuse it if it is no `Bounds`."""
    if not isinstance(bounds, Bounds):
        message = f"`{name}` must be `Bounds`, as from `calibrate` or `load`, not {type(bounds).__name__}."
        raise OptionInputError(message, name)
    return basis_of(bounds)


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
    path = checked_path("path", path)
    if path.is_dir():
        path /= "bounds.npz"
    return Bounds(saved.read(path))
