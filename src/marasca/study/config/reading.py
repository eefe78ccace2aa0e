"""Reading a study's configuration files into a `Config`, with every mistake reported at its line.

A *fault* is one mistake. Its *place* is the keys that lead to it, such as `("contrasts", "late", "alpha")`. One fault
can hide others, so the part that holds it is left out and the rest is checked again, until what remains is sound.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from marasca.errors import FileInputError, InputError, OptionInputError, suggestion
from marasca.io.text import read_text
from marasca.study.config.comparison_keys import ComparisonConfig, comparison_faults
from marasca.study.config.schema import Config, ContrastConfig, Interaction
from marasca.study.config.sources import Collection, Expression, PValueTable
from marasca.study.config.values import NULLS, Section
from marasca.study.config.yaml_file import Document, KeyPath, parse_yaml

DEFAULT_CONFIG = Path("config/config.yaml")

_COMMAND_LINE = "--config"  # Names the overrides in messages, as a path names a file.
_MOST_CHARACTERS_SHOWN = 80  # Of a refused value, which may be a whole list.
_SHARE_WITHOUT_FOCUS = "it goes with 'focus'. Name a collection there, or remove it."

# The model of the section, or of each of the named sections, that stands under a key.
_SECTION_BY_KEY: dict[str | int, type[Section]] = {
    "comparisons": ComparisonConfig,
    "contrasts": ContrastConfig,
    "expression": Expression,
    "gene_sets": Collection,
    "interaction": Interaction,
    "p_values": PValueTable,
}
# What to ask for, by the first word of pydantic's type of error, such as `int_parsing`.
_EXPECTED_BY_TYPE = {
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
    """What a Snakemake workflow around the study decides about its paths.

    Attributes:
        locate: Turns a path as it was written into where it lies, as under a module's prefix. None outside Snakemake.
        may_be_made: Whether the workflow's rules may make the input files, which then need not exist yet.
    """

    locate: Callable[[Path], Path] | None = None
    may_be_made: bool = False


_NO_WORKFLOW = Surroundings()


class _Fault(NamedTuple):
    """One mistake in a configuration: the keys that lead to it, and its cause and remedy."""

    place: KeyPath
    text: str


def read_config(
    sources: Sequence[Path | Document], overrides: Mapping[str, Any] | None = None, around: Surroundings = _NO_WORKFLOW
) -> Config:
    """Merge the sources in order, then the overrides, and check all that can be checked without reading data.

    `sources` are paths of YAML files, or `Document`s: content that is already parsed, with the name and lines to cite
    in messages. `overrides` are the values given with `--config`. A later value replaces an earlier one.

    Raises:
        InputError: With a line for each fault. It has no narrower kind, since the faults may be of several.
    """
    config, messages = read_sound_part(sources, overrides, around)
    if messages:
        raise InputError("\n".join(messages))
    return config


def read_sound_part(
    sources: Sequence[Path | Document], overrides: Mapping[str, Any] | None = None, around: Surroundings = _NO_WORKFLOW
) -> tuple[Config, list[str]]:
    """Read a configuration as `read_config` does, but leave out the parts that are at fault.

    Returns:
        The rest of the study, whose files can still be examined, and a message for each fault.

    Raises:
        InputError: If leaving parts out does not give a valid configuration.
    """
    documents = [source if isinstance(source, Document) else _read_document(source) for source in sources]
    if overrides:
        documents.append(Document(_COMMAND_LINE, dict(overrides)))
    content = _merged_content(documents, around)

    # These are noted before anything is left out, so that a faulty part is not also reported as missing.
    has_matrix = content.get("expression") not in NULLS
    collections = _names_under(content, "gene_sets")
    contrasts = _names_under(content, "contrasts")

    messages: dict[str, None] = {}  # In the order found, without repeats.
    while True:
        config, faults = _validate(content, around, has_matrix=has_matrix, is_pruned=bool(messages))
        if config is not None:
            faults += _focus_faults(config, collections)
            for name, comparison in config.comparisons.items():
                faults += [_Fault(*fault) for fault in comparison_faults(name, comparison, contrasts)]
            if not faults:
                return config, list(messages)

        earlier_count = len(messages)
        pruned = content
        for fault in faults:
            messages[f"{_describe_place(documents, fault.place)}: {fault.text}"] = None
            pruned = _without_part_at(pruned, fault.place)
        is_stuck = pruned == content and len(messages) == earlier_count
        if is_stuck:
            raise InputError("\n".join(messages))
        content = pruned


def merge(base: Any, update: Any) -> Any:
    """Merge two mappings at every depth, as Snakemake does. Any other value in `update` replaces that in `base`.

    >>> merge({"a": {"x": 1, "y": [2]}}, {"a": {"y": [3]}, "b": 4})
    {'a': {'x': 1, 'y': [3]}, 'b': 4}
    """
    if not (isinstance(base, Mapping) and isinstance(update, Mapping)):
        return update
    merged = dict(base)
    for key, value in update.items():
        merged[key] = merge(base.get(key), value)
    return merged


def _read_document(path: Path) -> Document:
    """Parse a configuration file, which must hold a mapping."""
    if not path.exists():
        raise FileInputError(
            f"{path}: there is no such configuration file. Name yours, or write an example with 'marasca init DIR'."
        )
    document = parse_yaml(read_text(path), str(path))
    if not isinstance(document.content, dict):
        raise FileInputError(f"{path}: there are no 'key: value' lines. A study needs 'expression' and 'contrasts'.")
    return document


def _merged_content(documents: Sequence[Document], around: Surroundings) -> dict[str, Any]:
    """Merge the documents in order. Under Snakemake, the output folder is by default its path variable `<results>`."""
    content: dict[str, Any] = {}
    for document in documents:
        content = merge(content, document.content)
    if around.locate is not None:
        content.pop("pathvars", None)  # Snakemake's own key.
        if content.get("output") in NULLS:
            content["output"] = "<results>"
    return content


def _names_under(content: dict[str, Any], key: str) -> list[str]:
    """List the names of the sections under a top-level key. There are none if it holds something else."""
    return list(content[key]) if isinstance(content.get(key), dict) else []


def _without_part_at(content: dict[str, Any], place: KeyPath) -> dict[str, Any]:
    """Give the content without the named section, such as a contrast, or else the top-level key that a place lies in.

    A fault in `samples` takes `expression` out too. `content` itself is not changed.
    """
    if not place:
        return content
    top_key = str(place[0])
    has_named_sections = top_key in ("contrasts", "comparisons", "gene_sets")
    if len(place) > 1 and has_named_sections and isinstance(content.get(top_key), dict):
        others = {name: part for name, part in content[top_key].items() if name != place[1]}
        return content | {top_key: others}

    left_out = [place[0]]
    if top_key == "samples":  # The matrix is read together with its sample sheet.
        left_out.append("expression")
    return {key: value for key, value in content.items() if key not in left_out}


# Finding faults


def _validate(
    content: dict[str, Any], around: Surroundings, *, has_matrix: bool, is_pruned: bool
) -> tuple[Config | None, list[_Fault]]:
    """Give the `Config`, or None if pydantic refuses the content, and the faults found.

    `has_matrix` says whether the study named an `expression` before anything was left out. `is_pruned` says that faults
    were found before, and their parts left out. That may have left no contrast.
    """
    # The model demands a contrast, but the files can be examined without any.
    needs_placeholder = is_pruned and not content.get("contrasts")
    if needs_placeholder:
        content = content | {"contrasts": {"none": {}}}
    try:
        config = Config.model_validate(content, context=around.locate)
    except ValidationError as error:
        return None, [_Fault(detail["loc"], _explain(detail)) for detail in error.errors()]
    if needs_placeholder:
        config.contrasts.clear()

    faults = list(_path_faults(config, around))
    for name, contrast in config.contrasts.items():
        place = ("contrasts", name)
        faults += _contrast_faults(contrast, place, has_matrix=has_matrix)
        faults += _option_faults(contrast, place)
    return config, faults


def _path_faults(config: Config, around: Surroundings) -> Iterator[_Fault]:
    """Yield a fault for each input that is not there, and for an output folder that a file is in the way of."""
    for place, path in config.inputs().items():
        may_be_folder = place == ("expression",)
        try:
            is_there = path.is_file() or (may_be_folder and path.is_dir())
            if is_there or around.may_be_made:
                continue
            cause = "is not a file" if path.exists() else "does not exist"
            text = f"{str(path)!r} {cause}. Correct the path; it is read from {Path.cwd()}."
        except OSError as error:
            text = f"{str(path)!r} cannot be reached ({error.strerror}). Correct the path or its permissions."
        yield _Fault(place, text)

    for folder in (config.output, *config.output.parents):
        if folder.exists() and not folder.is_dir():
            yield _Fault(("output",), f"{str(folder)!r} is a file. Name a folder for the results.")


def _contrast_faults(contrast: ContrastConfig, place: KeyPath, *, has_matrix: bool) -> Iterator[_Fault]:
    """Yield a fault wherever a contrast's keys do not add up to one test on the matrix, or one table of p-values.

    `place` is the contrast's own, `("contrasts", name)`.
    """
    if contrast.p_values is not None:
        kind_of_contrast = "`p_values`"
    else:
        kind_of_contrast = f"a test on the matrix with method {contrast.value_of('method')!r}"
    for key in sorted(contrast.inapplicable() & contrast.model_fields_set):
        yield _Fault((*place, key), f"{key!r} does not apply to {kind_of_contrast}. Remove it.")

    if contrast.p_values is not None:
        if contrast.permutes:
            yield _Fault((*place, "method"), "a table of p-values cannot be permuted. Use 'simes' or 'hommel'.")
    elif contrast.variable is None:
        yield _Fault(place, "'variable' is missing. Add it, or give a table as 'p_values'.")
    elif not has_matrix:
        yield _Fault(place, "it needs a matrix, but the study's 'expression' is missing. Add it.")
    else:
        try:
            contrast.contrast()
        except InputError as error:
            yield _Fault(place, str(error))


def _option_faults(contrast: ContrastConfig, place: KeyPath) -> Iterator[_Fault]:
    """Yield the first fault in a contrast's options.

    Its place is the option to change: within the contrast's `place`, or at the top level if the contrast inherited all
    the options concerned from the study.
    """
    try:
        contrast.options()
    except OptionInputError as error:
        is_inherited = all(contrast.has_inherited(option) for option in error.options)
        section = () if is_inherited else place
        option_to_change = error.options[:1]
        yield _Fault((*section, *option_to_change), str(error))


def _focus_faults(config: Config, collections: Sequence[str]) -> Iterator[_Fault]:
    """Yield a fault for each `focus` or `focus_share` that has no effect, or names an unknown collection.

    `focus` names the collections of gene sets that are to be calibrated themselves, and `focus_share` is their share of
    α. `collections` names all those under `gene_sets`, even any that were left out for faults of their own.
    """
    contrasts = config.contrasts.values()
    study_share = config.value_of("focus_share")

    if config.focus_names and contrasts and not any(contrast.permutes for contrast in contrasts):
        yield _Fault(("focus",), "it works only with `method: permutation`, which no contrast here uses. Remove it.")
    has_any_focus = bool(config.focus_names) or any(contrast.focus_names for contrast in contrasts)
    if study_share is not None and not has_any_focus:
        yield _Fault(("focus_share",), _SHARE_WITHOUT_FOCUS)
    yield from _unknown_collections(config.focus_names, collections, ("focus",))

    for name, contrast in config.contrasts.items():
        place = ("contrasts", name)
        own_focus = [collection for collection in contrast.focus_names if collection not in config.focus_names]
        yield from _unknown_collections(own_focus, collections, (*place, "focus"))
        has_own_share = contrast.value_of("focus_share") not in (None, study_share)
        if has_own_share and contrast.permutes and not contrast.focus_names:
            yield _Fault((*place, "focus_share"), _SHARE_WITHOUT_FOCUS)


def _unknown_collections(focus: Sequence[str], collections: Sequence[str], place: KeyPath) -> Iterator[_Fault]:
    """Yield a fault for each name in a `focus` that is not among the `collections`."""
    for name in focus:
        if name not in collections:
            remedy = suggestion(name, collections) if collections else "Add it there."
            yield _Fault(place, f"'gene_sets' has no collection {name!r}. {remedy}")


# Wording faults


def _explain(detail: ErrorDetails) -> str:
    """Reword one of pydantic's complaints as a cause and a remedy."""
    kind = detail["type"]
    place = detail["loc"]
    given = detail["input"]
    if kind == "extra_forbidden":
        if len(place) == 1 and place[0] in ContrastConfig.model_fields:  # As when a warning's advice is pasted in.
            return f"unknown key {place[0]!r} for the whole study. It belongs in a contrast: indent it under one."
        known_keys = sorted(_section_holding(place).model_fields)
        return f"unknown key {place[-1]!r}. {suggestion(place[-1], known_keys)}"
    if kind == "missing":
        return f"{place[-1]!r} is missing. Add it."
    if kind == "too_short":
        return "there are none. Add at least one."
    if kind == "value_error":  # One of marasca's own validators raised it.
        return str(detail["ctx"]["error"])
    if kind == "string_type" and not isinstance(given, list | dict | None):
        # marasca's own reader keeps every single value as text, so this one came through Snakemake's.
        return f"Snakemake read this as {given}. Put it in quotes."

    expected: str | None
    if kind == "literal_error":
        expected = detail["ctx"]["expected"]
    else:
        first_word = kind.partition("_")[0]
        expected = _EXPECTED_BY_TYPE.get(first_word)
    shown = "an empty value" if given is None else repr(given)[:_MOST_CHARACTERS_SHOWN]
    remedy = f"Give {expected}." if expected else f"{detail['msg']}."
    return f"{shown} cannot be used. {remedy}"


def _section_holding(place: KeyPath) -> type[Section]:
    """Give the model of the section in which the last key of a place stands."""
    match place:
        case ("contrasts", _, inner_section, _, *_):
            return _SECTION_BY_KEY[inner_section]
        case (section, _, *_):
            return _SECTION_BY_KEY[section]
        case _:
            return Config


def _describe_place(documents: Sequence[Document], place: KeyPath) -> str:
    """Say where the user wrote a place, as in "config.yaml, line 7, contrasts.late.alpha".

    That is in the last document that has the place, or failing that its nearest parent. If no document has either, the
    first document is named.
    """
    dotted_keys = ".".join(key for key in place if isinstance(key, str))  # Positions in lists are left out.
    for depth in range(len(place), 0, -1):
        leading_keys = place[:depth]
        for document in reversed(documents):
            if leading_keys in document.lines:
                return f"{document.source}, line {document.lines[leading_keys]}, {dotted_keys}"
            if document.source == _COMMAND_LINE and _has_place(document.content, leading_keys):
                return f"{_COMMAND_LINE} {dotted_keys}"

    first = documents[0]
    if dotted_keys and not first.lines:  # It was given as a mapping, so only the keys can point the way.
        return f"{first.source}, {dotted_keys}"
    return first.source


def _has_place(content: Any, place: KeyPath) -> bool:
    """Tell whether the keys of a place can be followed through nested mappings."""
    for key in place:
        if not isinstance(content, Mapping) or key not in content:
            return False
        content = content[key]
    return True
