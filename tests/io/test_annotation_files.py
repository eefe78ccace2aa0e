"""Annotation files as gene sets: Gene Ontology's GAF, and tables that give each gene its terms."""

import gzip

import pandas as pd
import pytest

from marasca import InputError, read_gene_sets
from marasca.errors import OptionInputError
from marasca.io.gene_list import read_gene_list

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# GAF


def annotation(number, term, qualifier="enables", *, symbol=None, name="a protein", last=("", "")):
    cells = ["Db", f"P{number:05}", symbol or f"Zq{number}", qualifier, f"GO:{term:07}", "PMID:1", "IDA", "", "F"]
    return "\t".join([*cells, name, f"y{number}|z{number}", "protein", "taxon:7", "20240101", "Db", *last]) + "\n"


HEADER = '!gaf-version: 2.2\n!\n!note: "sets, genes; and\tmore\n' + "!filler\n" * 30
ROWS = annotation(1, 11) + annotation(2, 11) + annotation(2, 11, "contributes_to") + annotation(3, 12)
BY_SYMBOL = {"GO:0000011": ["Zq1", "Zq2"], "GO:0000012": ["Zq3"]}
HEADINGS = "\t".join(["db", "object", "label", "relation", "class", *"abcdefghijkl"]) + "\n"


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROWS,
        ROWS,
        HEADINGS + ROWS,
        HEADER + ROWS + HEADER + ROWS,
        HEADER + ROWS.replace("\t\t\n", "\n") + annotation(3, 12, last=("part_of(CL:1)", "Db:P00003-2")),
        HEADER.replace("2.2", "2.0") + ROWS.replace("enables", ""),
        HEADER + ROWS + annotation(3, 12, name='"open').replace("z3", 'closed"'),
        ROWS.replace("\t", ","),
        gzip.compress((HEADER + ROWS).encode(), mtime=0),
    ],
    ids=["whole", "bare", "headed", "joined", "optional cells", "2.0", "quotes", "csv", "gzip"],
)
def test_gaf_needs_no_option(write, content):
    sets = read_gene_sets(write(content))
    assert (sets, sets.layout, sets.warnings) == (BY_SYMBOL, "gaf", [])
    assert "not propagated to their ancestors" in sets.notes[0]


@pytest.mark.parametrize("options", [{}, {"sets": 5, "genes": 3}, {"layout": "table"}, {"layout": "gaf"}])
def test_negated_annotations_are_left_out(write, options):
    qualifiers = ["NOT", "NOT|enables", "colocalizes_with|NOT", "not|part_of"]
    negated = "".join(annotation(4, 11 + index, qualifier) for index, qualifier in enumerate(qualifiers))
    sets = read_gene_sets(write(negated + ROWS + annotation(1, 11, "NOT")), **options)
    assert sets == BY_SYMBOL
    assert "NOT were left out: 5." in sets.notes[1]


@pytest.mark.parametrize(
    ("genes", "names"), [("id", ["P00003"]), (2, ["P00003"]), ("object", ["P00003"]), (11, ["y3", "z3"])]
)
def test_gaf_gives_other_names_on_request(write, genes, names):
    assert read_gene_sets(write(HEADINGS + ROWS), genes=genes)["GO:0000012"] == names


def test_a_symbol_in_gaf_is_one_gene(write):
    symbols = ["PIP1;2", "CYCB1,1", "a long name", "NOT"]
    sets = read_gene_sets(write("".join(annotation(1, 11, symbol=symbol) for symbol in symbols)))
    assert (sets, sets.warnings) == ({"GO:0000011": symbols}, [])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (ROWS + annotation(4, 12)[:36], {}, "line 5: the row ends after cell 6"),
        (annotation(4, 12)[:36] + "\n" + ROWS, {}, "line 1: the row ends after cell 6"),
        (ROWS + annotation(4, 12).replace("enables\t", "NOT\tenables\t"), {}, "line 5: 'enables' is no GO ID"),
        (HEADER, {}, "no set has any genes"),
        ("set\tgene\na\tZq1\n", {"layout": "gaf"}, "line 1: the row ends after cell 2"),
        (ROWS, {"genes": "accession"}, "Set `genes` to 'symbol', 'id'"),
        (ROWS, {"set_separator": ","}, "not those of 'gaf'"),
    ],
    ids=["cut", "cut first", "shifted", "empty", "no gaf", "genes", "separator"],
)
def test_faults_in_gaf(write, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read_gene_sets(write(content), **options)


def test_a_table_that_denies_a_term_gets_a_warning(write):
    path = write("GeneID\tGO_ID\tQualifier\n7\tGO:0000011\tenables\n9\tGO:0000011\tNOT enables\n")
    (warning,) = read_gene_sets(path).warnings
    assert "line 3: the gene was put in its set, though the row says NOT" in warning


# Several sets in a cell

TERMS_OF_GENES = [(0, 1), (1,), (), (2, 0, 1), (1, 2), (), (), (2,), (0, 2)]
ACCESSIONS = ["GO:0000011", "GO:0000012", "GO:0000013"]
WORDS = ["Sugar use", "Fat use, hepatic", "Cell wall"]


def table_and_sets(names, between, *, header="", blank="", form="{gene}\t{terms}\n"):
    """Write a row for each gene with its terms, and give the sets that this means."""
    sets = {name: [] for name in names}
    lines = [header]
    for number, terms in enumerate(TERMS_OF_GENES):
        lines.append(form.format(gene=f"ZQ{number}", terms=between.join(names[term] for term in terms) or blank))
        for term in terms:
            sets[names[term]].append(f"ZQ{number}")
    return "".join(lines), sets


@pytest.mark.parametrize("between", [",", ", ", ";", "|", " ", " /// "])
@pytest.mark.parametrize("blank", ["", "-", "NA"])
def test_accessions_are_divided_and_genes_without_any_are_skipped(write, between, blank):
    content, expected = table_and_sets(ACCESSIONS, between, blank=blank)
    sets = read_gene_sets(write(content))
    assert (sets, sets.warnings) == (expected, [])
    assert "skipped the rows that name no set: 3, of which the first is line 3" in sets.notes[-1]


def test_most_genes_may_have_no_term(write):
    content = "ZQ1\tGO:0000011\nZQ2\t\nZQ3\tGO:0000011\nZQ4\t\nZQ5\t\nZQ6\t\nZQ7\tGO:0000012\n"
    assert read_gene_sets(write(content)) == {"GO:0000011": ["ZQ1", "ZQ3"], "GO:0000012": ["ZQ7"]}


def test_a_genes_description_is_not_that_of_its_terms(write):
    names = ["ko:K00001", "map00010", "IPR000001"]
    content, expected = table_and_sets(
        names, ",", header="#locus\tDescription\tKO\n", form="{gene}\tan enzyme\t{terms}\n"
    )
    sets = read_gene_sets(write(content), sets="KO", genes="#locus")
    assert (sets, sets.warnings, set(sets.descriptions.values())) == (expected, [], {""})


@pytest.mark.parametrize("between", [";", "; ", "|", " /// "])
def test_words_are_divided_where_the_column_shows_lists(write, between):
    content, expected = table_and_sets(WORDS, between, header="gene\tpathways\n")
    sets = read_gene_sets(write(content))
    assert (sets, sets.warnings) == (expected, [])
    assert "read as several sets. If it is one name, set `set_separator: none`" in sets.notes[1]


def test_lists_under_an_unknown_heading_are_not_lost_in_silence(write):
    rows = [f"ZQ{number}\t{'; '.join(WORDS[term] for term in terms)}\n" for number, terms in enumerate(TERMS_OF_GENES)]
    path = write("gene\tProzesse\n" + "".join(rows))
    (warning,) = read_gene_sets(path).warnings
    assert "column 'Prozesse' seems to list each gene's sets. Name that column as `sets`" in warning
    assert set(read_gene_sets(path, sets="Prozesse")) == set(WORDS)
    assert read_gene_sets(path, layout="list").warnings == []


def test_words_between_commas_need_the_option(write):
    content, expected = table_and_sets(["Sugar use", "Fat use", "Cell wall"], ", ", header="gene\tpathways\n")
    (warning,) = read_gene_sets(write(content)).warnings
    assert "`set_separator: ','`" in warning
    sets = read_gene_sets(write(content), set_separator=",")
    assert (sets, sets.warnings) == (expected, [])


@pytest.mark.parametrize(
    ("names", "is_doubtful"),
    [
        (["liver, up", "liver, down", "lung, up", "lung, down"], False),
        (["transcription", "transcription, DNA-templated", "Glycine, serine and threonine metabolism"], False),
        (["t(9;22) targets", "cell wall", "fat use", "sugar use"], False),
        (["liver; up", "liver; down", "lung; up", "lung; down"], True),
        (["WT|KO", "KO|DKO", "WT|DKO"], True),
        (["Metabolism", "Metabolism;Sugar", "Metabolism;Sugar;Glycolysis"], True),
        (["wall [GO:0000011], fat [GO:0000012]", "sugar [GO:0000013]"], True),
    ],
)
def test_names_that_hold_a_separator_stay_whole(write, names, is_doubtful):
    expected = {name: [f"ZQ{number}"] for number, name in enumerate(names)}
    path = write("set\tgene\n" + "".join(f"{name}\t{gene}\n" for name, (gene,) in expected.items()))
    sets = read_gene_sets(path)
    assert (sets, ["`set_separator" in warning for warning in sets.warnings]) == (expected, [True] * is_doubtful)
    told = read_gene_sets(path, set_separator="none")
    assert (told, told.warnings) == (expected, [])


@pytest.mark.parametrize("form", ["{0},{1}\n", "{1},{0}\n"])
def test_a_name_above_a_block_of_genes_is_refused(write, form):
    rows = [("set", "gene"), ("wall", "ZQ1"), ("", "ZQ2"), ("", "ZQ3"), ("fat", "ZQ4"), ("", "ZQ5")]
    with pytest.raises(InputError, match=r"line 3: the set has no name.*If it belongs to none, write '-'"):
        read_gene_sets(write("".join(form.format(*row) for row in rows)))


def test_semicolons_inside_the_cells_of_a_csv(write):
    names = ["Sugar use", "Fat use", "Cell wall"]
    content, expected = table_and_sets(names, ";", header="symbol,themes,more\n", form="{gene},{terms},a;b\n")
    assert read_gene_sets(write(content), sets="themes") == expected
    assert read_gene_list(write(content)) == [f"ZQ{number}" for number in range(len(TERMS_OF_GENES))]


def test_decimal_commas_below_a_title_leave_the_semicolon(write):
    assert read_gene_list(write("Liver, day 3\ngene;p\nZQ1;0,5\nZQ2;0,1\nZQ3;0,2\nZQ4;0,2\n")) == [
        "ZQ1",
        "ZQ2",
        "ZQ3",
        "ZQ4",
    ]


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("path", None),
        ("path", 3),
        ("path", ["a.gmt", "b.gmt"]),
        ("path", {"a": ["ZQ1"]}),
        ("path", pd.DataFrame({"set": ["a"], "gene": ["ZQ1"]})),
        ("layout", ["gmt"]),
        ("worksheet", 0),
        ("sets", ["a", "b"]),
        ("genes", True),
        ("genes", 1.5),
        ("set_separator", False),
        ("set_separator", ""),
    ],
)
def test_an_argument_of_the_wrong_type_is_told_what_is_taken(option, value):
    with pytest.raises(OptionInputError, match=f"`{option}` must be ") as raised:
        read_gene_sets(**{"path": "sets.gmt", option: value})
    assert raised.value.options == (option,)
