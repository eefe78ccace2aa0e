"""How values in the configuration are read."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Tag,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from marasca.study.config.names import usable_path

NULLS = (None, "null", "Null", "NULL", "~")
_KEPT_AS_TYPED = ("variable", "test", "reference")


def _expand_exponent(value: Any) -> Any:
    return float(value) if isinstance(value, str) and re.fullmatch(r"\d+\.?\d*[eE]\+?0?\d", value) else value


def path_alone(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path) else value


def _located(path: Path, info: ValidationInfo) -> Path:
    """The context of a validation is a function that says where a path lies, as under a module's prefix."""
    return info.context(usable_path(path)) if info.context else usable_path(path)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Whole = Annotated[int, BeforeValidator(_expand_exponent)]
FilePath = Annotated[Path, AfterValidator(_located)]
Level = Annotated[str, WithJsonSchema({"type": ["string", "number", "boolean"]})]
Levels = Annotated[list[Level], BeforeValidator(_listed, json_schema_input_type=Level | list[Level])]
NamesOrFile = Annotated[
    Annotated[list[Level], Tag("names")] | Annotated[FilePath, Tag("file")],
    Discriminator(lambda given: "names" if isinstance(given, list) else "file"),
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, use_attribute_docstrings=True)

    def value_of(self, key: str) -> Any:
        """Give the value of a key by its name."""
        return getattr(self, key)

    @model_validator(mode="before")
    @classmethod
    def _null_is_unset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {
            key: value
            for key, value in given.items()
            if key not in cls.model_fields or value not in ((None,) if key in _KEPT_AS_TYPED else NULLS)
        }
