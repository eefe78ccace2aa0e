"""Resampling by sign flips: each independent unit's residuals get a sign.

A *relabelling* is one draw from the null distribution: here a ±1 for each row of the model. Relabelling 0 is the
observed data, and all +1. The model's *rows* are its observations: samples, a subject's merged repeats, or an
interaction's differences. No sample leaves its place, so each keeps its variance, and a subject its correlation.

A `Design` is the record of how a matrix was tested, which is saved with the results. Its field `flipped` names the
units that got a sign, and is None for permutations.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.citations import Bibliography
from marasca.design.resampling.scheme import FiniteResampling, Structure, distinct_within
from marasca.errors import OptionInputError
from marasca.facts import Design, Unit

# A row's weight on the tested variable is about 1 / √rows, or else 0 but for rounding.
_LEAST_WEIGHT = 1e-9


@dataclass(frozen=True)
class Flips(FiniteResampling):
    """The sign flips of one design.

    Attributes:
        units: Each row's sample, pair or subject, numbered from 0.
        informative_units: How many units bear on the tested variable. A subject seen at one level only does not.
        row_of_sample: For each of the contrast's samples, in the sheet's order, the row that it goes into.
    """

    name = "flips"
    keeps_samples_in_place = True
    approximation = (
        "Chance is simulated by flipping the signs of residuals, which only estimate the noise, so the confidence is "
        "approximate. In simulations with a very small, noisy group, a bound was too high up to three times as often "
        "as α allows, and far more often with skewed values in groups of unequal size."
    )
    mirrors = 2  # Flipping every unit changes no two-sided p-value.

    units: Integers
    informative_units: int
    row_of_sample: Integers

    @classmethod
    def of(cls, structure: Structure) -> Self:
        """Set up the flips of a design, and count the units in which the blocks leave some of the tested variable."""
        bears_on_variable = (np.abs(structure.tested) > _LEAST_WEIGHT).any(axis=0)
        informative_units = len(np.unique(structure.units[bears_on_variable]))
        return cls(structure.units, informative_units, structure.row_of_sample)

    @property
    def _unit_count(self) -> int:
        return int(self.units.max() + 1)

    @property
    def distinct(self) -> int:
        """How many different relabellings there are: each unit has either sign."""
        return 2**self._unit_count

    @property
    def arrangements(self) -> int:
        """How many relabellings differ in the informative units. This number limits how small α can be."""
        return 2**self.informative_units

    def drawn(self, seed: int, start: int, stop: int) -> Integers:
        """Give the random relabellings numbered `start` to `stop` − 1, as relabellings × rows of ±1."""
        from marasca.kernels import relabel

        signs_by_unit = relabel.draw_signs(self._unit_count, np.uint64(seed), start, stop)
        return signs_by_unit[:, self.units]

    def enumerated(self, start: int, stop: int) -> Integers:
        """Give numbers `start` to `stop` − 1 of the list of all `distinct` relabellings, as relabellings × rows."""
        # Relabelling b flips unit u if bit u of b is set.
        is_flipped = (np.arange(start, stop)[:, None] >> self.units) & 1
        return 1 - 2 * is_flipped

    def adopt(self, given: Any) -> Integers:
        """Check a user's signs, relabellings × samples in the sheet's order, and give them as relabellings × rows.

        The first relabelling must be all +1, and in each the samples of one unit must have the same sign.
        """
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
        """Multiply a model's columns × rows by each relabelling's signs, and give relabellings × columns × rows."""
        return np.ascontiguousarray(columns * relabellings[:, None, :])

    def disturbed_blocks(self, blocks: Integers) -> Integers:
        """List the blocks whose mean a flip can change: those with several units. `blocks` gives each row's block."""
        # The residuals of a block sum to zero. They still do after a flip only if all get the same sign.
        return np.flatnonzero(distinct_within(blocks, self.units) > 1)

    @staticmethod
    def recorded_fields(unit: Unit) -> dict[str, Any]:
        """Give the field of `Design` that records flips: whether "samples", "pairs" or "subjects" get a sign."""
        return {"flipped": unit}

    @staticmethod
    def is_recorded_in(design: Design) -> bool:
        """Tell whether the recorded analysis used flips."""
        return design.flipped is not None

    def scarcity(self, design: Design) -> str:
        """Say that the units are too few. Only those that bear on the tested variable count."""
        which = "" if self.informative_units == self._unit_count else " that bear on the variable"
        return f"The {self.informative_units} {design.flipped}{which} are too few to flip"

    @staticmethod
    def assumption(design: Design | None) -> str:
        """Say what makes a gene null under flips, and what is assumed of the units. `design` must not be None."""
        assert design is not None  # Only a matrix is flipped.
        return (
            f"A gene counts as differential when its mean depends on the tested variable. The {design.flipped} must be "
            "independent, with noise that is symmetric about zero. They may differ in spread, and genes may depend on "
            "each other in any way."
        )

    @staticmethod
    def relabellings_in_words(design: Design) -> str:
        """Name the flips for a paper, in a phrase that follows their number."""
        return f"sign flips of the {design.flipped}' residuals under the model without the tested variable"

    @staticmethod
    def sentences(design: Design, is_approximate: bool, bibliography: Bibliography) -> list[str]:
        """Say for a paper what counts as differential, and what is assumed. Nothing is cited."""
        caveat = "; the residuals are estimated, so the confidence is approximate" if is_approximate else ""
        return [
            "A gene was considered differential if its mean depends on the tested variable. The method assumes "
            f"independent {design.flipped} with symmetric errors, whose variances may differ{caveat}."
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
