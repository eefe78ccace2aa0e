"""Workbooks, h5ad files and zarr stores that hold less than they seem to."""

import re
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import zarr
from anndata import AnnData
from anndata.io import write_elem
from scipy import sparse

from marasca import InputError, read_expression

STORED = Path(__file__).parent / "stored"
pytestmark = pytest.mark.filterwarnings("ignore:.*have no file")


def workbook(path, cells=("<c r='C2'><v>1.5</v></c>", "<c r='C3'><v>1.5</v></c>"), ending="", stale=True):
    """Two genes and two samples, with the markup of the last column's cells replaced."""
    book = openpyxl.Workbook()
    for row in (["locus", "left", "right"], ["A", 0.5, 7], ["B", 2.5, 7]):
        book.active.append(row)
    book.calculation.fullCalcOnLoad = stale
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    given, name = iter(cells), "xl/worksheets/sheet1.xml"
    markup = re.sub(r'<c r="C[23]".*?</c>', lambda _: next(given).replace("'", '"'), parts[name])
    parts[name] = markup.replace("</sheetData>", ending or "</sheetData>")
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


def formulas(*results, kind=""):
    return [f"<c{kind} r='C{row}'><f>B{row}*2</f>{result}</c>" for row, result in enumerate(results, 2)]


@pytest.mark.parametrize("writer", ["openxlsx", "xlsxwriter"])
def test_formulas_that_a_writer_could_not_compute(writer):
    with pytest.raises(InputError, match="cell D2: the formula has no stored result"):
        read_expression(STORED / f"{writer}.xlsx")


@pytest.mark.parametrize(
    "cells", [formulas("", "", kind=" t='str'"), formulas("<v>0</v>", "<v>0</v>"), formulas("<v/>", "")]
)
def test_the_same_under_other_headings(tmp_path, cells):
    with pytest.raises(InputError, match="cell C2: the formula has no stored result"):
        read_expression(workbook(tmp_path / "x.xlsx", cells))


@pytest.mark.parametrize(
    ("cells", "stale", "values"),
    [
        (formulas("<v>0</v>", "<v>0</v>"), False, [0, 0]),
        (formulas("<v>0</v>", "<v>5</v>"), True, [0, 5]),
        ([formulas("<v></v>", kind=" t='str'")[0], "<c r='C3'><v>5</v></c>"], False, [np.nan, 5]),
    ],
)
def test_computed_zeros_and_blanks_are_results(tmp_path, cells, stale, values):
    found = read_expression(workbook(tmp_path / "x.xlsx", cells, stale=stale), counts=False)
    np.testing.assert_array_equal(found.X[1], values)


@pytest.mark.parametrize(
    ("ending", "what"),
    [
        ('<row r="2000000000"/></sheetData>', "rows"),
        ("</sheetData>" + '<mergeCell ref="A1:A9999999"/>', "merged cells"),
    ],
)
def test_a_worksheet_that_claims_too_much(tmp_path, ending, what):
    with pytest.raises(InputError, match=rf"limit of [\d,]+ {what}"):
        read_expression(workbook(tmp_path / "x.xlsx", ending=ending))


def test_zstd_names_its_plug_in():
    code = "import sys, marasca; sys.modules['hdf5plugin'] = None; marasca.read_expression(sys.argv[1])"
    done = subprocess.run([sys.executable, "-c", code, STORED / "zstd.h5ad"], capture_output=True, text=True)
    assert re.search(r"InputError: .*filter 32015 \(HDF5 zstd filter\).*hdf5plugin", done.stderr)


def test_any_missing_filter_is_named(tmp_path):
    AnnData(np.ones((2, 2))).write_h5ad(tmp_path / "x")
    with h5py.File(tmp_path / "x", "r+") as file:
        del file["X"]
        packed = file.create_dataset("X", (2, 2), "f8", chunks=(2, 2), compression=300, allow_unknown_filter=True)
        packed.id.write_direct_chunk((0, 0), b"packed")
    with pytest.raises(InputError, match="plug-in for filter 300"):
        read_expression(tmp_path / "x")


def test_a_column_that_claims_too_many_rows(tmp_path):
    AnnData(np.ones((2, 2)), {"age": [1.0, 2.0]}).write_h5ad(tmp_path / "x")
    with h5py.File(tmp_path / "x", "r+") as file:
        del file["obs/age"]
        file.create_dataset("obs/age", (10**11,), "f8", chunks=(1000,))
    with pytest.raises(InputError, match="limit of 20,000,000"):
        read_expression(tmp_path / "x")


@pytest.mark.parametrize(
    ("form", "part"), [(np.array, "X"), (sparse.csr_matrix, "X/data"), (sparse.csc_matrix, "X/indices")]
)
def test_a_lost_shard_is_reported(tmp_path, form, part):
    path = tmp_path / "x"
    with warnings.catch_warnings(action="ignore"):
        adata = AnnData(form(np.full((8, 8), 1.5)))
        root = zarr.open_group(path, mode="w", zarr_format=3)
        for name in ("X", "obs", "var"):
            write_elem(root, name, getattr(adata, name))
        values = root[part][:]
        root.create_array(part, data=values, chunks=(2,) * values.ndim, shards=(4,) * values.ndim, overwrite=True)
    assert read_expression(path).uns["marasca"]["warnings"] == []
    max(file for file in (path / part / "c").rglob("*") if file.is_file()).unlink()
    assert "1 chunks or shards" in read_expression(path).uns["marasca"]["warnings"][0]
