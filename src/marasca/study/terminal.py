"""What the terminal shows when a run has finished: each contrast's main findings, from its saved summary.

A *study* is a configuration with its input files. The command line imports this module at every start, so it must
stay free of pandas.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from marasca.study.study import Study


def print_findings(study: "Study") -> None:
    """Print each contrast's main findings and warnings, and say where the results are."""
    from marasca.report.summary import SUMMARY_FILE, Summary

    output = study.workspace.output
    for name in study.config.contrasts:
        summary = Summary.read(output / name / SUMMARY_FILE)
        typer.echo(f"{typer.style(name, bold=True)}: {summary.description}\n  {summary.headline}")
        if summary.directed_headline:
            typer.echo(f"  {summary.directed_headline}")
        for collection, counts in summary.collections.items():
            typer.echo(f"  {collection}: {counts.with_discoveries:,} of {counts.sets:,} sets hold a discovery.")
        print_warnings(summary.warnings)
    typer.echo(f"The results are in {output}. Start with {output / 'index.html'}.")


def print_warnings(warnings: Sequence[str]) -> None:
    """Print each warning on an indented line, in yellow."""
    for warning in warnings:
        typer.secho(f"  warning: {warning}", fg="yellow")
