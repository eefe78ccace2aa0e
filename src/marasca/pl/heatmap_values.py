"""Taking what a heat map shows from the user's arguments: the values of some genes, and their clusters.

A `Basis` is all that one `Bounds` rests on. Its *roster* names the contrast's samples, if it tested a matrix.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from marasca.arguments import checked_integer
from marasca.arrays import Floats, Integers
from marasca.bounds.basis import Basis
from marasca.errors import DataInputError, OptionInputError, listing
from marasca.preprocessing.counts import log_cpm, require_counts, tmm_factors
from marasca.preprocessing.gene_blocks import dense, values_of
from marasca.preprocessing.reader_record import ReaderRecord
from marasca.report.heatmap_figure import Clusters, found_clusters, given_clusters


def shown_values(adata: Any, basis: Basis, genes: pd.Index, layer: str | None) -> pd.DataFrame:
    """Give some tested genes × the samples to show, in the order in which to show them. Counts become log-CPM."""
    if not hasattr(adata, "obs"):
        raise OptionInputError(f"`adata` must be an AnnData, as from `read_expression`, not {type(adata).__name__}.")
    sample_names = adata.obs_names.astype(str)
    samples = pd.Index(list(basis.roster.samples) or sample_names)
    rows = _positions("samples", samples, sample_names)
    columns = _positions("genes", genes, adata.var_names)
    matrix = values_of(adata, layer)

    design = basis.facts.design
    was_read_as_counts = layer is None and ReaderRecord.of(adata).counts
    is_counts = design.normalisation is not None if design else was_read_as_counts
    if is_counts:
        values = _log_cpm(dense(matrix, rows), samples, adata.var_names, basis.names)[:, columns]
    else:
        values = dense(matrix[:, columns], rows)
    return pd.DataFrame(values.T, genes, samples)


def _positions(what: str, wanted: pd.Index, present: pd.Index) -> Integers:
    """Find some samples or genes among those of the AnnData, and refuse any that it lacks."""
    if present.has_duplicates:
        raise DataInputError(f"The names of the {what} repeat in `adata`. Make them unique.")
    found = present.get_indexer(wanted)
    if (found < 0).any():
        raise DataInputError(
            f"`adata` lacks the {what} {listing(wanted[found < 0])}. Give the data that the bounds were made from."
        )
    return found


def _log_cpm(counts: Floats, samples: pd.Index, genes: pd.Index, tested: pd.Index) -> Floats:
    """Turn samples × genes of counts into log-CPM, with TMM library sizes from the `tested` genes."""
    require_counts(counts, samples, genes)
    expressed = counts[:, genes.isin(tested)]
    return log_cpm(counts, expressed.sum(axis=1) * tmm_factors(expressed))


def clusters_asked_for(clusters: Any, scores: pd.DataFrame) -> Clusters:
    """Cluster standardised genes × samples into a number of clusters, or arrange them by the user's labels."""
    if not isinstance(clusters, Mapping | pd.Series):
        if not np.isscalar(clusters):
            message = "`clusters` takes a number of clusters, or a Series or dict with a label for each gene."
            raise OptionInputError(message, "clusters")
        return found_clusters(scores.to_numpy(), checked_integer("clusters", clusters, 1))

    by_gene = pd.Series(clusters)
    if by_gene.index.has_duplicates:
        raise DataInputError("`clusters` names some genes more than once. Give each one label.")
    unlabelled = scores.index.difference(by_gene.dropna().index)
    if len(unlabelled):
        raise DataInputError(f"`clusters` has no label for {listing(unlabelled)}. Give one for each selected gene.")
    return given_clusters(by_gene[scores.index])
