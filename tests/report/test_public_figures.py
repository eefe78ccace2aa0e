"""`marasca.pl`, and the figures as PDF and SVG."""

import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from report.examples import simulated
from synthetic import TWO_GROUPS, study, two_groups

import marasca
from marasca import InputError, pl
from marasca.errors import GeneMatchWarning
from marasca.report.volcano_figure import draw_volcano

SETS = {"rising": [f"g{gene}" for gene in range(25)], "still": [f"g{gene}" for gene in range(100, 140)]}


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def adata():
    adata = two_groups()
    adata.X[8:, 30:50] -= 3
    return adata[np.random.default_rng(0).permutation(17)].copy()


@pytest.fixture(scope="module")
def bounds(adata):
    return marasca.calibrate(adata, TWO_GROUPS, permutations=400)


def test_each_draws_on_the_given_axes_and_touches_nothing_else(adata, bounds):
    up, settings = bounds.directed("up"), dict(matplotlib.rcParams)
    figure = Figure()
    volcano, band, sets, heatmap = figure.subplots(1, 4)
    assert pl.volcano(up, ax=volcano) is volcano
    assert pl.band(up, ax=band) is band
    assert pl.sets(up, SETS, ax=sets) is sets
    assert pl.heatmap(adata, up, SETS["rising"], clusters=1, ax=heatmap) is heatmap
    assert (figure.legends, figure.get_suptitle(), pyplot.get_fignums()) == ([], "", [])
    assert dict(matplotlib.rcParams) == settings

    for axes in (volcano, band, sets):
        assert "Genes that truly go up" in axes.get_legend().get_title().get_text()
    sizes, drawn = band.lines[0].get_data()
    assert drawn.tolist() == up.band().set_index("size").loc[sizes, "discoveries"].tolist()
    found = up.discoveries(SETS["rising"])
    assert [label.get_text() for label in sets.get_yticklabels()] == [f"rising: ≥ {found} of 25"]
    assert [text.get_text() for text in heatmap.texts] == [f"1: at least {found} of 25"]


def test_a_volcano_marks_a_selection_and_names_the_chosen_genes(bounds):
    crowded = [f"g{gene}" for gene in range(200, 230)]
    with pytest.warns(GeneMatchWarning, match="'absent'") as warned:
        axes = pl.volcano(bounds, [*SETS["rising"], "absent"], label_genes=[*crowded, "absent"])
    assert len(warned) == 2
    assert [text.get_text() for text in axes.texts] == crowded
    assert axes.get_title(loc="left").startswith(f"At least {bounds.discoveries(SETS['rising'])} of the 25 selected")
    marked = np.concatenate([layer.get_offsets()[:, 0] for layer in axes.collections[2:]])
    assert sorted(marked) == sorted(bounds.genes()["effect"][:25])


def test_the_heat_map_finds_the_clusters_and_bounds_each(adata, bounds):
    genes = [f"g{gene}" for gene in range(10, 50)]
    axes = pl.heatmap(adata, bounds, genes, clusters=2)
    rows = [label.get_text() for label in axes.get_yticklabels()]
    assert sorted([sorted(rows[:20]), sorted(rows[20:])]) == [genes[:20], genes[20:]]
    for number, (text, cluster) in enumerate(zip(axes.texts, (rows[:20], rows[20:]), strict=True), 1):
        way = "up" if "g10" in cluster else "down"
        directed = bounds.directed(way).discoveries(cluster)
        assert text.get_text() == f"{number}: at least {bounds.discoveries(cluster)} of 20\nat least {directed} {way}"

    values = adata[adata.obs.sort_index().index, rows].X.T  # The first eight samples by name are group a.
    expected = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    np.testing.assert_allclose(axes.images[0].get_array(), expected)
    assert [label.get_text() for label in axes.get_xticklabels()] == ["a", "b"]


@pytest.mark.filterwarnings("ignore::marasca.errors.MarascaWarning")
def test_the_heat_map_shows_the_contrasts_samples_and_normalises_counts():
    rng = np.random.default_rng(0)
    depth = np.tile([1, 8], 9)
    counts = rng.poisson(np.outer(depth, rng.uniform(500, 2000, 60))).astype(float)
    adata = study(counts, group=np.repeat(["b", "other", "a"], 6))
    bounds = marasca.calibrate(adata, TWO_GROUPS, counts=True, permutations=200)
    axes = pl.heatmap(adata, bounds, None, clusters=pd.Series(["y", "x", "x"] * 20, adata.var_names))
    shown = axes.images[0].get_array()
    assert shown.shape == (60, 12)
    assert abs(shown[:, ::2].mean() - shown[:, 1::2].mean()) < 0.4  # It would be 2 for raw counts.
    assert [text.get_text() for text in axes.texts] == ["x: at least 0 of 40", "y: at least 0 of 20"]


def test_bounds_without_effects_or_discoveries_are_drawn():
    bounds = marasca.from_p_values(np.linspace(0.2, 1, 30))
    assert pl.volcano(bounds).get_xlabel() == "Rank of the p-value"
    assert "none certified" in pl.band(bounds).get_title(loc="left")
    figure = pl.sets(bounds, {"some": [0, 1, 2]}).figure
    assert any("no set is certified" in text.get_text() for text in figure.texts)


def test_wrong_arguments_say_what_is_taken(adata, bounds):
    for draw, message in [
        (lambda: pl.volcano(bounds.genes()), "must be `Bounds`.*not DataFrame"),
        (lambda: pl.volcano(bounds, ["absent"]), "no tested gene"),
        (lambda: pl.band(marasca.from_critical_values([0.1], [0.2])), "an estimate beside each bound"),
        (lambda: pl.band(bounds, show="fdr"), "Did you mean 'fdp'"),
        (lambda: pl.sets(bounds, "sets.gmt"), "takes a mapping.*not str"),
        (lambda: pl.heatmap(adata.to_df(), bounds, None), "must be an AnnData"),
        (lambda: pl.heatmap(adata[1:], bounds, None), "lacks the samples"),
        (lambda: pl.heatmap(adata, bounds, None, clusters=0), "`clusters` must be a whole number"),
        (lambda: pl.heatmap(adata, bounds, None, clusters=[1, 2]), "Series or dict"),
        (lambda: pl.heatmap(adata, bounds, ["g1", "g2"], clusters={"g1": 1}), "no label for 'g2'"),
    ]:
        with pytest.raises(InputError, match=message):
            draw()
    assert pyplot.get_fignums() == []


def test_text_stays_text_and_files_do_not_vary(tmp_path):
    results = simulated(200)
    for name in ("a", "b"):
        for form in ("pdf", "svg"):
            draw_volcano(results, tmp_path / f"{name}.png", form)
    assert "−log₁₀ p-value" in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()
    assert re.search(rb"/CIDFontType2.*/ToUnicode", (tmp_path / "a.pdf").read_bytes(), re.DOTALL)
    for form in ("pdf", "svg"):
        assert (tmp_path / f"a.{form}").read_bytes() == (tmp_path / f"b.{form}").read_bytes()
