"""From what Snakemake was given to a study, and how the Snakefile refuses what it cannot serve."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from marasca.atomic import delete
from marasca.errors import InputError
from marasca.study.config.reading import DEFAULT_CONFIG, Surroundings, read_config
from marasca.study.config.yaml_file import Document
from marasca.study.failure import describe_failure
from marasca.study.packaged import code_digest
from marasca.study.runner.resources import values_in
from marasca.study.study import Study

# `marasca run` gives Snakemake a configuration with this one key, which holds the study as it was read, and under
# "stale" the intermediates that are to be deleted.
LAUNCHED = "marasca_run"


@contextmanager
def plain_errors() -> Iterator[None]:
    """End Snakemake with the message alone. It would add a traceback to any other exception."""
    try:
        yield
    except (InputError, OSError) as error:
        raise SystemExit(describe_failure(error)) from None


@plain_errors()
def refuse_storage(provider: str | None) -> None:
    """Jobs read and write plain paths, so under a default storage provider nothing would be stored."""
    if provider is not None:
        raise InputError(
            f"the results cannot go to the storage provider {provider!r}, since marasca's jobs need a file system that "
            "they share. Leave out --default-storage-provider and --shared-fs-usage, and copy the results afterwards."
        )


@dataclass(frozen=True)
class GivenConfig:
    """The configuration that Snakemake was given, before a module's prefix and the path variables are applied.

    Attributes:
        parsed: The Snakefile's `config`.
        files: Those named by `--configfile`.
        overrides: What `--config` sets, or the dictionary that was given to Snakemake's Python API.
        is_alone: Whether marasca's rules are the whole workflow, and not a module of the user's.
        override_words: The `overrides` as words of a command line.
    """

    parsed: Mapping[str, Any]
    files: Sequence[Path]
    overrides: Mapping[str, Any]
    is_alone: bool
    override_words: Sequence[str] = ()

    @property
    def is_launched(self) -> bool:
        """Whether `marasca run` started Snakemake."""
        return LAUNCHED in self.parsed

    @cached_property
    def study(self) -> Study:
        """The study, with its paths as they were written."""
        return self.read(locate=lambda path: path, may_be_made=True)

    @plain_errors()
    def read(self, locate: Callable[[Path], Path], *, may_be_made: bool) -> Study:
        """Read the study. Where a rule may make the inputs, they need not exist, and their sizes are not looked at.

        That keeps the number of shards the same before and after the matrix is made.
        """
        if self.is_launched:
            return Study.from_plain(self.parsed[LAUNCHED]["source"], self.parsed[LAUNCHED])
        around = Surroundings(locate, may_be_made)
        if self.parsed and self._needs_no_file():
            source = "the given config" if self.is_alone else "the module's config"
            config = read_config([Document(source, _with_text_keys(self.parsed))], None, around)
        else:
            # The files are read again, because Snakemake's YAML changes levels such as `yes` and `010`.
            files = self.files or [DEFAULT_CONFIG]
            source = ", ".join(map(str, files))
            config = read_config(files, self.overrides, around)
        return Study(source, config, self._code, 0 if may_be_made else values_in(config))

    def _needs_no_file(self) -> bool:
        """Whether `parsed` is the whole study: a module's, or one that was given to Snakemake's Python API."""
        if not self.is_alone:
            return True
        was_typed = any(typed.endswith(word) for word in self.override_words for typed in sys.argv)
        amends_a_file = bool(self.files) or (was_typed and DEFAULT_CONFIG.exists())
        return not amends_a_file and _is_whole_study(self.parsed)

    def discard_stale_intermediates(self) -> None:
        """Delete what `marasca run` found stale. This waits until Snakemake has its lock, and is sure to run jobs."""
        for path in self.parsed[LAUNCHED]["stale"]:
            delete(Path(path))

    @cached_property
    def _code(self) -> str:
        return code_digest()


def _is_whole_study(config: Mapping[str, Any]) -> bool:
    """Whether a configuration has contrasts and their data, and so is no set of changes to the default file."""
    contrasts = config.get("contrasts")
    if not isinstance(contrasts, Mapping):
        return False
    has_tables = all(isinstance(contrast, Mapping) and "p_values" in contrast for contrast in contrasts.values())
    return "expression" in config or has_tables


def _with_text_keys(value: Any) -> Any:
    """Turn every key into text. Snakemake's YAML reads a contrast called 77 as a number."""
    if not isinstance(value, Mapping):
        return value
    return {str(key): _with_text_keys(part) for key, part in value.items()}
