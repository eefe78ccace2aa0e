"""Probes or transcripts to genes, by a table of two columns or a GSEA .chip file."""

import re
from collections import defaultdict

import pandas as pd

from marasca.errors import FileInputError, listing
from marasca.io.genes.id_column import Column
from marasca.io.genes.identifiers import GENE_HEADING, name_parts, without_version
from marasca.io.tables.cells import is_number
from marasca.io.tables.opening import open_table
from marasca.io.text import FilePath
from marasca.missing_values import MISSING

_SYMBOL = re.compile("gene[ ._]?symbol", re.IGNORECASE)
_OF_GENES = re.compile("gene|symbol|entrez", re.IGNORECASE)
_NO_GENE = MISSING | {"---"}


def map_ids(ids: pd.Index, path: FilePath, notes: list[str]) -> tuple[pd.Index, dict[int, str]]:
    """Give each ID's gene, and by position the reason why an ID has none."""
    targets = _read(path, ids, notes)
    bare: dict[str, set[str]] = defaultdict(set)
    if not targets.keys() >= set(ids):
        for source, found in targets.items():
            if source.startswith("ENS"):
                bare[without_version(source)] |= found
    genes, reasons, loose = list(ids), {}, 0
    for position, name in enumerate(ids):
        forms = (targets.get(form, bare.get(without_version(form))) for form in (name, *name_parts(name)))
        found = next((genes for genes in forms if genes is not None), set())
        if len(found) == 1:
            (genes[position],) = found
            loose += name not in targets
        else:
            reasons[position] = "more than one gene in the ID map" if found else "no gene in the ID map"
    if len(reasons) == len(ids):
        raise FileInputError(
            f"{path}: it gives a gene for none of the matrix's IDs, such as {listing(ids[:3])}; its first column has "
            f"{listing(list(targets)[:3])}. Put the matrix's IDs in the first column and the genes in the second."
        )
    notes.append(
        f"{path}: mapped {len(ids) - len(reasons):,} of {len(ids):,} IDs to genes"
        + (f", {loose:,} of them by a part or without their version." if loose else ".")
    )
    return pd.Index(genes, dtype=object), reasons


def _read(path: FilePath, ids: pd.Index, notes: list[str]) -> dict[str, set[str]]:
    targets: dict[str, set[str]] = defaultdict(set)
    with open_table(path, ragged=True) as table:
        if len(table.columns) < 2:
            raise FileInputError(f"{path}: found only one column. Give the matrix's IDs, and beside them the genes.")
        first, second = (Column(table.columns[place], [row[place] for row in table.preview]) for place in (0, 1))
        # Numbers of filtered rows pass for Entrez IDs, unless the matrix has no such IDs or the next column does.
        are_not_ids = first.counts_rows or not any(map(str.isdecimal, ids)) or all(map(is_number, second.given))
        source = int(len(table.columns) > 2 and not first.heading and first.is_numeric and are_not_ids)
        later = [(place, name) for place, name in enumerate(table.columns) if place > source]
        headed = [place for place, name in later if _SYMBOL.fullmatch(name)]
        headed += [place for place, name in later if GENE_HEADING.fullmatch(name) and _OF_GENES.search(name)]
        target = headed[0] if headed else source + 1
        if not headed and not table.short_header:
            # If the first line is a header after all, it maps an ID that no matrix has.
            table.include_header()
        for block in table.blocks():
            for name, cell in zip(block.text(source), block.text(target), strict=True):
                targets[name] |= {gene for gene in map(str.strip, cell.split("///")) if gene not in _NO_GENE}
    notes += table.notes
    if len(table.columns) > 2:
        notes.append(f"{path}: the genes were taken from column {target + 1}, which starts {table.columns[target]!r}.")
    targets.pop("", None)
    return dict(targets)
