"""The choice of a method and its options, checked without looking at data."""

from dataclasses import dataclass

from marasca.checks import checked_alpha, checked_integer
from marasca.errors import InputError, listing, suggestion
from marasca.methods.base import Cost, Method
from marasca.methods.registry import DEFAULT_TEMPLATE, LOCAL_TESTS, TEMPLATES

MOST_PERMUTATIONS = 10_000_000
MOST_TESTED = 20_000_000


@dataclass(frozen=True)
class Settings:
    template: str = DEFAULT_TEMPLATE
    alpha: float = 0.05
    permutations: int = 10_000
    seed: int = 0
    step_down: bool = False
    shift: int | None = None
    max_rank: int | None = None
    local_test: str | None = None  # With one, nothing is permuted.

    def __post_init__(self) -> None:
        if not isinstance(self.template, str) or self.template not in TEMPLATES:
            raise InputError(f"There is no template {self.template!r}. {suggestion(self.template, TEMPLATES)}")
        if self.step_down not in (True, False):
            raise InputError(f"`step_down` must be true or false, not {self.step_down!r}.")
        if self.local_test is not None and self.local_test not in LOCAL_TESTS:
            raise InputError(f"There is no local test {self.local_test!r}. {suggestion(self.local_test, LOCAL_TESTS)}")
        given = {"step_down": bool(self.step_down), "shift": self.shift is not None}
        for option in (option for option in given if given[option] and option not in TEMPLATES[self.template].options):
            owners = [name for name, method in TEMPLATES.items() if option in method.options]
            raise InputError(
                f"`{option}` belongs to the template{'s' * (len(owners) > 1)} {listing(owners)}, "
                f"not {self.template!r}. Leave it out."
            )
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

    @property
    def method(self) -> Method:
        return TEMPLATES[self.template] if self.local_test is None else LOCAL_TESTS[self.local_test]

    @property
    def cost(self) -> Cost:
        return self.method.cost(self)
