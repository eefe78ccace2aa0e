"""Running the packaged workflow for `marasca run`."""

import os
import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import IO, Any, Self

from marasca.atomic import write_text
from marasca.cgroups import cpu_quota
from marasca.errors import InputError
from marasca.study.config.reading import merge
from marasca.study.config.yaml_file import parse_yaml
from marasca.study.packaged import SNAKEFILE
from marasca.study.results.provenance import is_published
from marasca.study.results.receipts import Receipts
from marasca.study.runner.lock import exclusive
from marasca.study.runner.profiles import read_profiles, split_values, with_profiles_found
from marasca.study.runner.signals import supervise
from marasca.study.study import Study

_SETS_CORES = re.compile(r"--(cores|jobs|executor)(=.*)?|-[cj](\d*|all)|-e")
_SETS_EXECUTOR = re.compile(r"--executor(=.*)?|-e.*")
# With one of these, Snakemake runs no job and leaves the output folder as it is.
_LOOKS = re.compile(
    r"--(dry.*|(d3)?dag|(rule|file)graph|(detailed-)?summary|list.*|lint|report|version)(=.*)?"
    r"|-[Fkqfp]*[nSDlv][Fkqfnp]*"
)
# With one of these, what Snakemake prints is the point.
_SPEAKS = re.compile(
    rf"{_LOOKS.pattern}|--(unlock|verbose|printshellcmds|delete-.*|cleanup-.*)(=.*)?|-[Fkqf]*p[Fkqfp]*"
)


@dataclass
class Arguments:
    """The arguments of `marasca run`: those that choose the study, and the rest, which are Snakemake's."""

    configs: list[Path] = field(default_factory=list)
    overrides: dict[str, Any] = field(default_factory=dict)
    directory: Path | None = None
    snakemake: list[str] = field(default_factory=list)
    profiled: list[str] = field(default_factory=list)  # The options that profiles set.

    @classmethod
    def parse(cls, words: Sequence[str]) -> Self:
        parsed = cls()
        option = None  # the option whose values are being read
        previous = ""
        for word in split_values(words, _OWN_OPTIONS):
            if word.startswith("-"):
                option = word
                if word not in _OWN_OPTIONS:
                    parsed.snakemake.append(word)
            elif option in ("--config", "-C"):
                parsed.overrides = merge(parsed.overrides, _override(word))
            elif option in ("--directory", "-d"):
                parsed.directory, option = Path(word), None
            elif option in (None, "--configfile", "--configfiles") or _is_stray_config(word, previous):
                parsed.configs.append(Path(word))
            else:
                parsed.snakemake.append(word)
            previous = word
        return parsed

    def has(self, option: re.Pattern[str]) -> bool:
        return any(map(option.fullmatch, [*self.snakemake, *self.profiled]))

    @property
    def shows_snakemake(self) -> bool:
        return self.has(_SPEAKS)

    def open_study(self) -> Study:
        """Move to the working directory, and read the study. A profile supplies what the command line does not."""
        self.snakemake = with_profiles_found(self.snakemake)
        self._move(self.directory)
        profiles = read_profiles(self.snakemake)
        self.profiled = profiles.options
        self.configs = self.configs or profiles.configs
        self.overrides = self.overrides or reduce(merge, map(_override, profiles.overrides), {})
        self._move(None if self.directory else profiles.directory)
        return Study.read(self.configs, self.overrides)

    def _move(self, directory: Path | None) -> None:
        if directory is not None:
            self.configs = [path.absolute() for path in self.configs]
            os.chdir(directory)


_OWN_OPTIONS = ("--config", "-C", "--configfile", "--configfiles", "--directory", "-d")


def _is_stray_config(word: str, previous: str) -> bool:
    takes_a_value = previous.startswith("-") and not _SPEAKS.fullmatch(previous)
    return word.endswith((".yaml", ".yml")) and not takes_a_value


def _override(entry: str) -> dict[str, Any]:
    key, equals, value = entry.partition("=")
    if not equals:
        raise InputError(f"--config {entry}: there is no '='. Write each entry as key=value.")
    return {key: parse_yaml(value, f"--config {key}").content}


def _all_cores() -> str:
    """Snakemake counts the cores that it may run on, but not the share of their time that it may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return str(quota) if (quota := cpu_quota()) and quota < cores else "all"


def _command(arguments: Arguments, frozen: Path) -> list[str]:
    return [
        *(sys.executable, "-P", "-m", "snakemake", "--snakefile", str(SNAKEFILE)),
        *("--configfile", str(frozen.absolute())),
        *(("--directory", ".") if "--directory" in arguments.profiled else ()),
        *(() if "--scheduler" in arguments.profiled else ("--scheduler", "greedy")),
        *(() if arguments.has(_SETS_CORES) else ("--cores", _all_cores())),
        # Every file appears whole or not at all, so one that a killed job left is good.
        *(() if arguments.has(re.compile("--rerun-incomplete")) else ("--ignore-incomplete",)),
        *arguments.snakemake,
    ]


def _run(study: Study, arguments: Arguments, poll: Callable[[], None], printed: IO[bytes] | None = None) -> int:
    receipts, log, parts = Receipts(study), study.files.log("snakemake"), [None, *study.config.contrasts]
    logs = [log, *(path for part in parts for path in study.logs(part))]
    receipts.require_free((path for part in parts for path in study.results(part)), logs)
    if arguments.has(_LOOKS):
        with tempfile.TemporaryDirectory() as scratch:
            (frozen := Path(scratch, "study.json")).write_text(study.frozen_text, encoding="utf-8")
            return supervise(_command(arguments, frozen), poll)
    with exclusive(study.files) as lock:
        receipts.claim_logs(logs)
        _ = study.tasks  # The inputs' checksums are saved with the study, for Snakemake and its jobs.
        study.freeze()
        command = _command(replace(arguments, snakemake=["--nolock"] * len(lock) + arguments.snakemake), study.frozen)
        # Elsewhere than on Linux, system libraries do not survive a fork.
        warm = sys.platform == "linux" and not arguments.has(_SETS_EXECUTOR) and not is_published(study)
        return supervise(command, poll, printed=printed, pass_fds=lock, warm=warm)


def run_aloud(study: Study, arguments: Arguments) -> int:
    return _run(study, arguments, lambda: None)


def run_quietly(study: Study, arguments: Arguments, poll: Callable[[], None]) -> tuple[int, str]:
    """Return Snakemake's exit status and all that it printed, which also goes to `logs/snakemake.log`."""
    with tempfile.TemporaryFile() as printed:
        status = _run(study, arguments, poll, printed)
        printed.seek(0)
        output = printed.read().decode(errors="replace")
    write_text(study.files.log("snakemake"), output)
    return status, output
