"""Sign flips of residuals. No sample leaves its place, so each keeps its variance, and a subject its correlation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marasca.arrays import Integers
from marasca.errors import OptionInputError
from marasca.kernels import relabel


@dataclass(frozen=True)
class Flips:
    """One sign for each unit. A relabelling is a row of ±1, with an entry for each row of the model.

    Attributes:
        units: Each row's sample, pair or subject, numbered by first appearance in the order of the names.
        informative: How many units bear on the tested variable.
        row_of: For each of the contrast's samples, in the sheet's order, the row that it goes into.
    """

    units: Integers
    informative: int
    row_of: Integers

    @property
    def mirrors(self) -> int:
        """Flipping every unit changes no two-sided p-value."""
        return 2

    @property
    def distinct(self) -> int:
        return 1 << int(self.units.max() + 1)

    @property
    def arrangements(self) -> int:
        return 1 << self.informative

    def drawn(self, seed: int, start: int, stop: int) -> Integers:
        return relabel.draw_signs(int(self.units.max() + 1), np.uint64(seed), start, stop)[:, self.units]

    def enumerated(self, start: int, stop: int) -> Integers:
        return 1 - 2 * (np.arange(start, stop)[:, None] >> self.units & 1)

    def adopt(self, given: Any) -> Integers:
        """Check a user's signs, whose columns follow the sheet, and give them to the rows."""
        signs, samples = np.asarray(given), len(self.row_of)
        if signs.ndim != 2 or signs.shape[1] != samples or not len(signs) or not np.isin(signs, (-1, 1)).all():
            raise OptionInputError(
                "With flips, `permutations` must be a whole number, or an array of 1 and -1 with a row for each "
                f"relabelling and a column for each of the contrast's {samples} samples. It has shape {signs.shape}."
            )
        if (signs[0] != 1).any():
            raise OptionInputError("Row 0 of `permutations` must be all 1: the observed signs count among them.")
        by_unit, unit_of = np.empty((len(signs), self.units.max() + 1), np.int64), self.units[self.row_of]
        by_unit[:, unit_of] = signs
        if (split := (by_unit[:, unit_of] != signs).any(axis=1)).any():
            raise OptionInputError(f"Row {split.argmax()} of `permutations` gives two signs to one pair or subject.")
        return by_unit[:, self.units]
