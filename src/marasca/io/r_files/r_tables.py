"""Turning R's matrices, data frames and tables of results into DataFrames.

Row names become the index. Where R only counts the rows, the index is pandas's default one. Factors become
categorical, and logical values, dates and times become the text that R would write.
"""

from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from marasca.errors import FileInputError, listing
from marasca.io.limits import BYTES_PER_VALUE, MAX_CELLS, MAX_COLUMNS, check_limit, check_memory
from marasca.io.r_files.export_advice import export_advice
from marasca.io.r_files.object_choice import RObject
from marasca.io.r_files.r_values import RValue
from marasca.io.r_files.unpacking import explaining_damage
from marasca.io.tables.cells import EXACT_INTEGERS_BELOW
from marasca.io.tables.frames import NamedFrame

_TYPES_OF_COLUMNS = ("logical", "integer", "double", "character")
# edgeR's lists that have their results in the element `table`. Only that of `topTags` includes the genes' annotation.
_EDGER_RESULTS = ("TopTags", "DGELRT", "DGEExact")
# The classes that hold the results of tests, and so no expression.
CLASSES_OF_RESULTS = ("DESeqResults", *_EDGER_RESULTS)
_SECONDS_PER_DAY = 86_400


def table_of(chosen: RObject) -> NamedFrame:
    """Convert an object that is one table. Refuse any other, with the lines of R that export it."""
    value = chosen.value
    with explaining_damage(chosen.path):
        if is_data_frame(value):
            frame = data_frame(value)
        elif len(value.shape) == 2 and value.type in _TYPES_OF_COLUMNS:
            frame = _matrix_frame(chosen)
        elif chosen.kind in _EDGER_RESULTS:
            frame = _edger_table(value)
        else:
            raise FileInputError(f"{chosen.path}: {chosen.title} cannot be read. {export_advice(value.classes)}")
    return NamedFrame(chosen.path, frame, chosen.notes, title=f"R {chosen.kind}")


def is_data_frame(value: RValue) -> bool:
    """Tell whether this is a data frame or tibble, or one of Bioconductor's DataFrames, such as DESeq2's results."""
    if value.type == "S4":
        return {"listData", "nrows"} <= value.attributes.keys()
    return value.type == "list" and "data.frame" in value.classes


def data_frame(value: RValue) -> pd.DataFrame:
    """Convert a value for which `is_data_frame` holds. Columns that hold lists or tables are left out, with a note."""
    path = value.file.path
    if value.type == "S4":
        named_columns = value.attributes["listData"].named_items()
        index = _s4_row_names(value)
    else:
        named_columns = value.named_items()
        index = _row_names(value.attributes["row.names"])
    check_limit(path, len(named_columns), MAX_COLUMNS, "columns")
    check_limit(path, len(index), MAX_CELLS, "rows")
    check_memory(path, BYTES_PER_VALUE * len(index) * len(named_columns))

    headings = []
    columns = []
    nested = []
    for heading, column in named_columns:
        is_single_column = all(size == 1 for size in column.shape[1:])  # `scale` gives a matrix of one column.
        if column.type not in _TYPES_OF_COLUMNS or not is_single_column:
            nested.append(heading)
            continue
        cells = _cells(column)
        if len(cells) != len(index):
            raise ValueError(f"the column {heading!r} has {len(cells):,} values for {len(index):,} rows")
        headings.append(heading)
        columns.append(cells)
    if nested:
        value.file.notes.append(f"{path}: columns left out, as they hold lists or tables: {listing(nested)}.")
    frame = pd.DataFrame(dict(enumerate(columns)), index=pd.RangeIndex(len(index)))
    return frame.set_axis(index).set_axis(headings, axis="columns")


def dense_values(matrix: RValue) -> np.ndarray:
    """Give a matrix of numbers as a new array of doubles in the same shape, with NaN for NA."""
    return matrix.doubles().reshape(matrix.shape, order="F")


def names_of_axes(dimnames: RValue | None) -> tuple[list[str] | None, list[str] | None]:
    """Give a matrix's row names and column names from its `dimnames`. Either is None if there are none."""
    if dimnames is None:
        return None, None
    rows, columns = (None if names.type == "NULL" else names.names() for names in dimnames.items())
    return rows, columns


def _matrix_frame(chosen: RObject) -> pd.DataFrame:
    """Convert a matrix. One of numbers must name its rows and columns, since nothing else in it can."""
    matrix = chosen.value
    row_names, column_names = names_of_axes(matrix.attributes.get("dimnames"))
    if column_names is None or (row_names is None and matrix.type != "character"):
        lacking = "colnames" if column_names is None else "rownames"
        message = (
            f"{chosen.path}: {chosen.title} has no {lacking}, so its genes and samples are not known. "
            f"Set them in R with {lacking}(x) <- …, and save it again."
        )
        raise FileInputError(message)
    if matrix.type in ("integer", "double"):
        cells = dense_values(matrix)
    else:
        cells = np.array(_cells(matrix), dtype=object).reshape(matrix.shape, order="F")
    return pd.DataFrame(cells, index=row_names, columns=column_names, copy=False)


def _edger_table(results: RValue) -> pd.DataFrame:
    """Give the table of one of edgeR's tests, with the genes' annotation in front, as `topTags` has it."""
    members = results.members()
    table = data_frame(members["table"])
    if "genes" not in members or not is_data_frame(members["genes"]):
        return table
    annotation = data_frame(members["genes"]).set_axis(table.index)
    joined = pd.concat([annotation.reset_index(drop=True), table.reset_index(drop=True)], axis="columns")
    return joined.set_axis(table.index)


def _row_names(names: RValue) -> pd.Index:
    """Give the index for a data frame's attribute `row.names`. R stores 1 to n as NA followed by n or -n."""
    if names.type == "character":
        return pd.Index(names.names(), dtype=object)
    numbers = names.doubles()
    if len(numbers) == 2 and np.isnan(numbers[0]):
        return pd.RangeIndex(abs(int(numbers[1])))
    return pd.Index([str(int(number)) for number in numbers], dtype=object)


def _s4_row_names(frame: RValue) -> pd.Index:
    """Give the index for one of Bioconductor's DataFrames."""
    if "rownames" in frame.attributes:
        return pd.Index(frame.attributes["rownames"].names(), dtype=object)
    return pd.RangeIndex(int(frame.attributes["nrows"].numbers()[0]))


def _cells(column: RValue) -> Any:
    """Convert a vector to an array that a DataFrame can hold. Numbers become integers if all are whole."""
    if column.type == "character":
        return np.array(column.texts(), dtype=object)
    if "factor" in column.classes:
        return _categorical(column)
    numbers = column.doubles()
    if column.type == "logical":
        return np.where(np.isnan(numbers), np.array(None), np.where(numbers == 0, "FALSE", "TRUE"))
    if "Date" in column.classes:
        return _moments(numbers * _SECONDS_PER_DAY, UTC, "%Y-%m-%d")
    if "POSIXct" in column.classes:
        return _moments(numbers, _time_zone(column), "%Y-%m-%d %H:%M:%S")
    if (np.abs(numbers) < EXACT_INTEGERS_BELOW).all() and (numbers == np.rint(numbers)).all():
        return numbers.astype(np.int64)
    return numbers


def _categorical(factor: RValue) -> pd.Categorical:
    """Convert a factor, whose codes count its levels from 1. A level that is NA is a missing value."""
    levels = factor.attributes["levels"].texts()
    codes = factor.numbers()
    if codes.count() and not 1 <= codes.min() <= codes.max() <= len(levels):
        raise ValueError("a factor has a code without a level")
    labels = np.array([None, *levels], dtype=object)[codes.filled(0)]
    return pd.Categorical(labels, categories=[level for level in dict.fromkeys(levels) if level is not None])


def _time_zone(times: RValue) -> tzinfo:
    """Give the zone that a vector of times names. Without one it is UTC, so that every machine reads the same."""
    if "tzone" in times.attributes:
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(times.attributes["tzone"].names()[0])
    return UTC


def _moments(seconds: np.ndarray, zone: tzinfo, form: str) -> np.ndarray:
    """Write seconds since 1970 as text in this `strftime` form, with None for NA."""
    texts = np.full(len(seconds), None, dtype=object)
    for row in np.flatnonzero(np.isfinite(seconds)):
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds[row])
        texts[row] = moment.astimezone(zone).strftime(form)
    return texts
