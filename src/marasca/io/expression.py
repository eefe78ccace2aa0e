"""Reading expression data and their sample sheet into one AnnData.

The reader of the file's layout (its arrangement, such as featureCounts' or GCT) gives a `Matrix`. The steps that follow
are the same for every layout: sum cells into samples, merge repeated genes, take logarithms, and record what was done.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from anndata import AnnData

from marasca.arguments import as_tuple, checked_word
from marasca.errors import (
    FileInputError,
    OptionInputError,
    ReadingWarning,
    WarningText,
    listing,
    names_of_kinds,
)
from marasca.io import reader_arguments as kinds
from marasca.io.genes.id_map import require_map_for_column
from marasca.io.genes.identifiers import date_warnings, is_summary, rounded_id_warnings, take_part
from marasca.io.genes.merging import DUPLICATES, drop_and_merge_genes
from marasca.io.layouts.choice import LAYOUTS, Loaded, load_r_data, read_matrix
from marasca.io.layouts.per_sample import STRANDS
from marasca.io.limits import MAX_GENES, MAX_SAMPLES, check_limit, explaining_lack_of_memory
from marasca.io.matrix import ORIENTATIONS, Matrix, Request
from marasca.io.r_files.object_choice import refuse_object_name
from marasca.io.reader_arguments import check_reader_arguments
from marasca.io.rescaling import rescale, scale_warnings
from marasca.io.samples.cls import add_classes
from marasca.io.samples.pseudobulk import MIN_CELLS, sum_cells
from marasca.io.samples.sample_sheet import UNMATCHED_SAMPLES, ColumnDoubt, Sheet
from marasca.io.sheet_sources import is_cls_file, load_sheet
from marasca.io.tables.frames import NamedFrame
from marasca.io.text import FilePath

# Rows of totals stand at the top or the bottom of a table, so only this many at each end are looked at.
_END_ROWS = 5

_KINDS_OF_ARGUMENTS = {
    "path": kinds.of_types("a path, a DataFrame or an AnnData", *kinds.PATH_TYPES, pd.DataFrame, AnnData),
    "samples": kinds.PATH_OR_FRAME.or_none(),
    **dict.fromkeys(["layout", "orientation", "strand", "duplicates", "layer", "unmatched_samples"], kinds.NAME),
    **dict.fromkeys(["worksheet", "samples_worksheet", "object", "samples_object"], kinds.NAME),
    **dict.fromkeys(["genes", "column", "id_map_column"], kinds.HEADING),
    **dict.fromkeys(["annotation", "pseudobulk"], kinds.HEADINGS),
    **dict.fromkeys(["counts", "log", "zero_is_missing"], kinds.FLAG),
    "id_map": kinds.PATH.or_none(),
    "min_cells": kinds.NUMBER,
    "name_part": kinds.WHOLE_NUMBER,
    "where": kinds.VALUES_BY_HEADING,
    "known_genes": kinds.GENE_NAMES,
}


def read_expression(
    path: FilePath | pd.DataFrame | AnnData,
    samples: FilePath | pd.DataFrame | None = None,
    *,
    layout: str | None = None,
    orientation: str | None = None,
    layer: str | None = None,
    strand: str | None = None,
    genes: str | None = None,
    annotation: str | Sequence[str] | None = None,
    worksheet: str | None = None,
    samples_worksheet: str | None = None,
    object: str | None = None,
    samples_object: str | None = None,
    unmatched_samples: str | None = None,
    id_map: FilePath | None = None,
    id_map_column: str | int | None = None,
    duplicates: str | None = None,
    counts: bool | None = None,
    log: bool | None = None,
    zero_is_missing: bool | None = None,
    pseudobulk: str | Sequence[str] | None = None,
    min_cells: int | None = MIN_CELLS,
    where: Mapping[str, Any] | None = None,
    column: str | None = None,
    name_part: int | None = None,
    known_genes: Collection[str] = (),
) -> AnnData:
    """Read expression data. An option that does not apply to the layout is refused.

    Args:
        path: A table (text, xlsx or Parquet), an R file, an h5ad file, or a zarr or 10x folder. Or a folder with a file
            for each sample, which the sample sheet names in a column `file`. Or the data themselves, which are not
            changed: a DataFrame is read as a table with its index in front, and an AnnData as an h5ad file.
        samples: The sample sheet, as a file or a DataFrame, joined by name. A CLS file goes by position.
        layout: The file's format, such as `gct` or `featurecounts`; told from the content by default.
        orientation: `genes_in_rows` or `genes_in_columns`; told from the sheet's names by default.
        layer: A layer of an AnnData, or `raw`; or an assay of an R object.
        strand: Which of STAR's columns to read: `unstranded`, `forward` or `reverse`.
        genes: The column of gene IDs.
        annotation: The columns of a plain matrix that hold no expression.
        worksheet: The worksheet that holds the matrix, in a workbook.
        samples_worksheet: The worksheet that holds the sample sheet.
        object: The object that holds the matrix, in an R file with several.
        samples_object: The object that is the sample sheet.
        unmatched_samples: With `drop`, samples of the sheet that the matrix lacks are left out, and not an `error`.
        id_map: A table from the matrix's IDs to genes: two columns, or a .chip file.
        id_map_column: The column of genes in an `id_map` that has several, by heading or by number from 1.
        duplicates: Of several rows with one gene, keep the `highest_mean`, take the `sum`, or raise an `error`. The
            default is `sum` for counts, and otherwise `highest_mean`.
        counts: Whether the values are read counts. They stay raw here, and `calibrate` normalises them. Unless it is
            given, `calibrate` is not told.
        log: Take log2(x + 1), after repeated genes are merged.
        zero_is_missing: Make zeros NaN, and take log2(x) unless `log` is False.
        pseudobulk: Columns by which cells are summed into samples. It makes `counts` true by default.
        min_cells: With `pseudobulk`, the fewest cells that make a sample.
        where: Keep the matrix's rows that have these values in these columns, as in `{"biotype": "protein_coding"}`.
            A list allows any of its values.
        column: The column of counts, in files of one sample each.
        name_part: Which part of a compound gene name to take, from 1: 2 is the symbol of `id|symbol`.
        known_genes: Gene names that are expected. If another column holds far more of them than the one that was
            taken for the IDs, that is recorded among the warnings.

    Returns:
        An AnnData of samples × genes, in the sheet's order. `uns["marasca"]` says what was guessed, dropped or doubted.

    >>> read_expression("config/data/flu.tsv.gz", samples="config/data/flu_samples.tsv").shape  # From `marasca init`.
    (68, 4147)
    """
    if pseudobulk is False:  # type: ignore[comparison-overlap]
        pseudobulk = None
    check_reader_arguments(locals(), _KINDS_OF_ARGUMENTS)
    _require_choice("layout", layout, LAYOUTS)
    _require_choice("orientation", orientation, ORIENTATIONS)
    _require_choice("strand", strand, STRANDS)
    _require_choice("duplicates", duplicates, DUPLICATES)
    _require_choice("unmatched_samples", unmatched_samples, UNMATCHED_SAMPLES)
    require_map_for_column(id_map, id_map_column)
    if samples_worksheet is not None and (samples is None or isinstance(samples, pd.DataFrame)):
        message = "`samples_worksheet` is set, but `samples` names no workbook. Name it, or leave this unset."
        raise OptionInputError(message, "samples_worksheet", "samples")
    if samples_object is not None and samples is None:
        message = "`samples_object` is set, but `samples` names no R file. Name it, even if it is the matrix's file."
        raise OptionInputError(message, "samples_object", "samples")
    summed_by = tuple(map(str, as_tuple(pseudobulk)))
    if summed_by and counts is None:
        counts = True
    if counts:
        _refuse_rescaling_of_counts(log, zero_is_missing)
    if log is None:
        log = bool(zero_is_missing)

    with explaining_lack_of_memory("the sample sheet"):
        sheet, cls_file = _sheet_or_cls_file(samples, samples_worksheet, samples_object)
    if unmatched_samples == "drop":
        sheet = _dropping_unmatched(sheet)
    path, loaded = _load(path, object)
    request = Request(
        path=path,
        sheet=sheet,
        orientation=orientation,
        layer=layer,
        strand=strand,
        genes=genes,
        annotation=None if annotation is None else tuple(map(str, as_tuple(annotation))),
        worksheet=worksheet,
        where=where,
        column=column,
        duplicates=duplicates,
        known_genes=known_genes,
    )
    if summed_by:
        # The sheet may describe the sums and not the cells, so it is `sum_cells` that joins it.
        request = replace(request, sheet=None, of_cells=True)

    with explaining_lack_of_memory(path):
        matrix = read_matrix(request, layout, loaded)
        if cls_file is not None:
            add_classes(matrix, cls_file, samples_worksheet)
        if summed_by:
            matrix = sum_cells(matrix, sheet, summed_by, MIN_CELLS if min_cells is None else min_cells, path)
        _check_size(matrix, path)
        if name_part is not None:
            matrix.var.index = pd.Index(take_part(path, matrix.var.index, name_part), dtype="object")
        matrix.warnings += scale_warnings(matrix.values, path, counts, zero_is_missing)
        if duplicates is None:
            are_counts = matrix.holds_counts if counts is None else counts
            duplicates = "sum" if are_counts else "highest_mean"
        dropped = drop_and_merge_genes(matrix, path, id_map, duplicates, bool(zero_is_missing), id_map_column)
        if log or zero_is_missing:
            rescale(matrix, path, log=log, zero_is_missing=bool(zero_is_missing))

    matrix.warnings += _warnings_of_totals(path, matrix.var.index)
    record = _record_of_reading(matrix, sheet, path, dropped=dropped, counts=counts, log=log)
    adata = AnnData(matrix.values, obs=matrix.obs, var=matrix.var)
    adata.uns["marasca"] = record
    return adata


def _require_choice(option: str, given: str | None, choices: Collection[str]) -> None:
    """Refuse an option that is set to none of its choices."""
    if given is not None:
        checked_word(option, given, choices)


def _refuse_rescaling_of_counts(log: bool | None, zero_is_missing: bool | None) -> None:
    """Refuse either of these options for values that the user says are read counts."""
    if log or zero_is_missing:
        option = "log" if log else "zero_is_missing"
        message = (
            f"`{option}` is for intensities and TPM, but `counts` or `pseudobulk` says "
            "that these are read counts, which keep their zeros and are logged after normalising. Leave one out."
        )
        raise OptionInputError(message, option, "counts", "pseudobulk")


def _load(data: FilePath | pd.DataFrame | AnnData, r_object: str | None) -> tuple[FilePath, Loaded | None]:
    """Give what messages call the data, and the data themselves if they are in memory or in an R file."""
    if isinstance(data, pd.DataFrame):
        frame = NamedFrame.given(data)
        refuse_object_name(frame.path, r_object, "object")
        return frame.path, frame
    if isinstance(data, AnnData):
        refuse_object_name("the AnnData", r_object, "object")
        return "the AnnData", data
    with explaining_lack_of_memory(data):
        return data, load_r_data(data, r_object)


def _sheet_or_cls_file(
    samples: FilePath | pd.DataFrame | None, worksheet: str | None, r_object: str | None
) -> tuple[Sheet | None, FilePath | None]:
    """Read `samples` as a sample sheet, unless it is a CLS file, GSEA's list of each sample's class.

    Returns:
        The sheet and the path of the CLS file, of which at least one is None. A CLS file names no samples, so it can
        only be applied once the matrix is read.
    """
    if samples is None:
        return None, None
    if not isinstance(samples, pd.DataFrame) and r_object is None and is_cls_file(samples, worksheet):
        return None, samples
    return load_sheet(samples, worksheet, r_object), None


def _dropping_unmatched(sheet: Sheet | None) -> Sheet:
    """Give the sheet so that it leaves out the samples which the matrix lacks. Refuse that if there is no sheet."""
    if sheet is None:
        message = "`unmatched_samples` is set, but no sample sheet names the samples. Give one, or leave this unset."
        raise OptionInputError(message, "unmatched_samples", "samples")
    return replace(sheet, drops_unmatched=True)


def _check_size(matrix: Matrix, path: FilePath) -> None:
    """Refuse a matrix with too many genes or samples, or with no sample."""
    check_limit(path, len(matrix.var), MAX_GENES, "genes")
    check_limit(path, len(matrix.obs), MAX_SAMPLES, "samples")
    if len(matrix.obs) == 0:
        raise FileInputError(f"{path}: there are no samples. Check that this is the expression matrix.")


def _warnings_of_totals(path: FilePath, genes: pd.Index) -> list[WarningText]:
    """Warn if any of the first or last genes has a name such as "Total" or "Mean"."""
    first, rest = genes[:_END_ROWS], genes[_END_ROWS:]
    totals = [gene for gene in [*first, *rest[-_END_ROWS:]] if is_summary(gene)]
    if not totals:
        return []
    message = f"{path}: {listing(totals)} may be totals, and were read as genes. Remove totals."
    return [WarningText(ReadingWarning, message)]


def _record_of_reading(
    matrix: Matrix,
    sheet: Sheet | None,
    path: FilePath,
    *,
    dropped: dict[str, list[str]],
    counts: bool | None,
    log: bool,
) -> dict[str, object]:
    """Gather what was guessed, dropped or doubted, for `uns["marasca"]`.

    The record holds only plain values, so that it can be saved with the AnnData. That is why the kinds of the warnings
    are listed apart from their texts. Warnings about gene names that became dates or numbers are added here.

    `dropped` has two lists of equal length, "gene" and "reason". If a sample has several rows in the sheet and they
    disagree in a column, that column was left out; "unsettled" lists such [column, sample]. A doubt on one column of
    the sheet is a note here, and "column_doubts" lists it as [column, text] for a contrast that uses the column.
    """
    notes = list(matrix.notes)
    warnings = list(matrix.warnings)
    if sheet is not None:
        notes += sheet.notes
        warnings += sheet.warnings
    doubts = [warning for warning in warnings if isinstance(warning, ColumnDoubt)]
    notes += map(str, doubts)
    warnings = [warning for warning in warnings if not isinstance(warning, ColumnDoubt)]
    warnings += date_warnings(path, matrix.var.index)
    warnings += rounded_id_warnings(path, [*matrix.var.index, *dropped["gene"]])  # An `id_map` drops such IDs.

    record: dict[str, object] = {
        "layout": matrix.layout,
        "orientation": matrix.orientation,
        "notes": notes,
        "warnings": [str(warning) for warning in warnings],
    }
    if warnings:
        record["warning_kinds"] = names_of_kinds(warnings)
    record["dropped"] = dropped
    if counts is not None:
        record["counts"] = bool(counts)
    if log:
        record["log2"] = True
    if sheet is not None and sheet.unsettled:
        record["unsettled"] = [[variable, sample] for variable, sample in sheet.unsettled.items()]
    if sheet is not None and sheet.repeated:
        record["repeated_headings"] = sheet.repeated
    if doubts:
        record["column_doubts"] = [[doubt.column, str(doubt)] for doubt in doubts]
    return record
