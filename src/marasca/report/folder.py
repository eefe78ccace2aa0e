"""The files of one contrast's folder, and writing them.

The workflow asks for the files' names at every start, so pandas and matplotlib load only when something is written.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from marasca.atomic import replacing, write_text
from marasca.report.across import found_as_json
from marasca.report.figure_formats import with_figure_format
from marasca.report.summary import BOUNDS_FILE, SUMMARY_FILE

if TYPE_CHECKING:
    import pandas as pd

    from marasca.report.content import Results

FOUND_SETS_FILE = ".found_sets.json"  # For the index. It is no result, and its dot keeps it out of the archive.
_FORMULA_STARTS = ("=", "+", "-", "@")  # A spreadsheet would run a cell that starts so.


def result_names(collections: Iterable[str], figure_format: str = "png") -> list[str]:
    """List the results of a contrast, as paths within its folder. `collections` names the files of gene sets.

    `write_folder` writes all but the last: the file from which `marasca.load` gives the bounds again.
    """
    tables = ["genes.tsv", "band.tsv", "dropped.tsv", "critical_values.tsv"]
    sets = [name for collection in collections for name in (f"sets/{collection}.tsv", f"sets/{collection}.png")]
    names = [*tables, *sets, SUMMARY_FILE, "band.png", "volcano.png", "report.html"]
    return [*with_figure_format(names, figure_format), BOUNDS_FILE]


def write_folder(results: Results, dropped: pd.DataFrame, folder: Path, figure_format: str) -> None:
    """Write a contrast's tables, summary, figures and page. `dropped` has each untested gene with its reason."""
    import pandas as pd

    from marasca.report.pages import write_report

    # Where the method has no critical values, every rank gets an empty cell.
    critical = pd.Series(results.critical_values, range(results.summary.genes), dtype=float)
    write_table(results.genes, folder / "genes.tsv")
    write_table(results.band, folder / "band.tsv")
    write_table(dropped, folder / "dropped.tsv")
    write_table(pd.DataFrame({"rank": critical.index + 1, "critical_value": critical}), folder / "critical_values.tsv")
    for name, table in results.sets.items():
        write_table(table, folder / "sets" / f"{name}.tsv")
    write_text(folder / SUMMARY_FILE, results.summary.text())
    write_text(folder / FOUND_SETS_FILE, found_as_json(results.found_sets()))
    write_report(results, folder, figure_format)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table as TSV, with floats that read back exactly, and no cell that a spreadsheet would run."""
    from pandas.api.types import is_numeric_dtype

    text_columns = {name: column.map(_as_cell) for name, column in table.items() if not is_numeric_dtype(column)}
    with replacing(path) as scratch:
        table.assign(**text_columns).to_csv(
            scratch, sep="\t", index=False, na_rep="", lineterminator="\n", encoding="utf-8"
        )


def _as_cell(value: object) -> object:
    """Put text on one line without tabs, and put an apostrophe before it if it looks like a formula."""
    if not isinstance(value, str):
        return value
    line = value.replace("\t", " ").replace("\r", " ").replace("\n", " ")
    return f"'{line}" if line.lstrip().startswith(_FORMULA_STARTS) else line
