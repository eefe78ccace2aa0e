"""`write_results`: a contrast's folder of results from Python, with the files that the workflow writes."""

import os
from collections.abc import Mapping
from typing import Any

from marasca import analysis
from marasca.arguments import checked_choice, checked_path
from marasca.bounds.bounds import Bounds, basis_of
from marasca.errors import OptionInputError, UnavailableError
from marasca.report.figure_formats import FIGURE_FORMATS
from marasca.report.folder import result_names, write_folder
from marasca.report.summary import BOUNDS_FILE
from marasca.study.config.names import check_names
from marasca.study.results.own_folder import replacing_results

_UNNAMED_COLLECTION = "gene_sets"


def write_results(
    bounds: Bounds,
    folder: str | os.PathLike[str],
    *,
    gene_sets: Mapping[Any, Any] | None = None,
    min_effect: float = 0.0,
    label_genes: Any = None,
    figure_format: str = "png",
) -> None:
    """Write a contrast's tables, figures and page into a folder, as the workflow does.

    The page has no plots of the samples, since `Bounds` do not hold their values. Results of an earlier call are
    replaced. If any other file is in the way, or an edited result, nothing is written.

    Args:
        bounds: Those of one contrast, and not `directed`, `unchanged` or joint ones. The page gives the first two too.
        folder: It is made if need be. Its name is the page's title.
        gene_sets: A collection, as from `read_gene_sets`, or a dict of such by the names that their files are to have.
        min_effect: The size that a true effect must exceed to count as `up` or `down`.
        label_genes: The genes to name in the volcano plot, in place of the leading ten.
        figure_format: With `pdf` or `svg`, each figure is written in that form too.

    >>> import marasca, pathlib, tempfile
    >>> bounds = marasca.from_p_values({"a": 0.001, "b": 0.03, "c": 0.032, "d": 0.6})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     marasca.write_results(bounds, folder, gene_sets={"pathway": ["b", "c"]})
    ...     sorted(path.name for path in pathlib.Path(folder, "sets").iterdir())
    ['gene_sets.png', 'gene_sets.tsv']
    """
    place = checked_path("folder", folder)
    checked_choice("figure_format", figure_format, FIGURE_FORMATS)
    collections = _collections_by_name(gene_sets)
    results = analysis.results_from_python(
        place.resolve().name, bounds, collections, min_effect=min_effect, label_genes=label_genes
    )
    if results.claim is not None:
        raise UnavailableError(
            "`write_results` takes the bounds of one contrast as they come from `calibrate` or `from_table`. Its page "
            "gives direction and size too. For other bounds, use `marasca.pl`, `sets` and `save`."
        )

    with replacing_results(place, result_names(collections, figure_format)) as scratch:
        write_folder(results, basis_of(bounds).roster.dropped_table(), scratch, figure_format)
        bounds.save(scratch / BOUNDS_FILE)


def _collections_by_name(gene_sets: Any) -> Mapping[str, Any]:
    """Tell one collection from a mapping of several, and check that their names can be those of files."""
    if gene_sets is None or (isinstance(gene_sets, Mapping) and not gene_sets):
        return {}
    has_several = isinstance(gene_sets, Mapping) and all(isinstance(each, Mapping) for each in gene_sets.values())
    if not has_several:
        return {_UNNAMED_COLLECTION: gene_sets}
    try:
        check_names(map(str, gene_sets))
    except ValueError as error:
        raise OptionInputError(f"The collection {error}", "gene_sets") from None
    return {str(name): collection for name, collection in gene_sets.items()}
