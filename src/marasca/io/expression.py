"""Expression data and a sample sheet to AnnData."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import pandas as pd
from anndata import AnnData

from marasca.design.contrast import as_tuple
from marasca.errors import InputError, listing, suggestion
from marasca.io.genes.identifiers import date_warnings, is_summary, take_part
from marasca.io.genes.merging import DUPLICATES, settle_genes
from marasca.io.layouts.choice import LAYOUTS, read_matrix
from marasca.io.layouts.per_sample import STRANDS
from marasca.io.limits import MAX_GENES, MAX_SAMPLES, check_limit
from marasca.io.matrix import ORIENTATIONS, Request
from marasca.io.samples.cls import add_classes, is_cls
from marasca.io.samples.pseudobulk import MIN_CELLS, sum_cells
from marasca.io.samples.sheet import read_sheet
from marasca.io.scale import rescale, scale_warnings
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
    """Read expression data as samples × genes, in the order of the sample sheet.

    `path` is a table (text, xlsx or Parquet), h5ad, a zarr or 10x folder, or the folder of the files that the sheet's
    column `file` names. `samples` is joined by name and becomes `obs`; a CLS file goes by position. Missing values
    are NaN.

    `layout` and `orientation` ("genes_in_rows" or "genes_in_columns") are told from the content unless given. `layer`
    names a layer or "raw". `strand` chooses STAR's column: "unstranded", "forward" or "reverse". `genes` names the
    column of gene IDs, and `annotation` the columns of a plain matrix that hold no expression. `worksheet` and
    `samples_worksheet` choose within a workbook. An option that does not apply to the layout is refused.

    `where` keeps the rows with the given values, `column` names the counts in files of one sample each, and
    `name_part=2` takes the symbol of `id|symbol`. A warning says if other names meet `known_genes` far better.

    `id_map` is a table from the matrix's IDs to genes. Of rows with the same gene, `duplicates` keeps the one with the
    "highest_mean" over the sheet's samples, takes their "sum" (the default for counts), or makes them an "error".

    `counts=True` marks the values as read counts. They stay raw here: `calibrate` filters and normalises them on each
    contrast's samples. `pseudobulk` names columns by which cells are summed into samples of at least `min_cells` cells,
    and implies `counts`.

    For intensities and TPM, `log=True` gives log2(x + 1). `zero_is_missing=True` makes zeros NaN and gives log2(x),
    unless `log=False`. Both come after repeated genes are merged, where such a zero counts in no mean.

    `uns["marasca"]` records the `layout`, `orientation`, `notes`, `warnings` and `dropped` genes with their reasons.
    """
    _require_choice("layout", layout, LAYOUTS)
    _require_choice("orientation", orientation, ORIENTATIONS)
    _require_choice("strand", strand, STRANDS)
    _require_choice("duplicates", duplicates, DUPLICATES)
    if samples_worksheet is not None and (samples is None or isinstance(samples, pd.DataFrame)):
        raise InputError("`samples_worksheet` is set, but `samples` names no workbook. Name it, or leave this unset.")
    counts = True if pseudobulk and counts is None else counts
    if counts and (log or zero_is_missing):
        raise InputError(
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
            raise InputError(f"{path}: there are no samples. Check that this is the expression matrix.")
        if name_part is not None:
            matrix.var.index = pd.Index(take_part(path, matrix.var.index, name_part), dtype=object)
        matrix.warnings += scale_warnings(matrix.values, path, counts, zero_is_missing)
        summed = matrix.holds_counts if counts is None else counts
        duplicates = duplicates or ("sum" if summed else "highest_mean")
        dropped = settle_genes(matrix, path, id_map, duplicates, bool(zero_is_missing))
        if log or zero_is_missing:
            rescale(matrix, path, log, bool(zero_is_missing))
    except MemoryError:
        raise InputError(f"{path}: memory ran out while reading. Allow more, or keep only what is analysed.") from None

    names = matrix.var.index
    if summaries := list(filter(is_summary, [*names[:5], *names[5:][-5:]])):
        matrix.warnings.append(f"{path}: {listing(summaries)} may be totals, and were read as genes. Remove totals.")
    adata = AnnData(matrix.values, obs=matrix.obs, var=matrix.var)
    adata.uns["marasca"] = {
        "layout": matrix.layout,
        "orientation": matrix.orientation,
        "notes": matrix.notes + (sheet.notes if sheet else []),
        "warnings": matrix.warnings + (sheet.warnings if sheet else []) + date_warnings(path, names),
        "dropped": dropped,
        **({} if counts is None else {"counts": bool(counts)}),
        **({"log2": True} if log else {}),
        **({"unsettled": list(map(list, sheet.unsettled.items()))} if sheet and sheet.unsettled else {}),
    }
    return adata


def _require_choice(option: str, given: str | None, choices: Collection[str]) -> None:
    if given is not None and given not in choices:
        raise InputError(f"`{option}` cannot be {given!r}. {suggestion(given, choices)}")
