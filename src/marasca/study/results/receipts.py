"""Putting results into the output folder without ever costing the user a file.

marasca replaces and removes only the files that it wrote, and only while they are unchanged. It knows them by
*receipts*: JSON files in `.written/` that list results with the checksums that they were written with. Each contrast
has its own receipt, since jobs run side by side, and the index and the provenance share one. The *index* is
`index.html`, the study's overview page. The *provenance* is `provenance.json`, which describes the last run. Here a
comparison of two contrasts counts as a contrast too, since it has a folder and a receipt in the same way.

There are two exceptions: a `provenance.json` that no receipt covers is taken as unchanged, and scratch files named
`.partial-*` are removed from the results' folders.

Receipts are no outputs of a rule, because Snakemake would delete them when they are needed most: just before a job, and
after one has failed.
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
from marasca.study.failure import tell_user
from marasca.study.records import Checksums
from marasca.study.results.provenance import LastRun
from marasca.study.workspace import Workspace

if TYPE_CHECKING:
    from marasca.study.study import Study

# By a result's name in the output folder, such as "late/genes.tsv", the checksums that marasca may have left it with.
Receipt = dict[str, list[str]]
Identity = tuple[int, int]  # A file's device and inode.

_MOST_FILES_NAMED = 20  # In a refusal, to keep it readable. The rest are counted.


class Receipts:
    """What the receipts in an output folder say, and the safe ways to change the results there.

    The receipts are read once, when this is made, so make a new one after each `install`.

    Args:
        workspace: The paths of the output folder.
        inputs: The study's input files, which are never replaced or removed.
        checksums: Takes and remembers the checksums of files.
    """

    def __init__(self, workspace: Workspace, inputs: Sequence[Path], checksums: Checksums) -> None:
        self._workspace = workspace
        self._output = workspace.output
        self._inputs = inputs
        self._checksums = checksums
        self._input_identities = {_identity(path, follow_links=True) for path in inputs} - {None}

        self._written = _merged(self._read_receipts())
        # The same checksums, by each file's device and inode. Results that no longer exist gather under None.
        self._written_by_identity: dict[Identity | None, list[str]] = {}
        for name, written_with in self._written.items():
            identity = _identity(f"{self._output}/{name}")
            self._written_by_identity.setdefault(identity, []).extend(written_with)

    def _read_receipts(self) -> list[Receipt]:
        """Read every receipt. The provenance lists checksums too, and stands in where `.written/` was lost."""
        paths = self._workspace.receipts.glob("[!.]*.json")  # Not the scratch files.
        receipts = [_read_receipt(path) for path in paths]
        provenance = self._workspace.provenance
        last_run = LastRun.read(provenance)
        if last_run is not None:
            receipts.append({name: [checksum] for name, checksum in last_run.results.items()})
            # It cannot hold its own checksum. Unless a receipt has that, it is taken to be unchanged.
            if not any(provenance.name in receipt for receipt in receipts):
                receipts.append({provenance.name: [self._checksums.of(provenance)]})
        return receipts

    # Looking

    def is_unchanged(self, path: Path) -> bool:
        """Tell whether this is a file that marasca wrote, as it wrote it."""
        written_with = self._written_by_identity.get(_identity(path), ())
        return self._checksums.matches(path, written_with)

    def edited(self, results: Iterable[Path]) -> list[Path]:
        """List those of the results that exist, but not as marasca wrote them."""
        return [path for path in results if _exists(path) and not self.is_unchanged(path)]

    def require_free(self, results: Sequence[Path]) -> None:
        """Refuse to go on if a result would land on an input, or on a file that marasca did not write."""
        inputs = self._inputs_in_the_way(results)
        foreign = [path for path in self._foreign_in_the_way(results) if path not in inputs]

        lines = []
        for paths, cause in ((inputs, "which the study reads"), (foreign, "which marasca did not write")):
            if paths:
                named = listing(paths, _MOST_FILES_NAMED)
                lines.append(f"{self._output}: the run would overwrite {named}, {cause}. Move it, or change `output`.")
        if lines:
            raise FileInputError("\n".join(lines))

    def _inputs_in_the_way(self, results: Sequence[Path]) -> list[Path]:
        """List the study's inputs that lie where a result belongs, or in a hidden folder that marasca clears out."""
        inputs = [path for path in results if path in self._inputs or self._is_input(path)]
        for hidden in (self._workspace.work, self._workspace.receipts):
            folder = hidden.resolve()
            inputs += [path for path in self._inputs if path.resolve().is_relative_to(folder)]
        return inputs

    def _foreign_in_the_way(self, results: Sequence[Path]) -> list[Path]:
        """List what lies where a result belongs but is on no receipt, and any file that lies where a folder belongs."""
        foreign = [path for path in results if _exists(path) and _identity(path) not in self._written_by_identity]
        folders = [self._workspace.work, self._workspace.receipts, self._workspace.logs]
        for path in results:
            folders += path.parents
        foreign += [folder for folder in dict.fromkeys(folders) if _exists(folder) and not folder.is_dir()]
        return foreign

    def _is_input(self, path: Path) -> bool:
        """Tell whether a path leads to one of the study's inputs, under whatever name or link."""
        return _identity(path, follow_links=True) in self._input_identities

    # Changing

    def make_room(self, contrast: str | None, sources: Mapping[str, Path], study: Study | None = None) -> None:
        """See to it that the results which are about to be replaced can be deleted without loss.

        Nothing is deleted here: Snakemake does that before the next job. A file that marasca did not write is refused,
        and an edited result is renamed. The receipt is made to cover the old and the new files alike, since a job that
        is killed may leave some of each.

        Args:
            contrast: Whose results these are. None stands for the index and the provenance.
            sources: The new files, by the name that each is to have in the output folder.
            study: Tells which contrasts have left it. To be given when `contrast` is None, and only then.
        """
        targets = [self._output / name for name in sources]
        self.require_free(targets)

        old_and_new = self._written_earlier(contrast, study)
        for name, source in sources.items():
            _add_checksums(old_and_new, name, [self._checksums.of(source)])
        write_text(self._receipt_path(contrast), json.dumps(old_and_new))

        for target in self.edited(targets):
            _set_aside(target)

    def install(self, contrast: str | None, sources: Mapping[str, Path], study: Study | None = None) -> None:
        """Copy new results into place, and remove those that the study no longer makes.

        The arguments are those of `make_room`. If `contrast` is None, the results of former contrasts are removed too.
        """
        self.make_room(contrast, sources, study)
        self._copy_into_place(sources)

        earlier = self._written_earlier(contrast, study)
        earlier_results = [self._output / name for name in sorted(earlier)]
        new_results = [self._output / name for name in sources]
        current_results = new_results if study is None else study.all_results()
        kept_names = self._remove_obsolete(existing_except(earlier_results, current_results))

        receipt = {name: [self._checksums.of(source)] for name, source in sources.items()}
        for name in kept_names:
            receipt[name] = earlier[name]
        write_text(self._receipt_path(contrast), json.dumps(receipt))

        if study is not None:
            self._remove_former_receipts(study)

    def _written_earlier(self, contrast: str | None, study: Study | None) -> Receipt:
        """Give the entries that belong on one receipt, as they were when the receipts were read.

        A contrast's receipt has what lies in its folder. That of the index has all that lies in no current contrast's
        folder, and so takes over the results of contrasts that have left the study.
        """
        entries = self._written.items()
        if study is None:
            return {name: checksums for name, checksums in entries if _first_part(name) == contrast}
        current_folders = study.config.folder_names
        return {name: checksums for name, checksums in entries if _first_part(name) not in current_folders}

    def _receipt_path(self, contrast: str | None) -> Path:
        """Give the file of a contrast's receipt, or for None that of the index.

        The latter is named after `index.html`, which the configuration does not allow as the name of a contrast.
        """
        owner = self._workspace.index.name if contrast is None else contrast
        return self._workspace.receipts / f"{slug_of(owner)}.json"

    def _copy_into_place(self, sources: Mapping[str, Path]) -> None:
        """Copy the new files into the output folder. All are written under scratch names before any is renamed.

        So a full disk leaves the earlier results whole. Scratch files that a killed job left are removed first.
        """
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

    def _remove_obsolete(self, paths: list[Path]) -> list[str]:
        """Remove results that the study no longer makes, unless they were edited or it reads them, and tell the user.

        Returns:
            The names in the output folder of those that were kept.
        """
        kept = [path for path in paths if self._is_input(path) or not self.is_unchanged(path)]
        removed = [path for path in paths if path not in kept]
        for path in removed:
            path.unlink()
            self._remove_empty_folders_above(path)
        if removed:
            tell_user(f"removed {listing(removed, len(removed))}, which the study no longer makes.")
        if kept:
            tell_user(f"kept {listing(kept, len(kept))}, which the study no longer makes, as edited or read by it.")
        return [path.relative_to(self._output).as_posix() for path in kept]

    def _remove_empty_folders_above(self, path: Path) -> None:
        """Remove the folders that held a result, from the innermost up to but without the output folder."""
        with suppress(OSError):  # A folder that holds anything else stays.
            for folder in path.relative_to(self._output).parents[:-1]:
                (self._output / folder).rmdir()

    def _remove_former_receipts(self, study: Study) -> None:
        """Remove the receipts of contrasts that have left the study. The index's must have taken over what is kept."""
        in_use = [self._receipt_path(contrast) for contrast in (None, *study.config.folder_names)]
        for path in existing_except(self._workspace.receipts.glob("*.json"), in_use):
            path.unlink()


def _set_aside(path: Path) -> None:
    """Rename an edited result to the first free name such as `genes.tsv.aside-1`, and tell the user."""
    for number in count(1):
        aside = path.with_name(f"{path.name}.aside-{number}")
        if not _exists(aside):
            break
    path.rename(aside)
    tell_user(f"{path} had been edited or damaged. It was set aside as {aside.name!r}, and is made again.")


# The content of receipts


def _read_receipt(path: Path) -> Receipt:
    """Read one receipt. A file that is unreadable or garbled counts as empty."""
    try:
        return {name: list(checksums) for name, checksums in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _merged(receipts: Iterable[Receipt]) -> Receipt:
    """Merge receipts into one. A name outside the output folder is ignored, so that no such file is removed."""
    merged: Receipt = {}
    for receipt in receipts:
        for name, checksums in receipt.items():
            is_inside = not name.startswith("/") and ".." not in name.split("/")
            if is_inside and checksums:  # Receipts of older releases list logs too, without checksums.
                _add_checksums(merged, name, checksums)
    return merged


def _add_checksums(receipt: Receipt, name: str, checksums: Iterable[str]) -> None:
    """Add to the checksums that a receipt accepts for a result. The list is replaced, since others may share it."""
    receipt[name] = list(dict.fromkeys([*receipt.get(name, []), *checksums]))


def _first_part(name: str) -> str:
    """Give the first part of a result's name. For a contrast's result, that is the contrast."""
    return name.partition("/")[0]


# Telling files apart


def existing_except(paths: Iterable[Path], kept: Iterable[Path]) -> list[Path]:
    """List those of the paths that exist, and are none of the `kept` files under any name."""
    kept_identities = {_identity(path) for path in kept}
    others = []
    for path in paths:
        identity = _identity(path)
        if identity is not None and identity not in kept_identities:
            others.append(path)
    return others


def _exists(path: Path) -> bool:
    """Tell whether anything lies at a path. Unlike `Path.exists`, this counts a link that leads nowhere."""
    return _identity(path) is not None


def _identity(path: Path | str, *, follow_links: bool = False) -> Identity | None:
    """Give what tells a file from all others, or None if there is no file.

    Files are compared, not names: where case is ignored, a contrast renamed by case alone keeps its folder.
    """
    try:
        status = os.stat(path, follow_symlinks=follow_links)  # noqa: PTH116  (making a Path takes longer)
    except OSError:
        return None
    return status.st_dev, status.st_ino
