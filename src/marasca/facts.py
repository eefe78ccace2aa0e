"""What is known of how some bounds were made. Prose is written from these records, and never read back.

A *bound* is a lower confidence bound on a set's number of truly differential genes. A *relabelling* is one permutation
or set of signs. The model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's
differences.

The fields' names are the keys of `Bounds.details` and of saved files, so they are kept for good.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self, TypedDict

from marasca.errors import WarningText, with_kinds

JOINT = "joint"  # The `method` of bounds that were joined from those of several contrasts.

Comparison = Literal["two groups", "levels", "numeric", "survival"]
Normalisation = Literal["TMM", "control genes", "size factors"]
Unit = Literal["samples", "pairs", "subjects"]


@dataclass(frozen=True)
class Source:
    """Where the p-values came from.

    Attributes:
        description: The contrast or the table, in words.
        effect: What a gene's effect measures, in words.
        absent: How many genes were tested, but have no name or p-value. They count as p = 1.
        approximate: Whether the confidence is approximate, and not proved.
        notes: Remarks on what was read, left out or assumed, which call for no action.
        lookalikes: Dropped genes whose names differ from a tested gene's only in case or version. A set that names
            one of them must not be given the tested gene.
        log2_effects: Whether effects are known to be log2 fold changes.
        why_no_direction: Why another tool's p-values do not say which way a gene goes. None if nothing shows that.
    """

    description: str
    effect: str | None = None
    absent: int = 0
    approximate: bool = False
    notes: list[str] = field(default_factory=list)
    lookalikes: list[str] = field(default_factory=list)
    log2_effects: bool = False
    why_no_direction: str | None = None


@dataclass(frozen=True)
class Design:
    """How a matrix was tested. Older saved files did not record the fields that have a default.

    Attributes:
        design: The kind of design and its `terms`, in words.
        statistic: The name of each gene's test statistic, such as "welch".
        alternative: "two-sided", "greater" or "less".
        samples: How many samples the contrast uses.
        groups: How many rows of the model each compared group has.
        comparison: What the statistic compares.
        terms: What the model holds beside the tested variable, such as "pairs" or "covariates".
        normalisation: How counts were normalised. None for other values.
        log2: Whether the values are known to be on a log2 scale.
        rows: How many rows the model has, once repeats are merged and an interaction's differences taken.
        merged: Whether repeated samples of a subject were merged.
        flipped: What gets a sign, where relabellings are flips.
        interaction: How an interaction is tested: on differences within subjects, or as a product term.
        gaps: Whether some tested genes lack values.
        trend: Whether the variance prior follows mean expression.
        flagged: Samples that deserve a look, each with the reason.
        also_permuted: Whether samples that were `flipped` were permuted too, and the smaller critical values used.
        rotated: Whether relabellings are rotations of the residuals.
        residual_df: The degrees of freedom that the whole model leaves for a gene's variance.
        raised_df: The degrees of freedom of a rotated statistic, where the variances fit their prior so badly that the
            usual ones would give bounds that are too high. Otherwise None.
        response: For an interaction, the step in the first variable to which a gene responds, in words.
        second_test, second_reference: For an interaction, the second variable's levels, whose responses it compares.
        present_only_genes: By group, the genes that all of its samples have, and no other sample. None for a slope.
        events: For survival, how many of the `rows` had the event. The others are censored.
        count_filter: For counts, what a gene had to have to be tested, in words such as "at least 10 reads in …".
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
    also_permuted: bool = False
    rotated: bool = False
    residual_df: int | None = None
    raised_df: float | None = None
    response: str | None = None
    second_test: str | None = None
    second_reference: str | None = None
    present_only_genes: dict[str, list[str]] | None = None
    events: int | None = None
    count_filter: str | None = None


@dataclass(frozen=True)
class Calibration:
    """How the critical values came from relabellings.

    Attributes:
        template: The name of the family of curves of critical values, from which the relabellings pick one.
        relabellings: How many were used, the observed one included.
        max_rank: The rank beyond which the critical values stay flat.
        shift: How many of the first ranks have a critical value of 0, where the template has such a setting.
        step_down: Whether the calibration was repeated without the genes that are each a discovery on their own.
        exhaustive: Whether they are all that the design has.
        seed: The seed with which they were drawn. None unless they were drawn at random.
        focus: The number of sets in each focus collection: gene sets that were named beforehand, and calibrated too.
        focus_share: The share of α that went to the focus sets, or None if there are no such sets.
    """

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
class ClaimRecord:
    """What a discovery is, where it is not simply a differential gene.

    Either its true effect exceeds `min_effect` in a `direction`, or it lies within ±`max_effect`. The rest is None.
    """

    direction: str | None
    min_effect: float | None
    max_effect: float | None = None


@dataclass(frozen=True)
class Facts:
    """All that is known of some bounds at any α. A part is None where it does not apply.

    Attributes:
        method: Its name, such as "permutation" or "simes". It is blank until the p-values have become bounds.
        assumptions: What the guarantee rests on, in sentences.
    """

    method: str = ""
    assumptions: list[str] = field(default_factory=list)
    warnings: list[WarningText] = field(default_factory=list)
    source: Source | None = None
    design: Design | None = None
    calibration: Calibration | None = None
    claim: ClaimRecord | None = None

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

    @property
    def parts(self) -> list[Source | Design | Calibration | ClaimRecord]:
        """The records that apply."""
        return [part for part in (self.source, self.design, self.calibration, self.claim) if part is not None]

    def with_earlier(self, *, notes: Iterable[str] = (), warnings: Iterable[WarningText] = ()) -> Self:
        """Give the same facts with an earlier step's notes and warnings in front of their own.

        Notes are kept in `source`, so they are left out if that is None.
        """
        facts = replace(self, warnings=[*warnings, *self.warnings])
        if self.source is None:
            return facts
        return replace(facts, source=replace(self.source, notes=[*notes, *self.notes]))

    def flat(self) -> dict[str, Any]:
        """Give the fields of all parts as one mapping of plain values, as `Bounds.details` and saved files do."""
        flat: dict[str, Any] = {}
        for part in self.parts:
            flat |= vars(part)
        warnings = [str(warning) for warning in self.warnings]
        return flat | {"method": self.method, "assumptions": self.assumptions, "warnings": warnings}

    @classmethod
    def from_flat(cls, flat: Mapping[str, Any], warning_kinds: Iterable[str] = ()) -> Self:
        """Make the facts again from what the method `flat` gave.

        `warning_kinds` names each warning's class, in order, since the flat mapping holds only their texts.
        """
        return cls(
            method=flat["method"],
            assumptions=list(flat.get("assumptions", ())),
            warnings=with_kinds(flat.get("warnings", ()), warning_kinds),
            source=_record_in(flat, Source),
            design=_record_in(flat, Design),
            calibration=_record_in(flat, Calibration),
            claim=_record_in(flat, ClaimRecord),
        )


def _record_in(flat: Mapping[str, Any], record_type: type) -> Any:
    """Make a record from the entries that are named as its fields. It is None if its first field is not there."""
    names = [each.name for each in fields(record_type)]
    if names[0] not in flat:
        return None
    return record_type(**{name: flat[name] for name in names if name in flat})


# The facts that depend on α. A closure, the object that computes the bounds, gives those that it has. An intersection
# is the hypothesis that all genes of a set are null.
Figures = TypedDict(
    "Figures",
    {
        "lambda": float | None,  # The calibrated parameter of the template.
        "focus_level": float | None,  # The tail probability below which a focus set's count is significant.
        "monte_carlo_range": list[int],  # A 95% range for the bound of all genes with endless relabellings.
        "warnings": list[str],  # On the calibration.
        "intersections": int,  # In full closed testing: how many there are,
        "rejected": int,  # and how many of them are rejected.
    },
    total=False,
)
