"""`from_table` gives the bounds, refusals and warnings of a study's `p_values`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from study.tiny import run_step

import marasca
from marasca.errors import AssumptionWarning
from marasca.study.study import Study

Z = np.random.default_rng(0).normal(size=200) + np.r_[np.full(20, 6), np.full(10, -6), np.zeros(170)]
P = 2 * stats.norm.sf(np.abs(Z))
GENES = [f"g{number}" for number in range(200)]
DESEQ2 = pd.DataFrame({"baseMean": 50.0, "log2FoldChange": Z / 4, "stat": Z, "pvalue": P}, GENES)
SCANPY = pd.DataFrame({"names": GENES, "scores": Z.astype("f4"), "logfoldchanges": (Z / 4).astype("f4"), "pvals": P})


def test_it_equals_the_workflow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = DESEQ2.rename(columns={"pvalue": "mine", "log2FoldChange": "shift"})
    table.loc["g50", "mine"] = np.nan
    table.to_csv("results.csv")
    reading = {"column": "mine", "effect": "shift"}
    contrast = {"p_values": {"path": "results.csv", **reading}, "tested": 300, "method": "hommel", "alpha": 0.1}
    Path("config").mkdir()
    Path("config/config.yaml").write_text(yaml.safe_dump({"contrasts": {"main": contrast}}))
    for step in ("prepare", "calibrate"):
        run_step(Study.read(), step, "main")
    expected = marasca.load(next(Path("results").rglob("bounds.npz")))
    up_and_down = [expected.directed(way).discoveries() for way in ("up", "down")]

    before = table.copy()
    from_file, from_frame = (
        marasca.from_table(source, local_test="hommel", alpha=0.1, tested=300, **reading)
        for source in ("results.csv", table)
    )
    assert dict(from_file.details) == dict(expected.details)
    for bounds in (from_file, from_frame):
        pd.testing.assert_frame_equal(bounds.genes(), expected.genes(), check_exact=True)
        pd.testing.assert_frame_equal(bounds.band(), expected.band(), check_exact=True)
        assert [bounds.directed(way).discoveries() for way in ("up", "down")] == up_and_down
    assert 10 < up_and_down[0] <= 20
    assert 0 < up_and_down[1] <= 10
    pd.testing.assert_frame_equal(table, before)


def test_scanpy_s_groups_are_picked_and_warned_of():
    stacked = pd.concat([SCANPY.assign(group="T", pvals=1.0), SCANPY.assign(group="B")], ignore_index=True)
    with pytest.raises(marasca.InputError, match="several comparisons"):
        marasca.from_table(stacked)
    expected = marasca.from_p_values(DESEQ2["pvalue"]).p_values
    for table, options in ((stacked, {"where": {"group": "B"}}), (stacked[200:], {}), (SCANPY, {})):
        with pytest.warns(AssumptionWarning, match="scanpy tests cells") as caught:
            bounds = marasca.from_table(table, **options)
        assert [warning.filename for warning in caught] == [__file__]
        assert bounds.p_values.to_dict() == expected.to_dict()


def test_a_cut_table_needs_tested():
    cut = DESEQ2[DESEQ2["pvalue"] < 0.05]
    with pytest.raises(marasca.InputError, match=r"the DataFrame: .*tested"):
        marasca.from_table(cut)
    assert marasca.from_table(cut, tested=200).discoveries() == marasca.from_table(DESEQ2).discoveries()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"local_test": "permutation"}, "no local test"),
        ({"alpha": 5}, "`alpha` must be"),
        ({"tested": 10}, "it has 200 p-values"),
        ({"column": "padj"}, "adjusted"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(marasca.InputError, match=message):
        marasca.from_table(DESEQ2, **options)
