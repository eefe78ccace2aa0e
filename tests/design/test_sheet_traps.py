"""Sample sheets that would change a contrast in silence."""

import numpy as np
import pandas as pd
import pytest
from synthetic import study

from marasca import Contrast, calibrate, read_expression
from marasca.design.building import build_model
from marasca.errors import DesignInputError
from marasca.options import Options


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


def model(columns, **arguments):
    sheet = pd.DataFrame({"group": list("ab" * 6), **columns}, [f"s{number:02}" for number in range(12)])
    return build_model(sheet, Contrast("group", test="b", reference="a", **arguments), Options())


@pytest.mark.parametrize(("column", "word"), [("sex", "[Not Available]"), ("Zentrum", "#VALUE!"), ("race", "'--")])
def test_a_placeholder_is_no_level_unless_the_contrast_names_it(column, word):
    columns = {column: [word, word, *"xxyyxxyyxx"]}
    assert model(columns, covariates=[column], drop_missing=True).groups == {"a": 5, "b": 5}
    assert model(columns, covariates=[column], where={column: [word, "x", "y"]}).groups == {"a": 6, "b": 6}


@pytest.mark.parametrize("role", ["subjects", "blocks", "covariates"])
@pytest.mark.parametrize(("column", "one", "other"), [("mouse", "M0", "m0"), ("Charge", "lot 7", "ｌot_07")])
def test_a_unit_in_two_spellings_gets_a_warning(role, column, one, other):
    lookalikes = np.repeat(["1_11", "11_1", "1.1", "1.10", "M1"], 2)
    assert model({column: [one, one, *lookalikes]}, **{role: column}).warnings == []
    (warning,) = model({column: [one, other, *lookalikes]}, **{role: column}).warnings
    assert f"{column!r} has {one!r}, {other!r}, which count as different" in warning


def test_a_pair_in_two_spellings_is_named_as_the_cause():
    with pytest.raises(DesignInputError, match="Each of 'M0', 'm0' looks like the other"):
        model({"mouse": ["M0", "m0", *np.repeat(list("vwxyz"), 2)]}, pairs="mouse")


@pytest.mark.parametrize(("column", "typed"), [("age", "2{}.4 y"), ("Zellen", "1,{:03}"), ("BMI", "2{} kg/m2")])
def test_amounts_typed_as_text_are_named_as_the_cause(column, typed):
    said = f"{column!r} was read as text because of {typed.format(0)!r}"
    for numbers in (range(12), [0, *range(11)]):  # Confounded, and without a degree of freedom.
        with pytest.raises(DesignInputError, match=said):
            model({column: list(map(typed.format, numbers))}, covariates=[column])
    many_levels = {column: list(map(typed.format, [0, 0, 1, 1, 2, 2, *range(3, 9)]))}
    assert said in model(many_levels, covariates=[column]).warnings[0]
    assert model(many_levels, covariates=[column], categorical=[column]).warnings == []
    assert model({column: list(map(typed.format, [0, 0, 1, 1] * 3))}, covariates=[column]).warnings == []
