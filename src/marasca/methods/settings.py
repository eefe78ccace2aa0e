"""The options of a permutation calibration, checked without looking at data."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from marasca.errors import InputError, suggestion

TEMPLATES = ("convex", "linear", "shifted", "beta", "meinshausen")
LOCAL_TESTS = ("simes", "hommel", "fisher", "sidak", "bonferroni")
METHODS = ("permutation", *LOCAL_TESTS)
MOST_PERMUTATIONS = 10_000_000
MOST_TESTED = 20_000_000


def checked_alpha(alpha: Any) -> float:
    if not isinstance(alpha, Real) or not 1e-100 <= float(alpha) < 1:
        raise InputError(f"`alpha` must be a number between 0 and 1, such as 0.05 for 95% confidence, not {alpha!r}.")
    return float(str(alpha)) if isinstance(alpha, np.floating) else float(alpha)  # The decimal that was meant.


def checked_integer(name: str, value: Any, least: int, most: int | None = None) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or int(value) < least or (most is not None and int(value) > most):
        limits = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"`{name}` must be a whole number {limits}, not {value!r}.")
    return int(value)


@dataclass(frozen=True)
class Settings:
    template: str = "convex"
    alpha: float = 0.05
    permutations: int = 10_000
    seed: int = 0
    step_down: bool = False
    shift: int | None = None
    max_rank: int | None = None

    def __post_init__(self) -> None:
        if self.template not in TEMPLATES:
            raise InputError(f"There is no template {self.template!r}. {suggestion(self.template, TEMPLATES)}")
        if self.step_down not in (True, False):
            raise InputError(f"`step_down` must be true or false, not {self.step_down!r}.")
        if self.step_down and self.template == "meinshausen":
            raise InputError("`step_down` needs a fixed template, which 'meinshausen' is not. Leave one of them out.")
        if self.shift is not None and self.template != "shifted":
            raise InputError(f"`shift` belongs to the template 'shifted', not {self.template!r}. Leave it out.")
        checked = {
            "alpha": checked_alpha(self.alpha),
            "permutations": checked_integer("permutations", self.permutations, 1, MOST_PERMUTATIONS),
            "seed": checked_integer("seed", self.seed, 0, 2**64 - 1),
            "step_down": bool(self.step_down),
            "shift": None if self.shift is None else checked_integer("shift", self.shift, 0),
            "max_rank": None if self.max_rank is None else checked_integer("max_rank", self.max_rank, 1),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def ranks(self, genes: int) -> tuple[int, int]:
        """`max_rank` and `shift` for so many genes, with the template's defaults filled in."""
        default = {"beta": 200, "meinshausen": (genes + 1) // 2}.get(self.template, genes)
        max_rank = min(self.max_rank or default, genes)
        shift = 0 if self.template != "shifted" else 3 if self.shift is None else self.shift
        if shift >= max_rank:
            raise InputError(
                f"With `shift` {shift} and only {max_rank} ranks, every critical value is zero. "
                "Lower `shift`, raise `max_rank`, or use another template."
            )
        return max_rank, shift
