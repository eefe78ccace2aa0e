"""Mapping the IDs of probes or transcripts to genes, by a table of two columns or a GSEA .chip file."""

import re
from collections import defaultdict

import pandas as pd

from marasca.errors import FileInputError, OptionInputError, listing
from marasca.io.genes.id_column import Column
from marasca.io.genes.identifiers import GENE_HEADING, name_parts, without_version
from marasca.io.tables.cells import is_number
from marasca.io.tables.opening import open_table
from marasca.io.tables.table import Table
from marasca.io.text import FilePath
from marasca.missing_values import MISSING

# The heading of the genes in a .chip file.
_GENE_SYMBOL_HEADING = re.compile("gene[ ._]?symbol", re.IGNORECASE)

# What tells a heading of genes from one such as "probe" or "ID", which `GENE_HEADING` matches too.
_SAYS_GENE = re.compile("gene|symbol|entrez", re.IGNORECASE)

# Affymetrix's annotation has "---" for a probe without a gene, and "A /// B" for one with several.
_NO_GENE = MISSING | {"---"}
_BETWEEN_GENES = "///"

GenesById = dict[str, set[str]]


def require_map_for_column(id_map: FilePath | None, id_map_column: str | int | None) -> None:
    """Refuse the option `id_map_column` without an `id_map`."""
    if id_map is None and id_map_column is not None:
        message = (
            "`id_map_column` names a column of the `id_map`, but there is none. Name that file, or leave this unset."
        )
        raise OptionInputError(message, "id_map_column", "id_map")


def map_ids(
    ids: pd.Index, path: FilePath, notes: list[str], column: str | int | None = None
) -> tuple[pd.Index, dict[int, str]]:
    """Replace each ID by its gene, as the ID map at `path` gives it, and add to `notes` how many were mapped.

    `column` is the option `id_map_column`: the map's column of genes, by heading or by number from 1.

    Returns:
        The genes, in the order of `ids`. An ID with no gene, or with several, stays as it is. Second, for each such
        ID, the reason to drop it, by its position in `ids`.

    Raises:
        FileInputError: If the map has only one column, or none of the IDs can be mapped.
    """
    genes_by_id = _read_map(path, ids, notes, column)
    genes_by_unversioned_id: GenesById = {}
    if not genes_by_id.keys() >= set(ids):
        genes_by_unversioned_id = _without_versions(genes_by_id)

    genes = list(ids)
    reasons = {}
    inexact_count = 0
    for position, name in enumerate(ids):
        found = _look_up(name, genes_by_id, genes_by_unversioned_id)
        if not found:
            reasons[position] = "no gene in the ID map"
        elif len(found) > 1:
            reasons[position] = "more than one gene in the ID map"
        else:
            (genes[position],) = found
            if name not in genes_by_id:
                inexact_count += 1

    if len(reasons) == len(ids):
        message = (
            f"{path}: it gives a gene for none of the matrix's IDs, such as {listing(ids[:3])}; its first column has "
            f"{listing(list(genes_by_id)[:3])}. Put the matrix's IDs in the first column and the genes in the second."
        )
        raise FileInputError(message)
    note = f"{path}: mapped {len(ids) - len(reasons):,} of {len(ids):,} IDs to genes"
    if inexact_count:
        note += f", {inexact_count:,} of them by a part or without their version"
    notes.append(f"{note}.")
    return pd.Index(genes, dtype=object), reasons


def _without_versions(genes_by_id: GenesById) -> GenesById:
    """Give the map's Ensembl IDs without their versions, each with the genes of all its versions."""
    pooled: GenesById = defaultdict(set)
    for name, genes in genes_by_id.items():
        if name.startswith("ENS"):
            pooled[without_version(name)] |= genes
    return pooled


def _look_up(name: str, genes_by_id: GenesById, genes_by_unversioned_id: GenesById) -> set[str]:
    """Find the genes of an ID: by the whole of it or else by a part, each first exactly and then without a version.

    The parts of "ENST01.2|MX1" are "ENST01.2" and "MX1". The first form that the map has decides. The result is empty
    if the map has none of the forms, or gives that form no gene.
    """
    for form in (name, *name_parts(name)):
        if form in genes_by_id:
            return genes_by_id[form]
        unversioned = without_version(form)
        if unversioned in genes_by_unversioned_id:
            return genes_by_unversioned_id[unversioned]
    return set()


def _read_map(path: FilePath, ids: pd.Index, notes: list[str], column: str | int | None) -> GenesById:
    """Read the genes of every ID in the map, and append to `notes` how the file was read.

    An ID may have no gene or several. `ids`, which are to be mapped, only help to find the map's ID column.
    """
    genes_by_id: GenesById = defaultdict(set)
    with open_table(path, ragged=True) as table:
        if len(table.columns) < 2:
            raise FileInputError(f"{path}: found only one column. Give the matrix's IDs, and beside them the genes.")
        id_column = 1 if _starts_with_row_numbers(table, ids) else 0
        headed_column = _headed_gene_column(table.columns, id_column)
        if column is not None:
            gene_column = _named_column(table, str(column), id_column)
        elif headed_column is not None:
            gene_column = headed_column
        else:
            gene_column = id_column + 1
        if headed_column is None and not table.short_header:
            # If the first line is a header after all, it maps an ID that no matrix has.
            table.read_header_as_row()
        for block in table.blocks():
            for name, cell in zip(block.text(id_column), block.text(gene_column), strict=True):
                genes = map(str.strip, cell.split(_BETWEEN_GENES))
                genes_by_id[name] |= {gene for gene in genes if gene not in _NO_GENE}

    notes += table.notes
    if len(table.columns) > 2:
        heading = table.columns[gene_column]
        note = f"{path}: the genes were taken from column {gene_column + 1}, which starts {heading!r}."
        if column is None:
            note += " To take another, name it as `id_map_column`."
        notes.append(note)
    genes_by_id.pop("", None)
    return dict(genes_by_id)


def _named_column(table: Table, name: str, id_column: int) -> int:
    """Find the column that `id_map_column` names, counted from 0. Refuse that of the IDs, which would map nothing."""
    is_number_of_column = name.isdecimal() and 1 <= int(name) <= len(table.columns)
    try:
        place = int(name) - 1 if is_number_of_column else table.position(name)
    except FileInputError as error:
        raise OptionInputError(f"{error} Name one as `id_map_column`.", "id_map_column") from None
    if place == id_column:
        message = (
            f"{table.path}: column {name!r} holds the IDs to be mapped. Name that of the genes as `id_map_column`."
        )
        raise OptionInputError(message, "id_map_column")
    return place


def _starts_with_row_numbers(table: Table, ids: pd.Index) -> bool:
    """Tell whether the map's first column holds the row numbers of R or pandas, so that its IDs come second."""
    if len(table.columns) <= 2 or table.columns[0]:
        return False
    first = Column(table.columns[0], [row[0] for row in table.preview])
    second = Column(table.columns[1], [row[1] for row in table.preview])
    if not first.is_numeric:
        return False
    if first.counts_rows:
        return True
    # The numbers of filtered rows pass for Entrez IDs, unless no such IDs are to be mapped or the next column has them.
    return not any(map(str.isdecimal, ids)) or all(map(is_number, second.given))


def _headed_gene_column(headings: list[str], id_column: int) -> int | None:
    """Find the column after the IDs that is headed "Gene Symbol", or else the first that is headed like genes.

    Columns count from 0. The result is None if no column after `id_column` has such a heading.
    """
    later = range(id_column + 1, len(headings))
    for place in later:
        if _GENE_SYMBOL_HEADING.fullmatch(headings[place]):
            return place
    for place in later:
        if GENE_HEADING.fullmatch(headings[place]) and _SAYS_GENE.search(headings[place]):
            return place
    return None
