from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from report.examples import results_from, simulated
from report.real import from_table, with_focus

from marasca.report.band_figure import draw_band
from marasca.report.sets_figure import draw_sets
from marasca.report.volcano_figure import draw_volcano

AWKWARD = {
    "no discoveries": lambda: simulated(shift=0),
    "one gene": lambda: results_from([1.0], [0.0]),
    "all p = 0": lambda: results_from([0, 0, 0], [1, 1, 1]),
    "no effects": lambda: results_from(np.linspace(0, 1, 50)),
    "long text": lambda: simulated(description="基因 a long description " * 30, alpha=0.05 / 15),
}


@pytest.fixture
def drawn(monkeypatch, tmp_path):
    """Draw to a file, and return the figure that was saved."""
    saved = []
    save = Figure.savefig

    def keep(figure, *arguments, **options):
        saved.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", keep)

    def run(draw, results):
        draw(results, tmp_path / "figure.png")
        return saved[-1]

    return run


def points(figure):
    return [np.asarray(layer.get_offsets()) for layer in figure.axes[0].collections if len(layer.get_offsets())]


@pytest.mark.parametrize("draw", [draw_band, draw_volcano])
def test_bytes_do_not_depend_on_the_users_settings(draw, tmp_path):
    results = simulated(200)
    draw(results, tmp_path / "a.png")
    with matplotlib.rc_context({"font.size": 30, "savefig.dpi": 20, "text.usetex": True}):
        draw(results, tmp_path / "b.png")
        assert matplotlib.rcParams["font.size"] == 30
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


@pytest.mark.parametrize("draw", [draw_band, draw_volcano])
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_results_stay_inside_the_figure(draw, case, drawn):
    figure = drawn(draw, AWKWARD[case]())
    assert figure.bbox_inches.padded(0.01).count_contains(figure.get_tightbbox().corners()) == 4


def test_band_draws_the_table_and_zooms(drawn):
    results = simulated()
    top = results.summary.top_fdp_10
    for axes, column in zip(drawn(draw_band, results).axes, ["discoveries", "fdp"], strict=True):
        size, bound = axes.lines[0].get_data()
        np.testing.assert_array_equal(bound, results.band.set_index("size").loc[size, column])
        assert 0 < top < axes.get_xlim()[1] < 600
        assert axes.lines[-1].get_xydata().tolist() == [[top, bound[top - 1]]]


def test_legends_call_an_approximate_confidence_approximate(drawn):
    results = simulated(200, approximate=True)
    assert drawn(draw_band, results).legends[0].texts[0].get_text() == "Bound, approximately 95% confidence"
    assert drawn(draw_volcano, results).legends[0].get_title().get_text() == "At approximately 95% confidence"


def test_volcano_marks_the_certified_genes(drawn):
    results = simulated(300)
    single, top = results.summary.single_genes, results.summary.top_fdp_10
    effects = results.genes.sort_values("p_value")["effect"]
    _, listed, certified = points(drawn(draw_volcano, results))
    assert set(certified[:, 0]) == set(effects.iloc[:single])
    assert set(listed[:, 0]) == set(effects.iloc[single:top])


def test_volcano_marks_a_gene_that_only_its_focus_set_certifies(drawn):
    p = np.append([1e-12, 1e-4, 2e-4], np.linspace(0.01, 1, 1997))
    _, results = with_focus(p, {"one": ["gene2"]}, alpha=0.45, focus_share=0.9)
    assert points(drawn(draw_volcano, results))[-1][:, 0].tolist() == [1, 3]


def sets_figure(drawn, sets, **options):
    p = np.append(np.full(40, 1e-9), np.linspace(0.5, 1, 60))
    named = {name: [f"gene{number}" for number in genes] for name, genes in sets.items()}
    results = from_table(p, collections={"c": named}, **options)[1]
    return drawn(lambda results, path: draw_sets(results, "c", path), results)


def rows_of(figure):
    """The texts that stand beside the bars, row by row and from left to right."""
    bars, rows = figure.axes[0].get_position(), {}
    for text in sorted(figure.texts, key=lambda text: text.get_position()[0]):
        height = text.get_position()[1]
        if bars.y0 < height < bars.y1:
            rows.setdefault(height, []).append(text.get_text())
    return [rows[height] for height in sorted(rows, reverse=True)]


def test_sets_figure_draws_the_distinct_sets_with_discoveries(drawn):
    figure = sets_figure(drawn, {"best": [0, 1, 2, 50], "alike": [0, 1, 51, 52], "other": [9, 53, 54, 55], "no": [60]})
    assert [bar.get_width() for bar in figure.axes[0].containers[1]] == [0.75, 0.25]
    assert rows_of(figure) == [["best", "3 of 4", "3", "1.9×"], ["other", "1 of 4", "1", "0.6×"]]


def test_sets_figure_compares_fdr_genes_with_fdr_genes_and_the_bound_with_nothing(drawn):
    p = np.concatenate([np.full(5, 1e-9), np.full(15, 0.008), np.linspace(0.5, 1, 80)])
    sets = {"HALLMARK_DNA_REPAIR": [f"gene{number}" for number in (0, 10, 11, 50)]}
    figure = drawn(lambda results, path: draw_sets(results, "c", path), from_table(p, collections={"c": sets})[1])
    certified, observed = figure.axes
    assert rows_of(figure) == [["DNA repair", "1 of 4", "3", "3.8×"]]
    assert (observed.patches[0].get_width(), observed.lines[0].get_xdata()) == (0.75, [0.2, 0.2])
    assert not certified.lines
    assert certified.get_xlim() == observed.get_xlim()


def test_sets_figure_without_fdr_genes_has_the_bounds_alone(drawn):
    _, results = with_focus(
        np.append(np.full(20, 0.02), np.linspace(0.05, 1, 980)), {"s": [f"gene{number}" for number in range(20)]}
    )
    figure = drawn(lambda results, path: draw_sets(results, "c", path), results)
    assert len(figure.axes) == 1
    assert any("No gene passes FDR 5%." in text.get_text() for text in figure.texts)


def test_sets_figure_breaks_long_names_between_words_only(drawn):
    words = ["regulation", "of", "phosphatidylinositol", "dephosphorylation"] * 3
    figure = sets_figure(drawn, {"GOBP_" + "_".join(words).upper(): [0]})
    name = rows_of(figure)[0][0]
    assert "\n" in name
    assert name.lower().split() == words


def test_sets_figure_gives_direction_with_its_assumption(drawn):
    figure = sets_figure(drawn, {"mixed": [0, 1, 2, 50], "falling": [3, 53, 54]}, effect=np.resize([1, -1], 100))
    assert [row[:4] for row in rows_of(figure)] == [
        ["mixed", "3 of 4", "▲ 2", "▼ 1"],
        ["falling", "1 of 3", "0", "▼ 1"],
    ]
    note = " ".join(text.get_text() for text in figure.texts)
    assert "approximately 95% confidence, assuming that the table's p-values test the effects" in note


@pytest.mark.parametrize("count", [0, 1, 30])
def test_sets_figure_holds_long_names_and_any_number_of_sets(drawn, count):
    sets = {rf"$\{{$_{gene}" + "_HALLMARK_OF_A_PATHWAY" * 9: [gene] for gene in range(count)}
    figure = sets_figure(drawn, sets, name="a long name " * 30)
    assert figure.bbox_inches.padded(0.01).count_contains(figure.get_tightbbox().corners()) == 4
    boxes = [text.get_window_extent() for text in figure.texts if text.get_text()]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_volcano_puts_zero_above_the_rest_and_counts_what_it_cannot_draw(drawn):
    figure = drawn(draw_volcano, results_from([0, 1e-20, 0.5, 0.6], [1, 2, np.nan, np.inf]))
    heights = dict(np.concatenate(points(figure)))
    assert heights[2] == pytest.approx(20)
    assert heights[2] < heights[1] < figure.axes[0].get_ylim()[1]
    assert "2 genes without a finite effect" in figure.axes[0].get_title(loc="left")


def test_crowded_names_do_not_overlap(drawn):
    names = drawn(draw_volcano, results_from([1e-9] * 10 + [0.5], [1] * 10 + [-2])).axes[0].texts
    boxes = [Text.get_window_extent(name) for name in names]
    assert len(boxes) >= 4
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_dollar_signs_are_not_mathematics(drawn):
    text = r"$\nonsense{$"
    results = results_from([0.001, 0.5], [1, -1], [text, "b"], description=text)
    results = replace(results, summary=replace(results.summary, effect=text))
    figure = drawn(draw_volcano, results)
    assert figure.get_suptitle() == figure.axes[0].get_xlabel() == figure.axes[0].texts[0].get_text() == text


def test_many_genes_are_thinned_without_losing_the_extremes(drawn):
    results = simulated(200_000)
    shown = np.concatenate(points(drawn(draw_volcano, results)))
    assert len(shown) < 100_000
    assert shown[:, 0].max() == pytest.approx(results.genes["effect"].max(), rel=0.01)
    assert shown[:, 1].max() == pytest.approx(-np.log10(results.genes["p_value"].min()))
    assert len(drawn(draw_band, results).axes[0].lines[0].get_xdata()) <= 2000
