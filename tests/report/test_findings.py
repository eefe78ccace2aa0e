"""The sentence on the genes at FDR 5% and the leading sets, in the summary, the index and the terminal."""

import json
from types import SimpleNamespace
from zipfile import ZipFile

import numpy as np
import pytest
from promises.releases import RELEASES
from report.real import from_table, z_tests
from scipy.stats import false_discovery_control

from marasca.report.pages import render_index
from marasca.report.summary import Summary, fdr_headline
from marasca.study.terminal import print_findings


@pytest.fixture
def printed(tmp_path, capsys):
    """Give the terminal's lines for the text of a summary."""

    def run(text):
        (tmp_path / "c").mkdir()
        (tmp_path / "c/summary.json").write_text(text, encoding="utf-8")
        config, workspace = SimpleNamespace(contrasts=["c"], comparisons=[]), SimpleNamespace(output=tmp_path)
        print_findings(SimpleNamespace(config=config, workspace=workspace))
        return [line.strip() for line in capsys.readouterr().out.splitlines()]

    return run


@pytest.mark.parametrize(
    ("discoveries", "genes", "sentence"),
    [
        (0, 0, "No gene passes FDR 5%."),
        (0, 1, "The one gene at FDR 5% cannot be certified as differential."),
        (1, 1, "The one gene at FDR 5% is truly differential."),
        (0, 2, "Of the 2 genes at FDR 5%, none can be certified as differential."),
        (1, 2, "Of the 2 genes at FDR 5%, at least 1 is truly differential."),
        (1200, 3400, "Of the 3,400 genes at FDR 5%, at least 1,200 are truly differential."),
    ],
)
def test_the_sentence(discoveries, genes, sentence):
    assert fdr_headline(discoveries, genes) == sentence


def test_the_bound_is_that_of_the_fdr_genes(printed):
    p, _ = z_tests(2000)
    bounds, results = from_table(p, absent=500)
    passes = false_discovery_control(np.append(p, np.ones(500)))[:2000] <= 0.05
    found = bounds.discoveries(passes)
    assert 0 < found < passes.sum()
    sentence = f"Of the {passes.sum()} genes at FDR 5%, at least {found} are truly differential."
    summary = results.summary
    assert (summary.fdr_genes, summary.fdr_discoveries, summary.fdr_headline) == (passes.sum(), found, sentence)
    assert sentence in printed(summary.text())
    assert sentence in render_index([summary])


@pytest.mark.parametrize("has_effects", [True, False])
def test_the_terminal_points_to_what_direction_assumes(printed, has_effects):
    p, effects = z_tests(100)
    summary = from_table(p, effects if has_effects else None)[1].summary
    lines = printed(summary.text())
    assert (summary.directed_headline in lines) == ("see Assumptions" in lines[-2]) == has_effects


def test_the_terminal_names_the_first_distinct_sets(printed):
    sets = {"HALLMARK_DNA_REPAIR": [0, 1, 2, 50], "alike": [0, 1, 51], "b": [3, 52], "c": [4, 53, 54], "d": [5, 6, 7]}
    sets["fourth"] = [8, 55, 56, 57]
    named = {name: [f"gene{number}" for number in genes] for name, genes in sets.items()}
    p = np.append(np.full(40, 1e-9), np.linspace(0.5, 1, 60))
    _, results = from_table(p, collections={"paths": named, "quiet": {"no": ["gene99"]}})
    assert printed(results.summary.text())[3:-1] == [
        "Leading sets in paths, with their truly differential genes:",
        "d: at least 3 of 3",
        "DNA repair: at least 3 of 4",
        "b: at least 1 of 2",
        "No set in quiet can be certified to hold a differential gene.",
    ]


@pytest.mark.parametrize("stored", RELEASES.values(), ids=RELEASES)
def test_a_released_summary_is_printed_and_indexed(stored, printed, tmp_path):
    with ZipFile(stored / "results.zip") as archive:
        text = archive.read("results/permuted/summary.json").decode()
    released = json.loads(text)
    ((name, counts),) = released["collections"].items()
    lines = printed(text)
    assert released["headline"] in lines
    assert f"Sets in {name} with a differential gene: {counts['with_discoveries']} of {counts['sets']}." in lines
    assert "None" not in "".join(lines) + render_index([Summary.read(tmp_path / "c/summary.json")])
