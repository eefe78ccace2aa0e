"""`write_results` gives the workflow's files, and costs the user none of their own."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml
from study.changes import BASE, write_inputs
from study.tiny import run_steps, skip_figures, snapshot

import marasca
from marasca import InputError

P = {"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_figures(monkeypatch)


def assert_same_results(ours, workflows):
    names = sorted(path.relative_to(workflows) for path in workflows.rglob("*.*"))
    assert sorted(path.relative_to(ours) for path in ours.rglob("[!.]*.*")) == names
    for name in names:
        if name.suffix == ".tsv":
            assert (ours / name).read_bytes() == (workflows / name).read_bytes(), name
    assert len((ours / "dropped.tsv").read_text().splitlines()) > 1
    summaries = [json.loads((folder / "summary.json").read_bytes()) for folder in (ours, workflows)]
    assert summaries[0]["headline"] == summaries[1]["headline"]


@pytest.mark.filterwarnings("ignore::marasca.errors.MarascaWarning")
def test_from_data_frames_to_the_workflows_tables():
    write_inputs()
    counts = pd.read_csv("counts.tsv", sep="\t", index_col=0)
    counts.loc["silent"] = 0
    counts.to_csv("counts.tsv", sep="\t")
    table = pd.read_csv("p.tsv", sep="\t", index_col=0, float_precision="round_trip")
    table.loc["g7", "pvalue"] = None
    table.to_csv("p.tsv", sep="\t")
    contrasts = {
        "main": BASE["contrasts"]["main"] | {"focus": ["first"], "min_effect": 0.5},
        "table": {"p_values": "p.tsv"},
    }
    Path("config").mkdir()
    Path("config/config.yaml").write_text(yaml.safe_dump(BASE | {"contrasts": contrasts, "figure_format": "pdf"}))
    run_steps()

    sets = marasca.read_gene_sets("first.gmt")
    adata = marasca.read_expression(counts, pd.read_csv("samples.tsv", sep="\t", index_col=0), counts=True)
    bounds = marasca.calibrate(adata, marasca.Contrast("group", test="a", reference="b"), permutations=200, focus=sets)
    marasca.write_results(bounds, "main", gene_sets={"first": sets}, min_effect=0.5, figure_format="pdf")
    assert_same_results(Path("main"), Path("results/main"))
    assert list(bounds.sets(sets)) == list(pd.read_csv("results/main/sets/first.tsv", sep="\t"))

    marasca.write_results(marasca.from_table(table), "table", gene_sets={"first": sets}, figure_format="pdf")
    assert_same_results(Path("table"), Path("results/table"))
    marasca.write_results(marasca.load("results/table"), "again", gene_sets={"first": sets}, figure_format="pdf")
    assert_same_results(Path("again"), Path("results/table"))


def test_its_own_results_are_replaced_and_no_other_file_is_touched():
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    marasca.write_results(marasca.from_p_values(P), "out", gene_sets={"one": {"s": ["a"]}})
    marasca.write_results(marasca.from_p_values(P, alpha=0.2), "out", gene_sets={"s": ["a"]})
    assert marasca.load("out").alpha == 0.2
    assert sorted(path.name for path in Path("out/sets").iterdir()) == ["gene_sets.png", "gene_sets.tsv"]
    assert Path("out/notes.txt").read_text() == "mine"

    Path("out/genes.tsv").write_text("edited")
    before = snapshot()
    with pytest.raises(InputError, match=r"would overwrite 'genes.tsv', which"):
        marasca.write_results(marasca.from_p_values(P), "out")
    assert snapshot() == before


def test_a_failure_leaves_the_earlier_results_whole(monkeypatch):
    marasca.write_results(marasca.from_p_values(P), "out")
    before = snapshot()

    def fail(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("marasca.report.pages.write_report", fail)
    with pytest.raises(InputError, match="No space left"):
        marasca.write_results(marasca.from_p_values(P, alpha=0.2), "out")
    assert snapshot() == before


def test_wrong_arguments_write_nothing():
    bounds = marasca.from_p_values(P)
    for arguments, message in [
        ({"bounds": P}, "must be `Bounds`"),
        ({"bounds": marasca.jointly({"one": bounds, "same": bounds})}, "bounds of one contrast"),
        ({"folder": 3}, "must be a path"),
        ({"gene_sets": "sets.gmt"}, "takes a mapping"),
        ({"gene_sets": {"../up": {"s": ["a"]}}}, "cannot be a file name"),
        ({"figure_format": "eps"}, "There is no figure_format 'eps'"),
    ]:
        with pytest.raises(InputError, match=message):
            marasca.write_results(**{"bounds": bounds, "folder": "out"} | arguments)
    assert snapshot() == {}
