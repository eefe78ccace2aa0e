"""Pooling levels gives what a column would give in which they have one name."""

from dataclasses import replace

import numpy as np
import pytest
from synthetic import prepare, study

from marasca import Contrast, InputError
from marasca.study.config.schema import ContrastConfig

STAGES = Contrast("stage", test=["III", "IV"], reference=["I", "II"])


def patients(column="stage", levels=("I", "II", "III", "IV")):
    """Eight patients, each seen at all four levels. `late` has the same levels, pooled by hand."""
    place, patient = np.tile(np.arange(4), 8), np.repeat(np.arange(8), 4)
    columns = {
        column: np.array(levels)[place],
        "late": place >= 2,
        "patient": patient,
        "pair": 2 * patient + place % 2,
        "drug": np.array(["none", "sham", "low", "high"])[2 * (patient % 2) + place // 2],
        "treated": patient % 2 == 1,
    }
    return study(np.random.default_rng(0).normal(size=(32, 20)), **columns)


@pytest.mark.parametrize("roles", [{}, {"pairs": "pair"}, {"subjects": "patient"}])
@pytest.mark.parametrize(("column", "levels"), [("stage", ["I", "II", "III", "IV"]), ("Dosis", [0, 0.5, 10, 20])])
def test_two_groups(column, levels, roles):
    adata = patients(column, levels)
    config = ContrastConfig(variable=column, test=levels[2:], reference=levels[:2], **roles)
    pooled = prepare(adata, config.contrast())
    by_hand = prepare(adata, Contrast("late", test=True, reference=False, **roles))
    assert pooled.observed.equals(by_hand.observed)
    assert pooled.resampling.distinct == by_hand.resampling.distinct


@pytest.mark.parametrize("roles", [{}, {"subjects": "patient"}])
def test_an_interaction(roles):
    second = {"variable": "drug", "test": ["low", "high"], "reference": ["none", "sham"]}
    config = ContrastConfig(variable="stage", test=["III", "IV"], reference=["I", "II"], interaction=second, **roles)
    pooled = prepare(patients(), config.contrast())
    treated = {"variable": "treated", "test": True, "reference": False}
    by_hand = prepare(patients(), Contrast("late", test=True, reference=False, interaction=treated, **roles))
    assert pooled.observed.equals(by_hand.observed)

    source, design = pooled.facts.source, pooled.facts.design
    assert source.description.startswith("stage: III or IV against I or II, by drug: low or high against none or sham")
    assert source.effect == "response ((III or IV) minus (I or II)) in low or high, minus that in none or sham"
    assert (design.response, design.second_test) == ("stage goes from I or II to III or IV", "low or high")


def test_the_words():
    facts = prepare(patients(), replace(STAGES, reference=["I"])).facts
    assert (facts.source.description, facts.source.effect) == ("stage: III or IV against I", "(III or IV) minus I")
    assert facts.design.groups == {"I": 8, "III or IV": 16}
    assert "One group pools these samples of 'stage': 8 × 'III', 8 × 'IV'." in facts.notes


def test_a_single_level_is_recorded_as_it_was_written():
    config = ContrastConfig(variable="stage", test="IV", reference=["I", "II"])
    assert config.model_dump(include={"test", "reference"}) == {"test": "IV", "reference": ["I", "II"]}
    with pytest.raises(ValueError, match=r"(?s)1 validation error.*string_type"):
        ContrastConfig(variable="stage", test=["IV", True], reference="I")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"reference": ["II", "III"]}, "names a level of 'stage' twice: 'III'"),
        ({"variable": "patient", "test": [1, 2], "reference": ["2.0", 3]}, "names a level of 'patient' twice: '2'"),
        ({"interaction": {"variable": "drug", "test": ["low", "none"], "reference": "none"}}, "'drug' twice: 'none'"),
        ({"test": ["III", "V"]}, "has no level 'V'"),
        ({"test": []}, "a plain list of the levels to pool"),
        ({"test": [["III"], "IV"]}, "a plain list of the levels to pool"),
        ({"pairs": "patient"}, "exactly one sample at each of 'I or II', 'III or IV'"),
    ],
)
def test_bad_pools_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        prepare(patients(), replace(STAGES, **changes))
