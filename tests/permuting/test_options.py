import numpy as np
import pytest
from synthetic import TWO_GROUPS, prepare, shuffles, two_groups

import marasca
from marasca import analysis
from marasca.options import Options


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"template": "convx"}, "Did you mean 'convex'"),
        ({"statistic": "welsh"}, "Did you mean 'welch'"),
        ({"alternative": "two.sided"}, "Did you mean 'two-sided'"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"permutations": 19}, "at least 20"),
        ({"permutations": 10**9}, "from 1 to 10,000,000"),
        ({"permutations": shuffles(30, 17)[1:]}, "must be the identity"),
        ({"permutations": shuffles(30, 16)}, "17 samples"),
        ({"permutations": shuffles(30, 17) // 2}, "not a permutation"),
        ({"seed": -1}, "`seed`"),
        ({"threads": 0}, "`threads`"),
        ({"shift": 2}, "belongs to the template 'shifted'"),
        ({"template": "shifted", "max_rank": 3}, "every critical value is zero"),
        ({"template": "meinshausen", "step_down": True}, "`step_down` belongs to the templates .*, not 'meinshausen'"),
        ({"layer": "logs"}, "no layer 'logs'"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(marasca.InputError, match=message):
        marasca.calibrate(two_groups(), TWO_GROUPS, **options)


def test_three_against_three_is_refused_before_permuting():
    with pytest.raises(
        marasca.InputError, match=r"(?s)3 and 3 are too small to permute.* is 90%.*resampling: rotations"
    ):
        marasca.calibrate(two_groups((3, 3)), TWO_GROUPS, progress=pytest.fail)
    assert marasca.calibrate(two_groups((3, 3)), TWO_GROUPS, alternative="greater").details["relabellings"] == 20


def test_meinshausen_asks_for_more_relabellings_when_it_can_certify_nothing():
    p = np.random.default_rng(0).uniform(size=(100, 2000))
    with pytest.warns(UserWarning, match="gives only bounds of 0 .* more `permutations`"):
        marasca.from_permutations(p, template="meinshausen")
    p[0, :200] = 0
    with pytest.warns(UserWarning, match="is coarse: .* not alpha 0.05.* more `permutations`"):
        marasca.from_permutations(p, template="meinshausen")


def test_a_calibration_that_can_certify_nothing_says_why():
    adata = two_groups((4, 4))
    adata.X[:, -3:] = np.array([[0, 1] * 4, [0, 0, 1, 1] * 2, [0, 1, 1, 0] * 2]).T
    with pytest.warns(UserWarning, match="p-value of 0.*`moderated`"):
        assert marasca.calibrate(adata, TWO_GROUPS).discoveries() == 0
    lenient = marasca.calibrate(two_groups((3, 3)), TWO_GROUPS, alpha=0.1)
    assert "give the same, most extreme result" in lenient.at(0.05).details["warnings"][0]


def test_a_covariate_brings_no_level_into_reach():
    adata = two_groups((3, 3))
    adata.obs["age"] = [1, 5, 2, 7, 3, 11]
    with pytest.raises(marasca.InputError, match="best confidence within reach is 90%"):
        marasca.calibrate(adata, marasca.Contrast("group", test="b", reference="a", covariates="age"))


def test_progress_counts_every_relabelling(capsys):
    counts = []
    bounds = marasca.calibrate(two_groups(), TWO_GROUPS, permutations=1000, progress=counts.append)
    assert sum(counts) == 1000
    assert marasca.calibrate(two_groups(), TWO_GROUPS, permutations=1000, progress=True).band().equals(bounds.band())
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("fault", ["cut", "flipped", "seed", "data", "order"])
def test_a_wrong_shard_is_never_merged(tmp_path, fault):
    def prepared(seed=0, data=0):
        return prepare(two_groups(seed=data), TWO_GROUPS), Options(permutations=100, seed=seed)

    paths = [tmp_path / "first", tmp_path / "second"]
    for index, path in enumerate(paths):
        analysis.permute(*prepared(), index=index, shards=2, path=path)
    expected = marasca.calibrate(two_groups(), TWO_GROUPS, permutations=100).critical_values
    assert np.array_equal(analysis.calibrate(*prepared(), shards=paths).critical_values, expected)

    content = paths[1].read_bytes()
    if fault in ("seed", "data"):
        analysis.permute(*prepared(**{fault: 1}), index=1, shards=2, path=paths[1])
    else:
        changed = {
            "cut": content[:-9],
            "flipped": bytes([content[0] ^ 1]) + content[1:],
            "order": paths[0].read_bytes(),
        }
        paths[1].write_bytes(changed[fault])
    with pytest.raises(marasca.InputError, match="second is cut short or belongs to another run"):
        analysis.calibrate(*prepared(), shards=paths)
