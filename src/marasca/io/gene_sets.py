"""Gene sets from a GMT or GMX file, a table or a plain list."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, dropwhile, pairwise
from pathlib import Path
from typing import Any

from marasca.errors import FileInputError, ReadingWarning, WarningText, listing, suggestion
from marasca.io.gene_list import listed_genes
from marasca.io.genes.identifiers import date_warnings
from marasca.io.limits import check_limit
from marasca.io.sets.set_layouts import headed, is_gmt_header, recognise, table_sets
from marasca.io.sets.set_rows import MAX_MEMBERS, Entry, Row, Rows, open_rows
from marasca.io.tables.cells import is_comment
from marasca.io.text import FilePath

MAX_SETS = 500_000

_WEIGHT = re.compile(r",\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$")
_SYMBOL = re.compile(r"[A-Z]{3,8}|(?!WP)[A-Z][A-Za-z]+\d+[A-Za-z]?\d*")
_GMT = "A GMT line holds a name, a description (which may be empty) and then the genes, parted by tabs."
_GMX = "A GMX column holds a name, a description (which may be empty) and then the genes."

Column = str | int | None


class GeneSets(dict[str, list[str]]):
    """Each set's genes by its name, with `descriptions` by name, the file's `layout`, `notes` and `warnings`."""

    def __init__(self, sets: Mapping[str, list[str]] | Iterable[tuple[str, list[str]]] = ()) -> None:
        super().__init__(sets)
        self.descriptions: dict[str, str] = dict.fromkeys(self, "")
        self.layout: str | None = None
        self.notes: list[str] = []
        self.warnings: list[WarningText] = []

    def members(self) -> list[str]:
        """The genes of all sets, each once."""
        return list(dict.fromkeys(chain.from_iterable(self.values())))


def read_gene_sets(
    path: FilePath, layout: str | None = None, worksheet: str | None = None, sets: Column = None, genes: Column = None
) -> GeneSets:
    """As `marasca.read_gene_sets`, but the warnings are only recorded."""
    if layout is not None and layout not in _LAYOUTS:
        raise FileInputError(f"{path}: there is no layout {layout!r}. {suggestion(layout, _LAYOUTS)}")
    if (named := (sets, genes) != (None, None)) and layout not in (None, "table"):
        raise FileInputError(
            f"{path}: `sets` and `genes` name the columns of a table, not of {layout!r}. Leave them out."
        )
    found = GeneSets()
    with open_rows(path, found.notes, worksheet) as source:
        found.warnings, source.columns = source.warnings, [None if at is None else str(at) for at in (sets, genes)]
        if not source.preview:
            raise FileInputError(f"{path}: the file holds no sets. {_GMT}")
        body = _without_titles(source.preview)
        found.layout = "table" if named else layout or recognise(source, body)
        _fill(found, path, _LAYOUTS[found.layout](source, dropwhile(lambda row: row.line < body[0].line, source)))
    if found.layout != "list":
        titles = [" ".join(row.cells)[:60] for row in source.preview if row.line < body[0].line]
        if skipped := dict.fromkeys([*titles, *source.comments]):
            found.notes.append(f"{path}: skipped as titles or comments {listing(skipped, 3)}.")
    _review(found, path)
    return found


def _without_titles(rows: list[Row]) -> list[Row]:
    """Above a table, a title is a row of one cell."""
    start = next((index for index, row in enumerate(rows) if len(row.cells) > 1), 0)
    return rows[start:] if start <= 10 else rows


def _fill(sets: GeneSets, path: FilePath, entries: Iterator[Entry]) -> None:
    weighted, count = {}, 0
    for name, description, genes in entries:
        if name not in sets:
            check_limit(path, len(sets) + 1, MAX_SETS, "sets")
            sets[name], sets.descriptions[name] = [], description
        check_limit(path, count := count + len(genes), MAX_MEMBERS, "genes in all sets")
        if (members := [_WEIGHT.sub("", gene) if "," in gene else gene for gene in genes]) != genes:
            weighted[name] = True
        sets[name] += map(sys.intern, filter(None, members))
    if weighted:
        sets.notes.append(f"{path}: the weights after the genes were ignored in {listing(weighted, 3)}.")


def _review(sets: GeneSets, path: FilePath) -> None:
    repeating = []
    for name, genes in sets.items():
        if len(distinct := dict.fromkeys(genes)) < len(genes):
            repeating.append(name)
            genes[:] = distinct
    everyone = dict.fromkeys(sets.members())
    if not everyone:
        raise FileInputError(f"{path}: read as {sets.layout}, no set has any genes. Check the file and its `layout`.")
    if repeating:
        sets.notes.append(f"{path}: repeated genes count once in {listing(repeating, 3)}.")
    if empty := [name for name, genes in sets.items() if not genes]:
        sets.notes.append(f"{path}: there are no genes in {listing(empty, 3)}.")
    uses = Counter(() if sets.layout == "table" else sets.descriptions.values())
    symbols = {text for text in uses if text in everyone or (uses[text] == 1 and _SYMBOL.fullmatch(text))} - {"NA"}
    if gene_like := [name for name, text in sets.descriptions.items() if text in symbols and text != name]:
        sets.warnings.append(
            WarningText(
                ReadingWarning,
                f"{path}: what follows the name was read as the description, though it looks like a gene, in "
                f"{listing(gene_like, 3)}. If it is one, put a description before it.",
            )
        )
    if joined := [gene for gene in everyone if re.search(r"\S[,; ] ?\S+[,; ]", gene)]:
        sets.warnings.append(
            WarningText(
                ReadingWarning, f"{path}: {joined[0][:60]!r} was read as one gene. Give each gene a cell of its own."
            )
        )
    sets.warnings += date_warnings(path, everyone)


def _once(source: Rows, entries: Iterable[tuple[int, Entry]], form: str) -> Iterator[Entry]:
    """Let a set repeat only with the same genes."""
    seen: dict[str, int] = {}
    repeated = []
    for line, (name, description, genes) in entries:
        if not name:
            raise FileInputError(f"{source.path}, line {line}: the set has no name. {form}")
        content = hash(frozenset(genes))
        if name not in seen:
            seen[name] = content
            yield name, description, genes
        elif seen[name] == content:
            repeated.append(name)
        else:
            raise FileInputError(
                f"{source.path}, line {line}: the set {name!r} appears again with other genes. "
                f"Give every set its own name, or head a table's columns 'set' and 'gene'. {form}"
            )
    if repeated:
        source.notes.append(f"{source.path}: sets that appear again count once: {listing(repeated, 3)}.")


def _gmt(source: Rows, rows: Iterator[Row]) -> Iterator[Entry]:
    def entries() -> Iterator[tuple[int, Entry]]:
        for index, (line, (name, *rest), parted) in enumerate(rows):
            if is_comment(name) and len(rest) < 2:
                source.comments.append(name[:60])
            elif not parted:
                raise FileInputError(f"{source.path}, line {line}: the set has no genes. {_GMT}")
            elif not index and is_gmt_header(source, [name, *rest]):
                remarks: list[Any] = source.warnings if headed(rest[1:]) is None else source.notes
                remarks.append(
                    WarningText(
                        ReadingWarning,
                        f"{source.path}, line {line}: skipped as a header. If {name!r} is a set, move it down.",
                    )
                )
            else:
                yield line, (name, rest[0] if rest else "", list(filter(None, rest[1:])))

    return _once(source, entries(), _GMT)


def _gmx(source: Rows, rows: Iterator[Row]) -> Iterator[Entry]:
    line, names, _ = next(rows)
    check_limit(source.path, len(names), MAX_SETS, "sets")
    descriptions, count = [""] * len(names), 0
    columns: list[list[str]] = [[] for _ in names]
    # Empty descriptions leave a gap before the first genes, which is wider than that between any other two rows.
    step = min((below.line - above.line for above, below in pairwise(source.preview)), default=1)
    for row in rows:
        if len(row.cells) > len(names):
            raise FileInputError(f"{source.path}, line {row.line}: the row goes past the names on line {line}. {_GMX}")
        if row.line == line + step:
            descriptions[: len(row.cells)] = row.cells
            continue
        for genes, cell in zip(columns, row.cells, strict=False):
            if cell:
                genes.append(sys.intern(cell))
                count += 1
        check_limit(source.path, count, MAX_MEMBERS, "genes in all sets")
    entries = zip(names, descriptions, columns, strict=True)
    return _once(source, ((line, entry) for entry in entries if any(entry)), _GMX)


def _list(source: Rows, _: Iterator[Row]) -> Iterator[Entry]:
    yield Path(Path(source.path).name.removesuffix(".gz")).stem, "", listed_genes(source, source.warnings)


_LAYOUTS: dict[str, Callable[..., Iterator[Entry]]] = {"gmt": _gmt, "gmx": _gmx, "table": table_sets, "list": _list}
