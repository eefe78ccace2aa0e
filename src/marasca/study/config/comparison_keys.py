"""The section of the configuration that compares two contrasts, and the faults that only the whole study shows."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import AfterValidator, field_validator

from marasca.arguments import checked_alpha, checked_positive_size, checked_size
from marasca.errors import suggestion
from marasca.study.config.names import same_file_name, slug_of
from marasca.study.config.values import Levels, Section
from marasca.study.config.yaml_file import KeyPath

_MaxEffect = Annotated[float, AfterValidator(lambda size: checked_positive_size("max_effect", size))]
_MinEffect = Annotated[float, AfterValidator(lambda size: checked_size("min_effect", size))]


class ComparisonConfig(Section):
    """What holds in both of two contrasts: a Venn diagram with confidence."""

    contrasts: Levels
    """The names of the first and the second contrast."""
    max_effect: _MaxEffect | None = None
    """A gene is unchanged if its true effect lies within plus or minus this. Without it, there is only up and down."""
    min_effect: _MinEffect | None = None
    """The size that a true effect must exceed to be up or down. By default the study's."""
    alpha: Annotated[float, AfterValidator(checked_alpha)] | None = None
    """The chance that any bound of the comparison is wrong. By default the study's."""

    @field_validator("contrasts")
    @classmethod
    def _two_different(cls, names: list[str]) -> list[str]:
        if len(names) != 2 or names[0] == names[1]:
            raise ValueError(
                "a comparison takes two different contrasts, as in [early, late]. For more, use `marasca.jointly` in "
                "Python."
            )
        return names


def comparison_faults(
    name: str, comparison: ComparisonConfig, contrasts: Sequence[str]
) -> Iterator[tuple[KeyPath, str]]:
    """Yield the place and the text of each fault in a comparison's name, and in those that it gives of `contrasts`."""
    place = ("comparisons", name)
    for contrast in contrasts:
        if same_file_name(name, contrast):
            yield place, f"{name!r} would share its folder with the contrast {contrast!r}. Rename the comparison."
    if slug_of(name) != name:
        yield place, f"{name!r} has a character that Snakemake misreads. Use letters, digits, spaces, '_' and '-'."
    for contrast in comparison.contrasts:
        if contrast not in contrasts:
            yield (*place, "contrasts"), f"the study has no contrast {contrast!r}. {suggestion(contrast, contrasts)}"
