"""Survival is said in earlier and later events, and never in sizes."""

import html
import re
from dataclasses import replace
from pathlib import Path

import pytest
from synthetic import SURVIVAL, cohort

import marasca
from marasca import analysis
from marasca.io.gene_sets import GeneSets
from marasca.options import Options
from marasca.report.pages import render_index, render_report
from marasca.report.paragraph import methods
from marasca.study.results.query import answer_query

EARLY = [f"g{number}" for number in range(10)]
UNTRUE = re.compile(
    r"(?<!p-value )(?<!going )(?<!follow-)\b(up|down)\b(?! to)|\d-fold|\bsizes?\b|\bgroups?\b", re.IGNORECASE
)


@pytest.fixture(scope="module")
def analysed():
    options = Options(permutations=1000)
    observation = analysis.prepare(cohort(), replace(SURVIVAL, blocks="site"), options, for_report=True)
    return analysis.calibrate(observation, options), observation


def results_of(analysed, min_effect=0):
    collections = {"c": (Path("c.gmt"), GeneSets({"early": EARLY}))}
    return analysis.results("relapse", *analysed, collections, min_effect=min_effect)


def text_of(page):
    return " ".join(html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", page)).split())


def test_the_page_and_the_index(analysed):
    results = results_of(analysed)
    assert results.sets["c"][["up", "down"]].to_numpy().tolist() == [[10, 0]]
    page = text_of(render_report(results, {}).split('<script type="application/json"')[0])
    index = text_of(render_index([results.summary]))
    assert f"Survival, with blocks; 60 samples, with {cohort().obs['relapse'].sum()} events." in page
    assert "at least 10 truly go with earlier events, and at least 10 truly go with later events" in page
    assert "A gene that goes only with the length of follow-up" in page
    assert "Bounds on direction assume that censoring does not depend on expression." in page
    assert "10 earlier" in index
    assert UNTRUE.findall(f"{page} {index}") == []


def test_the_methods_paragraph(analysed):
    results = results_of(analysed)
    written, events = methods(results.summary, results.facts), cohort().obs["relapse"].sum()
    assert f"observed in {events} of the 60 samples, with {60 - events} censored" in written.paragraph
    assert "Nelson–Aalen cumulative hazard at its time within its block" in written.paragraph
    assert "genes that go with earlier or later events" in written.paragraph
    assert any(reference.startswith("Peto R") for reference in written.references)


def test_a_studys_size_leaves_the_directions_empty(analysed):
    summary = results_of(analysed, min_effect=1).summary
    assert (summary.up, summary.down, summary.discoveries) == (None, None, analysed[0].discoveries())
    assert any("estimates no hazard ratio" in note for note in summary.notes)


def test_a_stored_file_is_queried_for_direction_and_refuses_sizes(tmp_path):
    marasca.load(Path(__file__).parents[1] / "bounds/stored/3-survival.npz").save(tmp_path / "bounds.npz")
    (tmp_path / "list.txt").write_text("\n".join(EARLY))
    answer = answer_query(tmp_path, tmp_path / "list.txt", alpha=None, direction="up", min_effect=None)
    assert "at least 10 of the 10 genes truly go with earlier events." in answer["headline"]
    with pytest.raises(marasca.InputError, match="estimates no hazard ratio"):
        answer_query(tmp_path, tmp_path / "list.txt", alpha=None, direction="up", min_effect=1)
