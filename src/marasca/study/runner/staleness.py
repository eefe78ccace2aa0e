"""Which files of a study `marasca run` must have made again, going by their content.

Snakemake goes by times and by its own metadata. So it misses an edit that was dated back, a damaged intermediate, an
edited result, and a change of options once `.snakemake/` is gone.

A contrast's steps each leave an *intermediate* under `.work/`. In order, these are `prepared` (each gene's test), the
*shards* (each one job's share of the permutations or sets of signs), `calibrated` (the confidence bounds), and `staged`
(a copy of the results). A comparison has only the last. Beside each lies a *record* of its files' checksums and of its
*origins*: the options and input files of every step that led to it. An intermediate is

- *current* if its origins are those that the study has at present,
- *sound* if it is current and its files are undamaged,
- *stale* if it exists and is not sound.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from marasca.report.folder import FOUND_SETS_FILE
from marasca.study.records import Checksums, Origins, Record
from marasca.study.results.provenance import LastRun, study_digest
from marasca.study.results.receipts import Receipts
from marasca.study.study import Study
from marasca.study.workspace import record_of


class Staleness:
    """Compares the output folder with a study. A `name` is that of a contrast or a comparison.

    The study's input files are taken as they are when this is made. The output folder is read anew for each question.
    `checksums` remembers the checksums of unchanged files. With None, it starts from those that the last run saved.

    Attributes:
        expected_origins: By contrast and then by step, the origin that the step would have if it ran now.
    """

    def __init__(self, study: Study, checksums: Checksums | None = None) -> None:
        self.study = study
        self._checksums = checksums or Checksums(study.workspace.checksums)
        self.expected_origins = {name: study.origins(name, self._checksums) for name in study.config.folder_names}

    def is_published(self) -> bool:
        """Tell whether the output folder holds this very study's results, all of them and unchanged."""
        workspace = self.study.workspace
        last_run = LastRun.read(workspace.provenance)
        if last_run is None or last_run.study != study_digest(self.study, self.expected_origins):
            return False
        for result, checksum in last_run.results.items():
            if not self._checksums.matches(workspace.output / result, [checksum]):
                return False
        # The provenance cannot list its own checksum, but the receipts, which list the files that marasca wrote, do.
        return Receipts(workspace, [], self._checksums).is_unchanged(workspace.provenance)

    def needs_calibration(self) -> bool:
        """Tell whether some contrast has neither up-to-date results nor a current `calibrated` folder."""
        for name in self.study.config.contrasts:
            if not self._has_results(name) and not self.is_current(name, self.study.workspace.of(name).calibrated):
                return True
        return False

    def stale_outputs(self, names: Iterable[str]) -> Iterator[Path]:
        """Yield the outputs that `--forcerun` must name to bring these contrasts up to date.

        For each contrast, those are the stale intermediates of the earliest step that has any. The later steps follow
        by themselves. One that is merely missing is not among them: Snakemake makes it if a later job needs it. The
        exception is `staged`, which is named whenever nothing earlier is stale and the results are not up to date.
        """
        for name in names:
            yield from self._earliest_stale(name)

    def _earliest_stale(self, name: str) -> list[Path]:
        """List the stale intermediates of the first of `prepare`, `permute` and `calibrate` that has any.

        If none has, the list is `staged` alone where a result is missing, edited or out of date, and otherwise empty.
        """
        if name in self.study.config.contrasts:
            files = self.study.workspace.of(name)
            for intermediates_of_step in ([files.prepared], self._shards(name), [files.calibrated]):
                stale = self._stale_among(name, intermediates_of_step)
                if stale:
                    return stale
        if not self._has_results(name):
            return [self.study.files(name).staged]
        return []

    def stale_prepared(self) -> list[Path]:
        """List the stale intermediates of `prepare`, over all contrasts."""
        stale = []
        for name in self.study.config.contrasts:
            stale += self._stale_among(name, [self.study.workspace.of(name).prepared])
        return stale

    def stale_after_preparing(self) -> list[Path]:
        """List the files to delete so that Snakemake repeats whatever is stale after `prepare`, over all contrasts.

        Those are the stale shards and `calibrated` folders. Where a result is missing, edited or out of date, the
        record of `staged` is listed too, but not the folder. Without that record, Snakemake makes the results again.
        """
        stale = []
        for name in self.study.config.contrasts:
            files = self.study.workspace.of(name)
            stale += self._stale_among(name, [*self._shards(name), files.calibrated])
        for name in self.study.config.folder_names:
            if not self._has_results(name):
                stale.append(record_of(self.study.files(name).staged))
        return stale

    def is_current(self, name: str, intermediate: Path) -> bool:
        """Tell from its record alone whether an intermediate exists and was made from the present study."""
        record = Record.read(intermediate)
        return record is not None and self._are_expected(name, record.origins)

    def _is_sound(self, name: str, intermediate: Path) -> bool:
        """Tell whether an intermediate is current, and its files have the checksums in its record."""
        record = Record.read(intermediate)
        if record is None or not self._are_expected(name, record.origins):
            return False
        return record.is_whole(intermediate, self._checksums)

    def _are_expected(self, name: str, origins: Origins) -> bool:
        """Tell whether a record names some steps, and each of them worked from what it would work from at present."""
        if not origins:
            return False
        expected = self.expected_origins[name]
        return all(origin == expected.get(step) for step, origin in origins.items())

    def _has_results(self, name: str) -> bool:
        """Tell whether `staged` is sound, and the contrast's own folder holds all the same results, unchanged."""
        staged = self.study.files(name).staged
        record = Record.read(staged)
        if record is None or not self._is_sound(name, staged):
            return False
        # `FOUND_SETS_FILE` is staged only for the study's `index.html`, and is not copied to the contrast's folder.
        return record.is_whole(self.study.workspace.output / name, self._checksums, ignoring=[FOUND_SETS_FILE])

    def _stale_among(self, name: str, intermediates: Iterable[Path]) -> list[Path]:
        """Pick those of a contrast's intermediates that exist, but are out of date or damaged."""
        return [
            intermediate
            for intermediate in intermediates
            if intermediate.exists() and not self._is_sound(name, intermediate)
        ]

    def _shards(self, name: str) -> list[Path]:
        """List the intermediates of a contrast's `permute` jobs."""
        return [self.study.workspace.of(name).shard(index) for index in range(self.study.shards(name))]
