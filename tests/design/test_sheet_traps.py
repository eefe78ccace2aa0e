"""Sample sheets that would change a contrast in silence."""

import numpy as np
import pandas as pd
import pytest
from synthetic import study

from marasca import Contrast, calibrate, read_expression


def details(adata, contrast):
    return calibrate(adata, contrast, permutations=200, threads=1).details


def noise(samples, genes=50):
    return np.random.default_rng(0).normal(size=(samples, genes))


@pytest.mark.parametrize(
    ("column", "level", "typo"),
    [
        ("group", "control", "CONTROL"),
        ("Arm", "wild type", "wild_type"),
        ("x", "placebo", "palcebo"),
        ("d", "0.5", "0.50"),
    ],
)
def test_a_misspelt_level_gets_a_warning(column, level, typo):
    adata = study(noise(12), **{column: [typo, *[level] * 5, *["treated"] * 6]})
    with pytest.warns(UserWarning, match=f"{typo!r} for 's000', which is left out, though it looks like {level!r}"):
        found = details(adata, Contrast(column, test="treated", reference=level))
    assert f"Of the 12 samples, the contrast leaves out 1 with {typo!r} in {column!r}." in found["notes"]


def test_a_misspelt_value_under_where_gets_a_warning():
    adata = study(noise(13), group=[*"ab" * 6, "a"], tissue=["liver"] * 12 + ["Liver"])
    with pytest.warns(UserWarning, match="'Liver' for 's012'"):
        details(adata, Contrast("group", test="b", reference="a", where={"tissue": "liver"}))


@pytest.mark.parametrize(
    ("level", "other"),
    [("treated", "untreated"), ("CD4+", "CD4-"), ("day 12", "day 21"), ("1.5", "15"), ("t-1", "t+1")],
)
def test_other_levels_are_only_counted(level, other):
    found = details(study(noise(13), arm=[other, *[level, "z"] * 6]), Contrast("arm", test=level, reference="z"))
    assert f"Of the 13 samples, the contrast leaves out 1 with {other!r} in 'arm'." in found["notes"]
    assert found["warnings"] == []


@pytest.mark.parametrize(
    ("column", "typed"),
    [("f32", np.array), ("dose", pd.Categorical), ("Menge", lambda values: pd.array(values, "Float32"))],
)
def test_a_level_in_single_precision_is_found(tmp_path, column, typed):
    adata = study(noise(12), **{column: typed(np.tile(np.float32([0.1, 0.2]), 6))})
    if column != "Menge":  # AnnData cannot write nullable floats.
        adata.write_h5ad(tmp_path / "a.h5ad")
        adata = read_expression(tmp_path / "a.h5ad")
    assert details(adata, Contrast(column, test=0.1, reference=0.2))["groups"] == {"0.2": 6, "0.1": 6}


@pytest.mark.parametrize(("animal", "run"), [("replicate", "tech"), ("Tier", "Lauf")])
def test_technical_replicates_get_a_warning_whatever_the_headings(animal, run):
    values = noise(4, 2000).repeat(3, 0) + 0.2 * np.random.default_rng(1).normal(size=(12, 2000))
    adata = study(values, group=["ctl"] * 6 + ["trt"] * 6, **{animal: [1, 1, 1, 2, 2, 2] * 2, run: [1, 2, 3] * 4})
    with pytest.warns(UserWarning, match=f"`subjects: {animal}`"):
        details(adata, Contrast("group", test="trt", reference="ctl"))
