"""The relabellings that a design allows."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, prod
from typing import Any

import numpy as np

from marasca.arrays import Integers
from marasca.errors import OptionInputError
from marasca.kernels import relabel


@dataclass(frozen=True)
class Relabellings:
    """Permutations within blocks, of samples that are in the order of their names.

    Attributes:
        blocks: Each sample's block, numbered by first appearance.
        labels: Equal for samples with the same row in the model, whose exchange changes nothing.
        positions: Each sample's row in the sample sheet.
        codes: Equal for samples with the same value of the tested variable.
        mirrors: How many arrangements of the codes share the observed two-sided p-values whatever the data.
    """

    blocks: Integers
    labels: Integers
    positions: Integers
    codes: Integers
    mirrors: int

    @cached_property
    def _edges(self) -> Integers:
        return np.concatenate([[0], np.cumsum(np.bincount(self.blocks))])

    @cached_property
    def _per_block(self) -> list[int]:
        ways, placed = [1] * (len(self._edges) - 1), Counter[int]()
        for (block, _), size in Counter(zip(self.blocks.tolist(), self.labels.tolist(), strict=True)).items():
            placed[block] += size
            ways[block] *= comb(placed[block], size)
        return ways

    @property
    def distinct(self) -> int:
        return prod(self._per_block)

    @property
    def arrangements(self) -> int:
        """Those of the tested variable alone. Covariates add relabellings, but no evidence."""
        return replace(self, labels=self.codes).distinct

    def drawn(self, seed: int, start: int, stop: int) -> Integers:
        return relabel.draw(np.argsort(self.blocks, kind="stable"), self._edges, np.uint64(seed), start, stop)

    def enumerated(self, start: int, stop: int) -> Integers:
        members = np.lexsort((self.labels, self.blocks))
        return relabel.unrank(members, self._edges, self.labels, np.array(self._per_block), start, stop)

    def adopt(self, given: Any) -> Integers:
        """Check a user's relabellings, whose columns follow the sheet, and put them in the order of the names."""
        rows, samples = np.asarray(given), len(self.blocks)
        if rows.ndim != 2 or rows.shape[1] != samples or not len(rows) or rows.dtype.kind not in "iu":
            raise OptionInputError(
                f"`permutations` must be a whole number, or an integer array with a row for each relabelling and a "
                f"column for each of the contrast's {samples} samples. It has shape {rows.shape} and type {rows.dtype}."
            )
        identity = np.arange(samples)
        if (broken := (np.sort(rows, axis=1) != identity).any(axis=1)).any():
            raise OptionInputError(
                f"Row {broken.argmax()} of `permutations` is not a permutation of 0 to {samples - 1}."
            )
        if (rows[0] != identity).any():
            raise OptionInputError(
                "Row 0 of `permutations` must be the identity: the observed labels count among them."
            )
        by_sheet = np.argsort(self.positions)
        rows = by_sheet[rows[:, np.argsort(by_sheet)]]
        if (crossing := (self.blocks[rows] != self.blocks).any(axis=1)).any():
            raise OptionInputError(f"Row {crossing.argmax()} of `permutations` moves a label out of its pair or block.")
        return rows
