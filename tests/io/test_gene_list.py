import pandas as pd
import pytest

from marasca import InputError
from marasca.errors import ReadingWarning
from marasca.io.gene_list import read_gene_list


@pytest.mark.parametrize(
    "content",
    [
        "MX1\nNA\nOAS1\n",
        "\ufeff# picked\r\n MX1 \r\n\r\nNA\t\r\nOAS1\r\nMX1",
        "MX1, NA,\nOAS1",
        "MX1 NA  OAS1",
        '"MX1";"NA";"OAS1"',
        "Gene symbol\nMX1\nNA\nOAS1\n",
        "My picks\ngene\nMX1\nNA\nOAS1\n",
        "rank\tgene\tp\n1\tMX1\t0.1\n2\tNA\t0.2\n3\tOAS1\t\n",
        '"","x"\n"1","MX1"\n"2","NA"\n"3","OAS1"\n',
        '"x"\n"1" "MX1"\n"2" "NA"\n"3" "OAS1"\n',
        ",logFC,p\nMX1,1,0.1\nNA,2,0.1\nOAS1,3,0.1\n",
        "\tMX1\n\tNA\n\tOAS1\n",
        "The set that was picked\nMX1\nNA\nOAS1\n",
        "My top genes\nMX1\nNA\nOAS1\nexported by me\n",
        "My top genes\nMX1 NA OAS1\n",
        "Top 20\nMX1\nNA\nOAS1\n",
        "Interferon response, day 3\nMX1, NA, OAS1\n",
        "Picked by fold change\ngene,p\nMX1,0.1\nNA,0.2\nOAS1,0.3\n",
        "```\nMX1\nNA\nOAS1\n```\n",
    ],
)
def test_forms(write, content):
    assert read_gene_list(write(content)) == ["MX1", "NA", "OAS1"]


@pytest.mark.parametrize("content", ["7157\n0672\n", "7157, 0672", ",score\n7157,1\n0672,2\n"])
def test_numeric_identifiers_stay_text(write, content):
    assert read_gene_list(write(content)) == ["7157", "0672"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("A\nB was met\nC\n", "line 2.* words"),
        ("", "no genes"),
        ("gene\n", "no genes"),
        ("MX1\t0.1\nOAS1\t0.2\n", "may be a table"),
        ("p,gene\n1\n", "cells"),
    ],
)
def test_refusals(write, content, cause):
    with pytest.raises(InputError, match=f"file.txt.*{cause}"):
        read_gene_list(write(content))


def test_what_was_skipped_merged_or_damaged_is_said(write):
    genes = read_gene_list(write("My picks\nMX1\nMX1\n1-Mar\n'-x\n"))
    assert genes == ["MX1", "1-Mar", "-x"]
    title, repeats = genes.notes
    assert "'My picks'" in title
    assert "merged 1 of the 4" in repeats
    assert "dates: '1-Mar'" in genes.warnings[0]


def test_symbols_in_lower_case_are_not_prose(write):
    assert read_gene_list(write("dpp wg\nhh\nen ptc\n")) == ["dpp", "wg", "hh", "en", "ptc"]


@pytest.mark.parametrize(("name", "method"), [("genes.xlsx", "to_excel"), ("genes.parquet", "to_parquet")])
@pytest.mark.parametrize("columns", [["Gene symbol"], ["p", "Gene symbol"]])
def test_workbooks_and_parquet(tmp_path, name, method, columns):
    table = pd.DataFrame({"Gene symbol": ["MX1", "NA", "001"], "p": 0.1})
    getattr(table[columns], method)(tmp_path / name, index=False)
    assert read_gene_list(tmp_path / name) == ["MX1", "NA", "001"]


@pytest.mark.parametrize(
    "content",
    [
        '"","ensg","logFC"\n"1","A",0.1\n"2","B",0.2\n',
        "logFC\tP.Value\nA\t1\t0.1\nB\t2\t0.2\n",
        '"stat" "pvalue"\n"A" 1 0.1\n"B" 2 0.2\n',
        "logFC\tP.Value\tsymbol\nA\t1\t0.1\tUp\nB\t2\t0.2\t\n",
    ],
)
def test_tables_as_r_writes_them(write, content):
    assert read_gene_list(write(content)) == ["A", "B"]


def test_comments_in_code_are_skipped_and_noted(write):
    genes = read_gene_list(write('# mine\nhits <- c("MX1", # top set\n"#7",\n# more\n"a b") # end\n'))
    assert genes == ["MX1", "#7", "a b"]
    (note,) = genes.notes
    assert note.endswith("comments '# mine', '# top set', '# more' and 1 more.")


def test_code_in_a_workbook(tmp_path):
    lines = pd.Series(["[", '"MX1", # top set', '"a b",', "OAS1, IFIT1", "]"])
    lines.to_excel(tmp_path / "code.xlsx", index=False, header=False)
    assert read_gene_list(tmp_path / "code.xlsx") == ["MX1", "a b", "OAS1", "IFIT1"]


@pytest.mark.parametrize("heading", ["gene", "ID"])
@pytest.mark.parametrize(
    ("above", "named"), [("MX1\nOAS1\nIFIT1", "'MX1', 'OAS1', 'IFIT1'"), ("My picks\nMX1, OAS1", "'MX1', 'OAS1'")]
)
def test_genes_above_a_header_get_a_warning(write, heading, above, named):
    genes = read_gene_list(write(f"{above}\n{heading}\nACTB\nTP53\n"), ["OAS1"])
    assert genes == ["ACTB", "TP53"]
    (warning,) = genes.warnings
    assert warning.kind is ReadingWarning
    assert f": {named}." in warning


@pytest.mark.parametrize("title", ["My picks", "Table S1", "Hits:", "# MX1"])
def test_a_title_above_a_header_gets_no_warning(write, title):
    assert read_gene_list(write(f"{title}\ngene\nACTB\nTP53\n"), ["MX1"]).warnings == []
