"""A contrast's values on the scale and in the rows that are tested. Nothing here sees the tested labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Integers
from marasca.design.choices import Choices
from marasca.design.model import Model
from marasca.preprocessing import counts as reads
from marasca.preprocessing.counts import given_sizes
from marasca.preprocessing.gene_blocks import dense, values_of
from marasca.preprocessing.scale import unlogged_warnings


@dataclass(frozen=True)
class Values:
    """`matrix[rows]` is the model's rows × genes. Only `expressed` genes are to be tested.

    Attributes:
        undifferenced: The matrix and its rows before an interaction took differences.
        counts: How counts were normalised.
        log2: Whether the scale is known to be log2.
    """

    matrix: Any
    rows: Integers
    undifferenced: tuple[Any, Integers]
    expressed: Flags
    counts: reads.Normalised | None
    log2: bool
    warnings: list[str]


def take_values(adata: Any, genes: pd.Index, model: Model, choices: Choices, controls: Flags | None) -> Values:
    layout, matrix = model.rows, values_of(adata, choices.layer)
    reading = adata.uns.get("marasca", {}) if choices.layer is None else {}
    is_counts = reading.get("counts") if choices.counts is None else choices.counts
    rows, expressed, normalised = layout.samples, np.ones(len(genes), bool), None
    if is_counts:
        counts = dense(matrix, rows)
        reads.require_counts(counts, adata.obs_names[rows], genes)
        sizes = (
            None if choices.size_factors is None else layout.summed(given_sizes(adata.obs, rows, choices.size_factors))
        )
        normalised = reads.normalise(
            layout.summed(counts) if layout.merges else counts,
            adata.obs_names[layout.first_of_merged],
            list(model.groups.values()),
            choices,
            controls,
            sizes,
        )
        matrix, expressed, warnings = normalised.values, normalised.expressed, normalised.warnings
    else:
        choices.require_no_count_options()
        warnings = unlogged_warnings(matrix, rows) if is_counts is None else []
        if layout.merges or layout.differences:
            matrix = layout.averaged(dense(matrix, rows), choices.keeps_gaps)
    if is_counts or layout.merges or layout.differences:
        rows = np.arange(len(matrix))
    undifferenced, log2 = (matrix, rows), bool(is_counts or reading.get("log2") or choices.scale)
    if layout.differences:
        test, reference = layout.differences
        with np.errstate(invalid="ignore", over="ignore"):
            matrix, rows = matrix[test] - matrix[reference], np.arange(len(test))
    return Values(matrix, rows, undifferenced, expressed, normalised, log2, warnings)
