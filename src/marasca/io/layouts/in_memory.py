"""Reading a matrix that comes with tables of its samples and genes, from an AnnData or from one of R's experiments.

Both are read as an h5ad file is: `layer` picks the matrix, `genes` a column that names the genes, and the sample sheet
selects the samples. An AnnData is never changed, and the result shares nothing with it that a later step writes to.
"""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from marasca.errors import DataInputError, FileInputError, OptionInputError, listing, suggestion
from marasca.io.layouts.anndata_stores import checked_layer, require_numbers
from marasca.io.limits import MAX_GENES, check_limit, check_memory
from marasca.io.matrix import GENES_IN_COLUMNS, GENES_IN_ROWS, Matrix, Request, take_samples
from marasca.io.r_files.experiments import Experiment


def read_anndata(request: Request, adata: AnnData) -> Matrix:
    """Read X, a layer or raw from an AnnData, which may be a view or backed by a file."""
    notes: list[str] = []
    layers = sorted(name for name in adata.layers if name is not None)
    has_x = adata.isbacked or adata.X is not None
    layer = checked_layer(request, layers, notes, has_x=has_x, has_raw=adata.raw is not None)
    if layer is None:
        given_values, var = adata.X, adata.var
    elif layer in layers:
        given_values, var = adata.layers[layer], adata.var
    else:
        given_values, var = adata.raw.X, adata.raw.var
    require_numbers(request.path, given_values.dtype)
    check_limit(request.path, len(var), MAX_GENES, "genes")

    obs, rows = request.select_samples_or_cells(_named_copy(adata.obs), notes)
    values = _copy_of_rows(request, given_values, rows)
    var = request.name_genes(_named_copy(var))
    return Matrix(values, obs, var, layout="AnnData", orientation=GENES_IN_COLUMNS, notes=notes)


def read_experiment(request: Request, experiment: Experiment) -> Matrix:
    """Read one assay of an experiment: that which `layer` names, or else the one that R takes by default."""
    path, source = request.path, experiment.source
    notes = list(source.notes)
    assay_name = _choose_assay(request, experiment, notes)
    check_limit(path, len(experiment.genes), MAX_GENES, "genes")
    if isinstance(experiment.samples.index, pd.RangeIndex):
        message = f"{path}: the samples of {source.title} have no names. Set them in R with colnames(x) <- …."
        raise FileInputError(message)
    if isinstance(experiment.genes.index, pd.RangeIndex) and request.genes is None:
        message = f"{path}: the genes of {source.title} have no names. Set them in R with rownames(x) <- …"
        if len(experiment.genes.columns):
            message += f", or name one of its columns as `genes`: {listing(experiment.genes.columns)}"
        raise FileInputError(f"{message}.")

    values = experiment.values(assay_name).T
    _require_distinct_headings(request, experiment.samples)
    obs, rows = request.select_samples_or_cells(experiment.samples, notes)
    var = experiment.genes.loc[:, ~experiment.genes.columns.duplicated()]
    return Matrix(
        values=take_samples(values, rows),
        obs=obs,
        var=request.name_genes(var),
        layout=f"R {source.kind}",
        orientation=GENES_IN_ROWS,
        notes=notes,
        holds_counts=assay_name == "counts" and source.kind in ("DGEList", "DESeqDataSet"),
    )


def _choose_assay(request: Request, experiment: Experiment, notes: list[str]) -> str:
    """Name the assay to read. If the first is taken where there were others, `notes` gains a note."""
    first, *others = experiment.assays
    if request.layer is None:
        if others:
            notes.append(f"{request.path}: read {first!r}, not {listing(others)}. To read another, name it as `layer`.")
        return first
    if request.layer not in experiment.assays:
        message = f"{request.path}: there is no assay {request.layer!r}. {suggestion(request.layer, experiment.assays)}"
        raise OptionInputError(message, "layer")
    return request.layer


def _require_distinct_headings(request: Request, samples: pd.DataFrame) -> None:
    """Refuse a table of samples in which two columns have one name, since a contrast could mean either."""
    if samples.columns.has_duplicates:
        repeated = listing(samples.columns[samples.columns.duplicated()].unique())
        raise DataInputError(f"{request.path}: its table of samples repeats {repeated}. Rename the columns.")


def _named_copy(frame: pd.DataFrame) -> pd.DataFrame:
    """Copy `obs` or `var`, with its index as text."""
    copy = pd.DataFrame(frame).copy(deep=True)
    copy.index = frame.index.astype(str).copy(deep=True)
    return copy


def _copy_of_rows(request: Request, values: Any, rows: list[int]) -> Any:
    """Copy these rows of a matrix, in the order given and in the stored type. A sparse matrix stays sparse."""
    if hasattr(values, "to_memory"):  # A sparse matrix that is still in its file.
        values = values.to_memory()
    if sparse.issparse(values):
        return sparse.csr_matrix(values)[rows]
    check_memory(request.path, len(rows) * values.shape[1] * values.dtype.itemsize)
    if np.ma.is_masked(values):
        values = values.astype(np.float64).filled(np.nan)
    return np.asarray(values)[rows]
