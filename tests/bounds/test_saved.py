import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from synthetic import TWO_GROUPS, two_groups

import marasca
from marasca.bounds import saved

STORED = Path(__file__).parent / "stored"


@pytest.mark.filterwarnings("ignore:.*is coarse")
@pytest.mark.parametrize("options", [{}, {"template": "beta"}, {"step_down": True}, {"template": "meinshausen"}])
def test_a_saved_file_gives_the_same_answers(tmp_path, options):
    bounds = marasca.calibrate(two_groups(), TWO_GROUPS, permutations=1000, **options)
    bounds.save(tmp_path / "any name")
    loaded = marasca.load(tmp_path / "any name")
    assert loaded.band().equals(bounds.band())
    assert loaded.genes().equals(bounds.genes())
    assert loaded.details == bounds.details


@pytest.mark.parametrize("names", [[5, 3], ["001", "NA"], ["é\0", "x\ny"]])
def test_names_come_back_as_they_were(tmp_path, names):
    marasca.from_critical_values(pd.Series([0.5, 0.001], names), [0.01]).save(tmp_path / "bounds.npz")
    assert marasca.load(tmp_path).p_values.index.tolist() == names


@pytest.mark.parametrize("path", sorted(STORED.glob("*.npz")), ids=lambda path: path.stem)
def test_files_of_every_format_version_open(path):
    """The stored files and their answers never change. A new version or kind adds its own."""
    bounds, expected = marasca.load(path), json.loads((STORED / "answers.json").read_text())[path.stem]
    assert {name: bounds.band()[name].tolist() for name in expected} == expected


@pytest.mark.parametrize(("name", "expected"), json.loads((STORED / "directed.json").read_text()).items())
def test_stored_effects_give_direction_and_size(name, expected):
    assert marasca.load(STORED / f"{name}.npz").directed("up", 0.5).band()["discoveries"].tolist() == expected


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(saved, "VERSION", saved.VERSION + 1)
        marasca.from_critical_values([0.1], [0.2]).save(tmp_path / "bounds.npz")
    with pytest.raises(marasca.InputError, match="Upgrade marasca"):
        marasca.load(tmp_path)


def test_damaged_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "bounds.npz"
    with pytest.raises(marasca.InputError, match="Cannot read"):
        marasca.load(path)
    np.savez(path, header=np.array([{"pickled": True}]))
    whole = (STORED / "1-pivots.npz").read_bytes()
    for content in (path.read_bytes(), b"", b"gene\tp\n", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(marasca.InputError, match="damaged"):
            marasca.load(path)
