"""From a contrast on a sample sheet to its linear model, or to an error that says why there is none.

The model is built in the order in which its terms are fitted: the blocks, then an interaction's main effects, then the
covariates, and last the tested variable. A *block* is a set of rows that gets a mean of its own; without any, all rows
are one block. A term is an array with a value for each row.

The model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's differences (see
`rows.py`). As an argument, `rows` gives the position in the sheet of a sample that stands for each. A `Variable` holds
the terms that are `tested`, any `main_effects`, and `codes` that are equal for rows with the same value.
`extension(basis, terms, blocks)` gives orthonormal terms for what `terms` add to the blocks and the basis, and leaves
out any that add nothing.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from marasca.arguments import as_tuple
from marasca.arrays import Floats, Integers
from marasca.design import samples
from marasca.design.contrast import Contrast
from marasca.design.kinds import Variable, indicators, kind_asked_by
from marasca.design.model import Model, extension
from marasca.design.resampling import choose_resampling
from marasca.design.resampling.scheme import Structure, distinct_within
from marasca.design.rows import arrange
from marasca.design.sheet import Column, amounts_typed_as_text
from marasca.errors import DesignInputError, OptionInputError, SampleSheetWarning, WarningText, listing
from marasca.facts import Unit
from marasca.options import Options


@dataclass(frozen=True)
class _Grouping:
    """Which rows belong together. The arrays go by row.

    Attributes:
        blocks: The pair, block or subject that gets an effect of its own.
        units: The independent unit: a sample, pair or subject.
        has_repeats: Whether some subject has several rows.
        other_blocks: Indicators × rows for the contrast's blocks, where subjects have taken their place in `blocks`.
        terms: The names of what all this adds to the model.
    """

    blocks: Integers
    units: Integers
    has_repeats: bool
    other_blocks: Floats
    terms: list[str]


@dataclass
class _Adjustment:
    """The covariates, as they are added one by one.

    Attributes:
        basis: Orthonormal columns × rows, for all that is fitted beside the blocks and the tested variable.
        columns: Each covariate that added to the basis, as its own columns × rows.
        factors: By name, each row's level of each categorical covariate that added to the basis.
        notes: Sentences for the user on how each covariate was taken.
        read_as_text: For each covariate that seems to hold amounts but is text, sentences that say so, with the remedy.
    """

    basis: Floats
    columns: list[Floats] = field(default_factory=list)
    factors: dict[str, Integers] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[WarningText] = field(default_factory=list)
    read_as_text: list[str] = field(default_factory=list)


def build_model(sheet: pd.DataFrame, asked: Contrast, options: Options) -> Model:
    """Build the linear model of the contrast `asked`, with its way of resampling, such as permutation.

    A contrast is a question such as "treated against control, within pairs, adjusted for age". The resampling is told
    what the blocks leave of the variable, and the model tests what the covariates leave of that.

    It raises a `DesignInputError` if the sheet cannot answer the contrast, as when the variable is confounded with the
    blocks or a covariate, or no degree of freedom is left.
    """
    layout, notes = arrange(sheet, asked)
    contrast = layout.contrast  # It differs from the one asked where an interaction became two groups of differences.
    rows = layout.representatives
    _require_suitable_resampling(contrast, options)
    variable = kind_asked_by(contrast).variable(sheet, rows, contrast)
    grouping = _group_rows(sheet, rows, contrast, variable, options)

    always_fitted = np.vstack([variable.main_effects, grouping.other_blocks])
    empty_basis = np.empty((0, len(rows)))
    adjustment = _Adjustment(extension(empty_basis, always_fitted, grouping.blocks))
    unadjusted = extension(adjustment.basis, variable.tested, grouping.blocks)
    if len(unadjusted) < len(variable.tested):
        raise _confounded_with_blocks(contrast, grouping, is_partly=len(unadjusted) > 0)
    for name in as_tuple(contrast.covariates):
        _add_covariate(adjustment, name, Column(sheet, name), rows, contrast, variable, grouping.blocks)

    tested = extension(adjustment.basis, variable.tested, grouping.blocks)
    structure = Structure(
        blocks=grouping.blocks,
        codes=variable.codes,
        labels=_labels(variable.codes, adjustment.columns),
        tested=unadjusted,
        fitted=np.vstack([adjustment.basis, tested]),
        units=grouping.units,
        positions=rows,
        row_of_sample=layout.row_of_sample,
        sign_of_sample=layout.sign_of_sample,
        is_exchangeable=not grouping.has_repeats and not len(variable.main_effects),
    )
    if structure.df < 1:
        remedy = " ".join(adjustment.read_as_text) or "Add samples, or remove blocks or covariates."
        raise DesignInputError(
            f"The contrast's {len(rows)} samples leave no degrees of freedom for the variance. {remedy}"
        )
    terms = list(grouping.terms)
    if len(variable.main_effects):
        terms.append("main effects")
    if contrast.covariates:
        terms.append("covariates")

    return Model(
        contrast=asked,
        kind=kind_asked_by(asked),
        sheet=sheet,
        rows=layout,
        structure=structure,
        resampling=choose_resampling(options.resampling, structure),
        units=grouping.units,
        unit_name=_unit_name(asked, grouping),
        blocks=grouping.blocks,
        codes=variable.codes,
        groups=variable.groups,
        variable=variable.tested,
        tested=tested,
        covariates=adjustment.basis,
        factors=adjustment.factors,
        terms=terms,
        notes=[*notes, *variable.notes, *adjustment.notes],
        warnings=[*samples.misspelt_levels(sheet, asked), *variable.warnings, *adjustment.warnings],
    )


def _require_suitable_resampling(contrast: Contrast, options: Options) -> None:
    """Refuse a way of resampling that is known to give bounds that are too high for this kind of contrast."""
    cause = kind_asked_by(contrast).refused_resamplings.get(options.resampling)
    if cause is not None:
        message = f"{cause} Write `resampling: permutation` in the contrast, or `resampling: both` for unequal spread."
        raise OptionInputError(message, "resampling")


def _group_rows(
    sheet: pd.DataFrame, rows: Integers, contrast: Contrast, variable: Variable, options: Options
) -> _Grouping:
    """Find the blocks and the independent units from the contrast's `pairs`, `blocks` and `subjects`.

    The units are the subjects if some subject has several rows, else the pairs, else the rows themselves. The blocks
    are the combinations of `pairs` and `blocks`. Subjects with several rows and no `pairs` are a special case. If the
    variable changes within some subject, the subjects become the blocks. If it changes within none, the design is
    refused unless the method permutes.
    """
    subjects = _repeated_subjects(sheet, rows, contrast)
    blocks = samples.combinations(sheet, rows, contrast.strata)  # The columns of `pairs` and `blocks`.
    terms = [term for term in ("pairs", "blocks") if getattr(contrast, term)]
    no_other_blocks = np.empty((0, len(rows)))

    if contrast.pairs is not None:
        _require_pairs(sheet, rows, contrast, blocks, subjects)
    if subjects is None:
        units = np.arange(len(rows)) if contrast.pairs is None else blocks
        return _Grouping(blocks, units, False, no_other_blocks, terms)
    if contrast.pairs is not None:
        return _Grouping(blocks, subjects, True, no_other_blocks, terms)

    values_per_subject = distinct_within(subjects, variable.codes)
    if (values_per_subject > 1).any():
        # The variable changes within subjects, so they become the blocks. The given blocks are fitted as indicators.
        are_pairs = (np.bincount(subjects) == 2).all() and (values_per_subject == 2).all()
        subject_terms = ["pairs" if are_pairs else "subjects"]
        if distinct_within(subjects, blocks).max() > 1:
            subject_terms += terms
        return _Grouping(subjects, subjects, True, indicators(blocks), subject_terms)

    if not options.permutes:
        raise DesignInputError(
            f"A subject of {contrast.subjects!r} has several samples that differ only in a covariate or block. A "
            "method that permutes nothing would count them as independent. Use `method: permutation`, or leave out the "
            "columns that tell the repeats apart."
        )
    return _Grouping(blocks, subjects, True, no_other_blocks, terms)


def _repeated_subjects(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> Integers | None:
    """Number each row's subject, or give None unless some subject has several rows."""
    if contrast.subjects is None:
        return None
    subjects = samples.combinations(sheet, rows, [contrast.subjects])
    return subjects if subjects.max() + 1 < len(rows) else None


def _require_pairs(
    sheet: pd.DataFrame, rows: Integers, contrast: Contrast, pairs: Integers, subjects: Integers | None
) -> None:
    """Refuse pairs that are incomplete, or that tie together two subjects who have further rows.

    `pairs` and `subjects` number each row's pair and subject. `subjects` is None if no subject has several rows.
    """
    if subjects is not None and (distinct_within(pairs, subjects) > 1).any():
        raise DesignInputError(
            f"Some pairs of {contrast.pairs!r} hold two subjects of {contrast.subjects!r}, and these have further "
            f"samples. Write `subjects: {contrast.pairs}` and leave `pairs` out, so that the whole pair is the unit."
        )
    codes, _ = samples.group_codes(sheet, rows, contrast)
    samples.require_whole_pairs(sheet, rows, contrast, pairs, codes)


def _unit_name(contrast: Contrast, grouping: _Grouping) -> Unit:
    """Say what the independent units are, as the contrast calls them.

    With both `pairs` and `subjects`, they are called pairs if there are as many units as pairs. Each pair is a
    block, and both are numbered from 0.
    """
    units_are_the_pairs = not contrast.subjects or grouping.units.max() == grouping.blocks.max()
    if contrast.pairs and units_are_the_pairs:
        return "pairs"
    return "subjects" if contrast.subjects else "samples"


def _confounded_with_blocks(contrast: Contrast, grouping: _Grouping, *, is_partly: bool) -> DesignInputError:
    """Word the error for a variable that the blocks determine, wholly or in some of its levels."""
    if grouping.has_repeats:
        remedy = "It must vary within the subjects and blocks, or only between subjects. Use `where` to see to that."
    else:
        remedy = "Remove `blocks`, or use blocks within which it varies."
    columns = listing([*contrast.strata, *as_tuple(contrast.subjects)])
    which = "between some levels of" if is_partly else "of"
    return DesignInputError(
        f"The blocks of {columns} allow no comparison {which} {contrast.variable!r}: it is confounded with them. "
        f"{remedy}"
    )


def _add_covariate(
    adjustment: _Adjustment,
    name: str,
    column: Column,
    rows: Integers,
    contrast: Contrast,
    variable: Variable,
    blocks: Integers,
) -> None:
    """Add a covariate to `adjustment`, in place, with notes and warnings on how it was taken.

    A covariate that adds nothing to the blocks and earlier terms is noted, but not fitted. One that is confounded with
    the tested variable, wholly or in some level, is refused. `name` is as the contrast spells it, `column` is that
    column of the sheet, and `blocks` gives each row's block.
    """
    codes, distinct_values = pd.factorize(column.texts[rows])
    is_declared = name in as_tuple(contrast.categorical)
    is_categorical = _is_categorical(column, rows, is_declared=is_declared)
    if is_categorical:
        given = indicators(codes)
        adjustment.notes.append(f"The covariate {column.name!r} is categorical, with {len(distinct_values)} levels.")
        if not is_declared:
            _remark_on_amounts_as_text(adjustment, column, rows)
    else:
        given = column.numbers[rows][None]
        adjustment.notes.append(f"The covariate {column.name!r} is numeric.")
        if _look_like_codes(given[0], len(distinct_values)):
            message = (
                f"The covariate {column.name!r} is fitted as an amount, but its values look like codes. "
                "If they are, list it under `categorical`."
            )
            adjustment.warnings.append(WarningText(SampleSheetWarning, message))

    added = extension(adjustment.basis, given, blocks)
    if not len(added):
        adjustment.notes.append(f"The covariate {name!r} adds nothing to the pairs, blocks and covariates before it.")
        return
    adjustment.basis = np.vstack([adjustment.basis, added])
    adjustment.columns.append(given)
    if is_categorical:
        adjustment.factors[name] = codes

    if len(extension(adjustment.basis, variable.tested, blocks)) < len(variable.tested):
        remedy = " ".join(adjustment.read_as_text) or "Remove it."
        tested = kind_asked_by(contrast).variable_in_words(contrast)
        raise DesignInputError(
            f"The covariate {name!r} is confounded with {tested}: with the blocks and covariates "
            f"before it, it determines the variable, so their effects cannot be told apart. {remedy}"
        )


def _remark_on_amounts_as_text(adjustment: _Adjustment, column: Column, rows: Integers) -> None:
    """Say in `adjustment` that a covariate was read as text, if it holds amounts such as "25.4 y" or "1,284".

    A few levels such as "24 h" and "48 h" make a sound model, and get no remark. So it takes more than half as many
    levels as rows.
    """
    levels = list(dict.fromkeys(column.texts[rows]))
    amounts = amounts_typed_as_text(levels)
    if not amounts or 2 * len(levels) <= len(rows):
        return
    remark = (
        f"The covariate {column.name!r} was read as text because of {listing(amounts, most=3)}, so each of its "
        f"{len(levels)} values is a level of its own. To fit it as an amount, write plain numbers, without units or "
        "thousands separators."
    )
    adjustment.read_as_text.append(remark)
    adjustment.warnings.append(WarningText(SampleSheetWarning, f"{remark} Otherwise list it under `categorical`."))


def _is_categorical(column: Column, rows: Integers, *, is_declared: bool) -> bool:
    """Tell whether a covariate has levels rather than amounts. `is_declared` says that it is under `categorical`.

    It has levels if it is declared or stored as categorical, or if at least half of its values are not numbers. Mostly
    numbers with a few words are taken for a mistake, and refused.
    """
    if is_declared or column.is_factor:
        return True
    is_text = np.isnan(column.numbers[rows])
    if 0 < is_text.mean() < 0.5:
        words = listing(dict.fromkeys(column.texts[rows][is_text]))
        raise DesignInputError(
            f"The covariate {column.name!r} is mostly numbers, but also holds {words}. "
            "Mend these, or list it under `categorical`."
        )
    return bool(is_text.any())


def _look_like_codes(numbers: Floats, distinct: int) -> bool:
    """Tell whether numbers count up from 0 or 1 and mostly repeat, as those of batches do.

    `distinct` is how many different values there are. Two give the same model either way, so there must be more.
    """
    repeats = 2 < distinct <= len(numbers) / 2
    return repeats and numbers.min() in (0, 1) and set(np.diff(np.unique(numbers))) == {1}


def _labels(codes: Integers, covariates: list[Floats]) -> Integers:
    """Number the rows so that those which agree in the variable and in every covariate get the same number.

    Swapping two rows with the same number changes nothing in the model.

    `codes` numbers each row's value of the variable, and each of `covariates` is columns × rows.
    """
    described = np.vstack([codes[None].astype(float), *covariates])
    _, labels = np.unique(described, axis=1, return_inverse=True)
    return labels.reshape(-1)
