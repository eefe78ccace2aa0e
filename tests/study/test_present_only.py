"""Proteins that only one group has, from a file with zeros to the terminal, the tables and the page."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from study.tiny import SAMPLES, invoke, run_steps, write_config, write_study

import marasca
from marasca.study.terminal import print_findings

MARKUP = "<img src=x>&"
COUNTED = "71 genes are present in all samples of one group and in none of another: 70 only in '<i>', 1 only in 'off'."


def test_they_are_counted_and_listed_whether_dropped_or_tested(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for figure in ("band_figure.draw_band", "volcano_figure.draw_volcano"):  # They take most of a report's time.
        monkeypatch.setattr(f"marasca.report.{figure}", lambda results, path, figure_format: path.touch())
    write_study(tmp_path)
    names = [MARKUP, *(f"p{number}" for number in range(1, 200))]
    intensities = pd.DataFrame(np.random.default_rng(0).lognormal(15, 1, (200, 12)), names, SAMPLES)
    intensities.iloc[0, :7] = intensities.iloc[1:71, 7:] = 0
    intensities.to_csv("my data/matrix.tsv", sep="\t", index_label="gene")
    sheet = pd.DataFrame({"sample": SAMPLES, "group": ["<i>"] * 7 + ["off"] * 5})
    sheet.to_csv("my data/samples.tsv", sep="\t", index=False)
    write_config(
        expression={"path": "my data/matrix.tsv", "zero_is_missing": True},
        gene_sets={},
        missing="keep",
        contrasts={"main": {"variable": "group", "test": "<i>", "reference": "off"}},
    )
    assert COUNTED in invoke("check").stdout
    print_findings(run_steps())
    assert COUNTED in capsys.readouterr().out

    folder = Path("results/main")
    assert (folder / "dropped.tsv").read_text() == f"gene\treason\n{MARKUP}\tpresent only in off\n"
    summary = json.loads((folder / "summary.json").read_bytes())
    assert (summary["genes"], summary.popitem()) == (199, ("present_only_in", {"<i>": 70, "off": 1}))
    assert marasca.load(folder).details["present_only_genes"] == {"<i>": names[1:71], "off": [MARKUP]}

    page = (folder / "report.html").read_text().split('<script type="application/json"')[0]
    assert "<details>\n<summary>Only in &lt;i&gt;: 70 genes" in page
    assert "<details open>\n<summary>Only in off: 1 gene<" in page
    assert ", ".join(names[1:71]) in page
    assert "70 of them stay" in page
    assert "&lt;img src=x&gt;&amp;" in page
    for text in (page, Path("results/index.html").read_text()):
        assert "70 only in &#39;&lt;i&gt;&#39;" in text
        assert [markup for markup in ("<i>", MARKUP) if markup in text] == []
