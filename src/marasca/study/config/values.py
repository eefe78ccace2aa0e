"""The types of the configuration's values, and `Section`, the base of its pydantic models.

A value from a file arrives as the text that was typed. The validators here accept the short forms that users write.
"""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    PlainValidator,
    Tag,
    TypeAdapter,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from marasca.study.config.names import usable_path

NULLS = (None, "null", "Null", "NULL", "~")  # An empty value, and YAML's other ways to write one.
# The keys that name a column or a level of the sample sheet, which may really be called "null".
_KEYS_KEPT_AS_TYPED = ("variable", "test", "reference")
_WITH_EXPONENT = r"\d+\.?\d*[eE]\+?0?\d"  # Such as 1e4 or 2.5E+03, with an exponent from 0 to 9.


def path_alone(value: Any) -> Any:
    """Expand a bare path into the section that it is short for, `{"path": ...}`."""
    if isinstance(value, str | Path):
        return {"path": value}
    return value


def _expand_exponent(value: Any) -> Any:
    """Turn text such as "1e4" into a float, which pydantic accepts as an integer if it is whole."""
    if isinstance(value, str) and re.fullmatch(_WITH_EXPONENT, value):
        return float(value)
    return value


def _located(path: Path, info: ValidationInfo) -> Path:
    """Expand `~` in a path, and give its place on disk. Raise ValueError if Snakemake would misread the path.

    The validation's context, if there is one, is a function that relocates paths, as under a Snakemake module's prefix.
    """
    path = usable_path(path)
    locate = info.context
    return path if locate is None else locate(path)


def _listed(value: Any) -> Any:
    """Take a single value as a list of one."""
    return value if isinstance(value, list) else [value]


def _level_or_levels(value: Any) -> str | list[str]:
    """Check one level or a list of them, and keep the form. As a union, pydantic would complain once of each form."""
    levels = _LEVELS.validate_python(value)
    return levels if isinstance(value, list) else levels[0]


def _names_or_file(value: Any) -> str:
    """Tell which form of `NamesOrFile` a value has: "names" for a list, and "file" for anything else."""
    return "names" if isinstance(value, list) else "file"


def _checked_event(value: Any) -> Any:
    """Check the form of `event` before pydantic does, which would complain once of each form that it may have."""
    named = [value]
    if isinstance(value, dict):
        named = [level for levels in value.values() for level in _listed(levels)]
    if any(isinstance(each, list | dict | bool | None) for each in named):
        raise ValueError(
            "give one column, as in `event: relapse`, or a column and the value that means an event, as in "
            '`event: {status: dead}`. Put a word such as "yes" in quotes.'
        )
    return value


Whole = Annotated[int, BeforeValidator(_expand_exponent)]  # An integer, which may also be typed as 1e4.
FilePath = Annotated[Path, AfterValidator(_located)]
# A value of a categorical variable, or another name. It is text, though to an editor it may look like a number.
Level = Annotated[str, WithJsonSchema({"type": ["string", "number", "boolean"]})]
Levels = Annotated[list[Level], BeforeValidator(_listed, json_schema_input_type=Level | list[Level])]
_LEVELS = TypeAdapter(Levels, config=ConfigDict(coerce_numbers_to_str=True))
# The level of a compared group, or the levels that it pools.
Group = Annotated[str | list[str], PlainValidator(_level_or_levels, json_schema_input_type=Level | list[Level])]
# A list of names, or the path of a file that lists them.
NamesOrFile = Annotated[
    Annotated[list[Level], Tag("names")] | Annotated[FilePath, Tag("file")],
    Discriminator(_names_or_file),
]
# A column of events, or that column with the values in it that mean an event.
Event = Annotated[str | dict[str, Levels], BeforeValidator(_checked_event)]


class Section(BaseModel):
    """A mapping in the configuration. It refuses unknown keys, and takes a null value as not set.

    The docstrings of its subclasses and of their keys go into the JSON schema.
    """

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, use_attribute_docstrings=True)

    def value_of(self, key: str) -> Any:
        """Give the value of a key by its name."""
        return getattr(self, key)

    @model_validator(mode="before")
    @classmethod
    def _null_is_unset(cls, given: Any) -> Any:
        """Drop the keys whose value is null, so that they get their defaults. An unknown key stays, to be refused."""
        if not isinstance(given, dict):
            return given
        kept = {}
        for key, value in given.items():
            nulls = (None,) if key in _KEYS_KEPT_AS_TYPED else NULLS
            is_null = key in cls.model_fields and value in nulls
            if not is_null:
                kept[key] = value
            elif key in cls.keys_that_null_clears(given):
                kept[key] = None
        return kept

    @classmethod
    def keys_that_null_clears(cls, given: dict[str, Any]) -> tuple[str, ...]:
        """Name the keys that count as set, to None, if their value is null. `given` is the section as written."""
        return ()
