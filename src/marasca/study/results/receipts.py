"""Which files in the output folder marasca wrote. It replaces and removes those alone, and only while unchanged."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

from marasca.atomic import replacing, write_text
from marasca.errors import InputError, listing
from marasca.study.config.names import slug_of
from marasca.study.failure import tell
from marasca.study.results.provenance import last_run
from marasca.study.study import Study

Written = dict[str, list[str]]  # By name in the output folder, the checksums that a file was written with.

_HASHED_LOG = re.compile(r"logs/(permute|calibrate|report)/[0-9a-f]{20}(\.\d+)?\.log")  # as version 0.1.0 named them


def _identity(path: Path | str, *, follow: bool = False) -> tuple[int, int] | None:
    """Files are compared, not names: where case is ignored, a contrast renamed by case alone keeps its folder."""
    try:
        status = os.stat(path, follow_symlinks=follow)  # noqa: PTH116  (making a Path takes longer)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def other_than(paths: Iterable[Path], kept: Iterable[Path]) -> list[Path]:
    identities = {None, *map(_identity, kept)}
    return [path for path in paths if _identity(path) not in identities]


def _read(receipt: Path) -> Written:
    try:
        return {name: list(checksums) for name, checksums in json.loads(receipt.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


class Receipts:
    """Each contrast has a receipt of its own, since jobs run side by side. `provenance.json` serves as one too."""

    def __init__(self, study: Study) -> None:
        self._study, self._output, self._contrasts = study, study.files.output, list(study.config.contrasts)
        self._logs = study.files.receipts / "logs.json"
        receipts = [_read(path) for path in study.files.receipts.glob("[!.]*.json") if path != self._logs]
        if (run := last_run(study)) is not None:
            receipts.append({name: [checksum] for name, checksum in run.results.items()})
            if not any(study.files.provenance.name in receipt for receipt in receipts):
                receipts.append({study.files.provenance.name: [study.checksums.of(study.files.provenance)]})
        self._written: Written = {}
        self._claimed: Written = {}
        for name, checksums in (entry for receipt in receipts for entry in receipt.items()):
            if not name.startswith("/") and ".." not in name.split("/"):
                self._written.setdefault(name, []).extend(checksums)
        self._by_file: dict[object, list[str]] = {}
        for name, checksums in self._written.items():
            self._by_file.setdefault(_identity(f"{self._output}/{name}"), []).extend(checksums)
        # Version 0.1.0 kept no receipt for its logs.
        self._owns_logs = not self._logs.exists() and (run is not None or study.files.studies.exists())
        self._inputs = set(study.paths.values())
        with suppress(InputError):  # a rule has yet to make the matrix
            self._inputs |= set(study.config.files())
        self._input_files = {_identity(path, follow=True) for path in self._inputs} - {None}
        work = study.files.work.resolve()
        self._inputs_in_work = [path for path in study.paths.values() if path.resolve().is_relative_to(work)]

    def is_unchanged(self, path: Path) -> bool:
        return self._study.checksums.matches(path, self._by_file.get(_identity(path), ()))

    def require_free(self, results: Iterable[Path], logs: Iterable[Path] = ()) -> None:
        """Refuse where any of these would land on an input, or on a file that marasca did not write."""
        results, logs = list(results), list(logs)
        paths = [*results, *logs]
        inputs = [path for path in paths if path in self._inputs or _identity(path, follow=True) in self._input_files]
        inputs += self._inputs_in_work
        foreign = [path for path in results if (file := _identity(path)) and file not in self._by_file]
        foreign += [path for path in logs if _identity(path) and not self._is_own_log(path)]
        written = (*paths, self._logs, self._study.files.frozen("any"))
        folders = dict.fromkeys(folder for path in written for folder in path.parents)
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
            raise InputError("\n".join(lines))

    def _is_own_log(self, path: Path) -> bool:
        if not self._owns_logs and self._name(path) not in self._claimed:
            self._claimed = _read(self._logs)
        return self._owns_logs or self._name(path) in self._claimed

    def claim_logs(self, logs: Iterable[Path]) -> None:
        """Call before they are written. A log's content is not vouched for."""
        claimed, names = _read(self._logs), list(map(self._name, logs))
        if self._owns_logs:
            found = map(self._name, self._study.files.logs.glob("*/*.log"))
            steps = (self._name(self._study.files.log(step)) for step in ("snakemake", "prepare", "publish"))
            names += [*filter(_HASHED_LOG.fullmatch, found), *steps]
        if set(names) - set(claimed):
            write_text(self._logs, json.dumps(claimed | {name: [] for name in names}))

    def install(self, contrast: str | None, sources: Mapping[str, Path]) -> None:
        """Put a contrast's files in place, or else the study's, and withdraw those that they succeed.

        Every file is written under a scratch name before any is renamed, so a full disk leaves earlier results whole.
        """
        receipt, targets = self._receipt(contrast), [self._output / name for name in sources]
        self.require_free(targets)
        owners = [contrast] if contrast else {name.partition("/")[0] for name in self._written} - {*self._contrasts}
        earlier = {name: shas for name, shas in self._written.items() if name.partition("/")[0] in owners}
        written = {name: [self._study.checksums.of(source)] for name, source in sources.items()}
        for abandoned in (path for folder in {path.parent for path in targets} for path in folder.glob(".partial-*")):
            abandoned.unlink()
        with ExitStack() as renames:  # unwinds in reverse, so the last source lands last
            for name, source in reversed(list(sources.items())):
                scratch = renames.enter_context(replacing(self._output / name))
                shutil.copyfile(source, scratch)
                with scratch.open("rb+") as file:
                    os.fsync(file.fileno())  # Network file systems may report a full disk only now.
            either = {name: [*earlier.get(name, []), *written.get(name, [])] for name in earlier | written}
            write_text(receipt, json.dumps(either))  # A kill may fall between two renames.
            for target in targets:
                if _identity(target) and not self.is_unchanged(target):
                    _set_aside(target)
        current = (
            targets
            if contrast
            else [*targets, *(path for name in self._contrasts for path in self._study.results(name))]
        )
        kept = self._withdraw(other_than((self._output / name for name in sorted(earlier)), current))
        write_text(receipt, json.dumps(written | {name: earlier[name] for name in kept}))
        if contrast is None:
            self._forget_other_contrasts()

    def _name(self, path: Path) -> str:
        return path.relative_to(self._output).as_posix()

    def _receipt(self, contrast: str | None) -> Path:
        return self._study.files.receipts / f"{slug_of(contrast or self._study.files.index.name)}.json"

    def _withdraw(self, paths: list[Path]) -> list[str]:
        """Returns the names of those that stay."""
        kept = [
            path for path in paths if _identity(path, follow=True) in self._input_files or not self.is_unchanged(path)
        ]
        removed = [path for path in paths if path not in kept]
        for path in removed:
            path.unlink()
            with suppress(OSError):  # a folder that holds anything else stays
                for folder in path.relative_to(self._output).parents[:-1]:
                    (self._output / folder).rmdir()
        if removed:
            tell(f"removed {listing(removed, len(removed))}, which the study no longer makes.")
        if kept:
            tell(f"kept {listing(kept, len(kept))}, which the study no longer makes, as edited or read by it.")
        return list(map(self._name, kept))

    def _forget_other_contrasts(self) -> None:
        study, claimed = self._study, _read(self._logs)
        receipts = [self._logs, *map(self._receipt, [None, *self._contrasts])]
        logs = [log for name in (None, *self._contrasts) for log in study.logs(name)]
        unused = other_than((path for path in study.files.logs.glob("*/*.log") if self._name(path) in claimed), logs)
        for path in (*other_than(study.files.receipts.glob("*.json"), receipts), *unused):
            path.unlink()
            claimed.pop(self._name(path), None)
        write_text(self._logs, json.dumps(claimed))


def _set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.name}.aside-{number}") for number in count(1))
    aside = path.rename(next(name for name in names if _identity(name) is None))
    tell(f"{path} had been edited or damaged. It was set aside as {aside.name!r}, and made again.")
