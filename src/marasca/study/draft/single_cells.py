"""Recognising single cells, and choosing the columns by which they are summed into *pseudobulk* samples.

The cells of one donor are not replicates, and testing them as such certifies genes that do not differ. So where the
file's *rows* show a *sign* of being cells, nothing is drafted until their *subjects*, such as donors, are named.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from marasca.design.sheet import Column
from marasca.errors import DataInputError, DesignInputError, InputError, listing
from marasca.io.samples.pseudobulk import MIN_CELLS
from marasca.study.draft.decisions import Question, Setting
from marasca.study.draft.survey import FEWEST_CELLS, Survey

_BARCODE = re.compile(r"[ACGT]{12}")  # Drop-seq's barcodes have 12 bases, and 10x's 14 or 16.

# A droplet holds some thousands of molecules, and a sequenced sample millions of reads.
_MOST_COUNTS_OF_A_DROPLET = 50_000
_LEAST_COUNTS_OF_A_SAMPLE = 1_000_000

# A plate of 96 wells, less its controls. Fewer rows with few counts are more often samples on a small panel of genes.
_PLATE_OF_CELLS = 90

# A sample has no reads on about half of the genes of a whole annotation. A cell has none on the large majority.
_ZERO_SHARE_OF_CELLS = 0.75

# Headings that scanpy, Seurat and annotation tools give to columns about cells.
_ABOUT_CELLS = re.compile(r"cell.?(type|id)|leiden|louvain|cluster|barcode|n_genes|nCount_|nFeature_", re.IGNORECASE)

# With fewer values, a column that lies within the groups is only the variable under another name.
_FEWEST_SUBJECTS = 4

# More rows of one subject, each at a level of its own, are cells with a score, and no longer a time course.
_MOST_SAMPLES_OF_A_SUBJECT = 20


class _Sign(NamedTuple):
    """Why the rows are taken for cells: a clause for the user, and whether samples could hardly show the same."""

    clause: str
    is_sure: bool


@dataclass(frozen=True)
class Cells:
    """Single cells that are to be summed.

    Attributes:
        sizes: The number of cells in each sum, also in those with too few. Its index has a level for each column by
            which the cells are summed.
    """

    sizes: pd.Series

    @property
    def columns(self) -> list[str]:
        """The columns by which the cells are summed."""
        return list(self.sizes.index.names)

    def setting(self, *, is_split: bool) -> Setting:
        """Give the key `pseudobulk`. `is_split` says that the user named a column with --each."""
        reason = (
            "The rows are single cells, which are not replicates. Those that agree in these columns are summed into "
            f"one sample, if there are {MIN_CELLS} or more."
        )
        if not is_split:
            reason += " To keep types of cells apart, draft with --each."
        return Setting("pseudobulk", self.columns, reason)

    def values_of(self, heading: str) -> list[str]:
        """List the values that the cells have in one of `columns`, even those that no sample is left with."""
        return list(self.sizes.index.unique(heading))

    def shortage(self, wanted: dict[str, list[str]]) -> str:
        """Say how many of a contrast's sums are lost for their few cells, or give "" if none is.

        `wanted` has, by heading, the values that the contrast's samples may have.
        """
        sizes = self.sizes
        for heading, values in wanted.items():
            if heading in self.columns:
                sizes = sizes[sizes.index.get_level_values(heading).isin(values)]
        too_small = np.count_nonzero(sizes < MIN_CELLS)
        if not too_small:
            return ""
        return f"It loses {too_small:,} of its {len(sizes):,} samples, for having fewer than {MIN_CELLS} cells."


def recognise_cells(survey: Survey, question: Question) -> Cells | None:
    """Say how the rows are to be summed if they are single cells, or give None if they are samples.

    Raises:
        InputError: If they are cells, but their subjects are not named or their counts are not there.
    """
    sign = _sign_of_cells(survey, question)
    if sign is not None:
        _require_columns(survey, question)
        _require_subjects(survey, question, sign)

    subjects = _column_if_there(survey.rows, question.subjects)
    if subjects is None:
        return None
    each = _column_if_there(survey.rows, question.each)
    variable = _column_if_there(survey.rows, question.variable)
    subjects_and_each = [subjects] if each is None else [subjects, each]
    summed_by = list(subjects_and_each)
    if variable is not None and not _lies_within(subjects, variable):
        summed_by.append(variable)

    if sign is None:
        # Many rows of counts with the same subject and level are summed, whatever they are.
        are_cells = survey.profile.may_be_counts and _typical_size(summed_by) >= MIN_CELLS
    else:
        # Cells that were summed before can show a sign too, but have one row for each sum. Cells have that only if the
        # variable differs from cell to cell.
        fewest_in_a_sum = 2 if sign.is_sure else MIN_CELLS
        have_many_levels = _typical_size(subjects_and_each) > _MOST_SAMPLES_OF_A_SUBJECT
        are_cells = _typical_size(summed_by) >= fewest_in_a_sum or have_many_levels
        if are_cells and not survey.profile.may_be_counts:
            raise DataInputError(
                f"{question.matrix}: the rows seem to be single cells, since {sign.clause}. Cells are summed into "
                "samples, which takes raw counts, and the file has none. Add them, in an AnnData as the layer `counts`."
            )
    if not are_cells:
        return None
    return Cells(_sizes_of_sums(summed_by, question))


def _sign_of_cells(survey: Survey, question: Question) -> _Sign | None:
    """Find the strongest sign that the rows are cells, or give None."""
    profile, names = survey.profile, survey.row_names
    if len(names) and _BARCODE.search(names[0]) and _BARCODE.search(names[-1]):
        return _Sign(f"they are named by barcodes such as {names[0]!r}", is_sure=True)
    is_format_of_cells = survey.is_store or survey.is_tenx
    if len(names) < (FEWEST_CELLS if is_format_of_cells else _PLATE_OF_CELLS):
        return None

    there_are = f"there are {len(names):,}"
    if survey.is_tenx:
        return _Sign(f"{there_are}, in Cell Ranger's format", is_sure=True)
    if profile.may_be_counts and profile.typical_total < _MOST_COUNTS_OF_A_DROPLET and len(names) >= _PLATE_OF_CELLS:
        # Many samples on a small panel of genes look the same.
        return _Sign(f"{there_are}, with only about {profile.typical_total:,.0f} counts each", is_sure=False)
    if profile.zero_share >= _ZERO_SHARE_OF_CELLS:
        return _Sign(f"{there_are}, and {profile.zero_share:.0%} of their values are 0", is_sure=False)

    # Samples can have the columns below too, as GEO's have "cell type". So these count only where cells are likely.
    are_deep = profile.may_be_counts and profile.typical_total >= _LEAST_COUNTS_OF_A_SAMPLE
    if are_deep or not survey.is_store:
        return None
    about_cells = [str(heading) for heading in survey.rows if _ABOUT_CELLS.search(str(heading))]
    if about_cells:
        return _Sign(f"{there_are}, with the column {about_cells[0]!r}", is_sure=False)
    within_groups, _ = _possible_subjects(survey.rows, question)
    if within_groups:
        return _Sign(f"{there_are}, and many share each value of {within_groups[0]!r}", is_sure=False)
    return None


def _require_columns(survey: Survey, question: Question) -> None:
    """Refuse a column that neither the cells nor the sheet has. After summing, fewer would be left to list."""
    further = [heading for heading in survey.further_columns if _column_if_there(survey.rows, heading) is None]
    all_columns = pd.DataFrame(columns=[*survey.rows.columns, *further])
    for name in (question.variable, question.subjects, question.each):
        if name is not None:
            Column(all_columns, name)


def _require_subjects(survey: Survey, question: Question, sign: _Sign) -> None:
    """Refuse cells whose subjects are not named, and list the columns that could name them.

    A column that gives each row a subject of its own is believed only if the sign is not sure.
    """
    if question.subjects is not None:
        subjects = Column(survey.rows, question.subjects)  # The cells must have it, even with a sheet of donors.
        if not sign.is_sure or _typical_size([subjects]) > 1:
            return

    message = (
        f"{question.matrix}: the rows seem to be single cells, since {sign.clause}. Cells of one donor are not "
        "replicates, and testing them as such finds differences that are not there. Name the column of donors, animals "
        "or cultures with --subjects, and their cells will be summed."
    )
    within_groups, across_groups = _possible_subjects(survey.rows, question)
    if within_groups or across_groups:
        message += f" The columns that could name them are {listing([*within_groups, *across_groups])}."
    else:
        message += " No column has many cells for each value, so add one."
    if not sign.is_sure:
        message += " If the rows are samples, give --subjects a column that names the subject of each."
    raise DesignInputError(message)


def _possible_subjects(rows: pd.DataFrame, question: Question) -> tuple[list[str], list[str]]:
    """List the columns that have enough rows of each value to be summed, and no other role.

    Returns:
        Those each of whose values lies within one level of the variable, and the others.
    """
    variable = _column_if_there(rows, question.variable)
    each = _column_if_there(rows, question.each)
    in_use = [column.name for column in (variable, each) if column is not None]
    within_groups, across_groups = [], []
    for heading in map(str, rows):
        if heading in in_use or pd.api.types.is_float_dtype(rows[heading]):
            continue
        column = Column(rows, heading)
        value_count = len(set(column.texts[~column.missing]))
        if value_count < 2 or _typical_size([column]) < MIN_CELLS:
            continue
        if variable is None or not _lies_within(column, variable):
            across_groups.append(heading)
        elif value_count >= _FEWEST_SUBJECTS:
            within_groups.append(heading)
    return within_groups, across_groups


def _sizes_of_sums(summed_by: list[Column], question: Question) -> pd.Series:
    """Count the cells with each combination of values. Refuse columns that leave no sum enough cells."""
    sizes = _group_sizes(summed_by)
    if not (sizes >= MIN_CELLS).any():
        raise DesignInputError(
            f"{question.matrix}: the cells are summed by {listing(sizes.index.names)}, and no sum has the {MIN_CELLS} "
            "that make a sample. Choose columns that have the same value in many cells."
        )
    return sizes


def _column_if_there(rows: pd.DataFrame, name: str | None) -> Column | None:
    """Find a column of the rows, or give None if it is not named or not there."""
    if name is None:
        return None
    try:
        return Column(rows, name)
    except InputError:
        return None


def _group_sizes(columns: list[Column]) -> pd.Series:
    """Count the rows with each combination of values in these columns. Rows that lack a value are left out."""
    lacks_value = np.any([column.missing for column in columns], axis=0)
    values = pd.DataFrame({column.name: column.texts[~lacks_value] for column in columns})
    return values.value_counts().sort_index()


def _typical_size(columns: list[Column]) -> float:
    """Give the number of rows that agree with a typical row in these columns, itself included."""
    sizes = _group_sizes(columns).to_numpy()
    if not len(sizes):
        return 0
    return float(np.median(np.repeat(sizes, sizes)))


def _lies_within(column: Column, variable: Column) -> bool:
    """Tell whether rows that agree in a column always agree in the variable, in which a gap counts as a value."""
    has_value = ~column.missing
    combinations = set(zip(column.texts[has_value], variable.texts[has_value], strict=True))
    return len(combinations) == len(set(column.texts[has_value]))
