"""Which of the user's files each step of a contrast reads.

A *step* is one rule of the workflow, such as `prepare`. A file's *role* is what it is read as, such as "samples" for
the sample sheet. A `contrast` is given by its name.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from marasca.errors import InputError
from marasca.study.config.schema import Config

# By step, the roles in which it reads files of the user's. The other steps read only what earlier steps made.
# "gene_sets" is the file of every collection of gene sets, and "focus" those that are calibrated with the contrast.
ROLES = {
    "prepare": ("matrix", "samples", "id_map", "control_genes", "p_values", "focus"),
    "render_contrast": ("gene_sets",),
}


class Inputs:
    """The input files of a study, sorted by the contrasts and the steps that read them."""

    def __init__(self, config: Config) -> None:
        self._config = config

    @cached_property
    def paths(self) -> list[Path]:
        """Every input path that the configuration names, each once. The matrix's path may be a folder."""
        return _distinct(self._config.inputs().values())

    def in_role(self, contrast: str, role: str) -> list[Path]:
        """List the paths that play one of the `ROLES` for a contrast. The matrix's path may be a folder.

        The list is empty if the contrast has no use for the role, as with "matrix" for a table of p-values.
        """
        config = self._config
        contrast_config = config.contrasts[contrast]
        by_role: dict[str, list[Path | None]] = {
            "gene_sets": [collection.path for collection in config.gene_sets.values()],
            "focus": [config.gene_sets[name].path for name in contrast_config.focus_names],
        }
        if contrast_config.p_values is not None:
            by_role["p_values"] = [contrast_config.p_values.path]
            by_role["id_map"] = [contrast_config.p_values.id_map]
        elif config.expression is not None:
            by_role["matrix"] = [config.expression.path]
            by_role["samples"] = [config.samples]
            by_role["id_map"] = [config.expression.id_map]
            by_role["control_genes"] = [contrast_config.control_genes_file]
        return _distinct(path for path in by_role.get(role, ()) if path is not None)

    @cached_property
    def matrix_files(self) -> list[Path]:
        """The files that hold the matrix: a single one, those of a zarr store or a 10x folder, or one for each sample.

        The list is empty if the study has no matrix. Raises InputError if the files cannot be listed.
        """
        expression = self._config.expression
        if expression is None:
            return []
        return expression.value_files(self._config.samples)

    def files_read(self, contrast: str, step: str) -> list[Path]:
        """List the user's files that a step reads for a contrast. A matrix's folder is replaced by its files."""
        files = []
        for role in ROLES.get(step, ()):
            paths = self.in_role(contrast, role)
            if role == "matrix" and paths:
                paths = self.matrix_files
            files += paths
        return _distinct(files)

    def at_risk(self) -> list[Path]:
        """List the inputs that a run must take care neither to overwrite nor to remove.

        They are the configuration's paths, and any of the `matrix_files` that lie in the output folder.
        """
        output = self._config.output.resolve()
        within_output = []
        with suppress(InputError):  # A rule has yet to make the matrix.
            within_output = [file for file in self.matrix_files if file.resolve().is_relative_to(output)]
        return _distinct([*self.paths, *within_output])


def _distinct(paths: Iterable[Path]) -> list[Path]:
    """Drop repeats, and keep the order."""
    return list(dict.fromkeys(paths))
