"""From a contrast's samples to the *rows* of its model: the observations that each gene is fitted to.

Usually each sample is a row. Two steps can make fewer:

1. Samples of one subject that agree in every column that the contrast uses are *repeats*, and are merged. Each such
   *repeat group* is a row. A sample without repeats is a group of one.
2. In an interaction where each pair or subject has both levels of the first variable, its row is the difference between
   the two. These differences are then compared between the levels of the second variable.

The `sheet` is the sample sheet. An interaction's *first* variable is the contrast's own `variable`. Its *second* is
`contrast.second`, which is a contrast of two levels too.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from marasca.arguments import as_tuple
from marasca.arrays import Floats, Integers
from marasca.design import samples
from marasca.design.contrast import Contrast
from marasca.design.sheet import Column
from marasca.errors import DesignInputError


class Differences(NamedTuple):
    """Rows that are differences: row i is the repeat group `test[i]` minus the repeat group `reference[i]`."""

    test: Integers
    reference: Integers


@dataclass(frozen=True)
class Rows:
    """How the samples of a contrast become the rows of its model.

    Attributes:
        contrast: What is asked of the rows. Where they are differences, it compares the second variable's levels.
        samples: The positions in the sheet of the contrast's samples, in the order of their names.
        repeat_groups: The repeat group of each of `samples`, numbered from 0 by first appearance.
        differences: Which repeat groups are subtracted, or None if the repeat groups are themselves the rows.
        representatives: For each row, the position in the sheet of a sample that stands for it.
    """

    contrast: Contrast
    samples: Integers
    repeat_groups: Integers
    differences: Differences | None
    representatives: Integers

    @property
    def merges(self) -> bool:
        """Whether some repeat group has several samples."""
        return bool(self.repeat_groups.max() + 1 < len(self.samples))

    @property
    def first_of_repeats(self) -> Integers:
        """The position in the sheet of the first sample of each repeat group."""
        return _first_of_each(self.samples, self.repeat_groups)

    @property
    def row_of_sample(self) -> Integers:
        """The row that each of the contrast's samples goes into, with the samples in the sheet's order."""
        row_of_group = np.arange(self.repeat_groups.max() + 1)
        if self.differences is not None:
            rows = np.arange(len(self.differences.test))
            row_of_group[self.differences.test] = rows
            row_of_group[self.differences.reference] = rows
        in_sheet_order = np.argsort(self.samples)
        return row_of_group[self.repeat_groups][in_sheet_order]

    @property
    def sign_of_sample(self) -> Integers:
        """For each of the contrast's samples, in the sheet's order: −1 if it is subtracted in its row, else 1."""
        sign_of_group = np.ones(self.repeat_groups.max() + 1, np.int64)
        if self.differences is not None:
            sign_of_group[self.differences.reference] = -1
        in_sheet_order = np.argsort(self.samples)
        return sign_of_group[self.repeat_groups][in_sheet_order]

    def summed(self, values: Floats) -> Floats:
        """Add up the repeats: turn samples × genes, in the order of `samples`, into repeat groups × genes.

        An array with one value for each sample gives one for each repeat group.
        """
        by_group = np.argsort(self.repeat_groups, kind="stable")
        sizes = np.bincount(self.repeat_groups)
        starts = np.cumsum(sizes) - sizes
        return np.add.reduceat(values[by_group], starts, axis=0)

    def averaged(self, values: Floats, over_gaps: bool) -> Floats:
        """Average the repeats: turn samples × genes, in the order of `samples`, into repeat groups × genes.

        With `over_gaps`, a mean is of the values that are not NaN. Otherwise one NaN makes the mean NaN.
        """
        is_counted = ~np.isnan(values) if over_gaps else np.ones((len(values), 1), bool)
        with np.errstate(invalid="ignore", over="ignore"):
            return self.summed(np.where(is_counted, values, 0)) / self.summed(is_counted.astype(float))


def arrange(sheet: pd.DataFrame, contrast: Contrast) -> tuple[Rows, list[str]]:
    """Choose a contrast's samples and arrange them in rows. Also give notes on what was left out or combined."""
    chosen, notes = samples.choose(sheet, contrast)
    for compared in _tested_variables(contrast):
        notes += samples.notes_on_pooling(sheet, chosen, compared)
    repeat_groups = _repeat_groups(sheet, chosen, contrast)
    representatives = _first_of_each(chosen, repeat_groups)
    if len(representatives) < len(chosen):
        notes.append(
            f"Samples that agree in {contrast.subjects!r} and in every column that the contrast uses are merged: "
            f"{len(chosen):,} samples count as {len(representatives):,}."
        )
    rows = Rows(
        contrast=contrast,
        samples=chosen,
        repeat_groups=repeat_groups,
        differences=None,
        representatives=representatives,
    )

    second = contrast.second
    if second is None:
        return rows, notes
    first_codes, _ = samples.group_codes(sheet, representatives, contrast)
    second_codes, _ = samples.group_codes(sheet, representatives, second)
    _require_cells(contrast, second, first_codes, second_codes)
    differences = _find_differences(sheet, representatives, contrast, first_codes, second_codes)
    if differences is None:
        return rows, notes

    notes.append(f"The interaction compares {len(differences.test)} differences, one for each of {contrast.unit!r}.")
    between = replace(second, blocks=contrast.blocks, covariates=contrast.covariates, categorical=contrast.categorical)
    return replace(
        rows, contrast=between, differences=differences, representatives=representatives[differences.test]
    ), notes


def _repeat_groups(sheet: pd.DataFrame, chosen: Integers, contrast: Contrast) -> Integers:
    """Number the repeat group of each sample at the positions `chosen`. Without `subjects`, each is its own group.

    Levels that are pooled count as one value.
    """
    if contrast.subjects is None:
        return np.arange(len(chosen))
    other_columns = [
        contrast.subjects,
        *as_tuple(contrast.event_column),
        *contrast.strata,
        *as_tuple(contrast.covariates),
    ]
    repeat_groups = samples.combinations(sheet, chosen, other_columns)
    for compared in _tested_variables(contrast):
        if compared.groups:
            values, _ = samples.group_codes(sheet, chosen, compared)
        else:
            values = samples.combinations(sheet, chosen, [compared.variable])
        repeat_groups, _ = pd.factorize(repeat_groups * (values.max() + 1) + values)
    return repeat_groups


def _tested_variables(contrast: Contrast) -> list[Contrast]:
    """List the contrast and, for an interaction, its second variable."""
    return [contrast] if contrast.second is None else [contrast, contrast.second]


def _first_of_each(chosen: Integers, groups: Integers) -> Integers:
    """Give the first entry of `chosen` in each group, by the group's number. `groups` has each entry's group."""
    _, firsts = np.unique(groups, return_index=True)
    return chosen[firsts]


def _require_cells(contrast: Contrast, second: Contrast, first_codes: Integers, second_codes: Integers) -> None:
    """Refuse an interaction with too few samples in a *cell*: a combination of a level of each variable.

    The codes go by repeat group, and are 0 at a variable's reference level and 1 at its test level.
    """
    for first_code, second_code in product((0, 1), (0, 1)):
        size = np.count_nonzero((first_codes == first_code) & (second_codes == second_code))
        if size < samples.SMALLEST_GROUP:
            has = "only one sample" if size else "no sample"
            message = (
                f"The interaction has {has} where {contrast.variable} is {contrast.group_names[first_code]} and "
                f"{second.variable} is {second.group_names[second_code]}. Each of its four cells needs at least "
                f"{samples.SMALLEST_GROUP}. Check `where` and the sample sheet."
            )
            raise DesignInputError(message)


def _find_differences(
    sheet: pd.DataFrame, representatives: Integers, contrast: Contrast, first_codes: Integers, second_codes: Integers
) -> Differences | None:
    """Find the two repeat groups to subtract for each pair or subject, or give None if that cannot be done for all.

    The contrast must name `pairs` or `subjects`. Each pair or subject must have exactly one repeat group at each level
    of the first variable, and the two must agree in the second variable and in all blocks and covariates.
    `representatives` has the position in the sheet of a sample of each repeat group, and the codes its level of each
    variable: 0 for the reference and 1 for the test.
    """
    if contrast.unit is None:
        return None
    units = samples.combinations(sheet, representatives, [contrast.unit])
    sizes = np.zeros((units.max() + 1, 2), dtype=int)  # Units × levels.
    np.add.at(sizes, (units, first_codes), 1)
    if (sizes != 1).any():
        return None

    by_unit_then_level = np.lexsort((first_codes, units))
    reference, test = by_unit_then_level.reshape(-1, 2).T
    if (second_codes[test] != second_codes[reference]).any():
        return None
    for name in (*contrast.strata, *as_tuple(contrast.covariates)):
        texts = Column(sheet, name).texts[representatives]
        if (texts[test] != texts[reference]).any():
            return None
    return Differences(test, reference)
