"""A DataFrame or an AnnData gives what its file gives, and is left as it was."""

import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import marasca
from marasca import InputError, read_expression
from marasca.errors import OptionInputError

SHEET = pd.DataFrame({"group": ["a"] * 5 + ["b"] * 5}, index=[f"s{number}" for number in range(10)])
COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(200, (40, 10)), [f"g{n}" for n in range(40)], SHEET.index)
ENTREZ = np.arange(40) * 37 + 7157
ANNOTATION = {"Chr": "chr1", "Start": 1, "End": 9, "Strand": "+", "Length": 9}
FRAMES = {
    "genes in rows": COUNTS,
    "samples in rows": COUNTS.T,
    "samples in rows, described": COUNTS.T.assign(age=range(10), sex="f").rename_axis("sample").reset_index(),
    "genes in a column": COUNTS.rename_axis("feature").reset_index(),
    "two names": COUNTS.set_index(pd.Index(ENTREZ, name="entrez"), append=True),
    "Entrez IDs": COUNTS.set_axis(ENTREZ),
    "filtered rows": COUNTS.rename_axis("name").reset_index().iloc[::2],
    "repeats and totals": COUNTS.rename(index={"g1": "g0", "g39": "__no_feature", "g5": "1-Mar"}),
    "gaps": (COUNTS / 7).mask(COUNTS > 225),
    "nullable": COUNTS.astype("Int64").mask(COUNTS > 225),
    "objects": (COUNTS / 7).astype(object),
    "featureCounts": pd.DataFrame(ANNOTATION, COUNTS.index).join(COUNTS).rename_axis("Geneid"),
}


def assert_same(adata, expected):
    np.testing.assert_array_equal(sparse.csr_array(adata.X).toarray(), sparse.csr_array(expected.X).toarray())
    assert adata.X.dtype == expected.X.dtype
    assert list(adata.var_names) == list(expected.var_names)
    pd.testing.assert_frame_equal(adata.obs, expected.obs)
    record, expected_record = adata.uns["marasca"], expected.uns["marasca"]
    for key in ("orientation", "dropped", "warning_kinds", "counts"):
        assert record.get(key) == expected_record.get(key)


@pytest.mark.parametrize("sheet", [SHEET.iloc[:0:-1], None], ids=["sheet", "no sheet"])
@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_is_read_as_its_file(write, name, sheet):
    frame = FRAMES[name]
    before = frame.copy()
    path = write(frame.to_csv(index=not frame.index.equals(pd.RangeIndex(len(frame)))))
    assert_same(read_expression(frame, sheet, log=True), read_expression(path, sheet, log=True))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("index_col", [0, None])
def test_a_frame_of_counts_leads_to_the_numbers_of_its_file(write, index_col, turned):
    path = write((COUNTS.T if turned else COUNTS).to_csv())
    contrast = marasca.Contrast("group", test="b", reference="a")
    tables = []
    for data in (path, pd.read_csv(path, index_col=index_col)):
        with warnings.catch_warnings(action="ignore"):
            bounds = marasca.calibrate(read_expression(data, SHEET, counts=True), contrast, method="simes")
        tables.append(bounds.genes())
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_ids_that_pandas_made_floats_stay_whole():
    frame = COUNTS.set_axis(pd.Index([np.nan, *ENTREZ[1:]], name="gene"))
    assert list(read_expression(frame, SHEET).var_names) == [str(gene) for gene in ENTREZ[1:]]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (COUNTS.iloc[:0], {}, "has no rows"),
        (pd.DataFrame(COUNTS.to_numpy()), {}, "neither its rows nor its columns have names"),
        (pd.concat({"x": COUNTS}, axis=1), {}, "several levels"),
        (COUNTS.rename(columns={"s1": "s0"}), {}, "repeats 's0'"),
        (COUNTS.astype(object).mask(COUNTS > 230, "high"), {}, "the DataFrame, line .* 'high' is not a number"),
        (COUNTS.reset_index(drop=True), {}, "is a sample. Put the gene IDs before it"),
        (COUNTS, {"layer": "raw"}, "`layer` does not apply"),
        (COUNTS, {"layout": "gct"}, "cannot have the layout"),
        (COUNTS, {"object": "counts"}, "not an R file"),
        (anndata.AnnData(COUNTS.T), {"layer": "raw"}, "no layer 'raw'"),
        (anndata.AnnData(COUNTS.T), {"where": {"a": 1}}, "does not apply to an AnnData"),
        (anndata.AnnData(obs=SHEET), {}, "X is empty"),
    ],
)
def test_refusals(frame, options, message):
    with pytest.raises(InputError, match=message):
        read_expression(frame, SHEET, **options)


def cells(form):
    var = pd.DataFrame({"symbol": [f"S{number // 2}" for number in range(40)]}, COUNTS.index)
    adata = anndata.AnnData(form(COUNTS.T.to_numpy(float)), SHEET.astype("category"), var)
    adata.layers["double"] = adata.X * 2
    adata.raw = adata[:, :30].copy()
    return adata


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.csc_array])
def test_an_anndata_is_read_as_its_file(tmp_path, form):
    path = tmp_path / "cells.h5ad"
    cells(form).write_h5ad(path)
    adata = cells(form)
    for options in (
        {"log": True},
        {"layer": "raw", "samples": SHEET.iloc[::-2]},
        {"layer": "double", "genes": "symbol", "counts": True},
        {"pseudobulk": "group", "min_cells": 2},
    ):
        assert_same(read_expression(adata, **options), read_expression(path, **options))
    for layer in (None, "double"):
        assert (adata.to_df(layer) == cells(form).to_df(layer)).all(axis=None)
    assert not adata.uns

    view = adata[:4]
    assert_same(read_expression(view, log=True), read_expression(view.copy(), log=True))
    assert view.is_view
    backed = anndata.read_h5ad(path, backed="r")
    assert_same(read_expression(backed), read_expression(path))
    backed.file.close()


@pytest.mark.parametrize("make", [lambda: COUNTS.astype(float), lambda: cells(np.array)])
def test_a_change_to_the_result_does_not_reach_the_input(make):
    data, sheet = make(), SHEET.assign(age=range(10))
    adata = read_expression(data, sheet)
    adata.X[:] = 0
    adata.obs.loc["s0", "age"] = 99
    adata.var["new"] = 1
    adata.var_names.name = adata.obs_names.name = "renamed"
    assert_same(read_expression(data, sheet), read_expression(make(), SHEET.assign(age=range(10))))
    assert sheet.index.name is None


@pytest.mark.parametrize(
    ("reader", "arguments", "message"),
    [
        (read_expression, {"path": np.eye(3)}, "`path` must be a path, a DataFrame or an AnnData, not of type ndarray"),
        (read_expression, {"path": None}, "not None"),
        (read_expression, {"path": COUNTS, "samples": SHEET["group"]}, "`samples` must be a path or a DataFrame"),
        (read_expression, {"path": COUNTS, "id_map": {"g0": "MX1"}}, "`id_map` must be the path of a file"),
        (read_expression, {"path": COUNTS, "genes": ["g0"]}, "`genes` must be the heading of one column"),
        (read_expression, {"path": COUNTS, "counts": "false"}, "`counts` must be True or False"),
        (read_expression, {"path": COUNTS, "where": "kind == 'a'"}, "`where` must be a dict"),
        (read_expression, {"path": COUNTS, "name_part": "2"}, "`name_part` must be a whole number"),
        (read_expression, {"path": COUNTS, "pseudobulk": SHEET}, "`pseudobulk` must be a heading or a list"),
        (marasca.from_table, {"table": {"pvalue": [0.1]}}, "`table` must be a path or a DataFrame"),
        (marasca.from_table, {"table": COUNTS, "tested": "many"}, "`tested` must be a whole number"),
        (marasca.read_gene_sets, {"path": {"set": ["g0"]}}, "a mapping of sets needs no reading"),
        (marasca.load, {"path": 3}, "`path` must be a path"),
    ],
)
def test_an_argument_of_the_wrong_type_is_told_what_is_taken(reader, arguments, message):
    with pytest.raises(OptionInputError, match=message):
        reader(**arguments)
