"""Taking apart R's *experiments*: the objects that hold matrices of genes × samples, with tables that describe both.

They are SummarizedExperiment and all that extends it, such as DESeqDataSet; ExpressionSet; edgeR's DGEList; and limma's
EList. A sparse matrix counts as one without tables. An *assay* is one of the matrices. The S4 classes are known by
their slots, since a file does not say what a class extends.
"""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy import sparse

from marasca.errors import FileInputError
from marasca.io.r_files.export_advice import export_advice
from marasca.io.r_files.object_choice import RObject
from marasca.io.r_files.r_tables import data_frame, dense_values, is_data_frame, names_of_axes
from marasca.io.r_files.r_values import RValue
from marasca.io.r_files.unpacking import explaining_damage

# For the classes that are lists: the element with the values, that with the samples, and those that are not used.
_ELEMENTS_BY_CLASS = {
    "DGEList": ("counts", "samples", "its library sizes, normalisation factors and offsets"),
    "EList": ("E", "targets", "its weights"),
}
# The package Matrix's usual sparse matrix, which is stored by columns.
_SPARSE_CLASS = "dgCMatrix"


@dataclass(frozen=True)
class Experiment:
    """An experiment whose assays are not yet converted.

    Attributes:
        source: The object itself.
        assays: By name, with the one that R takes by default first. One without a name has its number, from 1.
        samples: A row for each sample, indexed by its name. The index is a range if the samples have no names.
        genes: The same for the genes.
    """

    source: RObject
    assays: dict[str, RValue]
    samples: pd.DataFrame
    genes: pd.DataFrame

    def readable_assays(self) -> list[str]:
        """Name the assays that are matrices of numbers. Others may be logical, or stand for values in another file."""
        return [name for name, assay in self.assays.items() if _SPARSE_CLASS in assay.classes or _is_dense(assay)]

    def values(self, assay_name: str) -> Any:
        """Convert an assay to a new matrix of doubles, genes × samples, which is sparse if the assay is."""
        assay = self.assays[assay_name]
        with explaining_damage(self.source.path):
            if _shape_of(self.source, assay) != (len(self.genes), len(self.samples)):
                message = (
                    f"{self.source.path}: the matrix in {self.source.title} does not fit its {len(self.genes):,} "
                    f"genes and {len(self.samples):,} samples. Mend it in R, and save it again."
                )
                raise FileInputError(message)
            if _SPARSE_CLASS not in assay.classes:
                return data_frame(assay).to_numpy(float) if is_data_frame(assay) else dense_values(assay)
            slots = assay.attributes
            parts = (slots["x"].doubles(), slots["i"].numbers().data, slots["p"].numbers().data)
            values = sparse.csc_matrix(parts, shape=(len(self.genes), len(self.samples)))
            values.check_format(full_check=True)
            return values


def experiment_of(chosen: RObject) -> Experiment | None:
    """Take an object apart, or give None if it is no experiment."""
    with explaining_damage(chosen.path):
        slots = chosen.value.attributes
        if {"colData", "elementMetadata"} <= slots.keys():
            return _summarized_experiment(chosen)
        if {"assayData", "phenoData", "featureData"} <= slots.keys():
            return _expression_set(chosen)
        if chosen.kind in _ELEMENTS_BY_CLASS:
            return _list_experiment(chosen)
        if chosen.kind == _SPARSE_CLASS:
            return _named_by_assay(chosen, {"1": chosen.value}, samples=None, genes=None)
    return None


def _summarized_experiment(chosen: RObject) -> Experiment:
    """Take apart a SummarizedExperiment. Its own names of genes and samples hold, whatever an assay's are."""
    slots = chosen.value.attributes
    assays = _assays_by_name(slots["assays"]) if "assays" in slots else {}
    _require_assay(chosen, assays)

    gene_names = slots.get("NAMES")
    gene_table = slots["elementMetadata"]
    if "rowRanges" in slots:
        # A gene has one range, or a list of them such as its exons. That decides which slot has the names.
        ranges = slots["rowRanges"].attributes
        gene_names = (ranges.get("partitioning") or ranges["ranges"]).attributes.get("NAMES")
        gene_table = ranges["elementMetadata"]
    genes = data_frame(gene_table)
    if gene_names is not None:
        genes.index = pd.Index(gene_names.names(), dtype=object)
    return Experiment(chosen, assays, data_frame(slots["colData"]), genes)


def _assays_by_name(container: RValue) -> dict[str, RValue]:
    """List the assays of a SummarizedExperiment. Before Bioconductor 3.10 they were kept in an environment."""
    if ".xData" in container.attributes:
        fields = container.attributes[".xData"].members()
        assay_list = fields.get(".->data") or fields["data"]
    else:
        assay_list = container.attributes["data"]
    assays: dict[str, RValue] = {}
    for number, (name, assay) in enumerate(assay_list.attributes["listData"].named_items(), start=1):
        is_usable_name = name and name not in assays
        assays[name if is_usable_name else str(number)] = assay
    return assays


def _expression_set(chosen: RObject) -> Experiment:
    """Take apart an ExpressionSet, whose default assay is `exprs`."""
    slots = chosen.value.attributes
    members = slots["assayData"].members()
    if "exprs" not in members:  # Another of Biobase's classes, whose values need more than reading.
        raise FileInputError(f"{chosen.path}: {chosen.title} cannot be read. {export_advice(chosen.value.classes)}")
    assays = {name: members[name] for name in ["exprs", *sorted(members)]}
    samples = slots["phenoData"].attributes["data"]
    return _named_by_assay(chosen, assays, samples=samples, genes=slots["featureData"].attributes["data"])


def _list_experiment(chosen: RObject) -> Experiment:
    """Take apart a DGEList or an EList."""
    values_name, samples_name, unused = _ELEMENTS_BY_CLASS[chosen.kind]
    members = chosen.value.members()
    assays = {name: value for name, value in members.items() if name == values_name}
    _require_assay(chosen, assays)
    chosen.notes.append(f"{chosen.path}: read {values_name!r} of {chosen.title}; {unused} are not applied.")
    return _named_by_assay(chosen, assays, samples=members.get(samples_name), genes=members.get("genes"))


def _named_by_assay(
    chosen: RObject, assays: dict[str, RValue], *, samples: RValue | None, genes: RValue | None
) -> Experiment:
    """Make an experiment whose genes and samples are named by its first assay, and described by these data frames."""
    first = next(iter(assays.values()))
    n_genes, n_samples = _shape_of(chosen, first)
    gene_names, sample_names = names_of_axes(first.attributes.get("dimnames") or first.attributes.get("Dimnames"))
    return Experiment(
        source=chosen,
        assays=assays,
        samples=_description(chosen, samples, sample_names, n_samples, "samples"),
        genes=_description(chosen, genes, gene_names, n_genes, "genes"),
    )


def _description(chosen: RObject, table: RValue | None, names: list[str] | None, count: int, what: str) -> pd.DataFrame:
    """Give the table of `count` samples or genes, indexed by their `names` in the matrix if it has any.

    R pairs the table with the matrix by position. That is refused if the table's row names show another order.
    """
    frame = pd.DataFrame(index=pd.RangeIndex(count))
    if table is not None and is_data_frame(table):
        frame = data_frame(table)
    if names is None:
        return frame
    known = set(names)
    is_misplaced = any(own != name and own in known for own, name in zip(frame.index, names, strict=False))
    if len(frame) != len(names) or is_misplaced:
        message = (
            f"{chosen.path}: in {chosen.title}, the table of {what} does not list those of the matrix in their order. "
            "Make the two agree in R, and save it again."
        )
        raise FileInputError(message)
    return frame.set_axis(pd.Index(names, dtype=object))


def _require_assay(chosen: RObject, assays: dict[str, RValue]) -> None:
    """Refuse an experiment without a matrix."""
    if not assays:
        raise FileInputError(f"{chosen.path}: {chosen.title} holds no matrix. Save the object that has the values.")


def _is_dense(assay: RValue) -> bool:
    """Tell whether an assay is an ordinary matrix of numbers."""
    return len(assay.shape) == 2 and assay.type in ("integer", "double")


def _shape_of(chosen: RObject, assay: RValue) -> tuple[int, ...]:
    """Give the numbers of an assay's rows and columns. Refuse one that is no matrix of numbers."""
    if _SPARSE_CLASS in assay.classes:
        return tuple(int(size) for size in assay.attributes["Dim"].numbers())
    if _is_dense(assay):
        return assay.shape
    if is_data_frame(assay):
        frame = data_frame(assay)
        if all(map(pd.api.types.is_numeric_dtype, frame.dtypes)):
            return frame.shape
    stored_as = assay.classes[0] if assay.classes else f"{assay.type} values"
    message = (
        f"{chosen.path}: the matrix in {chosen.title} is stored as {stored_as}, and not as a plain matrix of numbers. "
        f"{export_advice(chosen.value.classes)}"
    )
    raise FileInputError(message)
