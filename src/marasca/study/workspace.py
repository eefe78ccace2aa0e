"""Where each file of a run belongs, under the output folder."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Workspace:
    """Paths by a contrast's slug. Given "{contrast}", they are the rules' patterns."""

    output: Path

    @property
    def index(self) -> Path:
        return self.output / "index.html"

    @property
    def provenance(self) -> Path:
        return self.output / "provenance.json"

    @property
    def receipts(self) -> Path:
        """Apart from `work`, which may be deleted."""
        return self.output / ".written"

    @property
    def work(self) -> Path:
        return self.output / ".work"

    @property
    def logs(self) -> Path:
        return self.output / "logs"

    def log(self, step: str, *job: str | int) -> Path:
        return self.logs / (f"{step}/{'.'.join(map(str, job))}.log" if job else f"{step}.log")

    @property
    def studies(self) -> Path:
        return self.work / "studies"

    def frozen(self, key: str) -> Path:
        return self.studies / f"{key}.json"

    def contrast(self, slug: str) -> Path:
        return self.work / "contrasts" / slug

    def validated(self, slug: str | None = None) -> Path:
        """Marks that the study has passed `prepare`, or a contrast that is prepared on its own."""
        return (self.work if slug is None else self.contrast(slug)) / "validated"

    def ticket(self, slug: str) -> Path:
        return self.contrast(slug) / "ticket.json"

    def prepared(self, slug: str) -> Path:
        return self.contrast(slug) / "prepared"

    def shard(self, slug: str, index: int | str) -> Path:
        return self.contrast(slug) / "shards" / f"{index}.shard"

    def progress(self, slug: str, index: int) -> Path:
        return self.shard(slug, index).with_suffix(".progress")

    def calibrated(self, slug: str) -> Path:
        return self.contrast(slug) / "calibrated"

    def staged(self, slug: str) -> Path:
        return self.contrast(slug) / "staged"
