"""The configuration's model. `workflow/schemas/config.schema.json` is generated from it, by `make schema`."""

import json
import re
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from marasca.arguments import checked_alpha
from marasca.design.choices import Choices
from marasca.design.contrast import Contrast
from marasca.methods.registry import DEFAULT_LOCAL_TEST, METHODS, PERMUTATION, TEMPLATES
from marasca.methods.settings import FOCUS_SHARE, MOST_TESTED, Settings
from marasca.report.summary import StudyAlpha
from marasca.study.config.names import BESIDE_CONTRASTS, check_names
from marasca.study.config.sources import Collection, CollectionSource, ExpressionSource, PValueSource
from marasca.study.config.values import FilePath, Level, Levels, NamesOrFile, Section, Whole

MAX_SHARDS = 10_000

_DEFAULT = Settings()
_PERMUTATION_OPTIONS = {
    "template",
    "permutations",
    "seed",
    "step_down",
    "shift",
    "max_rank",
    "shards",
    "resampling",
    "focus",
    "focus_share",
}
_TESTING_OPTIONS = {field.name for field in fields(Choices)} - {"layer", "counts", "min_count", "scale", "parametric"}
# A contrast that changes one of these does not inherit what went with the study's.
_BELONGING = {
    "template": {"shift", "max_rank"},
    "statistic": {"trend"},
    "missing": {"min_present"},
    "control_genes": {"size_factors"},
    "size_factors": {"control_genes"},
}


def _shard_count(value: Any) -> Any:
    if value != "auto" and not (re.fullmatch(r"[0-9]{1,9}", str(value)) and 1 <= int(value) <= MAX_SHARDS):
        raise ValueError(f"{value!r} is not a number of jobs. Give 'auto' or a whole number from 1 to {MAX_SHARDS:,}.")
    return value


class Options(Section):
    """What can be set for the whole study and again for one contrast."""

    method: Literal[METHODS] = PERMUTATION  # type: ignore[valid-type]
    """Permutation, or a local test that trusts the p-values and permutes nothing."""
    statistic: str | None = None
    """The test statistic; the design's first by default."""
    alternative: Literal["two-sided", "greater", "less"] = "two-sided"
    """The direction of test minus reference that counts as evidence."""
    template: str = Field(_DEFAULT.template, json_schema_extra={"enum": list(TEMPLATES)})
    """The family of critical values."""
    alpha: float = _DEFAULT.alpha
    """The chance that any bound of the contrast is wrong."""
    permutations: Whole = _DEFAULT.permutations
    """The number of relabellings, the observed one included."""
    seed: Whole = _DEFAULT.seed
    """Decides which relabellings are drawn."""
    step_down: bool = _DEFAULT.step_down
    """Recalibrate without the genes that are certified on their own."""
    shift: Whole | None = None
    """The shifted template's shift."""
    max_rank: Whole | None = None
    """The rank beyond which the critical values stay flat."""
    shards: Annotated[int | Literal["auto"], BeforeValidator(_shard_count)] = "auto"
    """Jobs per contrast. It never changes a result."""
    resampling: Literal["permutation", "flips"] = "permutation"
    """With 'flips', each sample's residuals get a sign. That allows unequal spread, and tests means."""
    missing: Literal["drop", "keep"] = "drop"
    """With 'keep', a gene that lacks some values is tested on the samples that have it."""
    min_present: float | None = None
    """With 'missing: keep', the share of the samples that must have a gene; 0.5 by default."""
    trend: bool = False
    """Let the moderated statistic's prior follow mean expression."""
    control_genes: NamesOrFile | None = None
    """For counts, in place of TMM: genes that do not change, as a list or as the path of a file."""
    size_factors: str | None = None
    """For counts, in place of TMM: the sample sheet's column by which each library is divided."""
    focus: Levels | None = None
    """Collections of `gene_sets` that were named beforehand, and get critical values of their own."""
    focus_share: float | None = None
    """The share of alpha that goes to the focus sets; 0.5 by default."""
    min_effect: float = Field(0.0, allow_inf_nan=False)
    """The size that a true effect must exceed to count as up or down: 1 is twofold on a log2 scale."""
    _sharing: int = 1  # The contrasts over which alpha is divided.

    @field_validator("min_effect")
    @classmethod
    def _is_a_size(cls, size: float) -> float:
        if size < 0:
            raise ValueError(f"{size:g} is negative. Give a size, which then holds for both up and down.")
        return size

    @property
    def own_alpha(self) -> float:
        return checked_alpha(self.alpha) / self._sharing

    def settings(self) -> Settings:
        return Settings(
            template=self.template,
            alpha=self.own_alpha,
            permutations=self.permutations,
            seed=self.seed,
            step_down=self.step_down,
            shift=self.shift,
            max_rank=self.max_rank,
            local_test=None if self.permutes else self.method,
            focus_share=None if not self.focus else FOCUS_SHARE if self.focus_share is None else self.focus_share,
        )

    @property
    def permutes(self) -> bool:
        return self.method == PERMUTATION


class Interaction(Section):
    """A second variable, between whose two levels the contrast's effect may differ."""

    variable: str
    """The sample sheet's column."""
    test: Level
    """The level of interest."""
    reference: Level
    """The level to compare it with."""


class ContrastConfig(Options):
    """One comparison."""

    p_values: PValueSource | None = None
    """A table of p-values, in place of a test on the matrix."""
    tested: Whole | None = Field(None, ge=1, le=MOST_TESTED)
    """How many genes were tested, where the table does not list them all."""
    variable: str | None = None
    """The sample sheet's column to test."""
    test: Level | None = None
    """The level of interest."""
    reference: Level | None = None
    """The level to compare it with."""
    levels: Levels | None = None
    """Three or more levels, to be tested for any difference."""
    numeric: bool = False
    """Whether to test for a trend in the variable's values."""
    where: dict[str, Levels] = Field(default={})
    """Keep only the samples that have, in each of these columns, the value or one of the values given."""
    pairs: str | None = None
    """The column that names the pairs."""
    blocks: Levels | None = None
    """Columns within whose combinations the labels are permuted."""
    covariates: Levels | None = None
    """Columns to adjust for, by the approximate method of Freedman and Lane."""
    categorical: Levels | None = None
    """Covariates whose numbers are codes, not amounts."""
    drop_missing: bool = False
    """Leave out the samples that lack a value in a column that is used."""
    subjects: str | None = None
    """The column that names the independent unit, where one gives several samples."""
    interaction: Interaction | None = None
    """Test whether the effect differs between two levels of a second variable."""

    def inapplicable(self) -> set[str]:
        """The keys that would have no effect."""
        if self.p_values is None:
            return {"tested"} | (set() if self.permutes else _PERMUTATION_OPTIONS)
        return {field.name for field in fields(Contrast)} | _TESTING_OPTIONS | _PERMUTATION_OPTIONS

    def contrast(self) -> Contrast:
        return Contrast(**self.model_dump(include={field.name for field in fields(Contrast)}))

    def choices(self) -> Choices:
        """Without what the matrix's section says. A file of control genes is still its path."""
        return Choices(**self.model_dump(include=_TESTING_OPTIONS), parametric=not self.permutes)

    @property
    def may_be_approximate(self) -> bool:
        """As far as can be told without the sample sheet."""
        fitted_flips = self.subjects or self.interaction or (self.resampling == "flips" and not self.pairs)
        return bool(self.permutes and (self.covariates or fitted_flips))


class Config(Options):
    """A marasca study. Paths are relative to the working directory."""

    expression: ExpressionSource | None = None
    """The expression matrix; not needed where every contrast has `p_values`."""
    samples: FilePath | None = None
    """The sample sheet; optional where the matrix carries its own."""
    gene_sets: dict[str, CollectionSource] = Field(default={})
    """Collections of gene sets, by the name that each collection gets in the results."""
    output: FilePath = Path("results")
    """The folder for the results."""
    alpha_scope: Literal["contrast", "study"] = "contrast"
    """With 'study', alpha is divided by the number of contrasts, so that all their bounds hold at once."""
    contrasts: dict[str, ContrastConfig] = Field(min_length=1)
    """The comparisons, by the name that each one's folder gets."""

    @field_validator("gene_sets")
    @classmethod
    def _collection_names(cls, collections: dict[str, Collection]) -> dict[str, Collection]:
        check_names(collections)
        return collections

    @field_validator("contrasts")
    @classmethod
    def _contrast_names(cls, contrasts: dict[str, ContrastConfig]) -> dict[str, ContrastConfig]:
        check_names(contrasts, reserved=BESIDE_CONTRASTS)
        return contrasts

    @model_validator(mode="after")
    def _hand_options_down(self) -> Self:
        for contrast in self.contrasts.values():
            contrast._sharing = len(self.contrasts) if self.alpha_scope == "study" else 1
            inherited = Options.model_fields.keys() - contrast.model_fields_set
            for owner, options in _BELONGING.items():
                if owner in contrast.model_fields_set and getattr(contrast, owner) != getattr(self, owner):
                    inherited -= options
            if "method" in inherited:
                contrast.method = DEFAULT_LOCAL_TEST if contrast.p_values and self.permutes else self.method
            for option in inherited - contrast.inapplicable() - {"method"}:
                setattr(contrast, option, getattr(self, option))
        return self

    @property
    def study_alpha(self) -> StudyAlpha | None:
        if self.alpha_scope != "study":
            return None
        contrasts = self.contrasts.values()
        approximate = any(contrast.may_be_approximate for contrast in contrasts)
        return StudyAlpha(round(sum(contrast.own_alpha for contrast in contrasts), 15), approximate)

    def inputs(self) -> dict[tuple[str, ...], Path]:
        """The paths that the study names, by their place in the configuration."""
        files: dict[tuple[str, ...], Path] = {
            ("expression", *([] if key == "path" else [key])): value
            for key, value in self.expression or ()
            if isinstance(value, Path)
        }
        for name, contrast in self.contrasts.items():
            if contrast.p_values is not None:
                files["contrasts", name, "p_values"] = contrast.p_values.path
                if contrast.p_values.id_map is not None:
                    files["contrasts", name, "p_values", "id_map"] = contrast.p_values.id_map
            if isinstance(contrast.control_genes, Path):
                files["contrasts", name, "control_genes"] = contrast.control_genes
        if self.samples is not None:
            files["samples",] = self.samples
        return files | {("gene_sets", name): source.path for name, source in self.gene_sets.items()}


def schema_text() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | Config.model_json_schema()
    return json.dumps(schema, indent=2) + "\n"
