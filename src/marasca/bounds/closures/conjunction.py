"""The closure in which a discovery is a gene for which the claims of several contrasts all hold.

A *closure* computes the *bound* of any set of genes: a lower confidence bound on its number of *discoveries*. It knows
a gene by its *rank*, its place by ascending p-value from 0. Here a gene's p-value is its largest over the *parts*.

Each of the K parts is a *curve* of critical values k_1, k_2, …, with its own p-values, and is asked at α/K. A gene's
*category* in a part is the first u at which it passes k_u there. With probability 1 − α, no part has more than u − 1
false claims that pass its k_u, for any u. A false discovery is false in some part. So a set R has the bound

    d(R) = max over u_1 … u_K of #{i in R whose category in every part k is at most u_k} − Σ (u_k − 1), and at least 0.

This holds however the parts depend on each other. `kernels/slots.py` computes it.
"""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.closures.closure import Closure, Shortcut
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State
from marasca.errors import DesignInputError, UnavailableError, prefixed_errors
from marasca.facts import Facts, Figures

# An adjusted p-value is found by halving a range of log α. These steps leave it wrong by a share of about 1e-15.
_SMALLEST_ADJUSTED_P = 1e-300
_HALVINGS = 60


class Part(NamedTuple):
    """One contrast's claim, as a conjunction uses it.

    Attributes:
        curve: The closure of the claim's p-values, over all genes that the contrast tested.
        ranks: For each gene of the conjunction, by its rank there, its rank in the `curve`.
    """

    curve: Shortcut
    ranks: Integers


class Conjunction(Closure):
    """Bounds the genes for which the claim of every part holds. `parts` goes by the names that messages use."""

    kind = "conjunction"

    def __init__(self, p: Floats, parts: Mapping[str, Part]) -> None:
        super().__init__(p)
        self._parts = parts

    def require_alpha(self, alpha: float) -> None:
        """Refuse an α unless every part can serve its share."""
        share = alpha / len(self._parts)
        for name, part in self._parts.items():
            with explaining_share(name, alpha, len(self._parts)):
                part.curve.require_alpha(share)

    def categories(self, alpha: float) -> Integers:
        """Give the categories at each part's share of α, as genes by rank × parts."""
        share = alpha / len(self._parts)
        columns = []
        for name, part in self._parts.items():
            with explaining_share(name, alpha, len(self._parts)):
                columns.append(part.curve.categories(share)[part.ranks])
        return np.column_stack(columns)

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        from marasca.kernels.slots import joint_discoveries

        return joint_discoveries(self.categories(alpha), sets.members.astype(np.int64), sets.sizes.astype(np.int64))

    def band(self, order: Integers, alpha: float) -> Integers:
        from marasca.kernels.slots import running_joint_discoveries

        return running_joint_discoveries(self.categories(alpha)[order])

    def single_genes(self, alpha: float) -> int:
        """Count the genes that pass the first critical value of every part."""
        return int((self.categories(alpha) == 1).all(axis=1).sum())

    def figures(self, alpha: float) -> Figures:
        """Give the warnings of each part's calibration at its share of α."""
        warnings = []
        for name, part in self._parts.items():
            own_warnings = part.curve.figures(alpha / len(self._parts)).get("warnings", [])
            warnings += [f"{name}: {warning}" for warning in own_warnings]
        return {"warnings": warnings}

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        """Compute the smallest α at which each set has its `needed` discoveries.

        Single genes have a formula. A larger set takes a search over α, which is too slow for a whole collection, so
        several such sets at once are refused.
        """
        by_gene = self._adjusted_singly()  # It refuses parts that serve only a few α, so that no search is tried.
        if (sets.sizes <= 1).all():
            return np.where(needed == 1, sets.reduce(np.minimum, by_gene[sets.members], empty=1), 1)
        if len(sets.sizes) > 1:
            raise UnavailableError("Joint bounds give the adjusted p-value of one selection at a time.")
        return np.array([self._search_alpha(sets, int(needed[0]))])

    def _adjusted_singly(self) -> Floats:
        """Give each gene's adjusted p-value, by rank. The gene must be certified in every part, at its share of α."""
        by_part = []
        for part in self._parts.values():
            one_each = np.ones(len(part.ranks), np.int64)
            by_part.append(part.curve.adjusted(Sets(part.ranks, one_each), one_each))
        return (len(self._parts) * np.max(by_part, axis=0)).clip(max=1)

    def _search_alpha(self, selection: Sets, needed: int) -> float:
        """Find the smallest α at which one selection has so many discoveries, or give 1 if there is none."""

        def is_enough(alpha: float) -> bool:
            try:
                self.require_alpha(alpha)
            except DesignInputError:  # The relabellings are too few for so small an α.
                return False
            return bool(self.discoveries(selection, alpha)[0] >= needed)

        too_small, enough = _SMALLEST_ADJUSTED_P, 1.0
        for _ in range(_HALVINGS):
            middle = math.sqrt(too_small) * math.sqrt(enough)
            if is_enough(middle):
                enough = middle
            else:
                too_small = middle
        return enough

    def critical_values(self, alpha: float) -> Floats:
        raise UnavailableError("Joint bounds have no critical values of their own. Each of their parts has a curve.")

    def state(self) -> State:
        """Give nothing: a file holds the parts in full, and the conjunction is made from them again."""
        return {}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Refuse it as the closure of a file that holds no parts."""
        raise ValueError("it lacks its parts")


def explaining_share(name: str, alpha: float, part_count: int) -> AbstractContextManager[None]:
    """Open the message of any `InputError` from the block by saying that the part with this name lacks its share."""
    return prefixed_errors(
        f"Joining {part_count} contrasts at alpha {alpha:g} takes each at alpha {alpha / part_count:.3g}, which "
        f"{name!r} cannot give. "
    )
