import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from synthetic import TWO_GROUPS, prepare, study

import marasca
from marasca.preprocessing.counts import log_cpm, tmm_factors

REFERENCE = Path(__file__).parents[1] / "reference"


@pytest.fixture
def adata():
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.outer(rng.uniform(0.5, 2, 24), rng.lognormal(5, 1, 200)))
    counts[:20, 0], counts[:, 1] = 0, rng.poisson(1, 24)  # Only the small group expresses g0, and none g1.
    return study(counts, group=np.repeat(["a", "b"], [20, 4]))


def test_tmm_and_log_cpm_are_edgers():
    counts = pd.read_csv(REFERENCE / "small_counts.tsv", sep="\t", index_col=0).T.astype(float)
    expected = json.loads((REFERENCE / "small_counts.json").read_text())
    factors = tmm_factors(counts.to_numpy())
    np.testing.assert_allclose(factors, pd.Series(expected["tmm_factors"])[counts.index], rtol=1e-9)
    logs = pd.DataFrame(log_cpm(counts.to_numpy(), counts.sum(axis=1).to_numpy() * factors), *counts.axes)
    pd.testing.assert_frame_equal(logs.iloc[:, :5], pd.DataFrame(expected["log_cpm"]), rtol=1e-9, check_names=False)


def test_the_filter_keeps_a_gene_of_one_group_and_is_blind_to_labels(adata):
    problem = prepare(adata, TWO_GROUPS, counts=True)
    assert problem.dropped.to_numpy().tolist() == [["g1", "low count"]]
    assert problem.observed["effect"].idxmax() == "g0"
    adata.obs["group"] = np.random.default_rng(0).permutation(adata.obs["group"])
    assert np.array_equal(prepare(adata, TWO_GROUPS, counts=True).matrix, problem.matrix)
    assert len(prepare(adata, TWO_GROUPS, counts=True, min_count=0).dropped) == 0


def test_what_is_tested_is_the_log_cpm_of_the_kept_genes(adata):
    kept = np.delete(adata.X, 1, axis=1).astype(float)
    logs = log_cpm(kept, kept.sum(axis=1) * tmm_factors(kept))
    adata.X = sparse.csr_matrix(adata.X)
    np.testing.assert_allclose(
        prepare(adata, TWO_GROUPS, counts=True).observed["effect"], logs[20:].mean(0) - logs[:20].mean(0)
    )


def test_a_missing_count_drops_its_gene(adata):
    adata.X = adata.X.astype(float)
    adata.X[3, 5] = np.nan
    assert ["g5", "missing value"] in prepare(adata, TWO_GROUPS, counts=True).dropped.to_numpy().tolist()


@pytest.mark.parametrize("scale", [1, 1.01])
def test_unmarked_counts_get_a_warning(adata, scale):
    adata.X = adata.X * scale
    with pytest.warns(UserWarning, match="look like counts.* set `counts` to true"):
        marasca.calibrate(adata, TWO_GROUPS, permutations=20)
    assert marasca.calibrate(adata, TWO_GROUPS, permutations=20, counts=False).details["warnings"] == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (np.log1p, "fractions no larger than"),
        (lambda counts: counts - 1, "cannot be negative, but gene 'g0' has -1 in sample 's000'"),
        (lambda counts: counts * (np.arange(24) != 2)[:, None], "no reads on expressed genes in 's002'"),
        (np.sign, "No gene has at least 10 reads"),
    ],
)
def test_what_is_not_counts_is_refused(adata, change, message):
    adata.X = change(adata.X)
    with pytest.raises(marasca.InputError, match=message):
        marasca.calibrate(adata, TWO_GROUPS, counts=True)


def test_zeros_tie_whatever_the_library():
    assert len(np.unique(log_cpm(np.zeros((50, 1)), np.random.default_rng(0).uniform(1e5, 1e7, 50)))) == 1


def test_changes_that_lean_one_way_get_a_warning(adata):
    adata.X[20:, 10:50] *= 4
    assert "biases the TMM" in prepare(adata, TWO_GROUPS, statistic="student", counts=True).facts.warnings[0]
    adata.X[:20, 50:90] *= 4
    assert prepare(adata, TWO_GROUPS, statistic="student", counts=True).facts.warnings == []


def test_the_trend_is_limmas():
    counts = pd.read_csv(REFERENCE / "small_counts.tsv", sep="\t", index_col=0).T.astype(float)
    expected = json.loads((REFERENCE / "small_counts_trend.json").read_text())
    logs = log_cpm(counts.to_numpy(), counts.sum(axis=1).to_numpy() * tmm_factors(counts.to_numpy()))
    adata = study(logs, group=np.where(counts.index.isin(expected["test"]), "b", "a"))
    adata.var_names = counts.columns
    prepared = prepare(adata, TWO_GROUPS, statistic="moderated", trend=True, method="simes")
    found = prepared.observed["p_value"][list(expected["p_values"])].to_dict()
    assert found == pytest.approx(expected["p_values"], rel=1e-6)
    assert prepared.observed["df"].to_numpy() - 10 == pytest.approx(expected["df_prior"], rel=1e-6)


def test_the_trend_is_blind_to_labels_under_permutation(adata):
    options = {"counts": True, "statistic": "moderated"}
    expected = prepare(adata, TWO_GROUPS, trend=True, **options).matrix
    assert not np.allclose(prepare(adata, TWO_GROUPS, **options).matrix, expected)
    adata.obs["group"] = np.random.default_rng(0).permutation(adata.obs["group"])
    assert np.array_equal(prepare(adata, TWO_GROUPS, trend=True, **options).matrix, expected)


@pytest.mark.parametrize("options", [{"size_factors": "size"}, {"control_genes": [f"G{n}" for n in range(150, 210)]}])
def test_control_genes_and_size_factors_undo_a_change_in_most_genes(options):
    rng = np.random.default_rng(0)
    sizes, changed = rng.uniform(0.5, 2, 12), np.outer(np.arange(12) >= 6, np.arange(200) < 130)
    adata = study(rng.poisson(5000 * sizes[:, None] * 2.0**changed), group=np.repeat(["a", "b"], 6), size=sizes)
    effects = prepare(adata, TWO_GROUPS, counts=True, **options).observed["effect"]
    np.testing.assert_allclose(effects, changed[-1], atol=0.06)


def test_factors_that_leave_out_the_depth_get_a_warning(adata):
    for sizes, warned in ((np.ones(24), True), (adata.X.sum(axis=1), False)):
        adata.obs["size"] = sizes
        warnings = prepare(adata, TWO_GROUPS, counts=True, size_factors="size").facts.warnings
        assert any("norm.factors" in warning for warning in warnings) == warned


def test_a_count_with_a_gap_is_kept_on_the_log_scale(adata):
    expected = prepare(adata, TWO_GROUPS, counts=True).observed["effect"]["g5"]
    adata.X = adata.X.astype(float)
    adata.X[3, 5] = np.nan
    found = prepare(adata, TWO_GROUPS, counts=True, missing="keep").observed["effect"]["g5"]
    assert found == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control_genes": ["ERCC-1"]}, "None of the `control_genes` is in the matrix"),
        ({"control_genes": ["g0"]}, "have no reads in 's000'"),
        ({"size_factors": "size"}, "must be a positive number, but 'size' is '0' for the sample 's000'"),
        ({"size_factors": "size", "control_genes": ["g3"]}, "Give only one"),
        ({"size_factors": "size", "counts": False}, "Set `counts` to true"),
        ({"trend": True}, "belongs to the statistic 'moderated'"),
    ],
)
def test_bad_normalisation_is_refused(adata, options, message):
    adata.obs["size"] = np.arange(24)
    with pytest.raises(marasca.InputError, match=message):
        prepare(adata, TWO_GROUPS, **{"counts": True} | options)
