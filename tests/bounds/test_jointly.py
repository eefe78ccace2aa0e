"""Joint bounds, against the reference and brute force."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import TWO_GROUPS, two_groups

import marasca
from marasca import Contrast, InputError
from marasca.errors import GeneMatchWarning

TESTS = Path(__file__).parents[1]
STORED = TESTS / "bounds/stored"
SETS = {"moving": [f"g{gene}" for gene in range(30)], "mixed": [f"g{gene}" for gene in range(15, 90)], "none": ["x"]}


def claimed(bounds, claim):
    if claim.startswith("unchanged"):
        return bounds.unchanged(float(claim.split()[1]))
    return bounds if claim == "plain" else bounds.directed(claim)


def test_the_reference(flu, reference):
    expected = json.loads((TESTS / "reference/flu_small.json").read_text())["jointly"]
    rows = np.array(reference["relabellings"])
    early = marasca.calibrate(flu, Contrast(**reference["contrast"]), permutations=rows)
    later = Contrast(**reference["contrast"] | {"where": None})
    late = marasca.calibrate(flu[expected.pop("samples_108h")], later, permutations=rows)
    for claims, by_set in expected.items():
        first, second = claims.split(", ")
        joint = marasca.jointly({"77 h": claimed(early, first), "108 h": claimed(late, second)})
        assert joint.discoveries() == by_set.pop("all"), claims
        assert joint.sets(reference["sets"]).set_index("set")["discoveries"].to_dict() == by_set, claims


def fewest_true(p, curves):
    """Try every way to call each gene true, or false in one part, and keep those that every part's curve allows."""
    parts, genes = p.shape
    fewest = genes
    for false_in in map(np.array, product(range(-1, parts), repeat=genes)):
        false_p = [np.sort(p[part, false_in == part]) for part in range(parts)]
        if all((own >= curve[: len(own)]).all() for own, curve in zip(false_p, curves, strict=True)):
            fewest = min(fewest, int((false_in < 0).sum()))
    return fewest


def joined(p, curves):
    alpha = 0.06 / len(p)
    parts = {str(part): marasca.from_critical_values(p[part], curves[part], alpha=alpha) for part in range(len(p))}
    return marasca.jointly(parts, alpha=0.06)


@given(st.integers(0, 2**32), st.sampled_from([(2, 6), (2, 5), (3, 4), (4, 3)]))
def test_against_every_assignment_of_false_claims(seed, shape):
    rng = np.random.default_rng(seed)
    p = rng.choice([0, 0.1, 0.2, 0.3, 0.5], shape, p=[0.45, 0.25, 0.15, 0.1, 0.05])  # Some tie with critical values.
    curves = np.sort(rng.choice([0, 0.1, 0.15, 0.2, 0.4, 0.6], shape))
    bounds, order = joined(p, curves), rng.permutation(shape[1])
    expected = [fewest_true(p[:, order[:size]], curves) for size in range(1, shape[1] + 1)]
    assert bounds.band(order.tolist())["discoveries"].tolist() == expected
    assert bounds.discoveries() == expected[-1]
    assert bounds.discoveries(order[:2].tolist()) == expected[1]
    assert bounds.p_values.tolist() == p.max(axis=0).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_long_lists_against_the_formula(seed):
    """Here genes must move on from slot to slot, in long chains."""
    rng, genes = np.random.default_rng(seed), 150
    curve = np.arange(1, genes + 1) / genes
    p = rng.uniform(size=(2, genes)) ** rng.uniform(1, 3) * rng.uniform(0.2, 0.5)
    order = rng.permutation(genes)
    passes = (p[:, order, None] < curve).astype(int)  # Parts × genes × ranks.
    counts = np.cumsum(passes[0][:, :, None] * passes[1][:, None, :], axis=0)
    allowed = np.add.outer(np.arange(genes), np.arange(genes))
    expected = (counts - allowed).max(axis=(1, 2)).clip(min=0)
    assert expected[-1] > 0
    assert joined(p, [curve, curve]).band(order.tolist())["discoveries"].tolist() == expected.tolist()


def calibrated(seed, genes=300, **options):
    return marasca.calibrate(two_groups((10, 10), genes, seed), TWO_GROUPS, **{"permutations": 400} | options)


@pytest.fixture(scope="module")
def early():
    return calibrated(0)


@pytest.fixture(scope="module")
def late():
    return calibrated(1, genes=280)


def test_it_is_a_full_bounds(early, late, tmp_path):
    joint = marasca.jointly({"early": early.directed("up"), "late": late})
    assert joint.p_values.index.equals(late.p_values.index)
    assert joint.details["notes"] == ["Left out, since not tested in every contrast: 20 genes of early."]
    assert joint.details["approximate"]
    assert 0 < joint.single_genes < joint.discoveries() < joint.estimate() == joint.at(0.5).discoveries()
    assert joint.discoveries(joint.top(false=0)) == len(joint.top(false=0)) > 0
    table = joint.sets(SETS).set_index("set")
    assert table["discoveries"].tolist() == [joint.discoveries(SETS["moving"]), joint.discoveries(SETS["mixed"]), 0]
    assert table["p_adjusted"].isna().all()
    with pytest.raises(InputError, match="no critical values of their own"):
        _ = joint.critical_values

    joint.at(0.1).save(tmp_path / "bounds.npz")
    loaded = marasca.load(tmp_path)
    assert loaded.alpha == 0.1
    assert loaded.at(0.05).band().equals(joint.band())
    assert loaded.at(0.05).details == joint.details


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("second", [{}, {"method": "simes", "permutations": 10_000}])
def test_adjusted_p_values_are_where_the_bound_steps_up(early, second):
    joint = marasca.jointly({"early": early, "late": calibrated(1, **second)})
    genes = joint.genes().query("0.01 < p_adjusted < 0.9")
    cases = [(None, needed) for needed in (15, 25)] + [([gene], 1) for gene in genes["gene"][:3]]
    assert len(cases) == 5
    for selection, needed in cases:
        alpha = joint.adjusted_p(selection, needed)
        assert joint.at(alpha * 0.999).discoveries(selection) < needed <= joint.at(alpha * 1.001).discoveries(selection)
    assert joint.adjusted_p(SETS["mixed"], 70) == 1


def test_a_claim_on_joint_bounds_is_made_of_every_part(early, late):
    joint = marasca.jointly({"early": early, "late": late})
    for claim in ("up", "unchanged 2"):
        expected = marasca.jointly({"early": claimed(early, claim), "late": claimed(late, claim)})
        assert claimed(joint, claim).band().equals(expected.band())
        assert expected.discoveries() > 0


def test_neither_focus_nor_the_order_of_parts_or_genes_matters(early, late):
    expected = marasca.jointly({"early": early, "late": late}).sets(SETS)
    shuffled = two_groups((10, 10), 280, 1)[:, ::-1].copy()
    focused = marasca.calibrate(shuffled, TWO_GROUPS, permutations=400, focus=SETS, alpha=0.2)
    pd.testing.assert_frame_equal(marasca.jointly({"late": focused, "early": early}).sets(SETS), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"permutations": 30}, r"each at alpha 0.025, which 'late' cannot give. With 30 permutations"),
        ({"step_down": True}, r"which 'late' cannot give. Bounds from step-down.*compute them again"),
        ({"method": "fisher", "permutations": 10_000}, r"'late' cannot be joined.*no critical values"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_part_that_cannot_give_its_share_is_refused(early, options, message):
    with pytest.raises(InputError, match=message):
        marasca.jointly({"early": early, "late": calibrated(1, **options)})


def test_wrong_arguments_are_refused(early, late):
    joint = marasca.jointly({"early": early, "late": late})
    for parts, message in [
        ([early, late], "takes `Bounds` by their names"),
        ({"early": early, "late": late.p_values}, "takes `Bounds` by their names"),
        ({1: early, 2: late}, "which are text"),
        ({"early": early}, "two to eight contrasts, and was given 1"),
        (dict.fromkeys("abcdefghi", early), "was given 9"),
        ({"early": early, "both": joint}, "'both' is joint already"),
    ]:
        with pytest.raises(InputError, match=message):
            marasca.jointly(parts)
    with pytest.raises(InputError, match="'early' cannot give"):
        joint.at(0.004)


def test_few_shared_names_are_refused_or_warned_of(early):
    def sharing(count):
        names = [f"g{gene}" if gene < count else f"ENSG{gene}" for gene in range(300)]
        return {"early": early, "other": marasca.from_p_values(pd.Series(0.5, names))}

    with pytest.raises(InputError, match=r"share none of their gene names.*like 'g0'.*like 'ENSG0'"):
        marasca.jointly(sharing(0))
    with pytest.raises(InputError, match="share only 60 of their gene names"):
        marasca.jointly(sharing(60))
    with pytest.warns(GeneMatchWarning, match="share only 100"):
        assert len(marasca.jointly(sharing(100)).p_values) == 100


def test_a_gene_that_one_part_lacks_is_not_taken_for_its_namesake():
    first, second = (
        marasca.from_p_values({"Ab": 1e-9, "AB": 0.9, "c": 0.5}),
        marasca.from_p_values({"Ab": 1e-9, "c": 1}),
    )
    table = marasca.jointly({"first": first, "second": second}).sets({"other": ["AB"], "own": ["Ab"]})
    assert table[["set", "discoveries"]].to_numpy().tolist() == [["own", 1], ["other", 0]]


def test_files_of_formats_1_and_2_can_be_joined_as_far_as_they_go():
    for name in ("1-pivots", "2-focused"):
        old = marasca.load(STORED / f"{name}.npz")
        joint = marasca.jointly({"one": old, "same": old}, alpha=0.2)
        assert 0 < joint.discoveries() <= old.at(0.2).discoveries()
    old = marasca.load(STORED / "1-pivots.npz")
    with pytest.raises(InputError, match=r"one: .*format 1"):
        marasca.jointly({"one": old, "same": old}, alpha=0.2).directed("up")


def test_a_stored_joint_file_opens_and_is_refused_once_damaged(tmp_path):
    path = STORED / "joint/3-joint.npz"
    expected = json.loads(path.with_suffix(".json").read_text())
    assert marasca.load(path).band()["discoveries"].tolist() == expected

    with np.load(path) as file:
        whole = dict(file)
    header = json.loads(whole["header"].tobytes())
    fewer_parts = dict(list(header["parts"].items())[:2])
    headers = [header | edit for edit in ({"alpha": None}, {"alpha": 2}, {"parts": []}, {"parts": fewer_parts})]
    edits = [{"header": np.frombuffer(json.dumps(each).encode(), np.uint8)} for each in headers]
    edits += [{name: whole[name][:-1]} for name in whole if name.startswith("part1.")]
    edits.append({"part0.standard_error": -whole["part0.standard_error"]})
    for edit in edits:
        np.savez(tmp_path / "edited.npz", **whole | edit)
        with pytest.raises(InputError, match="damaged"):
            marasca.load(tmp_path / "edited.npz")
