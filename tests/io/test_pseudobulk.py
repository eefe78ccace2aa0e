import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import marasca
from marasca.errors import DataInputError, OptionInputError
from marasca.io.samples import pseudobulk

BY = ["donor", "cell_type"]


@pytest.fixture
def cells():
    rng = np.random.default_rng(0)
    donor = rng.integers(8, size=600)
    obs = pd.DataFrame(
        {"donor": [f"d{number}" for number in donor], "cell_type": rng.choice(["T", "B"], 600), "ill": donor % 2},
        index=[f"cell{number}" for number in range(600)],
    ).assign(depth=rng.normal(size=600))
    obs.loc[obs.index[:3], "cell_type"], obs.loc["cell3", "cell_type"] = "rare", None
    return anndata.AnnData(rng.poisson(0.8, (600, 30)).astype(np.float32), obs)


def read(cells, folder, samples=None, **options):
    cells.write_h5ad(folder / "cells.h5ad")
    return marasca.read_expression(folder / "cells.h5ad", samples, **{"pseudobulk": BY} | options)


def sums_of(cells):
    keys = (cells.obs["donor"].astype(object) + "_" + cells.obs["cell_type"].astype(object)).to_numpy()
    return cells.to_df().astype(float).groupby(keys).sum()


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_cells_are_summed_and_small_samples_left_out(cells, tmp_path, form, monkeypatch):
    monkeypatch.setattr(pseudobulk, "_ENTRIES_PER_BLOCK", 1000)
    expected = sums_of(cells).filter(regex="_[BT]", axis=0)
    cells.X = form(cells.X)
    adata = read(cells, tmp_path)
    pd.testing.assert_frame_equal(adata.to_df(), expected, check_index_type=False)
    assert adata.obs.columns.tolist() == ["donor", "cell_type", "ill", "n_cells"]
    assert adata.obs["n_cells"].sum() == 596
    notes = " ".join(adata.uns["marasca"]["notes"])
    assert all(words in notes for words in ("fewer than 10 cells", "1 cells that lack", "'depth'"))

    details = marasca.calibrate(adata, marasca.Contrast("ill", test=1, reference=0, where={"cell_type": "T"})).details
    assert (details["samples"], details["effect"]) == (8, "1 minus 0 (log2 CPM)")


def test_a_sheet_may_describe_donors_sums_or_cells(cells, tmp_path):
    expected = sums_of(cells)
    donors = read(cells, tmp_path, pd.DataFrame({"donor": ["d5", "d2"], "age": [55, 22]}))
    assert donors.obs["age"].to_dict() == {"d2_B": 22, "d2_T": 22, "d5_B": 55, "d5_T": 55}
    named = read(cells, tmp_path, pd.DataFrame({"sample": ["d5_T", "d2_B"], "age": [55, 22]}))
    assert named.obs["age"].to_dict() == {"d5_T": 55, "d2_B": 22}
    sheet, cells.obs = cells.obs[::-1], cells.obs[[]]
    for adata in (donors, named, read(cells, tmp_path, sheet)):
        pd.testing.assert_frame_equal(adata.to_df(), expected.loc[adata.obs_names], check_index_type=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pseudobulk": ["donr"]}, "Did you mean 'donor'"),
        ({"min_cells": 1000}, "Lower `min_cells`"),
        ({"layer": "logs"}, "look normalised"),
        ({"samples": pd.DataFrame({"donor": ["d1", "d9"]})}, "has no cell of 'd9'"),
        ({"samples": pd.DataFrame({"donor": ["d1", "d1"]})}, "more than one row for 'd1'"),
    ],
)
def test_faults_are_explained(cells, tmp_path, options, message):
    cells.layers["logs"] = np.log1p(cells.X)
    with pytest.raises(marasca.InputError, match=message):
        read(cells, tmp_path, **options)


def test_a_sheet_may_spell_the_sums_in_another_form(cells, tmp_path):
    adata = read(cells, tmp_path, pd.DataFrame({"sample": ["D5_t", "d2_B"], "age": [55, 22]}))
    np.testing.assert_array_equal(adata.X, sums_of(cells).loc[["d5_T", "d2_B"]])


def test_numbered_donors_are_not_taken_for_numbered_cells(cells, tmp_path):
    cells.obs_names, cells.obs["donor"] = list(map(str, range(600))), cells.obs["donor"].str[1:].to_numpy()
    adata = read(cells, tmp_path, pd.DataFrame({"donor": [1, 2], "age": [11, 22]}))
    assert adata.obs["age"].to_dict() == {"1_B": 11, "1_T": 11, "2_B": 22, "2_T": 22}


def test_a_sheet_s_columns_win_in_any_case(cells, tmp_path):
    donors = read(cells, tmp_path, pd.DataFrame({"Donor": ["d5", "d2"], "Ill": [0, 1]}))
    assert donors.obs["Ill"].to_dict() == {"d2_B": 1, "d2_T": 1, "d5_B": 0, "d5_T": 0}
    assert "ill" not in donors.obs
    assert "the sheet replaces the file's own 'ill'" in " ".join(donors.uns["marasca"]["notes"])
    pools = pd.DataFrame({"Donor": ["p", "q"] * 300}, cells.obs_names)
    assert read(cells, tmp_path, pools, pseudobulk="donor").obs_names.tolist() == ["p", "q"]


def test_the_summed_column_joins_the_sheet_where_another_holds_the_same_numbers(cells, tmp_path):
    adata = read(cells, tmp_path, pd.DataFrame({"cage": [0, 1], "ill": [1, 0], "arm": ["x", "y"]}), pseudobulk="ill")
    assert adata.obs["arm"].to_dict() == {"1": "x", "0": "y"}
    np.testing.assert_array_equal(adata["1"].X[0], cells.X[cells.obs["ill"] == 1].sum(axis=0))


def test_faults_name_the_option_or_blame_the_data(cells, tmp_path):
    for option, value in (("pseudobulk", ["donr"]), ("min_cells", 1000)):
        with pytest.raises(OptionInputError) as caught:
            read(cells, tmp_path, **{option: value})
        assert caught.value.options == (option,)
    cells.X = np.log1p(cells.X)
    with pytest.raises(DataInputError):
        read(cells, tmp_path)


def test_negative_values_are_refused_wherever_the_blocks_are_cut(cells, tmp_path, monkeypatch):
    monkeypatch.setattr(pseudobulk, "_ENTRIES_PER_BLOCK", 300)
    cells.X[10, 0], cells.X[-1, 0] = -1, 500
    with pytest.raises(DataInputError, match="look normalised"):
        read(cells, tmp_path)
