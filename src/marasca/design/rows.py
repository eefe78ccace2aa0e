"""From a contrast's samples to the rows of its model: repeats are merged, and an interaction may take differences."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marasca.arguments import as_tuple
from marasca.arrays import Floats, Integers
from marasca.design import samples
from marasca.design.contrast import Contrast
from marasca.design.sheet import Column
from marasca.errors import DesignInputError


@dataclass(frozen=True)
class Rows:
    """Positions are in the sample sheet.

    Attributes:
        contrast: What is asked of the rows. For an interaction of differences, it compares the second variable.
        samples: The contrast's samples, in the order of their names.
        merged: The repeat group of each, numbered by first appearance.
        differences: The repeat groups at the test level and at the reference level, for each row.
        leading: For each row, a sample that has its values in the sheet.
    """

    contrast: Contrast
    samples: Integers
    merged: Integers
    differences: tuple[Integers, Integers] | None
    leading: Integers

    @property
    def merges(self) -> bool:
        return bool(self.merged.max() + 1 < len(self.samples))

    @property
    def first_of_merged(self) -> Integers:
        return self.samples[np.unique(self.merged, return_index=True)[1]]

    @property
    def row_of(self) -> Integers:
        """The row that each sample goes into, in the sheet's order."""
        rows = np.arange(self.merged.max() + 1)
        for side in self.differences or ():
            rows[side] = np.arange(len(side))
        return rows[self.merged][np.argsort(self.samples)]

    def summed(self, values: Floats) -> Floats:
        """From a row for each sample to one for each repeat group."""
        order, sizes = np.argsort(self.merged, kind="stable"), np.bincount(self.merged)
        return np.add.reduceat(values[order], np.cumsum(sizes) - sizes, axis=0)

    def averaged(self, values: Floats, over_gaps: bool) -> Floats:
        present = ~np.isnan(values) if over_gaps else np.ones((len(values), 1), bool)
        with np.errstate(invalid="ignore", over="ignore"):
            return self.summed(np.where(present, values, 0)) / self.summed(present.astype(float))


def arrange(sheet: pd.DataFrame, contrast: Contrast) -> tuple[Rows, list[str]]:
    """The rows, and notes on how they came about."""
    chosen, notes = samples.choose(sheet, contrast)
    merged: Integers = np.arange(len(chosen))
    leading = chosen
    if contrast.subjects is not None:
        merged = _repeat_groups(sheet, chosen, contrast)
        leading = chosen[np.unique(merged, return_index=True)[1]]
        if len(leading) < len(chosen):
            notes.append(
                f"Samples that agree in {contrast.subjects!r} and in every column that the contrast uses are merged: "
                f"{len(chosen):,} samples give {len(leading):,} rows."
            )
    rows = Rows(contrast, chosen, merged, None, leading)
    if (second := contrast.second) is None:
        return rows, notes
    first_codes, second_codes = (samples.group_codes(sheet, leading, part)[0] for part in (contrast, second))
    _require_cells(contrast, second, first_codes, second_codes)
    if (differences := _differences(sheet, leading, contrast, first_codes, second)) is None:
        return rows, notes
    notes.append(f"The interaction compares {len(differences[0])} differences, one for each of {contrast.unit!r}.")
    between = replace(second, blocks=contrast.blocks, covariates=contrast.covariates, categorical=contrast.categorical)
    return Rows(between, chosen, merged, differences, leading[differences[0]]), notes


def _repeat_groups(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> Integers:
    second = [contrast.second.variable] if contrast.second else []
    used = [contrast.subjects, contrast.variable, *second, *contrast.strata, *as_tuple(contrast.covariates)]
    return samples.combinations(sheet, rows, used)


def _require_cells(contrast: Contrast, second: Contrast, first_codes: Integers, second_codes: Integers) -> None:
    for cell, size in enumerate(np.bincount(2 * first_codes + second_codes, minlength=4)):
        if size < 2:
            raise DesignInputError(
                f"The interaction has {'only one sample' if size else 'no sample'} where {contrast.variable} is "
                f"{contrast.groups[cell // 2]} and {second.variable} is {second.groups[cell % 2]}. Each of its four "
                "cells needs at least 2. Check `where` and the sample sheet."
            )


def _differences(
    sheet: pd.DataFrame, rows: Integers, contrast: Contrast, codes: Integers, second: Contrast
) -> tuple[Integers, Integers] | None:
    """Where each pair or subject has one row at each level, and these agree in all else that the contrast uses."""
    if contrast.unit is None:
        return None
    units = samples.combinations(sheet, rows, [contrast.unit])
    if not (np.bincount(2 * units + codes, minlength=2 * units.max() + 2) == 1).all():
        return None
    reference, test = np.lexsort((codes, units)).reshape(-1, 2).T
    others = (second.variable, *contrast.strata, *as_tuple(contrast.covariates))
    agree = all(((texts := Column(sheet, name).texts[rows])[test] == texts[reference]).all() for name in others)
    return (test, reference) if agree else None
