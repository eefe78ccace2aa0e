"""The list of layouts of expression data, and the choice of the one in which a file or folder is read.

Most layouts hold all samples together, and are listed here. Those with one file per sample are `per_sample.TOOLS`.
featureCounts is in both lists, since it can write either. A table in memory, or in an R file, can have any layout that
shows in its header alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from anndata import AnnData

from marasca.errors import FileInputError, OptionInputError, listing
from marasca.io.folders import is_tenx, is_zarr
from marasca.io.layouts import anndata_stores, gct, geo, in_memory, per_sample, pipelines, plain, tenx
from marasca.io.layouts.per_sample import TOOLS
from marasca.io.matrix import Matrix, Request
from marasca.io.r_files.experiments import Experiment, experiment_of
from marasca.io.r_files.object_choice import choose_object
from marasca.io.r_files.r_tables import CLASSES_OF_RESULTS, table_of
from marasca.io.samples.series_matrix import is_series_matrix
from marasca.io.tables.delimited import NoTableError
from marasca.io.tables.frames import NamedFrame
from marasca.io.tables.opening import open_table, read_head
from marasca.io.text import HDF5_SIGNATURE, FilePath, read_start

# Expression data that are in memory, as they were given or as they were taken from an R file.
Loaded: TypeAlias = NamedFrame | AnnData | Experiment

# The options that apply to some layouts and not to others.
_LAYOUT_OPTIONS = ("orientation", "layer", "strand", "genes", "annotation", "worksheet", "where", "column")
_TABLE_OPTIONS = ("genes", "worksheet", "where")
_PER_SAMPLE_OPTIONS = ("genes", "strand", "column")
_ANNDATA_OPTIONS = ("genes", "layer")
# The layouts that consist of a header and rows, and so can be in memory.
_LAYOUTS_OF_FRAMES = ("plain", "featurecounts", "nf-core")


@dataclass(frozen=True)
class _Layout:
    """A layout that holds all samples together.

    Attributes:
        read: Its reader.
        options: Those of `_LAYOUT_OPTIONS` that apply to it.
        recognises: Tells from a table's first lines, as `read_head` gives them, whether it has this layout. It is None
            for a layout that is not known by its first lines.
    """

    read: Callable[[Request], Matrix]
    options: tuple[str, ...]
    recognises: Callable[[list[str]], bool] | None = None


_LAYOUTS = {
    "plain": _Layout(plain.read, (*_TABLE_OPTIONS, "orientation", "annotation")),
    "geo": _Layout(geo.read, ("worksheet",), recognises=is_series_matrix),
    "gct": _Layout(gct.read, _TABLE_OPTIONS, recognises=gct.is_gct),
    "featurecounts": _Layout(pipelines.read_featurecounts, _TABLE_OPTIONS, recognises=pipelines.is_featurecounts),
    "nf-core": _Layout(pipelines.read_nfcore, _TABLE_OPTIONS, recognises=pipelines.is_nfcore),
    "h5ad": _Layout(anndata_stores.read_h5ad, _ANNDATA_OPTIONS),
    "zarr": _Layout(anndata_stores.read_zarr, _ANNDATA_OPTIONS),
    "10x": _Layout(tenx.read, ("genes",)),
}
# The values that the option `layout` takes.
LAYOUTS = tuple(dict.fromkeys([*_LAYOUTS, *TOOLS]))


def load_r_data(path: FilePath, r_object: str | None) -> NamedFrame | Experiment | None:
    """Take the expression data out of an R file, in which `r_object` may name them. Give None for any other file."""
    chosen = choose_object(path, r_object)
    if chosen is None:
        return None
    if chosen.kind in CLASSES_OF_RESULTS:
        message = (
            f"{path}: {chosen.title} holds the results of tests, and no expression data. "
            "Give it as a contrast's `p_values`, or in Python to `from_table`."
        )
        raise FileInputError(message)
    return experiment_of(chosen) or table_of(chosen)


def read_matrix(request: Request, layout: str | None, loaded: Loaded | None = None) -> Matrix:
    """Read expression data in the named layout, or with None in the one that their content shows.

    `request` holds the path, the sample sheet and the user's options. The result holds the values with the names of
    their genes and samples, and the reader's notes. If the data are `loaded` already, the path only names them.
    """
    if isinstance(loaded, NamedFrame):
        return _read_frame(replace(request, frame=loaded), layout, loaded.title)
    if loaded is not None:
        return _read_with_tables(request, layout, loaded)
    try:
        return _read_files(request, layout)
    except NoTableError as error:
        message = f"{error} The known formats are R's files and the layouts {listing(LAYOUTS, most=len(LAYOUTS))}."
        raise FileInputError(message) from None


def _read_files(request: Request, layout: str | None) -> Matrix:
    """Read the file or folder at `request.path`."""
    if layout is None:
        layout = _recognise(request)
    is_folder = Path(request.path).is_dir()
    if layout is None or (is_folder and layout in TOOLS):  # A folder with a file for each sample.
        _refuse_other_options(request, _PER_SAMPLE_OPTIONS, layout_title="one file per sample")
        return per_sample.read(request, tool_name=layout)
    if layout not in _LAYOUTS:
        message = (
            f"{request.path}: the output of {TOOLS[layout].title} holds one sample. Give the folder of all "
            "such files as the expression data, and name each in a column `file` of the sample sheet."
        )
        raise FileInputError(message)
    _refuse_other_options(request, _LAYOUTS[layout].options, layout_title=f"the layout {layout!r}")
    return _LAYOUTS[layout].read(request)


def _read_frame(request: Request, layout: str | None, title: str) -> Matrix:
    """Read the table in `request.frame`. `title` says what sort of object it is."""
    if layout is None:
        layout = _layout_of_table(read_head(request.table_source))
        if layout in TOOLS and layout not in _LAYOUTS:
            message = (
                f"{request.path}: the output of {TOOLS[layout].title} holds one sample. Join the counts of all "
                "samples into one table, or give the folder of their files."
            )
            raise FileInputError(message)
        if layout not in _LAYOUTS_OF_FRAMES or _is_plain_after_all(request):
            layout = "plain"
    if layout not in _LAYOUTS_OF_FRAMES:
        raise OptionInputError(f"{request.path}: a table cannot have the layout {layout!r}. Leave it unset.", "layout")
    _refuse_other_options(request, _LAYOUTS[layout].options, layout_title=f"the layout {layout!r}")
    matrix = _LAYOUTS[layout].read(request)
    if layout == "plain":
        matrix.layout = title
    return matrix


def _read_with_tables(request: Request, layout: str | None, loaded: AnnData | Experiment) -> Matrix:
    """Read a matrix in memory that has tables of its samples and genes."""
    title = loaded.source.title if isinstance(loaded, Experiment) else "an AnnData"
    if layout is not None:
        raise OptionInputError(f"{request.path}: `layout` does not apply to {title}. Leave it unset.", "layout")
    _refuse_other_options(request, _ANNDATA_OPTIONS, layout_title=title)
    if isinstance(loaded, Experiment):
        return in_memory.read_experiment(request, loaded)
    return in_memory.read_anndata(request, loaded)


def _recognise(request: Request) -> str | None:
    """Name the layout that the content shows. Give None for a folder of samples, whose tool shows only in its files."""
    path = request.path
    if is_zarr(path):
        return "zarr"
    if is_tenx(path):
        return "10x"
    if Path(path).is_dir():
        return None
    if read_start(path).startswith(HDF5_SIGNATURE):
        return "h5ad"  # Its reader refuses any other HDF5 file.
    layout = _layout_of_table(read_head(path, request.worksheet))
    if layout in ("featurecounts", "nf-core") and _is_plain_after_all(request):
        return "plain"
    return layout


def _layout_of_table(head: list[str]) -> str:
    """Name the first layout or tool that recognises a table's first lines. Any other table is a plain matrix."""
    for name, layout in _LAYOUTS.items():
        if layout.recognises is not None and layout.recognises(head):
            return name
    return per_sample.recognised_tool(head) or "plain"


def _is_plain_after_all(request: Request) -> bool:
    """Tell whether a table with a pipeline's headings must be read as a plain matrix.

    It must if R or pandas saved it again with row names in front, or if options are set that fit only a plain matrix.
    """
    with open_table(request.table_source, request.worksheet) as table:
        has_row_names = not table.columns[0]
    return has_row_names or request.orientation is not None or request.annotation is not None


def _refuse_other_options(request: Request, applicable: tuple[str, ...], *, layout_title: str) -> None:
    """Refuse any option that is set although it does not apply to the layout."""
    for option in _LAYOUT_OPTIONS:
        if option not in applicable and getattr(request, option) is not None:
            message = f"{request.path}: `{option}` does not apply to {layout_title}. Leave it unset."
            raise OptionInputError(message, option)
