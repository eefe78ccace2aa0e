"""Contrasts that permute nothing: parametric tests on a matrix, and tables of p-values."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from study.tiny import CONTRAST, invoke, launch, run_steps, write_config

import marasca


@pytest.mark.workflow
def test_three_against_three_from_counts_beside_tables(folder):
    rng = np.random.default_rng(0)
    means = np.outer(rng.lognormal(5, 1, 500), rng.uniform(0.7, 1.4, 6))
    means[:20, :3] *= 6
    means[20:40, 3:] *= 6
    counts = pd.DataFrame(rng.poisson(means * rng.gamma(50, 1 / 50, means.shape)), columns=list("abcdef"))
    counts.rename(index="g{}".format).rename_axis("gene").to_csv("counts.csv")
    Path("samples.csv").write_text("sample,group\na,yes\nb,yes\nc,yes\nd,001\ne,001\nf,001\n")
    Path("cut.csv").write_text("gene,pvalue\ng1,1e-9\ng2,0.001\n")
    study = {"expression": {"path": "counts.csv", "counts": True}, "samples": "samples.csv"}
    write_config(**study)
    assert "`resampling: rotations`" in invoke("check").stderr

    contrasts = {
        "main": CONTRAST | {"method": "simes", "statistic": "moderated"},
        "cut": {"p_values": "cut.csv", "tested": 1000, "method": "fisher"},
    }
    write_config(**study, contrasts=contrasts)
    result = launch("marasca", "run")
    assert result.returncode == 0, result.stderr
    assert "needs independent genes" in result.stdout
    assert "of the 1,000 genes" in result.stdout
    assert not list(Path("results/logs").glob("permute/*"))
    bounds = marasca.load("results/main")
    assert bounds.discoveries([f"g{number}" for number in range(40)]) >= 35
    assert bounds.discoveries() <= 40
    assert "Simes' inequality" in Path("results/main/report.html").read_text().replace("&#39;", "'")
    assert pd.read_csv("results/cut/critical_values.tsv", sep="\t")["critical_value"].isna().all()


def test_a_study_of_tables_needs_no_matrix(finished):
    genes = pd.read_csv("results/main/genes.tsv", sep="\t", float_precision="round_trip")
    genes.to_csv("table.csv", index=False)
    config = {"contrasts": {"table": {"p_values": {"path": "table.csv", "effect": "effect"}}}}
    Path("config/config.yaml").write_text(json.dumps(config))
    assert "method: simes, which takes the p-values on trust" in invoke("check").stdout
    run_steps()
    found = pd.read_csv("results/table/genes.tsv", sep="\t", float_precision="round_trip")
    assert found["effect"].equals(genes["effect"])
    assert found["p_adjusted"].equals(marasca.from_p_values(genes["p_value"]).genes()["p_adjusted"])


@pytest.mark.parametrize(
    ("contrast", "message"),
    [
        (CONTRAST | {"method": "simes", "template": "beta"}, "'template' does not apply"),
        (CONTRAST | {"tested": 5}, "'tested' does not apply"),
        ({"p_values": "my data/matrix.tsv", "variable": "group"}, "'variable' does not apply"),
        ({"p_values": "my data/matrix.tsv", "method": "permutation"}, "cannot be permuted"),
        ({"p_values": {"path": "my data/matrix.tsv", "colum": "p"}}, "Did you mean 'column'"),
        ({"p_values": "absent.csv"}, "does not exist"),
        ({"test": "yes"}, "'variable' is missing"),
    ],
)
def test_keys_that_do_not_fit_together_are_refused(folder, contrast, message):
    write_config(contrasts={"main": contrast})
    assert message in invoke("check").stderr
