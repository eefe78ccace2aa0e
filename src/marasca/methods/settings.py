"""The choice of a method and its options, checked without looking at data."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

from marasca.arguments import checked_alpha, checked_integer
from marasca.bounds.ties import describe_split
from marasca.errors import InputError, listing, suggestion
from marasca.methods.method import Cost, Method
from marasca.methods.registry import DEFAULT_TEMPLATE, LOCAL_TESTS, TEMPLATES

FOCUS_SHARE = 0.5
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
    focus_share: float | None = None  # None without focus.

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
        if self.focus_share is not None and not (isinstance(self.focus_share, Real) and 0 < self.focus_share < 1):
            raise InputError(f"`focus_share` must be a number between 0 and 1, such as 0.5, not {self.focus_share!r}.")
        checked = {
            "focus_share": None if self.focus_share is None else float(str(self.focus_share)),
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
    def curve_share(self) -> float:
        """Of α."""
        return 1 - (self.focus_share or 0)

    def require_reach(self, require: Callable[[float], None]) -> None:
        """Check α, and with focus its smaller share."""
        require(self.alpha)
        if self.focus_share is not None:
            try:
                require(min(self.focus_share, self.curve_share) * self.alpha)
            except InputError as error:
                raise InputError(
                    f"{describe_split(self.alpha, self.focus_share)} {error} Or leave `focus` out."
                ) from None

    @property
    def cost(self) -> Cost:
        return self.method.cost(self)
