"""Snakemake's profiles, found and read by Snakemake itself. It is slow to import, so only where there is one."""

import io
import os
from collections.abc import Container, Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass, field
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from marasca.errors import InputError
from marasca.study.packaged import SLURM_PROFILE, SNAKEFILE

_OPTIONS = ("--profile", "--workflow-profile")
_DEFAULTS = (Path("default"), Path("profiles/default"))


@dataclass(frozen=True)
class Profiles:
    """The options that they set, and the values of those that choose the study."""

    options: list[str] = field(default_factory=list)
    configs: list[Path] = field(default_factory=list)
    overrides: list[str] = field(default_factory=list)
    directory: Path | None = None


def split_values(words: Sequence[str], options: Container[str]) -> list[str]:
    return [part for word in words for part in (word.split("=", 1) if word.split("=")[0] in options else [word])]


def with_profiles_found(options: Sequence[str]) -> list[str]:
    """Name the profiles so that they are still found from another directory."""
    words = split_values(options, _OPTIONS)
    if "--workflow-profile" not in words and (default := next(filter(Path.exists, _DEFAULTS), None)):
        words = [f"--workflow-profile={default.absolute()}", *words]
    return [_found(option, word) if option in _OPTIONS else word for option, word in pairwise(["", *words])]


def _found(option: str, name: str) -> str:
    """`--profile slurm` is the packaged profile, unless the user or the site has one of that name."""
    if (option, name) == ("--profile", "slurm"):
        from snakemake.cli import get_profile_dir  # type: ignore[import-untyped]

        if get_profile_dir(name) is None:
            if find_spec("snakemake_executor_plugin_slurm") is None:
                raise InputError("--profile slurm needs Snakemake's plugin. Install snakemake-executor-plugin-slurm.")
            return str(SLURM_PROFILE)
    return str(Path(name).absolute()) if Path(name).exists() else name


def read_profiles(options: Sequence[str]) -> Profiles:
    is_named = "SNAKEMAKE_PROFILE" in os.environ or any(option.startswith(_OPTIONS) for option in options)
    if not is_named and not any(map(Path.exists, _DEFAULTS)):
        return Profiles()
    from snakemake.cli import parse_args

    try:
        with redirect_stderr(io.StringIO()):
            parser, given = parse_args(["--snakefile", str(SNAKEFILE), *options])
    except (SystemExit, Exception):  # Snakemake says what is wrong when it is run.
        return Profiles()
    sources = parser.get_source_to_settings_dict()
    settings = {
        key: value
        for source in sources
        if source.startswith("config_file")
        for key, (_, value) in sources[source].items()
    }
    return Profiles(
        [f"--{key}" for key, value in settings.items() if str(value).lower() != "false"],
        list(map(Path, given.configfile or ())),
        list(given.config or ()),
        given.directory and Path(given.directory),
    )
