"""A linear model with its relabellings."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.design.contrast import Contrast
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.permutations import Relabellings
from marasca.design.rows import Rows
from marasca.facts import Comparison
from marasca.kernels import residuals as kernel

# A column is redundant when earlier ones leave less than this share of its length.
_REDUNDANT = 1e-7


class NullFit(NamedTuple):
    """By gene. An effect is test minus reference, the slope, or the highest of several levels minus the lowest."""

    lowest: Floats
    highest: Floats
    squares: Floats
    effects: Floats


@dataclass(frozen=True)
class Model:
    """The model's rows have one entry for each sample, and sum to zero within each block.

    Attributes:
        variable: Rows for the tested variable as given: its values, or an indicator of each level but the first.
        tested: Orthonormal rows for what blocks and covariates leave of the variable.
        covariates: Orthonormal rows for what blocks leave of the covariates.
        blocks: Each row's pair, block or subject: those that have an effect of their own.
        codes: Equal for rows with the same value of the tested variable.
        terms: What the model holds beside the variable: "pairs", "blocks", "subjects", "main effects", "covariates".
        factors: Each row's level of each categorical covariate.
    """

    contrast: Contrast
    rows: Rows
    relabellings: Relabellings | Flips
    blocks: Integers
    codes: Integers
    variable: Floats
    tested: Floats
    covariates: Floats
    terms: list[str]
    groups: dict[str, int]
    notes: list[str]
    warnings: list[str]
    sheet: pd.DataFrame
    factors: dict[str, Integers]

    @property
    def comparison(self) -> Comparison:
        return "numeric" if self.contrast.numeric else "levels" if self.contrast.levels else "two groups"

    @property
    def name(self) -> str:
        return ", ".join(["interaction" if self.contrast.interaction else self.comparison, *self.terms])

    @property
    def flips(self) -> bool:
        return isinstance(self.relabellings, Flips)

    @property
    def is_paired(self) -> bool:
        """Whether it is two groups in pairs, and no more."""
        return self.comparison == "two groups" and self.terms == ["pairs"]

    @property
    def pairs(self) -> Integers:
        """The first row of each pair, and the second."""
        return np.argsort(self.blocks, kind="stable").reshape(-1, 2).T

    @cached_property
    def nuisance(self) -> Floats:
        """Orthonormal rows for all that a relabelled gene must be cleared of again.

        Permuting within blocks keeps their means at zero, and so does a flip of a block that lies within one unit.
        """
        if not isinstance(self.relabellings, Flips):
            return self.covariates
        split = np.flatnonzero(distinct_within(self.blocks, self.relabellings.units) > 1)
        return np.vstack(
            [self.covariates, (self.blocks == split[:, None]) / np.sqrt(np.bincount(self.blocks)[split, None])]
        )

    @property
    def null_df(self) -> int:
        """The degrees of freedom left by the model without the tested variable."""
        return len(self.blocks) - int(self.blocks.max() + 1) - len(self.covariates)

    @property
    def df(self) -> int:
        return self.null_df - len(self.tested)

    @cached_property
    def _to_coefficients(self) -> Floats:
        return np.ascontiguousarray(np.linalg.solve(project(self.tested, self.variable), self.tested))

    def fit_null(self, values: Floats, rows: Integers, residuals: Floats) -> NullFit:
        """Fill `residuals` with what the model without the tested variable leaves of `values[:, rows]`."""
        blocks, values = self.blocks, np.ascontiguousarray(values, dtype=np.float64).view()
        values.flags.writeable = False  # Whether or not the user's are, so that the kernel compiles once.
        found = kernel.residuals(
            values, rows, blocks, np.bincount(blocks), self.covariates, self._to_coefficients, residuals
        )
        coefficients = found[:, kernel.SUMMARIES :]
        effects = (
            coefficients[:, 0] if len(self.tested) == 1 else np.ptp(np.pad(coefficients, ((0, 0), (1, 0))), axis=1)
        )
        return NullFit(found[:, 0], found[:, 1], found[:, 2], effects)


def project(values: Floats, rows: Floats) -> Floats:
    """values · rowsᵀ without BLAS, whose last digits depend on its threads."""
    return np.einsum("gs,rs->gr", values, rows)


def _centred(values: Floats, blocks: Integers) -> Floats:
    order, sizes = np.argsort(blocks, kind="stable"), np.bincount(blocks)
    for _ in range(2):  # The second pass removes what a large offset left through rounding.
        values = values - (np.add.reduceat(values[:, order], np.cumsum(sizes) - sizes, axis=1) / sizes)[:, blocks]
    return values


def _without(values: Floats, basis: Floats) -> Floats:
    for _ in range(2 if len(basis) else 0):
        values = values - np.einsum("gr,rs->gs", project(values, basis), basis)
    return values


def extension(basis: Floats, rows: Floats, blocks: Integers) -> Floats:
    """Orthonormal rows for what `rows` add to the blocks and the basis."""
    known = len(basis)
    for row in _centred(rows, np.zeros_like(blocks)):
        rest = _without(_centred(row[None], blocks), basis)
        if (length := np.sqrt((rest**2).sum())) > _REDUNDANT * np.sqrt((row**2).sum()):
            basis = np.vstack([basis, rest / length])
    return basis[known:]


def distinct_within(groups: Integers, values: Integers) -> Integers:
    """How many different values each group has."""
    return np.bincount(np.unique(groups * (values.max() + 1) + values) // (values.max() + 1))
