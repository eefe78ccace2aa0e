"""The sections of a study's configuration, and how a contrast inherits options from the study.

`workflow/schemas/config.schema.json` is generated from these, by `make schema`. The docstrings of the keys go into it.

An *option* says how to analyse, such as `alpha` or `method`, and may be set for the study or for one contrast. The base
class `ContrastOptionKeys` has a key for each option, and `value_of` reads a key by its name. The *design keys* say what
a contrast compares.
"""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from marasca.arguments import checked_alpha
from marasca.design.contrast import Contrast
from marasca.methods.registry import DEFAULT_LOCAL_TEST, method_of
from marasca.options import MOST_TESTED, OPTIONS, PERMUTATION, AppliesTo, Options, Place, names_of_options
from marasca.study.config.comparison_keys import ComparisonConfig
from marasca.study.config.names import BESIDE_CONTRASTS, check_names
from marasca.study.config.option_keys import ContrastOptionKeys
from marasca.study.config.sources import Collection, CollectionSource, ExpressionSource, PValueSource
from marasca.study.config.values import NULLS, Event, FilePath, Group, Levels, Section, Whole

_OPTION_KEYS = names_of_options(place=Place.STUDY_OR_CONTRAST)
_DESIGN_KEYS = {field.name for field in fields(Contrast)}
# The default of these, TMM, has no value of its own. So null is how a contrast declines the study's choice.
_NORMALISATION_KEYS = ("control_genes", "size_factors")


class WithOptions(ContrastOptionKeys):
    """A section that can set options: the study as a whole, or one contrast."""

    @property
    def permutes(self) -> bool:
        """Whether this section's `method` is permutation, and not a parametric one."""
        return self.value_of("method") == PERMUTATION

    @property
    def focus_names(self) -> list[str]:
        """The names in this section's `focus`: the collections of gene sets that are to be calibrated themselves."""
        return self.value_of("focus") or []


class Interaction(Section):
    """A second variable, between whose two levels the contrast's effect may differ."""

    variable: str
    """The sample sheet's column."""
    test: Group
    """The level of interest, or a list of levels to pool."""
    reference: Group
    """The level to compare it with, or a list of levels to pool."""


class ContrastConfig(WithOptions):
    """One question about the samples, or one table of p-values."""

    p_values: PValueSource | None = None
    """A table of p-values, in place of a test on the matrix."""
    tested: Whole | None = Field(None, ge=1, le=MOST_TESTED)
    """How many genes were tested, where the table does not list them all."""
    variable: str | None = None
    """The sample sheet's column to test."""
    test: Group | None = None
    """The level of interest, or a list of levels to pool."""
    reference: Group | None = None
    """The level to compare it with, or a list of levels to pool."""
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
    event: Event | None = None
    """For survival, with the times as `variable`: a column of 1 (event) and 0 (censored), or as in {status: dead}."""

    _contrasts_sharing_alpha: int = 1
    _inherited: frozenset[str] = frozenset()

    @classmethod
    def keys_that_null_clears(cls, given: dict[str, Any]) -> tuple[str, ...]:
        """Let null decline the study's normalisation. A table of p-values has none to decline."""
        return _NORMALISATION_KEYS if given.get("p_values") in NULLS else ()

    @property
    def cleared(self) -> list[str]:
        """The options that it sets to null, and so does not take from the study."""
        own = self.model_fields_set - self._inherited
        return [key for key in _NORMALISATION_KEYS if key in own and self.value_of(key) is None]

    def inapplicable(self) -> set[str]:
        """Give the keys that would have no effect on this contrast."""
        if self.p_values is not None:
            return _DESIGN_KEYS | _keys_for(AppliesTo.MATRIX) | _keys_for(AppliesTo.PERMUTED)
        if self.permutes:
            return {"tested"}
        return {"tested"} | _keys_for(AppliesTo.PERMUTED)

    def contrast(self) -> Contrast:
        """Give what it compares, for a contrast that tests the matrix.

        The result holds the design keys. Raises `InputError` if they do not go together.
        """
        return Contrast(**self.model_dump(include=_DESIGN_KEYS))

    def options(self) -> Options:
        """Give its options, checked, and with its own part of α. A file of control genes is still its path.

        Options that do not apply to this contrast keep their defaults. Under `alpha_scope: study`, α is divided by the
        number of contrasts. Raises `OptionInputError` for a value or a combination that cannot be used.
        """
        inapplicable = self.inapplicable()
        values: dict[str, Any] = {key: self.value_of(key) for key in _OPTION_KEYS if key not in inapplicable}
        values["alpha"] = checked_alpha(values["alpha"]) / self._contrasts_sharing_alpha
        if not self.focus_names:  # The study may set the share for its other contrasts.
            values.pop("focus_share", None)
        options = Options(**values)
        method_of(options)  # Refuses an unknown method, and options that the method does not take.
        return options

    @property
    def control_genes_file(self) -> Path | None:
        """The file that lists its `control_genes`, where they are not listed in the configuration itself."""
        given = self.value_of("control_genes")
        return given if isinstance(given, Path) else None

    def has_inherited(self, key: str) -> bool:
        """Tell whether the value of an option is the study's, because the contrast does not set it."""
        return key in self._inherited

    def inherit(self, study: WithOptions, *, contrasts_sharing_alpha: int) -> None:
        """Take from the study each option that applies to this contrast, and that it does not set itself.

        If the contrast gives an option another value than the study does, it does not take the options that depend on
        that one. For example, a contrast with another `template` does not take the study's `shift`. A table of p-values
        cannot be permuted, so where the study permutes, it gets the default parametric method unless it sets its own.

        `contrasts_sharing_alpha` is the number by which `options` will divide α.
        """
        self._contrasts_sharing_alpha = contrasts_sharing_alpha
        own = self.model_fields_set.intersection(_OPTION_KEYS)
        changed = {key for key in own if self.value_of(key) != study.value_of(key)}
        if "method" not in own:  # It comes first, since it decides which others apply.
            needs_local_test = self.p_values is not None and study.permutes
            self._take("method", DEFAULT_LOCAL_TEST if needs_local_test else study.value_of("method"))

        not_taken = own | self.inapplicable() | {"method"}
        for key in _OPTION_KEYS:
            if key not in not_taken and OPTIONS[key].goes_with not in changed:
                self._take(key, study.value_of(key))

    def _take(self, key: str, value: Any) -> None:
        """Set an option to an inherited value, and note that it was inherited."""
        setattr(self, key, value)
        self._inherited |= {key}


def _keys_for(applies_to: AppliesTo) -> set[str]:
    """Give the options that apply only to tests on the matrix (`MATRIX`), or only to permuted ones (`PERMUTED`)."""
    return set(names_of_options(applies_to=applies_to, place=Place.STUDY_OR_CONTRAST))


class Config(WithOptions):
    """A marasca study. Paths are relative to the working directory."""

    expression: ExpressionSource | None = None
    """The expression matrix; not needed where every contrast has `p_values`."""
    samples: FilePath | None = None
    """The sample sheet; optional where the matrix carries its own."""
    gene_sets: dict[str, CollectionSource] = Field(default={})
    """Collections of gene sets, by the name that each collection gets in the results."""
    output: FilePath = Path("results")
    """The folder for the results."""
    figure_format: Literal["png", "pdf", "svg"] = "png"
    """With 'pdf' or 'svg', each figure is written in that form too, with text that stays text."""
    alpha_scope: Literal["contrast", "study"] = "contrast"
    """With 'study', alpha is divided by the number of contrasts, so that all their bounds hold at once."""
    contrasts: dict[str, ContrastConfig] = Field(min_length=1)
    """The contrasts, by the name that each one's folder gets."""
    comparisons: dict[str, ComparisonConfig] = Field(default={})
    """Pairs of contrasts to compare, by the name that each one's folder gets."""

    @field_validator("gene_sets")
    @classmethod
    def _collection_names(cls, collections: dict[str, Collection]) -> dict[str, Collection]:
        check_names(collections)
        return collections

    @field_validator("contrasts", "comparisons")
    @classmethod
    def _folder_names(cls, sections: dict[str, Section]) -> dict[str, Section]:
        check_names(sections, reserved=BESIDE_CONTRASTS)
        return sections

    @model_validator(mode="after")
    def _hand_options_down(self) -> Self:
        """Let each contrast inherit the study's options, once pydantic has checked all keys."""
        sharing = len(self.contrasts) if self.shares_alpha else 1
        for contrast in self.contrasts.values():
            contrast.inherit(self, contrasts_sharing_alpha=sharing)
        return self

    @property
    def shares_alpha(self) -> bool:
        """Whether α is divided over the contrasts."""
        return self.alpha_scope == "study"

    @property
    def folder_names(self) -> list[str]:
        """The names of all that has a folder of results: the contrasts, and then the comparisons."""
        return [*self.contrasts, *self.comparisons]

    def comparison_alpha(self, name: str) -> float:
        """Give a comparison's α, of which each of its two contrasts gets half.

        Where α is divided over the contrasts, that half is at most what each contrast's own curve of critical values
        has. The comparison can then be wrong only where such a curve is, and the study's confidence covers it too.
        """
        comparison = self.comparisons[name]
        alpha = comparison.alpha or self.value_of("alpha")
        if not self.shares_alpha:
            return alpha
        own_options = [self.contrasts[contrast].options() for contrast in comparison.contrasts]
        return min(alpha, *(2 * options.share_for_curve * options.alpha for options in own_options))

    def comparison_min_effect(self, name: str) -> float:
        """Give the size that a true effect must exceed to be up or down in a comparison."""
        own = self.comparisons[name].min_effect
        return self.value_of("min_effect") if own is None else own

    def inputs(self) -> dict[tuple[str, ...], Path]:
        """Give the paths that the study names, each by the keys that lead to it in the configuration."""
        paths: dict[tuple[str, ...], Path] = {}
        if self.expression is not None:
            paths[("expression",)] = self.expression.path
            if self.expression.id_map is not None:
                paths["expression", "id_map"] = self.expression.id_map
        for name, contrast in self.contrasts.items():
            if contrast.p_values is not None:
                paths["contrasts", name, "p_values"] = contrast.p_values.path
                if contrast.p_values.id_map is not None:
                    paths["contrasts", name, "p_values", "id_map"] = contrast.p_values.id_map
            if contrast.control_genes_file is not None:
                paths["contrasts", name, "control_genes"] = contrast.control_genes_file
        if self.samples is not None:
            paths[("samples",)] = self.samples
        for name, collection in self.gene_sets.items():
            paths["gene_sets", name] = collection.path
        return paths


def schema_text() -> str:
    """Give the JSON schema of a configuration, as the workflow ships it."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | Config.model_json_schema()
    return json.dumps(schema, indent=2) + "\n"
