"""Selections that are made from the whole matrix, the full table of sets, and what a notebook shows."""

import json

import numpy as np
import pandas as pd
import pytest
from synthetic import TWO_GROUPS, two_groups

import marasca
from marasca import InputError


@pytest.fixture(scope="module")
def adata():
    adata = two_groups()
    adata.X[:, [2, 5, 100]] = 1  # These are dropped, so the later genes' positions differ from those in the matrix.
    return adata


@pytest.fixture(scope="module", params=["fresh", "saved"])
def bounds(adata, request, tmp_path_factory):
    bounds = marasca.calibrate(adata, TWO_GROUPS, permutations=400)
    if request.param == "fresh":
        return bounds
    bounds.save(path := tmp_path_factory.mktemp("saved") / "bounds.npz")
    return marasca.load(path)


def test_masks_over_the_matrix_and_dropped_names(adata, bounds):
    mask = np.arange(300) % 30 < 6
    names = adata.var_names[mask]
    tested = [name for name in names if name not in ("g2", "g5")]
    series = pd.Series(mask, adata.var_names)
    for source in (bounds, bounds.directed("up"), marasca.jointly({"one": bounds, "same": bounds})):
        expected = source.discoveries(tested)
        assert expected > 0
        assert [source.discoveries(each) for each in (names, series, series[::-1])] == [expected] * 3
    expected = bounds.discoveries(tested)
    assert [bounds.discoveries(each) for each in (mask, pd.Series(mask))] == [expected] * 2
    assert bounds.band(names).equals(bounds.band(tested))
    assert bounds.discoveries("g2") == 0
    assert bounds.sets({"mask": mask, "series": series})["discoveries"].tolist() == [expected] * 2


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (["g2", "g1000"], "Not among the tested genes: 'g1000'\\."),
        (np.ones(299, bool), "299 values for 297 tested genes"),
        (pd.Series(True, [f"other{number}" for number in range(300)]), "index does not hold the tested genes"),
        (np.arange(300) % 2, "could be a mask or positions"),
        ([["g1"], ["g3", "g4"]], "not a list of lists"),
    ],
)
def test_what_is_still_refused(bounds, selection, message):
    with pytest.raises(InputError, match=message):
        bounds.discoveries(selection)


def test_a_damaged_roster_is_refused(bounds, tmp_path):
    bounds.save(path := tmp_path / "bounds.npz")
    with np.load(path) as file:
        whole = dict(file)
    roster = json.loads(whole["roster"].tobytes())
    for edit in ({"dropped_columns": [5, 2]}, {"dropped_columns": [900]}, {"reasons": []}, {"samples": 3}, {"x": 1}):
        np.savez(path, **whole | {"roster": np.frombuffer(json.dumps(roster | edit).encode(), np.uint8)})
        with pytest.raises(InputError, match="damaged"):
            marasca.load(path)


def test_the_table_of_sets_has_direction_and_folding(bounds):
    genes = [f"g{number}" for number in range(6, 60)]
    table = bounds.sets({"wide": genes, "narrow": genes[:24], "null": genes[30:]}, min_effect=0.3).set_index("set")
    assert list(table)[-5:] == ["up", "down", "folded_under", "fdr_genes", "enrichment"]
    assert (
        0 < table.loc["wide", "up"] == bounds.directed("up", 0.3).discoveries(genes) < table.loc["wide", "discoveries"]
    )
    assert table["folded_under"].to_dict() == {"narrow": None, "wide": "narrow", "null": None}
    assert bounds.directed("up").sets({"wide": genes})["up"].isna().all()
    with pytest.raises(InputError, match="min_effect"):
        bounds.sets({"wide": genes}, min_effect=-1)


def test_a_notebook_shows_the_bound_and_the_warnings(adata):
    adata = adata.copy()
    adata.obs["<age>"] = np.arange(17) % 5 + 0.5
    contrast = marasca.Contrast("group", test="b", reference="a", covariates="<age>")
    with pytest.warns(UserWarning, match="Freedman"):
        bounds = marasca.calibrate(adata, contrast, permutations=200)
    shown = bounds._repr_html_()
    assert f"approximately 95% confidence, at least {bounds.discoveries()} of the 297 genes are truly diff" in shown
    assert "Warning: Covariates are handled" in shown
    assert "&lt;age&gt;" in shown
    assert "<age>" not in shown
    assert "truly go up" in bounds.directed("up")._repr_html_()
    assert "At least 1 of the 2 genes is truly" in marasca.from_rejections([["a", "b"]], ["a", "b"])._repr_html_()
