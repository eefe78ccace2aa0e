"""After any change, a rerun in place gives the files of a fresh run.

Every change is tried with the jobs run in this process, where `Staleness` chooses them. A few are also tried through
`marasca run` and bare `snakemake`. `MARASCA_EVERY_CHANGE=1` tries them all that way, which takes about 35 minutes.
"""

import json
import os
import shutil
from contextlib import chdir
from pathlib import Path

import pytest
import yaml
from study.changes import CHANGES, write_inputs
from study.tiny import BARE, put_in_place, run_step, run_steps, skip_figures, succeed

from marasca.study.config.comparison_keys import ComparisonConfig
from marasca.study.config.schema import Config, ContrastConfig, Interaction
from marasca.study.config.sources import Collection, Expression, PValueTable
from marasca.study.runner.staleness import Staleness
from marasca.study.study import Study


def trying(changes):
    return pytest.mark.parametrize("change", changes, ids=lambda change: change.name)


def named(*names):
    by_name = {change.name: change for change in CHANGES}
    return [by_name[name] for name in names]


def chosen(*names):
    return CHANGES if os.environ.get("MARASCA_EVERY_CHANGE") else named(*names)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with chdir(folder):
        write_inputs()
    return folder


@pytest.fixture
def folder(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()


def configure(config):
    Path("config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))


def results():
    """The content of every result. The provenance is without the time of the run."""
    output = Study.read().workspace.output
    files = {path.relative_to(output).as_posix(): path for path in output.rglob("*") if path.is_file()}
    contents = {name: path.read_bytes() for name, path in files.items() if not name.startswith((".", "logs/"))}
    provenance = json.loads(contents["provenance.json"])
    del provenance["finished"]
    return contents | {"provenance.json": provenance}


def tables_and_summaries(contents):
    return {name: content for name, content in contents.items() if name.endswith((".tsv", "summary.json"))}


def edit_and_date_back(change):
    dates = {path: path.stat().st_mtime_ns for path in Path().rglob("*")}
    change.edit()
    for path, date in dates.items():
        if path.exists() and path.stat().st_mtime_ns != date:
            os.utime(path, ns=(date, date))


def assert_as_a_fresh_run(change, before):
    rerun = results()
    shutil.rmtree(Study.read().workspace.output)
    run_steps()
    fresh = results()
    assert rerun.keys() == fresh.keys()
    assert [name for name in fresh if rerun[name] != fresh[name]] == []
    # Otherwise a rerun that did nothing would pass.
    assert (tables_and_summaries(fresh) == tables_and_summaries(before)) == change.is_neutral


def rerun_in_this_process():
    """Run what `marasca run` has Snakemake run: the steps whose product is stale or missing, and those after them."""
    study = Study.read()
    staleness = Staleness(study)
    stale_by_name = {name: set(staleness.stale_outputs([name])) for name in study.config.contrasts}
    due = [name for name, stale in stale_by_name.items() if stale]
    for name in due:
        stale, files = stale_by_name[name], study.workspace.of(name)
        shards = [files.shard(index) for index in range(study.shards(name))]
        is_due = False
        for step, products in {"prepare": [files.prepared], "permute": shards, "calibrate": [files.calibrated]}.items():
            is_due = is_due or any(product in stale or not product.exists() for product in products)
            for index in range(len(products) if is_due else 0):
                run_step(study, step, name, shard=index)
    due += [name for name in study.config.comparisons if list(staleness.stale_outputs([name]))]
    for name in due:
        put_in_place(study, name)
    if not staleness.is_published():
        put_in_place(study)


@pytest.mark.parametrize(
    ("section", "model"),
    [
        ("", Config),
        ("contrasts.main.", ContrastConfig),
        ("contrasts.main.interaction.", Interaction),
        ("contrasts.main.p_values.", PValueTable),
        ("comparisons.both.", ComparisonConfig),
        ("expression.", Expression),
        ("gene_sets.first.", Collection),
    ],
)
def test_every_key_has_a_change(section, model):
    assert {f"{section}{key}" for key in model.model_fields} <= {change.name for change in CHANGES}


@trying(CHANGES)
def test_the_stale_steps_are_enough(folder, monkeypatch, change):
    skip_figures(monkeypatch)
    configure(change.before)
    run_steps()
    before = results()

    configure(change.after)
    edit_and_date_back(change)
    rerun_in_this_process()
    assert_as_a_fresh_run(change, before)


@trying(
    chosen(
        "the file counts.tsv",
        "the matrix moves",
        "two focus collections trade names",
        "a file outside the focus comes to doubt the gene column",
    )
)
def test_marasca_run_even_after_an_edit_that_was_dated_back(folder, change):
    configure(change.before)
    run_steps()
    before = results()

    configure(change.after)
    edit_and_date_back(change)
    succeed("marasca", "run")
    assert_as_a_fresh_run(change, before)


@trying(chosen("the file star/s0.txt", "a contrast leaves a study that shares alpha"))
@pytest.mark.usefixtures("_forked_jobs")
def test_bare_snakemake(folder, change):
    configure(change.before)
    succeed("marasca", "run")
    before = results()

    configure(change.after)
    change.edit()
    succeed(*BARE)
    assert_as_a_fresh_run(change, before)


@trying(named("a file outside the focus comes to doubt the gene column"))
def test_a_new_doubt_reaches_the_summary_without_permuting(folder, monkeypatch, change):
    def doubts():
        warnings = json.loads(results()["main/summary.json"])["warnings"]
        return [warning for warning in warnings if "of the genes asked for" in warning]

    skip_figures(monkeypatch)
    configure(change.before)
    files = run_steps().workspace.of("main")
    assert doubts() == []

    change.edit()
    assert list(Staleness(Study.read()).stale_outputs(["main"])) == [files.staged]
    rerun_in_this_process()
    assert len(doubts()) == 1
