"""A contrast's linear model, and the arithmetic that makes its terms orthonormal.

The model has a *row* for each sample, or for each merged set of repeats or each difference. Its terms are arrays of
coefficients × rows, so that a term lies like a gene's values. Nothing here uses BLAS on the genes, since the last
digits of its results depend on the number of threads.

A *block* is a set of rows with a mean of its own; without any, all rows are one block. Blocks are numbered from 0. A
*relabelling* is one draw from the null distribution: a permutation of the rows, a sign for each, or a rotation.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.design.contrast import Contrast
from marasca.design.kinds import DesignKind
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.scheme import Resampling, Structure
from marasca.design.rows import Rows
from marasca.errors import WarningText
from marasca.facts import Comparison, Unit
from marasca.kernels import residuals as kernel

# A term is redundant when earlier ones leave less than this share of its length. R's `lm` has the same tolerance.
_REDUNDANT = 1e-7


class NullFit(NamedTuple):
    """Genes as fitted without the tested variable. Each array goes by gene.

    Attributes:
        lowest: The gene's lowest value before the fit, or NaN if it lacks a value.
        highest: Its highest value, likewise.
        squares: The sum of its squared residuals.
        effects: Under the whole model: test minus reference, the slope, or the highest level minus the lowest.
    """

    lowest: Floats
    highest: Floats
    squares: Floats
    effects: Floats


@dataclass(frozen=True, kw_only=True)
class Model:
    """The linear model that each gene of a contrast is fitted with. `building.py` makes it.

    Attributes:
        contrast: What the user asked.
        kind: The sort of question that is: two groups, several levels, a slope, an interaction or survival.
        sheet: The whole sample sheet, with any samples that the contrast leaves out.
        rows: How the samples of the `sheet` became the model's rows.
        structure: What any way of resampling must know of the design.
        resampling: Draws and applies the relabellings.
        units: Each row's independent unit, numbered from 0.
        unit_name: What those units are: "samples", "pairs" or "subjects".
        blocks: Each row's pair, block or subject: those that have an effect of their own.
        codes: By row, and equal where the tested variable has the same value.
        groups: The number of rows in each compared group, in the order of the codes. Empty for a slope.
        variable: The tested variable as given: its values, or an indicator of each level but the first. For an
            interaction that is not tested on differences, the product of its two indicators.
        tested: Orthonormal terms for what the blocks and covariates leave of the variable.
        covariates: Orthonormal terms for what the blocks leave of the covariates and of any main effects.
        factors: By name, each row's level of each categorical covariate.
        terms: What the model holds beside the variable: "pairs", "blocks", "subjects", "main effects", "covariates".
    """

    contrast: Contrast
    kind: DesignKind
    sheet: pd.DataFrame
    rows: Rows
    structure: Structure
    resampling: Resampling
    units: Integers
    unit_name: Unit
    blocks: Integers
    codes: Integers
    groups: dict[str, int]
    variable: Floats
    tested: Floats
    covariates: Floats
    factors: dict[str, Integers]
    terms: list[str]
    notes: list[str]
    warnings: list[WarningText]

    @property
    def comparison(self) -> Comparison:
        """What a statistic must compare in this model: "two groups", "levels", "numeric" or "survival"."""
        return self.kind.comparison

    @property
    def variable_in_words(self) -> str:
        """What a message calls the tested variable: mostly its column, in quotes."""
        return self.kind.variable_in_words(self.contrast)

    @property
    def values_in_words(self) -> str:
        """What a message calls the variable's numbers, such as "values of 'dose'"."""
        return self.kind.values_in_words(self.contrast)

    @property
    def name(self) -> str:
        """The design in words, such as "two groups, blocks"."""
        return ", ".join([self.kind.name, *self.terms])

    @property
    def flips(self) -> bool:
        """Whether relabellings are sign flips, for which some statistics have a kernel of their own."""
        return isinstance(self.resampling, Flips)

    @cached_property
    def companion(self) -> "Model | None":
        """The same model under the second way of resampling, if there are two. Otherwise None."""
        way = self.resampling.companion
        if way is None:
            return None
        return replace(self, resampling=way.of(self.structure))

    @property
    def is_paired(self) -> bool:
        """Whether the model compares two groups in pairs, and has no other term."""
        return self.comparison == "two groups" and self.terms == ["pairs"]

    @property
    def serves_gaps(self) -> bool:
        """Whether a gene with missing values can be tested on the rest: only in pairs, or in two plain groups."""
        is_two_plain_groups = self.comparison == "two groups" and not self.terms
        return self.is_paired or is_two_plain_groups

    @property
    def pairs(self) -> Integers:
        """2 × pairs: the first row of each pair, and the second. Every block must have exactly two rows.

        The two are in the order of the rows, so either may be in the test group.
        """
        return np.argsort(self.blocks, kind="stable").reshape(-1, 2).T

    @cached_property
    def nuisance(self) -> Floats:
        """Orthonormal terms for all that must be fitted again to a relabelled gene, beside the tested variable.

        These are the covariates, and the mean of any block in which a relabelling can change it, as flips do where a
        block holds several units.
        """
        disturbed = self.resampling.disturbed_blocks(self.blocks)[:, None]
        block_means = (self.blocks == disturbed) / np.sqrt(np.bincount(self.blocks)[disturbed])
        return np.vstack([self.covariates, block_means])

    @property
    def is_approximate(self) -> bool:
        """Whether resampling it gives only approximate confidence.

        It is exact while relabellings preserve all else that the model fits. Otherwise estimated residuals stand in for
        the unseen errors, as they always do where the tested effect is removed too.
        """
        if self.companion is not None and self.companion.is_approximate:
            return True
        return len(self.nuisance) > 0 or self.resampling.removes_effect

    @property
    def null_df(self) -> int:
        """The degrees of freedom left by the model without the tested variable."""
        block_count = int(self.blocks.max() + 1)
        return len(self.blocks) - block_count - len(self.covariates)

    @property
    def df(self) -> int:
        """The degrees of freedom left by the whole model."""
        return self.structure.df

    @cached_property
    def _to_coefficients(self) -> Floats:
        """Coefficients × rows: the weights that turn a gene's values into the coefficients of `variable`."""
        return np.ascontiguousarray(np.linalg.solve(project(self.tested, self.variable), self.tested))

    def fit_null(self, values: Floats, columns: Integers, residuals: Floats) -> NullFit:
        """Fit some genes with the model without the tested variable: fill `residuals`, and give each gene's summary.

        Args:
            values: Genes × any number of columns.
            columns: The column of `values` that belongs to each row of the model.
            residuals: Genes × rows, to be filled with what the fit leaves.
        """
        values = np.ascontiguousarray(values, dtype=np.float64).view()
        values.flags.writeable = False  # Whether or not the user's are, so that the kernel compiles once.
        block_sizes = np.bincount(self.blocks)
        found = kernel.residuals(
            values, columns, self.blocks, block_sizes, self.covariates, self._to_coefficients, residuals
        )
        coefficients = found[:, kernel.SUMMARIES :]
        if len(self.tested) == 1:
            effects = coefficients[:, 0]
        else:
            with_first_level = np.pad(coefficients, ((0, 0), (1, 0)))  # The others are measured from it, so it is 0.
            effects = np.ptp(with_first_level, axis=1)
        return NullFit(
            lowest=found[:, kernel.LOWEST],
            highest=found[:, kernel.HIGHEST],
            squares=found[:, kernel.SQUARES],
            effects=effects,
        )


def project(values: Floats, terms: Floats) -> Floats:
    """Give the inner products of genes × rows with terms × rows, as genes × terms."""
    return np.einsum("gs,rs->gr", values, terms)


def extension(basis: Floats, terms: Floats, blocks: Integers) -> Floats:
    """Give orthonormal terms for what `terms` add to the blocks' means and to an orthonormal `basis`.

    This is the Gram–Schmidt process. A term that adds nothing is left out, so fewer may come back than were given.

    `basis`, `terms` and the result are terms × rows, and `blocks` gives each row's block. The basis must already have a
    mean of zero in each block, as earlier results of this function do.
    """
    known = len(basis)
    one_block = np.zeros_like(blocks)
    for term in _centred(terms, one_block):
        rest = _without(_centred(term[None], blocks), basis)
        length = np.sqrt((rest**2).sum())
        if length > _REDUNDANT * np.sqrt((term**2).sum()):
            basis = np.vstack([basis, rest / length])
    return basis[known:]


def _centred(terms: Floats, blocks: Integers) -> Floats:
    """Subtract from each term its mean in each block."""
    order = np.argsort(blocks, kind="stable")
    sizes = np.bincount(blocks)
    starts = np.cumsum(sizes) - sizes
    for _ in range(2):  # The second pass removes what a large offset left through rounding.
        means = np.add.reduceat(terms[:, order], starts, axis=1) / sizes
        terms = terms - means[:, blocks]
    return terms


def _without(terms: Floats, basis: Floats) -> Floats:
    """Subtract from each term its projection on an orthonormal basis."""
    if not len(basis):
        return terms
    for _ in range(2):  # As above, the second pass removes rounding.
        terms = terms - np.einsum("gr,rs->gs", project(terms, basis), basis)
    return terms
