"""Writing the folder of a comparison: its tables, summary, figure, page and saved bounds."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from marasca.atomic import write_text
from marasca.bounds import saved
from marasca.report.comparison.compared import SET_COLUMNS, Compared
from marasca.report.comparison.comparison_page import render_comparison
from marasca.report.comparison.comparison_summary import PATTERNS_FIGURE, PATTERNS_TABLE
from marasca.report.comparison.grid_figure import HEIGHT_INCHES, draw_grid
from marasca.report.figure_style import TITLE_CHARACTERS, saved_figure, wrapped
from marasca.report.folder import write_table
from marasca.report.summary import BOUNDS_FILE, SUMMARY_FILE


def write_comparison(compared: Compared, folder: Path, figure_format: str) -> None:
    """Write every file that `comparison_result_names` lists."""
    summary = compared.summary
    patterns = pd.DataFrame(map(asdict, summary.patterns)).astype({"discoveries": "Int64", "estimate": "Int64"})
    write_table(patterns, folder / PATTERNS_TABLE)
    for name, sets in compared.collections.items():
        write_table(sets.table[SET_COLUMNS], folder / "sets" / f"{name}.tsv")
    write_text(folder / SUMMARY_FILE, summary.text())
    saved.write(compared.both, folder / BOUNDS_FILE)
    write_figure_and_page(compared, folder, figure_format)


def write_figure_and_page(compared: Compared, folder: Path, figure_format: str = "png") -> None:
    """Write the figure of the grid, and `report.html`."""
    title = wrapped(f"What holds in both {compared.summary.description}", TITLE_CHARACTERS)
    with saved_figure(title, folder / PATTERNS_FIGURE, HEIGHT_INCHES, figure_format) as figure:
        draw_grid(figure.subplots(), compared.grid)
    write_text(folder / "report.html", render_comparison(compared))
