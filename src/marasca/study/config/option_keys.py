"""The configuration's keys for the options of an analysis, made from their declarations in `marasca/options.py`.

An `Option` declares one option's name, type, default, help and check. Its `place` says where a configuration sets it:
in the study or a contrast (`ContrastOptionKeys`), or under `expression` (`ExpressionOptionKeys`). A *section* is the
pydantic model of one mapping in the configuration.
"""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from marasca.design.resampling import RESAMPLINGS
from marasca.methods.registry import TEMPLATES, method_names
from marasca.options import OPTIONS, GeneNames, Names, Option, Place, Shards, names_of_options
from marasca.study.config.values import Levels, NamesOrFile, Section, Whole


def _shard_count(given: Any) -> Any:
    """Check `shards` before pydantic does, which would complain once of each type that it may have.

    `shards` says into how many jobs a contrast's permutations are split. Values from a file arrive as text, so digits
    are first turned into a number.
    """
    is_digits = isinstance(given, str) and given.isascii() and given.isdecimal() and len(given) < 10
    return OPTIONS["shards"].checked(int(given) if is_digits else given)


# By an option's Python type, the type that accepts its written forms: 1e4 for a whole number, one name for a list of
# names, or a file's path for a list of genes. Other types are used as they are.
_WRITTEN_TYPES: dict[Any, Any] = {
    int: Whole,
    int | None: Whole | None,
    Names | None: Levels | None,
    GeneNames | None: NamesOrFile | None,
    Shards: Annotated[Shards, BeforeValidator(_shard_count)],
}


def _key_of(option: Option) -> tuple[Any, Any]:
    """Give the type and the field by which pydantic knows an option."""
    written_type = _WRITTEN_TYPES.get(option.type, option.type)
    schema: dict[str, Any] = {}
    if option.name == "method":
        written_type = Literal[tuple(method_names())]
    elif option.name == "resampling":
        written_type = Literal[tuple(RESAMPLINGS)]
    elif option.name == "template":
        schema["enum"] = list(TEMPLATES)  # For the schema only. `method_of` checks the name, and suggests the nearest.
    if option.place is Place.EXPRESSION:  # The others are checked for each contrast, with what it inherits.
        written_type = Annotated[written_type, AfterValidator(option.checked)]
    return written_type, Field(option.default, description=option.described(), json_schema_extra=schema)


def _section_of_options(place: Place) -> type[Section]:
    """Make a section that has a key for each option which is set in that place."""
    keys: dict[str, Any] = {name: _key_of(OPTIONS[name]) for name in names_of_options(place=place)}
    return create_model(place.name, __base__=Section, **keys)


if TYPE_CHECKING:  # A type checker cannot follow keys that are made at run time. Code reads them as `Options`.
    ContrastOptionKeys = Section
    ExpressionOptionKeys = Section
else:
    ContrastOptionKeys = _section_of_options(Place.STUDY_OR_CONTRAST)
    ExpressionOptionKeys = _section_of_options(Place.EXPRESSION)
