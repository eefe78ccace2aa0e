"""The page's JavaScript and `marasca query` read the same texts, and must find the same genes."""

import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from report.browser import page_functions
from report.list_cases import CASES, DROPPED, ENSEMBL, REFUSED, SYMBOLS, TESTED, random_texts

from marasca.bounds.genesets.matching import match_sets
from marasca.errors import FileInputError, listing
from marasca.io.gene_list import read_gene_list
from marasca.io.genes.identifiers import GENE_HEADING
from marasca.missing_values import MISSING

GENES = pd.Index(TESTED)
READ_AND_MATCH = """({ texts, tested, dropped }) => {
  const matcher = new Matcher(tested, dropped);
  return texts.map((text) => {
    try {
      const list = readGeneList(text, matcher);
      const { genes, unknown } = matcher.match(list.names);
      return { ...list, names: [...new Set(list.names)], genes: [...genes], unknown };
    } catch (error) {
      if (error instanceof UnreadableList) return { refusal: error.message };
      throw error;
    }
  });
}"""


@pytest.fixture(scope="module")
def run(browser):
    with page_functions(browser) as running:
        yield running


def read_on_page(run, texts):
    return run(READ_AND_MATCH, {"texts": texts, "tested": TESTED, "dropped": DROPPED})


def read_as_query(path, text):
    """Read a text as the command does, knowing the tested genes."""
    path.write_bytes(text.encode())
    try:
        return read_gene_list(path, GENES)
    except FileInputError:
        return REFUSED


def assert_alike(text, on_page, in_query):
    """Compare the names, the genes that they match, what was skipped or taken, and the number of warnings."""
    assert ("refusal" in on_page) == (in_query is REFUSED), (text, on_page, in_query)
    if in_query is REFUSED:
        return
    assert on_page["names"] == in_query, text

    sets, _, matches = match_sets(GENES, np.arange(len(GENES)), {"list": list(in_query)}, DROPPED)
    assert on_page["genes"] == sets.members.tolist(), text
    assert on_page["unknown"] == matches.names[(matches.positions < 0) & (matches.contested < 0)].tolist(), text

    notes = []
    if on_page["heading"] is not None:
        notes.append(f"{on_page['heading']!r} was read as a heading.")
    if on_page["column"] is not None:
        column = repr(on_page["column"]) if on_page["column"] else "the row names"
        notes.append(f"took the genes from {column}, in every row of the table.")
    if on_page["skipped"]:
        notes.append(f"skipped as titles or comments {listing(on_page['skipped'], 3)}.")
    assert notes == [note.split(": ", 1)[1] for note in in_query.notes if "repeated genes" not in note], text
    assert len(on_page["warnings"]) == len(in_query.warnings), (text, on_page["warnings"], in_query.warnings)


def test_the_table_of_cases(run, tmp_path):
    for (text, names), on_page in zip(CASES.items(), read_on_page(run, list(CASES)), strict=True):
        in_query = read_as_query(tmp_path / "list", text)
        assert in_query == names, text
        assert_alike(text, on_page, in_query)


def test_random_texts(run, tmp_path):
    texts = random_texts(seed=0, count=1000)
    outcomes = Counter()
    for text, on_page in zip(texts, read_on_page(run, texts), strict=True):
        assert_alike(text, on_page, read_as_query(tmp_path / "list", text))
        outcomes.update(key for key, value in on_page.items() if value)
    for outcome in ("refusal", "genes", "unknown", "skipped", "heading", "column", "warnings"):
        assert outcomes[outcome] >= 30, outcomes


def test_texts_at_the_edges_of_what_is_looked_at(run, tmp_path):
    texts = [
        *("a title\n" * count + "gene,p\nMX1,0.1\nOAS1,0.2" for count in (9, 10)),
        *('gene,about\nMX1,"a' + "\nb," * count + '"' for count in (19, 20)),
        *("MX1\n" * count + "OAS1\tSET|TOP\n" + "IFIT1|WAS\n" * 2000 for count in (499, 999, 1000)),
        *("p," * count + "gene\n" + "0.5," * count + "MX1" for count in (99, 100)),
        "row,gene\n" + "".join(f"{ENSEMBL[row % 40]},{SYMBOLS[0] if row % 2 else 0.5}\n" for row in range(999)),
    ]
    for text, on_page in zip(texts, read_on_page(run, texts), strict=True):
        assert_alike(text, on_page, read_as_query(tmp_path / "list", text))


def test_the_page_names_the_genes_above_a_header(run):
    (on_page,) = read_on_page(run, ["My picks\nMX1\nOAS1\nIFIT1\ngene\nACTB\nTP53"])
    (warning,) = on_page["warnings"]
    assert "Line 5" in warning
    assert ": “MX1”, “OAS1”, “IFIT1”." in warning


def test_the_page_says_where_it_cannot_tell(run):
    control, long = read_on_page(run, ["MX1\x1fOAS1", "MX1\n" * 2**18])
    assert "control characters" in control["refusal"]
    assert "give that to marasca query" in long["refusal"]


def test_headings_and_missing_values(run):
    sources = ["", "#", "# ", "ensembl", "Entrez ", "HGNC.", "mgi-", "external_", "my "]
    kinds = ["", "gene", "Genes", "probe", "probe set", "feature", "transcript", "symbol", "id", "Ids", "IDS", "name"]
    endings = ["", "s", "_id", " Name", ".symbols", "list", "_ref", "entifier", " set"]
    cells = list(map("".join, itertools.product(sources, kinds, endings)))
    assert run("(cells) => cells.filter(isGeneHeading)", cells) == list(filter(GENE_HEADING.fullmatch, cells))
    assert set(run("() => [...MISSING_CELLS]")) == MISSING


def test_letters_differ_in_case_alone_in_both_or_in_neither(run):
    letters = [letter for letter in map(chr, range(0x2200)) if letter.upper() != letter.lower()]
    names = [*letters, *(letter.casefold() for letter in letters)]
    on_page = run("(names) => names.map(caseless)", names)
    in_python = [name.casefold() for name in names]
    assert len(set(on_page)) == len(set(in_python)) == len(set(zip(on_page, in_python, strict=True)))
