"""The command line: `marasca init`, `draft`, `check`, `run` and `query`.

A command's docstring is its `--help` text. Each command imports what it needs, so that the others start quickly.

A *study* is a configuration with its input files, and a `Launch` is one run of Snakemake on it. A *headline* is the
sentence that says at least how many genes are truly differential.
"""

import json
import shlex
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import marasca
from marasca.errors import InputError, listing
from marasca.study.failure import describe_failure, explain_output, notes_in, status_of_signal, tell_user
from marasca.study.terminal import print_findings, print_warnings

if TYPE_CHECKING:
    from marasca.study.runner.launch import Launch
    from marasca.study.study import Study

# The exit statuses of a run that was interrupted, terminated or hung up on.
_STOPPED_STATUSES = [status_of_signal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)]

_FULLEST_BAR = 0.99  # A full progress bar would stop its clock.
_MOST_UNKNOWN_GENES_SHOWN = 50  # Keeps a list of the wrong IDs from filling the screen. `--json` gives them all.

app = typer.Typer(
    help="Post hoc inference for genomics: at least d of these genes are truly differential, for any selection.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Turn an error that the user can mend into a message without a traceback, and exit with status 1."""
    try:
        yield
    except BrokenPipeError:  # The reader of the output has gone, as `head` does. Typer ends quietly on that.
        raise
    except (InputError, OSError, MemoryError) as error:
        typer.echo(describe_failure(error), err=True)
        raise typer.Exit(1) from None


def _print_version(wanted: bool) -> None:
    """Print the version and exit, if `--version` was given."""
    if wanted:
        typer.echo(f"marasca {marasca.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Declare the options that come before a command. Their callbacks do the work."""


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write the example study: influenza data, GO sets and a configuration to edit."""
    from marasca.study.packaged import write_example

    with _plain_errors():
        write_example(folder)
    typer.echo(f"Wrote the example study. Run it with:\n  cd {shlex.quote(str(folder))} && marasca run")


@app.command()
def draft(
    matrix: Annotated[
        Path, typer.Argument(metavar="MATRIX", help="The expression data: a table, an R file, h5ad, zarr, or a folder.")
    ],
    variable: Annotated[
        str, typer.Option(metavar="COLUMN", help="The sample sheet's column to test, such as the treatment.")
    ],
    samples: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The sample sheet, unless the matrix carries its own.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="LEVEL", help="The control group, to compare the others with; guessed by default."),
    ] = None,
    subjects: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="The column of donors, animals or cell lines, where each gave several "
            "samples (such as a pair) or many cells.",
        ),
    ] = None,
    each: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN", help="Repeat the contrasts within each value of this column, such as cell type."
        ),
    ] = None,
    gene_sets: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A file of gene sets, such as a GMT of pathways, that was not made from "
            "these data. It may be repeated.",
        ),
    ] = None,
    matrix_object: Annotated[
        str | None, typer.Option("--object", metavar="NAME", help="The matrix, in an R file with several objects.")
    ] = None,
    samples_object: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sample sheet, in an R file with several objects.")
    ] = None,
) -> None:
    """Print a commented configuration for your own files. Save it with '> study.yaml', and run that."""
    from marasca.study.draft.decisions import Question
    from marasca.study.draft.drafting import draft_study

    question = Question(
        matrix=matrix,
        samples=samples,
        variable=variable,
        reference=reference,
        subjects=subjects,
        each=each,
        gene_sets=gene_sets or [],
        matrix_object=matrix_object,
        samples_object=samples_object,
    )
    with _plain_errors():
        drafted = draft_study(question)
        typer.echo(drafted.text.encode(), nl=False)  # As UTF-8, which is how it will be read, whatever the locale.
    for remark in drafted.remarks:
        tell_user(remark)


@app.command()
def check(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The YAML file.")] = Path("config/config.yaml"),
) -> None:
    """Check a study's files and settings without running it, and say what was read."""
    from marasca.study.config.reading import read_sound_part

    with _plain_errors():
        study, faults = read_sound_part([config])
        from marasca.study.check import describe_study

        for line in describe_study(study, str(config), faults):
            typer.echo(line)
    typer.echo("The study is ready to run.")


@app.command(context_settings={"ignore_unknown_options": True})
def run(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="CONFIG | SNAKEMAKE OPTION",
            help="CONFIG is config/config.yaml by default. Options such as --cores 4, --dry-run, --config alpha=0.1 "
            "and --profile go to Snakemake; --verbose shows its output.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Run a study, on all cores unless told otherwise. Results that are up to date are kept."""
    from marasca.study.runner.command_line import Arguments
    from marasca.study.runner.launch import Launch

    with _plain_errors():
        arguments = Arguments.parse(words or [])
        study = arguments.open_study()
        launch = Launch(study, arguments)
        if arguments.shows_snakemake:
            _run_showing_snakemake(launch)
        else:
            _run_hiding_snakemake(launch, study)


def _run_showing_snakemake(launch: "Launch") -> None:
    """Run the workflow with Snakemake's own output on the screen, and exit with its status."""
    status = launch.run_aloud()
    _exit_if_stopped(status)
    if status == 0:
        launch.require_unchanged_inputs()
    _exit_as_snakemake_did(status)


def _run_hiding_snakemake(launch: "Launch", study: "Study") -> None:
    """Run the workflow behind a progress bar, and then print the headlines or explain the failure."""
    status, output = _run_with_progress(launch)
    for note in notes_in(output):
        typer.echo(note)
    _exit_if_stopped(status)
    if status != 0:
        launch.require_past_dates()  # An input that is dated in the future would explain the failure.
        typer.echo(explain_output(output, study.workspace.logs), err=True)
        _exit_as_snakemake_did(status)

    launch.require_unchanged_inputs()
    if launch.is_complete():
        print_findings(study)
    else:  # An option such as --until stopped it short.
        typer.echo(output, nl=False)


def _exit_as_snakemake_did(status: int) -> None:
    """Exit with Snakemake's status. Python reports a child that a signal ended by minus that signal's number."""
    if status < 0:
        status = status_of_signal(-status)
    raise typer.Exit(status)


def _exit_if_stopped(status: int) -> None:
    """Say how to resume and exit, if the run was interrupted, terminated or hung up on."""
    if status in _STOPPED_STATUSES:
        typer.echo("marasca: stopped. To resume, repeat the same command: finished work is kept.", err=True)
        raise typer.Exit(status)


def _run_with_progress(launch: "Launch") -> tuple[int, str]:
    """Run the workflow, with a progress bar if there is a terminal. Give Snakemake's exit status and its output."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeElapsedColumn

    from marasca.study.runner.progress import measure_progress

    console = Console(stderr=True)
    if not console.is_terminal:
        return launch.run_quietly(lambda: None)
    columns = (SpinnerColumn(), "{task.description:17}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, refresh_per_second=5) as progress:
        bar = progress.add_task("Starting", total=None)

        def update_bar() -> None:
            stage, done, total = measure_progress(launch.staleness)
            progress.update(bar, description=stage, completed=_FULLEST_BAR * done, total=total)

        return launch.run_quietly(update_bar)


@app.command()
def query(
    result: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT_DIR",
            help="A contrast's folder, such as results/NAME. A comparison's counts what holds in both contrasts.",
        ),
    ],
    genes: Annotated[
        Path, typer.Option(metavar="FILE", help="The genes: one on each line, or a table's 'gene' column.")
    ],
    alpha: Annotated[
        float | None, typer.Option(help="Use another alpha than the run's: 0.1 gives 90% confidence.")
    ] = None,
    direction: Annotated[
        str | None,
        typer.Option(
            help="Count only the genes that truly go 'up', 'down', or 'either' way as observed. For an interaction, "
            "'up' is a greater response."
        ),
    ] = None,
    min_effect: Annotated[
        float | None, typer.Option(help="Count only true effects beyond this size: 1 is twofold on a log2 scale.")
    ] = None,
    max_effect: Annotated[
        float | None, typer.Option(help="Count instead the genes that truly change by less than this size.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Say at least how many genes of any list are truly differential, from saved results."""
    from marasca.study.results.query import answer_query

    with _plain_errors():
        answer = answer_query(
            result, genes, alpha=alpha, direction=direction, min_effect=min_effect, max_effect=max_effect
        )
    if as_json:
        typer.echo(json.dumps(answer, indent=2))
    else:
        _print_answer(answer)


def _print_answer(answer: dict[str, Any]) -> None:
    """Print the answer to a query in sentences. `answer` is the mapping that `--json` prints."""
    typer.echo(answer["headline"])
    if answer["estimate"] is not None:
        typer.echo(f"The estimate, which is the bound at 50% confidence, is {answer['estimate']:,}.")
    unknown = answer["unknown"]
    if unknown:
        names = listing(unknown, most=_MOST_UNKNOWN_GENES_SHOWN)
        typer.echo(f"Left out, because not tested ({len(unknown):,} of {answer['size']:,}): {names}.")
    for note in [*answer["assumptions"], *answer["notes"]]:
        typer.echo(f"  note: {note}")
    print_warnings(answer["warnings"])
