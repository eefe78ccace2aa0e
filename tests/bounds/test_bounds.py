import numpy as np
import pandas as pd
import pytest
from synthetic import TWO_GROUPS, two_groups

import marasca
from marasca import InputError


@pytest.fixture(scope="module")
def bounds():
    return marasca.calibrate(two_groups(), TWO_GROUPS, permutations=400)


def test_names_and_masks_select_alike(bounds):
    mask = bounds.p_values < 0.01
    names = mask.index[mask].tolist()
    expected = bounds.discoveries(names)
    assert 0 < expected < len(names)
    for selection in (
        names * 3,
        set(names),
        iter(names),
        pd.Series(names),
        mask,
        mask[::-1],
        mask.to_numpy(),
        dict(mask),
    ):
        assert bounds.discoveries(selection) == expected
    assert bounds.discoveries([]) == 0
    assert bounds.discoveries(bounds.top(false=0)[0]) == 1


@pytest.mark.parametrize(
    ("selection", "message"),
    [(["g1", "G2"], "Not among the tested genes: 'G2'"), ([0, 1], "Not among"), ([True, False], "2 values for 300")],
)
def test_a_doubtful_selection_is_refused(bounds, selection, message):
    with pytest.raises(InputError, match=message):
        bounds.discoveries(selection)


def test_sets_count_repeats_once_and_unknown_names_in_the_size(bounds):
    best, null = bounds.top(false=0)[0], bounds.p_values.idxmax()
    table = bounds.sets({"empty": [], "strange": ["x"], "thrice": [best, best, best, null, "x", "x"]})
    assert table.columns.tolist() == [
        *("set", "description", "size", "tested", "discoveries", "tdp", "estimate", "p_adjusted", "p_competitive"),
        *("up", "down", "folded_under", "fdr_genes", "enrichment"),
    ]
    assert table.iloc[0].tolist()[:7] == ["thrice", "", 3, 2, 1, 0.5, 1]
    assert table[["size", "tested", "discoveries"]].to_numpy()[1:].tolist() == [[0, 0, 0], [1, 0, 0]]
    assert table[["tdp", "p_adjusted", "p_competitive"]][1:].isna().all(axis=None)


def test_p_competitive_is_where_the_tdp_passes_the_overall_estimate(bounds):
    members = [f"g{number}" for number in range(22, 60)]
    share = bounds.estimate() / 300
    passing = [count / 400 for count in range(1, 400) if bounds.at(count / 400).discoveries(members) / 38 > share]
    assert bounds.sets({"set": members})["p_competitive"][0] == passing[0] > 1 / 400


def test_top_is_the_longest_list_within_the_tolerance(bounds):
    band = bounds.band()
    assert band.columns.tolist() == ["size", "gene", "p_value", "discoveries", "tdp", "fdp", "estimate"]
    assert bounds.top(fdp=0.2) == band["gene"][: band["size"][band["fdp"] <= 0.2].max()].tolist()
    assert len(bounds.top(false=2)) == (band["size"] - band["discoveries"] <= 2).sum()
    assert len(bounds.top(false=0)) == bounds.single_genes == (bounds.genes()["p_adjusted"] <= 0.05).sum()
    assert band["estimate"].tolist() == bounds.at(0.5).band()["discoveries"].tolist()
    with pytest.raises(InputError, match="exactly one"):
        bounds.top()


def test_bounds_cannot_be_changed_from_outside():
    p, k = np.array([0.001, 0.5]), np.array([0.01, 0.02])
    bounds = marasca.from_critical_values(p, k)
    shown = bounds.p_values
    p[:], k[:], shown.iloc[:], bounds.critical_values[:] = 0, 1, 0, 1
    assert bounds.discoveries() == 1
    with pytest.raises(AttributeError):
        bounds.alpha = 0.5


def test_what_a_method_cannot_give_is_an_error_or_an_empty_cell():
    bounds = marasca.from_critical_values(pd.Series({"a": 0.001, "b": 0.5}), [0.01])
    for ask in (bounds.estimate, lambda: bounds.at(0.1), lambda: bounds.adjusted_p(["a"])):
        with pytest.raises(InputError, match="given critical values"):
            ask()
    assert bounds.band()["estimate"].isna().all()
    assert bounds.sets({"set": ["a"]})[["estimate", "p_adjusted", "p_competitive"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("p", "k", "message"),
    [
        ([0.1, np.nan], [0.1], "missing value at 1"),
        ([0.1, 1.2], [0.1], "from 0 to 1"),
        ([0.1, 0.2], [0.2, 0.1], "never decrease"),
        (pd.Series([0.1, 0.2], ["a", "a"]), [0.1], "Names repeat"),
        ([], [0.1], "not empty"),
    ],
)
def test_bad_values_are_refused(p, k, message):
    with pytest.raises(InputError, match=message):
        marasca.from_critical_values(p, k)


def test_zeros_and_ones_are_not_taken_for_positions():
    with pytest.raises(InputError, match="mask or positions"):
        marasca.from_critical_values([0, 0, 1, 1], [0.1]).discoveries([0, 0, 1, 1])


def test_a_dropped_genes_name_is_not_taken_for_another():
    adata = two_groups()
    adata.var_names, adata.X[:, 1] = ["Dl", "dl", *adata.var_names[2:]], 0
    table = marasca.calibrate(adata, TWO_GROUPS, permutations=100).sets({"set": ["dl", "G2"]})
    assert table["tested"].tolist() == [1]
