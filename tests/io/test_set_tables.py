"""A table of sets is told by its shape. Whatever its headings, it never gives other sets in silence."""

import random

import pytest

from marasca import InputError, read_gene_sets
from marasca.errors import OptionInputError, ReadingWarning, WarningText
from marasca.study.config.sources import Collection

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TITLES = ["Sugar use / storage", "Fat use", "Cell wall", "Light harvest"]
ROUTES = [(f"ZQ{number + 1}", f"zzq{number // 10:04}0", TITLES[number // 10]) for number in range(40)]
BY_CODE = {f"zzq{code:04}0": [f"ZQ{10 * code + number}" for number in range(1, 11)] for code in range(4)}


def text(*rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "header", [("contig", "route_code", "route_title"), ("V1", "V2", "V3"), ("gene", "KO", "Titel")]
)
def test_a_table_under_unknown_headings_is_not_gmx(write, header):
    path = write(text(header, *ROUTES), "sets.csv")
    guessed = read_gene_sets(path)
    assert (guessed, guessed.layout) == (BY_CODE, "table")
    assert "`sets` and `genes`" in guessed.warnings[0]
    named = read_gene_sets(path, sets=header[2].upper(), genes=header[0])
    assert (list(named), list(named.values()), named.warnings) == (TITLES, list(BY_CODE.values()), [])


@pytest.mark.parametrize("header", [("route", "contig"), ("Weg", "Gen"), ("KO", "gene"), ("V1", "V2"), ("X", "LOCUS")])
def test_an_unknown_header_is_never_a_set_in_silence(write, header):
    path = write(text(header, *((code, gene) for gene, code, _ in ROUTES)))
    guessed = read_gene_sets(path)
    assert guessed.warnings
    assert guessed == BY_CODE or header[1] in ("Gen", "LOCUS")
    named = read_gene_sets(path, sets=header[0], genes=header[1])
    assert (named, named.warnings) == (BY_CODE, [])


def test_the_config_names_the_columns_too(write):
    section = Collection.model_validate({"path": str(write(text(*ROUTES))), "sets": 2, "genes": 1})
    sets = read_gene_sets(**section.model_dump())
    assert (sets, sets.warnings) == (BY_CODE, [])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "unclear which of its 3 columns .* `sets` and `genes`"),
        ({"sets": "rout"}, "no single column 'rout'. Did you mean 'route'"),
        ({"genes": 4}, "no single column '4'"),
        ({"sets": "route", "layout": "gmt"}, "not of 'gmt'"),
    ],
)
def test_refusals(write, options, cause):
    rows = [(gene, code, f"arm{number % 3}") for number, (gene, code, _) in enumerate(ROUTES)]
    with pytest.raises(InputError, match=cause):
        read_gene_sets(write(text(("contig", "route", "arm"), *rows)), **options)


@pytest.mark.parametrize(
    ("options", "blamed"),
    [
        ({"layout": "tabel"}, "layout"),
        ({"sets": "rout"}, "sets"),
        ({"genes": 4}, "genes"),
        ({"sets": 2, "layout": "gmt"}, "sets"),
        ({"genes": 1, "layout": "gmt"}, "genes"),
    ],
)
def test_a_bad_option_is_named(write, options, blamed):
    with pytest.raises(OptionInputError) as raised:
        read_gene_sets(write(text(*ROUTES)), **options)
    assert raised.value.options[0] == blamed


@pytest.mark.parametrize(
    "form", ["set\t{}\nA_SET\tMX1\nA_SET\tOAS1\n", "Weg\tTitel\t{}\nA_SET\tna\tMX1\tOAS1\nB_SET\tna\tACTB\tMYC\n"]
)
def test_a_sure_reading_is_a_plain_note_and_a_guess_is_a_warning(write, form):
    sure = read_gene_sets(write(form.format("gene")))
    assert sure.warnings == []
    assert not isinstance(sure.notes[0], WarningText)
    (warning,) = read_gene_sets(write(form.format("Mitglieder"))).warnings
    assert warning.kind is ReadingWarning


@pytest.mark.parametrize(("gene", "description"), [("IDS", ""), ("Ids", "na")])
def test_a_gene_is_not_a_heading(write, gene, description):
    assert read_gene_sets(write(f"{gene}\nIDUA\nZQ2\n", "list.grp")) == {"list": [gene, "IDUA", "ZQ2"]}
    assert read_gene_sets(write(f"symbol\nIDUA\n{gene}\n", "list.grp")) == {"list": ["IDUA", gene]}
    sets = {"SET_ONE": [gene, "ZQ1", "ZQ2"], "SET_TWO": ["ZQ4", "ZQ1"], "SET_TRE": ["ZQ5", "ZQ1"]}
    assert read_gene_sets(write(text(*([name, description, *sets[name]] for name in sets), separator="\t"))) == sets


@pytest.mark.parametrize("name", ["sets.gmt", "sets.txt"])
@pytest.mark.parametrize(
    ("header", "told"),
    [("name\tdescription\tgenes", "notes"), ("Weg\tTitel\tMitglieder", "warnings"), ("a\tb\tgene1\tgene2", "warnings")],
)
def test_a_header_above_gmt_is_skipped(write, name, header, told):
    sets = read_gene_sets(write(f"{header}\nA_SET\tna\tMX1\tIFIT1\nB_SET\tna\tACTB\tGAPDH\n", name))
    assert sets == {"A_SET": ["MX1", "IFIT1"], "B_SET": ["ACTB", "GAPDH"]}
    assert "skipped as a header" in getattr(sets, told)[0]


def test_a_first_set_of_mouse_genes_is_no_header(write):
    sets = read_gene_sets(write("a\tfirst\tActb\tGapdh\nb\tsecond\tMx1\tIfit1\n", "sets.gmt"))
    assert (list(sets), sets.warnings) == (["a", "b"], [])


def test_repeated_genes_alone_make_no_table(write):
    sets = {f"c{number}": ["MX1", f"ZQ{number}"] for number in range(9)}
    found = read_gene_sets(write(text(*([name, "na", *sets[name]] for name in sets), separator="\t")))
    assert (found, found.warnings) == (sets, [])
    assert read_gene_sets(write("MX1\nOAS1\n" * 9)) == {"file": ["MX1", "OAS1"]}


SET_NAMES = ["GO:{:07}", "route {}", "M{}", "ROUTE_NUMBER_{}", "{}"]
GENE_NAMES = ["ZQ{}", "ENSG{:011}", "{}07", "Abcd{}", "contig_{}"]
UNKNOWN = ["route", "contig", "V1", "V2", "X", "Kennung", "LOCUS", "my column", "value", "col_a"]
VAGUE = ["id", "name", "source", "group", "category", "target", "to", "from", "description"]
ANNOTATION = {
    "row numbers": lambda row, name, gene: str(row + 1),
    "rows from 0": lambda row, name, gene: str(row),
    "filtered rows": lambda row, name, gene: str(3 * row + 2),
    "score": lambda row, name, gene: f"{row * 0.37 % 1:.3f}",
    "evidence": lambda row, name, gene: ["IEA", "TAS", "IDA"][row % 3],
    "species": lambda row, name, gene: "Homo sapiens",
    "about the gene": lambda row, name, gene: f"protein like {gene}",
    "about the row": lambda row, name, gene: f"seen in paper {row}",
    "other ID": lambda row, name, gene: f"P{gene}",
    "sparse": lambda row, name, gene: "" if row % 4 else "checked",
}


def disguised(rng):
    """Sets, and their table with other headings and perhaps more columns."""
    name_form, gene_form = rng.choice(SET_NAMES), rng.choice(GENE_NAMES)
    pool = [gene_form.format(number) for number in range(1, rng.choice([30, 500]))]
    sets = {name_form.format(number): rng.sample(pool, rng.randint(4, 12)) for number in range(1, rng.randint(2, 9))}
    pairs = [(name, gene) for name, genes in sets.items() for gene in genes]
    if rng.random() < 0.3:
        rng.shuffle(pairs)
    headings = rng.sample(UNKNOWN + VAGUE, 4)
    columns = [
        [rng.choice([usual, headings.pop()]), *cells]
        for usual, cells in zip(("pathway", "gene"), zip(*pairs, strict=True), strict=True)
    ]
    for kind in rng.sample(list(ANNOTATION), rng.randint(0, 2)):
        heading = "" if "rows" in kind and rng.random() < 0.5 else headings.pop()
        columns.append([heading, *(ANNOTATION[kind](row, *pair) for row, pair in enumerate(pairs))])
    rng.shuffle(columns)
    return sets, text(*zip(*columns, strict=True), separator=rng.choice(",\t;"))


def test_other_headings_and_columns_never_give_other_sets_in_silence(write):
    right = 0
    for seed in range(2000):
        sets, content = disguised(random.Random(seed))
        try:
            found = read_gene_sets(write(content))
        except InputError:
            continue
        is_same = {name: set(genes) for name, genes in found.items()} == {name: set(sets[name]) for name in sets}
        assert is_same or found.warnings, f"seed {seed}, read as {found.layout}:\n{content[:300]}"
        right += is_same
    assert right > 1000


def test_a_named_column_is_not_overridden_by_vague_headings(write):
    rows = [(f"r{number}", f"g{number % 2}", f"ZQ{number}") for number in range(6)]
    path = write(text(("route", "group", "id"), *rows))
    assert read_gene_sets(path, sets="route") == {route: [gene] for route, _, gene in rows}
    with pytest.raises(InputError, match="unclear which"):
        read_gene_sets(path, sets="route", genes="route")

    path = write(text(("contig", "group", "id"), *((f"c{group}", group, gene[:2] + group) for _, group, gene in rows)))
    assert read_gene_sets(path, genes="contig") == {"g0": ["cg0"], "g1": ["cg1"]}


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_description_with_separators_and_line_breaks_is_one_cell(write, separator):
    about = '"first, part\nsecond"'
    content = f"set,description,gene\nS1,{about},G1\nS1,{about},G2\nS2,x,G3\nS2,x,G4\n"
    assert read_gene_sets(write(content.replace(",", separator))) == {"S1": ["G1", "G2"], "S2": ["G3", "G4"]}
