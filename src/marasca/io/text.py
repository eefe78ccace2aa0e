"""Reading a file as lines of text, whether or not it is packed with gzip, and whatever its encoding.

This is the one place that unpacks and decodes text. It also refuses a file that is too large, or that consists mostly
of lines that add nothing: a small gzip file can unpack to enough of those to keep a reader busy for minutes.
"""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, TypeAlias, cast

from marasca.errors import FileInputError
from marasca.io.limits import MAX_CELLS, check_limit

FilePath: TypeAlias = str | os.PathLike[str]

# The characters in one line, which is held in memory whole. All empty lines together get the same allowance.
MAX_LINE = 2**27
# The bytes of a file as it is stored, and the characters that it unpacks to.
MAX_UNPACKED = 2**36
# A spreadsheet may export all of its 2**20 rows.
MAX_EMPTY_LINES = 2**21
# Enough for a line for each single cell, and some lines above them.
MAX_LINES = MAX_CELLS + 1_000
# Comments and repeated lines are called idle. They may outweigh the other lines by this many characters.
MAX_IDLE = 2**24
# Even a short line takes time to read, so in that balance it counts as this many characters.
_LEAST_LINE_WEIGHT = 64
# The characters in a file that is held in memory whole, such as a configuration.
_MAX_WHOLE_TEXT = 2**24

# Repeats are looked for within stretches of this many lines, which bounds the memory that the search takes.
_STRETCH_LINES = 2**16
# Lines are short if the first stretch has fewer than 128 characters for each.
_SHORT_STRETCH_CHARACTERS = 128 * _STRETCH_LINES
_COUNTING_CHUNK_BYTES = 2**22

# Enough of a file's start to hold any signature, and to show the zero bytes of UTF-16.
_START_BYTES = 512
# In UTF-16 every second byte of ASCII text is zero, so half of all bytes. Half of that is asked for.
_UTF16_ZERO_SHARE = 0.25
# How much of a line a note shows.
_SHOWN_CHARACTERS = 40

# What "surrogateescape" makes of bytes that are not UTF-8.
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# Nothing but spaces, separators and quotes.
_EMPTY_LINE = re.compile('[ \t\xa0,;|"\n]*+')
_BYTE_ORDER_MARK = "\ufeff"
_ZERO_WIDTH_SPACE = "\u200b"
_DOS_END_OF_FILE = "\x1a"

# A signature is the bytes with which every file of a format starts.
GZIP_SIGNATURE = b"\x1f\x8b"
HDF5_SIGNATURE = b"\x89HDF"
ZIP_SIGNATURE = b"PK\x03\x04"
# "PAR1" alone is also a gene, so the byte that follows it is included.
PARQUET_SIGNATURE = b"PAR1\x15"
_READABLE_ONLY_UNPACKED = (HDF5_SIGNATURE, ZIP_SIGNATURE, PARQUET_SIGNATURE)
_OTHER_FORMATS = {
    ZIP_SIGNATURE: "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook in the old xls format, or with a password",
    HDF5_SIGNATURE: "an HDF5 file",
    PARQUET_SIGNATURE: "a Parquet file",
    b"BZh91AY": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    GZIP_SIGNATURE: "packed with gzip twice",
    b"X\n\x00\x00": "an R data file",
    b"RDX2\nX\n": "an R data file",
    b"RDX3\nX\n": "an R data file",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
}


def read_start(path: FilePath) -> bytes:
    """Return a file's first bytes as they are stored, by which its format can be recognised."""
    with _explained_errors(path), Path(path).open("rb") as file:
        return file.read(_START_BYTES)


def read_text(path: FilePath) -> str:
    """Return the whole text of a small file, unpacked and decoded, with line feeds for line ends."""
    with open_text(path, max_characters=_MAX_WHOLE_TEXT) as lines:
        return "".join(lines)


@contextmanager
def open_text(
    path: FilePath, notes: list[str] | None = None, max_characters: int | None = None
) -> Iterator[Iterator[str]]:
    """Open a text file, plain or gzip, and give an iterator over its lines.

    Each line ends in a line feed, unless it is the last and the file has no line end there. A file that cannot be
    read, is not text or passes a limit raises `FileInputError`, either on opening or while its lines are read.

    Args:
        notes: A list to which a note is appended if some bytes are not UTF-8, and are read as Windows-1252.
        max_characters: The limit on the unpacked text. None means `MAX_UNPACKED`.
    """
    if notes is None:
        notes = []
    with ExitStack() as stack:
        with _explained_errors(path):
            file = stack.enter_context(Path(path).open("rb"))
            check_limit(path, os.fstat(file.fileno()).st_size, MAX_UNPACKED, "bytes")
            is_packed = file.peek(len(GZIP_SIGNATURE)).startswith(GZIP_SIGNATURE)
            stream: io.BufferedReader | gzip.GzipFile = file
            if is_packed:
                stream = stack.enter_context(gzip.GzipFile(fileobj=file))
            start = stream.peek(_START_BYTES)[:_START_BYTES]
        _refuse_other_formats(path, start, is_packed)

        encoding = _guess_encoding(start)
        errors = "surrogateescape" if encoding == "utf-8" else "strict"
        text = stack.enter_context(io.TextIOWrapper(cast(IO[bytes], stream), encoding, errors))
        lines = _lines_within_limits(path, text, max_characters or MAX_UNPACKED, is_packed)
        yield _repaired_lines(path, lines, notes)


def normalised(text: str) -> str:
    """Remove invisible marks and compose accents, so that names that look alike are equal.

    macOS stores an accent apart from its letter, and files that were joined carry byte order marks on later lines too.
    """
    visible = text.replace(_BYTE_ORDER_MARK, "").replace(_ZERO_WIDTH_SPACE, "")
    return unicodedata.normalize("NFC", visible)


def _refuse_other_formats(path: FilePath, start: bytes, is_packed: bool) -> None:
    """Refuse a file whose first bytes, once unpacked, show a format that is not text."""
    if is_packed and start.startswith(_READABLE_ONLY_UNPACKED):
        raise FileInputError(f"{path}: h5ad, xlsx and Parquet cannot be read inside gzip. Unpack the file first.")
    for signature, description in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise FileInputError(f"{path}: this is {description}. Save its content as plain text; gzip is fine.")


def _guess_encoding(start: bytes) -> str:
    """Tell UTF-32, UTF-16 and UTF-8 apart by the first bytes of a text."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a byte order mark, UTF-16 shows by the zero half of each ASCII character.
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    if abs(even_zeros - odd_zeros) > _UTF16_ZERO_SHARE * len(start):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return "utf-8"


def _lines_within_limits(path: FilePath, text: IO[str], max_characters: int, is_packed: bool) -> Iterator[str]:
    """Yield the lines unchanged, and refuse the file as soon as it proves binary or passes a limit.

    The limits are on the length of a line, on all characters (`max_characters`), on empty lines, and on comments and
    repeated lines. If the lines are short, their number is limited too. The file is then opened again to count them,
    and `is_packed` says whether it is gzip.
    """
    characters = 0
    empty_lines = 0
    empty_characters = 0
    idle_excess = 0  # The weight of comments and repeats, less that of the lines that add something.
    seen_hashes: set[int] = set()
    read_line = partial(text.readline, MAX_LINE + 1)
    for number, line in enumerate(iter(read_line, ""), 1):
        length = len(line)
        characters += length
        if "\0" in line:
            raise FileInputError(f"{path}, line {number}: this is binary or damaged, not text. Export the file again.")
        if length > MAX_LINE or characters > max_characters:
            check_limit(path, length, MAX_LINE, f"characters on line {number}")
            check_limit(path, characters, max_characters, "characters")

        line_hash = hash(line)
        if _EMPTY_LINE.fullmatch(line):
            empty_lines += 1
            empty_characters += length
            check_limit(path, empty_lines, MAX_EMPTY_LINES, "empty lines")
            check_limit(path, empty_characters, MAX_LINE, "characters in empty rows")
        elif line_hash in seen_hashes or line.startswith(("# ", "##")):
            idle_excess += max(length, _LEAST_LINE_WEIGHT)
            check_limit(path, idle_excess, MAX_IDLE, "characters in comments and repeats")
        else:
            idle_excess -= max(length, _LEAST_LINE_WEIGHT)
            seen_hashes.add(line_hash)

        if number % _STRETCH_LINES == 0:
            seen_hashes.clear()
            # Short lines are counted far faster than they are read, so too many of them can be refused early.
            if number == _STRETCH_LINES and characters < _SHORT_STRETCH_CHARACTERS:
                _check_line_count(path, is_packed)
        yield line


def _check_line_count(path: FilePath, is_packed: bool) -> None:
    """Refuse a file of too many lines, by counting its line feeds in a pass of its own."""
    with gzip.open(path) if is_packed else Path(path).open("rb") as file:
        count = 0
        while chunk := file.read(_COUNTING_CHUNK_BYTES):
            count += chunk.count(b"\n")
            check_limit(path, count, MAX_LINES, "lines")


def _repaired_lines(path: FilePath, lines: Iterator[str], notes: list[str]) -> Iterator[str]:
    """Yield the lines `normalised`, without DOS's end-of-file mark, and with non-UTF-8 bytes read as Windows-1252.

    A note on the first line with such bytes is appended to `notes`.
    """
    is_noted = False
    with _explained_errors(path):
        for number, line in enumerate(lines, 1):
            if not line.isascii():
                line, stray_runs = _STRAY_BYTES.subn(_as_windows_1252, line)
                if stray_runs and not is_noted:
                    shown = line.strip()[:_SHOWN_CHARACTERS]
                    notes.append(f"{path}, line {number}: not UTF-8, so read as Windows-1252: {shown!r}.")
                    is_noted = True
                line = normalised(line)
            yield line.rstrip(_DOS_END_OF_FILE)


def _as_windows_1252(strays: re.Match[str]) -> str:
    """Decode a run of bytes that were not UTF-8."""
    return strays[0].encode(errors="surrogateescape").decode("cp1252")


@contextmanager
def _explained_errors(path: FilePath) -> Iterator[None]:
    """Turn a failure to open, unpack or decode the file into a `FileInputError` that gives a remedy."""
    try:
        yield
    except FileNotFoundError:
        raise FileInputError(f"{path}: no such file. Check the path; a relative one starts at {Path.cwd()}.") from None
    except IsADirectoryError:
        raise FileInputError(f"{path}: this is a folder. Name a file in it.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        message = f"{path}: the gzip data are cut short or damaged. Copy or download the file again."
        raise FileInputError(message) from None
    except UnicodeError:
        raise FileInputError(f"{path}: the text is damaged or in an unknown encoding. Save it as UTF-8.") from None
    except OSError as error:
        message = f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        raise FileInputError(message) from None
