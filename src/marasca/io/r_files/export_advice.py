"""The lines of R that turn an object which cannot be read into one that can. In them the object is called `x`."""

from collections.abc import Sequence

_EXPERIMENT = (
    'saveRDS(as.matrix(SummarizedExperiment::assay(x)), "matrix.rds"); '
    'write.csv(as.data.frame(SummarizedExperiment::colData(x)), "samples.csv")'
)
_SEURAT = 'saveRDS(SeuratObject::GetAssayData(x[["RNA"]], "counts"), "matrix.rds"); write.csv(x[[]], "samples.csv")'
_LINES_BY_CLASS = {
    "Seurat": _SEURAT,
    "DESeqDataSet": _EXPERIMENT,
    "SingleCellExperiment": _EXPERIMENT,
    "RangedSummarizedExperiment": _EXPERIMENT,
    "SummarizedExperiment": _EXPERIMENT,
    "ExpressionSet": 'saveRDS(Biobase::exprs(x), "matrix.rds"); write.csv(Biobase::pData(x), "samples.csv")',
    "MArrayLM": 'saveRDS(limma::topTable(x, coef = 2, number = Inf), "results.rds")',
    "DGEGLM": 'saveRDS(edgeR::topTags(edgeR::glmLRT(x, coef = 2), n = Inf), "results.rds")',
}
_FITS = ("MArrayLM", "DGEGLM")
_FOR_ANY_CLASS = 'write.csv(as.data.frame(as.matrix(x)), "table.csv")'


def export_advice(classes: Sequence[str]) -> str:
    """Say how to export an object with these classes, in a sentence that ends in lines of R."""
    for name in classes:
        if name in _FITS:
            return f"With it as x, and your own coefficient as `coef`, run in R: {_LINES_BY_CLASS[name]}"
        if name in _LINES_BY_CLASS:
            return f"With it as x, run in R: {_LINES_BY_CLASS[name]}"
    return f"Save the matrix or table that it holds by itself. With that as x, run in R: {_FOR_ANY_CLASS}"


def advice_on_unparsed(data: bytes, *, is_workspace: bool) -> str:
    """Say how to export from a file that could not be parsed, by the first known class that its bytes name.

    In a workspace, the object that is wanted may be readable, and another at fault.
    """
    advice = ""
    if is_workspace:
        advice = 'Save the object that you need by itself, in R, with saveRDS(x, "x.rds"). '
    for name in _LINES_BY_CLASS:
        as_stored = len(name).to_bytes(4, "big") + name.encode()
        if as_stored in data:
            return f"{advice}It seems to hold an object of class {name}. {export_advice([name])}"
    return advice.strip() or export_advice([])


def advice_on_results(classes: Sequence[str]) -> str:
    """Say where the table of results is to be had, for an object that was given as one but holds the data."""
    if "DESeqDataSet" in classes:
        return 'For its results, with it as x, run in R: saveRDS(DESeq2::results(x), "results.rds")'
    return "Give it as the expression data, or save the table of results that was made from it."
