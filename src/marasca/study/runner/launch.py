"""Running the packaged workflow for `marasca run`."""

import os
import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import IO, Any, Self

from marasca.atomic import write_text
from marasca.errors import InputError
from marasca.study.config.reading import merge
from marasca.study.config.yaml_file import parse_yaml
from marasca.study.packaged import SLURM_PROFILE, SNAKEFILE
from marasca.study.runner.lock import exclusive
from marasca.study.runner.signals import supervise
from marasca.study.study import Study

_SETS_CORES = re.compile(r"--(cores|jobs|profile|workflow-profile|executor)(=.*)?|-[cj](\d*|all)|-e")
# With one of these, what Snakemake prints is the point.
_SPEAKS = re.compile(
    r"--(dry-?run|(d3)?dag|(rule|file)graph|(detailed-)?summary|list.*|lint|unlock|report|version|verbose"
    r"|printshellcmds|delete-.*|cleanup-.*)(=.*)?|-[Fkqf]*[npSDlv][Fkqfnp]*"
)


@dataclass
class Arguments:
    """The arguments of `marasca run`: those that choose the study, and the rest, which are Snakemake's."""

    configs: list[Path] = field(default_factory=list)
    overrides: dict[str, Any] = field(default_factory=dict)
    directory: Path | None = None
    snakemake: list[str] = field(default_factory=list)

    @classmethod
    def parse(cls, words: Sequence[str]) -> Self:
        parsed = cls()
        option = None  # the option whose values are being read
        previous = ""
        for word in _split_own_options(words):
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

    @property
    def shows_snakemake(self) -> bool:
        return any(map(_SPEAKS.fullmatch, self.snakemake))

    def open_study(self) -> Study:
        """Move to the working directory, and read the study."""
        if self.directory is None:
            return Study.read(self.configs, self.overrides)
        configs = [path.absolute() for path in self.configs]
        os.chdir(self.directory)
        return Study.read(configs, self.overrides)


_OWN_OPTIONS = ("--config", "-C", "--configfile", "--configfiles", "--directory", "-d")


def _split_own_options(words: Sequence[str]) -> list[str]:
    return [part for word in words for part in (word.split("=", 1) if word.split("=")[0] in _OWN_OPTIONS else [word])]


def _is_stray_config(word: str, previous: str) -> bool:
    takes_a_value = previous.startswith("-") and not _SPEAKS.fullmatch(previous)
    return word.endswith((".yaml", ".yml")) and not takes_a_value


def _override(entry: str) -> dict[str, Any]:
    key, equals, value = entry.partition("=")
    if not equals:
        raise InputError(f"--config {entry}: there is no '='. Write each entry as key=value.")
    return {key: parse_yaml(value, f"--config {key}").content}


def _with_profile(options: Sequence[str]) -> list[str]:
    """`--profile slurm` is the packaged profile, unless the user has one of that name."""
    words = [part for word in options for part in (word.split("=", 1) if word == "--profile=slurm" else [word])]
    homes = (".", os.environ.get("XDG_CONFIG_HOME", "~/.config") + "/snakemake", "/etc/xdg/snakemake")
    if ("--profile", "slurm") not in pairwise(words) or any(
        any(Path(home).expanduser().glob("slurm/*.yaml")) for home in homes
    ):
        return words
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError("--profile slurm needs Snakemake's plugin. Install snakemake-executor-plugin-slurm.")
    return [str(SLURM_PROFILE) if pair == ("--profile", "slurm") else pair[1] for pair in pairwise(["", *words])]


def _run(study: Study, options: Sequence[str], poll: Callable[[], None], printed: IO[bytes] | None = None) -> int:
    chosen = any(map(_SETS_CORES.fullmatch, options)) or "SNAKEMAKE_PROFILE" in os.environ
    with exclusive(study.files) as lock:
        command = [
            *(sys.executable, "-P", "-m", "snakemake", "--snakefile", str(SNAKEFILE)),
            *("--configfile", str(study.freeze().absolute()), "--scheduler", "greedy"),
            *(["--nolock"] if lock else []),
            *(() if chosen else ("--cores", "all")),
            # Every intermediate appears whole or not at all, so one that a killed job left is good.
            *([] if "--rerun-incomplete" in options else ["--ignore-incomplete"]),
            *_with_profile(options),
        ]
        return supervise(command, poll, printed=printed, pass_fds=lock)


def run_aloud(study: Study, options: Sequence[str]) -> int:
    return _run(study, options, lambda: None)


def run_quietly(study: Study, options: Sequence[str], poll: Callable[[], None]) -> tuple[int, str]:
    """Return Snakemake's exit status and all that it printed, which also goes to `logs/snakemake.log`."""
    with tempfile.TemporaryFile() as printed:
        status = _run(study, options, poll, printed)
        printed.seek(0)
        output = printed.read().decode(errors="replace")
    write_text(study.files.logs / "snakemake.log", output)
    return status, output
