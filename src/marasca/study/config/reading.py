"""From a user's files to a `Config`, with every mistake reported at its line."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from marasca.errors import InputError, OptionInputError, suggestion
from marasca.io.text import read_text
from marasca.study.config.schema import Config, ContrastConfig, Interaction, WithOptions
from marasca.study.config.sources import Collection, Expression, PValueTable
from marasca.study.config.values import NULLS, Section
from marasca.study.config.yaml_file import Document, Place, parse_yaml

DEFAULT_CONFIG = Path("config/config.yaml")
_COMMAND_LINE = "--config"
_SECTIONS: dict[str | int, type[Section]] = {
    "contrasts": ContrastConfig,
    "expression": Expression,
    "gene_sets": Collection,
    "interaction": Interaction,
    "p_values": PValueTable,
}
_EXPECTED = {
    "bool": "true or false",
    "dict": "a mapping of 'name: value' entries",
    "float": "a number",
    "int": "a whole number",
    "model": "a mapping of 'key: value' entries",
    "path": "one path",
    "string": "one value",
}


@dataclass(frozen=True)
class Surroundings:
    """What a workflow around the study decides: where a path lies, and whether its rules may make the inputs."""

    locate: Callable[[Path], Path] | None = None
    may_be_made: bool = False


_ALONE = Surroundings()


def read_config(
    sources: Sequence[Path | Document], overrides: Mapping[str, Any] | None = None, around: Surroundings = _ALONE
) -> Config:
    """Merge the sources in order, then the overrides, and check all that can be checked without reading data."""
    config, faults = read_sound_part(sources, overrides, around)
    if faults:
        raise InputError("\n".join(faults))
    return config


def read_sound_part(
    sources: Sequence[Path | Document], overrides: Mapping[str, Any] | None = None, around: Surroundings = _ALONE
) -> tuple[Config, list[str]]:
    """The study without the parts that are at fault, so that the rest can still be examined, and the faults."""
    documents = [source if isinstance(source, Document) else _read_document(source) for source in sources]
    if overrides:
        documents.append(Document(_COMMAND_LINE, dict(overrides)))
    merged: dict[str, Any] = {}
    for document in documents:
        merged = merge(merged, document.content)
    if around.locate is not None:
        merged.pop("pathvars", None)  # Snakemake's own key
        if merged.get("output") in NULLS:
            merged["output"] = "<results>"
    messages: dict[str, None] = {}
    has_matrix, remaining = merged.get("expression") not in NULLS, merged
    collections = list(merged["gene_sets"]) if isinstance(merged.get("gene_sets"), dict) else []
    while True:
        config, faults = _validate(remaining, around, has_matrix=has_matrix, pruned=bool(messages))
        if config is not None:
            faults += _focus_faults(config, collections)
        known = len(messages)
        messages |= dict.fromkeys(f"{_locate(documents, place)}: {fault}" for place, fault in faults)
        if config is not None and not faults:
            return config, list(messages)
        before, remaining = remaining, reduce(_without, (place for place, _ in faults), remaining)
        if remaining == before and len(messages) == known:
            raise InputError("\n".join(messages))


def _validate(
    content: dict[str, Any], around: Surroundings, *, has_matrix: bool, pruned: bool
) -> tuple[Config | None, list[tuple[Place, str]]]:
    # The model wants a contrast, but the files can be examined without any.
    bare = pruned and not content.get("contrasts")
    try:
        config = Config.model_validate(
            content | {"contrasts": {"none": {}}} if bare else content, context=around.locate
        )
    except ValidationError as error:
        return None, [(detail["loc"], _explain(detail)) for detail in error.errors()]
    if bare:
        config.contrasts.clear()
    return config, list(_faults(config, around, has_matrix=has_matrix))


def _without(content: dict[str, Any], place: Place) -> dict[str, Any]:
    """Leave out the contrast, the collection or the top-level key at a place. A matrix goes with its sheet."""
    if len(place) > 1 and place[0] in ("contrasts", "gene_sets") and isinstance(content.get(str(place[0])), dict):
        section = str(place[0])
        return content | {section: {name: part for name, part in content[section].items() if name != place[1]}}
    gone = ("samples", "expression") if place[:1] == ("samples",) else place[:1]
    return {key: value for key, value in content.items() if key not in gone}


def merge(base: Any, update: Any) -> Any:
    """Merge mappings at every depth, as Snakemake does."""
    if isinstance(base, Mapping) and isinstance(update, Mapping):
        return {**base, **{key: merge(base.get(key), value) for key, value in update.items()}}
    return update


def _read_document(path: Path) -> Document:
    if not path.exists():
        raise InputError(
            f"{path}: there is no such configuration file. Name yours, or write an example with 'marasca init DIR'."
        )
    document = parse_yaml(read_text(path), str(path))
    if not isinstance(document.content, dict):
        raise InputError(f"{path}: there are no 'key: value' lines. A study needs 'expression' and 'contrasts'.")
    return document


def _faults(config: Config, around: Surroundings, *, has_matrix: bool) -> Iterator[tuple[Place, str]]:
    for place, path in config.inputs().items():
        try:
            if not (path.is_file() or (place == ("expression",) and path.is_dir()) or around.may_be_made):
                cause = "is not a file" if path.exists() else "does not exist"
                yield place, f"{str(path)!r} {cause}. Correct the path; it is read from {Path.cwd()}."
        except OSError as error:
            yield place, f"{str(path)!r} cannot be reached ({error.strerror}). Correct the path or its permissions."
    for folder in (config.output, *config.output.parents):
        if folder.exists() and not folder.is_dir():
            yield ("output",), f"{str(folder)!r} is a file. Name a folder for the results."
    for name, contrast in config.contrasts.items():
        for keys, mismatch in _mismatches(contrast, has_matrix=has_matrix):
            yield ("contrasts", name, *keys), mismatch
        try:
            contrast.options()
        except OptionInputError as error:
            is_the_studys = all(map(contrast.has_inherited, error.options))
            section = () if is_the_studys else ("contrasts", name)
            yield (*section, *error.options[:1]), str(error)


def _focus_faults(config: Config, named: Sequence[str]) -> Iterator[tuple[Place, str]]:
    """`named` has the collections that were left out for faults of their own too."""
    contrasts = config.contrasts.values()
    if config.focus_names and contrasts and not any(contrast.permutes for contrast in contrasts):
        yield ("focus",), "it is calibrated by permuting, which no contrast here does. Remove it."
    if (
        config.value_of("focus_share") is not None
        and not config.focus_names
        and not any(contrast.focus_names for contrast in contrasts)
    ):
        yield ("focus_share",), "it goes with 'focus'. Name a collection there, or remove it."
    sections: dict[Place, WithOptions] = {(): config} | {
        ("contrasts", name): part for name, part in config.contrasts.items()
    }
    for place, section in sections.items():
        for name in (name for name in section.focus_names if name not in named):
            if not place or name not in config.focus_names:
                choices = suggestion(name, named) if named else "Add it there."
                yield (*place, "focus"), f"'gene_sets' has no collection {name!r}. {choices}"
        if (
            place
            and not section.focus_names
            and section.permutes
            and section.value_of("focus_share") not in (None, config.value_of("focus_share"))
        ):
            yield (*place, "focus_share"), "it goes with 'focus'. Name a collection there, or remove it."


def _mismatches(contrast: ContrastConfig, *, has_matrix: bool) -> Iterator[tuple[Place, str]]:
    source = "`p_values`" if contrast.p_values else f"a test on the matrix with method {contrast.value_of('method')!r}"
    for key in sorted(contrast.inapplicable() & contrast.model_fields_set):
        yield (key,), f"{key!r} does not apply to {source}. Remove it."
    if contrast.p_values is not None:
        if contrast.permutes:
            yield ("method",), "a table of p-values cannot be permuted. Use 'simes' or 'hommel'."
    elif contrast.variable is None:
        yield (), "'variable' is missing. Add it, or give a table as 'p_values'."
    elif not has_matrix:
        yield (), "it needs a matrix, but the study's 'expression' is missing. Add it."
    else:
        try:
            contrast.contrast()
        except InputError as error:
            yield (), str(error)


def _explain(detail: ErrorDetails) -> str:
    kind, place, given = detail["type"], detail["loc"], detail["input"]
    if kind == "extra_forbidden":
        section = _SECTIONS[place[2 if len(place) > 3 else 0]] if len(place) > 1 else Config
        return f"unknown key {place[-1]!r}. {suggestion(place[-1], sorted(section.model_fields))}"
    if kind == "missing":
        return f"{place[-1]!r} is missing. Add it."
    if kind == "too_short":
        return "there are none. Add at least one."
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    if kind == "string_type" and not isinstance(given, list | dict | None):
        return f"Snakemake read this as {given}. Put it in quotes."
    shown = "an empty value" if given is None else f"{given!r:.80}"
    expected = detail["ctx"]["expected"] if kind == "literal_error" else _EXPECTED.get(kind.partition("_")[0])
    return f"{shown} cannot be used. " + (f"Give {expected}." if expected else f"{detail['msg']}.")


def _locate(documents: Sequence[Document], place: Place) -> str:
    """Name the last document that has the place, or failing that the place's nearest parent."""
    dotted = ".".join(part for part in place if isinstance(part, str))
    for depth in range(len(place), 0, -1):
        for document in reversed(documents):
            if line := document.lines.get(place[:depth]):
                return f"{document.source}, line {line}, {dotted}"
            if document.source == _COMMAND_LINE and _holds(document.content, place[:depth]):
                return f"{_COMMAND_LINE} {dotted}"
    return documents[0].source + (f", {dotted}" if dotted and not documents[0].lines else "")


def _holds(content: Any, place: Place) -> bool:
    return not place or (isinstance(content, Mapping) and place[0] in content and _holds(content[place[0]], place[1:]))
