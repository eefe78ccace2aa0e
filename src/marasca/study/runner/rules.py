"""What the rules in `workflow/rules/` need to know about a study: each job's files, options and resources.

A path has two forms. Its *configured* form follows from the configuration alone, and is what rules must declare.
Snakemake then applies a module's prefix and the path variables, which gives its *located* form: where the file is on
disk. Jobs are told the located form, and only that may be used to look at a file.

A contrast's *slug* is its name as the wildcard `{contrast}`. The two differ only if the name has a character that
Snakemake would misread. A result is *declared* if it is an output of a rule, which such characters also prevent.

Each contrast goes through `prepare`, `permute`, `calibrate`, `render_contrast` and `report`. A *shard* is one `permute`
job's share of the permutations or sets of signs. Results are first *rendered* under `.work/`. `report` copies them to
where users read them, and keeps a *staged* copy that nobody edits. Beside what a step makes for later steps lies a
*record*, a JSON file that says what it was made from. The *index* is the page that sums up all contrasts.

A *comparison* of two contrasts goes through `compare` and `report_comparison`. Its name is its wildcard `{comparison}`.
A *folder* of results is a contrast's or a comparison's.

Nothing here writes a file or changes Snakemake.
"""

import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from marasca.errors import FileInputError, InputError, listing
from marasca.report.comparison.comparison_summary import comparison_result_names
from marasca.report.folder import result_names
from marasca.report.summary import BOUNDS_FILE
from marasca.study.config.names import slug_of
from marasca.study.inputs import ROLES
from marasca.study.records import Checksums
from marasca.study.results.receipts import Receipts
from marasca.study.runner.given import GivenConfig, plain_errors
from marasca.study.runner.resources import (
    Demand,
    comparison_demand,
    demand_after_prepare,
    guessed_values_in,
    load_dimensions,
    prepare_demand,
)
from marasca.study.study import COMPARE, as_json
from marasca.study.workspace import Workspace, record_of

# In a path, Snakemake would take these for a wildcard or a path variable.
_MISREAD_CHARACTERS = re.compile(r"[{}<>]")
# Snakemake puts this file into each `directory()` output.
_RULE_OUTPUT_MARKER = ".snakemake_timestamp"
# A regular expression that no text matches.
_MATCHES_NOTHING = "(?!)"
# A guess at how long `validate_study` takes.
_VALIDATION_SECONDS_PER_CONTRAST = 1

# Snakemake's object with the values of one job's wildcards.
Wildcards = Any


class StudyRules:
    """Answers the rules' questions about one study.

    A rule's `input`, `params`, `threads` and `resources` can each be a function of a job's wildcards. So most methods
    here are such a function, or return one. Snakemake passes any further arguments by name, so those names are fixed.

    Args:
        given: The configuration that Snakemake was given. Its `is_alone` is False if marasca's rules are a module of a
            user's workflow.
        located_inputs: The located forms of `given.study.inputs.paths`, in their order.
        located_index: The located form of the study's `index.html`, which shows where the output folder is.
    """

    def __init__(self, given: GivenConfig, located_inputs: Iterable[str], located_index: str) -> None:
        self._given = given
        self._configured = given.study

        located_by_configured = {}
        for configured, located in zip(self._configured.inputs.paths, located_inputs, strict=True):
            located_by_configured[configured] = Path(str(located))
        located_by_configured[self._configured.workspace.output] = Path(str(located_index)).parent

        def locate(path: Path) -> Path:
            return located_by_configured.get(path, path)

        self._located = given.read(locate, inputs_may_be_made=not given.is_alone)
        self._name_by_slug = {slug_of(name): name for name in self._configured.config.contrasts}

    @property
    def located_workspace(self) -> Workspace:
        """The files of the output folder, where they are on disk."""
        return self._located.workspace

    def contrast_name(self, wildcards: Wildcards) -> str:
        """Give the name of a job's contrast, of which the wildcard has only the slug."""
        return self._name_by_slug[wildcards["contrast"]]

    def _folder_name(self, wildcards: Wildcards) -> str:
        """Give the name of a job's comparison, or else of its contrast."""
        return wildcards.get("comparison") or self.contrast_name(wildcards)

    # Which contrasts and comparisons a rule serves

    @property
    def comparison_constraint(self) -> str:
        """The regular expression that restricts `{comparison}` to the study's comparisons."""
        return "|".join(map(re.escape, self._configured.config.comparisons)) or _MATCHES_NOTHING

    @property
    def contrasts_for_prepare_table(self) -> list[str]:
        """The contrasts that start from a table of p-values, if this is a module. Otherwise there are none.

        They get a rule of their own, `prepare_table`, so that a user can give them other resources than the matrix.
        """
        if self._given.is_alone:
            return []
        return [name for name, contrast in self._configured.config.contrasts.items() if contrast.p_values]

    @property
    def undeclared_contrasts(self) -> list[str]:
        """The contrasts whose results cannot be declared, because their folder's name cannot be a wildcard."""
        return [name for slug, name in self._name_by_slug.items() if slug != name]

    def contrast_constraint(self, *, only: Iterable[str] | None = None, without: Iterable[str] = ()) -> str:
        """Build the regular expression that restricts `{contrast}` to some of the study's contrasts, or to all.

        It matches the slugs of the contrasts named in `only` (for None, all of them) that are not named in `without`.
        """
        if only is None:
            only = self._name_by_slug.values()
        names = set(only) - set(without)
        alternatives = [re.escape(slug) for slug, name in self._name_by_slug.items() if name in names]
        return "|".join(alternatives) or _MATCHES_NOTHING

    # The user's files, in their configured form

    def user_files(self, role: str) -> Callable[[Wildcards], list[Path]]:
        """Make the function that lists a job's input files of one of the `ROLES`, such as "samples"."""
        return lambda wildcards: self._files_in_role(self.contrast_name(wildcards), role)

    def all_user_files(self, wildcards: Wildcards) -> list[Path]:
        """List every file of the user's that a folder's results depend on.

        If α is divided over the contrasts, that includes the files of all the others.
        """
        names = self._configured.sharing_alpha() or self._configured.contrasts_behind(self._folder_name(wildcards))
        paths = []
        for name in names:
            for roles_of_step in ROLES.values():
                for role in roles_of_step:
                    paths += self._files_in_role(name, role)
        return list(dict.fromkeys(paths))

    @property
    def gene_set_files(self) -> list[Path]:
        """The file of each collection of gene sets."""
        return [collection.path for collection in self._configured.config.gene_sets.values()]

    def _files_in_role(self, name: str, role: str) -> list[Path]:
        """List the files that play a role for a contrast. There are none if the contrast has no use for that role."""
        paths = self._configured.inputs.in_role(name, role)
        if role == "matrix" and paths:
            return self._matrix_files
        return paths

    @cached_property
    def _matrix_files(self) -> list[Path]:
        """The paths that a rule must declare for the matrix, which may lie in several files.

        Each file is listed, since an edit within a folder does not change the folder's own time. But a folder that a
        rule makes is declared as a whole, and so is one whose files cannot be listed or declared.
        """
        assert self._configured.config.expression is not None
        assert self._located.config.expression is not None
        configured = self._configured.config.expression.path
        located = self._located.config.expression.path
        try:
            located_files = self._located.inputs.matrix_files
        except InputError:
            return [configured]
        is_one_file = located_files == [located]
        if is_one_file or (located / _RULE_OUTPUT_MARKER).exists() or any(map(_is_misread, located_files)):
            return [configured]

        if not located.is_dir():  # A Matrix Market file, with its companions beside it.
            configured = configured.parent
            located = located.parent
        paths = []
        for file in located_files:
            if file.is_relative_to(located):
                paths.append(configured / file.relative_to(located))
            else:
                paths.append(file.absolute())  # Snakemake puts no prefix before an absolute path.
        return paths

    # Intermediates and results, in their configured form

    def of_each_contrast(self, pattern: Path) -> list[Path]:
        """Fill in the wildcard `{contrast}` of a path, once for every contrast."""
        return [Path(str(pattern).replace("{contrast}", slug)) for slug in self._name_by_slug]

    def of_each_comparison(self, pattern: Path) -> list[Path]:
        """Fill in the wildcard `{comparison}` of a path, once for every comparison."""
        return [Path(str(pattern).replace("{comparison}", name)) for name in self._configured.config.comparisons]

    def compared_contrasts(self, wildcards: Wildcards) -> list[Path]:
        """List the staged results of a comparison's two contrasts, which hold their saved bounds."""
        contrasts = self._configured.contrasts_behind(wildcards["comparison"])
        return [self._configured.workspace.of(name).staged for name in contrasts]

    def compared_records(self, wildcards: Wildcards) -> list[Path]:
        """List the files that say what the two `compared_contrasts` were made from."""
        return [record_of(staged) for staged in self.compared_contrasts(wildcards)]

    @property
    def prepared_sharing_alpha(self) -> list[Path]:
        """The folder that `prepare` makes for each contrast, and its record. Empty unless α is divided over them."""
        folders = [self._configured.workspace.of(name).prepared for name in self._configured.sharing_alpha()]
        return [*folders, *map(record_of, folders)]

    def shards(self, wildcards: Wildcards) -> list[Path]:
        """List the outputs of a contrast's `permute` jobs. There are none if it is not permuted."""
        name = self.contrast_name(wildcards)
        files = self._configured.workspace.of(name)
        return [files.shard(index) for index in range(self._located.shards(name))]

    def shard_records(self, wildcards: Wildcards) -> list[Path]:
        """List the files that say what each of a contrast's shards was made from."""
        return [record_of(shard) for shard in self.shards(wildcards)]

    def named_results(self) -> dict[str, Any]:
        """Give the path patterns of a contrast's results, by their names as outputs of the rule `report`."""
        config = self._configured.config
        return self._named_outputs("{contrast}", result_names(config.gene_sets, config.figure_format))

    def named_comparison_results(self) -> dict[str, Any]:
        """Give the path patterns of a comparison's results, by their names as outputs of `report_comparison`."""
        config = self._configured.config
        return self._named_outputs("{comparison}", comparison_result_names(config.gene_sets, config.figure_format))

    def _named_outputs(self, wildcard: str, results: list[str]) -> dict[str, Any]:
        """Name the `results`, which are paths within the folder that a wildcard stands for, as outputs of a rule.

        A file is named after itself, as in `genes_tsv`. The files of a subfolder, such as `sets`, form a list under the
        subfolder's name, without any whose path Snakemake would misread.
        """
        outputs: dict[str, Any] = {}
        for result in map(Path, results):
            pattern = self._configured.workspace.output / wildcard / result
            if len(result.parts) == 1:
                outputs[result.name.replace(".", "_")] = pattern
            elif not _is_misread(result):
                subfolder = result.parts[0]
                outputs.setdefault(subfolder, []).append(pattern)
        return outputs

    # Results that were made and then deleted are *lost*. Snakemake does not miss them while the index is up to date.

    def lost_results(self) -> list[Path]:
        """List the declared results that are lost, so that a target rule can ask for them.

        If a folder has its saved bounds but its staged copy has no record, as after `.work/` was deleted,
        that record is listed too.
        """
        lost = []
        for name in self._configured.config.folder_names:
            was_finished = (self.located_workspace.output / name / BOUNDS_FILE).exists()
            if was_finished and not record_of(self._located.files(name).staged).exists():
                lost.append(record_of(self._configured.files(name).staged))
            for result in self._lost_names(name):
                if _is_declared(name, result):
                    lost.append(self._configured.workspace.output / name / result)
        return lost

    def lost_undeclared_results(self, wildcards: Wildcards) -> list[str]:
        """Name the lost results of a job's folder that no rule can ask for.

        This is a parameter of the rule `report`. So losing one changes the parameter, and Snakemake runs the job again.
        """
        name = self._folder_name(wildcards)
        return [result for result in self._lost_names(name) if not _is_declared(name, result)]

    def _lost_names(self, name: str) -> list[str]:
        """Name the results that are missing from a folder, although its staged copy has them."""
        staged = self._located.files(name).staged
        folder = self.located_workspace.output / name
        results = self._located.result_names(name)
        return [result for result in results if not (folder / result).exists() and (staged / result).exists()]

    # Snakemake deletes a job's outputs before the job starts, so the job itself cannot protect a user's file that lies
    # in their place. The functions that give its input can, since Snakemake calls them while it plans.

    @plain_errors()
    def rendered_if_safe(self, wildcards: Wildcards) -> Path:
        """Give the place of a folder's new results, or refuse if putting them in place would destroy a file."""
        name = self._folder_name(wildcards)
        self._require_safe_to_replace(name, self._located.files(name).rendered)
        return self._configured.files(name).rendered

    @plain_errors()
    def rendered_index_if_safe(self, wildcards: Wildcards) -> Path:
        """Give the folder of the new index and provenance, or refuse if putting them in place would destroy a file."""
        self._require_safe_to_replace(None, self.located_workspace.rendered_index)
        return self._configured.workspace.rendered_index

    def _require_safe_to_replace(self, name: str | None, rendered: Path) -> None:
        """Refuse if new results would overwrite an input, a file that marasca did not write, or an edited result.

        `name` is a folder's, or None for the index and the provenance. `rendered` is where the new results are made.
        """
        if self._given.is_from_marasca_run:  # `marasca run` protects those files itself, before it starts Snakemake.
            return
        results = self._located.results(name)
        self._receipts.require_free(results)

        # The job that renders new results keeps edited ones by renaming them. But it does not run if its output was
        # left behind.
        if not rendered.exists():
            return
        edited = self._receipts.edited(results)
        if edited:
            message = (
                f"{self.located_workspace.output}: the run could overwrite {listing(edited)}, which was edited. "
                f"Move it, or delete {rendered}; it is then set aside when it has to be replaced."
            )
            raise FileInputError(message)

    @cached_property
    def _receipts(self) -> Receipts:
        """Which files in the output folder marasca wrote, and with which checksums."""
        return Receipts(self.located_workspace, self._inputs_to_spare, Checksums())

    @cached_property
    def _inputs_to_spare(self) -> list[Path]:
        """The user's files, located, that no job may overwrite or remove."""
        return self._located.inputs.at_risk()

    # Parameters

    def options(self, last_step: str) -> Callable[[Wildcards], str]:
        """Make the function that gives, as JSON, a contrast's options for a step and for the steps before it."""

        def options_as_json(wildcards: Wildcards) -> str:
            return as_json(self._located.options(self.contrast_name(wildcards), last_step))

        return options_as_json

    def comparison_options(self, wildcards: Wildcards) -> str:
        """Give a comparison's options as JSON. They hold checksums of its contrasts' options."""
        return as_json(self._located.options(wildcards["comparison"]))

    def whole_study_options(self, wildcards: Wildcards) -> str:
        """Give the whole configuration as JSON, for a job that serves all contrasts."""
        return as_json(self._located.as_plain())

    def command(self, wildcards: Wildcards, input: object) -> list[str]:
        """Give the words with which every job's command starts.

        Nothing in them changes a result, so a change in them must not run a job again. The unused argument `input` sees
        to that: Snakemake ignores changes in a parameter whose function takes it.
        """
        # With -P, no file in the working directory can be imported in place of a library.
        words = [sys.executable, "-P", "-m", "marasca.study"]
        words += [f"--output={self.located_workspace.output}", f"--source={self._located.source}"]
        words += [f"--spare={path}" for path in self._inputs_to_spare]
        return words

    # Threads and resources. Snakemake asks again just before a job starts, when its contrast has been prepared.

    def threads(self, step: str) -> Callable[[Wildcards], int]:
        """Make the function that gives the number of threads that a job of this step can use."""
        return lambda wildcards: self._demand(step, wildcards).threads

    def priority_by_threads(self, step: str) -> Callable[[Wildcards], int]:
        """Make the function that gives a job's priority, which is higher the more threads it uses.

        The jobs with few threads are so left to run side by side. The priority is the square of the threads, so that a
        job outweighs any smaller ones that would fill the same cores.
        """
        return lambda wildcards: self._demand(step, wildcards).threads ** 2

    def resources(self, step: str) -> dict[str, Callable[[Wildcards, int, int], int]]:
        """Make the functions that give a job's memory and run time, by Snakemake's names for those resources."""

        def mem_mb(wildcards: Wildcards, threads: int, attempt: int) -> int:
            return self._demand(step, wildcards).mem_mb(threads, attempt)

        def runtime(wildcards: Wildcards, threads: int, attempt: int) -> int:
            return self._demand(step, wildcards).runtime(threads, attempt)

        return {"mem_mb": mem_mb, "runtime": runtime}

    def _demand(self, step: str, wildcards: Wildcards) -> Demand:
        """Estimate the work of one job, from what is known of its contrast at this moment."""
        if step == "validate_study":
            return self._validation_demand()
        if step == COMPARE:
            return self._comparison_demand(wildcards["comparison"])
        name = self.contrast_name(wildcards)
        if step == "prepare":
            return prepare_demand(self._guessed_values(name))
        return self._demand_after_prepare(step, name)

    def _comparison_demand(self, name: str) -> Demand:
        """Estimate the work of `compare`, from the sizes that `prepare` has found so far."""
        folders = [self.located_workspace.of(contrast).prepared for contrast in self._located.contrasts_behind(name)]
        known = [dimensions.genes for dimensions in map(load_dimensions, folders) if dimensions is not None]
        return comparison_demand(max(known, default=0))

    def _validation_demand(self) -> Demand:
        """Estimate the work of `validate_study`.

        That job checks whether each contrast would fit into the memory that the job itself was granted. So it must ask
        for as much as the largest contrast needs to be calibrated on one thread.
        """
        demands = [self._demand_after_prepare("calibrate", name) for name in self._name_by_slug.values()]
        most_bytes = max(demand.shared_bytes + demand.bytes_per_thread for demand in demands)
        return Demand(seconds=_VALIDATION_SECONDS_PER_CONTRAST * len(demands), shared_bytes=most_bytes)

    def _demand_after_prepare(self, step: str, name: str) -> Demand:
        """Estimate a later job's work from the size that `prepare` found, or from a guess if that has not run."""
        config = self._located.config
        dimensions = load_dimensions(self.located_workspace.of(name).prepared)
        values = self._guessed_values(name) if dimensions is None else 0
        shards = self._located.shards(name)
        contrast = config.contrasts[name]
        return demand_after_prepare(step, config, contrast, shards=shards, values=values, dimensions=dimensions)

    def _guessed_values(self, name: str) -> int:
        """Guess how many numbers a contrast reads from the matrix. It is 0 for a table of p-values.

        It is also 0 while the matrix does not exist.
        """
        if self._located.config.contrasts[name].p_values is None:
            with suppress(InputError, OSError):  # A rule has yet to make the matrix.
                # A module's study holds no guess, since it is read before its inputs need exist.
                return self._located.guessed_values or guessed_values_in(self._located.config)
        return 0


def conda_environment(wildcards: Wildcards) -> str | None:
    """Give a rule's `conda:` the environment that runs the workflow, or None if that is not one of conda's.

    Jobs always run in that environment, since it is the one that holds marasca.
    """
    if Path(sys.prefix, "conda-meta").is_dir():
        return sys.prefix
    return None


def _is_misread(path: Path | str) -> bool:
    """Tell whether Snakemake would take part of a path for a wildcard or a path variable."""
    return bool(_MISREAD_CHARACTERS.search(str(path)))


def _is_declared(contrast: str, result: str) -> bool:
    """Tell whether a contrast's result, named by its path within the contrast's folder, is an output of a rule."""
    return slug_of(contrast) == contrast and not _is_misread(result)
