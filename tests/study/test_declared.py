"""Each job opens only the files that its rule declares."""

import re
import sys
from pathlib import Path

import pytest
from study.changes import BASE, with_settings, write_inputs
from study.tiny import BARE, run_step, skip_figures, succeed, write_config

from marasca.study.study import Study

EVERY_ROLE = {
    "expression.id_map": "map.tsv",
    "gene_sets.second": "second.gmt",
    "contrasts.main.control_genes": "controls.txt",
    "contrasts.main.focus": ["first"],
    "contrasts.main.shards": 2,
    "contrasts.table": {"p_values": "p.tsv"},
}
IN_ORDER = ["prepare", "validate_study", "permute", "calibrate", "render_contrast", "report", "render_index", "publish"]

_opened = None  # An audit hook cannot be removed, so it records only while this is a list.


def _record(event, arguments):
    if _opened is not None and event == "open" and not isinstance(arguments[0], int):
        _opened.append(Path(arguments[0]).absolute())


@pytest.fixture
def opened(monkeypatch):
    """The files that Python opens."""
    sys.addaudithook(_record)
    monkeypatch.setattr(sys.modules[__name__], "_opened", [])
    return _opened


def declared_jobs():
    """Yield the rule, the wildcards and the declared files of each job of a dry run."""
    printed = succeed(*BARE, "--dry-run", "all", "validate_study")
    for rule, lines in re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):\n((?:    .*\n)*)", printed, re.MULTILINE):
        fields = dict(re.findall(r"^    (\w+): (.*)", lines, re.MULTILINE))
        wildcards = dict(re.findall(r"(\w+)=(\w+)", fields.get("wildcards", "")))
        files = [name for kind in ("input", "output", "log") if kind in fields for name in fields[kind].split(", ")]
        if rule in IN_ORDER:
            yield rule, wildcards, [Path(name).absolute() for name in files]


def is_bookkeeping(path):
    """Scratch files become outputs. The receipts, and the provenance that can stand in for them, decide no result."""
    return any(part.startswith((".partial-", ".written")) for part in path.parts) or path.name == "provenance.json"


@pytest.mark.parametrize("matrix", [{}, {"expression.path": "star", "expression.strand": "forward"}], ids=str)
def test_a_job_opens_only_declared_files(tmp_path, monkeypatch, opened, matrix):
    monkeypatch.chdir(tmp_path)
    skip_figures(monkeypatch)
    write_inputs()
    write_config(**with_settings(BASE, EVERY_ROLE | matrix))
    study = Study.read()
    study.inputs.at_risk()  # Snakemake finds these, not a job. The study remembers the files that it listed.
    jobs = sorted(declared_jobs(), key=lambda job: IN_ORDER.index(job[0]))
    assert {rule for rule, _, _ in jobs} == set(IN_ORDER)

    for rule, wildcards, declared in jobs:
        opened.clear()
        run_step(study, rule, wildcards.get("contrast"), shard=int(wildcards.get("shard", 0)))
        ours = {path for path in opened if path.is_relative_to(tmp_path) and not is_bookkeeping(path)}
        assert ours, rule
        assert [path for path in ours if not any(map(path.is_relative_to, declared))] == [], rule
