import subprocess
import sys
from base64 import b64encode
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
from report.examples import results_from, simulated

from marasca.facts import Facts
from marasca.report.across import FoundSet, read_found
from marasca.report.pages import render_index, render_report, write_report
from marasca.report.summary import Summary

MARKUP = "</script><b>x"


class Page(HTMLParser):
    """The tags, addresses, table rows and words of a page."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.rows, self.pieces = [], [], [], []
        self.in_cell = False
        self.feed(html)
        self.text = " ".join("".join(self.pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.rows[-1][-1] = self.rows[-1][-1].strip()
            self.in_cell = False

    def handle_data(self, data):
        if self.lasttag not in ("style", "script"):
            self.pieces.append(data)
        if self.in_cell:
            self.rows[-1][-1] += data


def report(results):
    return Page(render_report(results, {}))


def test_report_embeds_its_figures_and_needs_no_other_file(tmp_path):
    folder = tmp_path / "new"
    write_report(simulated(), folder)
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert sorted(path.name for path in folder.iterdir()) == ["band.png", "report.html", "volcano.png"]
    figures = [b64encode((folder / name).read_bytes()).decode() for name in ("band.png", "volcano.png")]
    other_files = [address for address in page.addresses if not address.startswith("#")]
    assert other_files == ["data:,", *(f"data:image/png;base64,{figure}" for figure in figures)]


def test_report_gives_the_numbers():
    sets = {"hit": ("", ["a", "b", "c", "absent"]), "miss": ("", ["a"])}
    page = report(results_from([0.9, 1e-4, 1e-6], [0.1, -2, 3], list("abc"), sets))
    assert ["all 3", "0.9", "2", "66%", "2"] in page.rows
    genes = [row for row in page.rows if row[-1] in ("yes", "no")]
    assert genes[1:] == [
        ["2", "b", "−2", "0.0001", "0.00045", "0.00015", "yes"],
        ["3", "a", "0.1", "0.9", "1", "0.9", "no"],
    ]
    assert "1 of 2 sets" in page.text
    assert "17 samples (symptomatic: 9, asymptomatic: 8)" in page.text


def test_every_table_with_an_estimate_has_the_bound():
    results = simulated(sets={"first": ("", [f"gene{i}" for i in range(1, 100)])})
    rows = report(results).rows + Page(render_index([results.summary])).rows
    assert ["Differential" in "".join(row) for row in rows if "Estimate" in row] == [True] * 3


def test_labels_stay_text():
    fields = {key: f"{key}{MARKUP}" for key in ("contrast", "description", "headline")}
    lists = {key: [f"{key}{MARKUP}"] for key in ("warnings", "assumptions", "notes")}
    gene = f"gene{MARKUP}"
    sets = {f"set{MARKUP}": (f"about{MARKUP}", [gene])}
    results = results_from([1e-9], [1], [gene], sets, groups={f"level{MARKUP}": 3}, **fields, **lists)
    page, index = report(results), Page(render_index([results.summary]))
    assert "b" not in page.tags + index.tags
    assert (page.tags.count("script"), index.tags.count("script")) == (3, 0)
    for key in [*fields, *lists, "gene", "level"]:
        assert f"{key}{MARKUP}" in page.text
    for key in ("contrast", "description", "warnings"):
        assert f"{key}{MARKUP}" in index.text


def test_what_a_method_cannot_give_is_left_out():
    full = results_from([1e-9, 0.2, 0.9])
    kept = {"contrast", "description", "headline", "alpha", "approximate", "genes", "discoveries", "estimate"}
    kept |= {"single_genes", "top_fdp_10", "collections", "assumptions", "version"}
    results = replace(
        full,
        summary=Summary(**{key: getattr(full.summary, key) for key in kept}, method="fisher"),
        facts=Facts("fisher"),
        genes=full.genes.assign(p_adjusted=pd.NA),
        critical_values=None,
        categories=None,
    )
    text = report(results).text + Page(render_index([results.summary])).text
    for word in ("None", "nan", "<NA>", "Adjusted", "Effect", "Relabellings", "Critical"):
        assert word not in text


def test_one_approximate_contrast_makes_the_study_approximate():
    exact = results_from([1e-9, 0.9], alpha=0.025, study_alpha=0.05).summary
    page = Page(render_index([exact, replace(exact, approximate=True)]))
    assert [row[5] for row in page.rows[1::2]] == ["97.5%", "approximately 97.5%"]
    assert "at once with approximately 95% confidence" in page.text


def test_no_discoveries_is_not_presented_as_no_effect():
    page = report(results_from([0.4, 0.9], sets={"miss": ("", ["gene1"])}))
    assert "does not show that no gene is differential" in page.text
    assert "0 of 1 set in pathways" in page.text


def test_index_compares_contrasts_and_quotes_their_links():
    summary = results_from([1e-9, 0.9]).summary
    page = Page(render_index([summary, replace(summary, contrast="a:b #1?é", alpha=0.025, genes=1234)]))
    assert page.addresses[1:] == ["outcome_77h/report.html", "a%3Ab%20%231%3F%C3%A9/report.html"]
    assert page.rows[1][:7] == ["outcome_77h", "1", "1", "2", "50%", "95%", "17"]
    assert page.rows[3][:7] == ["a:b #1?é", "1", "1", "1,234", "0%", "97.5%", "17"]


def test_index_shows_the_leading_distinct_sets_across_few_contrasts_and_many():
    summary = results_from([1e-9, 0.9]).summary
    first = [FoundSet("GO:1", MARKUP, 10, 8, None, "GO:1"), FoundSet("alike", "alike", 20, 9, "GO:1")]
    second = [FoundSet("OWN", "own", 5, 4, None), FoundSet("GO:1", MARKUP, 9, 3, None, "GO:1")]
    second.append(FoundSet("alike", "alike", 20, 5, None))
    found = [{"c": first, "empty": []}, {"c": second, "empty": []}]
    few = Page(render_index([summary] * 2, found))
    assert few.rows[-2:] == [[f"{MARKUP}GO:1", "8 of 10", "3 of 9"], ["own", "0", "4 of 5"]]
    assert "empty" not in few.text
    many = Page(render_index([summary] * 200, found * 100))
    assert many.rows[-201] == ["Contrast", MARKUP, "own"]
    assert many.rows[-2:] == [["outcome_77h", "8 of 10", "0"], ["outcome_77h", "3 of 9", "4 of 5"]]
    assert many.tags.count("b") == 300


def test_index_gives_titles_to_the_sets_that_an_earlier_release_found(tmp_path):
    path = tmp_path / "found.json"
    path.write_text('{"c":[["KEGG_DNA_REPAIR","na",9,3,null],["GO:1","growth",8,2,null]]}')
    page = Page(render_index([results_from([1e-9, 0.9]).summary], [read_found(path)]))
    assert page.rows[-2:] == [["DNA repair", "3 of 9"], ["growthGO:1", "2 of 8"]]


def test_index_loads_neither_matplotlib_nor_pandas(tmp_path):
    program = (
        "import pathlib, sys; from marasca.report.pages import Summary, render_index;"
        "from marasca.report.across import FoundSet;"
        "render_index([Summary.read(pathlib.Path(sys.argv[1]))], [{'c': [FoundSet('s', '', 2, 1, None)]}]);"
        "print(sorted({'matplotlib', 'pandas'} & set(sys.modules)))"
    )
    (path := tmp_path / "summary.json").write_text(results_from([0.5]).summary.text())
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
