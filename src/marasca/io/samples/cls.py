"""GSEA's CLS file: the one sample sheet that goes by position, since it has no names."""

import re
from itertools import islice

import pandas as pd

from marasca.errors import FileInputError, SampleSheetWarning, WarningText, listing
from marasca.io.matrix import Matrix
from marasca.io.tables.cells import is_number
from marasca.io.tables.opening import open_lines
from marasca.io.text import FilePath
from marasca.missing_values import MISSING

_MAX_LINES = 10_000


def is_cls(head: list[str]) -> bool:
    """Whether the first lines are those of a categorical or a continuous CLS file."""
    return bool(re.match(r"(\d+ \d+ 1\n#|# ?numeric\n#)", "\n".join(head), re.IGNORECASE))


def add_classes(matrix: Matrix, path: FilePath, worksheet: str | None) -> None:
    """Add the column `class` to samples that are in the order of their file, or a column for each numeric profile."""
    with open_lines(path, matrix.notes, worksheet) as lines:
        texts = list(islice(filter(None, (line.replace('"', "").strip(" \t\n,;") for line in lines)), _MAX_LINES))
    columns = _profiles(path, texts[1:]) if texts[0].startswith("#") else _classes(path, texts, matrix.warnings)
    for name, values in columns.items():
        if len(values) != len(matrix.obs):
            raise FileInputError(
                f"{path}: {len(values):,} labels for the matrix's {len(matrix.obs):,} samples. "
                "Give one label for each sample, in the matrix's order."
            )
        matrix.obs[name] = values.to_numpy()
    matrix.notes.append(f"{path}: CLS has no sample names, so {listing(columns)} went to the samples by position.")


def _classes(path: FilePath, texts: list[str], warnings: list[WarningText]) -> dict[str, pd.Series]:
    size, count, _ = map(int, re.findall(r"\d+", texts[0]))
    names, labels = texts[1].lstrip("#").split(), " ".join(texts[2:]).split()
    codes = list(dict.fromkeys(labels))
    if len(labels) != size or not len(set(names)) == len(names) == len(codes) == count:
        raise FileInputError(
            f"{path}: line 1 calls for {size} labels of {count} classes, but there are {len(labels)} labels of "
            f"{len(codes)} kinds, and the names {listing(names)}. Make them agree; a name cannot hold a space."
        )
    folded = {name.casefold(): name for name in names}
    if set(codes) == set(names):
        meaning = dict(zip(codes, codes, strict=True))
    elif {code.casefold() for code in codes} == set(folded) and len(folded) == count:
        meaning = {code: folded[code.casefold()] for code in codes}
    else:
        meaning = dict(zip(codes, names, strict=True))
        if codes != sorted(codes, key=lambda code: (len(code), code)) or not all(map(str.isdecimal, codes)):
            warnings.append(
                WarningText(
                    SampleSheetWarning,
                    f"{path}: the labels took the names in order of first appearance, as in GSEA: "
                    f"{listing(map(' = '.join, meaning.items()))}. If that is not meant, write the names as the "
                    f"labels.",
                )
            )
    return {"class": pd.Series([meaning[label] for label in labels], dtype=object)}


def _profiles(path: FilePath, texts: list[str]) -> dict[str, pd.Series]:
    profiles: dict[str, list[str]] = {}
    for text in texts:
        if text.startswith("#"):
            cells = profiles.setdefault(text.lstrip("# \t"), [])
        else:
            cells += text.replace("−", "-").split()
    for name, cells in profiles.items():
        if odd := [cell for cell in cells if cell not in MISSING and ("," in cell or not is_number(cell))]:
            raise FileInputError(f"{path}, profile {name!r}: {listing(odd, 3)} is not a number. Use decimal points.")
    return {
        name: pd.Series([float("nan" if cell in MISSING else cell) for cell in cells], dtype=float)
        for name, cells in profiles.items()
    }
