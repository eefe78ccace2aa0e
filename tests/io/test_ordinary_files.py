"""Ordinary sheets and tables are neither refused nor warned of, and what is truly in doubt still is."""

import anndata
import numpy as np
import pandas as pd
import pytest

from marasca import Contrast, InputError, read_expression
from marasca.analysis import prepare
from marasca.io.p_values import read_p_values
from marasca.options import Options

ROWS = range(30)
MICE = [f"m{number}" for number in range(1, 9)]
DIETS = ["lean", "fat"] * 4
VALUES = np.random.default_rng(0).normal(8, 1, (len(ROWS), len(MICE))).round(2)
SYMBOLS = [f"Zq{row}" for row in ROWS]
ENTREZ = [str(50_021 + 37 * row) for row in ROWS]
ENSEMBL = [f"ENSMUSG{row:011}" for row in ROWS]
LOCAL_TEST = Options(method="simes")


@pytest.fixture
def matrix(write):
    """Write the values beside these columns of labels."""

    def matrix(labels=None):
        table = pd.DataFrame(labels or {"gene": SYMBOLS}).join(pd.DataFrame(VALUES, columns=MICE))
        return write(table.to_csv(index=False), "matrix.csv")

    return matrix


@pytest.fixture
def sheet(write):
    """Write the mice and their diets, with further columns as (heading, cells), and further lines."""

    def sheet(*columns, below=""):
        rows = zip(*([heading, *cells] for heading, cells in [("mouse", MICE), ("diet", DIETS), *columns]), strict=True)
        return write("".join(",".join(row) + "\n" for row in rows) + below, "mice.csv")

    return sheet


@pytest.fixture
def results(write):
    """Write p-values beside these columns of labels."""
    return lambda labels: write(pd.DataFrame(labels).assign(p=np.linspace(0.01, 1, len(ROWS))).to_csv(index=False))


def said(adata, kind):
    return " ".join(adata.uns["marasca"][kind])


def facts_of(adata, **design):
    return prepare(adata, Contrast("diet", test="fat", reference="lean", **design), LOCAL_TEST).facts


# Samples that were not assayed


def test_only_what_may_be_a_sample_is_offered_as_an_unmatched_name(matrix, sheet):
    path = matrix({"gene": SYMBOLS, "Entrez": ENTREZ})
    with pytest.raises(InputError, match=r"has no sample 'm9'\. Spell the names alike"):
        read_expression(path, sheet(below="m9,fat\n"))
    with pytest.raises(InputError, match=r"has no sample 'n8'\. Its unmatched names are 'm8'\. "):
        read_expression(path, pd.DataFrame({"diet": DIETS}, index=[*MICE[:-1], "n8"]))


def test_unmatched_samples_are_dropped_only_on_request(matrix, sheet):
    files = matrix(), sheet(below="m20,fat\nm21,lean\nm21,lean\n")
    with pytest.raises(InputError, match=r"no sample 'm20', 'm21'.*`unmatched_samples: drop`"):
        read_expression(*files)
    adata = read_expression(*files, unmatched_samples="drop")
    assert (list(adata.obs_names), list(adata.obs["diet"])) == (MICE, DIETS)
    np.testing.assert_array_equal(adata.X, VALUES.T)
    assert "left out 2 of its samples" in said(adata, "notes")
    assert not said(adata, "warnings")


def test_a_dropped_sample_that_may_be_misspelt_gets_a_warning(matrix, write):
    samples = write("mouse,diet\nm3,fat\nM_02,fat\nm1,lean\n", "mice.csv")
    adata = read_expression(matrix(), samples, unmatched_samples="drop")
    np.testing.assert_array_equal(adata.X, VALUES.T[[2, 0]])
    assert "the similar names 'm2'" in said(adata, "warnings")


def test_what_dropping_cannot_mend(matrix, write, tmp_path):
    strangers = write("mouse,file\nx,a.txt\ny,b.txt\n", "mice.csv")
    with pytest.raises(InputError, match="no sample 'x', 'y'"):
        read_expression(matrix(), strangers, unmatched_samples="drop")
    with pytest.raises(InputError, match="no sample sheet names the samples"):
        read_expression(matrix(), unmatched_samples="drop")
    with pytest.raises(InputError, match="does not apply to one file per sample"):
        read_expression(tmp_path, strangers, unmatched_samples="drop")


def test_donors_without_cells_are_dropped_on_request(write):
    cells = write("sample,animal,organ,Zq1,Zq2\nc1,a,gut,1,2\nc2,a,gut,3,4\nc3,b,gut,5,6\n", "cells.csv")
    animals = write("animal,diet\nc,fat\nb,lean\na,fat\n", "animals.csv")
    options = {"pseudobulk": ["animal", "organ"], "min_cells": 1, "orientation": "genes_in_columns"}
    with pytest.raises(InputError, match=r"no cell of 'c'.*`unmatched_samples: drop`"):
        read_expression(cells, animals, **options)
    adata = read_expression(cells, animals, unmatched_samples="drop", **options)
    assert (adata.X.tolist(), list(adata.obs["diet"])) == ([[4, 6], [5, 6]], ["fat", "lean"])
    assert "left out 1 of its samples" in said(adata, "notes")


# Columns that nothing uses

CAGES = [("cage", "aabbaabb"), ("cage", "aaaabbbb")]


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_repeated_heading_is_refused_only_where_it_is_used(matrix, sheet, as_frame):
    samples = sheet(*CAGES)
    if as_frame:
        samples = pd.read_csv(samples).set_axis(["mouse", "diet", "cage", "cage"], axis="columns")
    adata = read_expression(matrix(), samples)
    assert list(adata.obs) == ["diet", "cage (column 3)", "cage (column 4)"]
    assert not facts_of(adata).warnings
    interaction = {"variable": "cage", "test": "a", "reference": "b"}
    for design in [
        {"blocks": "Cage"},
        {"covariates": ["cage"]},
        {"where": {"cage": "a"}},
        {"interaction": interaction},
    ]:
        with pytest.raises(InputError, match="header repeats 'cage'"):
            facts_of(adata, **design)


def test_the_reader_refuses_a_repeated_heading_that_it_uses(matrix, sheet):
    with pytest.raises(InputError, match="line 1: the header repeats 'mouse'"):
        read_expression(matrix(), sheet(("mouse", MICE[::-1])))
    with pytest.raises(InputError, match="header repeats 'cage'"):
        read_expression(matrix(), sheet(*CAGES), pseudobulk="cage")


def test_a_repeated_heading_may_come_first(matrix, write):
    samples = write("cage,cage,mouse\na,b,m2\na,b,m1\n", "mice.csv")
    np.testing.assert_array_equal(read_expression(matrix(), samples).X, VALUES.T[[1, 0]])


def test_a_files_own_column_does_not_stand_in_for_a_repeated_one(write, sheet):
    table = pd.DataFrame(VALUES.T, pd.Index(MICE, name="sample"), SYMBOLS).assign(cage=list("xxxxyyyy"))
    with pytest.raises(InputError, match="header repeats 'cage'"):
        facts_of(read_expression(write(table.to_csv()), sheet(*CAGES)), blocks="cage")


def test_a_column_of_numbers_and_words_is_warned_of_only_where_it_is_used(matrix, sheet, tmp_path):
    read_expression(matrix(), sheet(("litter", [*"112233", "lost", "lost"]))).write_h5ad(tmp_path / "saved.h5ad")
    adata = anndata.read_h5ad(tmp_path / "saved.h5ad")
    remark = "column 'litter' was read as text because of 'lost'"
    assert remark in said(adata, "notes")
    assert not facts_of(adata).warnings
    used = facts_of(adata, blocks="litter")
    assert remark in " ".join(used.warnings)
    assert remark not in " ".join(used.notes)


# The column of names


@pytest.mark.parametrize("form", ["genes in rows", "row names", "genes in columns", "AnnData"])
def test_sample_names_in_an_unnamed_integer_index_are_pointed_out(form):
    numbers = list(range(101, 109))
    table = pd.DataFrame(VALUES, index=SYMBOLS, columns=list(map(str, numbers)))
    data = {
        "genes in rows": table.rename_axis("gene"),
        "row names": table,
        "genes in columns": table.T,
        "AnnData": anndata.AnnData(table.T),
    }[form]
    samples = pd.DataFrame({"diet": DIETS}, index=numbers)
    with pytest.raises(InputError, match=r"index \('101'.* taken for row numbers.*samples.rename_axis\('sample'\)"):
        read_expression(data, samples)
    assert read_expression(data, samples.rename_axis("sample")).obs["diet"].to_dict() == dict(
        zip(table.columns, DIETS, strict=True)
    )


@pytest.mark.parametrize("headings", [("#chrom", "chromStart", "chromEnd"), ("Chromosome", "Start", "Stop")])
def test_regions_are_named_by_their_coordinates(matrix, sheet, results, headings):
    starts = ["1e+05", *(str(200_000 + 900 * row) for row in ROWS[1:])]
    columns = [["2L", "X", "3"] * 10, starts, [str(round(float(start)) + 400) for start in starts]]
    labels = dict(zip(headings, columns, strict=True)) | {"name": ".", "score": ENTREZ}
    adata = read_expression(matrix(labels), sheet())
    table = read_p_values(results(labels))
    assert list(adata.var_names[:2]) == ["2L:100000-100400", "X:200900-201300"]
    assert list(table.observed.index) == list(adata.var_names)
    assert (said(adata, "warnings"), table.warnings) == ("", [])
    assert said(adata, "notes").endswith("columns left out as not in the sheet: 'name', 'score'.")
    assert list(read_p_values(results(labels | {"name": SYMBOLS})).observed.index) == SYMBOLS


def test_a_region_needs_whole_positions(results):
    labels = {"chr": "chr1", "start": ["1.5E+07", *ENTREZ[1:]], "end": ENTREZ}
    with pytest.raises(InputError, match=r"column 'start'.*'1.5E\+07' is no position"):
        read_p_values(results(labels))


@pytest.mark.parametrize(
    "labels",
    [
        {"Approved symbol": SYMBOLS, "NCBI_gene": ENTREZ, "GeneID": ENTREZ},
        {"gene_short_name": SYMBOLS, "stable": ENSEMBL},
    ],
)
def test_a_second_id_is_no_doubt_unless_the_sets_have_it(matrix, sheet, labels):
    first, *_, last = labels.values()
    adata = read_expression(matrix(labels), sheet())
    assert (list(adata.var_names), said(adata, "warnings")) == (first, "")
    assert "of the genes asked for" in said(read_expression(matrix(labels), sheet(), known_genes=last), "warnings")


def test_a_second_id_that_tells_far_more_rows_apart_is_a_doubt(matrix, sheet):
    labels = {"Approved symbol": SYMBOLS[:20] + SYMBOLS[:10], "GeneID": ENTREZ}
    assert "'GeneID' could name the genes too" in said(read_expression(matrix(labels), sheet()), "warnings")


@pytest.mark.parametrize("kinds", [["mRNA"] * 30, ["mRNA", "lncRNA"] * 15])
def test_a_few_levels_under_a_heading_of_genes_are_no_doubt(results, kinds):
    table = read_p_values(results({"transcript": kinds, "identifier": SYMBOLS}))
    assert (list(table.observed.index), table.warnings) == (SYMBOLS, [])


# ID maps with several columns


@pytest.fixture
def id_map(write):
    return write(pd.DataFrame({"stable": ENSEMBL, "entrez": ENTREZ, "label": SYMBOLS}).to_csv(index=False), "map.csv")


@pytest.mark.parametrize("column", ["Label", 3])
def test_the_column_of_an_id_map_can_be_named(matrix, results, id_map, column):
    path = matrix({"gene": ENSEMBL})
    unnamed = read_expression(path, id_map=id_map)
    assert list(unnamed.var_names) == ENTREZ
    assert "`id_map_column`" in said(unnamed, "notes")
    assert list(read_expression(path, id_map=id_map, id_map_column=column).var_names) == SYMBOLS
    assert (
        list(read_p_values(results({"gene": ENSEMBL}), id_map=id_map, id_map_column=column).observed.index) == SYMBOLS
    )


@pytest.mark.parametrize(
    ("column", "cause"), [("lable", "Did you mean 'label'"), (4, "no single"), (1, "holds the IDs")]
)
def test_a_wrong_column_of_an_id_map(matrix, id_map, column, cause):
    with pytest.raises(InputError, match=f"{cause}.*`id_map_column`"):
        read_expression(matrix({"gene": ENSEMBL}), id_map=id_map, id_map_column=column)


def test_a_column_without_an_id_map(matrix):
    with pytest.raises(InputError, match="but there is none"):
        read_expression(matrix(), id_map_column="label")
