"""What the rules in `workflow/rules/` ask of a study: each job's files, options and resources.

Nothing here writes a file or changes Snakemake. Most methods return a function of a job's wildcards, which is what a
rule's `input`, `params`, `threads` and `resources` take.
"""

import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from marasca.errors import InputError, listing
from marasca.report.folder import result_names
from marasca.report.summary import BOUNDS
from marasca.study.config.names import slug_of
from marasca.study.inputs import ROLES
from marasca.study.records import Checksums
from marasca.study.results.receipts import Receipts
from marasca.study.runner.given import GivenConfig, plain_errors
from marasca.study.runner.resources import Demand, later_demand, load_dimensions, reading_demand, values_in
from marasca.study.study import as_json
from marasca.study.workspace import Workspace, record_of

_MISREAD = re.compile(r"[{}<>]")  # In a path, Snakemake would see a wildcard or a path variable.
_MADE_BY_A_RULE = ".snakemake_timestamp"  # Snakemake puts this into a `directory()` output.

Wildcards = Any


class StudyRules:
    """A study, as its rules need it.

    A path has two forms. Rules declare it as it was *written*. Snakemake then applies a module's prefix and the path
    variables, which gives where it is *located*. Jobs are told the located form.
    """

    def __init__(self, given: GivenConfig, located_inputs: Iterable[str], located_index: str) -> None:
        """Take the located forms of `given.study.inputs.paths`, in their order, and that of the index."""
        self._given, self._written = given, given.study
        places = dict(zip(self._written.inputs.paths, (Path(str(path)) for path in located_inputs), strict=True))
        places[self._written.files.output] = Path(str(located_index)).parent
        self._located = given.read(lambda path: places.get(path, path), may_be_made=not given.is_alone)
        self._names = {slug_of(name): name for name in self._written.config.contrasts}

    @property
    def workspace(self) -> Workspace:
        """The output folder where it is located."""
        return self._located.files

    def name(self, wildcards: Wildcards) -> str:
        """The name of a job's contrast. The wildcard has it with some characters replaced."""
        return self._names[wildcards["contrast"]]

    # Which contrasts a rule serves

    @property
    def from_tables(self) -> list[str]:
        """The contrasts that a module prepares with a rule of their own: those from a table of p-values."""
        contrasts = self._written.config.contrasts
        return [name for name in contrasts if contrasts[name].p_values and not self._given.is_alone]

    @property
    def oddly_named(self) -> list[str]:
        """The contrasts whose folder cannot be declared, because their name cannot be a wildcard."""
        return [name for slug, name in self._names.items() if slug != name]

    def admitting(self, only: Iterable[str] | None = None, *, but: Iterable[str] = ()) -> str:
        """A wildcard constraint for some contrasts; by default for all."""
        names = set(self._names.values() if only is None else only) - set(but)
        return "|".join(re.escape(slug) for slug, name in self._names.items() if name in names) or "(?!)"

    # Inputs and outputs

    def input(self, role: str) -> Callable[[Wildcards], list[Path]]:
        """The user's files that play a part, such as "samples", in a job's contrast."""
        return lambda wildcards: self._files_in_role(self.name(wildcards), role)

    def all_inputs(self, wildcards: Wildcards) -> list[Path]:
        """Every file of the user's that a contrast's results depend on."""
        roles = [role for step in ROLES.values() for role in step]
        names = self._written.sharing_alpha() or [self.name(wildcards)]
        paths = [path for name in names for role in roles for path in self._files_in_role(name, role)]
        return list(dict.fromkeys(paths))

    @property
    def prepared_sharing_alpha(self) -> list[Path]:
        """Every prepared contrast and its record, if α is divided over them. Otherwise there are none."""
        folders = [self._written.files.of(name).prepared for name in self._written.sharing_alpha()]
        return [*folders, *map(record_of, folders)]

    @property
    def gene_sets(self) -> list[Path]:
        return [collection.path for collection in self._written.config.gene_sets.values()]

    def _files_in_role(self, name: str, role: str) -> list[Path]:
        paths = self._written.inputs.in_role(name, role)
        return self._matrix_files if role == "matrix" and paths else paths

    @cached_property
    def _matrix_files(self) -> list[Path]:
        """The files of the matrix, since an edit within a folder does not change the folder's own time.

        A folder that a rule makes is declared as a whole, and so is one whose files cannot be listed or declared.
        """
        assert self._written.config.expression is not None
        assert self._located.config.expression is not None
        written, located = self._written.config.expression.path, self._located.config.expression.path
        try:
            files = self._located.inputs.matrix_files
        except InputError:
            return [written]
        if files == [located] or (located / _MADE_BY_A_RULE).exists() or any(map(_is_misread, files)):
            return [written]
        if not located.is_dir():  # A Matrix Market file, with its companions beside it.
            written, located = written.parent, located.parent
        return [
            written / file.relative_to(located) if file.is_relative_to(located) else file.absolute() for file in files
        ]

    def shards(self, wildcards: Wildcards) -> list[Path]:
        name = self.name(wildcards)
        return [self._written.files.of(name).shard(index) for index in range(self._located.shards(name))]

    def shard_records(self, wildcards: Wildcards) -> list[Path]:
        return [record_of(shard) for shard in self.shards(wildcards)]

    def of_each_contrast(self, pattern: Path) -> list[Path]:
        """Fill in a pattern of `ContrastFiles` for every contrast."""
        return [Path(str(pattern).replace("{contrast}", slug)) for slug in self._names]

    def results(self) -> dict[str, Any]:
        """The results of `report` by their names as outputs: `genes_tsv` and so on, and `sets` for that folder."""
        outputs: dict[str, Any] = {}
        for result in map(Path, result_names(self._written.config.gene_sets)):
            path = self._written.files.output / "{contrast}" / result
            if len(result.parts) == 1:
                outputs[result.name.replace(".", "_")] = path
            elif not _is_misread(result):
                outputs.setdefault(result.parts[0], []).append(path)
        return outputs

    def lost_results(self) -> list[Path]:
        """The declared files of finished contrasts that have been deleted. Snakemake misses those unless asked.

        A contrast that has bounds counts as finished. If the record of its results is gone, as it is after `.work/`
        was deleted, that is among them.
        """
        lost = []
        for name in self._names.values():
            written, located = self._written.files, self._located.files
            if (located.output / name / BOUNDS).exists() and not record_of(located.of(name).staged).exists():
                lost.append(record_of(written.of(name).staged))
            lost += [written.output / name / result for result in self._lost(name) if _is_declared(name, result)]
        return lost

    def lost_undeclared_results(self, wildcards: Wildcards) -> list[str]:
        """The same for a contrast's results that no rule can ask for. As a parameter, it makes them come back."""
        name = self.name(wildcards)
        return [result for result in self._lost(name) if not _is_declared(name, result)]

    def _lost(self, name: str) -> list[str]:
        staged, folder = self.workspace.of(name).staged, self.workspace.output / name
        results = result_names(self._located.config.gene_sets)
        return [result for result in results if not (folder / result).exists() and (staged / result).exists()]

    # Snakemake deletes a job's outputs before it starts. These give the input of a job that puts results in place,
    # and refuse if that would cost the user a file.

    @plain_errors()
    def rendered(self, wildcards: Wildcards) -> Path:
        name = self.name(wildcards)
        self._require_room(name, self.workspace.of(name).rendered)
        return self._written.files.of(name).rendered

    @plain_errors()
    def rendered_index(self, wildcards: Wildcards) -> Path:
        self._require_room(None, self.workspace.rendered_index)
        return self._written.files.rendered_index

    def _require_room(self, name: str | None, rendered: Path) -> None:
        if self._given.is_launched:  # `marasca run` has seen to it.
            return
        results = self._located.results(name)
        self._receipts.require_free(results)
        # The job that renders new results sets edited ones aside. It does not run if its output was left behind.
        edited = self._receipts.edited(results) if rendered.exists() else []
        if edited:
            raise InputError(
                f"{self.workspace.output}: the run could overwrite {listing(edited)}, which was edited. "
                f"Move it, or delete {rendered}; it is then set aside when it has to be replaced."
            )

    @cached_property
    def _receipts(self) -> Receipts:
        return Receipts(self.workspace, self._spared, Checksums())

    @cached_property
    def _spared(self) -> list[Path]:
        return self._located.inputs.at_risk()

    # Parameters

    def options(self, last_step: str) -> Callable[[Wildcards], str]:
        """The options of a job's step and of the steps before it, as JSON."""
        return lambda wildcards: as_json(self._located.options(self.name(wildcards), last_step))

    def study_options(self, wildcards: Wildcards) -> str:
        """The whole configuration, as JSON."""
        return as_json(self._located.as_plain())

    def command(self, wildcards: Wildcards, input: object) -> list[str]:
        """The start of every job's command. Nothing in it changes a result.

        Snakemake reruns no job for a change in a parameter whose function takes `input`.
        """
        context = [f"--output={self.workspace.output}", f"--source={self._located.source}"]
        return [sys.executable, "-P", "-m", "marasca.study", *context, *(f"--spare={path}" for path in self._spared)]

    # Threads and resources. Snakemake asks again just before a job starts, when its contrast has been prepared.

    def threads(self, step: str) -> Callable[[Wildcards], int]:
        return lambda wildcards: self._demand(step, wildcards).threads

    def wide_jobs_first(self, step: str) -> Callable[[Wildcards], int]:
        """A priority by which the narrow jobs are left to run side by side."""
        return lambda wildcards: self._demand(step, wildcards).threads ** 2

    def resources(self, step: str) -> dict[str, Callable[[Wildcards, int, int], int]]:
        return {
            "mem_mb": lambda wildcards, threads, attempt: self._demand(step, wildcards).mem_mb(threads, attempt),
            "runtime": lambda wildcards, threads, attempt: self._demand(step, wildcards).runtime(threads, attempt),
        }

    def _demand(self, step: str, wildcards: Wildcards) -> Demand:
        if step == "validate_study":
            # It compares each contrast's need for memory with its own allowance.
            needs = [self._later_demand("calibrate", name) for name in self._names.values()]
            return Demand(len(needs), max(need.shared_bytes + need.bytes_per_thread for need in needs))
        if step == "prepare":
            return reading_demand(self._values(self.name(wildcards)))
        return self._later_demand(step, self.name(wildcards))

    def _later_demand(self, step: str, name: str) -> Demand:
        config, dimensions = self._located.config, load_dimensions(self.workspace.of(name).prepared)
        values = self._values(name) if dimensions is None else 0
        shards = self._located.shards(name)
        return later_demand(step, config, config.contrasts[name], shards=shards, values=values, dimensions=dimensions)

    def _values(self, name: str) -> int:
        """Guess how many numbers a contrast reads from the matrix."""
        if self._located.config.contrasts[name].p_values is None:
            with suppress(InputError, OSError):  # A rule has yet to make the matrix.
                return self._located.values or values_in(self._located.config)
        return 0


def _is_misread(path: Path | str) -> bool:
    return bool(_MISREAD.search(str(path)))


def _is_declared(contrast: str, result: str) -> bool:
    return slug_of(contrast) == contrast and not _is_misread(result)
