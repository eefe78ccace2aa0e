import numpy as np
import pytest
from synthetic import prepare, study

from marasca import Contrast
from marasca.statistics.screening import Screen


@pytest.mark.parametrize("blocks", [2, 7, 15])
@pytest.mark.parametrize("covariates", [None, "dose"])
def test_each_bin_encloses_its_p_value(blocks, covariates):
    rng, place = np.random.default_rng(0), np.arange(31)
    sheet = {"group": place % 2, "block": place // 2 % blocks, "dose": rng.normal(size=31)}
    contrast = Contrast("group", test=1, reference=0, blocks="block", covariates=covariates)
    prepared = prepare(study(rng.standard_t(2, (31, 600)), **sheet), contrast, resampling="flips")
    screen = Screen(prepared.matrix, prepared.test)
    batch = screen.batch(prepared.resampling.drawn(0, 0, 8))
    p = prepared.test.exact(prepared.matrix, batch.weights, *np.indices(batch.gene_bins.shape).reshape(2, -1))
    assert ((screen.bins.lower[batch.gene_bins.ravel()] <= p) & (p <= screen.bins.upper[batch.gene_bins.ravel()])).all()
