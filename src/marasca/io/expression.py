"""Expression data and a sample sheet to AnnData."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import pandas as pd
from anndata import AnnData

from marasca.arguments import as_tuple
from marasca.errors import FileInputError, ReadingWarning, WarningText, listing, names_of_kinds, suggestion
from marasca.io.genes.identifiers import date_warnings, is_summary, take_part
from marasca.io.genes.merging import DUPLICATES, settle_genes
from marasca.io.layouts.choice import LAYOUTS, read_matrix
from marasca.io.layouts.per_sample import STRANDS
from marasca.io.limits import MAX_GENES, MAX_SAMPLES, check_limit
from marasca.io.matrix import ORIENTATIONS, Request
from marasca.io.rescaling import rescale, scale_warnings
from marasca.io.samples.cls import add_classes, is_cls
from marasca.io.samples.pseudobulk import MIN_CELLS, sum_cells
from marasca.io.samples.sample_sheet import read_sheet
from marasca.io.tables.opening import read_head
from marasca.io.text import FilePath


def read_expression(
    path: FilePath,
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
    id_map: FilePath | None = None,
    duplicates: str | None = None,
    counts: bool | None = None,
    log: bool | None = None,
    zero_is_missing: bool | None = None,
    pseudobulk: str | Sequence[str] | None = None,
    min_cells: int = MIN_CELLS,
    where: Mapping[str, object] | None = None,
    column: str | None = None,
    name_part: int | None = None,
    known_genes: Collection[str] = (),
) -> AnnData:
    """Read expression data. An option that does not apply to the layout is refused.

    Args:
        path: A table (text, xlsx or Parquet), h5ad, a zarr or 10x folder, or the folder of the sheet's `file` column.
        samples: The sample sheet, joined by name. A CLS file goes by position.
        layout: Which tool's it is; told from the content by default.
        orientation: `genes_in_rows` or `genes_in_columns`; told from the sheet's names by default.
        layer: A layer of h5ad or zarr, or `raw`.
        strand: STAR's column: `unstranded`, `forward` or `reverse`.
        genes: The column of gene IDs.
        annotation: The columns of a plain matrix that hold no expression.
        worksheet: The matrix's, in a workbook.
        samples_worksheet: The sample sheet's.
        id_map: A table from the matrix's IDs to genes.
        duplicates: Of rows with one gene, keep the `highest_mean`, take the `sum` (the default for counts), or `error`.
        counts: Whether the values are read counts. They stay raw here, and `calibrate` normalises them.
        log: Take log2(x + 1), after repeated genes are merged.
        zero_is_missing: Make zeros NaN, and take log2(x) unless `log` is False.
        pseudobulk: Columns by which cells are summed into samples. It implies `counts`.
        min_cells: The fewest cells that make such a sample.
        where: Keep the rows that have these values.
        column: The one with the counts, in files of one sample each.
        name_part: Which part of a compound name to take: 2 is the symbol of `id|symbol`.
        known_genes: Names that are expected. A warning says if another column meets them far better.

    Returns:
        An AnnData of samples × genes, in the sheet's order. `uns["marasca"]` says what was guessed or dropped.

    >>> read_expression("config/data/flu.tsv.gz", samples="config/data/flu_samples.tsv").shape  # From `marasca init`.
    (68, 4147)
    """
    _require_choice("layout", layout, LAYOUTS)
    _require_choice("orientation", orientation, ORIENTATIONS)
    _require_choice("strand", strand, STRANDS)
    _require_choice("duplicates", duplicates, DUPLICATES)
    if samples_worksheet is not None and (samples is None or isinstance(samples, pd.DataFrame)):
        raise FileInputError(
            "`samples_worksheet` is set, but `samples` names no workbook. Name it, or leave this unset."
        )
    counts = True if pseudobulk and counts is None else counts
    if counts and (log or zero_is_missing):
        raise FileInputError(
            f"`{'log' if log else 'zero_is_missing'}` is for intensities and TPM, but `counts` or `pseudobulk` says "
            "that these are read counts, which keep their zeros and are logged after normalising. Leave one out."
        )
    log = bool(zero_is_missing) if log is None else log
    classes, sheet = None, None
    if not isinstance(samples, pd.DataFrame | None) and is_cls(read_head(samples, samples_worksheet)):
        classes = samples
    elif samples is not None:
        sheet = read_sheet(samples, samples_worksheet)
    named = None if annotation is None else as_tuple(annotation)
    request = Request(
        path, sheet, orientation, layer, strand, genes, named, worksheet, where, column, duplicates, known_genes
    )
    try:
        matrix = read_matrix(replace(request, sheet=None, of_cells=True) if pseudobulk else request, layout)
        if classes is not None:
            add_classes(matrix, classes, samples_worksheet)
        if pseudobulk:
            matrix = sum_cells(matrix, sheet, as_tuple(pseudobulk), min_cells, path)
        check_limit(path, len(matrix.var), MAX_GENES, "genes")
        check_limit(path, len(matrix.obs), MAX_SAMPLES, "samples")
        if len(matrix.obs) == 0:
            raise FileInputError(f"{path}: there are no samples. Check that this is the expression matrix.")
        if name_part is not None:
            matrix.var.index = pd.Index(take_part(path, matrix.var.index, name_part), dtype=object)
        matrix.warnings += scale_warnings(matrix.values, path, counts, zero_is_missing)
        summed = matrix.holds_counts if counts is None else counts
        duplicates = duplicates or ("sum" if summed else "highest_mean")
        dropped = settle_genes(matrix, path, id_map, duplicates, bool(zero_is_missing))
        if log or zero_is_missing:
            rescale(matrix, path, log, bool(zero_is_missing))
    except MemoryError:
        raise FileInputError(
            f"{path}: memory ran out while reading. Allow more, or keep only what is analysed."
        ) from None

    names = matrix.var.index
    if summaries := list(filter(is_summary, [*names[:5], *names[5:][-5:]])):
        matrix.warnings.append(
            WarningText(
                ReadingWarning, f"{path}: {listing(summaries)} may be totals, and were read as genes. Remove totals."
            )
        )
    adata = AnnData(matrix.values, obs=matrix.obs, var=matrix.var)
    warnings = matrix.warnings + (sheet.warnings if sheet else []) + date_warnings(path, names)
    adata.uns["marasca"] = {
        "layout": matrix.layout,
        "orientation": matrix.orientation,
        "notes": matrix.notes + (sheet.notes if sheet else []),
        "warnings": [str(warning) for warning in warnings],
        **({"warning_kinds": names_of_kinds(warnings)} if warnings else {}),
        "dropped": dropped,
        **({} if counts is None else {"counts": bool(counts)}),
        **({"log2": True} if log else {}),
        **({"unsettled": list(map(list, sheet.unsettled.items()))} if sheet and sheet.unsettled else {}),
    }
    return adata


def _require_choice(option: str, given: str | None, choices: Collection[str]) -> None:
    if given is not None and given not in choices:
        raise FileInputError(f"`{option}` cannot be {given!r}. {suggestion(given, choices)}")
