"""Resampling by rotation: a random direction among the residuals stands in for the tested effect.

Three samples against three can be split in only ten ways, but their residuals have endless directions. Under normal
errors of equal spread, a gene's residuals are as likely to point in any one as in another. So their part along a
random direction is distributed as a null gene's estimated effect is. All genes get the same direction, which keeps
their correlation. Only the residuals of the *whole* model are used, so a strong effect does not weaken the calibration.

A *relabelling* is here such a direction: a unit vector with an entry for each row of the model. The model's *rows* are
its observations: samples, a subject's merged repeats, or an interaction's differences. Relabelling 0 stands for the
observed test, which is no rotation, and is all zeros.

A `Design` is the record of how a matrix was tested, which is saved with the results.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.citations import LANGSRUD_2005, Bibliography
from marasca.design.resampling.scheme import Resampling, Structure, distinct_within
from marasca.errors import DesignInputError, OptionInputError
from marasca.facts import Design, Unit

# With fewer residual degrees of freedom, so few directions exist that the error rate is several times α.
LEAST_DF = 3

# A user's weights give no direction if the model leaves no more than this share of their squares, which is rounding.
_ROUNDING_SHARE = 1e-20


@dataclass(frozen=True)
class Rotations(Resampling):
    """The rotations of one design's residuals.

    Attributes:
        blocks: Each row's pair or block, from 0. Without any, all rows are in block 0.
        fitted: Terms × rows: an orthonormal basis of all that the whole model fits beside the blocks' means.
        row_of_sample: For each of the contrast's samples, in the sheet's order, the row that it goes into.
        sign_of_sample: Likewise, −1 if the sample is subtracted in its row, else 1.
    """

    name = "rotations"
    keeps_samples_in_place = False
    approximation = (
        "The method for small studies (rotations) assumes normally distributed noise of equal spread in all samples, "
        "so the confidence is approximate."
    )
    removes_effect = True
    mirrors = 1

    blocks: Integers
    fitted: Floats
    row_of_sample: Integers
    sign_of_sample: Integers

    @staticmethod
    def obstacle(structure: Structure) -> str | None:
        """Say why a design cannot be rotated, and what to do instead. It is None if the design can be."""
        if len(structure.tested) > 1:
            return (
                "Rotations test one effect, and a test of several `levels` has more. Compare two levels at a time "
                "with `test` and `reference`, or use `resampling: permutation`."
            )
        if not _has_only_plain_pairs(structure):
            return (
                "Rotations would count a subject's samples as independent, and so serve subjects only with one sample "
                "each, or as plain pairs. Compare two levels at a time, or use `resampling: flips`."
            )
        if structure.df < LEAST_DF:
            return (
                f"Rotations need {LEAST_DF} degrees of freedom for the variance, as four pairs or groups of 2 and 3 "
                f"leave, and this design leaves {structure.df}. Add samples, or use `method: simes` with "
                "`statistic: moderated`."
            )
        return None

    @classmethod
    def of(cls, structure: Structure) -> Self:
        """Set up the rotations of a design, or raise `DesignInputError`. No other way silently takes their place."""
        obstacle = cls.obstacle(structure)
        if obstacle is not None:
            raise DesignInputError(obstacle)
        return cls(structure.blocks, structure.fitted, structure.row_of_sample, structure.sign_of_sample)

    @property
    def distinct(self) -> float:
        """How many different directions there are: infinitely many."""
        return math.inf

    @property
    def arrangements(self) -> float:
        """How many relabellings count as evidence: all of them, so that the design sets no limit to α."""
        return math.inf

    def drawn(self, seed: int, start: int, stop: int) -> Floats:
        """Give the random directions numbered `start` to `stop` − 1, as relabellings × rows.

        Each is what the whole model leaves of a standard normal number for each row, scaled to length 1.
        """
        from scipy.special import ndtri

        from marasca.kernels import relabel

        uniforms = relabel.draw_uniforms(len(self.blocks), np.uint64(seed), start, stop)
        residuals, squares = self._residuals_of(ndtri(uniforms))
        directions = residuals / np.sqrt(squares)[:, None]
        if start == 0:
            directions[:1] = 0
        return directions

    def adopt(self, given: Any) -> Floats:
        """Turn a user's normal numbers, relabellings × samples in the sheet's order, into relabellings × rows.

        The first row is ignored. The samples that make up one row of the model are combined so that standard normal
        numbers stay standard normal.
        """
        by_sample = _checked_weights(np.asarray(given), samples=len(self.row_of_sample))
        by_row = np.zeros((len(by_sample), len(self.blocks)))
        for sample, row in enumerate(self.row_of_sample):
            by_row[:, row] += self.sign_of_sample[sample] * by_sample[:, sample]
        by_row /= np.sqrt(np.bincount(self.row_of_sample))

        residuals, squares = self._residuals_of(by_row)
        has_no_direction = ~(squares > _ROUNDING_SHARE * (by_row**2).sum(axis=1))
        if has_no_direction.any():
            message = (
                f"Row {1 + has_no_direction.argmax()} of `permutations` gives no rotation, since the model fits it "
                "exactly. Give a standard normal number for each sample."
            )
            raise OptionInputError(message, "permutations")
        observed = np.zeros((1, len(self.blocks)))
        return np.vstack([observed, residuals / np.sqrt(squares)[:, None]])

    def _residuals_of(self, weights: Floats) -> tuple[Floats, Floats]:
        """Give what the whole model leaves of relabellings × rows of weights, and each one's sum of squares.

        The kernel sums in a fixed order, so no digit depends on which relabellings are computed together.
        """
        from marasca.kernels import residuals as kernel

        rows = np.arange(len(self.blocks))
        no_contrasts = np.empty((0, len(rows)))
        residuals = np.empty(weights.shape)
        weights = weights.view()
        weights.flags.writeable = False  # As the genes are, so that the kernel compiles once.
        found = kernel.residuals(
            weights, rows, self.blocks, np.bincount(self.blocks), self.fitted, no_contrasts, residuals
        )
        return residuals, found[:, kernel.SQUARES]

    @staticmethod
    def apply(columns: Floats, relabellings: Floats) -> Floats:
        """Put each direction in the place of the one tested column, and give relabellings × 1 × rows."""
        return np.ascontiguousarray(relabellings[:, None, :])

    def disturbed_blocks(self, blocks: Integers) -> Integers:
        """List the blocks whose mean a rotation can change, given each row's block. There are none."""
        return blocks[:0]

    @staticmethod
    def recorded_fields(unit: Unit) -> dict[str, Any]:
        """Give the field of `Design` that records rotations."""
        return {"rotated": True}

    @staticmethod
    def is_recorded_in(design: Design) -> bool:
        """Tell whether the recorded analysis used rotations."""
        return design.rotated

    @staticmethod
    def assumption(design: Design | None) -> str:
        """Say what makes a gene null under rotations, and what is assumed of the errors."""
        return (
            "A gene counts as differential when its mean depends on the tested variable. The noise must be independent "
            "between samples, normally distributed, and of equal spread in all. Genes may be correlated in any way."
        )

    @staticmethod
    def relabellings_in_words(design: Design) -> str:
        """Name the rotations for a paper, in a phrase that follows their number."""
        return "rotations of the residuals of the full model"

    @staticmethod
    def sentences(design: Design, is_approximate: bool, bibliography: Bibliography) -> list[str]:
        """Say for a paper how a rotation is made, what counts as differential, and what is assumed."""
        sentences = [
            "In each rotation, the residuals' projection on a random direction, the same for all genes, took the place "
            f"of the effect; this is a variant of the rotation test ({bibliography.cite(LANGSRUD_2005)})."
        ]
        if design.raised_df is not None:
            sentences.append(
                "Since the variances fitted their prior poorly, rotated statistics were referred to a t distribution "
                f"on {design.raised_df:g} degrees of freedom, which matches their far tail to that of the observed "
                f"ones."
            )
        sentences.append(
            "A gene was considered differential if its mean depends on the tested variable. The method assumes "
            "independent, normally distributed errors of equal variance, so the confidence is approximate."
        )
        return sentences


def _has_only_plain_pairs(structure: Structure) -> bool:
    """Tell whether every subject with several rows is a plain pair: a block of two that differ in the variable."""
    rows_in_unit = np.bincount(structure.units)[structure.units]
    rows_in_block = np.bincount(structure.blocks)[structure.blocks]
    blocks_in_unit = distinct_within(structure.units, structure.blocks)[structure.units]
    values_in_unit = distinct_within(structure.units, structure.codes)[structure.units]
    is_plain_pair = (rows_in_unit == 2) & (rows_in_block == 2) & (blocks_in_unit == 1) & (values_in_unit == 2)
    return bool((is_plain_pair | (rows_in_unit == 1)).all())


def _checked_weights(weights: Any, samples: int) -> Floats:
    """Give a user's relabellings × samples without the first row, or refuse them unless they are finite numbers."""
    if weights.ndim != 2 or weights.shape[1] != samples or not len(weights) or weights.dtype.kind != "f":
        message = (
            "With rotations, `permutations` must be a whole number, or an array of standard normal numbers with a row "
            f"for each relabelling and a column for each of the contrast's {samples} samples. It has shape "
            f"{weights.shape} and type {weights.dtype}."
        )
        raise OptionInputError(message, "permutations")
    is_finite = np.isfinite(weights[1:]).all(axis=1)
    if not is_finite.all():
        message = f"Row {1 + is_finite.argmin()} of `permutations` holds a value that is missing or infinite."
        raise OptionInputError(message, "permutations")
    return weights[1:].astype(float)
