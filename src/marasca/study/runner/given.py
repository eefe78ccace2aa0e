"""How the Snakefile reads a study from the configuration that Snakemake was given, and refuses one that is faulty.

The Snakefile is run in three ways: by `marasca run`, by bare Snakemake (its command or its Python API), and as a module
of a user's own workflow. Each gives the configuration differently.

An *intermediate* is a file or folder under `.work/` that one step makes for later steps.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from marasca.atomic import delete
from marasca.errors import InputError, OptionInputError
from marasca.study.config.reading import DEFAULT_CONFIG, Surroundings, read_config
from marasca.study.config.yaml_file import Document
from marasca.study.failure import describe_failure
from marasca.study.packaged import code_digest
from marasca.study.runner.resources import guessed_values_in
from marasca.study.study import Study

# `marasca run` gives Snakemake a configuration with this one key. It holds the study as it was read (`Study.as_plain`),
# its "source", and under "stale" the intermediates that are to be deleted.
MARASCA_RUN_KEY = "marasca_run"


@contextmanager
def plain_errors() -> Iterator[None]:
    """End Snakemake with the message alone, on a fault that the user can mend. It also serves as a decorator.

    Snakemake would add a traceback to any exception but `SystemExit`.
    """
    try:
        yield
    except (InputError, OSError) as error:
        raise SystemExit(describe_failure(error)) from None


@plain_errors()
def refuse_storage(provider: str | None) -> None:
    """End Snakemake if it was given a default storage provider; None means that it was not.

    Jobs read and write plain paths, so nothing would be stored there.
    """
    if provider is not None:
        message = (
            f"the results cannot go to the storage provider {provider!r}, since marasca's jobs need a file system that "
            "they share. Leave out --default-storage-provider and --shared-fs-usage, and copy the results afterwards."
        )
        raise OptionInputError(message, "default-storage-provider")


@dataclass(frozen=True)
class GivenConfig:
    """The configuration that Snakemake was given, before a module's prefix and the path variables are applied.

    Attributes:
        parsed: The Snakefile's `config`.
        files: The configuration files that `--configfile` names.
        overrides: What `--config` sets, or the dictionary that was given to Snakemake's Python API.
        is_alone: Whether marasca's rules are the whole workflow, and not a module of the user's.
        override_words: The `overrides` as the `key=value` words of a command line.
    """

    parsed: Mapping[str, Any]
    files: Sequence[Path]
    overrides: Mapping[str, Any]
    is_alone: bool
    override_words: Sequence[str] = ()

    @property
    def is_from_marasca_run(self) -> bool:
        """Whether `marasca run` started Snakemake."""
        return MARASCA_RUN_KEY in self.parsed

    @cached_property
    def study(self) -> Study:
        """The study with its paths as the configuration spells them, which is how rules must declare them.

        In a module, Snakemake may put a prefix before each path, so the input files are not looked for yet.
        """
        return self.read(locate=lambda path: path, inputs_may_be_made=True)

    @plain_errors()
    def read(self, locate: Callable[[Path], Path], *, inputs_may_be_made: bool) -> Study:
        """Read and check the study. One that comes from `marasca run` has been checked, and is taken as it is.

        Otherwise it is taken from `parsed` if that is complete, as a module's is, and else from the configuration files
        with the overrides. With it comes a guess at the matrix's size, by which the permuting is split into jobs.

        Args:
            locate: Gives the place on disk of a path in the configuration.
            inputs_may_be_made: Whether a user's rule may make the input files. They then need not exist, and their
                sizes are not looked at, which keeps the number of `permute` jobs the same before and after the matrix
                is made.

        Raises:
            SystemExit: With the message for the user, if the configuration is at fault.
        """
        if self.is_from_marasca_run:
            plain = self.parsed[MARASCA_RUN_KEY]
            return Study.from_plain(plain["source"], plain)

        surroundings = Surroundings(locate, inputs_may_be_made)
        if self.parsed and self._needs_no_file():
            source = "the given config" if self.is_alone else "the module's config"
            document = Document(source, _with_text_keys(self.parsed))
            config = read_config([document], None, surroundings)
        else:
            # The files are read again, because Snakemake's YAML changes levels such as `yes` and `010`.
            files = self.files or [DEFAULT_CONFIG]
            source = ", ".join(map(str, files))
            config = read_config(files, self.overrides, surroundings)
        return Study(
            source,
            config,
            code=self._code_digest,
            guessed_values=0 if inputs_may_be_made else guessed_values_in(config),
        )

    def _needs_no_file(self) -> bool:
        """Tell whether `parsed` is the whole study, as a module's is, and not some changes to a configuration file.

        A typed `--config` amends the default file, if there is one. A complete dictionary from Snakemake's Python API
        stands alone.
        """
        if not self.is_alone:
            return True
        amends_a_file = bool(self.files) or (self._overrides_were_typed() and DEFAULT_CONFIG.exists())
        return not amends_a_file and _is_whole_study(self.parsed)

    def _overrides_were_typed(self) -> bool:
        """Tell whether the overrides come from `--config` on the command line, and not from Snakemake's Python API.

        Snakemake reports both alike, so they are looked for among this process's arguments. One may be joined to its
        option, as in `--config=alpha=0.1`.
        """
        return any(argument.endswith(tuple(self.override_words)) for argument in sys.argv)

    def discard_stale_intermediates(self) -> None:
        """Delete the intermediates that `marasca run` found out of date or damaged.

        The Snakefile's `onstart` hook calls this, when Snakemake has its lock and is sure to run jobs. It may be called
        only if `is_from_marasca_run`.
        """
        for path in self.parsed[MARASCA_RUN_KEY]["stale"]:
            delete(Path(path))

    @cached_property
    def _code_digest(self) -> str:
        """The checksum of marasca's source, by which a change to it puts results out of date.

        It is kept, since the Snakefile reads the study twice: with its paths as spelt, and then where they lie.
        """
        return code_digest()


def _is_whole_study(config: Mapping[str, Any]) -> bool:
    """Tell whether a configuration has contrasts and their data: a matrix, or a table of p-values for each."""
    contrasts = config.get("contrasts")
    if not isinstance(contrasts, Mapping):
        return False
    all_have_tables = all(isinstance(contrast, Mapping) and "p_values" in contrast for contrast in contrasts.values())
    return "expression" in config or all_have_tables


def _with_text_keys(value: Any) -> Any:
    """Turn the keys of nested mappings into text. Snakemake's YAML reads a contrast called 77 as a number."""
    if not isinstance(value, Mapping):
        return value
    return {str(key): _with_text_keys(part) for key, part in value.items()}
