"""What the terminal shows when a run has finished: each contrast's main findings, from its saved summary.

A *study* is a configuration with its input files. The command line imports this module at every start, so it must
stay free of pandas.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from marasca.report.summary import Summary
    from marasca.study.study import Study

_ON_DIRECTION = "The bounds on direction assume more than the others: see Assumptions in the report."


def print_findings(study: "Study") -> None:
    """Print the main findings and warnings of each contrast and comparison, and say where the results are."""
    from marasca.report.comparison.comparison_summary import ComparisonSummary
    from marasca.report.summary import SUMMARY_FILE, Summary

    output = study.workspace.output
    printed_warnings: set[str] = set()  # As a comparison words those that it takes over from its contrasts.
    has_directions = False
    for name in study.config.contrasts:
        summary = Summary.read(output / name / SUMMARY_FILE)
        typer.echo(f"{typer.style(name, bold=True)}: {summary.description}\n  {summary.headline}")
        for sentence in (summary.fdr_headline, summary.directed_headline, summary.presence_headline):
            if sentence:
                typer.echo(f"  {sentence}")
        for collection in summary.collections:
            _print_leading_sets(summary, collection)
        print_warnings(summary.warnings)
        has_directions |= summary.directed_headline is not None
        printed_warnings.update(f"{name}: {warning}" for warning in summary.warnings)
    for name in study.config.comparisons:
        comparison = ComparisonSummary.read(output / name / SUMMARY_FILE)
        typer.echo(f"{typer.style(name, bold=True)}: what holds in both {comparison.description}")
        typer.echo(f"  {comparison.headline}\n  {comparison.patterns_headline}")
        print_warnings([warning for warning in comparison.warnings if warning not in printed_warnings])
    if has_directions:
        typer.echo(_ON_DIRECTION)
    typer.echo(f"The results are in {output}. Start with {output / 'index.html'}.")


def _print_leading_sets(summary: "Summary", collection: str) -> None:
    """Name a collection's best sets, each with its bound. An older summary has no names, and gives a count instead."""
    counts = summary.collections[collection]
    if not counts.with_discoveries:
        typer.echo(f"  No set in {collection} can be certified to hold a differential gene.")
    elif summary.leading_sets is None:
        typer.echo(f"  Sets in {collection} with a differential gene: {counts.with_discoveries:,} of {counts.sets:,}.")
    else:
        typer.echo(f"  Leading sets in {collection}, with their truly differential genes:")
        for leading in summary.leading_sets[collection]:
            typer.echo(f"    {leading.title}: at least {leading.discoveries:,} of {leading.tested:,}")


def print_warnings(warnings: Sequence[str]) -> None:
    """Print each warning on an indented line, in yellow."""
    for warning in warnings:
        typer.secho(f"  warning: {warning}", fg="yellow")
