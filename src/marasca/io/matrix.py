"""What the readers of all layouts of expression data share.

A layout is one way of arranging expression data in files, such as featureCounts' table or h5ad. Its reader is given a
`Request` and gives back a `Matrix`. The request also does the steps that several readers need, such as selecting the
samples of the sample sheet. `take_samples` and `take_genes` cut the values down without holding them twice.

The *sheet* is the user's sample sheet, a table that names and describes the samples to analyse. Columns of a table are
known by their *places*, which count from 0. Several tables are *stacked* if one file holds them one below the other, so
that its genes repeat.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from marasca.arrays import Integers
from marasca.errors import FileInputError, OptionInputError, WarningText, listing, suggestion
from marasca.io.genes.coordinates import REGION_HEADING, find_coordinates
from marasca.io.genes.id_column import Column, choose_gene_column
from marasca.io.genes.identifiers import POSITION_HEADING, as_symbols
from marasca.io.genes.named_rows import find_decoys, read_rows, refuse_stacked_tables
from marasca.io.limits import MAX_CELLS, MAX_SAMPLES, check_limit
from marasca.io.samples.sample_sheet import Sheet, overlaid
from marasca.io.tables.frames import NamedFrame
from marasca.io.tables.table import Table
from marasca.io.text import FilePath

# The values that the option `orientation` takes.
ORIENTATIONS = ("genes_in_rows", "genes_in_columns")
# How a file's orientation is reported.
GENES_IN_ROWS = "genes in rows"
GENES_IN_COLUMNS = "genes in columns"

# About this many values are moved at a time, which keeps the temporary copy to 8 MB of doubles.
_VALUES_PER_STEP = 2**20

# A view keeps its whole array alive, but a copy briefly needs memory beside it. So only a small part is copied.
_COPIED_BELOW_SHARE = 0.25


@dataclass
class Matrix:
    """Expression values as a layout's reader gives them. Gene IDs may still repeat or be empty.

    Attributes:
        values: Samples × genes, dense or sparse. The samples are already in the order of the sample sheet.
        obs: What is known of each sample, indexed by its name.
        var: What is known of each gene, indexed by its ID.
        layout: The name of the layout, as it is shown to users.
        orientation: How the file itself is arranged: `GENES_IN_ROWS` or `GENES_IN_COLUMNS`.
        notes: What was guessed or left out.
        warnings: What may have been misread.
        excluded: For each position in `var` that is not a gene, such as a decoy protein, the reason to drop it.
        holds_counts: Whether the tool that wrote the file writes nothing but counts.
        n_filtered_rows: How many rows of the file were left out by `Request.where`.
    """

    values: Any
    obs: pd.DataFrame
    var: pd.DataFrame
    layout: str
    orientation: str
    notes: list[str] = field(default_factory=list)
    warnings: list[WarningText] = field(default_factory=list)
    excluded: dict[int, str] = field(default_factory=dict)
    holds_counts: bool = False
    n_filtered_rows: int = 0


@dataclass(frozen=True)
class Request:
    """What a layout's reader is asked to read: the arguments of `read_expression` that concern it.

    An option that the user did not set is None.

    Attributes:
        path: The file or folder, or what messages call data that were given in memory.
        sheet: The sample sheet, which selects and orders the samples. Without a sheet, all samples are read.
        orientation: One of `ORIENTATIONS`, for a plain matrix.
        layer: Which matrix of an AnnData, or which assay of an R object, to read.
        strand: Which of the aligner STAR's three columns of counts to read: unstranded, or for either strand.
        genes: The heading of the column of gene IDs.
        annotation: The headings of a plain matrix's columns that hold no expression.
        worksheet: Which worksheet of a workbook to read.
        where: By heading, the value that a row must have to be read, or a list of such values.
        column: The heading of the counts, in files of one sample each.
        duplicates: How repeated genes will be merged. If it is set, repeats are not taken for stacked tables.
        known_genes: Gene names that are expected, against which the choice of the column of IDs is checked.
        of_cells: Whether the file's samples are single cells that will be summed, so that far more are allowed.
        frame: The table, if it is already in memory. `path` is then not read.
    """

    path: FilePath
    sheet: Sheet | None
    orientation: str | None
    layer: str | None
    strand: str | None
    genes: str | None
    annotation: tuple[str, ...] | None
    worksheet: str | None
    where: Mapping[str, object] | None = None
    column: str | None = None
    duplicates: str | None = None
    known_genes: Collection[str] = ()
    of_cells: bool = False
    frame: NamedFrame | None = None

    @property
    def table_source(self) -> FilePath | NamedFrame:
        """What to open, for a layout that is one table."""
        return self.path if self.frame is None else self.frame

    def wants_sample(self, name: str) -> bool:
        """Tell whether a sample of this name would be read.

        Without a sheet every sample is. With one, the name must match one of the sheet's, exactly or in another form.
        """
        return self.sheet is None or self.sheet.overlap([name]) > 0

    def check_sample_count(self, count: int) -> None:
        """Refuse too many samples or cells, before their values are read."""
        if self.of_cells:
            check_limit(self.path, count, MAX_CELLS, "cells")
        elif count > MAX_SAMPLES:
            message = (
                f"{self.path}: more than the limit of {MAX_SAMPLES:,} samples. "
                "Keep only those that are analysed, or set `pseudobulk` if they are cells."
            )
            raise FileInputError(message)

    def select_samples(self, file_obs: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, list[int]]:
        """Choose which of a file's samples to read: those of the sheet, in its order, or else all.

        Args:
            file_obs: What the file itself says of its samples, indexed by their names. It may have no columns.
            notes: A list to which notes are appended on what was left out, or matched inexactly.

        Returns:
            The description of the chosen samples, in which the sheet's columns replace the file's of the same name,
            and the position of each in `file_obs`.
        """
        if self.sheet is None:
            self.check_sample_count(len(file_obs))
            _require_sample_names(self.path, file_obs.index)
            return file_obs, list(range(len(file_obs)))

        self.check_sample_count(len(self.sheet.frame))
        sheet_obs, positions, notes_on_matching = self.sheet.join(list(file_obs.index), self.path)
        notes += notes_on_matching
        if len(positions) < len(file_obs):
            notes.append(f"{self.path}: left out, as not in the sheet: {listing(file_obs.index.delete(positions))}.")
        return overlaid(file_obs.iloc[positions], sheet_obs, self.path, notes), positions

    def select_samples_or_cells(self, file_obs: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, list[int]]:
        """Do as `select_samples`, but number the cells first if their names repeat.

        Barcodes repeat between libraries. That does no harm, since cells are summed by their columns in `file_obs`.
        """
        if self.of_cells and file_obs.index.has_duplicates:
            file_obs = file_obs.set_axis([f"{name} ({number})" for number, name in enumerate(file_obs.index, 1)])
        return self.select_samples(file_obs, notes)

    def read_table(
        self, table: Table, layout: str, sample_places: Sequence[int], file_obs: pd.DataFrame | None = None
    ) -> Matrix:
        """Read a table with genes in rows, whose layout tells which columns are samples.

        Args:
            table: An open table.
            layout: The name under which the layout is reported.
            sample_places: The places of all columns that are samples. The sheet selects among them.
            file_obs: What the file says of those samples: a row for each, in the same order and indexed by its name. By
                default the samples are named by their headings, and nothing more is known of them.
        """
        table.require_distinct_names(self.wants_sample)
        if not sample_places:
            message = f"{table.path}, line {table.header_line}: the header names no samples. Check the file."
            raise FileInputError(message)
        if file_obs is None:
            file_obs = pd.DataFrame(index=[table.columns[place] for place in sample_places])
        obs, positions = self.select_samples(file_obs, table.notes)

        # Columns such as `Chr` and `Start` name no genes, unless the table starts with one.
        may_name_genes = {
            place
            for place, heading in enumerate(table.columns)
            if place == 0 or not POSITION_HEADING.fullmatch(heading)
        }
        matrix, _ = self.read_selected_columns(
            table,
            layout,
            obs,
            sample_places=[sample_places[position] for position in positions],
            id_candidates=sorted(may_name_genes - set(sample_places)),
        )
        return matrix

    def read_selected_columns(
        self, table: Table, layout: str, obs: pd.DataFrame, *, sample_places: list[int], id_candidates: list[int]
    ) -> tuple[Matrix, Sequence[int]]:
        """Read the samples that were selected from a table with genes in rows, and find the column of gene IDs.

        Only the rows that `where` picks are kept. Stacked tables are refused, unless `duplicates` is set. Rows that a
        proteomics tool marks as decoys or contaminants stay in the values, and are listed in the matrix's `excluded`.

        Args:
            table: An open table.
            layout: The name under which the layout is reported.
            obs: A row for each selected sample.
            sample_places: The place of each selected sample's column, in the order of `obs`.
            id_candidates: The places of the columns that may hold the gene IDs, or other labels of the rows. If `genes`
                is set, the IDs are taken from the column that it names.

        Returns:
            The matrix, and the places of the columns that name its rows: the one of gene IDs, or the three of a
            region's coordinates with the chromosome first.
        """
        path = table.path
        warnings: list[WarningText] = []
        values, text_columns, n_table_rows = read_rows(
            table, sample_places, id_candidates, self.genes, self.where, warnings
        )
        if self.genes is None:
            id_place = choose_gene_column(path, text_columns, self.known_genes, "matrix", warnings)
        else:
            id_place = table.position(self.genes)
        id_column = text_columns[id_place]

        gene_ids = id_column.cells
        if self.genes is not None and _follows_other_ids(id_place, text_columns):
            gene_ids = as_symbols(gene_ids)  # Beside the IDs, "NA" is no name: it says that the gene has no symbol.
        if self.duplicates is None:
            remedy = "or give each sample a column, or set `duplicates` to merge the rows"
            refuse_stacked_tables(path, id_column, text_columns.values(), remedy, markers=False)
        coordinates = find_coordinates(table, id_candidates) if id_column.heading == REGION_HEADING else None
        if coordinates is None and id_place > 0 and table.columns[id_place]:
            table.notes.append(f"{path}: the gene IDs are in column {table.columns[id_place]!r}.")
        excluded = find_decoys(path, text_columns.values(), warnings)

        matrix = Matrix(
            values=values.T,
            obs=obs,
            var=pd.DataFrame(index=gene_ids),
            layout=layout,
            orientation=GENES_IN_ROWS,
            notes=table.notes,
            warnings=warnings,
            excluded=excluded,
            n_filtered_rows=n_table_rows - len(gene_ids),
        )
        return matrix, coordinates or [id_place]

    def name_genes(self, var: pd.DataFrame) -> pd.DataFrame:
        """Index a table of genes by the column that `genes` names, if it is set. A missing name becomes empty.

        `var` has a row for each gene, and is not changed. A name such as "NA" counts as missing too. `OptionInputError`
        is raised if there is no such column.
        """
        if self.genes is None:
            return var
        if self.genes not in var.columns:
            remedy = "They have none: leave `genes` unset."
            if len(var.columns):
                remedy = suggestion(self.genes, var.columns)
            raise OptionInputError(f"{self.path}: the genes have no column {self.genes!r}. {remedy}", "genes")
        names = as_symbols("" if pd.isna(name) else str(name) for name in var[self.genes])
        return var.set_axis(pd.Index(names, dtype=object))


def _require_sample_names(path: FilePath, names: pd.Index) -> None:
    """Refuse samples whose names repeat or are empty."""
    if names.has_duplicates:
        repeated = listing(names[names.duplicated()].unique())
        raise FileInputError(f"{path}: more than one sample is named {repeated}. Give each its own name.")
    if (names == "").any():
        raise FileInputError(f"{path}: sample {list(names).index('') + 1} has no name. Give it one.")


def _follows_other_ids(id_place: int, text_columns: Mapping[int, Column]) -> bool:
    """Tell whether a column before that of the gene IDs holds anything but row numbers.

    If one does, the chosen column is taken for symbols that stand beside other IDs. `text_columns` holds, by place, the
    columns that were read as text.
    """
    earlier = [column for place, column in text_columns.items() if place < id_place]
    return any(column.given and not column.counts_rows for column in earlier)


def take_samples(values: Any, rows: Sequence[int]) -> Any:
    """Give `values[rows]` of a samples × genes matrix, for distinct rows in any order.

    A dense matrix is overwritten, so that it is never held twice. The caller must not use it again.
    """
    if list(rows) == list(range(values.shape[0])):
        return values
    if sparse.issparse(values):
        return values[list(rows)]
    genes_per_step = max(_VALUES_PER_STEP // max(len(rows), 1), 1)
    for first in range(0, values.shape[1], genes_per_step):
        genes = slice(first, first + genes_per_step)
        values[: len(rows), genes] = values[rows, genes]
    return trimmed(values, len(rows), values.shape[1])


def take_genes(values: Any, columns: Integers) -> Any:
    """Give `values[:, columns]` of a samples × genes matrix, for ascending columns.

    A dense matrix is overwritten, as by `take_samples`. Columns only move to the left, so none is lost before its turn.
    """
    if len(columns) == values.shape[1]:
        return values
    if sparse.issparse(values):
        return values[:, columns]
    genes_per_step = max(_VALUES_PER_STEP // len(values), 1)
    for first in range(0, len(columns), genes_per_step):
        moved = columns[first : first + genes_per_step]
        values[:, first : first + len(moved)] = values[:, moved]
    return trimmed(values, len(values), len(columns))


def trimmed(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Give the top left corner of a matrix: as a view, unless a small copy lets the rest be freed."""
    corner = values[:rows, :columns]
    if corner.size < _COPIED_BELOW_SHARE * values.size:
        return corner.copy(order="K")
    return corner
