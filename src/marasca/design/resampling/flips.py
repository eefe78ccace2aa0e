"""Resampling by sign flips: each independent unit's residuals get a sign.

A relabelling is a row of ±1, with an entry for each row of the model. No sample leaves its place, so each keeps its
variance, and a subject its correlation.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.citations import Bibliography
from marasca.design.resampling.scheme import Resampling, Structure, distinct_within
from marasca.errors import OptionInputError
from marasca.facts import Design, Unit

# A row's weight on the tested variable is about 1 / √rows, or else 0 but for rounding.
_LEAST_WEIGHT = 1e-9


@dataclass(frozen=True)
class Flips(Resampling):
    """The sign flips of one design.

    Attributes:
        units: Each row's sample, pair or subject, numbered from 0.
        informative_units: How many units bear on the tested variable. A subject seen at one level only does not.
        row_of_sample: For each of the contrast's samples, in the sheet's order, the row that it goes into.
    """

    name = "flips"
    keeps_samples_in_place = True
    approximation = (
        "The residuals that are flipped come from a fitted model, so the confidence is approximate. In simulations "
        "with unequal spread, and six samples or fewer in the noisier group, the error rate was up to three times α."
    )
    mirrors = 2  # Flipping every unit changes no two-sided p-value.

    units: Integers
    informative_units: int
    row_of_sample: Integers

    @classmethod
    def of(cls, structure: Structure) -> Self:
        bears_on_variable = (np.abs(structure.tested) > _LEAST_WEIGHT).any(axis=0)
        informative_units = len(np.unique(structure.units[bears_on_variable]))
        return cls(structure.units, informative_units, structure.row_of_sample)

    @property
    def _unit_count(self) -> int:
        return int(self.units.max() + 1)

    @property
    def distinct(self) -> int:
        return 2**self._unit_count

    @property
    def arrangements(self) -> int:
        return 2**self.informative_units

    def drawn(self, seed: int, start: int, stop: int) -> Integers:
        from marasca.kernels import relabel

        signs_by_unit = relabel.draw_signs(self._unit_count, np.uint64(seed), start, stop)
        return signs_by_unit[:, self.units]

    def enumerated(self, start: int, stop: int) -> Integers:
        # Relabelling b flips unit u if bit u of b is set.
        is_flipped = (np.arange(start, stop)[:, None] >> self.units) & 1
        return 1 - 2 * is_flipped

    def adopt(self, given: Any) -> Integers:
        signs = np.asarray(given)
        _require_signs(signs, samples=len(self.row_of_sample))

        unit_of_sample = self.units[self.row_of_sample]
        signs_by_unit = np.empty((len(signs), self._unit_count), np.int64)
        signs_by_unit[:, unit_of_sample] = signs
        splits_a_unit = (signs_by_unit[:, unit_of_sample] != signs).any(axis=1)
        if splits_a_unit.any():
            message = f"Row {splits_a_unit.argmax()} of `permutations` gives two signs to one pair or subject."
            raise OptionInputError(message, "permutations")
        return signs_by_unit[:, self.units]

    @staticmethod
    def apply(columns: Floats, relabellings: Integers) -> Floats:
        return np.ascontiguousarray(columns * relabellings[:, None, :])

    def disturbed_blocks(self, blocks: Integers) -> Integers:
        # The residuals of a block sum to zero. They still do after a flip only if all get the same sign.
        return np.flatnonzero(distinct_within(blocks, self.units) > 1)

    @staticmethod
    def recorded_fields(unit: Unit) -> dict[str, Any]:
        return {"flipped": unit}

    @staticmethod
    def is_recorded_in(design: Design) -> bool:
        return design.flipped is not None

    def scarcity(self, design: Design) -> tuple[str, str]:
        units = f"{self.informative_units} {design.flipped} that bear on the variable"
        return f"{units}, and so only {self.arrangements:,} distinct relabellings", str(design.flipped)

    @staticmethod
    def assumption(design: Design | None) -> str:
        assert design is not None  # Only a matrix is flipped.
        return (
            f"A gene is null when its mean does not depend on the tested variable. The {design.flipped} are "
            "independent, and may differ in spread. Their errors are symmetric about zero. Any dependence between "
            "genes is allowed."
        )

    @staticmethod
    def relabellings_in_words(design: Design) -> str:
        return f"sign flips of the {design.flipped}' residuals under the model without the tested variable"

    @staticmethod
    def sentences(design: Design, is_approximate: bool, bibliography: Bibliography) -> list[str]:
        caveat = "; the residuals are estimated, so the confidence is approximate" if is_approximate else ""
        return [
            "A gene counts as differential when its mean depends on the tested variable. This assumes independent "
            f"{design.flipped} with symmetric errors, whose spread may differ{caveat}."
        ]


def _require_signs(signs: Any, samples: int) -> None:
    """Refuse an array unless it is relabellings × samples of ±1, and its first row flips nothing."""
    if signs.ndim != 2 or signs.shape[1] != samples or not len(signs) or not np.isin(signs, (-1, 1)).all():
        message = (
            "With flips, `permutations` must be a whole number, or an array of 1 and -1 with a row for each "
            f"relabelling and a column for each of the contrast's {samples} samples. It has shape {signs.shape}."
        )
        raise OptionInputError(message, "permutations")
    if (signs[0] != 1).any():
        message = "Row 0 of `permutations` must be all 1: the observed signs count among them."
        raise OptionInputError(message, "permutations")
