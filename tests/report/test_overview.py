"""The numbers behind the report's section on samples."""

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse
from synthetic import prepare

from marasca import Contrast
from marasca.statistics.prepared import Observation, Prepared

TWO = {"test": "b", "reference": "a"}


def study(values, **columns):
    names = [f"s{sample:05}" for sample in range(values.shape[0])]
    sheet = pd.DataFrame({"group": np.resize(["a", "b"], len(names)), **columns}, names)
    return AnnData(values, sheet, pd.DataFrame(index=[f"g{gene}" for gene in range(values.shape[1])]))


def overview(adata, contrast=None, **options):
    return prepare(adata, contrast or Contrast("group", **TWO), for_report=True, **options).overview


def noise(samples, genes):
    return np.random.default_rng(0).normal(size=(samples, genes))


@pytest.mark.parametrize("shape", [(12, 900), (40, 7)])
def test_components_are_those_of_the_most_variable_genes(shape):
    values = noise(*shape) + 5
    found = overview(study(values))
    centred = (values - values.mean(axis=0))[:, np.argsort(-values.var(axis=0))[:500]]
    left, singular, _ = np.linalg.svd(centred, full_matrices=False)
    scores = (left * singular).T[:2]
    signs = np.sign(scores[[0, 1], np.abs(scores).argmax(axis=1)])
    np.testing.assert_allclose(found.components, scores * signs[:, None], rtol=1e-4)
    np.testing.assert_allclose(found.shares, singular[:2] ** 2 / (singular**2).sum(), rtol=1e-4)
    assert overview(study(-values)[::-1].copy()) == found == overview(study(sparse.csr_matrix(values)))


def test_one_gene_has_no_second_component():
    found = overview(study(noise(8, 1)))
    assert (found.shares, found.components[1]) == ([1, 0], [0] * 8)


def test_spread_shows_noise_and_not_effects_or_group_sizes():
    values, groups = noise(23, 3000), np.repeat(["a", "b"], [20, 3])
    values[20:] += 10
    values[np.random.default_rng(1).random(values.shape) < 0.1] = np.nan
    np.testing.assert_allclose(overview(study(values, group=groups), missing="keep").spread, 1, atol=0.08)
    values[20:] *= 2
    found = overview(study(values, group=groups), missing="keep")
    assert found.has_gaps
    assert 1.6 < np.mean(found.spread[20:]) / np.mean(found.spread[:20]) < 2.1


def test_a_numeric_variable_is_a_scale_and_its_trend_is_no_spread():
    dose = np.array([0, 1, 2, 3, 4, 5, 6, 20.0])
    found = overview(study(noise(8, 3000) + dose[:, None], dose=dose), Contrast("dose", numeric=True))
    assert (found.colourings[0].levels, found.colourings[0].values) == ([], list(dose))
    np.testing.assert_allclose(found.spread, 1, atol=0.1)


def test_merged_counts_are_one_point_with_their_summed_depth():
    counts = np.random.default_rng(0).poisson(100, (12, 50))
    adata = study(counts, donor=[0, 1, 0, *range(3, 12)])
    found = overview(adata, Contrast("group", **TWO, subjects="donor"), counts=True)
    assert found.samples[:3] == [["s00000", "s00002"], ["s00001"], ["s00003"]]
    assert found.depth[:2] == [counts[[0, 2]].sum(), counts[1].sum()]
    assert [colouring.name for colouring in found.colourings] == ["group"]


def test_an_interaction_of_differences_shows_the_samples_in_four_cells():
    adata = study(noise(24, 30), donor=np.arange(24) // 2, arm=np.repeat(["x", "y"], 12))
    second = {"variable": "arm", "test": "y", "reference": "x"}
    cells, pairs = overview(adata, Contrast("group", **TWO, pairs="donor", interaction=second)).colourings
    assert [cells.levels[value] for value in cells.values] == list(adata.obs["group"] + ", " + adata.obs["arm"])
    assert (pairs.role, pairs.levels) == ("pairs", [str(donor) for donor in range(12)])


def test_covariates_are_coloured_as_they_are_fitted():
    adata = study(noise(12, 30), age=noise(12, 1)[:, 0], run=np.arange(12) // 4, site=np.resize(["u", "v", "w"], 12))
    found = overview(adata, Contrast("group", **TWO, blocks="site", covariates=["age", "run"], categorical="run"))
    assert [(colouring.name, colouring.levels) for colouring in found.colourings[1:]] == [
        ("site", ["u", "v", "w"]),
        ("age", []),
        ("run", ["0", "1", "2"]),
    ]


def test_many_samples_take_few_genes():
    found = overview(study(noise(20_000, 250).astype(np.float32)))
    assert (found.considered, len(found.spread)) == (200, 20_000)


def test_it_is_made_on_request_and_survives_saving(tmp_path):
    values = noise(10, 30)
    values[3] = np.nan
    arguments = study(values), Contrast("group", **TWO)
    prepared = prepare(*arguments, for_report=True, missing="keep")
    assert prepared.overview.spread[3] is None
    prepared.save(tmp_path)
    assert Prepared.load(tmp_path).overview == Observation.load(tmp_path).overview == prepared.overview
    prepare(*arguments, missing="keep").save(tmp_path)
    assert Observation.load(tmp_path).overview is None
