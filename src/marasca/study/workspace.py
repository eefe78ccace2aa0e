"""Where the files of a run belong, under the output folder. Nothing here touches the disk.

    index.html, provenance.json, <name>/        the results, which users read and may edit, by contrast or comparison
    logs/                                       a log for each job
    .written/                                   the receipts: lists of the results that marasca wrote, with checksums
    .work/                                      the intermediates: what one step makes for later steps

Beside each intermediate lies its *record*, a JSON file that says what it was made from.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from marasca.study.config.names import slug_of


@dataclass(frozen=True)
class FolderFiles:
    """The paths of the intermediates and logs that lead to one folder of results: a contrast's or a comparison's.

    Attributes:
        slug: The folder's name as a Snakemake wildcard can hold it. With "{contrast}", the paths are rules' patterns.
        group: The folder under `.work/` that holds the intermediates of all of its kind.
    """

    group: ClassVar[str]
    workspace: "Workspace"
    slug: str

    @property
    def folder(self) -> Path:
        """The folder of all its intermediates."""
        return self.workspace.work / self.group / self.slug

    @property
    def rendered(self) -> Path:
        """The folder with its new results, until they have been copied to where users read them."""
        return self.folder / "rendered"

    @property
    def staged(self) -> Path:
        """The folder with a copy of its results that nobody edits, for comparisons, the index and Snakemake's report.

        It is copied from `rendered` once the results are in place, and is kept for as long as `.work/` is.
        """
        return self.folder / "staged"

    def log(self, step: str, shard: int | str | None = None) -> Path:
        """Give the log of one of its jobs."""
        stem = self.slug if shard is None else f"{self.slug}.{shard}"
        return self.workspace.logs / step / f"{stem}.log"


class ComparisonFiles(FolderFiles):
    """The paths of one comparison's intermediates and logs."""

    group = "comparisons"


class ContrastFiles(FolderFiles):
    """The paths of one contrast's intermediates and logs."""

    group = "contrasts"

    @property
    def prepared(self) -> Path:
        """The folder with each gene's observed statistic and p-value, and the matrix that is to be permuted."""
        return self.folder / "prepared"

    @property
    def shards(self) -> Path:
        """The folder of its shards. A shard holds one `permute` job's share of the relabellings."""
        return self.folder / "shards"

    def shard(self, index: int | str) -> Path:
        return self.shards / f"{index}.shard"

    def progress(self, index: int | str) -> Path:
        """Give the file in which a running `permute` job counts the relabellings that it has done."""
        return self.shards / f"{index}.progress"

    @property
    def calibrated(self) -> Path:
        """The folder with its bounds on true discoveries, which are computed from the shards and saved in one file."""
        return self.folder / "calibrated"


@dataclass(frozen=True)
class Workspace:
    """The paths in an output folder that belong to the study as a whole."""

    output: Path

    @property
    def index(self) -> Path:
        """The page that sums up all contrasts."""
        return self.output / "index.html"

    @property
    def provenance(self) -> Path:
        """The file that says what was run, on which inputs and with which versions."""
        return self.output / "provenance.json"

    @property
    def receipts(self) -> Path:
        """The folder that says which results marasca wrote. It lies apart from `work`, which may be deleted."""
        return self.output / ".written"

    @property
    def work(self) -> Path:
        """The folder of all intermediates."""
        return self.output / ".work"

    @property
    def validated(self) -> Path:
        """An empty file, which says that `validate_study` has passed."""
        return self.work / "study_validated"

    @property
    def rendered_index(self) -> Path:
        """The folder with the new index and provenance, until they have been copied to where users read them."""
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
        """Give the log of a step that runs once for the whole study."""
        return self.logs / f"{step}.log"

    def of(self, contrast: str) -> ContrastFiles:
        """Give the paths of the contrast with this name."""
        return ContrastFiles(self, slug_of(contrast))


def record_of(intermediate: Path) -> Path:
    """Give the path of an intermediate's record: the file beside it that says what it was made from."""
    return intermediate.with_name(f"{intermediate.name}.json")
