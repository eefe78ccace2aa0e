"""The records of a draft: what the user asked for, and what was decided.

A *draft* is a configuration that marasca proposes. A *setting* is one of its keys, with the value and the reason for
it. A contrast's *design* settings say what it compares, and its *analysis* settings say how.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Value = str | bool | float | list[str] | dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Question:
    """The arguments of `marasca draft`. One that was not given is None.

    Attributes:
        matrix: The expression data.
        samples: The sample sheet.
        variable: The column to test.
        reference: The level of `variable` with which the others are compared.
        subjects: The column that names the independent units, such as donors.
        each: The column within each of whose values the contrasts are repeated.
        gene_sets: The files of gene sets.
        matrix_object, samples_object: Their names, in R files with several objects.
    """

    matrix: Path
    samples: Path | None
    variable: str
    reference: str | None
    subjects: str | None
    each: str | None
    gene_sets: list[Path]
    matrix_object: str | None = None
    samples_object: str | None = None


@dataclass(frozen=True)
class Setting:
    """One key of a draft.

    Attributes:
        reason: Why it has this value, for a comment. Empty for a key that only repeats what the user gave.
        is_active: False for a line that is written as a comment, for the user to take up.
    """

    key: str
    value: Value
    reason: str = ""
    is_active: bool = True


@dataclass(frozen=True, kw_only=True)
class DraftContrast:
    """One contrast of a draft.

    Attributes:
        name: Its key, which also names its folder.
        remark: How many samples it has, or why it is left out.
        analysis: None if it is left out, and so written as a comment.
        is_last_resort: Whether its samples are so few that it is to be run only if no other contrast can be.
    """

    name: str
    remark: str
    design: list[Setting]
    analysis: list[Setting] | None = None
    is_last_resort: bool = False


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A whole draft.

    Attributes:
        expression: The keys of the section `expression`.
        samples: The sample sheet, or None if the matrix describes its own samples.
        gene_sets: A setting for each collection of gene sets, with its name as the key and its path as the value.
        cautions: What the user should look at before running it.
    """

    expression: list[Setting]
    samples: Path | None
    gene_sets: list[Setting]
    contrasts: list[DraftContrast]
    cautions: list[str] = field(default_factory=list)


def values_by_key(settings: list[Setting]) -> dict[str, Any]:
    """Give the values of the active settings, as keyword arguments for what they configure."""
    return {setting.key: setting.value for setting in settings if setting.is_active}
