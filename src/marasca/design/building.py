"""From a contrast on a sample sheet to its model."""

from collections import Counter
from math import factorial, prod

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.design import samples
from marasca.design.choices import Choices
from marasca.design.contrast import Contrast, as_tuple
from marasca.design.model import Model, distinct_within, extension
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.permutations import Relabellings
from marasca.design.rows import arrange
from marasca.design.sheet import Column
from marasca.errors import DesignInputError, SampleSheetWarning, WarningText, listing


def _indicators(codes: Integers) -> Floats:
    return (codes == np.arange(1, codes.max() + 1)[:, None]).astype(float)


def _numeric_variable(sheet: pd.DataFrame, rows: Integers, name: str) -> Floats:
    column = Column(sheet, name)
    numbers = column.numbers[rows]
    if (bad := np.isnan(numbers)).any():
        raise DesignInputError(
            f"The column {column.name!r} is not numeric: sample {sheet.index[rows][bad][0]!r} has "
            f"{column.texts[rows][bad][0]!r}. Mend it, or compare its values with `levels`."
        )
    if np.ptp(numbers) == 0:
        raise DesignInputError(f"The column {column.name!r} is {numbers[0]:g} in all of the contrast's samples.")
    return numbers


def _covariate(
    column: Column, rows: Integers, categorical: bool, notes: list[str], warnings: list[WarningText]
) -> tuple[Floats, Integers | None]:
    """Its rows in the model, and its codes if it is categorical."""
    numbers, texts = column.numbers[rows], column.texts[rows]
    codes, levels = pd.factorize(texts)
    is_text = np.isnan(numbers)
    if not categorical and not column.is_factor and 0 < is_text.mean() < 0.5:
        raise DesignInputError(
            f"The covariate {column.name!r} is mostly numbers, but also holds {listing(dict.fromkeys(texts[is_text]))}."
            " Mend these, or list it under `categorical`."
        )
    if categorical or column.is_factor or is_text.any():
        notes.append(f"The covariate {column.name!r} is categorical, with {len(levels)} levels.")
        return _indicators(codes), codes
    notes.append(f"The covariate {column.name!r} is numeric.")
    if 2 < len(levels) <= len(rows) / 2 and numbers.min() in (0, 1) and set(np.diff(np.unique(numbers))) == {1}:
        warnings.append(
            WarningText(
                SampleSheetWarning,
                f"The covariate {column.name!r} is fitted as an amount, but its values look like codes. "
                "If they are, list it under `categorical`.",
            )
        )
    return numbers[None], None


def _mirrors(contrast: Contrast, blocks: Integers, codes: Integers, tested: Floats) -> int:
    if len(tested) == 1:
        values = tested[0]
        return 1 + np.allclose(values[np.lexsort((values, blocks))], -values[np.lexsort((-values, blocks))])
    # Levels of the same size in every block can trade places.
    sizes = (tuple(np.bincount(blocks, weights=codes == code)) for code in range(len(contrast.groups)))
    return prod(map(factorial, Counter(sizes).values()))


def _variable(
    sheet: pd.DataFrame, rows: Integers, contrast: Contrast
) -> tuple[Floats, Integers, dict[str, int], Floats]:
    """The variable's rows, its codes, the groups' sizes, and the main effects that go with an interaction."""
    if contrast.numeric:
        variable = _numeric_variable(sheet, rows, contrast.variable)[None]
        return variable, np.unique(variable[0], return_inverse=True)[1], {}, variable[:0]
    codes, groups = samples.group_codes(sheet, rows, contrast)
    if contrast.second is None:
        return _indicators(codes), codes, groups, np.empty((0, len(rows)))
    second, second_groups = samples.group_codes(sheet, rows, contrast.second)
    names, cells = [f"{one}, {other}" for one in groups for other in second_groups], 2 * codes + second
    sizes = dict(zip(names, np.bincount(cells).tolist(), strict=True))
    return (codes * second)[None].astype(float), cells, sizes, np.array([codes, second], float)


def _repeated_subjects(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> Integers | None:
    """Each row's subject, where some have several rows."""
    if contrast.subjects is None:
        return None
    subjects = samples.combinations(sheet, rows, [contrast.subjects])
    return subjects if subjects.max() + 1 < len(rows) else None


def _pairs(sheet: pd.DataFrame, rows: Integers, contrast: Contrast, subjects: Integers | None) -> Integers | None:
    if contrast.pairs is None:
        return None
    pairs = samples.combinations(sheet, rows, contrast.strata)
    if subjects is not None and (distinct_within(pairs, subjects) > 1).any():
        raise DesignInputError(
            f"Some pairs of {contrast.pairs!r} hold two subjects of {contrast.subjects!r}, and these have further "
            f"samples. Write `subjects: {contrast.pairs}` and leave `pairs` out, so that the whole pair is the unit."
        )
    samples.check_pairs(sheet, rows, contrast, pairs, samples.group_codes(sheet, rows, contrast)[0])
    return pairs


def build_model(sheet: pd.DataFrame, asked: Contrast, choices: Choices) -> Model:
    layout, notes = arrange(sheet, asked)
    contrast, rows = layout.contrast, layout.leading
    variable, codes, groups, main_effects = _variable(sheet, rows, contrast)
    subjects = _repeated_subjects(sheet, rows, contrast)
    pairs = _pairs(sheet, rows, contrast, subjects)

    blocks = samples.combinations(sheet, rows, contrast.strata)
    terms, fixed = [term for term in ("pairs", "blocks") if getattr(contrast, term)], main_effects
    if subjects is not None and pairs is None:
        if (distinct_within(subjects, codes) > 1).any():  # The blocks then add to the subjects' effects.
            is_pairs = (np.bincount(subjects) == 2).all() and (distinct_within(subjects, codes) == 2).all()
            terms = [
                "pairs" if is_pairs else "subjects",
                *(terms if distinct_within(subjects, blocks).max() > 1 else []),
            ]
            blocks, fixed = subjects, np.vstack([fixed, _indicators(blocks)])
        elif choices.parametric:
            raise DesignInputError(
                f"A subject of {contrast.subjects!r} has several samples that differ only in a covariate or block. "
                "Parametric p-values would count them as independent. Use `method: permutation`, or leave out the "
                "columns that tell the repeats apart."
            )
    terms += ["main effects"] * bool(len(main_effects)) + ["covariates"] * bool(contrast.covariates)

    covariates = extension(variable[:0], fixed, blocks)
    if len(tested := extension(covariates, variable, blocks)) < len(variable):
        which = "between some levels of" if len(tested) else "of"
        remedy = "Remove `blocks`, or use blocks within which it varies."
        if subjects is not None:
            remedy = (
                "It must vary within the subjects and blocks, or only between subjects. Use `where` to see to that."
            )
        raise DesignInputError(
            f"The blocks of {listing([*contrast.strata, *as_tuple(contrast.subjects)])} allow no relabelling {which} "
            f"{contrast.variable!r}: it is confounded with them. {remedy}"
        )
    warnings = samples.misspelt_levels(sheet, asked)
    factors = {}
    unadjusted, modelled = tested, [codes[None].astype(float)]
    for name in as_tuple(contrast.covariates):
        given, levels = _covariate(Column(sheet, name), rows, name in as_tuple(contrast.categorical), notes, warnings)
        if not len(added := extension(covariates, given, blocks)):
            notes.append(f"The covariate {name!r} adds nothing to the pairs, blocks and covariates before it.")
            continue
        covariates = np.vstack([covariates, added])
        modelled.append(given)
        if levels is not None:
            factors[name] = levels
        if len(tested := extension(covariates, variable, blocks)) < len(variable):
            raise DesignInputError(
                f"The covariate {name!r} is confounded with {contrast.variable!r}: with the blocks and covariates "
                "before it, it determines the variable, so their effects cannot be told apart. Remove it."
            )

    relabellings: Relabellings | Flips
    if choices.flips or subjects is not None or len(main_effects):
        units = subjects if subjects is not None else np.arange(len(rows)) if pairs is None else pairs
        informative = len(np.unique(units[(np.abs(unadjusted) > 1e-9).any(axis=0)]))
        relabellings = Flips(units, informative, layout.row_of)
    else:
        labels = np.unique(np.vstack(modelled), axis=1, return_inverse=True)[1].reshape(-1)
        relabellings = Relabellings(blocks, labels, rows, codes, int(_mirrors(contrast, blocks, codes, unadjusted)))
    model = Model(
        asked,
        layout,
        relabellings,
        blocks,
        codes,
        variable,
        tested,
        covariates,
        terms,
        groups,
        notes,
        warnings,
        sheet,
        factors,
    )
    if model.df < 1:
        raise DesignInputError(
            f"The contrast's {len(rows)} samples leave no degrees of freedom for the variance. "
            "Add samples, or remove blocks or covariates."
        )
    return model
