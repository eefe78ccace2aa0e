"""The methods paragraph, for real runs of each design."""

import re
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from report.real import from_matrix, from_table

import marasca
from marasca import analysis
from marasca.bounds.bounds import basis_of
from marasca.methods.local_tests import LOCAL_TESTS
from marasca.report.directions import Directions
from marasca.report.pages import render_report
from marasca.report.paragraph import methods
from marasca.report.summary import summarise

TWO = {"variable": "group", "test": "b", "reference": "a"}
LEVELS = {"variable": "stage", "levels": ["x", "y", "z"]}
CASES = {
    "default": (TWO, {}, ["Welch's t-test (two-sided)", "100 permutations", "seed 0", "convex"], ["TMM", "approx"]),
    "pairs": (
        TWO | {"pairs": "pair"},
        {"statistic": "rank", "alternative": "less"},
        ["signed-rank", "negative effect", "all 64 distinct permutations of the sample labels within pairs"],
        ["seed", "pair effects"],
    ),
    "blocks": (
        LEVELS | {"blocks": "group"},
        {"statistic": "moderated", "template": "shifted", "shift": 2, "max_rank": 9, "step_down": True},
        ["moderated F-test (Smyth 2004)", "block effects", "within blocks", "i − 2", "beyond rank 9", "step-down"],
        ["sided"],
    ),
    "covariates": (
        {"variable": "dose", "numeric": True, "covariates": "group"},
        {"template": "meinshausen"},
        ["regression slope", "Freedman & Lane 1983", "approximately 95%", "Meinshausen 2006", "simulation"],
        ["Blanchard"],
    ),
    "both": (
        TWO,
        {"resampling": "both"},
        ["sample labels or sign flips", "smaller critical values", "either exchangeable", "approximately 95%"],
        ["Freedman", "splits"],
    ),
    "rotations": (
        TWO | {"pairs": "pair"},
        {"resampling": "rotations"},
        ["moderated paired", "100 rotations", "Langsrud 2005", "random into six pairs", "approximately 95%"],
        ["without the tested variable", "exchangeable", "distinct"],
    ),
    "small simes": (
        TWO | {"where": {"pair": [0, 1, 2]}},
        {"method": "simes", "statistic": "moderated"},
        ["Simes local", "confidence is approximate", "groups of 3 and 3", "% of the splits", "approximately 95%"],
        ["permutation"],
    ),
    "simes": (TWO, {"method": "simes"}, ["With 95% confidence"], ["approximate", "splits"]),
    "counts": (LEVELS, {"counts": True, "statistic": "rank"}, ["TMM", "log-CPM", "Kruskal–Wallis"], ["Smyth"]),
}


@pytest.fixture(scope="module")
def adata():
    sheet = {"group": list("ab") * 6, "pair": np.arange(12) // 2, "stage": list("xyz") * 4, "dose": np.arange(12) ** 2}
    counts = np.random.default_rng(0).poisson(100, (12, 30)).astype(float)
    return anndata.AnnData(counts, pd.DataFrame(sheet, [f"s{number}" for number in range(12)]))


@pytest.mark.filterwarnings("ignore::UserWarning")  # One made-up matrix serves every design.
@pytest.mark.parametrize("case", CASES)
def test_paragraph_tells_what_was_done(case, adata):
    contrast, options, said, unsaid = CASES[case]
    if "method" not in options:
        options = options | {"permutations": 100}
    bounds = marasca.calibrate(adata, marasca.Contrast(**contrast), **options)
    nowhere = Directions(0, None, None, [], [], None)
    summary = summarise("c", bounds, {}, study_alpha=None, dropped=0, notes=[], warnings=[], directions=nowhere)
    written = methods(summary, basis_of(bounds).facts_at_alpha())
    assert [words for words in said + unsaid if words in written.paragraph] == said
    assert not re.search("`|_|None|relabelling", written.paragraph)

    cited = re.findall(r"(\w+)(?: & \w+| et al\.)? ((?:19|20)\d\d)\b", written.paragraph)
    assert sorted(cited) == sorted(re.match(r"(\w+).*?\((\d+)\)", entry).groups() for entry in written.references)
    documented = (Path(__file__).parents[2] / "docs/explanation/method.md").read_text("utf-8").replace("*", "")
    assert [entry for entry in written.references if entry not in documented] == []


def test_the_count_filter_is_given_as_it_was_applied():
    counts = np.random.default_rng(0).poisson(50, (12, 60))
    adata = anndata.AnnData(counts, {"group": ["a"] * 6 + ["b"] * 6})
    bounds = marasca.calibrate(adata, marasca.Contrast("group", test="a", reference="b"), counts=True, min_count=7)
    results = analysis.results("c", bounds, None, {})
    paragraph = methods(results.summary, results.facts).paragraph
    assert "kept if they had at least 7 reads, scaled to the median library, in at least 3 samples" in paragraph


@pytest.mark.parametrize(("template", "has_column"), [("shifted", False), ("convex", True)])
def test_a_template_that_gives_up_single_genes_shows_no_adjusted_p_for_them(template, has_column):
    page = render_report(from_matrix(50, permutations=50, template=template)[1], {"band": "", "volcano": ""})
    assert ("<th>Adjusted p</th>" in page) == ("gives up lists of 3 genes or fewer" not in page) == has_column


def test_direction_names_the_way_and_the_critical_values_that_were_used():
    for options, words in [
        ({"permutations": 50}, "go up or down were obtained by .* the same critical values"),
        ({"permutations": 50, "step_down": True}, "before the step-down.* not guaranteed to hold jointly"),
        ({"method": "simes", "alternative": "less"}, "genes that go down were .* for the set of all genes"),
    ]:
        results = from_matrix(50, **options)[1]
        assert re.search(words, methods(results.summary, results.facts).paragraph)


@pytest.mark.parametrize("method", LOCAL_TESTS)
def test_a_table_claims_no_test_and_no_relabelling(method):
    _, results = from_table([0.001, 0.5], method=method, absent=8)
    paragraph = methods(results.summary, results.facts).paragraph
    assert "table.csv for 10 genes. No p-value was available for 8 of these" in paragraph
    assert method in paragraph.lower().replace("šidák", "sidak")
    assert not re.search("permutation|sample|t-test|None", paragraph)
