"""Result tables as TSV: floats that read back exactly, and text that a spreadsheet will not run."""

from pathlib import Path

import pandas as pd

from marasca.atomic import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    line = value.replace("\t", " ").replace("\r", " ").replace("\n", " ")
    return f"'{line}" if line.lstrip().startswith(_FORMULA_STARTS) else line


def write_table(table: pd.DataFrame, path: Path) -> None:
    text = {name: column.map(_as_text) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)}
    with replacing(path) as scratch:
        table.assign(**text).to_csv(scratch, sep="\t", index=False, na_rep="", lineterminator="\n", encoding="utf-8")
