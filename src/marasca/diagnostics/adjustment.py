"""Checks of what a contrast adjusts for: a column that it should not have left out, and one that it should not hold.

A column *goes with* the tested variable if the two are correlated beyond the blocks and covariates. It *shows* in the
data if it explains more of the genes' residuals than a random direction does. One that does both, and is left out,
gives genes an effect that is not the variable's. They can then be *certified*: counted as truly differential.

The model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's differences. *Terms*
are regressors × rows. The `Evidence` is the residuals of some genes, each scaled to unit variance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from marasca.arguments import as_tuple
from marasca.arrays import Floats, Integers
from marasca.design.kinds import indicators
from marasca.design.model import Model, extension
from marasca.design.resampling.scheme import distinct_within
from marasca.diagnostics.evidence import Evidence, Finding
from marasca.diagnostics.remedies import Advise, Remedy, as_blocks, as_covariate, without_columns
from marasca.diagnostics.sheet_columns import SheetColumn
from marasca.errors import listing

# A column goes with the variable if it explains this share of it, or a share that is significant at this level. The
# first serves small studies, where nothing is significant. Both are lenient, since the column must also show.
_LEAST_OVERLAP = 0.24
_OVERLAP_SIGNIFICANCE = 0.15

# A column that explains more of the variable than this is taken for the variable under another name.
_MOST_OVERLAP = 0.95

# The chance that any of the columns that go with the variable seems to show, if none does. They share it equally.
_SHOWING_SIGNIFICANCE = 0.04

# The column must add this share to the variance of a null gene's statistic. Less is harmless, yet significant in a
# large study. It is set low, since a small study underestimates it.
_LEAST_INFLATION = 0.12

# To adjust for a column, the samples that lack it must be left out. That is no remedy if more than this share do.
_MOST_LACKING = 0.25

# More levels than this are slow to fit, and more likely subjects than batches. `dependence.py` looks for those.
_MOST_LEVELS = 30

# A covariate is suspect if chance would leave it as uncorrelated with the variable less often than the first of these,
# which allows for values that were rounded. The suspects are reported if as many are rarer than the second.
_SUSPECT_CHANCE = 0.05
_UNCORRELATED_SIGNIFICANCE = 0.003

# A design can be balanced on purpose, as by matching for age. Its values then repeat, or are whole numbers. A covariate
# counts as computed if it has at least this many different values for each row.
_LEAST_DISTINCT_SHARE = 0.75


@dataclass(frozen=True)
class _Candidate:
    """An unused column that goes with the variable, read as amounts or as levels.

    Attributes:
        overlap: The share of the variable that it explains, beyond the blocks and covariates.
        terms: Orthonormal terms for what it adds to the whole model.
    """

    column: SheetColumn
    has_levels: bool
    overlap: float
    terms: Floats


def left_out_column(
    evidence: Evidence, columns: list[SheetColumn], size_factors: str | None, advise: Advise
) -> Finding | None:
    """Warn if an unused column of the sheet goes with the tested variable and shows in the data. The worst is named.

    Whether a column goes with the variable does not depend on the data, so only those that do count as tests.
    `size_factors` is the column by which counts are normalised, which is in use too.
    """
    model = evidence.model
    unused = [column for column in columns if column.name.casefold() != str(size_factors).casefold()]
    candidates = [candidate for column in unused for candidate in _candidates(model, column)]

    worst, worst_inflation, worst_share = None, _LEAST_INFLATION, 0.0
    for candidate in candidates:
        term_count = len(candidate.terms)
        share = float(np.square(evidence.residuals @ candidate.terms.T).sum() / evidence.total_squares)
        # What the column explains beside the variable tells how much it adds along the variable.
        excess = (share / term_count) / ((1 - share) / (model.df - term_count)) - 1
        inflation = excess * candidate.overlap / (1 - candidate.overlap)
        if inflation <= worst_inflation:
            continue
        if evidence.chance_of_explaining(share, term_count) <= _SHOWING_SIGNIFICANCE / len(candidates):
            worst, worst_inflation, worst_share = candidate, inflation, share
    if worst is None:
        return None

    variable = model.variable_in_words
    advice = advise(*_remedies(model, worst))
    if advice is None:
        advice = "The study is too small to adjust for it, so no setting mends that."
    else:
        advice += f". But do not adjust for a consequence of {variable}, or for a measure that defines it."
    message = (
        f"The column {worst.column.name!r} is not in the model, but goes with {variable} (correlation "
        f"{math.sqrt(worst.overlap):.2f}) and shows in the data: it explains {worst_share:.0%} of the remaining "
        f"variation, where chance explains {len(worst.terms) / model.df:.0%}. Genes that follow only that column can "
        f"then count as differential, so the bounds can be too high. {advice}"
    )
    return Finding(message)


def _candidates(model: Model, column: SheetColumn) -> Iterator[_Candidate]:
    """Yield each reading of a column in which it is unused, goes with the variable, and can be told from it."""
    if column.is_in_model or column.varies_within_rows or 1 - column.has_value.mean() > _MOST_LACKING:
        return
    if _is_made_from_variable(model, column) or _is_trait_of_repeated_subjects(model, column):
        return

    for has_levels, given in _readings(column):
        own_terms = extension(model.covariates, given, model.blocks)
        if not 0 < len(own_terms) < model.df:
            continue
        # These are the canonical correlations of the column and the variable.
        overlap = float(np.linalg.svd(own_terms @ model.tested.T, compute_uv=False)[0] ** 2)
        if overlap > _MOST_OVERLAP or not _goes_with_variable(model, overlap, len(own_terms)):
            continue
        terms = extension(np.vstack([model.covariates, model.tested]), own_terms, model.blocks)
        yield _Candidate(column, has_levels, overlap, terms)


def _readings(column: SheetColumn) -> Iterator[tuple[bool, Floats]]:
    """Yield the ways to fit a column: whether as levels, and the terms. A row that lacks a value gets the mean.

    Whole numbers that repeat may be amounts or the codes of batches, and so are read in both ways.
    """
    can_be_levels = column.distinct <= min(_MOST_LEVELS, len(column.codes) // 2)
    if column.numbers is not None and not column.is_factor:
        numbers = column.numbers[column.has_value]
        if column.distinct > 2:
            yield False, np.where(column.has_value, column.numbers, numbers.mean())[None]
            can_be_levels &= not column.has_fractions
    if can_be_levels:
        terms = indicators(column.codes)
        means = terms[:, column.has_value].mean(axis=1, keepdims=True)
        yield True, np.where(column.has_value, terms, means)


def _goes_with_variable(model: Model, overlap: float, term_count: int) -> bool:
    """Tell whether the share of the variable that a column of so many terms explains is large or significant."""
    df = term_count + len(model.tested) - 1  # Exact if either has one term, and otherwise lenient.
    p = special.betainc((model.null_df - df) / 2, df / 2, 1 - overlap)
    return bool(overlap >= _LEAST_OVERLAP or p <= _OVERLAP_SIGNIFICANCE)


def _is_made_from_variable(model: Model, column: SheetColumn) -> bool:
    """Tell whether a column only restates the variable, as its labels, its logarithm or its bands do."""
    has_value = column.has_value
    values, codes = model.codes[has_value], column.codes[has_value]
    if distinct_within(values, codes).max() > 1:
        return False
    if 2 * len(np.unique(values)) <= len(values):
        return True

    # Few of the variable's values repeat, so any column would have passed. It must also follow their order.
    by_variable = np.argsort(values)
    if column.numbers is None:
        return bool(np.count_nonzero(np.diff(codes[by_variable])) < column.distinct)
    steps = np.diff(column.numbers[has_value][by_variable])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_trait_of_repeated_subjects(model: Model, column: SheetColumn) -> bool:
    """Tell whether a column is constant within subjects who have several rows. It would show as any subject does."""
    has_repeats = model.units.max() + 1 < len(model.units)
    return bool(has_repeats and column.is_constant_within(model.units))


def _remedies(model: Model, candidate: _Candidate) -> list[Remedy]:
    """List the ways to adjust for a column. Blocks come first, since they are exact."""
    column = candidate.column
    holds_codes = candidate.has_levels and column.numbers is not None
    covariate = as_covariate(model.contrast, column.name, holds_codes=holds_codes, lacks_values=column.lacks_values)
    if not candidate.has_levels:
        return [covariate]
    return [as_blocks(model.contrast, column.name, lacks_values=column.lacks_values), covariate]


def covariates_made_with_labels(model: Model, columns: list[SheetColumn], advise: Advise) -> Finding | None:
    """Warn of computed covariates that are exactly uncorrelated with the variable, as factors of the residuals are.

    Such a factor was chosen to explain the noise around the observed groups. It shrinks the genes' variances under the
    observed labels more than under any others, so null genes can be certified.
    """
    covariates = {str(name).casefold() for name in as_tuple(model.contrast.covariates)}
    chances = {}
    for column in columns:
        if column.name.casefold() in covariates and column.numbers is not None and _looks_computed(column):
            with_blocks = _chance_of_less_correlation(model, column.numbers, model.blocks)
            without_blocks = _chance_of_less_correlation(model, column.numbers, np.zeros_like(model.blocks))
            chances[column.name] = min(with_blocks, without_blocks)

    suspects = {name: chance for name, chance in chances.items() if chance < _SUSPECT_CHANCE}
    if not suspects:
        return None
    chance_of_as_many = math.comb(len(chances), len(suspects)) * max(suspects.values()) ** len(suspects)
    if chance_of_as_many > _UNCORRELATED_SIGNIFICANCE:
        return None

    advice = advise(Remedy(without_columns(model.contrast, list(suspects)))) or "Leave them out"
    message = (
        f"Some covariates seem to have been computed with the samples' labels: the correlation of {listing(suspects)} "
        f"with {model.variable_in_words} is almost exactly zero, as for factors estimated from residuals. They make "
        f"the noise look smaller than it is, so the bounds can be too high. {advice}, or put factors in their place "
        "that were made without the labels."
    )
    return Finding(message)


def _looks_computed(column: SheetColumn) -> bool:
    """Tell whether a numeric column holds fractions that seldom repeat."""
    seldom_repeats = column.distinct >= _LEAST_DISTINCT_SHARE * len(column.codes)
    return seldom_repeats and column.has_fractions


def _chance_of_less_correlation(model: Model, numbers: Floats, blocks: Integers) -> float:
    """Give the chance that random numbers would correlate less with the variable than these do, within `blocks`."""
    no_terms = np.empty((0, len(numbers)))
    covariate = extension(no_terms, numbers[None], blocks)
    variable = extension(no_terms, model.variable, blocks)
    if not len(covariate):
        return 1.0
    overlap = min(np.square(variable @ covariate[0]).sum(), 1)
    df_left = len(blocks) - (blocks.max() + 1) - len(variable)
    return float(special.betainc(len(variable) / 2, df_left / 2, overlap))
