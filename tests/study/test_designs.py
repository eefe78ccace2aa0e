"""Designs, counts and the scope of alpha, from the configuration to the tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from study.tiny import CONTRAST, changed_steps, launch, origins, run_steps, tables, write_config

import marasca


def summary(contrast):
    return json.loads(Path("results", contrast, "summary.json").read_text())


@pytest.mark.filterwarnings("ignore:.*repeated measures")
def test_every_design_key_reaches_the_calibration(finished):
    sheet = pd.read_csv("my data/samples.tsv", sep="\t", dtype=str)
    ages = [*np.random.default_rng(0).integers(20, 70, 11), None]
    sheet.assign(pair=[*range(6)] * 2, site=[1, 2, 3] * 4, age=ages).to_csv(
        "my data/samples.tsv", sep="\t", index=False
    )
    designs = {
        "paired": CONTRAST | {"pairs": "pair"},
        "levels": {"variable": "site", "levels": [1, 2, 3], "blocks": "group"},
        "trend": {
            "variable": "age",
            "numeric": True,
            "covariates": ["site"],
            "categorical": "site",
            "drop_missing": True,
        },
    }
    write_config(contrasts=designs, statistic="moderated")
    run_steps()
    adata = marasca.read_expression("my data/matrix.tsv", "my data/samples.tsv")
    with pytest.warns(UserWarning, match="Freedman–Lane"):
        expected = {
            name: marasca.calibrate(adata, marasca.Contrast(**design), statistic="moderated", permutations=200)
            for name, design in designs.items()
        }
    for name, bounds in expected.items():
        assert np.array_equal(marasca.load(Path("results", name)).critical_values, bounds.critical_values)
        assert ("approximate" in summary(name)["headline"]) == (name == "trend")


def test_alpha_is_divided_over_the_study(finished):
    contrasts = {"main": CONTRAST, "other": CONTRAST | {"statistic": "rank"}}
    write_config(contrasts=contrasts, alpha=0.05)
    run_steps()
    expected = tables(Path("results"))
    write_config(contrasts=contrasts, alpha=0.1, alpha_scope="study")
    run_steps()
    assert tables(Path("results")) == expected
    assert (summary("main")["alpha"], summary("main")["study_alpha"]) == (0.05, 0.1)
    assert summary("main")["headline"].startswith("With 90% confidence over the whole study")
    write_config(contrasts=contrasts | {"adjusted": CONTRAST | {"covariates": "site"}}, alpha_scope="study")
    run_steps()
    assert summary("main")["headline"].startswith("With approximately 95% confidence over the whole study")


def test_a_study_is_approximate_only_if_a_contrast_is(finished):
    """Subjects with one sample each are permuted exactly, which only the sample sheet can tell."""
    sheet = pd.read_csv("my data/samples.tsv", sep="\t", dtype=str)
    sheet.assign(mouse=sheet["sample"]).to_csv("my data/samples.tsv", sep="\t", index=False)
    write_config(contrasts={"main": CONTRAST, "mice": CONTRAST | {"subjects": "mouse"}}, alpha_scope="study")
    run_steps()
    assert not summary("mice")["approximate"]
    assert summary("main")["headline"].startswith("With 95% confidence over the whole study")


def test_results_that_share_alpha_depend_on_every_contrasts_inputs(finished):
    Path("p.tsv").write_text("gene\tpvalue\ng1\t0.001\ng2\t0.9\n")
    contrasts = {"main": CONTRAST, "table": {"p_values": "p.tsv"}}
    for scope, expected in (("contrast", []), ("study", ["render_contrast"])):
        write_config(contrasts=contrasts, alpha_scope=scope)
        before = origins("table")
        with Path("my data/samples.tsv").open("a") as sheet:
            sheet.write("\n")
        assert changed_steps(before, "table") == expected


@pytest.mark.workflow
def test_sex_chromosome_genes_lead_from_raw_counts(data, folder):
    write_config(
        expression={"path": str(data / "sex_counts.tsv.gz"), "counts": True},
        samples=str(data / "sex_samples.tsv"),
        gene_sets={},
        permutations=2000,
        contrasts={"sex": {"variable": "group", "test": "Male", "reference": "Female"}},
    )
    result = launch("marasca", "run")
    assert result.returncode == 0, result.stderr
    assert summary("sex")["discoveries"] >= 20
    genes = pd.read_csv("results/sex/genes.tsv", sep="\t", index_col="gene")
    on_y = {"RPS4Y1": "ENSG00000129824", "DDX3Y": "ENSG00000067048", "KDM5D": "ENSG00000012817"}
    leading = genes.loc[list(on_y.values())]
    assert (leading["rank"] <= 15).all()
    assert (leading["effect"] > 5).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_flips_gaps_and_normalisation_reach_the_calibration(finished):
    sheet = pd.read_csv("my data/samples.tsv", sep="\t", dtype=str)
    sheet = sheet.assign(person=[*range(6)] * 2, half=["x", "y"] * 6, size=np.linspace(0.8, 1.3, 12))
    sheet.to_csv("my data/samples.tsv", sep="\t", index=False)
    matrix = (2 ** pd.read_csv("my data/matrix.tsv", sep="\t", index_col=0)).round()
    matrix.iloc[3, 2] = np.nan
    matrix.to_csv("my data/matrix.tsv", sep="\t")
    Path("controls.txt").write_text("g40\ng41\ng42\n")
    second = {"variable": "half", "test": "y", "reference": "x"}
    cases = {
        "flips": (CONTRAST, {"resampling": "flips", "missing": "keep", "min_present": 0.8}),
        "subjects": (CONTRAST | {"subjects": "person"}, {"statistic": "moderated", "trend": True}),
        "interaction": (CONTRAST | {"interaction": second}, {"size_factors": "size"}),
        "listed": (CONTRAST, {"control_genes": ["g40", "g41", "g42"]}),
    }
    contrasts = {name: design | options for name, (design, options) in cases.items()}
    contrasts["filed"] = CONTRAST | {"control_genes": "controls.txt"}
    write_config(contrasts=contrasts, expression={"path": "my data/matrix.tsv", "counts": True})
    run_steps()
    before = {name: origins(name) for name in contrasts}
    adata = marasca.read_expression("my data/matrix.tsv", "my data/samples.tsv", counts=True)
    for name, (design, options) in (cases | {"filed": cases["listed"]}).items():
        expected = marasca.calibrate(adata, marasca.Contrast(**design), permutations=200, **options)
        assert marasca.load(Path("results", name)).band().equals(expected.band())
    Path("controls.txt").write_text("g40\ng41\n")
    assert [name for name in contrasts if changed_steps(before[name], name)] == ["filed"]
