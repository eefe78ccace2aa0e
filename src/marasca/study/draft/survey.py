"""A first reading of the user's matrix, before it is known how it should be read.

A *row* is what the file holds as one observation: a sample, or a single cell. A *store* is an AnnData, as h5ad or zarr.
It may hold further matrices beside X: its *layers*, among which `raw` is counted here. One of R's experiments, such as
a SummarizedExperiment, counts as a store too. Its first assay stands for X, and the others for the layers.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import h5py
import pandas as pd

from marasca.errors import OptionInputError
from marasca.io.expression import read_expression
from marasca.io.folders import is_tenx, is_zarr
from marasca.io.genes.id_column import KnownLater
from marasca.io.layouts.choice import load_r_data, read_matrix
from marasca.io.matrix import Matrix, Request
from marasca.io.r_files.experiments import Experiment
from marasca.io.samples.pseudobulk import MIN_CELLS
from marasca.io.samples.sample_sheet import Sheet, overlaid
from marasca.io.sheet_sources import is_cls_file, load_sheet
from marasca.io.tables.frames import NamedFrame
from marasca.io.tables.opening import open_table
from marasca.io.text import HDF5_SIGNATURE, read_start
from marasca.study.draft.decisions import Question
from marasca.study.draft.value_profile import Profile

# Fewer cells could not be summed into two groups of two samples.
FEWEST_CELLS = 4 * MIN_CELLS


@dataclass(frozen=True, kw_only=True)
class Survey:
    """What the first reading found.

    Attributes:
        profile: Of the values in `layer`.
        layer: The layer of a store that is to be read, or None for X and for other files.
        default_layer: What users call the matrix that is read if `layer` is None.
        row_names: The names of the rows that `profile` stands for.
        rows: What is known of each row, from the file, and from the sample sheet if that describes rows.
        further_columns: The headings of a sheet that describes something else, such as the cells' donors.
        genes: The names that the genes get by default.
        other_gene_names: By heading, the values of any other columns that could name the genes.
        is_store, is_tenx: Whether the file is a store, and whether it is Cell Ranger's.
        is_from_counting_tool: Whether the files are those of a tool such as salmon, of which the counts are read.
    """

    profile: Profile
    layer: str | None = None
    default_layer: str = "X"
    row_names: pd.Index
    rows: pd.DataFrame
    further_columns: list[str]
    genes: list[str]
    other_gene_names: dict[str, list[str]]
    is_store: bool = False
    is_tenx: bool = False
    is_from_counting_tool: bool = False


def survey_matrix(question: Question) -> Survey:
    """Read a matrix with its sample sheet, if it has one. Raise the readers' `InputError` if that fails."""
    path = question.matrix
    r_data = load_r_data(path, question.matrix_object) if path.exists() else None
    if isinstance(r_data, Experiment):
        return _survey_store_or_tenx(question, r_data, is_store=True)
    is_store = is_zarr(path) or (path.is_file() and read_start(path).startswith(HDF5_SIGNATURE))
    if is_store or is_tenx(path):
        return _survey_store_or_tenx(question, None, is_store=is_store)

    id_columns = KnownLater()
    adata = read_expression(
        path,
        question.samples,
        object=question.matrix_object,
        samples_object=question.samples_object,
        known_genes=id_columns,
    )
    return Survey(
        profile=Profile.of(adata.X),
        row_names=adata.obs_names,
        rows=adata.obs,
        further_columns=[],
        genes=list(adata.var_names),
        other_gene_names=_other_id_columns(r_data or path, id_columns) if path.is_file() else {},
        is_from_counting_tool=path.is_dir(),
    )


def _other_id_columns(source: Path | NamedFrame, id_columns: KnownLater) -> dict[str, list[str]]:
    """Give, by heading, the values of a table's columns that its reader weighed as gene IDs and did not take."""
    names_by_place = {
        candidate.place: candidate.names
        for choice in id_columns.choices
        for candidate in choice.candidates
        if candidate.place != choice.place and candidate.names
    }
    if not names_by_place:
        return {}
    with open_table(source) as table:
        return {table.columns[place]: names for place, names in names_by_place.items() if table.columns[place]}


def _survey_store_or_tenx(question: Question, experiment: Experiment | None, *, is_store: bool) -> Survey:
    """Survey a file that may hold cells. It is read without the sheet, which may describe the donors.

    `experiment` is what the file holds, if it is R's.
    """
    path, samples = question.matrix, question.samples
    if is_store:
        layer, matrix, profile = _read_best_layer(path, experiment)
    else:
        layer, matrix = None, _read_rows(path, layer=None)
        profile = Profile.of(matrix.values)

    rows = matrix.obs
    further_columns = []
    if samples is not None and not is_cls_file(samples):
        sheet = load_sheet(samples, r_object=question.samples_object)
        if _describes_rows(sheet, rows.index):
            joined = sheet.join(list(rows.index), path)
            rows = overlaid(rows.iloc[joined.positions], joined.obs, path, notes=[])
        else:
            further_columns = [str(heading) for heading in sheet.frame]

    columns_of_words = [heading for heading in matrix.var if not pd.api.types.is_numeric_dtype(matrix.var[heading])]
    return Survey(
        profile=profile,
        layer=layer,
        default_layer="X" if experiment is None else "the first assay",
        row_names=matrix.obs.index,
        rows=rows,
        further_columns=further_columns,
        genes=list(matrix.var.index),
        other_gene_names={str(heading): list(map(str, matrix.var[heading])) for heading in columns_of_words},
        is_store=is_store,
        is_tenx=not is_store,
    )


def _describes_rows(sheet: Sheet, names: pd.Index) -> bool:
    """Tell whether a sheet describes the rows with these names, and not their donors.

    AnnData numbers rows that have no names. Donors 1 to 4 then match four of the cells by chance. A sheet of
    donors has many times fewer rows than there are cells.
    """
    may_match_by_chance = all(map(str.isdecimal, names)) and MIN_CELLS * len(sheet.frame) <= len(names)
    return not may_match_by_chance and sheet.overlap(list(names)) > 0


def _read_rows(path: Path, layer: str | None, experiment: Experiment | None = None) -> Matrix:
    """Read all rows of a store or a 10x folder, of which there may be as many as of cells."""
    request = Request(
        path=path,
        sheet=None,
        orientation=None,
        layer=layer,
        strand=None,
        genes=None,
        annotation=None,
        worksheet=None,
        of_cells=True,
    )
    return read_matrix(request, layout=None, loaded=experiment)


def _read_best_layer(path: Path, experiment: Experiment | None) -> tuple[str | None, Matrix, Profile]:
    """Read X if it holds counts, or else the first layer that does. Where none does, read X all the same.

    Returns:
        The layer's name or None for X, its matrix, and its profile.
    """
    with suppress(OptionInputError):  # X is empty. If no layer serves either, the last reading says so.
        matrix = _read_rows(path, None, experiment)
        profile = Profile.of(matrix.values)
        if _holds_counts(matrix, profile):
            return None, matrix, profile
        del matrix  # Only one matrix is held at a time.

    for layer in _layers_to_try(path, experiment):
        with suppress(OptionInputError):  # The store has no `raw`.
            matrix = _read_rows(path, layer, experiment)
            profile = Profile.of(matrix.values)
            if _holds_counts(matrix, profile):
                return layer, matrix, profile
            del matrix

    matrix = _read_rows(path, None, experiment)
    return None, matrix, Profile.of(matrix.values)


def _holds_counts(matrix: Matrix, profile: Profile) -> bool:
    """Tell whether one of a store's matrices holds counts. Small whole numbers do only for cells, and a mask never."""
    may_be_of_cells = len(matrix.obs) >= FEWEST_CELLS and profile.highest > 1
    return profile.may_be_counts and (profile.look_unlogged or may_be_of_cells)


def _layers_to_try(path: Path, experiment: Experiment | None) -> list[str]:
    """Name a store's layers: `counts`, those with that word in their name, `raw`, and then the rest.

    The rest come last since they may hold only a part of the reads, as `spliced` does.
    """
    if experiment is not None:
        layers = experiment.readable_assays()
    elif is_zarr(path):
        import zarr

        root = zarr.open_group(path, mode="r", use_consolidated=False)
        layers = sorted(root["layers"]) if "layers" in root else []
    else:
        with h5py.File(path, "r") as file:
            layers = sorted(file["layers"]) if "layers" in file else []
    named_counts = [layer for layer in layers if layer.casefold() == "counts"]
    named_like_counts = [layer for layer in layers if "count" in layer.casefold()]
    return list(dict.fromkeys([*named_counts, *named_like_counts, "raw", *layers]))
