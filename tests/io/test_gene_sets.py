import gzip
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from marasca import InputError, read_gene_sets

GMT = "a/b\tfirst\tA\tNA\t001\nc\t\tB\n"


@pytest.mark.parametrize(
    "content",
    [
        GMT,
        GMT.replace("\n", "\t\t\r\n\r\n"),
        "# made by hand\nMy sets\n" + GMT,
        GMT.replace("\tA", "\tA,1.0").replace("\tB", "\tB,-2e-3"),
        GMT.replace("001", " 001 \tA"),
        GMT.replace("\t", ";"),
        GMT.replace("first", '"first"'),
        GMT + GMT,
        f"```text\n{GMT}```\n",
        GMT.encode("utf-16"),
        gzip.compress(GMT.encode(), mtime=0),
    ],
)
def test_forms(write, content):
    sets = read_gene_sets(write(content, "sets.gmt"))
    assert sets == {"a/b": ["A", "NA", "001"], "c": ["B"]}
    assert sets.descriptions == {"a/b": "first", "c": ""}


def test_names_keep_quotes_and_commas(write):
    assert read_gene_sets(write('"de novo" folding, 5\'\t"open\tA\n')) == {'"de novo" folding, 5\'': ["A"]}


SETS = {"IFN/alpha, 5'": ["MX1", "NA", "001"], "cell cycle": ["MX1", "SET"], "DNA_REPAIR": ["TP53", "ATM"]}
PAIRS = [(name, gene) for name, genes in SETS.items() for gene in genes]
GMX = "IFN/alpha, 5'\tcell cycle\tDNA_REPAIR\nna\tna\tna\nMX1\tMX1\tTP53\nNA\tSET\tATM\n001\n"


def rows(form, header=""):
    return header + "".join(form.format(name, gene, number) for number, (name, gene) in enumerate(PAIRS, 1))


@pytest.mark.parametrize(
    ("layout", "content"),
    [
        ("gmt", "".join("\t".join([name, "na", *genes]) + "\n" for name, genes in SETS.items())),
        ("gmx", GMX),
        ("gmx", "My sets\n" + GMX.replace("na\tna\tna", "\t\t")),
        ("gmx", GMX.replace("\n", "\n\n")),
        ("gmx", GMX.replace("001", "\n\t\t\n001").replace("\t", ";")),
        ("table", rows("{0}\t{1}\n")),
        ("table", rows("{1}\t{0}\n")),
        ("table", rows('"{0}",{1}\n', "Exported today\nTERM,Gene\n")),
        ("table", rows("{1};{0};\n", "Gene symbol;Pathway;\n")),
        ("table", rows('"{2}" "{0}" "{1}"\n', '"term" "gene"\n')),
        ("table", rows('"{2}","H","{0}",{2},"{1}"\n', '"","gs_cat","gs_name","entrez_gene","gene_symbol"\n')),
        ("table", rows('"{0}",{1},"a\tb"\n', "set,gene,description\n")),
        ("table", rows('"{0}",{1},{2}\n', "set,gene,description\n").replace(",1\n", ",a\tb\n")),
        ("table", rows('"{0}",{1},"a\nb"\n', "set,gene,description\n")),
        ("table", "name\tgenes\n" + "".join(f"{name}\t{', '.join(genes)}\n" for name, genes in SETS.items())),
    ],
)
def test_each_layout_is_recognised_and_gives_the_same_sets(write, layout, content):
    sets = read_gene_sets(write(content))
    assert (sets, sets.layout, sets.warnings) == (SETS, layout, [])


@pytest.mark.parametrize(
    "content", ["MX1\nNA\n001\n", "gene\tp\tq\nMX1\t1\t1\nNA\t1\t1\n001\t1\t1", "MY_SET\n> about\nMX1\nNA\n001"]
)
def test_a_list_is_one_set_named_after_its_file(write, content):
    assert read_gene_sets(write(content, "my picks.txt")) == {"my picks": ["MX1", "NA", "001"]}


def test_the_layout_or_the_suffix_settles_what_the_content_cannot(write):
    square = "a\tb\tc\nd\te\tf\ng\th\ti\n"
    with pytest.raises(InputError, match=r"unclear .* `layout`"):
        read_gene_sets(write(square))
    assert read_gene_sets(write(square), "gmt") == {"a": ["c"], "d": ["f"], "g": ["i"]}
    assert read_gene_sets(write(square, "sets.GMX")) == {"a": ["g"], "b": ["h"], "c": ["i"]}
    with pytest.raises(InputError, match="Did you mean 'gmt'"):
        read_gene_sets(write(square), "GMT")


@pytest.mark.parametrize(
    ("table", "header"),
    [
        (pd.DataFrame(PAIRS, columns=["term", "gene"]), True),
        (pd.DataFrame(PAIRS), False),
        (pd.DataFrame({name: pd.Series(["", *genes]) for name, genes in SETS.items()}), True),
        (pd.DataFrame([pd.Series([name, None, *genes]) for name, genes in SETS.items()]), False),
    ],
)
def test_workbooks_and_parquet(tmp_path, table, header):
    table.to_excel(tmp_path / "sets.xlsx", index=False, header=header)
    assert read_gene_sets(tmp_path / "sets.xlsx") == SETS
    if header:
        table.to_parquet(tmp_path / "sets.parquet")
        assert read_gene_sets(tmp_path / "sets.parquet") == SETS


def test_a_long_first_column_is_not_taken_for_a_list(write):
    sets = read_gene_sets(write("a\tb\tc\nx\ty\tz\nA\tB\tC\nD\nE\nF\nG\n"))
    assert sets == {"a": [*"ADEFG"], "b": ["B"], "c": ["C"]}


def test_columns_without_descriptions_get_a_warning(write):
    with pytest.warns(UserWarning, match="looks like a gene, in 'set a', 'set b', 'set c'"):
        read_gene_sets(write("set a\tset b\tset c\nACTB\tMYC\tATM\nA\tB\tC\n"))


def test_a_short_second_column_is_not_taken_for_empty_descriptions(write):
    sets = read_gene_sets(write("a\tb\tc\nx\ty\tz\nA\tB\tC\nD\t\tE\nF\t\tG\n\t\tH\n"))
    assert sets == {"a": ["A", "D", "F"], "b": ["B"], "c": ["C", "E", "G", "H"]}


@pytest.mark.parametrize(
    ("line", "warning"),
    [("d\tA\tB\n", "looks like a gene"), ("d\t\t1-Mar\t15-Sep\n", "dates"), ("d\t\tA, B, C\n", "as one gene")],
)
def test_warnings(write, line, warning):
    with pytest.warns(UserWarning, match=warning) as raised:
        (found,) = read_gene_sets(write(GMT + line, "sets.gmt")).warnings
    assert [(str(each.message), each.filename) for each in raised] == [(found, __file__)]


@pytest.mark.parametrize(
    ("content", "layout", "cause"),
    [
        ("", None, "no sets"),
        ("a\tA\nb\tB\n", None, "unclear which of its 2 columns"),
        ("a\tA\nb\tB\n", "gmt", "no set has any genes"),
        ("MX1, OAS1, IFIT1, TP53\n", None, "unclear whether"),
        ("one na MX1 OAS1\ntwo na TP53\n", None, "spaces part its cells"),
        ("MX1\t0.5\nOAS1\t0.5\nTP53\t0.5\n", None, "holds scores"),
        ("set,gene\na,MX1\n,OAS1\n", None, "line 3: the set has no name"),
        ("set,gene\na,MX1\nb", None, "line 3: the row does not have"),
        (GMT + "c\t\tZ\n", "gmt", "line 3: the set 'c' appears again"),
        (GMT + "\tx\tZ\n", "gmt", "line 3: the set has no name"),
        (GMT + 'd\t\t"Z\ne\t\tY"\n', "gmt", "line 3: a quote opens"),
        (GMX + "A\tB\tC\tD\n", "gmx", "line 6: the row goes past"),
    ],
)
def test_refusals(write, content, layout, cause):
    with pytest.raises(InputError, match=f"file.txt.*{cause}"):
        read_gene_sets(write(content), layout)


@pytest.mark.parametrize(("limit", "most"), [("MAX_SETS", 2), ("MAX_MEMBERS", 6)])
@pytest.mark.parametrize("content", [GMX, rows("{0}\t{1}\n"), rows("{0}{2}\tna\t{1}\tA\tB\n")])
def test_limits(write, monkeypatch, content, limit, most):
    monkeypatch.setattr(f"marasca.io.gene_sets.{limit}", most)
    with pytest.raises(InputError, match=f"limit of {most} "):
        read_gene_sets(write(content))


def test_example_collection():
    sets = read_gene_sets(Path(__file__).parents[2] / "config" / "data" / "go_bp.gmt.gz")
    assert len(sets) == 3147
    assert sets["GO:0000018"][:3] == ["ACTB", "BLM", "CD28"]
    assert sets.descriptions["GO:0000018"] == "regulation of DNA recombination"
    assert sets.notes == sets.warnings == []


def test_sets_and_lists_load_no_heavy_library():
    code = "import sys, marasca.io.gene_sets, marasca.io.gene_list; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"anndata", "numba", "openpyxl"}.isdisjoint(loaded)
