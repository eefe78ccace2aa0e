"""Full closed testing against its definition, and every shortcut against full closed testing."""

import pickle
from itertools import combinations

import numpy as np
import oracles
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import marasca
from marasca import InputError
from marasca.methods.local_tests import LOCAL_TESTS
from marasca.methods.registry import TEMPLATES


def simes(p):
    return min(len(p) * value / rank for rank, value in enumerate(sorted(p), 1))


BY_P = {
    "simes": simes,
    "hommel": lambda p: min(1, simes(p) * sum(1 / rank for rank in range(1, len(p) + 1))),
    "fisher": lambda p: special.chdtrc(2 * len(p), -2 * np.log(p).sum()) if min(p) else 0,
    "sidak": lambda p: 1 - (1 - min(p)) ** len(p),
    "bonferroni": lambda p: min(1, len(p) * min(p)),
}
LEVELS = st.sampled_from([0.01, 0.02, 0.05, 0.1, 0.25, 0.5])
P_VALUES = st.sampled_from([0, 0.005, 0.01, 0.02, 0.025, 0.05, 0.1, 0.5, 0.6, 1]) | st.integers(1, 1000).map(
    lambda count: (count / 1000) ** 3
)


def table_of(bounds, count):
    table = bounds.sets({members: members for members in oracles.subsets(count)}).set_index("set").sort_index()
    return table.drop(columns=["fdr_genes", "enrichment"])  # No closure decides these, and rounding does at p = 0.05.


def assert_same(shortcut, full, count, order):
    ours, theirs = table_of(shortcut, count), table_of(full, count)
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6, atol=1e-12)
    assert ours["discoveries"].dtype == np.int64
    for chosen in (order, order[:3]):
        assert shortcut.band(chosen).drop(columns="p_value").equals(full.band(chosen).drop(columns="p_value"))
    assert shortcut.single_genes == full.single_genes


@settings(max_examples=25)
@pytest.mark.parametrize("test", LOCAL_TESTS)
@given(p=st.lists(P_VALUES, min_size=1, max_size=10), alpha=LEVELS, data=st.data())
def test_shortcuts_on_p_values(test, p, alpha, data):
    full = marasca.closed_testing(lambda members: BY_P[test]([p[i] for i in members]), range(len(p)), alpha=alpha)
    order = data.draw(st.permutations(range(len(p))))
    assert_same(marasca.from_p_values(p, local_test=test, alpha=alpha), full, len(p), order)


@settings(max_examples=25)
@pytest.mark.parametrize("independent", [True, False])
@given(z=st.lists(st.integers(-10, 25).map(lambda count: count / 5), min_size=1, max_size=10), alpha=LEVELS)
def test_shortcuts_on_z_scores(independent, z, alpha):
    def local_test(members):
        total = round(sum(z[i] for i in members), 9)
        if independent:
            return special.ndtr(-total / len(members) ** 0.5)
        return special.ndtr(-total / len(members)) if total >= 0 else 1

    full = marasca.closed_testing(local_test, range(len(z)), alpha=alpha)
    assert_same(marasca.from_z_scores(z, independent=independent, alpha=alpha), full, len(z), list(range(len(z))))


def test_ties_leave_fisher_nothing_among_the_first_two():
    assert marasca.from_p_values([0.005, 0.01, *[0.6] * 8], local_test="fisher").discoveries([0, 1]) == 0


@pytest.mark.parametrize("test", LOCAL_TESTS)
def test_absent_p_values_count_as_one(test):
    p = [1e-9, 0.0004, 0.001, 0.002, 0.01, 0.03]
    cut = marasca.from_p_values(p, local_test=test, tested=20)
    whole = marasca.from_p_values([*p, *[1] * 14], local_test=test)
    sets = {"listed": [0, 2, 3], "partly": [0, 1, 10, 11, 12, 13, 14]}
    assert cut.band().equals(whole.band()[:6])
    assert cut.sets(sets).equals(whole.sets(sets))


@pytest.mark.parametrize("alpha", ["0.05", "0.5"])
@pytest.mark.parametrize("test", ["simes", "hommel"])
def test_the_answers_of_r_hommel(flu, reference, test, alpha):
    bounds = marasca.calibrate(flu, marasca.Contrast(**reference["contrast"]), method=test, alpha=float(alpha))
    expected, table = reference["bounds"][alpha][test], bounds.sets(reference["sets"]).set_index("set")
    band = bounds.band().set_index("size")["discoveries"]
    assert {size: band[int(size)] for size in expected["top"]} == expected["top"]
    assert table["discoveries"].to_dict() == expected["sets"]
    if test == "simes":
        assert table["p_adjusted"].to_dict() == pytest.approx(reference["simes_adjusted_p"], rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_any_local_test_is_closed_by_the_definition(seed):
    rng, asked = np.random.default_rng(seed), []
    local = {members: rng.uniform() ** len(members) / 4 for members in oracles.subsets(6)}
    bounds = marasca.closed_testing(lambda members: asked.append(members) or local[members], range(6), alpha=0.1)
    expected = oracles.closed_bounds(6, lambda members: local[members] <= 0.1)
    rejected = [set(members) for members, found in expected.items() if found]

    def supersets(members):
        return [other for other in local if set(members) < set(other)]

    needed = [members for members in local if len(members) == 1 or all(local[s] <= 0.1 for s in supersets(members))]
    assert sorted(asked) == sorted(needed)
    assert table_of(bounds, 6)["discoveries"].to_dict() == expected
    assert len(asked) == len(set(asked))
    assert bounds.adjusted_p([1, 4]) == max(local[members] for members in [(1, 4), *supersets((1, 4))])

    def minimal(family):
        return [tuple(sorted(members)) for members in family if not any(other < members for other in family)]

    meeting = [set(members) for members in [(), *local] if all(other & set(members) for other in rejected)]
    assert bounds.defining() == minimal(rejected)
    assert bounds.shortlist() == minimal(meeting)

    again = marasca.from_rejections(rejected, range(6))
    assert table_of(again, 6)["discoveries"].to_dict() == expected
    assert (again.defining(), again.shortlist()) == (bounds.defining(), bounds.shortlist())
    assert again.band([5, 0, 3, 1])["discoveries"].equals(bounds.band([5, 0, 3, 1])["discoveries"])


def test_twenty_two_hypotheses_are_pruned_and_more_are_refused():
    assert marasca.closed_testing(lambda members: 0.01 if len(members) > 20 else 0.9, range(22)).discoveries() == 2
    with pytest.raises(InputError, match="at most 22 hypotheses"):
        marasca.closed_testing(pytest.fail, range(23))


@pytest.mark.filterwarnings("ignore:.*meinshausen template")
@pytest.mark.parametrize("template", TEMPLATES)
def test_full_permutation_closure_calibrates_each_intersection(template):
    p = np.random.default_rng(5).uniform(size=(100, 6))
    p[0] *= [0.002, 0.02, 0.05, 0.05, 0.1, 1]

    def rejects(members):
        ranks = min(len(members), 5) if template == "meinshausen" else 5
        if template == "shifted" and len(members) <= 3:
            return False
        k = oracles.critical_values(p[:, members], template, 0.1, ranks, genes=6)
        return (np.sort(p[0, members]) < k[: len(members)] * (1 - 1e-9)).any()

    options = {"template": template, "alpha": 0.1, "max_rank": 5}
    full = table_of(marasca.from_permutations(p, full_closure=True, **options), 6)["discoveries"]
    assert full.to_dict() == oracles.closed_bounds(6, rejects)
    shortcut = table_of(marasca.from_permutations(p, **options), 6)["discoveries"]
    assert (full >= shortcut).all()
    assert full.any()


def test_regression_tests_are_f_tests_against_the_full_model():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(30, 5)) * [1, 1e6, 1, 1, 1e-6] + rng.normal(size=(30, 1)), columns=list("abcde"))
    y = x["a"] + x["c"] / 2 + rng.normal(size=30)

    def squares(dropped):
        design = x.drop(columns=list(dropped)).assign(one=1)
        return np.linalg.lstsq(design / np.linalg.norm(design, axis=0), y)[1][0]

    def f_test(names):
        return special.fdtrc(len(names), 24, (squares(names) / squares([]) - 1) * 24 / len(names))

    found, expected = (
        marasca.closed_regression(x, y, hypotheses=list("cab")),
        marasca.closed_testing(f_test, list("cab")),
    )
    for names in (*combinations("abc", 1), *combinations("abc", 2)):
        assert found.adjusted_p(names) == pytest.approx(expected.adjusted_p(names), rel=1e-8)


MAKERS = {
    "simes-type": lambda: marasca.from_p_values([0.01, 0.2, 0.001, 0.02], local_test="hommel", tested=5),
    "fisher": lambda: marasca.from_p_values([0.01, 0.2, 0, 0.02], local_test="fisher"),
    "normal": lambda: marasca.from_z_scores([-30, 50, -9, 60, 1], independent=True),
    "enumerated": lambda: marasca.closed_testing(lambda names: 0.4 ** len(names), list("abcde")),
    "rejections": lambda: marasca.from_rejections([["a", "b"], ["c"]], list("abc"), alpha=0.5),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_every_kind_is_saved_whole(kind, tmp_path):
    bounds = MAKERS[kind]()
    bounds.save(tmp_path / "bounds.npz")
    for copy in (marasca.load(tmp_path), pickle.loads(pickle.dumps(bounds))):
        assert copy.band().equals(bounds.band())
        assert copy.genes().equals(bounds.genes())


X = pd.DataFrame({"a": [1, 2, 4, 8, 3], "b": [2, 4, 8, 16, 6]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: marasca.from_p_values([0.1], local_test="Simes"), "Did you mean 'simes'"),
        (lambda: marasca.from_p_values([0.1, 0.2], tested=1), "`tested`"),
        (lambda: marasca.from_p_values(np.ones(100_001), local_test="fisher"), "at most 100,000"),
        (lambda: marasca.from_p_values([0.1]).defining(), "use `closed_testing`"),
        (lambda: MAKERS["fisher"]().critical_values, "no critical values"),
        (lambda: marasca.from_z_scores([1, np.inf]), "finite"),
        (lambda: marasca.from_z_scores([1], independent=False, alpha=0.6), "up to 0.5"),
        (lambda: marasca.closed_testing(lambda names: True, ["a"]), "gave True for 'a'"),
        (lambda: marasca.closed_testing(lambda names: np.nan, ["a"]), "gave nan"),
        (lambda: marasca.closed_regression(X, [1, 2, 3, 5, 4]), "'b' of `x` is constant, or follows"),
        (lambda: marasca.closed_regression(X[["a"]], X["b"]), "perfectly"),
        (lambda: marasca.closed_regression(X, X["b"][::-1]), "different indexes"),
        (lambda: marasca.from_p_values(np.ma.array([0, 0.9], mask=[1, 0])), "missing value at 0"),
        (lambda: marasca.from_p_values([False, True]), "True and False"),
        (lambda: marasca.from_rejections(X > 2, ["a", "b"]), "list of sets"),
        (lambda: marasca.from_rejections([0, 0, 1], range(3)), "list of sets"),
        (lambda: marasca.from_rejections([[]], ["a"]), "empty"),
        (lambda: marasca.from_rejections([["b"]], ["a"]), "Not among"),
        (lambda: marasca.from_rejections([["a"]], ["a"]).estimate(), "own alpha only"),
        (lambda: marasca.calibrate(None, None, method="simes", template="linear"), "permutes nothing"),
    ],
)
def test_faults_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
