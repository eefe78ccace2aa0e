"""Workbooks and Parquet as tables."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from marasca import InputError, read_expression
from marasca.io.tables.opening import open_table, read_columns

MATRIX = [["gene", "a", "b"], ["A", 0.1, 2], ["B", 3, 1e-300]]
SHEET = [["sample", "group"], ["b", "x"], ["a", "y"]]


def cells(path):
    with open_table(path) as table:
        return dict(zip(table.columns, read_columns(table)[1], strict=True))


@pytest.fixture
def workbook(tmp_path):
    def save(edit=lambda sheet: None, **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        edit(sheet)
        book.save(tmp_path / "book")
        return tmp_path / "book"

    return save


def test_cells_are_read_as_they_are_shown(workbook):
    def edit(sheet):
        sheet["A5"].number_format = "000"
        sheet.merge_cells("B4:B5")

    rows = [["Samples, 2020"], [], ["id", "group", "remark"], [7157.0, "x y", 'a\t"b"\nc'], [1], ["1e3", True]]
    assert cells(workbook(edit, samples=rows)) == {
        "id": ["7157", "001", "1e3"],
        "group": ["x y", "x y", "TRUE"],
        "remark": ['a\t"b"\nc', "", ""],
    }


def test_an_empty_merged_cell_keeps_its_place(workbook):
    rows = [["Counts"], ["gene", None, "s1", "s2"], ["A", "x", 1, 2], ["B", "y", 3, 4]]
    found = cells(workbook(lambda sheet: sheet.merge_cells("B1:B2"), counts=rows))
    assert found == {"gene": ["A", "B"], "": ["x", "y"], "s1": ["1", "3"], "s2": ["2", "4"]}


def test_symbols_that_became_dates_are_reported(workbook):
    adata = read_expression(workbook(matrix=[*MATRIX, [datetime.datetime(2020, 3, 1), 5, None]]))
    np.testing.assert_array_equal(adata.X, [[0.1, 3, 5], [2, 1e-300, np.nan]])
    assert "'2020-03-01'" in adata.uns["marasca"]["warnings"][0]


@pytest.mark.parametrize(("cell", "cause"), [("=1+1", "cell C4: the formula"), (datetime.date(2020, 5, 1), "line 4")])
def test_values_that_are_not_numbers(workbook, cell, cause):
    with pytest.raises(InputError, match=cause):
        read_expression(workbook(matrix=[*MATRIX, ["C", 1, cell]]))


def test_several_worksheets(workbook):
    assert "'matrix', not" in read_expression(workbook(about=[["Notes"]], matrix=MATRIX)).uns["marasca"]["notes"][0]
    path = workbook(samples=SHEET, matrix=MATRIX)
    with pytest.raises(InputError, match="'samples', 'matrix' each hold a table"):
        read_expression(path)
    adata = read_expression(path, path, worksheet="Matrix", samples_worksheet="samples")
    assert adata.to_df()["A"].to_dict() == {"b": 2, "a": 0.1}


def repacked(path, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in parts.items():
            new.writestr(name, change(content) if name.endswith("sheet2.xml") else content)
    return path


def test_a_wrong_stated_range_does_not_cut_the_table(workbook):
    path = repacked(workbook(matrix=MATRIX), lambda markup: markup.replace(b'ref="A1:C3"', b'ref="A1:B2"'))
    assert read_expression(path).shape == (2, 2)


def test_a_workbook_that_unpacks_out_of_proportion(workbook):
    with pytest.raises(InputError, match="over the limit for a workbook"):
        read_expression(repacked(workbook(matrix=MATRIX), lambda markup: markup + b" " * 2**25))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "index",
    [pd.Index(["NA", "001", "x"]), pd.Index([7157, 672, 1], name="gene"), pd.RangeIndex(1, 4, name="gene")],
    ids=["text", "numbers", "range"],
)
def test_parquet_is_exact_and_its_index_comes_first(tmp_path, index, dtype):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(3, 2)).astype(dtype), index, ["a", "b"])
    frame.iloc[0, 0] = np.nan
    frame.to_parquet(tmp_path / "x", row_group_size=2)
    adata = read_expression(tmp_path / "x")
    np.testing.assert_array_equal(adata.X, frame.T.to_numpy(), strict=True)
    assert list(adata.var_names) == list(map(str, index))


def test_parquet_as_text(tmp_path):
    frame = pd.DataFrame({"id": pd.Categorical(["001", "NA"]), "a": ["1.5", None], "b": [0.1 + 0.2, 2]})
    frame.to_parquet(tmp_path / "x")
    assert cells(tmp_path / "x") == {"id": ["001", "NA"], "a": ["1.5", ""], "b": ["0.30000000000000004", "2"]}
    np.testing.assert_array_equal(read_expression(tmp_path / "x").X, [[1.5, np.nan], [0.1 + 0.2, 2]])
