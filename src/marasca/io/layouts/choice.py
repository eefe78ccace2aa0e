"""The layouts by name, and which of them a file has."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from marasca.errors import FileInputError
from marasca.io.folders import is_tenx, is_zarr
from marasca.io.layouts import anndata_stores, gct, geo, per_sample, pipelines, plain, tenx
from marasca.io.layouts.per_sample import TOOLS
from marasca.io.matrix import Matrix, Request
from marasca.io.samples.series_matrix import is_series_matrix
from marasca.io.tables.opening import open_table, read_head
from marasca.io.text import read_start


@dataclass(frozen=True)
class _Layout:
    """`recognises` sees the first lines of a table, as `read_head` gives them. `options` are those that apply."""

    read: Callable[[Request], Matrix]
    options: tuple[str, ...]
    recognises: Callable[[list[str]], bool] = lambda head: False


_TABLE = ("genes", "worksheet", "where")
_LAYOUTS = {
    "plain": _Layout(plain.read, (*_TABLE, "orientation", "annotation")),
    "geo": _Layout(geo.read, ("worksheet",), is_series_matrix),
    "gct": _Layout(gct.read, _TABLE, gct.recognises),
    "featurecounts": _Layout(pipelines.read_featurecounts, _TABLE, pipelines.is_featurecounts),
    "nf-core": _Layout(pipelines.read_nfcore, _TABLE, pipelines.is_nfcore),
    "h5ad": _Layout(anndata_stores.read_h5ad, ("genes", "layer")),
    "zarr": _Layout(anndata_stores.read_zarr, ("genes", "layer")),
    "10x": _Layout(tenx.read, ("genes",)),
}
LAYOUTS = tuple({**_LAYOUTS, **TOOLS})


def read_matrix(request: Request, layout: str | None) -> Matrix:
    """Read the named layout, or the one that the content shows."""
    layout = layout or _recognise(request)
    is_folder = Path(request.path).is_dir()
    if layout is None or (is_folder and layout in TOOLS):
        _refuse_others(request, "one file per sample", ("genes", "strand", "column"))
        return per_sample.read(request, layout)
    if layout not in _LAYOUTS:
        raise FileInputError(
            f"{request.path}: the output of {TOOLS[layout].title} holds one sample. Give the folder of all "
            "such files as the expression data, and name each in a column `file` of the sample sheet."
        )
    _refuse_others(request, f"the layout {layout!r}", _LAYOUTS[layout].options)
    return _LAYOUTS[layout].read(request)


def _recognise(request: Request) -> str | None:
    """Name the layout. That of a folder of samples shows only in its files."""
    path = request.path
    if is_zarr(path):
        return "zarr"
    if is_tenx(path):
        return "10x"
    if Path(path).is_dir():
        return None
    if read_start(path).startswith(b"\x89HDF"):
        return "h5ad"
    head = read_head(path, request.worksheet)
    named = [name for name, layout in _LAYOUTS.items() if layout.recognises(head)]
    named += [name for name, tool in TOOLS.items() if tool.recognises(head)]
    if named[:1] in (["featurecounts"], ["nf-core"]):
        # With row names from R or pandas before it, or with options that only fit one, it is a plain matrix again.
        with open_table(path, request.worksheet) as table:
            if not table.columns[0] or request.orientation or request.annotation is not None:
                return "plain"
    return next(iter(named), "plain")


def _refuse_others(request: Request, layout: str, options: tuple[str, ...]) -> None:
    for option in ("orientation", "layer", "strand", "genes", "annotation", "worksheet", "where", "column"):
        if option not in options and getattr(request, option) is not None:
            raise FileInputError(f"{request.path}: `{option}` does not apply to {layout}. Leave it unset.")
