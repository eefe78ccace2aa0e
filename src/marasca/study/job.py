"""What a job of the workflow is told, and how it makes sure of the files that it reads.

An *intermediate* is a file or folder that one step makes for later steps. Its *record*, a file beside it, has the
checksums of its content, and an *origin* for each step that led to it: checksums of that step's options and of the
user's files that it read. A job refuses an intermediate that does not fit its record, or the job's own options.

A contrast's steps are `prepare` (test each gene), `permute` (compute a share of the relabellings, which are the
permutations or sets of signs), `calibrate` (find the confidence bounds), `render_contrast` (write the results under
`.work/`) and `report` (copy them to where users read them). A comparison's are `compare` and `report_comparison`.
"""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from marasca.errors import FileInputError
from marasca.options import Step
from marasca.report.comparison.comparison_summary import comparison_result_names
from marasca.report.folder import result_names
from marasca.study.config.schema import Config, ContrastConfig
from marasca.study.config.sources import Collection
from marasca.study.inputs import Inputs
from marasca.study.records import Checksums, Origin, Origins, Record, digest, installed_software, recorded_folder
from marasca.study.results.receipts import Receipts
from marasca.study.study import COMPARE, StepOptions, Study, config_from
from marasca.study.workspace import ComparisonFiles, ContrastFiles, FolderFiles, Workspace

_REMEDY = "Use 'marasca run', which makes it again, or give Snakemake --forceall."


@dataclass(frozen=True)
class Job:
    """One run of a step. Of the configuration, it knows only its `options`.

    Attributes:
        step: The step's name.
        options: For a contrast or a comparison, by step, the options of this step and those before it
            (`Study.options`). For the study as a whole, the entire configuration (`Study.as_plain`).
        workspace: The paths in the output folder.
        source: Names the configuration in messages.
        spared: The study's inputs, which no result may replace.
        shard: For `permute`, which share of the relabellings to compute, counted from 0.
        checksums: Takes the checksums of files, and remembers those of files that stay unchanged.
    """

    step: str
    options: dict[str, Any]
    workspace: Workspace
    source: str
    spared: Sequence[Path] = ()
    threads: int = 1
    shard: int = 0
    checksums: Checksums = field(default_factory=Checksums)

    def receipts(self) -> Receipts:
        """Read which files in the output folder marasca wrote, and so may replace."""
        return Receipts(self.workspace, self.spared, self.checksums)

    def verify(self, folder: Path, options: StepOptions, ignoring: Container[str] = ()) -> Record:
        """Refuse an intermediate that is damaged or was made with other options, and otherwise give its record.

        Snakemake misses a change of options if its metadata is gone, or if it is told to go by times alone.

        Args:
            folder: The intermediate.
            options: By step, the options that it must have been made with. Only the steps in its record are compared.
            ignoring: The names of files in the folder that the job does not read, and that need not be checked.

        Raises:
            FileInputError: If it is refused, or if it or its record is missing.
        """
        digests = {step: digest(step_options) for step, step_options in options.items()}
        return self._verify_by_digests(folder, digests, ignoring)

    def _verify_by_digests(self, folder: Path, digests: Mapping[str, str], ignoring: Container[str]) -> Record:
        """Do as `verify` does, given only the checksum of each step's options."""
        record = Record.read(folder)
        if record is None or not record.is_whole(folder, self.checksums, ignoring):
            raise FileInputError(f"{folder}: it was damaged, or changed during the run. {_REMEDY}")
        for step, origin in record.origins.items():
            if origin.options != digests.get(step):
                raise FileInputError(f"{folder}: it was made with other options or another marasca. {_REMEDY}")
        return record


class StudyJob(Job):
    """A job for the study as a whole."""

    @cached_property
    def study(self) -> Study:
        """The whole study, made again from the job's options."""
        return Study.from_plain(self.source, self.options)


class FolderJob(Job, ABC):
    """A job that leads to one folder of results: a contrast's or a comparison's."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The folder's name."""

    @property
    @abstractmethod
    def files(self) -> FolderFiles:
        """The paths of its intermediates."""

    @property
    @abstractmethod
    def result_names(self) -> list[str]:
        """Its results, as paths within the folder. Only the steps that render them or put them in place may ask."""

    @abstractmethod
    def origin(self) -> Origin:
        """Give this step's origin, with the user's files as they are now."""

    def results_in(self, rendered: Path) -> dict[str, Path]:
        """Give the new results in a folder under `.work/`, by the name that each is to have in the output folder."""
        return {f"{self.name}/{name}": rendered / name for name in self.result_names}

    @contextmanager
    def making(self, folder: Path, earlier: Origins) -> Iterator[Path]:
        """Yield a scratch folder to write in. When the block ends without an error, it becomes `folder`, with a record.

        Read the user's files within the block. Their checksums are taken before and after it, so that new content is
        never recorded as the old: a change raises FileInputError. `earlier` has the origins of the steps before this
        one, and the record gets those and this step's own.
        """
        before = self.origin()
        with recorded_folder(folder, earlier | {self.step: before}) as scratch:
            yield scratch
            after = self.origin()
            for path in before.inputs | after.inputs:
                if before.inputs.get(path) != after.inputs.get(path):
                    raise FileInputError(f"{path}: it changed during the run. Start the run again.")


class ContrastJob(FolderJob):
    """A job for one contrast."""

    @property
    def name(self) -> str:
        """The contrast's name."""
        return self.options[Step.PREPARE]["name"]

    @cached_property
    def config(self) -> Config:
        """A study of this contrast alone, with the options of this step and those before it."""
        return config_from(self.options)

    @property
    def contrast(self) -> ContrastConfig:
        """The contrast's section of `config`."""
        return self.config.contrasts[self.name]

    @property
    def files(self) -> ContrastFiles:
        """The paths of the contrast's intermediates."""
        return self.workspace.of(self.name)

    @property
    def result_names(self) -> list[str]:
        return result_names(self.config.gene_sets, self.config.figure_format)

    @cached_property
    def sharing_alpha(self) -> dict[Path, Record]:
        """The folder that `prepare` made for each contrast, with its verified record, if α is divided over them.

        It is empty if α is not divided, and for `prepare`, `permute` and `calibrate`, which read no other contrast's
        folder. `report` must not ask for it, since that step has no entry in `options`.
        """
        shared_alpha = self.options[self.step].get("shared_alpha")
        if shared_alpha is None:
            return {}
        from marasca.statistics.prepared import MATRIX  # The jobs that only copy files need not wait for this.

        records = {}
        for name, options_digest in shared_alpha["prepared_with"].items():
            folder = self.workspace.of(name).prepared
            records[folder] = self._verify_by_digests(folder, {Step.PREPARE: options_digest}, ignoring=[MATRIX])
        return records

    def origin(self) -> Origin:
        """Give this step's origin, with the user's files as they are now.

        If α is divided over the contrasts, the origin of `render_contrast` also has the files that each contrast was
        prepared from, with the checksums that were recorded then.
        """
        inputs = self.checksums.of_all(Inputs(self.config).files_read(self.name, self.step))
        for record in self.sharing_alpha.values():
            inputs |= record.origins[Step.PREPARE].inputs
        return Origin(options=digest(self.options[self.step]), inputs=inputs, software=installed_software())

    def require_common_origin(self, prepared: Record, calibrated: Record) -> None:
        """Raise FileInputError unless the records of the two folders have the same origin for `prepare`.

        Otherwise the bounds in `calibrated` would be those of other data than `prepared` holds.
        """
        if calibrated.origins[Step.PREPARE] != prepared.origins[Step.PREPARE]:
            raise FileInputError(f"{self.files.calibrated}: it was made from earlier input files. {_REMEDY}")


class ComparisonJob(FolderJob):
    """A job for one comparison of two contrasts. `Study.options` describes its `settings`."""

    @property
    def settings(self) -> dict[str, Any]:
        return self.options[COMPARE]

    @property
    def name(self) -> str:
        return self.settings["name"]

    @property
    def files(self) -> ComparisonFiles:
        return ComparisonFiles(self.workspace, self.name)

    @property
    def result_names(self) -> list[str]:
        return comparison_result_names(self.collections, self.settings["figure_format"])

    @cached_property
    def collections(self) -> dict[str, Collection]:
        """How to read each file of gene sets, by the collection's name."""
        return {name: Collection.model_validate(keys) for name, keys in self.settings["gene_sets"].items()}

    @cached_property
    def contrast_records(self) -> dict[str, Record]:
        """The verified record of each contrast's staged results, by the contrast's name."""
        return {
            name: self._verify_by_digests(self.workspace.of(name).staged, digests, ignoring=())
            for name, digests in self.settings["contrasts"].items()
        }

    def origin(self) -> Origin:
        """Give this step's origin. Its files are the gene sets as they are now, and all that the contrasts recorded.

        Raises FileInputError if these do not agree on the content of some file.
        """
        inputs = self.checksums.of_all(collection.path for collection in self.collections.values())
        for name, record in self.contrast_records.items():
            for origin in record.origins.values():
                for path, checksum in origin.inputs.items():
                    if inputs.setdefault(path, checksum) != checksum:
                        raise FileInputError(f"{path}: it changed before or after {name!r} was computed. {_REMEDY}")
        return Origin(options=digest(self.settings), inputs=inputs, software=installed_software())
