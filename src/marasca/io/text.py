"""Bytes to lines of text: the one place that unpacks and decodes a file."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TypeAlias, cast

from marasca.errors import FileInputError
from marasca.io.limits import check_limit

FilePath: TypeAlias = str | os.PathLike[str]

MAX_LINE = 2**27
MAX_UNPACKED = 2**36
# A spreadsheet may export all of its 2**20 rows.
MAX_EMPTY_LINES = 2**21
MAX_LINES = 20_001_000
# The characters by which comments and repeated lines may outweigh the rest. A line counts as at least 64.
MAX_IDLE = 2**24

# What "surrogateescape" makes of bytes that are not UTF-8.
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_EMPTY = re.compile('[ \t\xa0,;|"\n]*+')

_READ_UNPACKED = (b"\x89HDF", b"PK\x03\x04", b"PAR1\x15")
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook in the old xls format, or with a password",
    b"\x89HDF": "an HDF5 file",
    b"PAR1\x15": "a Parquet file",
    b"BZh91AY": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"\x1f\x8b": "packed with gzip twice",
    b"X\n\x00\x00": "an R data file",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
}


def read_start(path: FilePath) -> bytes:
    """Return the first bytes as they are stored, by which a layout is recognised."""
    with _explained(path), Path(path).open("rb") as file:
        return file.read(512)


def read_text(path: FilePath) -> str:
    """Return a whole file, unpacked and decoded, with line feeds for line ends."""
    with open_text(path, most=2**24) as lines:
        return "".join(lines)


@contextmanager
def open_text(path: FilePath, notes: list[str] | None = None, most: int | None = None) -> Iterator[Iterator[str]]:
    """Stream the lines of `read_text`, each with its line feed. A guessed encoding is added to `notes`."""
    with ExitStack() as stack:
        with _explained(path):
            file = stack.enter_context(Path(path).open("rb"))
            check_limit(path, os.fstat(file.fileno()).st_size, MAX_UNPACKED, "bytes")
            packed = file.peek(2).startswith(b"\x1f\x8b")
            stream = stack.enter_context(gzip.GzipFile(fileobj=file)) if packed else file
            start = stream.peek(512)[:512]
        if packed and start.startswith(_READ_UNPACKED):
            raise FileInputError(f"{path}: h5ad, xlsx and Parquet cannot be read inside gzip. Unpack the file first.")
        encoding = _encoding(path, start)
        errors = "surrogateescape" if encoding == "utf-8" else "strict"
        text = stack.enter_context(io.TextIOWrapper(cast(IO[bytes], stream), encoding, errors))
        yield _lines(path, text, [] if notes is None else notes, most or MAX_UNPACKED, packed)


def normalised(text: str) -> str:
    """Spell alike what looks alike: macOS stores accents apart, and joined files carry marks on later lines too."""
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))


def _encoding(path: FilePath, start: bytes) -> str:
    for signature, kind in _NOT_TEXT.items():
        if start.startswith(signature):
            raise FileInputError(f"{path}: this is {kind}. Save its content as plain text; gzip is fine.")
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _lines(path: FilePath, text: IO[str], notes: list[str], most: int, packed: bool) -> Iterator[str]:
    size, empty, blank, idle, guessed, seen = 0, 0, 0, 0, False, set[int]()
    with _explained(path):
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
            size += len(line)
            if "\0" in line:
                raise FileInputError(
                    f"{path}, line {number}: this is binary or damaged, not text. Export the file again."
                )
            if len(line) > MAX_LINE or size > most:
                check_limit(path, len(line), MAX_LINE, f"characters on line {number}")
                check_limit(path, size, most, "characters")
            if _EMPTY.fullmatch(line):
                check_limit(path, empty := empty + 1, MAX_EMPTY_LINES, "empty lines")
                check_limit(path, blank := blank + len(line), MAX_LINE, "characters in empty rows")
            elif (key := hash(line)) in seen or line.startswith(("# ", "##")):
                check_limit(path, idle := idle + max(len(line), 64), MAX_IDLE, "characters in comments and repeats")
            else:
                idle -= max(len(line), 64)
                seen.add(key)
            if number % 2**16 == 0:
                seen.clear()
                if number == 2**16 and size < 2**23:  # Short lines are counted far faster than they are read.
                    _count_lines(path, packed)
            if not line.isascii():
                line, strays = _STRAY_BYTES.subn(_as_windows, line)
                if strays and not guessed:
                    notes.append(f"{path}, line {number}: not UTF-8, so read as Windows-1252: {line.strip()[:40]!r}.")
                    guessed = True
                line = normalised(line)
            yield line.rstrip("\x1a")


def _count_lines(path: FilePath, packed: bool) -> None:
    with gzip.open(path) if packed else Path(path).open("rb") as file:
        count = 0
        while chunk := file.read(2**22):
            check_limit(path, count := count + chunk.count(b"\n"), MAX_LINES, "lines")


def _as_windows(strays: re.Match[str]) -> str:
    return strays[0].encode(errors="surrogateescape").decode("cp1252")


@contextmanager
def _explained(path: FilePath) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise FileInputError(f"{path}: no such file. Check the path; a relative one starts at {Path.cwd()}.") from None
    except IsADirectoryError:
        raise FileInputError(f"{path}: this is a folder. Name a file in it.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileInputError(
            f"{path}: the gzip data are cut short or damaged. Copy or download the file again."
        ) from None
    except UnicodeError:
        raise FileInputError(f"{path}: the text is damaged or in an unknown encoding. Save it as UTF-8.") from None
    except OSError as error:
        raise FileInputError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
