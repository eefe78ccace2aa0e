"""A contrast on a sample sheet, as a linear model with its relabellings."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from math import factorial, prod
from typing import NamedTuple

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.design import samples
from marasca.design.contrast import Contrast, as_tuple
from marasca.design.relabellings import Relabellings
from marasca.design.sheet import Column
from marasca.errors import InputError, listing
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
    """

    contrast: Contrast
    relabellings: Relabellings
    variable: Floats
    tested: Floats
    covariates: Floats
    groups: dict[str, int]
    notes: list[str]
    warnings: list[str]

    @property
    def comparison(self) -> Comparison:
        return "numeric" if self.contrast.numeric else "levels" if self.contrast.levels else "two groups"

    @property
    def terms(self) -> list[str]:
        return [part for part in ("pairs", "blocks", "covariates") if getattr(self.contrast, part)]

    @property
    def name(self) -> str:
        return ", ".join([self.comparison, *self.terms])

    @property
    def null_df(self) -> int:
        """The degrees of freedom left by the model without the tested variable."""
        blocks = self.relabellings.blocks
        return len(blocks) - int(blocks.max() + 1) - len(self.covariates)

    @property
    def df(self) -> int:
        return self.null_df - len(self.tested)

    @cached_property
    def _to_coefficients(self) -> Floats:
        return np.ascontiguousarray(np.linalg.solve(project(self.tested, self.variable), self.tested))

    def fit_null(self, values: Floats, rows: Integers, residuals: Floats) -> NullFit:
        """Fill `residuals` with what the model without the tested variable leaves of `values[:, rows]`."""
        blocks, values = self.relabellings.blocks, np.ascontiguousarray(values, dtype=np.float64).view()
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


def _extension(basis: Floats, rows: Floats, blocks: Integers) -> Floats:
    """Orthonormal rows for what `rows` add to the blocks and the basis."""
    known = len(basis)
    for row in _centred(rows, np.zeros_like(blocks)):
        rest = _without(_centred(row[None], blocks), basis)
        if (length := np.sqrt((rest**2).sum())) > _REDUNDANT * np.sqrt((row**2).sum()):
            basis = np.vstack([basis, rest / length])
    return basis[known:]


def _indicators(codes: Integers) -> Floats:
    return (codes == np.arange(1, codes.max() + 1)[:, None]).astype(float)


def _numeric_variable(sheet: pd.DataFrame, rows: Integers, name: str) -> Floats:
    column = Column(sheet, name)
    numbers = column.numbers[rows]
    if (bad := np.isnan(numbers)).any():
        raise InputError(
            f"The column {column.name!r} is not numeric: sample {sheet.index[rows][bad][0]!r} has "
            f"{column.texts[rows][bad][0]!r}. Mend it, or compare its values with `levels`."
        )
    if np.ptp(numbers) == 0:
        raise InputError(f"The column {column.name!r} is {numbers[0]:g} in all of the contrast's samples.")
    return numbers


def _covariate(column: Column, rows: Integers, categorical: bool, notes: list[str], warnings: list[str]) -> Floats:
    numbers, texts = column.numbers[rows], column.texts[rows]
    codes, levels = pd.factorize(texts)
    is_text = np.isnan(numbers)
    if not categorical and not column.is_factor and 0 < is_text.mean() < 0.5:
        raise InputError(
            f"The covariate {column.name!r} is mostly numbers, but also holds {listing(dict.fromkeys(texts[is_text]))}."
            " Mend these, or list it under `categorical`."
        )
    if categorical or column.is_factor or is_text.any():
        notes.append(f"The covariate {column.name!r} is categorical, with {len(levels)} levels.")
        return _indicators(codes)
    notes.append(f"The covariate {column.name!r} is numeric.")
    if 2 < len(levels) <= len(rows) / 2 and numbers.min() in (0, 1) and set(np.diff(np.unique(numbers))) == {1}:
        warnings.append(
            f"The covariate {column.name!r} is fitted as an amount, but its values look like codes. "
            "If they are, list it under `categorical`."
        )
    return numbers[None]


def _mirrors(contrast: Contrast, blocks: Integers, codes: Integers, tested: Floats) -> int:
    if len(tested) == 1:
        values = tested[0]
        return 1 + np.allclose(values[np.lexsort((values, blocks))], -values[np.lexsort((-values, blocks))])
    # Levels of the same size in every block can trade places.
    sizes = (tuple(np.bincount(blocks, weights=codes == code)) for code in range(len(contrast.groups)))
    return prod(map(factorial, Counter(sizes).values()))


def build_model(sheet: pd.DataFrame, contrast: Contrast) -> Model:
    rows, notes = samples.choose(sheet, contrast)
    codes: Integers
    if contrast.numeric:
        variable, groups = _numeric_variable(sheet, rows, contrast.variable)[None], dict[str, int]()
        codes = np.unique(variable[0], return_inverse=True)[1]
    else:
        codes, groups = samples.group_codes(sheet, rows, contrast)
        variable = _indicators(codes)
    blocks = samples.block_codes(sheet, rows, contrast)
    if contrast.pairs is not None:
        samples.check_pairs(sheet, rows, contrast, blocks, codes)
    warnings = samples.repeated_measures(sheet, rows, contrast, codes)

    covariates = np.empty((0, len(rows)))
    if len(tested := _extension(covariates, variable, blocks)) < len(variable):
        which = "between some levels of" if len(tested) else "of"
        raise InputError(
            f"The blocks of {listing(contrast.strata)} allow no relabelling {which} {contrast.variable!r}: it is "
            "confounded with them. Remove `blocks`, or use blocks within which it varies."
        )
    mirrors = int(_mirrors(contrast, blocks, codes, tested))
    modelled = [codes[None].astype(float)]
    for name in as_tuple(contrast.covariates):
        given = _covariate(Column(sheet, name), rows, name in as_tuple(contrast.categorical), notes, warnings)
        if not len(added := _extension(covariates, given, blocks)):
            notes.append(f"The covariate {name!r} adds nothing to the pairs, blocks and covariates before it.")
            continue
        covariates = np.vstack([covariates, added])
        modelled.append(given)
        if len(tested := _extension(covariates, variable, blocks)) < len(variable):
            raise InputError(
                f"The covariate {name!r} is confounded with {contrast.variable!r}: with the blocks and covariates "
                "before it, it determines the variable, so their effects cannot be told apart. Remove it."
            )
    labels = np.unique(np.vstack(modelled), axis=1, return_inverse=True)[1].reshape(-1)
    relabellings = Relabellings(blocks, labels, rows, codes, mirrors)
    model = Model(contrast, relabellings, variable, tested, covariates, groups, notes, warnings)
    if model.df < 1:
        raise InputError(
            f"The contrast's {len(rows)} samples leave no degrees of freedom for the variance. "
            "Add samples, or remove blocks or covariates."
        )
    return model
