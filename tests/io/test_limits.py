import gzip
import subprocess
import sys
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from anndata import AnnData

from marasca import InputError, read_expression, read_gene_sets
from marasca.io.gene_list import read_gene_list
from marasca.io.text import read_text
from marasca.study.config import yaml_file

CAPPED = """
import resource, sys, psutil
from marasca import InputError, read_expression
read_expression(sys.argv[1])
cap = psutil.Process().memory_info().vms + 2**30
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[2:]:
    try:
        read_expression(path)
    except InputError as error:
        print(error)
"""


def stating(path, shape):
    """An h5ad file of a few kilobytes whose matrix has this shape."""
    AnnData(np.ones((2, 2))).write_h5ad(path)
    with h5py.File(path, "r+") as file:
        del file["X"]
        file.create_dataset("X", shape, "f8", chunks=(1, 1000))
    return path


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_input_past_a_limit_is_refused_under_a_memory_cap(write, tmp_path):
    names = "\t".join(f"s{number}" for number in range(50_001))
    rows = b"".join(b"g%d\t1\n" % number for number in range(2**17))
    write("%%MatrixMarket matrix coordinate integer general\n9 30000000 9\n", "matrix.mtx")
    write("", "features.tsv"), write("", "barcodes.tsv")
    cases = {
        write(gzip.compress(b"x" * 2**20) * 4096, "line"): "134,217,728 characters",
        write(gzip.compress(b"\n" * 2**20) * 4096, "empty"): "20,001,000 lines",
        write(gzip.compress(b"x\t" * 2**20) * 40, "wide"): "2,001,000 columns",
        write(b"\n" * 100_001, "above"): "100,000 lines",
        write(gzip.compress(b"gene\ta\n") + gzip.compress(rows) * 16, "long"): "2,000,000 rows",
        write(f"gene\t{names}\nA" + "\t1" * 50_001 + "\n", "samples"): "50,000 samples",
        write("#1.2\n3000000\t2\n", "gct"): "2,000,000 genes",
        stating(tmp_path / "genes", (40_000, 3_000_000)): "2,000,000 genes",
        stating(tmp_path / "cells", (60_000, 1_000_000)): "50,000 samples",
        tmp_path / "matrix.mtx": "20,000,000 cells",
    }
    command = [sys.executable, "-c", CAPPED, write("gene\ta\nA\t1.5\n"), *cases]
    messages = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for message, limit in zip(messages, cases.values(), strict=True):
        assert f"limit of {limit}" in message


def test_a_matrix_larger_than_memory_is_refused_with_its_size(tmp_path, monkeypatch):
    AnnData(np.ones((20, 20))).write_h5ad(tmp_path / "x")
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=3000))
    with pytest.raises(InputError, match="GB of memory"):
        read_expression(tmp_path / "x")


@pytest.mark.parametrize(
    ("read", "start"),
    [(read_expression, "gene,a,b\nA,1.5,2\n"), (read_gene_sets, "set,gene\na,A\n"), (read_gene_list, "A\nB\n")],
)
@pytest.mark.parametrize(
    ("line", "limit", "what"),
    [
        (",,\n", "MAX_EMPTY_LINES", "empty lines"),
        (",,\n", "MAX_LINE", "characters in empty rows"),
        ("# remark {}\n", "MAX_IDLE", "characters in comments and repeats"),
    ],
)
def test_every_reader_refuses_text_that_adds_nothing(write, monkeypatch, read, start, line, limit, what):
    path = write(start + "".join(map(line.format, range(300))))
    read(path)
    monkeypatch.setattr(f"marasca.io.text.{limit}", 200)
    with pytest.raises(InputError, match=f"limit of 200 {what}"):
        read(path)


def test_repeats_are_refused_only_where_they_outweigh_the_rest(write, monkeypatch):
    monkeypatch.setattr("marasca.io.text.MAX_IDLE", 200)
    lines = [f"s{number}\tna\tA\tB\n" for number in range(100)]
    assert len(read_gene_sets(write("".join(lines * 2)))) == 100
    with pytest.raises(InputError, match="repeats"):
        read_gene_sets(write("".join(lines * 3)))


def test_a_config_is_counted_before_it_is_built(write, monkeypatch):
    with pytest.raises(InputError, match="limit of 16,777,216 characters"):
        read_text(write(gzip.compress(b"a" * 2**25)))
    text = "".join(f"key{number}: [yes, 001]\n" for number in range(3000))
    assert yaml_file.parse_yaml(text, "long").content["key2999"] == ["yes", "001"]
    monkeypatch.setattr(yaml_file, "MAX_VALUES", 300)
    monkeypatch.delattr("yaml.compose")
    for content in (text, "[" * 30):
        with pytest.raises(InputError, match="too large or too deeply nested"):
            yaml_file.parse_yaml(content, "long")
