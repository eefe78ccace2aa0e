"""Resampling by permutation: samples trade labels within their blocks.

The model's *rows* are its observations, usually samples. In a relabelling r, row j takes the label of row r[j], and
relabelling 0 is the identity. The test is exact where the null genes' samples are exchangeable. With covariates it is
that of Freedman and Lane: in effect, it permutes what the covariates leave of each gene.

A `Design` is the description of a contrast that is saved with its results.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, factorial, prod
from typing import Any, Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.citations import FREEDMAN_LANE_1983, Bibliography
from marasca.design.resampling.scheme import FiniteResampling, Structure
from marasca.errors import OptionInputError
from marasca.facts import Design, Unit


@dataclass(frozen=True)
class Permutations(FiniteResampling):
    """The permutations within the blocks of one design. The arrays have an entry for each row of the model.

    Attributes:
        blocks: The row's pair or block, from 0. Without any, all rows are in block 0.
        labels: Equal for rows that agree in the tested variable and in every covariate.
        positions: The position of the row's sample in the sample sheet.
        codes: Equal for rows that agree in the tested variable.
        mirrors: How many of the `arrangements` always give the observed two-sided p-values, the identity included.
    """

    name = "permutation"
    keeps_samples_in_place = False
    approximation = (
        "Covariates are handled by removing their estimated effects before the samples are shuffled (the Freedman–Lane "
        "method), so the confidence is approximate."
    )

    blocks: Integers
    labels: Integers
    positions: Integers
    codes: Integers
    mirrors: int

    @staticmethod
    def gives_way_to_flips(structure: Structure) -> bool:
        """Tell whether rows may not trade places: a subject has several, or an interaction has main effects."""
        return not structure.is_exchangeable

    @classmethod
    def of(cls, structure: Structure) -> Self:
        """Take from the structure of a design what permuting needs."""
        return cls(structure.blocks, structure.labels, structure.positions, structure.codes, _count_mirrors(structure))

    @cached_property
    def _block_edges(self) -> Integers:
        """Where each block starts once the rows are sorted by block, and where the last one ends."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.blocks))])

    @cached_property
    def _orders_per_block(self) -> list[int]:
        """How many different orders each block's labels have: a multinomial coefficient, built label by label."""
        orders = [1] * (len(self._block_edges) - 1)
        placed = Counter[int]()
        sizes = Counter(zip(self.blocks.tolist(), self.labels.tolist(), strict=True))
        for (block, _), size in sizes.items():
            placed[block] += size
            orders[block] *= comb(placed[block], size)
        return orders

    @property
    def distinct(self) -> int:
        """How many different relabellings there are. Swapping two rows with equal `labels` gives no new one."""
        return prod(self._orders_per_block)

    @property
    def arrangements(self) -> int:
        """How many different orders the tested variable alone has. These limit α: the others add no evidence."""
        return replace(self, labels=self.codes).distinct

    def drawn(self, seed: int, start: int, stop: int) -> Integers:
        """Give the random relabellings numbered `start` to `stop` − 1, as relabellings × rows."""
        from marasca.kernels import relabel

        rows_by_block = np.argsort(self.blocks, kind="stable")
        return relabel.draw(rows_by_block, self._block_edges, np.uint64(seed), start, stop)

    def enumerated(self, start: int, stop: int) -> Integers:
        """Give those numbered `start` to `stop` − 1 in a fixed list of all `distinct` ones, as relabellings × rows."""
        from marasca.kernels import relabel

        rows_by_block = np.lexsort((self.labels, self.blocks))
        orders = np.array(self._orders_per_block)
        return relabel.unrank(rows_by_block, self._block_edges, self.labels, orders, start, stop)

    def adopt(self, given: Any) -> Integers:
        """Check a user's permutations, relabellings × samples, and give them as relabellings × rows.

        The user numbers the samples in the order of the sample sheet, and the model's rows are in that of their names.
        """
        by_sheet = np.asarray(given)
        _require_permutations(by_sheet, samples=len(self.blocks))

        row_of_sample = np.argsort(self.positions)
        sample_of_row = np.argsort(row_of_sample)
        by_row = row_of_sample[by_sheet[:, sample_of_row]]
        crosses_blocks = (self.blocks[by_row] != self.blocks).any(axis=1)
        if crosses_blocks.any():
            raise _refusal(f"Row {crosses_blocks.argmax()} of `permutations` moves a label out of its pair or block.")
        return by_row

    @staticmethod
    def apply(columns: Floats, relabellings: Integers) -> Floats:
        """Permute a model's regressors, given as columns × rows, and give relabellings × columns × rows."""
        return np.ascontiguousarray(columns[:, relabellings].transpose(1, 0, 2))

    def disturbed_blocks(self, blocks: Integers) -> Integers:
        """List the blocks whose mean a relabelling can change, given each row's block. There are none."""
        return blocks[:0]

    @staticmethod
    def recorded_fields(unit: Unit) -> dict[str, Any]:
        """Give what a saved `Design` needs in order to show this way of resampling: nothing, as it is the usual one."""
        return {}

    @staticmethod
    def is_recorded_in(design: Design) -> bool:
        """Tell whether a saved design was permuted: it names no unit, such as subjects, whose signs were flipped."""
        return design.flipped is None

    def scarcity(self, design: Design) -> str:
        """Say that the pairs, the groups or the samples are too few."""
        sizes = [str(size) for size in design.groups.values()]
        if "pairs" in design.terms and len(sizes) == 2:
            return f"The {sizes[0]} pairs are too few to permute"
        if design.events is not None:
            events = "1 event" if design.events == 1 else f"{design.events} events"
            return f"The {len(self.blocks)} samples, with {events}, are too few to permute{_within(design)}"
        if not sizes:  # The variable is numeric.
            return f"The {len(self.blocks)} samples are too few to permute{_within(design)}"
        return f"Groups of {', '.join(sizes[:-1])} and {sizes[-1]} are too small to permute{_within(design)}"

    @staticmethod
    def assumption(design: Design | None) -> str:
        """Say, for the results' list of assumptions, what makes a gene null and what is assumed of the null genes."""
        return (
            "A gene counts as differential when its distribution depends on the tested variable, in mean, spread or "
            "otherwise. For all other genes together, the samples must be exchangeable: any shuffle of them that the "
            "design allows gives data that are just as likely. Genes may depend on each other in any way."
        )

    @staticmethod
    def relabellings_in_words(design: Design) -> str:
        """Name the relabellings for a paper, to follow their number."""
        return f"permutations of the sample labels{_within(design)}"

    @staticmethod
    def sentences(design: Design, is_approximate: bool, bibliography: Bibliography) -> list[str]:
        """Say for a paper's Methods what counts as differential, and how any covariates were adjusted for."""
        sentences = [
            "A gene was considered differential if its distribution depends on the tested variable in any way, "
            "including its mean or spread. The method assumes that the joint distribution of the remaining genes is "
            f"unchanged when samples are exchanged{_within(design)}."
        ]
        if is_approximate:
            sentences.append(
                "To adjust for the covariates, residuals of the model without the tested variable were permuted "
                f"({bibliography.cite(FREEDMAN_LANE_1983)}), so the confidence is approximate."
            )
        return sentences


def _count_mirrors(structure: Structure) -> int:
    """Count the arrangements that give the observed two-sided p-values whatever the data, the observed one included.

    Two groups of equal size have 2, since they can swap. Such ties raise the smallest α that a design can reach.
    `structure.tested` is regressors × rows, centred within each block.
    """
    blocks = structure.blocks
    if len(structure.tested) == 1:
        # One coefficient only changes its sign if the variable can be turned into its negative within every block.
        values = structure.tested[0]
        ascending = values[np.lexsort((values, blocks))]
        descending = values[np.lexsort((-values, blocks))]
        return 2 if np.allclose(ascending, -descending) else 1

    # Levels that have the same size in every block can trade places.
    levels = range(structure.codes.max() + 1)
    sizes_by_block = [tuple(np.bincount(blocks, weights=structure.codes == level)) for level in levels]
    return prod(factorial(alike) for alike in Counter(sizes_by_block).values())


def _require_permutations(rows: Any, samples: int) -> None:
    """Refuse an array unless each of its rows is a permutation of the samples, and the first is the identity."""
    if rows.ndim != 2 or rows.shape[1] != samples or not len(rows) or rows.dtype.kind not in "iu":
        raise _refusal(
            "`permutations` must be a whole number, or an integer array with a row for each relabelling and a "
            f"column for each of the contrast's {samples} samples. It has shape {rows.shape} and type {rows.dtype}."
        )
    identity = np.arange(samples)
    is_broken = (np.sort(rows, axis=1) != identity).any(axis=1)
    if is_broken.any():
        raise _refusal(f"Row {is_broken.argmax()} of `permutations` is not a permutation of 0 to {samples - 1}.")
    if (rows[0] != identity).any():
        raise _refusal("Row 0 of `permutations` must be the identity: the observed labels count among them.")


def _refusal(message: str) -> OptionInputError:
    return OptionInputError(message, "permutations")


def _within(design: Design) -> str:
    """Say where labels were permuted, with a leading space; nothing if it was among all samples."""
    if "pairs" in design.terms:
        return " within pairs"
    if "blocks" in design.terms:
        return " within blocks"
    return ""
