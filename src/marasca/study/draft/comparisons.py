"""What a draft compares: each level against the reference, or a slope, within each value of another column if asked.

A *level* is one of the distinct values of the tested column, the *variable*. The *sheet* describes the samples, after
any single cells were summed. A contrast's *design* is the keys that say what it compares. Nothing here sees a gene.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marasca.arrays import Flags
from marasca.design.building import build_model
from marasca.design.contrast import Contrast
from marasca.design.samples import SMALLEST_GROUP
from marasca.design.sheet import Column, as_number
from marasca.errors import DesignInputError, OptionInputError, listing
from marasca.options import DEFAULTS
from marasca.study.config.values import NULLS
from marasca.study.draft.decisions import Question, Setting, values_by_key
from marasca.study.draft.file_names import made_distinct, name_part
from marasca.study.draft.reference_level import guess_reference
from marasca.study.draft.single_cells import Cells

_FEWEST_VALUES_OF_A_SLOPE = 3  # Two numbers are two groups, and the test of those is the same.


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A contrast whose design is decided, and whose analysis is not.

    Attributes:
        shortage: Says that a group has too few samples for any test. None if none has.
        lost_cells: Says how many of its samples were lost for having too few cells. Empty if none was.
    """

    name: str
    design: list[Setting]
    shortage: str | None
    lost_cells: str

    def contrast(self) -> Contrast:
        """Give what it compares."""
        return Contrast(**values_by_key(self.design))


@dataclass(frozen=True)
class Columns:
    """The columns of the sheet that the user named. Those that were not named are None."""

    variable: Column
    subjects: Column | None
    each: Column | None

    @classmethod
    def of(cls, sheet: pd.DataFrame, question: Question) -> "Columns":
        """Find them, or raise an `InputError` that lists the sheet's columns."""
        named_levels = [] if question.reference is None else [question.reference]
        subjects = None if question.subjects is None else Column(sheet, question.subjects)
        if subjects is not None and subjects.name in NULLS:
            message = f"A configuration cannot name the column {subjects.name!r}, which means no value. Rename it."
            raise OptionInputError(message, "subjects")
        return cls(
            variable=Column(sheet, question.variable, named_levels),
            subjects=subjects,
            each=None if question.each is None else Column(sheet, question.each),
        )


def list_comparisons(
    sheet: pd.DataFrame, columns: Columns, reference: str | None, cells: Cells | None
) -> list[Comparison]:
    """List a draft's contrasts, with distinct names. `reference` is the level that the user named, if any.

    Raises:
        DesignInputError: If there is no such level, or nothing to compare.
    """
    if reference is None and _is_amount(sheet, columns.variable):
        questions = [_slope(columns.variable)]
    else:
        questions = _levels_against_reference(columns.variable, reference, cells)

    strata: list[dict[str, str]] = [{}]
    if columns.each is not None:
        strata = [{columns.each.name: value} for value in _levels_of(columns.each, cells)]
        if not strata:
            raise DesignInputError(f"The column {columns.each.name!r} has no values. Fill it in, or leave --each out.")

    comparisons = [_comparison(sheet, columns, asked, where, cells) for where in strata for asked in questions]
    names = made_distinct(comparison.name for comparison in comparisons)
    return [replace(comparison, name=name) for comparison, name in zip(comparisons, names, strict=True)]


def _levels_of(column: Column, cells: Cells | None) -> list[str]:
    """List a column's values in the sheet's order, or by size if all are numbers.

    A value whose cells were too few for any sample is listed too, so that the draft can say what became of it.
    """
    levels = list(dict.fromkeys(column.texts[~column.missing]))
    if cells is not None and column.name in cells.columns:
        levels = list(dict.fromkeys([*cells.values_of(column.name), *levels]))
    numbers = [as_number(level) for level in levels]
    if np.isnan(numbers).any():
        return levels
    return sorted(levels, key=as_number)


def _is_amount(sheet: pd.DataFrame, variable: Column) -> bool:
    """Tell whether a column holds enough numbers for a slope. Codes such as 001, and a categorical's numbers, don't."""
    stored = {str(heading): dtype for heading, dtype in sheet.dtypes.items()}[variable.name]
    values = set(variable.texts[~variable.missing])
    return pd.api.types.is_numeric_dtype(stored) and len(values) >= _FEWEST_VALUES_OF_A_SLOPE


def _slope(variable: Column) -> list[Setting]:
    """Ask for the slope on a column."""
    reason = "It holds numbers, so its slope is tested. Draft with --reference to compare them as levels."
    return [Setting("variable", variable.name), Setting("numeric", True, reason)]


def _levels_against_reference(variable: Column, given: str | None, cells: Cells | None) -> list[list[Setting]]:
    """Ask for each other level against the reference, which is guessed unless it is `given`."""
    levels = _levels_of(variable, cells)
    if len(levels) < 2:
        has = f"only the value {levels[0]!r}" if levels else "no values"
        raise DesignInputError(
            f"The column {variable.name!r} has {has}, so there is nothing to compare. Choose another."
        )

    if given is None:
        sizes = Counter(variable.texts)
        rare_ones_last = sorted(levels, key=lambda level: sizes[level] < SMALLEST_GROUP)  # They would stop all others.
        guess = guess_reference(rare_ones_last)
        decides = "the sign of the effects" if len(levels) == 2 else "the sign, and what the others are compared with"
        reference = Setting("reference", guess.level, f"A guess, {guess.ground}. It only decides {decides}.")
    elif given in levels:
        reference = Setting("reference", given)
    else:
        reference = Setting("reference", variable.level(given))
    others = [level for level in levels if level != reference.value]
    return [[Setting("variable", variable.name), Setting("test", level), reference] for level in others]


def _comparison(
    sheet: pd.DataFrame, columns: Columns, asked: list[Setting], where: dict[str, str], cells: Cells | None
) -> Comparison:
    """Complete the design of one contrast. `asked` has its variable, and its two levels or its slope."""
    design = list(asked)
    if where:
        design.append(Setting("where", where))
    groups = [str(level) for level in Contrast(**values_by_key(asked)).groups]

    # As in `design/samples.py`, a sample that lacks a value may belong to the contrast, and must be left out aloud.
    may_belong = np.ones(len(sheet), dtype=bool)
    if groups:
        may_belong &= np.isin(columns.variable.texts, groups) | columns.variable.missing
    if columns.each is not None:
        may_belong &= (columns.each.texts == where[columns.each.name]) | columns.each.missing
    in_use = [column for column in (columns.variable, columns.each, columns.subjects) if column is not None]
    lacks_value = may_belong & np.any([column.missing for column in in_use], axis=0)
    if lacks_value.any():
        headings = " or ".join(repr(column.name) for column in in_use if column.missing[may_belong].any())
        reason = f"Leaves out what has no value of {headings}: {listing(sheet.index[lacks_value], most=3)}."
        design.append(Setting("drop_missing", True, reason))

    if columns.subjects is not None:
        design.append(_subjects_setting(sheet, design, columns.subjects))

    lost_cells = ""
    if cells is not None:
        wanted = {heading: [value] for heading, value in where.items()}
        if groups:
            wanted[columns.variable.name] = groups
        lost_cells = cells.shortage(wanted)
    return Comparison(
        name=_name_of(columns.variable, groups, where),
        design=design,
        shortage=_shortage(columns, groups, belongs=may_belong & ~lacks_value),
        lost_cells=lost_cells,
    )


def _subjects_setting(sheet: pd.DataFrame, design: list[Setting], subjects: Column) -> Setting:
    """Name the subjects as `pairs` if the contrast's samples are whole pairs, and otherwise as `subjects`."""
    try:
        build_model(sheet, Contrast(**values_by_key(design), pairs=subjects.name), DEFAULTS)
    except (DesignInputError, OptionInputError):  # The second is for a slope.
        return Setting("subjects", subjects.name, "Each counts as one replicate, however many samples it gave.")
    return Setting("pairs", subjects.name, "Each gave one sample to each group, so the samples are compared in pairs.")


def _shortage(columns: Columns, groups: list[str], belongs: Flags) -> str | None:
    """Say that a contrast has too few samples for any test, or give None. `belongs` flags its samples in the sheet.

    The repeats of one subject at one level count as one.
    """
    subjects = np.arange(len(belongs)) if columns.subjects is None else columns.subjects.texts
    if not groups:
        if len(set(columns.variable.texts[belongs])) > 1:
            return None
        return f"Too few samples: they do not differ in {columns.variable.name!r}."

    reference, test = groups
    sizes = {level: len(set(subjects[belongs & (columns.variable.texts == level)])) for level in groups}
    if min(sizes.values()) >= SMALLEST_GROUP:
        return None
    return f"Too few samples: {sizes[test]:,} of {test!r} against {sizes[reference]:,} of {reference!r}."


def _name_of(variable: Column, groups: list[str], where: dict[str, str]) -> str:
    """Name a contrast much as DESeq2 does, as in "dex_treated_vs_control", after any value of `where`."""
    parts = []
    for heading, value in where.items():
        if not value[0].isalpha():  # A bare number says little.
            parts.append(name_part(heading))
        parts.append(name_part(value))
    parts.append(name_part(variable.name))
    if groups:
        reference, test = groups
        parts += [name_part(test), "vs", name_part(reference)]
    else:
        parts.append("slope")
    return "_".join(parts).lstrip("-")  # A command would take it for an option.
