"""Reading GSEA's CLS file: the one sample sheet that goes by position, since it has no sample names.

A categorical file gives the numbers of samples and classes, then the names of the classes, then a label for each
sample::

    4 2 1
    # healthy ill
    0 0 1 1

A continuous file has one or more *profiles*, each a name and then a number for each sample::

    #numeric
    #age
    31 45 52 38
"""

import re
from itertools import islice

import pandas as pd

from marasca.errors import FileInputError, SampleSheetWarning, WarningText, listing
from marasca.io.matrix import Matrix
from marasca.io.tables.cells import is_number
from marasca.io.tables.opening import open_lines
from marasca.io.text import FilePath
from marasca.missing_values import MISSING

# A CLS file has a few lines. Reading stops after this many, lest a large file that starts like one be held in memory.
_MAX_LINES = 10_000
# The first line of either kind, and the "#" that starts the second.
_CLS_START = re.compile(r"(\d+ \d+ 1|# ?numeric)\n#", re.IGNORECASE)


def is_cls(head: list[str]) -> bool:
    """Tell whether a file's first lines, with single spaces between their cells, are those of a CLS file."""
    return _CLS_START.match("\n".join(head)) is not None


def add_classes(matrix: Matrix, path: FilePath, worksheet: str | None) -> None:
    """Read a CLS file into `matrix.obs`, as the column `class` or as a column for each profile.

    The matrix's samples must still be in the order of their own file. `matrix.obs` is its table of samples; its notes
    and warnings are appended to as well. `worksheet` names the worksheet that holds the CLS lines, if `path` is a
    workbook. A file with more or fewer labels than the matrix has samples is refused.
    """
    lines = _read_lines(path, matrix.notes, worksheet)
    is_continuous = lines[0].startswith("#")
    columns = _parse_profiles(path, lines[1:]) if is_continuous else _parse_classes(path, lines, matrix.warnings)

    for name, values in columns.items():
        if len(values) != len(matrix.obs):
            message = (
                f"{path}: {len(values):,} labels for the matrix's {len(matrix.obs):,} samples. "
                "Give one label for each sample, in the matrix's order."
            )
            raise FileInputError(message)
        matrix.obs[name] = values.to_numpy()
    matrix.notes.append(f"{path}: CLS has no sample names, so {listing(columns)} went to the samples by position.")


def _read_lines(path: FilePath, notes: list[str], worksheet: str | None) -> list[str]:
    """Read the lines that hold text, without the quotes and outer separators that a spreadsheet adds."""
    with open_lines(path, notes, worksheet) as lines:
        trimmed = (line.replace('"', "").strip(" \t\n,;") for line in lines)
        with_text = (line for line in trimmed if line)
        return list(islice(with_text, _MAX_LINES))


def _parse_classes(path: FilePath, lines: list[str], warnings: list[WarningText]) -> dict[str, pd.Series]:
    """Turn the lines of a categorical file into the column `class`, which holds the name of each sample's class.

    `lines` are all the lines that hold text, from the first on. The file is refused if its names and labels do not
    agree with the numbers on the first line.
    """
    sample_count, class_count, _ = map(int, re.findall(r"\d+", lines[0]))
    names = lines[1].lstrip("#").split()
    labels = " ".join(lines[2:]).split()
    distinct_labels = list(dict.fromkeys(labels))

    classes_agree = len(set(names)) == len(names) == len(distinct_labels) == class_count
    if len(labels) != sample_count or not classes_agree:
        message = (
            f"{path}: line 1 calls for {sample_count} labels of {class_count} classes, but there are {len(labels)} "
            f"labels of {len(distinct_labels)} kinds, and the names {listing(names)}. "
            "Make them agree; a name cannot hold a space."
        )
        raise FileInputError(message)

    name_by_label = _name_labels(path, distinct_labels, names, warnings)
    return {"class": pd.Series([name_by_label[label] for label in labels], dtype=object)}


def _name_labels(path: FilePath, labels: list[str], names: list[str], warnings: list[WarningText]) -> dict[str, str]:
    """Give each distinct label the name of its class. `labels` are in order of first appearance.

    Labels that spell the names, in any case, mean those. Otherwise the first label takes the first name, and so on, as
    in GSEA. Tools disagree on that unless the labels are rising numbers, so for other labels a warning is appended to
    `warnings`. There must be as many labels as `names`.
    """
    if set(labels) == set(names):
        return {label: label for label in labels}

    name_by_folded = {name.casefold(): name for name in names}
    folded_labels = {label.casefold() for label in labels}
    if folded_labels == set(name_by_folded) and len(name_by_folded) == len(names):
        return {label: name_by_folded[label.casefold()] for label in labels}

    name_by_label = dict(zip(labels, names, strict=True))
    if not _are_rising_numbers(labels):
        pairs = [f"{label} = {name}" for label, name in name_by_label.items()]
        message = (
            f"{path}: the labels took the names in order of first appearance, as in GSEA: {listing(pairs)}. "
            "If that is not meant, write the names as the labels."
        )
        warnings.append(WarningText(SampleSheetWarning, message))
    return name_by_label


def _are_rising_numbers(labels: list[str]) -> bool:
    """Tell whether the labels are whole numbers in rising order. One with more digits counts as larger."""
    magnitudes = [(len(label), label) for label in labels]
    return all(label.isdecimal() for label in labels) and magnitudes == sorted(magnitudes)


def _parse_profiles(path: FilePath, lines: list[str]) -> dict[str, pd.Series]:
    """Turn the lines below `#numeric` into a column for each profile. Its numbers may run over several lines.

    The first of `lines` must be a profile's name, which starts with "#". A missing value becomes NaN.
    """
    cells_by_profile: dict[str, list[str]] = {}
    for line in lines:
        if line.startswith("#"):
            name = line.lstrip("# \t")
            cells_by_profile.setdefault(name, [])
        else:
            cells_by_profile[name] += line.replace("−", "-").split()

    columns = {}
    for name, cells in cells_by_profile.items():
        given = [cell for cell in cells if cell not in MISSING]
        odd = [cell for cell in given if "," in cell or not is_number(cell)]
        if odd:
            message = f"{path}, profile {name!r}: {listing(odd, most=3)} is not a number. Use decimal points."
            raise FileInputError(message)
        columns[name] = pd.Series([float("nan" if cell in MISSING else cell) for cell in cells], dtype=float)
    return columns
