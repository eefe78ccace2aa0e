"""What a job of the workflow is told, and how it makes sure of the intermediates that it reads."""

from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from marasca.errors import FileInputError
from marasca.options import Step
from marasca.study.config.schema import Config, ContrastConfig
from marasca.study.inputs import Inputs
from marasca.study.records import Checksums, Origin, Origins, Record, digest, installed_software, recorded_folder
from marasca.study.results.receipts import Receipts
from marasca.study.study import StepOptions, Study, config_from
from marasca.study.workspace import ContrastFiles, Workspace

_REMEDY = "Use 'marasca run', which makes it again, or give Snakemake --forceall."


@dataclass(frozen=True)
class Job:
    """One run of a step. Only `options` can change what it computes.

    Attributes:
        options: The rule's parameter of that name: `Study.options` for a contrast, else `Study.as_plain`.
        source: Names the configuration in messages.
        spared: The study's inputs, which no result may replace.
        shard: Which one, for `permute`.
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
        return Receipts(self.workspace, self.spared, self.checksums)

    def verified(self, folder: Path, options: StepOptions, ignoring: Container[str] = ()) -> Record:
        """Give the record of an intermediate, once it is known to be whole and made with these options.

        Snakemake misses a change of options if its metadata is gone, or if it is told to go by times alone.
        """
        digests = {step: digest(own) for step, own in options.items()}
        return self._verified_by_digest(folder, digests, ignoring)

    def _verified_by_digest(self, folder: Path, digests: Mapping[str, str], ignoring: Container[str]) -> Record:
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
        return Study.from_plain(self.source, self.options)


class ContrastJob(Job):
    """A job for one contrast."""

    @property
    def name(self) -> str:
        return self.options["prepare"]["name"]

    @cached_property
    def config(self) -> Config:
        """A study of this contrast alone, with the options of this step and those before it."""
        return config_from(self.options)

    @property
    def contrast(self) -> ContrastConfig:
        return self.config.contrasts[self.name]

    @property
    def files(self) -> ContrastFiles:
        return self.workspace.of(self.name)

    @cached_property
    def sharing_alpha(self) -> dict[Path, Record]:
        """The prepared folders of all contrasts, with their records, if this step reads them because they share α."""
        shared_alpha = self.options[self.step].get("shared_alpha")
        if shared_alpha is None:
            return {}
        from marasca.statistics.prepared import MATRIX  # The jobs that only copy files need not wait for this.

        records = {}
        for name, options_digest in shared_alpha["prepared_with"].items():
            folder = self.workspace.of(name).prepared
            records[folder] = self._verified_by_digest(folder, {Step.PREPARE: options_digest}, ignoring=[MATRIX])
        return records

    def origin(self) -> Origin:
        """What this step works from, with its input files as they are now."""
        inputs = self.checksums.of_all(Inputs(self.config).files_read(self.name, self.step))
        for record in self.sharing_alpha.values():
            inputs |= record.origins[Step.PREPARE].inputs
        return Origin(digest(self.options[self.step]), inputs, installed_software())

    @contextmanager
    def making(self, folder: Path, earlier: Origins) -> Iterator[Path]:
        """Yield a scratch folder that becomes the step's product. Read the user's files within the block.

        Their checksums are taken before and after, so new content is never recorded as the old.
        """
        before = self.origin()
        with recorded_folder(folder, earlier | {self.step: before}) as scratch:
            yield scratch
            after = self.origin()
            for path in before.inputs | after.inputs:
                if before.inputs.get(path) != after.inputs.get(path):
                    raise FileInputError(f"{path}: it changed during the run. Start the run again.")

    def require_common_origin(self, prepared: Record, later: Record) -> None:
        """Refuse bounds that were calibrated on other data than the prepared contrast holds."""
        if later.origins["prepare"] != prepared.origins["prepare"]:
            raise FileInputError(f"{self.files.calibrated}: it was made from earlier input files. {_REMEDY}")
