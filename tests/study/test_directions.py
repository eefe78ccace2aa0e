"""Direction and size in the workflow and in `query`."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from study.tiny import CONTRAST, ROOT, changed_steps, invoke, origins, run_steps, write_config

import marasca


def results(name):
    sets = pd.read_csv(f"results/{name}/sets/paths.tsv", sep="\t", index_col="set", keep_default_na=False, na_values="")
    return sets, json.loads(Path(f"results/{name}/summary.json").read_text())


@pytest.mark.parametrize("focus", [[], ["paths"]])
def test_tables_and_summaries_have_the_directed_bounds(finished, focus):
    swapped = CONTRAST | {"test": "001", "reference": "yes"}
    write_config(contrasts={"main": CONTRAST, "swapped": swapped}, min_effect=1.5, focus=focus)
    run_steps()
    (sets, summary), bounds = results("main"), marasca.load("results/main").directed("up", 1.5)
    expected = bounds.sets(marasca.read_gene_sets("my data/sets.gmt")).set_index("set")["discoveries"]
    assert sets["up"].to_dict() == expected.to_dict() == results("swapped")[0]["down"].to_dict()
    assert summary["discoveries"] > summary["up"] == bounds.discoveries() > summary["down"] == 0
    assert (
        f"at least {summary['up']} truly go up by more than 1.5 in the matrix's units" in summary["directed_headline"]
    )
    assert any("shifts a gene's mean" in assumption for assumption in summary["assumptions"])


def test_what_a_test_cannot_serve_is_an_empty_cell(finished):
    contrasts = {"rank": CONTRAST | {"statistic": "rank"}, "greater": CONTRAST | {"alternative": "greater"}}
    write_config(contrasts=contrasts, min_effect=1)
    run_steps()
    for name, empty, why in (("rank", [True, True], "direction alone"), ("greater", [False, True], "own direction")):
        sets, summary = results(name)
        assert sets[["up", "down"]].isna().all().tolist() == [summary["up"] is None, summary["down"] is None] == empty
        assert why in summary["notes"][-1]


def test_the_size_decides_the_report_alone(finished):
    before = origins()
    write_config(min_effect=1)
    assert changed_steps(before) == ["render_contrast"]
    write_config(min_effect=-1)
    assert "min_effect: -1 is negative" in invoke("check").stderr


def test_query(finished):
    Path("list.txt").write_text("\n".join(genes := [f"g{number}" for number in range(1, 30)]))
    words = ["query", "results/main", "--genes", "list.txt", "--direction", "up", "--min-effect", "1"]
    expected = marasca.load("results/main").directed("up", 1).discoveries(genes)
    answer = json.loads(invoke(*words, "--json").stdout)
    assert (answer["discoveries"], answer["direction"], answer["min_effect"]) == (expected, "up", 1)
    printed = invoke(*words).stdout
    assert f"approximately 95% confidence, at least {expected} of the 29 genes truly go up by more than 1" in printed
    assert "shifts a gene's mean" in printed
    assert "at least 0" in invoke(*words[:-1], "-1").stderr
    shutil.copy(ROOT / "tests/bounds/stored/1-pivots.npz", "results/main/bounds.npz")
    assert "Compute them again" in invoke(*words).stderr


def test_a_known_scale_is_said_as_a_fold_change(finished):
    write_config(expression={"path": "my data/matrix.tsv", "scale": "log2"}, min_effect=1)
    run_steps()
    assert "truly go up more than 2-fold" in results("main")[1]["directed_headline"]
