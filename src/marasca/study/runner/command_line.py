"""The arguments of `marasca run`, from its command line and from Snakemake's profiles.

Three options choose the study: `--configfile`, `--config` and `--directory`. marasca acts on those itself. Every other
*word* (an item of the command line) goes to Snakemake, and is only looked at here to learn what the user is after.
A *profile* is a folder with a YAML file of default options for Snakemake. A *target* is a rule or a file that Snakemake
is asked to make.

Snakemake is slow to import, so its own parser is used only where there is a profile to read.
"""

import io
import os
import re
from collections.abc import Container, Iterable, Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass, field
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from marasca.errors import OptionInputError
from marasca.study.config.reading import merge
from marasca.study.config.yaml_file import parse_yaml
from marasca.study.packaged import SLURM_PROFILE, SNAKEFILE
from marasca.study.study import Study

_CONFIG_FILE_OPTIONS = ("--configfile", "--configfiles")
_OVERRIDE_OPTIONS = ("--config", "-C")
_DIRECTORY_OPTIONS = ("--directory", "-d")
_STUDY_OPTIONS = (*_CONFIG_FILE_OPTIONS, *_OVERRIDE_OPTIONS, *_DIRECTORY_OPTIONS)

_PROFILE_OPTIONS = ("--profile", "--workflow-profile")
# Where Snakemake looks for a workflow profile that was not named.
_DEFAULT_PROFILES = (Path("default"), Path("profiles/default"))

# The rules that a user might name as a target. They have no wildcards.
_TARGET_RULES = ("all", "validate_first", "validate_study", "render_index", "publish")

# Each regular expression below matches a whole word that is one of some kind of Snakemake's options. Short options can
# be joined, as in -np, so the one that matters may stand among others. Their letters are:
#
#     c --cores      F --forceall     l --list-rules    p --printshellcmds    S --summary    v --version
#     j --jobs       f --force        n --dry-run       q --quiet             t --touch      D --detailed-summary
#     U --until      R --forcerun     k --keep-going    P --prioritize        O --omit-from

# Snakemake runs no job, and leaves the output folder as it is.
ONLY_INSPECTS = (
    r"--(dry.*|(d3)?dag|(rule|file)graph|(detailed-)?summary|list.*|lint|report|version)(=.*)?"
    r"|-[Fkqfp]*[nSDlv][Fkqfnp]*([Rcj].*)?"
)
# Snakemake removes locks or files in place of running jobs.
ONLY_CLEANS_UP = r"--(unlock|delete-.*|cleanup-.*)(=.*)?"
# The user says which jobs are to run.
CHOOSES_JOBS = r"--(force|forcer.*|until|omit-from|allowed-rules|batch|touch|immediate-submit)(=.*)?|-[Fkqnp]*[ftRUO].*"
FORCES_ALL = r"--forcea.*|-[kqp]*F.*"
_FORCERUN = r"--forcerun|-[Fkqfnp]*R"
# The user wants to read what Snakemake prints.
_ASKS_FOR_OUTPUT = rf"{ONLY_INSPECTS}|{ONLY_CLEANS_UP}|--(verbose|printshellcmds)|-[Fkqf]*p[Fkqfp]*R?"
# The next word may be `all` without naming the rule, as in `--cores all`.
_TAKES_ALL_AS_VALUE = r"--(cores|jobs|local-cores|quiet)|-[Fkfnp]*[cjq]"
# The paths that follow are the option's values, and no targets.
_TAKES_PATHS = rf"{_FORCERUN}|--(until|omit-from|prioritize|wait-for-files)|-[UOP]"


@dataclass
class Arguments:
    """What `marasca run` was asked to do. `parse` reads the command line, and `open_study` adds the profiles.

    Attributes:
        configs: The configuration files. If there are none, the default one is read.
        overrides: The keys of the configuration that `--config` sets.
        directory: The working directory that the command line names, or None if it names none.
        snakemake: The words that go to Snakemake.
        profile_options: The options that the profiles set, such as "--cores", without their values.
    """

    configs: list[Path] = field(default_factory=list)
    overrides: dict[str, Any] = field(default_factory=dict)
    directory: Path | None = None
    snakemake: list[str] = field(default_factory=list)
    profile_options: list[str] = field(default_factory=list)

    @classmethod
    def parse(cls, words: Sequence[str]) -> Self:
        """Sort a command line into what chooses the study and what goes to Snakemake.

        A configuration file needs no `--configfile` if it comes before all options, or if its name shows what it is.

        >>> arguments = Arguments.parse(["--cores", "2", "study.yaml", "--config", "seed=7"])
        >>> arguments.snakemake, arguments.configs[0].name, arguments.overrides
        (['--cores', '2'], 'study.yaml', {'seed': '7'})
        """
        parsed = cls()
        option = None  # The option whose values are being read.
        previous = ""
        for word in _detach_values(words, _STUDY_OPTIONS):
            if word.startswith("-"):
                option = word
                if word not in _STUDY_OPTIONS:
                    parsed.snakemake.append(word)
            elif option in _OVERRIDE_OPTIONS:
                parsed.overrides = merge(parsed.overrides, _parse_overrides([word]))
            elif option in _DIRECTORY_OPTIONS:
                parsed.directory = Path(word)
                option = None  # It takes only one value.
            elif option is None or option in _CONFIG_FILE_OPTIONS or _is_config_among_options(word, previous):
                parsed.configs.append(Path(word))
            else:
                parsed.snakemake.append(word)
            previous = word
        return parsed

    def open_study(self) -> Study:
        """Move this process to the study's working directory, and read the study.

        The profiles supply the configuration files, the overrides and the directory, each only if the command line
        does not. `configs`, `overrides` and `profile_options` are updated with what the profiles say, and the paths of
        profiles in `snakemake` are made absolute.
        """
        self.snakemake = resolve_profiles(self.snakemake)
        if self.directory is not None:
            self._change_directory(self.directory)

        profiles = _read_profiles(self.snakemake)
        self.profile_options = profiles.options
        if not self.configs:
            self.configs = profiles.configs
        if not self.overrides:
            self.overrides = _parse_overrides(profiles.overrides)
        if self.directory is None and profiles.directory is not None:
            self._change_directory(profiles.directory)
        return Study.read(self.configs, self.overrides)

    def _change_directory(self, directory: Path) -> None:
        """Change the working directory, without losing the configuration files that were named from the old one."""
        self.configs = [path.absolute() for path in self.configs]
        os.chdir(directory)

    def has(self, pattern: str) -> bool:
        """Tell whether the command line or a profile gives Snakemake an option that matches a regular expression."""
        return any(re.fullmatch(pattern, word) for word in [*self.snakemake, *self.profile_options])

    @property
    def shows_snakemake(self) -> bool:
        """Whether the user is to see Snakemake's own output, as in a dry run, in place of a progress bar."""
        return self.has(_ASKS_FOR_OUTPUT)

    def names_a_target(self, study: Study) -> bool:
        """Tell whether any word may be a target: the name of a rule, or the path of a result or of a working file."""
        workspace = study.workspace
        result_folders = [workspace.output / name for name in study.config.folder_names]
        made_by_rules = [workspace.work, workspace.index, workspace.provenance, *result_folders]
        for previous, word in pairwise(["", *self.snakemake]):
            if word.startswith("-") or re.fullmatch(_TAKES_ALL_AS_VALUE, previous):
                continue
            if word in _TARGET_RULES:
                return True
            if any(Path(word).absolute().is_relative_to(path.absolute()) for path in made_by_rules):
                return True
        return False

    def targeted_folders(self, study: Study) -> list[str]:
        """List the contrasts and comparisons whose results are named as targets, with the contrasts of the latter.

        An empty list means the whole study: no folder's result is named, or `all`, `index.html` or `provenance.json`
        is named too.
        """
        targets = self._possible_targets()
        whole_study_targets = [*study.results(None), Path("all")]
        if any(path.absolute() in targets for path in whole_study_targets):
            return []

        targeted = []
        for name in study.config.folder_names:
            folder = (study.workspace.output / name).absolute()
            if any(folder in target.parents for target in targets):
                targeted += [*study.contrasts_behind(name), name]
        return list(dict.fromkeys(targeted))

    def _possible_targets(self) -> list[Path]:
        """Give each word that could be a target as an absolute path. It errs on the side of too many.

        The values of options, such as the 2 of `--cores 2`, are left out only for the options in `_TAKES_PATHS`.
        """
        targets = []
        option = ""
        for word in self.snakemake:
            if word.startswith("-"):
                option = word
            elif not re.fullmatch(_TAKES_PATHS, option):
                targets.append(Path(word).absolute())
        return targets

    def words_forcing(self, outputs: Sequence[Path]) -> list[str]:
        """Give the words for Snakemake, with `--forcerun` for these outputs as well as for what the user forces.

        >>> Arguments(snakemake=["-k", "-Rreport"]).words_forcing([Path("old")])
        ['-k', '-R', 'old', 'report']
        """
        if not outputs:
            return list(self.snakemake)
        words = _detach_forcerun_values(self.snakemake)

        # A path must reach Snakemake as the rules spell it, and it would shorten one such as `../study/results`.
        paths = [str(path) for path in outputs]
        would_be_shortened = any(not Path(path).is_absolute() and os.path.relpath(path) != path for path in paths)
        if would_be_shortened:
            words.insert(0, "--target-files-omit-workdir-adjustment")

        # Of several --forcerun options only the last counts, so the paths must join that one.
        forcerun_places = [place for place, word in enumerate(words) if re.fullmatch(_FORCERUN, word)]
        if forcerun_places:
            first_value = forcerun_places[-1] + 1
            return [*words[:first_value], *paths, *words[first_value:]]
        end_of_options = words.index("--") if "--" in words else len(words)
        return [*words[:end_of_options], "--forcerun", *paths, *words[end_of_options:]]


def _detach_values(words: Sequence[str], options: Container[str]) -> list[str]:
    """Split each `--option=value` into two words, for these options only."""
    detached = []
    for word in words:
        option = word.partition("=")[0]
        if option in options:
            detached += word.split("=", 1)
        else:
            detached.append(word)
    return detached


def _detach_forcerun_values(words: Sequence[str]) -> list[str]:
    """Split `--forcerun=value` and `-Rvalue` into two words each, so that more values can be put between."""
    detached: list[str] = []
    for word in _detach_values(words, ["--forcerun"]):
        option_and_value = re.fullmatch(r"(-[Fkqfnp]*R)(.+)", word)
        if option_and_value:
            detached += option_and_value.groups()
        else:
            detached.append(word)
    return detached


def _is_config_among_options(word: str, previous: str) -> bool:
    """Tell whether a word that stands after one of Snakemake's options is a configuration file.

    A name that ends in .yaml or .yml counts as a configuration file, unless `previous`, the word before it, is an
    option whose value it could be. Options that ask for Snakemake's output, such as `-n`, are assumed to take no value.
    """
    may_be_a_value = previous.startswith("-") and not re.fullmatch(_ASKS_FOR_OUTPUT, previous)
    return word.endswith((".yaml", ".yml")) and not may_be_a_value


def _parse_overrides(entries: Iterable[str]) -> dict[str, Any]:
    """Merge the `key=value` entries of `--config` into one mapping. Each value is YAML, and later entries win."""
    overrides: dict[str, Any] = {}
    for entry in entries:
        key, equals, value = entry.partition("=")
        if not equals:
            raise OptionInputError(f"--config {entry}: there is no '='. Write each entry as key=value.", "config")
        overrides = merge(overrides, {key: parse_yaml(value, f"--config {key}").content})
    return overrides


def resolve_profiles(words: Sequence[str]) -> list[str]:
    """Give the words with each profile named so that Snakemake still finds it from another working directory.

    That goes for a default workflow profile in the present directory too, which is added to the words.
    """
    words = _detach_values(words, _PROFILE_OPTIONS)
    if "--workflow-profile" not in words:
        default = _default_profile()
        if default is not None:
            words = [f"--workflow-profile={default.absolute()}", *words]

    resolved = []
    for previous, word in pairwise(["", *words]):
        if previous in _PROFILE_OPTIONS:
            resolved.append(_resolve_profile(option=previous, name=word))
        else:
            resolved.append(word)
    return resolved


def _default_profile() -> Path | None:
    """Find the workflow profile that the working directory holds under a default name, if it has one."""
    for path in _DEFAULT_PROFILES:
        if path.exists():
            return path
    return None


def _resolve_profile(option: str, name: str) -> str:
    """Give the absolute path of a profile that was named by its path. Snakemake looks up any other name itself.

    `name` is the value of `option`, and is returned as it is if it is no path. `--profile slurm` is the packaged
    profile, unless the user or the site has one of that name. That raises OptionInputError without the Slurm plugin.
    """
    if option == "--profile" and name == "slurm":
        from snakemake.cli import get_profile_dir  # type: ignore[import-untyped]

        if get_profile_dir(name) is None:
            if find_spec("snakemake_executor_plugin_slurm") is None:
                message = "--profile slurm needs Snakemake's plugin. Install snakemake-executor-plugin-slurm."
                raise OptionInputError(message, "profile")
            return str(SLURM_PROFILE)
    if Path(name).exists():
        return str(Path(name).absolute())
    return name


@dataclass(frozen=True)
class _ProfileSettings:
    """What the profiles of a run say, taken together.

    Attributes:
        options: The names of all the options that they set, such as "--cores".
        configs: The values of `--configfile`.
        overrides: The `key=value` entries of `--config`.
        directory: The value of `--directory`.
    """

    options: list[str] = field(default_factory=list)
    configs: list[Path] = field(default_factory=list)
    overrides: list[str] = field(default_factory=list)
    directory: Path | None = None


def _read_profiles(words: Sequence[str]) -> _ProfileSettings:
    """Have Snakemake's own parser find and read the profiles that apply to a command line.

    The settings are empty if there is no profile, or if the parser refuses the words.
    """
    is_named = "SNAKEMAKE_PROFILE" in os.environ or any(word.startswith(_PROFILE_OPTIONS) for word in words)
    if not is_named and _default_profile() is None:
        return _ProfileSettings()
    from snakemake.cli import parse_args

    try:
        with redirect_stderr(io.StringIO()):
            parser, parsed = parse_args(["--snakefile", str(SNAKEFILE), *words])
    except (SystemExit, Exception):  # Snakemake says what is wrong when it is run.
        return _ProfileSettings()

    # The parser knows where each setting came from. To it, a profile is a "config_file".
    value_by_option = {}
    for source, settings in parser.get_source_to_settings_dict().items():
        if source.startswith("config_file"):
            for option, (_action, value) in settings.items():
                value_by_option[option] = value
    return _ProfileSettings(
        options=[f"--{option}" for option, value in value_by_option.items() if str(value).lower() != "false"],
        configs=[Path(path) for path in parsed.configfile or ()],
        overrides=list(parsed.config or ()),
        directory=Path(parsed.directory) if parsed.directory else None,
    )
