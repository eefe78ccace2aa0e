import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marasca import from_permutations


def permuted_p(changed, samples=20):
    rng, half = np.random.default_rng(0), samples // 2
    x = rng.normal(size=(samples, 300))
    x[half:, changed] += 4 if samples > 6 else 40
    orders = [np.arange(samples)] + [rng.permutation(samples) for _ in range(199)]
    return np.array([stats.ttest_ind(x[order[half:]], x[order[:half]]).pvalue for order in orders])


@pytest.mark.parametrize("changed", [slice(100, 120), slice(20)])
@pytest.mark.parametrize("genes", [None, "ZQ{}", "{}"])
def test_genes_in_rows_get_a_warning(changed, genes):
    p = permuted_p(changed)
    given = p if genes is None else pd.DataFrame(p, columns=map(genes.format, range(300)))
    assert from_permutations(given).discoveries() >= 20
    with pytest.warns(UserWarning, match="may be transposed"):
        assert "transposed" in from_permutations(given.T).details["warnings"][0]


def test_without_signal_the_names_tell():
    p = pd.DataFrame(permuted_p(slice(0)), columns=[f"locus{number}" for number in range(300)])
    with pytest.warns(UserWarning, match="names such as 'locus0'"):
        from_permutations(p.T)
    named = pd.DataFrame(p.to_numpy(), ["observed", *map(str, range(199))])
    assert from_permutations(named).details["warnings"] == []


@pytest.mark.filterwarnings("ignore:Every bound is 0")
def test_a_strong_first_gene_among_repeated_relabellings_is_no_sign():
    assert "transposed" not in str(from_permutations(permuted_p(slice(1), samples=6)).details["warnings"])
