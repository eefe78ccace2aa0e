"""A contrast's values, on the scale and in the rows that are tested. Nothing here sees the tested labels.

The model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's differences. *Repeats*
are samples of one subject that agree in every column that the contrast uses. To merge them, counts are summed, and
other values are averaged.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Integers
from marasca.design.model import Model
from marasca.errors import OptionInputError, WarningText
from marasca.options import Options
from marasca.preprocessing.counts import Normalised, normalise, read_size_factors, require_counts
from marasca.preprocessing.gene_blocks import dense, values_of
from marasca.preprocessing.reader_record import ReaderRecord
from marasca.preprocessing.scale import unlogged_warnings

# The options that act on counts alone, and what each does to them.
_COUNT_OPTIONS = {"min_count": "filters", "control_genes": "normalises", "size_factors": "normalises"}


@dataclass(frozen=True)
class Values:
    """The values to test: `matrix[rows]` is the model's rows × genes. The user's matrix is copied only if it changes.

    Attributes:
        matrix: Dense or sparse, with a column for every gene. It may hold samples that the contrast does not use.
        rows: The positions in `matrix` of the model's rows.
        undifferenced: The `matrix` and `rows` before an interaction took differences. Without one, they are the same.
        expressed: For each gene, whether it passed the filter on counts. Only those that did are to be tested. All are
            True if the values were not counts.
        counts: How counts were normalised. None if the values were not counts.
        log2: Whether the scale is known to be log2.
        as_given: The user's matrix, with a row for each sample of the sheet.
    """

    matrix: Any
    rows: Integers
    undifferenced: tuple[Any, Integers]
    expressed: Flags
    counts: Normalised | None
    log2: bool
    warnings: list[WarningText]
    as_given: Any


def take_values(
    adata: Any, genes: pd.Index, model: Model, options: Options, record: ReaderRecord, controls: Flags | None
) -> Values:
    """Take a contrast's samples from an AnnData, merge their repeats, normalise counts, and take any differences.

    Args:
        genes: The names of the AnnData's genes, for messages.
        model: Its `rows` say which samples are taken, which are merged, and which are subtracted.
        record: What the reader of the file noted: whether X holds counts, and whether it took log2. `options.counts`
            comes first, where it is set.
        controls: For each gene, whether it is one of the `control_genes`. None if that option is not used.
    """
    layout = model.rows
    as_given = values_of(adata, options.layer)
    matrix, rows = as_given, layout.samples
    is_counts, is_log2 = options.counts, options.scale is not None
    if options.layer is None:  # What the reader recorded is true of X alone.
        is_counts = record.counts if is_counts is None else is_counts
        is_log2 = is_log2 or record.log2

    if is_counts:
        normalised = _normalised_counts(adata, matrix, genes, model, options, controls)
        matrix, expressed, warnings = normalised.values, normalised.expressed, normalised.warnings
        rows = np.arange(len(matrix))
    else:
        _refuse_count_options(options)
        normalised, expressed = None, np.ones(len(genes), bool)
        warnings = unlogged_warnings(matrix, rows) if is_counts is None else []
        if layout.merges or layout.differences:
            matrix = layout.averaged(dense(matrix, rows), options.keeps_gaps)
            rows = np.arange(len(matrix))

    undifferenced = (matrix, rows)
    if layout.differences:
        test, reference = layout.differences
        with np.errstate(invalid="ignore", over="ignore"):
            matrix = matrix[test] - matrix[reference]
        rows = np.arange(len(matrix))
    return Values(matrix, rows, undifferenced, expressed, normalised, bool(is_counts or is_log2), warnings, as_given)


def _normalised_counts(
    adata: Any, matrix: Any, genes: pd.Index, model: Model, options: Options, controls: Flags | None
) -> Normalised:
    """Check the contrast's counts, sum those of repeats, and turn them into log counts per million."""
    layout = model.rows
    counts = dense(matrix, layout.samples)
    require_counts(counts, adata.obs_names[layout.samples], genes)
    if layout.merges:
        counts = layout.summed(counts)
    sizes = None
    if options.size_factors is not None:
        sizes = layout.summed(read_size_factors(adata.obs, layout.samples, options.size_factors))
    names = adata.obs_names[layout.first_of_repeats]
    return normalise(counts, names, list(model.groups.values()), options, controls, sizes)


def _refuse_count_options(options: Options) -> None:
    """Raise if an option that acts on counts alone is set. It is called for values that are not counts."""
    for name, verb in _COUNT_OPTIONS.items():
        if options.is_set(name):
            raise OptionInputError(f"`{name}` {verb} counts. Set `counts` to true, or leave it out.", name, "counts")
