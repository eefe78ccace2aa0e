"""Recognising one of R's files by its content, unpacking it within the limits, and having `rdata` parse it.

`saveRDS` writes one object, and `save` a *workspace* of named objects. Either may be packed with gzip, bzip2 or xz.
`rdata` would unpack a file of any size, so it is given only bytes that were unpacked and checked here.
"""

import bz2
import gzip
import lzma
import os
import re
import zlib
from contextlib import AbstractContextManager
from io import BufferedIOBase
from pathlib import Path
from typing import Any, NamedTuple

from marasca.errors import FileInputError, foreign_faults
from marasca.io.limits import MAX_CELLS, check_limit, check_memory
from marasca.io.r_files.export_advice import advice_on_unparsed
from marasca.io.text import GZIP_SIGNATURE, MAX_UNPACKED, FilePath, read_start

# A workspace starts with a line such as "RDX3". Then, as in an rds file, come "X" for binary or "A" for text, and the
# version of the format. In text, two versions of R follow.
_START = re.compile(rb"(?:RD[XA][23]\r?\n)?(?:X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)")
_START_BYTES = 32
_BZIP2_SIGNATURE = b"BZh"
_XZ_SIGNATURE = b"\xfd7zXZ"
_UNPACKING_ERRORS = (EOFError, OSError, zlib.error, lzma.LZMAError)
_CHUNK_BYTES = 2**24

# While a file is parsed, its bytes are held here and by `rdata`, which also reads and converts each vector.
_COPIES_WHILE_PARSING = 4
# A string or a NULL takes a few bytes in the file, but becomes Python objects of about this size.
_BYTES_PER_ITEM = 400
# The starts of a string in ASCII, in UTF-8 and in Latin-1, and of a missing one. Numbers seldom look the same.
_STRING_STARTS = (b"\0\x04\0\x09", b"\0\0\x80\x09", b"\0\0\x40\x09", b"\0\0\0\x09\xff\xff\xff\xff")
# One NULL looks like the count 254, so they are counted in runs.
_NULLS_PER_RUN = 4
_RUN_OF_NULLS = b"\0\0\0\xfe" * _NULLS_PER_RUN
# A function's compiled code (type 21) follows the end of its arguments (254). It starts with the length of a table,
# which `rdata` sets up unseen, and a vector of integers (13). These match a length of tens of millions or more, in
# binary and in text. Real ones are far shorter. Without the 254, ordinary counts would match by chance.
_OVERSIZED_CODE = (
    re.compile(rb"\0\0\0\xfe\0\0\0\x15[\x04-\x7f]...\0\0\0\x0d", re.DOTALL),
    re.compile(rb"\n254\r?\n21\r?\n\d{9,}\r?\n13\r?\n"),
)

_DAMAGE = "the R file is cut short or damaged"
_DAMAGE_REMEDY = "Copy it again, or save it again in R."


class ParsedFile(NamedTuple):
    """The content of an R file.

    Attributes:
        root: The `rdata.parser.RObject` at the top. In a workspace it is the list of the objects.
        encoding: That of the R session which wrote the file, or None before version 3 of the format.
    """

    root: Any
    encoding: str | None
    is_workspace: bool


def is_r_file(path: FilePath) -> bool:
    """Tell whether the path is a file that, once unpacked, starts as R's do."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
        return False
    try:
        with _open_unpacked(path) as stream:
            return _START.match(stream.read(_START_BYTES)) is not None
    except _UNPACKING_ERRORS:
        # Not even the start can be unpacked, so only the name can tell which reader should report the damage.
        return Path(path).suffix.casefold() in (".rds", ".rdata", ".rda")


def parse_r_file(path: FilePath) -> ParsedFile:
    """Parse a file for which `is_r_file` holds. Sequences such as 1:n stay in their short form, whatever n is."""
    from rdata.parser import parse_data  # It brings xarray, which is slow to import.

    data = _unpack(path)
    _check_items(path, data)
    is_workspace = data.startswith(b"RD")
    with explaining_damage(path):
        try:
            parsed = parse_data(data, expand_altrep=False)
        except (NotImplementedError, ValueError, RecursionError):
            # `rdata` fails so on raw bytes, on some compiled functions, and on a workspace of about a thousand objects.
            advice = advice_on_unparsed(data, is_workspace=is_workspace)
            message = f"{path}: the R file holds something that only R can read, or is damaged. {advice}"
            raise FileInputError(message) from None
        except (IndexError, AssertionError):
            raise FileInputError(f"{path}: {_DAMAGE}. {_DAMAGE_REMEDY}") from None
    return ParsedFile(parsed.object, parsed.extra.encoding, is_workspace)


def explaining_damage(path: object) -> AbstractContextManager[None]:
    """Report any unforeseen exception from the block as damage to the file."""
    return foreign_faults(f"{path}: {_DAMAGE}", _DAMAGE_REMEDY)


def _open_unpacked(path: FilePath) -> BufferedIOBase:
    """Open a file so that it is unpacked while it is read, if it is packed."""
    start = read_start(path)
    if start.startswith(GZIP_SIGNATURE):
        return gzip.open(path)
    if start.startswith(_BZIP2_SIGNATURE):
        return bz2.open(path)
    if start.startswith(_XZ_SIGNATURE):
        return lzma.open(path)
    return Path(path).open("rb")


def _unpack(path: FilePath) -> bytes:
    """Give a file's unpacked bytes. Refuse it as soon as they pass the limit, or could not be parsed in memory."""
    chunks = []
    size = 0
    try:
        with _open_unpacked(path) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                check_limit(path, size, MAX_UNPACKED, "bytes, unpacked")
                check_memory(path, _COPIES_WHILE_PARSING * size)
                chunks.append(chunk)
    except _UNPACKING_ERRORS:
        raise FileInputError(f"{path}: {_DAMAGE}. {_DAMAGE_REMEDY}") from None
    data = b"".join(chunks)
    if not _START.match(data):
        raise FileInputError(f"{path}: {_DAMAGE}. {_DAMAGE_REMEDY}")
    return data


def _check_items(path: FilePath, data: bytes) -> None:
    """Refuse bytes that would take far more memory once parsed than their number shows.

    The length that a vector claims needs no check: `rdata` takes only the bytes that are there, and then fails.
    """
    n_items = sum(data.count(start) for start in _STRING_STARTS) + _NULLS_PER_RUN * data.count(_RUN_OF_NULLS)
    check_limit(path, n_items, MAX_CELLS, "names and other pieces of text")
    check_memory(path, _BYTES_PER_ITEM * n_items)
    if any(pattern.search(data) for pattern in _OVERSIZED_CODE):
        raise FileInputError(f"{path}: {_DAMAGE}. {_DAMAGE_REMEDY}")
