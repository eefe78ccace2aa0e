"""What a way of resampling provides: the base class of permutations, sign flips and rotations.

A *relabelling* is one draw from the null distribution, as an array with an entry for each row of the model: the row
whose label it takes, its sign, or its part in the direction of a rotation. Relabelling 0 is the observed data. The
model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's differences.

A way of resampling owns how relabellings are counted, drawn and applied, what they assume, and what a paper says of
them. A `Design` is the record of how a matrix was tested, which is saved with the results.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from marasca.arrays import Floats, Integers, Relabellings
from marasca.citations import Bibliography
from marasca.facts import Design, Unit


@dataclass(frozen=True, kw_only=True)
class Structure:
    """What resampling must know of a design. Arrays have an entry for each row of the model, unless they say otherwise.

    Rows are in the order of the samples' names. Numbers of blocks and units count from 0, by first appearance.

    Attributes:
        blocks: The pair, block or subject that has an effect of its own in the model.
        codes: Equal for rows with the same value of the tested variable.
        labels: Equal for rows that also agree in every covariate.
        tested: Coefficients × rows: what is left of the tested variable within the blocks.
        fitted: Terms × rows: an orthonormal basis of all that the whole model fits beside the blocks' means.
        units: The independent unit: a sample, pair or subject.
        positions: The position in the sample sheet of a sample that stands for the row.
        row_of_sample: For each of the contrast's samples, in the sheet's order, the row that it goes into.
        sign_of_sample: Likewise, −1 if the sample is subtracted in its row, as in an interaction's differences, else 1.
        is_exchangeable: Whether rows may trade places within their blocks. They may not where a subject has several,
            or where the main effects of an interaction are in the model.
    """

    blocks: Integers
    codes: Integers
    labels: Integers
    tested: Floats
    fitted: Floats
    units: Integers
    positions: Integers
    row_of_sample: Integers
    sign_of_sample: Integers
    is_exchangeable: bool

    @property
    def df(self) -> int:
        """The degrees of freedom left by the whole model."""
        block_count = int(self.blocks.max() + 1)
        return len(self.blocks) - block_count - len(self.fitted)


class Resampling(ABC):
    """The relabellings of one design. A subclass is a dataclass of numbers and arrays, by which it is stored.

    Attributes:
        name: The value of the option `resampling` that asks for it.
        keeps_samples_in_place: Whether no sample takes another's place, so that each keeps its own spread.
        approximation: A text for the user on why the confidence is approximate, for the designs in which it is.
        companion: A second way by which the same design is calibrated, so that the more cautious decides. Or None.
        removes_effect: Whether it resamples what the whole model leaves, so that the tested effect is gone. The test
            may then be fitted with the labels in view, and relabelling 0 is not computed as the others are: it is the
            observed test itself.
        mirrors: How many of the `arrangements` share their two-sided p-values with the observed one, whatever the data.
            The observed one is included.
    """

    name: ClassVar[str]
    keeps_samples_in_place: ClassVar[bool]
    approximation: ClassVar[str]
    companion: ClassVar[type["Resampling"] | None] = None
    removes_effect: ClassVar[bool] = False
    mirrors: int

    @staticmethod
    def gives_way_to_flips(structure: Structure) -> bool:
        """Tell whether flips are used in its place for a design, since it is not valid there. By default never."""
        return False

    @classmethod
    @abstractmethod
    def of(cls, structure: Structure) -> Self:
        """Set up this way of resampling for a design, or raise `DesignInputError` if it cannot serve that."""

    # Counting and drawing

    @property
    @abstractmethod
    def distinct(self) -> float:
        """How many different relabellings there are: a whole number, or infinity."""

    @property
    @abstractmethod
    def arrangements(self) -> float:
        """How many relabellings differ in the tested variable. These limit α, since the others add no evidence."""

    @abstractmethod
    def drawn(self, seed: int, start: int, stop: int) -> Relabellings:
        """Give the random relabellings numbered `start` to `stop` − 1, as relabellings × rows.

        Each depends on the seed, its number and the design alone, so any range can be computed by itself.
        """

    @abstractmethod
    def adopt(self, given: Any) -> Relabellings:
        """Check a user's relabellings × samples, in the sheet's order, and give them as relabellings × rows.

        It raises an `OptionInputError` unless the design allows them all, and the first is the observed data.
        """

    # Applying

    @staticmethod
    @abstractmethod
    def apply(columns: Floats, relabellings: Relabellings) -> Floats:
        """Apply relabellings × rows to a model's terms, columns × rows, and give relabellings × columns × rows."""

    @abstractmethod
    def disturbed_blocks(self, blocks: Integers) -> Integers:
        """List the blocks whose mean a relabelling can change. Their effects must be fitted again each time.

        `blocks` gives each row's block.
        """

    # Recording and describing

    @staticmethod
    @abstractmethod
    def recorded_fields(unit: Unit) -> dict[str, Any]:
        """Give, by name, the fields of `Design` that record this way of resampling, given the independent `unit`."""

    @staticmethod
    @abstractmethod
    def is_recorded_in(design: Design) -> bool:
        """Tell whether the recorded analysis used this way of resampling."""

    @staticmethod
    @abstractmethod
    def assumption(design: Design | None) -> str:
        """Say what makes a gene null, and what is assumed of the null genes.

        `design` is None for p-values that came without a matrix.
        """

    @staticmethod
    @abstractmethod
    def relabellings_in_words(design: Design) -> str:
        """Name the relabellings for a paper, to follow their number."""

    @staticmethod
    @abstractmethod
    def sentences(design: Design, is_approximate: bool, bibliography: Bibliography) -> list[str]:
        """Say for a paper what counts as differential, and what is assumed.

        `is_approximate` says that the confidence is only approximate. Works are cited through `bibliography`.
        """


class FiniteResampling(Resampling):
    """A way of resampling of which a design has only so many relabellings. They can be listed, and can be too few."""

    @property
    @abstractmethod
    def distinct(self) -> int:
        """How many different relabellings there are."""

    @property
    @abstractmethod
    def arrangements(self) -> int:
        """How many relabellings differ in the tested variable. These limit α, since the others add no evidence."""

    @abstractmethod
    def enumerated(self, start: int, stop: int) -> Integers:
        """Give numbers `start` to `stop` − 1 of a fixed list of all `distinct` relabellings, as relabellings × rows."""

    @abstractmethod
    def scarcity(self, design: Design) -> str:
        """Say in a clause that the design is too small, such as "The 4 pairs are too few to permute"."""


def distinct_within(groups: Integers, values: Integers) -> Integers:
    """Count the different values in each group. Both arrays number theirs from 0, and have an entry for each row.

    >>> distinct_within(np.array([0, 0, 1, 1]), np.array([0, 1, 1, 1])).tolist()
    [2, 1]
    """
    span = values.max() + 1
    combinations = np.unique(groups * span + values)
    return np.bincount(combinations // span)
