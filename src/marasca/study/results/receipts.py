"""Which files in the output folder marasca wrote. It replaces and removes those alone, and only while unchanged.

A receipt lists results with the checksums that they were written with. Each contrast has its own, since jobs run side
by side, and the index has one. Receipts are no outputs of a rule, because Snakemake would delete them when they are
needed most: just before a job, and after one has failed.
"""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from marasca.atomic import replacing, write_text
from marasca.errors import FileInputError, listing
from marasca.study.config.names import slug_of
from marasca.study.failure import tell
from marasca.study.records import Checksums
from marasca.study.results.provenance import LastRun
from marasca.study.workspace import Workspace

if TYPE_CHECKING:
    from marasca.study.study import Study

Written = dict[str, list[str]]  # By name in the output folder, the checksums that a file was written with.
Identity = tuple[int, int]  # A file's device and inode.


def _identity(path: Path | str, *, follow: bool = False) -> Identity | None:
    """Tell a file from all others, or give None if there is none.

    Files are compared, not names: where case is ignored, a contrast renamed by case alone keeps its folder.
    """
    try:
        status = os.stat(path, follow_symlinks=follow)  # noqa: PTH116  (making a Path takes longer)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def other_than(paths: Iterable[Path], kept: Iterable[Path]) -> list[Path]:
    """Those of the paths that exist, and are none of the kept files under any name."""
    identities = {None, *map(_identity, kept)}
    return [path for path in paths if _identity(path) not in identities]


class Receipts:
    """What is known of the files in an output folder. `inputs` are the study's, which are never replaced or removed.

    Where a method takes a `contrast`, None stands for the index and the provenance, and then it needs the `study`.
    Its `sources` are the new files, by the name that each is to have in the output folder.
    """

    def __init__(self, files: Workspace, inputs: Sequence[Path], checksums: Checksums) -> None:
        self._files, self._output, self._inputs, self._checksums = files, files.output, inputs, checksums
        self._input_files = {_identity(path, follow=True) for path in inputs} - {None}
        self._written = self._read_all()
        self._written_by_file: dict[Identity | None, list[str]] = {}
        for name, written in self._written.items():
            self._written_by_file.setdefault(_identity(f"{self._output}/{name}"), []).extend(written)

    def _read_all(self) -> Written:
        """Merge the receipts. `provenance.json` serves as one too, for a folder that lacks its hidden parts."""
        receipts = [_read_receipt(path) for path in self._files.receipts.glob("[!.]*.json")]
        provenance = self._files.provenance
        last_run = LastRun.read(provenance)
        if last_run is not None:
            receipts.append({name: [checksum] for name, checksum in last_run.results.items()})
            if not any(provenance.name in receipt for receipt in receipts):
                receipts.append({provenance.name: [self._checksums.of(provenance)]})

        written: Written = {}
        for receipt in receipts:
            for name, checksums in receipt.items():
                is_inside = not name.startswith("/") and ".." not in name.split("/")
                if is_inside and checksums:  # The release of format 2 also listed its logs, without checksums.
                    written[name] = list(dict.fromkeys([*written.get(name, []), *checksums]))
        return written

    def is_unchanged(self, path: Path) -> bool:
        """Whether this is a file that marasca wrote, as it wrote it."""
        return self._checksums.matches(path, self._written_by_file.get(_identity(path), ()))

    def edited(self, results: Iterable[Path]) -> list[Path]:
        """Those of the results that exist, but not as marasca wrote them."""
        return [path for path in results if _identity(path) and not self.is_unchanged(path)]

    def require_free(self, results: Sequence[Path]) -> None:
        """Refuse where a result would land on an input, or on a file that marasca did not write."""
        inputs = [path for path in results if path in self._inputs or self._is_input(path)]
        hidden = [self._files.work, self._files.receipts]
        for folder in map(Path.resolve, hidden):
            inputs += [path for path in self._inputs if path.resolve().is_relative_to(folder)]

        foreign = [path for path in results if _identity(path) and _identity(path) not in self._written_by_file]
        folders = dict.fromkeys([*hidden, self._files.logs, *(folder for path in results for folder in path.parents)])
        foreign += [folder for folder in folders if _identity(folder) and not folder.is_dir()]

        faults = {
            "which the study reads": inputs,
            "which marasca did not write": [path for path in foreign if path not in inputs],
        }
        lines = [
            f"{self._output}: the run would overwrite {listing(found, 20)}, {cause}. Move it, or change `output`."
            for cause, found in faults.items()
            if found
        ]
        if lines:
            raise FileInputError("\n".join(lines))

    def make_room(self, contrast: str | None, sources: Mapping[str, Path], study: Study | None = None) -> None:
        """See to it that the files which the sources are to replace can be deleted without loss.

        An edited one is set aside. The receipt then covers the old and the new files alike, since a kill may leave
        some of each.
        """
        targets = [self._output / name for name in sources]
        self.require_free(targets)
        either = self._earlier(contrast, study)
        for name, source in sources.items():
            either[name] = list(dict.fromkeys([*either.get(name, []), self._checksums.of(source)]))
        write_text(self._receipt(contrast), json.dumps(either))
        for target in self.edited(targets):
            _set_aside(target)

    def install(self, contrast: str | None, sources: Mapping[str, Path], study: Study | None = None) -> None:
        """Copy the sources into place, and withdraw the results that the study no longer makes."""
        self.make_room(contrast, sources, study)
        self._copy_into_place(sources)

        earlier = self._earlier(contrast, study)
        current = study.all_results() if study else [self._output / name for name in sources]
        kept = self._withdraw(other_than((self._output / name for name in sorted(earlier)), current))
        written = {name: [self._checksums.of(source)] for name, source in sources.items()}
        write_text(self._receipt(contrast), json.dumps(written | {name: earlier[name] for name in kept}))

        if study is not None:
            in_use = map(self._receipt, [None, *study.config.contrasts])
            for receipt in other_than(self._files.receipts.glob("*.json"), in_use):
                receipt.unlink()

    def _copy_into_place(self, sources: Mapping[str, Path]) -> None:
        """Write every file under a scratch name before any is renamed."""
        for folder in {(self._output / name).parent for name in sources}:
            for abandoned in folder.glob(".partial-*"):
                if abandoned.is_file():
                    abandoned.unlink()
        with ExitStack() as renames:  # It unwinds in reverse, so the last source lands last.
            for name, source in reversed(list(sources.items())):
                scratch = renames.enter_context(replacing(self._output / name))
                shutil.copyfile(source, scratch)
                with scratch.open("rb+") as file:
                    os.fsync(file.fileno())  # Network file systems may report a full disk only now.

    def _earlier(self, contrast: str | None, study: Study | None) -> Written:
        """What a receipt answers for: a contrast's folder, or else all that lies in no current contrast's folder."""
        if study is None:
            return {name: sums for name, sums in self._written.items() if name.partition("/")[0] == contrast}
        current = study.config.contrasts
        return {name: sums for name, sums in self._written.items() if name.partition("/")[0] not in current}

    def _receipt(self, contrast: str | None) -> Path:
        return self._files.receipts / f"{slug_of(contrast or self._files.index.name)}.json"

    def _is_input(self, path: Path) -> bool:
        return _identity(path, follow=True) in self._input_files

    def _withdraw(self, paths: list[Path]) -> list[str]:
        """Remove former results, unless they were edited or the study reads them. Return the names of those kept."""
        kept = [path for path in paths if self._is_input(path) or not self.is_unchanged(path)]
        removed = [path for path in paths if path not in kept]
        for path in removed:
            path.unlink()
            with suppress(OSError):  # A folder that holds anything else stays.
                for folder in path.relative_to(self._output).parents[:-1]:
                    (self._output / folder).rmdir()
        if removed:
            tell(f"removed {listing(removed, len(removed))}, which the study no longer makes.")
        if kept:
            tell(f"kept {listing(kept, len(kept))}, which the study no longer makes, as edited or read by it.")
        return [path.relative_to(self._output).as_posix() for path in kept]


def _read_receipt(path: Path) -> Written:
    try:
        return {name: list(checksums) for name, checksums in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.name}.aside-{number}") for number in count(1))
    aside = path.rename(next(name for name in names if _identity(name) is None))
    tell(f"{path} had been edited or damaged. It was set aside as {aside.name!r}, and is made again.")
