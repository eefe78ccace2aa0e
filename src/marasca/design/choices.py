"""How a contrast's genes are to be prepared and tested, checked without looking at data."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from marasca.design.contrast import as_tuple
from marasca.errors import OptionInputError, suggestion

MIN_PRESENT = 0.5
_WORDS = {"resampling": ("permutation", "flips"), "missing": ("drop", "keep")}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """These are arguments of `calibrate`. With `parametric` nothing is permuted, so a test may see the labels."""

    statistic: str | None = None
    alternative: str = "two-sided"
    layer: str | None = None
    counts: bool | None = None
    min_count: float | None = None
    resampling: str = "permutation"
    missing: str = "drop"
    min_present: float | None = None
    trend: bool = False
    control_genes: Iterable[Any] | None = None
    size_factors: str | None = None
    scale: str | None = None
    parametric: bool = False

    def __post_init__(self) -> None:
        for name, words in _WORDS.items():
            if (given := getattr(self, name)) not in words:
                raise OptionInputError(f"`{name}` cannot be {given!r}. {suggestion(given, words)}")
        if self.parametric and self.flips:
            raise OptionInputError("A parametric method resamples nothing. Leave `resampling` out.")
        if self.scale not in (None, "log2"):
            raise OptionInputError(f"`scale` can only be 'log2', not {self.scale!r}. For any other, leave it out.")
        if self.trend not in (True, False):
            raise OptionInputError(f"`trend` must be true or false, not {self.trend!r}.")
        if (share := self.min_present) is not None:
            if not isinstance(share, Real) or isinstance(share, bool) or not 0 <= share <= 1:
                raise OptionInputError(f"`min_present` must be a share from 0 to 1, such as 0.5, not {share!r}.")
            if not self.keeps_gaps:
                raise OptionInputError("`min_present` goes with `missing: keep`. Add that, or leave it out.")
        if self.size_factors is not None and not isinstance(self.size_factors, str):
            raise OptionInputError("`size_factors` names a column of the sample sheet. Put the factors there.")
        if self.control_genes is not None:
            if self.size_factors is not None:
                raise OptionInputError("`control_genes` and `size_factors` each take the place of TMM. Give only one.")
            object.__setattr__(self, "control_genes", as_tuple(self.control_genes))

    @property
    def flips(self) -> bool:
        return self.resampling == "flips"

    @property
    def keeps_gaps(self) -> bool:
        return self.missing == "keep"

    def require_no_count_options(self) -> None:
        for name, verb in (("min_count", "filters"), ("control_genes", "normalises"), ("size_factors", "normalises")):
            if getattr(self, name) is not None:
                raise OptionInputError(f"`{name}` {verb} counts. Set `counts` to true, or leave it out.")
