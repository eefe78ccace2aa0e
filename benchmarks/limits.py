"""How soon input past a limit is refused: small files that unpack to too much, given to every reader.

Each runs in a process of its own, whose data may take 2 GB. The times include starting Python. This needs Linux.
"""

import argparse
import gzip
import io
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import openpyxl

import marasca
from benchmarks.measure import print_table

CAP = 2 * 10**9
MATRIX = "gene\ta\tb\nA\t1.5\t2.5\nB\t0.5\t3.5\n"
GEO = '!Series_title\t"a"\n!Sample_geo_accession\t"a"\t"b"\n'
# For each reader: its call, the start of a good file, and a row that could follow.
READERS = {
    "matrix": ("marasca.read_expression(path)", MATRIX, "C\t1\t2\n"),
    "GCT": ("marasca.read_expression(path)", "#1.2\n2\t2\nName\tDescription\ta\tb\nA\tna\t1\t2\n", "C\tna\t1\t2\n"),
    "GEO": ("marasca.read_expression(path)", GEO, '!Series_summary\t"a"\n'),
    "sample sheet": ("marasca.read_expression(matrix, path)", "sample\tgroup\na\tx\nb\ty\n", "c\tx\n"),
    "CLS": ("marasca.read_expression(matrix, path)", "2 2 1\n# x y\n", "0 1 " * 5000 + "\n"),
    "ID map": ("marasca.read_expression(matrix, id_map=path)", "probe\tgene\nA\tX\nB\tY\n", "C\tZ\n"),
    "GMT": ("marasca.read_gene_sets(path, 'gmt')", "a\tna\tA\tB\n", "b\tna" + "\tMX1\tOAS1" * 50 + "\n"),
    "GMX": ("marasca.read_gene_sets(path, 'gmx')", "a\tb\nna\tna\n", "A\tB\n"),
    "set table": ("marasca.read_gene_sets(path)", "set,gene\na,A\n", "a,B\n"),
    "gene list": ("from marasca.io.gene_list import *; read_gene_list(path)", "A\nB\n", "C\n"),
    "p-values": ("from marasca.io.p_values import *; read_p_values(path)", "gene,pvalue\nA,0.9\n", "B,0.5\n"),
    "config": ("from marasca.study.study import *; Study.read([path], {})", "alpha: 0.1\nseed:\n", "- 1\n"),
    "bounds": ("marasca.load(path)", "", ""),
}
CHILD = """
import sys, marasca
from pathlib import Path
path, matrix = map(Path, sys.argv[1:])
try:
    {}
except marasca.InputError as error:
    sys.exit(print(str(error).replace(str(path), "").splitlines()[0].strip(":, ")[:70]))
print("NOT REFUSED")
"""


def repeated(start: str, line: str) -> bytes:
    """A gzip that unpacks to a gigabyte."""
    return gzip.compress(start.encode()) + gzip.compress((line * (2**20 // len(line))).encode()) * 2**10


def numbered(start: str, form: str, count: int) -> bytes:
    return gzip.compress((start + "".join(map(form.format, range(count)))).encode(), 1)


def rezipped(content: bytes, name: str, edit: Callable[[bytes], Iterable[bytes]]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new:
        for entry in old.namelist():
            with new.open(entry, "w", force_zip64=True) as file:
                file.writelines(edit(old.read(entry)) if entry == name else [old.read(entry)])
    return out.getvalue()


def workbook(ending: str) -> bytes:
    book, out = openpyxl.Workbook(), io.BytesIO()
    for line in MATRIX.splitlines():
        book.active.append(line.split())
    book.save(out)
    return rezipped(
        out.getvalue(), "xl/worksheets/sheet1.xml", lambda old: [old.replace(b"</sheetData>", ending.encode())]
    )


def swollen_bounds(path: Path, claimed: int, megabytes: int) -> bytes:
    marasca.from_critical_values([0.1, 0.2], [0.05]).save(path)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (claimed,)})
    return rezipped(path.read_bytes(), "p.npy", lambda _: [header.getvalue(), *[bytes(2**20)] * megabytes])


def cases(scratch: Path) -> Iterator[tuple[str, str, Callable[[], bytes]]]:
    for reader, (_, start, row) in list(READERS.items())[:-1]:
        mark = "," if "," in start else "\t"
        lines = {"separators": mark * 2, "wide separators": mark * 500, "comments": "# a remark", "one row": row[:-1]}
        for kind, line in lines.items():
            yield reader, kind, lambda start=start, line=line: repeated(start, line + "\n")
    genes = "".join(f"\tG{number}" for number in range(1000))
    yield "GMT", "too many sets", lambda: numbered("", "s{}\tna\tA\tB\n", 500_001)
    yield "GMT", "too many genes", lambda: numbered("", "s{}\tna" + genes + "\n", 20_001)
    yield "gene list", "too many rows", lambda: numbered("", "G{}\n", 2_000_001)
    yield "p-values", "too many rows", lambda: numbered("gene,pvalue\n", "G{},0.6\n", 2_000_001)
    yield "matrix", "too many rows", lambda: numbered(MATRIX, "G{}\t1\t2\n", 2_000_001)
    yield "set table", "too many rows", lambda: gzip.compress(b"set,gene\n") + numbered("", "a,G{}\n", 2**18) * 80
    yield "config", "a million values", lambda: b"seed: [" + b"1, " * 10**6 + b"]"
    yield "config", "a million keys", lambda: numbered("", "k{}: 1\n", 10**6)
    yield "config", "nesting", lambda: b"seed: " + b"[" * 10**6
    yield "matrix", "xlsx, a far row", lambda: workbook('<row r="2000000000"/></sheetData>')
    yield "matrix", "xlsx, too many rows", lambda: workbook("<row/>" * 2**21 + "</sheetData>")
    yield "matrix", "xlsx, merged cells", lambda: workbook("</sheetData>" + '<mergeCell ref="A1:A1000000"/>' * 10**4)
    yield "bounds", "a claimed shape", lambda: swollen_bounds(scratch, 10**12, 1)
    yield "bounds", "gigabytes of zeros", lambda: swollen_bounds(scratch, 2**28, 2**11)


def capped() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def measured(folder: Path, only: str) -> Iterator[list[str]]:
    (matrix := folder / "matrix.tsv").write_text(MATRIX)
    path = folder / "input"
    for reader, kind, make in cases(path):
        if only in f"{reader} {kind}":
            size, before = path.write_bytes(make()), resource.getrusage(resource.RUSAGE_CHILDREN)
            command = [sys.executable, "-c", CHILD.format(READERS[reader][0]), path, matrix]
            done = subprocess.run(command, capture_output=True, text=True, preexec_fn=capped, check=False)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            taken = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
            yield [
                reader,
                kind,
                f"{size / 1e6:.1f}",
                f"{taken:.1f}",
                done.stdout.strip() or f"FAILED ({done.returncode})",
            ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the cases whose reader and kind hold this text")
    with tempfile.TemporaryDirectory() as temporary:
        rows = measured(Path(temporary), parser.parse_args().only)
        print_table(["reader", "input", "file, MB", "CPU s", "refusal"], rows)
