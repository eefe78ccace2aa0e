"""Choosing a contrast's samples from the sample sheet, and checking that their groups and pairs can answer it.

An argument `rows` holds the positions in the `sheet` of some samples. Results that go with it are in its order.

A *level* is one of the distinct values of a column. The contrast's *groups* are what it compares: the reference and
then the test, which may each pool several levels, or its `levels`. A `Column` holds each sample's value as text, over
the whole sheet.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from marasca.arguments import as_tuple
from marasca.arrays import Flags, Integers
from marasca.design.contrast import Contrast, group_name
from marasca.design.sheet import Column
from marasca.design.spellings import is_mistyped, is_respelt, respelling_warnings, respelt_values
from marasca.errors import DataInputError, DesignInputError, OptionInputError, SampleSheetWarning, WarningText, listing

# A group with fewer samples has no variance.
SMALLEST_GROUP = 2

# A note names this many of the levels that a column leaves out, so that it stays short.
_LEVELS_LISTED = 5

# A typing error is rare: the level that was meant has more than this many times its samples.
_MEANT_PER_MISTYPED = 2


class _Filter(NamedTuple):
    """A column in which the contrast wants certain levels.

    Attributes:
        passes: By sample of the sheet, whether it has one of those levels. One that lacks a value passes too, so that
            it can be reported as such.
    """

    column: Column
    passes: Flags


def choose(sheet: pd.DataFrame, contrast: Contrast) -> tuple[Integers, list[str]]:
    """Give the positions in the sheet of the contrast's samples, and notes on those that are left out.

    The samples come in the order of their names, so that no result depends on the order of a file. A sample is chosen
    if it fits `where` and is at a compared level. One that lacks a value in a column that the contrast uses is an
    error, or with `drop_missing` is left out. Repeated sample names are an error too, and so is choosing no sample.
    """
    if sheet.index.has_duplicates:
        repeated = sheet.index[sheet.index.duplicated()]
        raise DataInputError(f"Sample names repeat: {listing(repeated)}. Make them unique.")

    filters = _filters(sheet, contrast)
    is_chosen, notes = _apply_filters(filters, len(sheet))

    used_columns = [column for column, _ in filters]
    filtered_names = {column.name for column in used_columns}  # There, a level that the contrast names is a value.
    other_names = [*_unfiltered_columns(contrast), *as_tuple(contrast.event_column)]
    other_columns = [Column(sheet, name) for name in other_names]
    used_columns += [column for column in other_columns if column.name not in filtered_names]
    for column in used_columns:
        lacks_value = is_chosen & column.missing
        if not lacks_value.any():
            continue
        fault = f"The sample sheet has no value of {column.name!r} for {listing(sheet.index[lacks_value])}"
        if not contrast.drop_missing:
            raise DesignInputError(f"{fault}. Fill it in, or set `drop_missing` to true to leave such samples out.")
        notes.append(f"{fault}: left out.")
        is_chosen &= ~lacks_value

    if not is_chosen.any():
        raise DesignInputError(f"No sample fits the contrast ({contrast}). Check `where`.")
    rows = np.flatnonzero(is_chosen)
    names = sheet.index[rows].astype(str).to_numpy()
    return rows[np.argsort(names, kind="stable")], notes


def _filters(sheet: pd.DataFrame, contrast: Contrast) -> list[_Filter]:
    """Make a filter for each column of `where`, for the compared levels, and for those of an interaction."""
    wanted = [(name, as_tuple(levels)) for name, levels in (contrast.where or {}).items()]
    if contrast.groups:
        wanted.append((contrast.variable, tuple(contrast.compared_levels)))
    if contrast.second is not None:
        wanted.append((contrast.second.variable, tuple(contrast.second.compared_levels)))
    # All columns are found before any level, so that an unknown column is the first thing to be reported.
    found = [(Column(sheet, name, levels), levels) for name, levels in wanted]
    return [_Filter(column, passes=column.among(levels) | column.missing) for column, levels in found]


def _apply_filters(filters: list[_Filter], sample_count: int) -> tuple[Flags, list[str]]:
    """Tell of each sample whether it passes every filter, and give a note that counts the rest, if there are any."""
    is_chosen = np.ones(sample_count, dtype=bool)
    causes = []
    for column, passes in filters:
        is_left_out = is_chosen & ~passes
        if is_left_out.any():
            levels = listing(sorted(set(column.texts[is_left_out])), most=_LEVELS_LISTED)
            causes.append(f"{is_left_out.sum():,} with {levels} in {column.name!r}")
        is_chosen &= passes
    if not causes:
        return is_chosen, []
    return is_chosen, [f"Of the {sample_count:,} samples, the contrast leaves out {'; '.join(causes)}."]


def _unfiltered_columns(contrast: Contrast) -> list[str]:
    """Name the columns in which the contrast needs a value for each sample, but takes any. `event` is not such."""
    names = [*contrast.strata, *as_tuple(contrast.covariates), *as_tuple(contrast.subjects)]
    if not contrast.groups:
        names.append(contrast.variable)
    return names


def misspelt_levels(sheet: pd.DataFrame, contrast: Contrast) -> list[WarningText]:
    """Warn of levels that seem to be other spellings of a level in use, and so lose samples or set them apart."""
    filters = _filters(sheet, contrast)
    warnings = _left_out_by_spelling(sheet, filters)

    is_chosen, _ = _apply_filters(filters, len(sheet))
    for name in dict.fromkeys(_unfiltered_columns(contrast)):
        column = Column(sheet, name)
        has_value = is_chosen & ~column.missing
        may_be_amounts = name not in (*contrast.strata, contrast.subjects, *as_tuple(contrast.categorical))
        if may_be_amounts and not np.isnan(column.numbers[has_value]).any():
            continue
        warnings += respelling_warnings(f"The sample sheet's column {column.name!r}", column.texts[has_value])
    return warnings


def _left_out_by_spelling(sheet: pd.DataFrame, filters: list[_Filter]) -> list[WarningText]:
    """Give warnings on samples that are left out only by what seems another spelling of a level in use.

    That is a level which differs in case, separators or how a number is written, or a rare one with a typing error.
    """
    filters_failed = sum(~passes for _, passes in filters)  # By sample.
    warnings = []
    for column, passes in filters:
        fails_only_here = ~passes & (filters_failed == 1)
        unused_levels = sorted(set(column.texts[fails_only_here]))
        used_levels = sorted(set(column.texts[passes & ~column.missing]))
        sizes = Counter(column.texts)
        for unused, used in product(unused_levels, used_levels):
            is_rare = _MEANT_PER_MISTYPED * sizes[unused] < sizes[used]
            if is_respelt(unused, used) or (is_rare and is_mistyped(unused, used)):
                names = sorted(map(str, sheet.index[fails_only_here & (column.texts == unused)]))
                message = (
                    f"The sample sheet's column {column.name!r} has {unused!r} for {listing(names)}, which is left "
                    f"out, though it looks like {used!r}. If they are the same, spell them alike. If not, give them "
                    "clearly different names."
                )
                warnings.append(WarningText(SampleSheetWarning, message))
    return warnings


def group_codes(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> tuple[Integers, dict[str, int]]:
    """Sort samples into the contrast's groups, and refuse a group that is too small.

    Each of `rows` must be at one of the compared levels, as the samples from `choose` are.

    Returns:
        Each sample's *code*, which is the position of its group in `contrast.groups`; and the size of each group, by
        its levels as the sheet spells them.
    """
    column, groups = _groups_as_spelt(sheet, contrast)
    code_by_level = {level: code for code, levels in enumerate(groups) for level in levels}
    codes = np.array([code_by_level[text] for text in column.texts[rows]], dtype=np.int64)
    names = [group_name(levels) for levels in groups]
    sizes = np.bincount(codes, minlength=len(groups)).tolist()
    for code, name in enumerate(names):
        if sizes[code] < SMALLEST_GROUP:
            raise _group_too_small(contrast, column, name, members=sheet.index[rows][codes == code])
    return codes, dict(zip(names, sizes, strict=True))


def _groups_as_spelt(sheet: pd.DataFrame, contrast: Contrast) -> tuple[Column, list[list[str]]]:
    """Give the tested column, and each group's levels as it spells them. Refuse a level that is named twice."""
    column = Column(sheet, contrast.variable, contrast.compared_levels)
    groups = [[column.level(level) for level in levels] for levels in contrast.levels_by_group]
    mentions = Counter(level for levels in groups for level in levels)
    repeated = [level for level, count in mentions.items() if count > 1]
    if repeated:
        message = (
            f"The contrast names a level of {column.name!r} twice: {listing(repeated)}. A sample can be in only one "
            "group, so name each level once."
        )
        concerned = ("test", "reference") if contrast.levels is None else ("levels",)
        raise OptionInputError(message, *concerned)
    return column, groups


def notes_on_pooling(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> list[str]:
    """Count the samples at each level, for each group that pools several."""
    if not contrast.groups:
        return []
    column, groups = _groups_as_spelt(sheet, contrast)
    sizes = Counter(column.texts[rows])
    notes = []
    for levels in groups:
        if len(levels) > 1:
            parts = ", ".join(f"{sizes[level]:,} × {level!r}" for level in levels)
            notes.append(f"One group pools these samples of {column.name!r}: {parts}.")
    return notes


def _group_too_small(contrast: Contrast, column: Column, level: str, members: pd.Index) -> DesignInputError:
    """Word the error for a group that has one sample or none."""
    if len(members):
        has = f"only one sample, {listing(members)}"
        if contrast.subjects:
            has += " once each subject's repeats are merged"
    else:
        has = "no sample"
    return DesignInputError(
        f"The group {level!r} of {column.name!r} has {has} in this contrast, and needs at least {SMALLEST_GROUP}. "
        "Check `where` and the sample sheet."
    )


def combinations(sheet: pd.DataFrame, rows: Integers, names: Iterable[Any]) -> Integers:
    """Number samples so that those which agree in all the named columns get the same number.

    The numbers start at 0, in the order of first appearance. Without any column, all are 0.
    """
    columns = [Column(sheet, name).texts[rows] for name in names]
    number_by_combination: dict[tuple[str, ...], int] = {}
    numbers = []
    for sample in range(len(rows)):
        combination = tuple(texts[sample] for texts in columns)
        if combination not in number_by_combination:
            number_by_combination[combination] = len(number_by_combination)
        numbers.append(number_by_combination[combination])
    return np.array(numbers, dtype=np.int64)


def require_whole_pairs(
    sheet: pd.DataFrame, rows: Integers, contrast: Contrast, pairs: Integers, codes: Integers
) -> None:
    """Refuse pairs that do not have exactly one sample in each group.

    `pairs` numbers each sample's pair, and `codes` its group.
    """
    sizes = np.zeros((pairs.max() + 1, len(contrast.groups)), dtype=int)  # Pairs × groups.
    np.add.at(sizes, (pairs, codes), 1)
    is_broken = (sizes != 1).any(axis=1)
    if not is_broken.any():
        return

    column = Column(sheet, str(contrast.pairs))
    broken_rows = rows[is_broken[pairs]]
    broken_pairs = dict.fromkeys(column.texts[broken_rows])
    in_one_block = " in one block" if contrast.blocks else ""
    respelt = respelt_values(broken_pairs)
    if respelt:
        remedy = f"Each of {listing(respelt[0])} looks like the other: spell them alike if they are one pair."
    else:
        remedy = (
            f"Write `subjects: {column.name}` in place of `pairs`, which averages repeats and allows incomplete pairs."
        )
    message = (
        f"Each {column.name!r} needs exactly one sample at each of {listing(contrast.group_names)}{in_one_block}, but "
        f"the pair is incomplete or repeated for {listing(broken_pairs)} "
        f"(samples {listing(sheet.index[broken_rows])}). {remedy}"
    )
    raise DesignInputError(message)
