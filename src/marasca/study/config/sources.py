"""The sections of the configuration that name an input file and say how to read it.

The docstrings of these classes and of their keys are written for users: they go into the shipped JSON schema.
"""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from marasca.io.folders import expression_files
from marasca.options import Place, names_of_options
from marasca.study.config.option_keys import ExpressionOptionKeys
from marasca.study.config.values import FilePath, Levels, Section, Whole, path_alone

Layout = Literal[
    "plain",
    "geo",
    "gct",
    "featurecounts",
    "nf-core",
    "h5ad",
    "zarr",
    "10x",
    "htseq",
    "star",
    "rsem",
    "salmon",
    "kallisto",
]

# These keys are options both of the reader and of the analysis. A study gives them to `read_expression` alone, which
# reads that layer, and records in the AnnData whether it holds counts.
_APPLIED_BY_READER = ("layer", "counts")


class Expression(ExpressionOptionKeys):
    """The expression matrix."""

    path: FilePath
    """A table, an R or h5ad file, a zarr or 10x folder, or the folder of the files in the sheet's column `file`."""
    layout: Layout | None = None
    """Which tool's layout it has; told from the content by default."""
    orientation: Literal["genes_in_rows", "genes_in_columns"] | None = None
    """How a plain matrix lies; told from the sheet's names by default."""
    strand: Literal["unstranded", "forward", "reverse"] | None = None
    """Which of STAR's three columns to read."""
    genes: str | None = None
    """The column that names the genes, such as `gene_name`; told from the content by default."""
    name_part: Whole | None = Field(None, ge=1)
    """The part of compound names that names the gene: 2 for the symbol of `id|symbol`."""
    where: dict[str, Levels] | None = None
    """Read only the rows that have, in each of these columns, the value or one of the values given."""
    column: str | None = None
    """The column of values in files of one sample each, for a tool that is not recognised."""
    annotation: Levels | None = None
    """Columns of a plain matrix that hold numbers but no expression, and are not read as samples."""
    worksheet: str | None = None
    """The worksheet that holds the matrix, in a workbook with several tables."""
    samples_worksheet: str | None = None
    """The worksheet that holds the sample sheet, in a workbook with several tables."""
    object: str | None = None
    """The object that holds the matrix, in an R file with several."""
    samples_object: str | None = None
    """The object that is the sample sheet, in an R file with several."""
    unmatched_samples: Literal["error", "drop"] | None = None
    """What becomes of samples in the sheet that the matrix lacks; an `error` by default."""
    id_map: FilePath | None = None
    """A table from the matrix's IDs to genes: two columns, or a .chip file."""
    id_map_column: str | None = None
    """The column of genes in an `id_map` that has several, by heading or by number from 1."""
    duplicates: Literal["highest_mean", "sum", "error"] | None = None
    """What becomes of rows with the same gene; `sum` for counts and otherwise `highest_mean` by default."""
    log: bool | None = None
    """Whether to take log2(x + 1) of the values, as for intensities and TPM."""
    zero_is_missing: bool | None = None
    """Whether zeros are gaps. The other values become log2(x), unless `log` is false."""
    pseudobulk: Levels | None = None
    """Columns by which single cells are summed into samples."""
    min_cells: Whole | None = Field(None, ge=1)
    """The fewest cells that make a pseudobulk sample; 10 by default."""

    def value_files(self, samples: Path | None) -> list[Path]:
        """List the files that hold the values: `path` itself, or several if it is a folder.

        `samples` is the sample sheet, if the study has one, which may name a file for each sample. In a zarr store, the
        `layer` decides which files are read.
        """
        layer = self.value_of("layer")
        return expression_files(
            self.path,
            samples,
            layout=self.layout,
            layer=layer,
            samples_worksheet=self.samples_worksheet,
            samples_object=self.samples_object,
        )

    def files(self, samples: Path | None) -> list[Path]:
        """List every file whose content decides what is read, with the sample sheet and the map of IDs."""
        companions = [path for path in (samples, self.id_map) if path is not None]
        return [*self.value_files(samples), *companions]

    def reader_arguments(self) -> dict[str, Any]:
        """Give the keyword arguments for `read_expression`, without `path` and the keys that are not set."""
        return self.model_dump(exclude={"path", *self.analysis_options()}, exclude_none=True)

    def analysis_options(self) -> dict[str, Any]:
        """Give the keys that act only once the matrix is read, such as `min_count`. One that is not set is None."""
        names = names_of_options(place=Place.EXPRESSION)
        return {name: self.value_of(name) for name in names if name not in _APPLIED_BY_READER}


class Collection(Section):
    """A file of gene sets."""

    path: FilePath
    """A GMT, GMX or GAF file, a table of sets and genes, or a plain list."""
    layout: Literal["gmt", "gmx", "gaf", "table", "list"] | None = None
    """Which of these it is; told from the content by default."""
    worksheet: str | None = None
    """The worksheet that holds the sets, in a workbook with several tables."""
    sets: str | None = None
    """A table's column of sets, by heading or by number from 1; told from the content by default."""
    genes: str | None = None
    """A table's column of genes, likewise. In GAF, `symbol` (the default) or `id`."""
    set_separator: str | None = None
    """What parts several sets in a table's cell, such as a comma, or `none` if each cell is one name."""


class PValueTable(Section):
    """Another tool's table of results."""

    path: FilePath
    """A table with a row for each gene."""
    column: str | None = None
    """The column of unadjusted p-values, where its heading is not a usual one."""
    genes: str | None = None
    """The column of gene IDs; told from the content by default."""
    name_part: Whole | None = Field(None, ge=1)
    """The part of compound names that names the gene: 2 for the symbol of `id|symbol`."""
    id_map: FilePath | None = None
    """A table from the IDs to genes: two columns, or a .chip file."""
    id_map_column: str | None = None
    """The column of genes in an `id_map` that has several, by heading or by number from 1."""
    where: dict[str, Levels] | None = None
    """The rows to read, by their value or values in each of these columns, in a table of several comparisons."""
    effect: str | None = None
    """The column of fold changes."""
    worksheet: str | None = None
    """The worksheet that holds the results, in a workbook with several tables."""
    object: str | None = None
    """The object that holds the results, in an R file with several."""


# Each of these sections may also be written as its path alone.
ExpressionSource = Annotated[Expression, BeforeValidator(path_alone, json_schema_input_type=Path | Expression)]
PValueSource = Annotated[PValueTable, BeforeValidator(path_alone, json_schema_input_type=Path | PValueTable)]
CollectionSource = Annotated[Collection, BeforeValidator(path_alone, json_schema_input_type=Path | Collection)]
