"""The columns on the false discovery rate, against SciPy and plain counting."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

import marasca


@pytest.fixture(scope="module")
def p():
    """Unordered, with ties, zeros and ones."""
    values = np.random.default_rng(0).random(300) ** 4
    return pd.Series([*values, *values[:20], 0, 0, 1], [f"g{number}" for number in range(323)])


@pytest.mark.parametrize("absent", [0, 700])
def test_the_columns_count_absent_genes_as_one(p, absent):
    bounds = marasca.from_p_values(p, tested=len(p) + absent)
    fdr = pd.Series(false_discovery_control([*p, *[1] * absent])[: len(p)], p.index)
    assert bounds.genes().columns[-1] == "fdr"
    np.testing.assert_allclose(bounds.genes()["fdr"], fdr, rtol=1e-14)

    sets = {"some": [*p.index[:40], "unknown"], "null": list(p.nlargest(5).index), "empty": []}
    table = bounds.sets(sets).set_index("set").loc[list(sets)]
    passing, tested = (fdr[:40] <= 0.05).sum(), 41 if absent else 40
    assert table["fdr_genes"].tolist() == [passing, 0, 0]
    overall = (fdr <= 0.05).sum() / (len(p) + absent)
    np.testing.assert_allclose(table["enrichment"], [passing / tested / overall, 0, np.nan])


def test_a_gene_on_the_threshold_passes():
    assert marasca.from_p_values({"a": 0.025, "b": 0.9}).sets({"s": ["a"]})["fdr_genes"][0] == 1


def test_enrichment_is_empty_where_no_gene_passes():
    row = marasca.from_p_values({"a": 0.03, "b": 0.9}).sets({"s": ["a"]}).iloc[0]
    assert row["fdr_genes"] == 0
    assert pd.isna(row["enrichment"])


def test_all_are_empty_without_p_values():
    bounds = marasca.from_rejections([["a"], ["a", "b"]], ["a", "b"])
    assert bounds.genes()["fdr"].isna().all()
    assert bounds.sets({"s": ["a"]})[["fdr_genes", "enrichment"]].isna().all(axis=None)
