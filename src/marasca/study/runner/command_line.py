"""The arguments of `marasca run`: those that choose the study, and the rest, which are Snakemake's.

Snakemake's profiles, found and read by Snakemake itself. It is slow to import, so only where there is one.
"""

import io
import os
import re
from collections.abc import Container, Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass, field
from functools import reduce
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from marasca.errors import InputError
from marasca.study.config.reading import merge
from marasca.study.config.yaml_file import parse_yaml
from marasca.study.packaged import SLURM_PROFILE, SNAKEFILE
from marasca.study.study import Study

_OWN_OPTIONS = ("--config", "-C", "--configfile", "--configfiles", "--directory", "-d")

# Snakemake's short flags can be joined, as in -np. These patterns allow for that.
# With one of these, Snakemake runs no job and leaves the output folder as it is.
LOOKS = (
    r"--(dry.*|(d3)?dag|(rule|file)graph|(detailed-)?summary|list.*|lint|report|version)(=.*)?"
    r"|-[Fkqfp]*[nSDlv][Fkqfnp]*([Rcj].*)?"
)
# With one of these, it clears something up in place of running jobs.
TIDIES = r"--(unlock|delete-.*|cleanup-.*)(=.*)?"
# With one of these, what it prints is the point.
_SPEAKS = rf"{LOOKS}|{TIDIES}|--(verbose|printshellcmds)|-[Fkqf]*p[Fkqfp]*R?"
_FORCERUN = r"--forcerun|-[Fkqfnp]*R"
# With one of these, the user says which jobs are to run.
CHOOSES_JOBS = r"--(force|forcer.*|until|omit-from|allowed-rules|batch|touch|immediate-submit)(=.*)?|-[Fkqnp]*[ftRUO].*"
FORCES_ALL = r"--forcea.*|-[kqp]*F.*"
# The rules that a user might name as a target. They have no wildcards.
_TARGET_RULES = ("all", "validate_first", "validate_study", "render_index", "publish")
_TAKES_ALL = r"--(cores|jobs|local-cores|quiet)|-[Fkfnp]*[cjq]"  # As in `--cores all`.
# The paths after one of these are no targets.
_TAKES_PATHS = rf"{_FORCERUN}|--(until|omit-from|prioritize|wait-for-files)|-[UOP]"


@dataclass
class Arguments:
    """`snakemake` has the words that go to Snakemake, and `profiled` the options that its profiles set."""

    configs: list[Path] = field(default_factory=list)
    overrides: dict[str, Any] = field(default_factory=dict)
    directory: Path | None = None
    snakemake: list[str] = field(default_factory=list)
    profiled: list[str] = field(default_factory=list)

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

    def has(self, option: str) -> bool:
        """Whether the command line or a profile has an option that matches this regular expression."""
        return any(re.fullmatch(option, word) for word in [*self.snakemake, *self.profiled])

    @property
    def shows_snakemake(self) -> bool:
        return self.has(_SPEAKS)

    def names_a_target(self, study: Study) -> bool:
        """Whether any word may name a rule, or a file in the output folder, as a target."""
        files = study.files
        places = [files.work, files.index, files.provenance, *(files.output / name for name in study.config.contrasts)]
        for previous, word in pairwise(["", *self.snakemake]):
            if word.startswith("-") or re.fullmatch(_TAKES_ALL, previous):
                continue
            if word in _TARGET_RULES or any(Path(word).absolute().is_relative_to(place.absolute()) for place in places):
                return True
        return False

    def targeted_contrasts(self, study: Study) -> list[str]:
        """The contrasts whose results are named as targets. Where there are none, the whole study is meant."""
        targets, option = [], ""
        for word in self.snakemake:
            if word.startswith("-"):
                option = word
            elif not re.fullmatch(_TAKES_PATHS, option):
                targets.append(Path(word).absolute())
        if any(path.absolute() in targets for path in study.results(None)) or Path("all").absolute() in targets:
            return []
        folders = {name: (study.files.output / name).absolute() for name in study.config.contrasts}
        return [name for name, folder in folders.items() if any(folder in target.parents for target in targets)]

    def forcing(self, outputs: Sequence[Path]) -> list[str]:
        """Give Snakemake's words, with these outputs added to whatever the user forces."""
        if not outputs:
            return list(self.snakemake)
        words: list[str] = []
        for word in split_values(self.snakemake, ["--forcerun"]):
            attached = re.fullmatch(r"(-[Fkqfnp]*R)(.+)", word)
            words += attached.groups() if attached else [word]

        # A path must reach Snakemake as the rules spell it, and it would shorten one such as `../study/results`.
        paths = [str(path) for path in outputs]
        is_shortened = any(not Path(path).is_absolute() and os.path.relpath(path) != path for path in paths)
        if is_shortened:
            words.insert(0, "--target-files-omit-workdir-adjustment")

        # Of several --forcerun options, only the last counts.
        places = [place for place, word in enumerate(words) if re.fullmatch(_FORCERUN, word)]
        if places:
            return [*words[: places[-1] + 1], *paths, *words[places[-1] + 1 :]]
        end = words.index("--") if "--" in words else len(words)
        return [*words[:end], "--forcerun", *paths, *words[end:]]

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


def _is_stray_config(word: str, previous: str) -> bool:
    """Whether a word is a configuration file that stands after Snakemake's options."""
    takes_a_value = previous.startswith("-") and not re.fullmatch(_SPEAKS, previous)
    return word.endswith((".yaml", ".yml")) and not takes_a_value


def _override(entry: str) -> dict[str, Any]:
    key, equals, value = entry.partition("=")
    if not equals:
        raise InputError(f"--config {entry}: there is no '='. Write each entry as key=value.")
    return {key: parse_yaml(value, f"--config {key}").content}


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
