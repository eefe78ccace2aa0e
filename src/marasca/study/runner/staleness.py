"""What `marasca run` finds out of date, going by content.

Snakemake goes by times and by its own metadata. So it misses an edit that was dated back, a damaged intermediate, an
edited result, and a change of options once `.snakemake/` is gone. `marasca run` has those files made again.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from marasca.report.folder import FOUND_SETS
from marasca.study.records import Checksums, Origins, Record
from marasca.study.results.provenance import LastRun, study_digest
from marasca.study.results.receipts import Receipts
from marasca.study.study import Study
from marasca.study.workspace import record_of


class Staleness:
    """Compares the output folder with a study, whose inputs it takes as they are when it is made.

    Attributes:
        expected: By contrast, what each step's product must have been made from.
    """

    def __init__(self, study: Study, checksums: Checksums | None = None) -> None:
        self.study = study
        self._checksums = checksums or Checksums(study.files.checksums)
        self.expected = {name: study.origins(name, self._checksums) for name in study.config.contrasts}

    def is_current(self, name: str, product: Path) -> bool:
        """Whether an intermediate of a contrast exists, and was made from the study's options and inputs."""
        record = Record.read(product)
        return record is not None and self._is_expected(name, record.origins)

    def _is_expected(self, name: str, origins: Origins) -> bool:
        return bool(origins) and all(origin == self.expected[name].get(step) for step, origin in origins.items())

    def _is_sound(self, name: str, product: Path) -> bool:
        """Whether an intermediate is current, and undamaged too."""
        record = Record.read(product)
        if record is None or not self._is_expected(name, record.origins):
            return False
        return record.is_whole(product, self._checksums)

    def has_results(self, name: str) -> bool:
        """Whether a contrast's folder holds all of its current results, unchanged."""
        staged = self.study.files.of(name).staged
        record = Record.read(staged)
        if record is None or not self._is_sound(name, staged):
            return False
        return record.is_whole(self.study.files.output / name, self._checksums, ignoring=[FOUND_SETS])

    def needs_calibration(self) -> bool:
        """Whether any contrast has yet to get its bounds."""
        return not all(
            self.has_results(name) or self.is_current(name, self.study.files.of(name).calibrated)
            for name in self.expected
        )

    def is_published(self) -> bool:
        """Whether the output folder holds this very study's results, all of them and unchanged."""
        files = self.study.files
        last_run = LastRun.read(files.provenance)
        if last_run is None or last_run.study != study_digest(self.study, self.expected):
            return False
        if not all(self._checksums.matches(files.output / name, [sha]) for name, sha in last_run.results.items()):
            return False
        return Receipts(files, [], self._checksums).is_unchanged(files.provenance)

    def stale_prepared(self) -> list[Path]:
        """The prepared contrasts that must be made again."""
        stale = []
        for name in self.expected:
            stale += self._stale_among(name, [self.study.files.of(name).prepared])
        return stale

    def stale_after_preparing(self) -> list[Path]:
        """The later intermediates that are out of date or damaged. Deleting them has the results renewed."""
        stale = []
        for name in self.expected:
            files = self.study.files.of(name)
            stale += self._stale_among(name, [*self._shards(name), files.calibrated])
            if not self.has_results(name):
                stale.append(record_of(files.staged))
        return stale

    def stale_outputs(self, names: Iterable[str]) -> Iterator[Path]:
        """Yield an output of the first jobs of these contrasts that must run again, for `--forcerun`.

        An intermediate that is merely missing is not among them: Snakemake makes it if a later job needs it.
        """
        for name in names:
            files = self.study.files.of(name)
            for products in ([files.prepared], self._shards(name), [files.calibrated]):
                stale = self._stale_among(name, products)
                if stale:
                    yield from stale
                    break  # The later steps follow by themselves.
            else:
                if not self.has_results(name):
                    yield files.staged

    def _stale_among(self, name: str, products: Iterable[Path]) -> list[Path]:
        """Those of a contrast's intermediates that exist, but are out of date or damaged."""
        return [product for product in products if product.exists() and not self._is_sound(name, product)]

    def _shards(self, name: str) -> list[Path]:
        return [self.study.files.of(name).shard(index) for index in range(self.study.shards(name))]
