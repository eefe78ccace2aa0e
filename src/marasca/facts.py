"""What is known of how some bounds were made. Prose is written from these records, and never read back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self, TypedDict, TypeVar

Comparison = Literal["two groups", "levels", "numeric"]
Normalisation = Literal["TMM", "control genes", "size factors"]
Unit = Literal["samples", "pairs", "subjects"]
Record = TypeVar("Record")


@dataclass(frozen=True)
class Source:
    """Where the p-values came from.

    Attributes:
        effect: What a gene's effect measures, in words.
        absent: Genes that were tested, but have no name or p-value.
        lookalikes: Dropped genes that a set's members must not be matched past.
        log2_effects: Whether effects are known to be log2 fold changes.
    """

    description: str
    effect: str | None = None
    absent: int = 0
    approximate: bool = False
    notes: list[str] = field(default_factory=list)
    lookalikes: list[str] = field(default_factory=list)
    log2_effects: bool = False


@dataclass(frozen=True)
class Design:
    """How a matrix was tested. `terms` are the contrast's keys that add to the model, such as "pairs".

    Files of format 1 did not record the fields that have a default.

    Attributes:
        groups: The rows in each.
        normalisation: That of counts.
        rows: What the samples come to, once repeats are `merged` and an interaction's differences taken.
        flipped: What gets a sign, where relabellings are flips.
        flagged: Samples that deserve a look, each with the reason.
    """

    design: str
    statistic: str
    alternative: str
    samples: int
    groups: dict[str, int]
    comparison: Comparison | None = None
    terms: list[str] = field(default_factory=list)
    normalisation: Normalisation | None = None
    log2: bool | None = None
    rows: int | None = None
    merged: bool = False
    flipped: Unit | None = None
    interaction: Literal["differences", "product"] | None = None
    gaps: bool = False
    trend: bool = False
    flagged: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Calibration:
    """How the critical values came from relabellings. `focus` gives the number of sets in each collection."""

    template: str
    relabellings: int
    max_rank: int | None = None
    shift: int | None = None
    step_down: bool = False
    exhaustive: bool = False
    seed: int | None = None
    focus: dict[str, int] = field(default_factory=dict)
    focus_share: float | None = None


@dataclass(frozen=True)
class Claim:
    """A discovery is a gene whose true effect exceeds `min_effect` in the direction."""

    direction: str
    min_effect: float


@dataclass(frozen=True)
class Facts:
    """A part is None where it does not apply. `method` is blank until the p-values have become bounds."""

    method: str = ""
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    source: Source | None = None
    design: Design | None = None
    calibration: Calibration | None = None
    claim: Claim | None = None

    @property
    def approximate(self) -> bool:
        return self.source is not None and self.source.approximate

    @property
    def absent(self) -> int:
        return self.source.absent if self.source else 0

    @property
    def notes(self) -> list[str]:
        return self.source.notes if self.source else []

    @property
    def lookalikes(self) -> list[str]:
        return self.source.lookalikes if self.source else []

    def after(self, notes: Iterable[str], warnings: Iterable[str]) -> Self:
        """With an earlier step's remarks in front."""
        source = self.source and replace(self.source, notes=[*notes, *self.notes])
        return replace(self, source=source, warnings=[*warnings, *self.warnings])

    def flat(self) -> dict[str, Any]:
        """One mapping of plain values: the form of `Bounds.details` and of saved files."""
        parts = [vars(part) for part in (self.source, self.design, self.calibration, self.claim) if part is not None]
        own = {"method": self.method, "assumptions": self.assumptions, "warnings": self.warnings}
        return {name: value for part in (*parts, own) for name, value in part.items()}

    @classmethod
    def from_flat(cls, flat: Mapping[str, Any]) -> Self:
        def part(kind: type[Record]) -> Record | None:
            names = [entry.name for entry in fields(kind)]  # type: ignore[arg-type]
            return kind(**{name: flat[name] for name in names if name in flat}) if names[0] in flat else None

        lists = (list(flat.get(name, ())) for name in ("assumptions", "warnings"))
        return cls(flat["method"], next(lists), next(lists), part(Source), part(Design), part(Calibration), part(Claim))


# The facts that depend on α.
Figures = TypedDict(
    "Figures",
    {
        "lambda": float | None,
        "focus_level": float | None,
        "monte_carlo_range": list[int],
        "warnings": list[str],
        "intersections": int,
        "rejected": int,
    },
    total=False,
)
