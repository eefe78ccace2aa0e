import numpy as np
import pytest
from synthetic import study

import marasca
from marasca import Contrast, InputError

GROUPS = {"variable": "group", "test": "b", "reference": "a"}


@pytest.fixture
def adata():
    return study(
        np.random.default_rng(0).normal(size=(16, 20)),
        group=np.tile(["a", "b"], 8),
        couple=np.arange(16) // 2,
        broken=[*(np.arange(15) // 2), 9],
        arm=np.tile(["control", "treated"], 8),
        age=[*np.arange(14.0) ** 2, np.nan, np.nan],
        rare=["one"] + ["many"] * 15,
    )


@pytest.mark.parametrize(
    ("contrast", "options", "message"),
    [
        ({"pairs": "broken"}, {}, "incomplete .* '7', '9' .*'s014', 's015'"),
        ({"covariates": ["arm"]}, {}, "'arm' is confounded with 'group'"),
        ({"blocks": "arm"}, {}, "allow no comparison"),
        ({"pairs": "couple"}, {"statistic": "welch"}, "'welch' does not apply .* Use 'student', 'moderated', 'rank'"),
        ({"blocks": "couple"}, {"statistic": "rank"}, "'rank' does not apply"),
        ({"covariates": "age"}, {}, "no value of 'age' for 's014', 's015'.*`drop_missing`"),
        ({"pairs": "couple", "where": {"couple": [0, 1, 2, 3, 4]}}, {}, "5 pairs are too few to permute.* 93.75%"),
        ({"variable": "gruop"}, {}, "Did you mean 'group'"),
        ({"test": "B "}, {}, "no level 'B'. Did you mean 'b'"),
        ({"variable": "rare", "test": "one", "reference": "many"}, {}, "only one sample, 's000'"),
        ({"test": "a"}, {}, "twice"),
        ({"numeric": True}, {}, "exactly one of"),
        ({"test": None, "reference": None, "numeric": True}, {}, "not numeric: sample 's000' has 'a'"),
        ({"test": None, "reference": None, "levels": ["a", "b"]}, {}, "three or more"),
    ],
)
def test_a_broken_design_is_explained(adata, contrast, options, message):
    with pytest.raises(InputError, match=message):
        marasca.calibrate(adata, Contrast(**GROUPS | contrast), progress=pytest.fail, **options)


def test_samples_with_a_missing_value_can_be_left_out(adata):
    contrast = Contrast(**GROUPS, pairs="couple", covariates="age", drop_missing=True)
    with pytest.warns(UserWarning, match="Freedman–Lane .* approximate"):
        details = marasca.calibrate(adata, contrast).details
    assert details["groups"] == {"a": 7, "b": 7}
    assert any("'s014', 's015': left out" in note for note in details["notes"])


def test_ignored_repeated_measures_get_a_warning(flu):
    over_time = {"variable": "hours", "test": "77", "reference": 0.0, "where": {"outcome": "symptomatic"}}
    with pytest.warns(UserWarning, match="repeated measures.*`subjects: subject`"):
        marasca.calibrate(flu, Contrast(**over_time), permutations=20)
    with pytest.warns(UserWarning, match="repeated measures"):
        marasca.calibrate(flu, Contrast("outcome", test="symptomatic", reference="asymptomatic"), permutations=20)
    details = marasca.calibrate(flu, Contrast(**over_time, pairs="subject")).details
    assert (details["relabellings"], details["exhaustive"], details["warnings"]) == (512, True, [])
