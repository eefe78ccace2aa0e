"""Where each file of a run belongs, under the output folder."""

from dataclasses import dataclass
from pathlib import Path

from marasca.study.config.names import slug_of


@dataclass(frozen=True)
class ContrastFiles:
    """The intermediates and logs of one contrast. With "{contrast}" as its `slug`, these are the rules' patterns."""

    workspace: "Workspace"
    slug: str

    @property
    def folder(self) -> Path:
        return self.workspace.work / "contrasts" / self.slug

    @property
    def prepared(self) -> Path:
        """Its genes' own tests, and the matrix that is to be permuted."""
        return self.folder / "prepared"

    @property
    def shards(self) -> Path:
        return self.folder / "shards"

    def shard(self, index: int | str) -> Path:
        return self.shards / f"{index}.shard"

    def progress(self, index: int | str) -> Path:
        """Holds the number of relabellings that a running `permute` job has done."""
        return self.shards / f"{index}.progress"

    @property
    def calibrated(self) -> Path:
        return self.folder / "calibrated"

    @property
    def rendered(self) -> Path:
        """Its new results, until they have been put in place."""
        return self.folder / "rendered"

    @property
    def staged(self) -> Path:
        """A copy of its results that nobody edits, for the index and for Snakemake's own report."""
        return self.folder / "staged"

    def log(self, step: str, shard: int | str | None = None) -> Path:
        stem = self.slug if shard is None else f"{self.slug}.{shard}"
        return self.workspace.logs / step / f"{stem}.log"


@dataclass(frozen=True)
class Workspace:
    """The files of the study as a whole."""

    output: Path

    @property
    def index(self) -> Path:
        return self.output / "index.html"

    @property
    def provenance(self) -> Path:
        return self.output / "provenance.json"

    @property
    def receipts(self) -> Path:
        """Says which results marasca wrote. It lies apart from `work`, which may be deleted."""
        return self.output / ".written"

    @property
    def work(self) -> Path:
        return self.output / ".work"

    @property
    def validated(self) -> Path:
        """An empty file, which says that `validate_study` has passed."""
        return self.work / "study_validated"

    @property
    def rendered_index(self) -> Path:
        """The new index and provenance, until they have been put in place."""
        return self.work / "rendered_index"

    @property
    def configs(self) -> Path:
        """Where `marasca run` keeps the copy of the configuration that it gives to Snakemake."""
        return self.work / "configs"

    @property
    def checksums(self) -> Path:
        """Where `marasca run` remembers checksums, so that it need not read a large file at each start."""
        return self.work / "checksums.json"

    @property
    def logs(self) -> Path:
        return self.output / "logs"

    def log(self, step: str) -> Path:
        return self.logs / f"{step}.log"

    def of(self, contrast: str) -> ContrastFiles:
        """The files of the contrast with this name."""
        return ContrastFiles(self, slug_of(contrast))


def record_of(product: Path) -> Path:
    """The file beside an intermediate that says what it was made from. See `records.py`."""
    return product.with_name(f"{product.name}.json")
