"""R's files give what their twins in text do. `stored/r/make.R` made both."""

import bz2
import gzip
import lzma
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import sparse
from study.tiny import invoke

from marasca import InputError, from_table, read_expression
from marasca.io import limits
from marasca.io.p_values import read_p_values
from marasca.io.r_files import unpacking
from marasca.io.sheet_sources import load_sheet

R = Path(__file__).parent / "stored/r"
SHEET = R / "samples.tsv"


def values(adata):
    return adata.X.toarray() if sparse.issparse(adata.X) else adata.X


def assert_as_twin(adata, twin="counts.tsv"):
    expected = read_expression(R / twin, SHEET)
    np.testing.assert_array_equal(values(adata), expected.X)
    assert list(adata.var_names) == list(expected.var_names)
    assert list(adata.obs_names) == list(expected.obs_names)
    assert list(adata.obs["group"]) == list(expected.obs["group"])
    assert adata.uns["marasca"]["warnings"] == []


def unpacked(name):
    return gzip.decompress((R / name).read_bytes())


@pytest.mark.parametrize(
    "name",
    [
        *("counts.rds", "bzip2.rds", "unpacked.rds", "ascii.rds", "version2.RData", "xz.rda"),
        *("turned.rds", "frame.rds", "tibble.rds", "sparse.rds"),
    ],
)
def test_a_matrix_in_any_form(name):
    assert_as_twin(read_expression(R / name, SHEET))


def test_missing_values_stay_missing():
    assert_as_twin(read_expression(R / "logs.rds", SHEET), "logs.tsv")
    assert np.argwhere(np.isnan(read_expression(R / "integer_gap.rds").X)).tolist() == [[0, 1]]


def test_the_content_tells_an_r_file(write):
    assert_as_twin(read_expression(write((R / "counts.rds").read_bytes(), "counts.txt"), SHEET))
    assert_as_twin(read_expression(write((R / "counts.tsv").read_bytes(), "counts.rds"), SHEET))


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        *[(name, "counts.tsv") for name in ("dgelist", "se", "ranged", "exons", "old_assays", "dds")],
        *[(name, "logs.tsv") for name in ("eset", "elist")],
    ],
)
def test_an_experiment_brings_its_samples_and_genes(name, twin):
    adata = read_expression(R / f"{name}.rds")
    assert_as_twin(adata, twin)
    assert list(adata.obs["age"]) == list(range(31, 43))
    assert list(adata.var["symbol"][:2]) == ["SYM1", "SYM2"]


def test_layer_genes_and_a_sheet_apply_to_an_experiment():
    assert "read 'counts', not 'logs'" in read_expression(R / "se.rds").uns["marasca"]["notes"][0]
    sheet = pd.DataFrame({"group": ["x", "y"]}, index=["s9", "s1"])
    adata = read_expression(R / "se.rds", sheet, layer="logs", genes="symbol")
    np.testing.assert_array_equal(adata.X, read_expression(R / "logs.tsv", sheet).X)
    assert adata.obs.to_dict("list") == {"group": ["x", "y"], "age": [39, 31]}
    assert adata.var_names[0] == "SYM1"


def test_cells_are_summed():
    adata = read_expression(R / "cells.rds", pseudobulk="group", min_cells=2)
    np.testing.assert_array_equal(adata.X, read_expression(R / "counts.tsv").X.reshape(2, 6, 40).sum(axis=1))


@pytest.mark.parametrize("name", ["counts", "imported$counts"])
def test_object_picks_one_of_several(name):
    assert_as_twin(
        read_expression(R / "several.RData", R / "several.RData", object=name, samples_object="sheet", name_part=1)
    )


@pytest.mark.parametrize("name", ["samples.rds", "samples_s4.rds", "samples_tibble.rds", "eset.rds"])
def test_a_sheet_is_joined_by_name(name):
    assert_as_twin(read_expression(R / "counts.tsv", R / name)[[f"s{number}" for number in range(1, 13)]])


def test_every_sort_of_column():
    sheet = load_sheet(R / "columns.rds")
    as_r_writes = [None if line == "NA" else line for line in (R / "numbers_as_text.txt").read_text().split()]
    assert sheet.frame.astype(object).where(sheet.frame.notna(), None).to_dict("list") == {
        "sample": ["s1", "s2", "s3", "s4"],
        "dose": ["10", "2", None, "2"],
        "treated": ["TRUE", "FALSE", None, "TRUE"],
        "visits": [1, None, 3, 4],
        "weight": [0.1, None, None, 1e5],
        "day": ["2020-03-01", None, "1969-12-31", "2021-01-02"],
        "time": ["2020-03-01 00:30:00", None, "2020-07-01 12:00:00", "2020-07-01 12:00:01"],
        "site": ["Zürich", "Zürich", "NA", None],
        "falling": [4, 3, 2, 1],
        "sorted": [1.5, 2.5, 3.5, 4.5],
        "integer_text": as_r_writes[:4],
        "double_text": as_r_writes[4:],
        "large": [1, 2**32, None, -1],
    }
    assert list(sheet.frame["dose"].cat.categories) == ["2", "10"]
    assert "lists or tables: 'nested'" in sheet.notes[0]


@pytest.mark.parametrize(
    ("name", "options", "twin"),
    [
        ("deseq2.rds", {}, "deseq2.tsv"),
        ("limma.rds", {}, "limma.tsv"),
        ("edger.rds", {}, "edger.tsv"),
        ("edger_test.rds", {}, "edger.tsv"),
        ("results.rds", {"object": "limma"}, "limma.tsv"),
    ],
)
def test_a_table_of_results(name, options, twin):
    observed = read_p_values(R / name, **options).observed.sort_index()
    pd.testing.assert_frame_equal(observed, read_p_values(R / twin).observed.sort_index(), check_exact=True)
    assert observed.notna().all(axis=None)


@pytest.mark.parametrize(
    ("reader", "name", "options", "message"),
    [
        (read_expression, "several.RData", {}, r"'counts' \(matrix\), 'logs' .* 'sheet' \(data.frame\).* as `object`"),
        (read_expression, "several.RData", {"object": "count"}, "Did you mean 'counts'"),
        (read_expression, "counts.rds", {"object": "counts"}, "only the matrix, which has no name"),
        (read_expression, "counts.tsv", {"object": "counts"}, "not an R file"),
        (read_expression, "counts.rds", {"samples": R / "several.RData"}, "as `samples_object`"),
        (read_expression, "counts.rds", {"samples_object": "sheet"}, "names no R file"),
        (read_expression, "counts.rds", {"layer": "counts"}, "`layer` does not apply"),
        (read_expression, "counts.rds", {"worksheet": "one"}, "not an xlsx workbook"),
        (read_expression, "se.rds", {"layer": "log"}, "no assay 'log'. Did you mean 'logs'"),
        (read_expression, "se.rds", {"orientation": "genes_in_rows"}, "not apply to the SummarizedExperiment"),
        (read_expression, "nameless.rds", {}, "has no colnames"),
        (read_expression, "logical.rds", {}, "no column holds numbers"),
        (read_expression, "shuffled.rds", {}, "does not list those of the matrix in their order"),
        (read_expression, "deseq2.rds", {}, "DESeqResults object holds the results of tests"),
        (read_expression, "seurat.rds", {}, "the Seurat object cannot be read.*GetAssayData"),
        (read_expression, "delayed.rds", {}, r"stored as DelayedMatrix.*saveRDS\(as.matrix"),
        (read_expression, "with_bytes.RData", {}, "only R can read.*class RangedSummarizedExperiment"),
        (from_table, "limma_fit.rds", {}, "MArrayLM object cannot be read.*topTable"),
        (from_table, "dds.rds", {}, r"DESeq2::results\(x\)"),
        (from_table, "results.rds", {"object": "top_ten"}, "`tested"),
    ],
)
def test_a_refusal_names_its_cause(reader, name, options, message):
    with pytest.raises(InputError, match=message):
        reader(R / name, **options)


@pytest.mark.parametrize("name", ["counts.rds", "bzip2.rds", "xz.rda", "unpacked.rds", "ascii.rds"])
def test_a_file_that_was_cut_short_is_refused(write, name):
    data = (R / name).read_bytes()
    for length in (40, len(data) // 2, len(data) - 1):
        with pytest.raises(InputError, match="damaged"):
            read_expression(write(data[:length], name))


@pytest.mark.parametrize("length", [2**31 - 1, 479, 0, -1, -5])
def test_a_length_that_is_merely_claimed_is_refused(write, length):
    data = unpacked("counts.rds").replace(struct.pack(">i", 480), struct.pack(">i", length), 1)
    with pytest.raises(InputError, match="damaged"):
        read_expression(write(data))


def test_compiled_code_cannot_claim_memory(write, monkeypatch):
    monkeypatch.setattr("rdata.parser.parse_data", lambda *_, **__: pytest.fail("It was parsed."))
    header = unpacked("counts.rds").partition(b"UTF-8")[0] + b"UTF-8"
    with pytest.raises(InputError, match="damaged"):
        read_expression(write(header + struct.pack(">7i", 3, 254, 21, 2**31 - 1, 13, 0, 0)))


def test_counts_are_not_taken_for_compiled_code(write):
    first_counts = read_expression(R / "counts.tsv").X[0, :4].astype(">i4").tobytes()
    data = unpacked("counts.rds").replace(first_counts, struct.pack(">4i", 0, 5400, 0, 3400))
    assert read_expression(write(data)).X[0, :4].tolist() == [0, 5400, 0, 3400]


def test_a_path_that_cannot_be_looked_at_is_refused():
    with pytest.raises(InputError, match="cannot be read"):
        read_expression("x" * 400)


def test_a_sequence_is_not_expanded_past_the_limit(write):
    with pytest.raises(InputError, match="limit of 20,000,000 rows"):
        read_expression(R / "endless.rds")
    with_few_rows = unpacked("endless.rds").replace(struct.pack(">i", -(2 * 10**9)), struct.pack(">i", -3))
    with pytest.raises(InputError, match="limit of 20,000,000 values in a sequence"):
        read_expression(write(with_few_rows))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, bytes])
def test_the_unpacked_size_is_limited(write, monkeypatch, pack):
    path = write(pack(unpacked("counts.rds") + bytes(10_000)))
    monkeypatch.setattr(limits, "memory_limit", lambda: 20_000)
    with pytest.raises(InputError, match="of memory"):
        read_expression(path)
    monkeypatch.setattr(unpacking, "MAX_UNPACKED", 5_000)
    with pytest.raises(InputError, match="limit of 5,000 bytes, unpacked"):
        read_expression(path)


def test_the_number_of_strings_is_limited(monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_CELLS", 50)
    with pytest.raises(InputError, match="limit of 50 names"):
        read_expression(R / "counts.rds")


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        ([R / "se_logs_first.rds"], {"layer": "counts"}),
        (
            [R / "several.RData", "--object", "counts", "--samples", R / "several.RData", "--samples-object", "sheet"],
            {"object": "counts", "samples_object": "sheet"},
        ),
    ],
)
def test_a_draft_passes_check(write, arguments, keys):
    drafted = invoke("draft", *map(str, arguments), "--variable", "group")
    assert yaml.safe_load(drafted.stdout)["expression"] == {"path": str(arguments[0]), "counts": True, **keys}
    assert "40 genes × 12 samples (R " in invoke("check", str(write(drafted.stdout, "study.yaml"))).stdout


def test_a_draft_names_its_own_option_for_an_object():
    assert "that is --object" in invoke("draft", str(R / "several.RData"), "--variable", "group").output
