"""Reading the sample sheet from wherever it is: a DataFrame, one of R's files, or any other table."""

from dataclasses import replace

import pandas as pd

from marasca.errors import prefixed_errors
from marasca.io.r_files.experiments import experiment_of
from marasca.io.r_files.object_choice import RObject, choose_object, refuse_object_name
from marasca.io.r_files.r_tables import table_of
from marasca.io.r_files.unpacking import is_r_file
from marasca.io.samples.cls import is_cls
from marasca.io.samples.sample_sheet import Sheet, read_sheet
from marasca.io.tables.opening import read_head, refuse_worksheet
from marasca.io.text import FilePath


def is_cls_file(samples: FilePath, worksheet: str | None = None) -> bool:
    """Tell whether a file is GSEA's list of each sample's class, which names no samples and so is no sheet."""
    return not is_r_file(samples) and is_cls(read_head(samples, worksheet))


def load_sheet(samples: FilePath | pd.DataFrame, worksheet: str | None = None, r_object: str | None = None) -> Sheet:
    """Read a sample sheet. `worksheet` picks it in a workbook, and `r_object` in an R file."""
    if isinstance(samples, pd.DataFrame):
        refuse_object_name("the sample sheet", r_object, "samples_object")
        return read_sheet(samples.copy())
    chosen = choose_object(samples, r_object, "samples_object")
    if chosen is None:
        return read_sheet(samples, worksheet)
    refuse_worksheet(samples, worksheet)
    return _sheet_from_r(chosen)


def _sheet_from_r(chosen: RObject) -> Sheet:
    """Make a sheet of a data frame, or of an experiment's table of samples.

    Row names become a first column without a heading, as in the file that `write.csv` makes.
    """
    experiment = experiment_of(chosen)
    frame = table_of(chosen).frame if experiment is None else experiment.samples
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names="", allow_duplicates=True)
    with prefixed_errors(f"{chosen.path}: "):
        sheet = read_sheet(frame)
    # What is left in the index are R's automatic row numbers, to which advice on a DataFrame's index does not apply.
    return replace(sheet, source=str(chosen.path), notes=[*chosen.notes, *sheet.notes], unnamed_index=[])
