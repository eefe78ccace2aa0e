"""What Python and the page's JavaScript both compute or put in words, on the same cases."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from report.browser import page_functions
from report.real import INTERACTION, from_matrix, from_table, z_tests
from scipy.special import stdtr

import marasca
from marasca import wording
from marasca.bounds.claim_words import limit_in_words, size_in_words
from marasca.bounds.claims import Directed
from marasca.bounds.ties import NEAR_TIE
from marasca.report.payload import payload

GENES = 400
SETS = {f"set{start}": [f"gene{number}" for number in range(start, start + 15)] for start in range(0, 60, 10)}
STUDIES = {
    "permutation": {"permutations": 200},
    "focus": {"permutations": 200, "focus": SETS, "focus_share": 0.8},
    "step-down": {"permutations": 200, "step_down": True},
    "one-sided": {"method": "simes", "alternative": "greater"},
    "numeric": {"method": "simes", "contrast": marasca.Contrast("dose", numeric=True)},
}
EFFECT_SIZES = [0, 0.01, 0.2, 0.5, 1, 9]

COUNTS = [0, 1, 2, 999, 1000, 1_234_567]
SHARES = [(part, total) for total in (1, 3, 7, 100, 1000, 20_001) for part in range(0, total + 1, total // 100 + 1)]
SIZES_IN_WORDS = [0.0001, 0.02, 0.021, 0.3, 0.585, 0.75, 1, 1.58496250072, 12, 26, 30, 31.5]
PLAIN_NUMBERS = [None, 0, 1, -2, 0.5, -0.012345, 0.99951, 12.345, 999.4, 0.0001, 0.00009996, 3.21e-19, 1e-300]
NUMBERS_WITH_OTHER_EXPONENTS = [3.21e-9, -0.00001234, 999.6, 123_456]

# A function of the page, its twin in Python, and the arguments that both are given.
WORDINGS = {
    "whole": (wording.count, [[count] for count in COUNTS]),
    "counted": (wording.counted, [[count, "gene"] for count in COUNTS]),
    "shareAtLeast": (wording.share, SHARES),
    "significant": (wording.significant, [[number] for number in PLAIN_NUMBERS]),
}
KINDS = {
    "two groups": None,
    "slope": marasca.Contrast("dose", numeric=True),
    "interaction": INTERACTION,
}

COUNT_SELECTIONS = """async ({ packed, selections, sizes }) => {
  const data = await unpack(packed);
  return selections.map((places) => {
    const genes = Int32Array.from(places);
    const ceilings = openCeilings(data.focus);
    const counts = {
      discoveries: bound(genes, data.evidence, data.focus, AT_ALPHA, ceilings).discoveries,
      estimate: bound(genes, data.evidence, data.focus, AT_HALF).discoveries,
    };
    for (const direction of data.claims.directions) {
      const counter = new ClaimCounter(data, genes, direction, ceilings);
      counts[direction] = sizes.map((size) => counter.discoveriesAt(size));
    }
    return counts;
  });
}"""
CLAIM_P_VALUES = """async ({ packed, direction, size }) => {
  const data = await unpack(packed);
  const counter = new ClaimCounter(data, topGenes(data.p.length), direction, null);
  return Array.from(counter.genes, (gene) => [data.names[gene], Math.min(counter.pValue(gene, size) || 1, 1)]);
}"""


@pytest.fixture(scope="module")
def run(browser):
    with page_functions(browser) as running:
        yield running


@pytest.fixture(scope="module", params=STUDIES)
def study(request):
    bounds, results = from_matrix(GENES, **STUDIES[request.param])
    return bounds, results.ranked_genes["gene"].to_numpy(), payload(results)


def call_each(run, function, cases):
    return run(f"(cases) => cases.map((values) => {function}(...values))", cases)


@pytest.mark.parametrize("function", WORDINGS)
def test_wording(run, function):
    twin, cases = WORDINGS[function]
    assert call_each(run, function, cases) == [twin(*values) for values in cases]


@pytest.mark.parametrize("kind", KINDS)
def test_directions_and_sizes_are_said_alike(run, kind):
    results = from_matrix(50, contrast=KINDS[kind], method="simes")[1]
    for log2 in (True, False):
        facts = replace(results.facts, source=replace(results.facts.source, log2_effects=log2))
        claims = payload(replace(results, facts=facts))["claims"]
        on_page = call_each(run, "sizeInWords", [[size, claims] for size in SIZES_IN_WORDS])
        assert on_page == [size_in_words(size, facts) for size in SIZES_IN_WORDS]
        limits = [size for size in SIZES_IN_WORDS if size]
        on_page = call_each(run, "limitInWords", [[size, claims] for size in limits])
        assert on_page == [limit_in_words(size, facts) for size in limits]

    cases = [[found, way, claims["words"]] for found in (1, 2) for way in ("up", "down")]
    on_page = [f"truly {text}{claims['words']['comparison']}" for text in call_each(run, "predicateOf", cases)]
    assert on_page == [Directed(way).in_words(facts, plural=found != 1) for found, way, _ in cases]


def test_the_script_says_an_interaction_in_responses(run):
    claims = payload(from_matrix(50, contrast=INTERACTION, method="simes")[1])["claims"]
    answer = "((...values) => element('p', {}, ...directionInWords(...values)).textContent)"
    assert call_each(run, answer, [[20, "up", claims["words"]], [0, "down", claims["words"]]]) == [
        "At least 20 truly have a greater response",
        "None certified to have a smaller response",
    ]
    assert call_each(run, "pointInWords", [[3, "down", 0, claims]]) == ["At least 3 smaller<br>by any amount"]


def test_three_digits_agree_where_the_exponent_is_written_otherwise(run):
    on_page = run("(numbers) => numbers.map(significant)", NUMBERS_WITH_OTHER_EXPONENTS)
    for text, number in zip(on_page, NUMBERS_WITH_OTHER_EXPONENTS, strict=True):
        assert float(text.replace("−", "-")) == float(wording.significant(number).replace("−", "-"))


def test_a_written_cutoff_parts_the_same_genes_as_the_critical_value(run):
    known = [[0.00031, 0.0005], [0.00031, 0.00038], [0.0004, 0.1], [0.00099], [2.5e-9, 1], [0, 0.1]]
    written = ["p < 0.0004", "p < 0.00032", "p < 0.0005", "p < 0.001", "p < 3e−9", "p = 0"]
    assert call_each(run, "cutoffBetween", known) == written
    assert call_each(run, "cutoffBetween", [[0.3, np.nextafter(0.3, 1)]]) == ["p ≤ 0.3"]

    rng = np.random.default_rng(0)
    passing = 10 ** rng.uniform(-300, 0, 500)
    pairs = np.c_[passing, passing * (1 + 10 ** rng.uniform(-12, 1, 500))].tolist()
    for text, (last_passing, first_failing) in zip(call_each(run, "cutoffBetween", pairs), pairs, strict=True):
        assert last_passing < float(text.removeprefix("p < ").replace("−", "-")) <= first_failing


def test_a_share_of_false_discoveries_is_rounded_up(run):
    for text, (part, total) in zip(call_each(run, "shareAtMost", SHARES), SHARES, strict=True):
        per_mille = round(10 * float(text.removesuffix("%")))
        assert (per_mille - 1) * total < 1000 * part <= per_mille * total


def test_bounds_estimates_and_bounds_up_and_down(run, study):
    bounds, names, packed = study
    rng = np.random.default_rng(0)
    selections = [np.arange(size) for size in (1, 10, 40, GENES)]
    selections += [np.flatnonzero(np.isin(names, members)) for members in SETS.values()]
    selections += [np.sort(rng.choice(100, size, replace=False)) for size in rng.integers(1, 80, 10)]
    arguments = {"packed": packed, "selections": [places.tolist() for places in selections], "sizes": EFFECT_SIZES}
    on_page = run(COUNT_SELECTIONS, arguments)

    directed = {way: [bounds.directed(way, size) for size in EFFECT_SIZES] for way in packed["claims"]["directions"]}
    for places, counts in zip(selections, on_page, strict=True):
        genes = names[places].tolist()
        expected = {"discoveries": bounds.discoveries(genes), "estimate": bounds.estimate(genes)}
        for way, by_size in directed.items():
            expected[way] = [claims.discoveries(genes) for claims in by_size]
        assert counts == expected
    assert any(counts["up"][1] for counts in on_page)


def test_claims_p_values_are_close_and_never_smaller(run, study):
    bounds, _, packed = study
    for direction, size in itertools.product(packed["claims"]["directions"], EFFECT_SIZES[1:]):
        on_page = dict(run(CLAIM_P_VALUES, {"packed": packed, "direction": direction, "size": size}))
        in_python = bounds.directed(direction, size).p_values[list(on_page)].to_numpy()
        ratios = np.array(list(on_page.values())) / in_python
        assert 1 <= ratios.min() <= ratios.max() < 1 + 2e-7


def test_top_lists(run):
    bounds, results = from_table(*z_tests(1000))
    band = results.band["discoveries"].tolist()
    fdps = [0, 0.01, 0.1, 0.125, 0.29, 1 / 3, 0.5, 1]
    assert call_each(run, "longestTopList", [[band, fdp] for fdp in fdps]) == [len(bounds.top(fdp=fdp)) for fdp in fdps]


def test_the_t_tail_on_random_cases_and_the_tie_rule(run):
    rng = np.random.default_rng(0)
    t = rng.uniform(-5, 30, 2000)
    df = 10 ** rng.uniform(0, 7, 2000)
    np.testing.assert_allclose(call_each(run, "studentTail", np.c_[t, df].tolist()), stdtr(df, -t), rtol=5e-8)
    assert run("() => NEAR_TIE") == NEAR_TIE
