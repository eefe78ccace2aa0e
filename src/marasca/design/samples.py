"""Which samples a contrast uses, and whether they can answer it."""

import re
from collections import Counter
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from marasca.arguments import as_tuple
from marasca.arrays import Flags, Integers
from marasca.design.contrast import Contrast
from marasca.design.sheet import Column, as_number
from marasca.errors import DesignInputError, SampleSheetWarning, WarningText, listing

_BETWEEN_WORDS = re.compile(r"[\s_]|(?<=[^\W\d])[-.](?=\w)|\.$")
_DIGITS = re.compile(r"\d+")


def choose(sheet: pd.DataFrame, contrast: Contrast) -> tuple[Integers, list[str]]:
    """The rows that the contrast uses, and notes on those left out.

    The rows come in the order of the samples' names, so that no result depends on the order of a file.
    """
    if sheet.index.has_duplicates:
        raise DesignInputError(
            f"Sample names repeat: {listing(sheet.index[sheet.index.duplicated()])}. Make them unique."
        )
    filters = _filters(sheet, contrast)
    chosen, causes = np.ones(len(sheet), dtype=bool), []
    for column, passes in filters:
        if (out := chosen & ~passes).any():
            causes.append(f"{out.sum():,} with {listing(sorted(set(column.texts[out])), 5)} in {column.name!r}")
        chosen &= passes
    notes = [f"Of the {len(sheet):,} samples, the contrast leaves out {'; '.join(causes)}."] if causes else []
    others = [
        *contrast.strata,
        *as_tuple(contrast.covariates),
        *as_tuple(contrast.subjects),
        *([contrast.variable] if contrast.numeric else []),
    ]
    for column in [*(column for column, _ in filters), *(Column(sheet, name) for name in others)]:
        if (lacking := chosen & column.missing).any():
            fault = f"The sample sheet has no value of {column.name!r} for {listing(sheet.index[lacking])}"
            if not contrast.drop_missing:
                raise DesignInputError(f"{fault}. Fill it in, or set `drop_missing` to true to leave such samples out.")
            notes.append(f"{fault}: left out.")
            chosen &= ~lacking
    if not chosen.any():
        raise DesignInputError(f"No sample fits the contrast ({contrast}). Check `where`.")
    rows = np.flatnonzero(chosen)
    return rows[np.argsort(sheet.index[rows].astype(str).to_numpy(), kind="stable")], notes


def _filters(sheet: pd.DataFrame, contrast: Contrast) -> list[tuple[Column, Flags]]:
    """Each column that selects samples, and those that it does not rule out."""
    named = [(name, as_tuple(values)) for name, values in (contrast.where or {}).items()]
    named += [(contrast.variable, contrast.groups)] if contrast.groups else []
    named += [(contrast.second.variable, contrast.second.groups)] if contrast.second else []
    columns = [(Column(sheet, name, values), values) for name, values in named]
    return [(column, column.among(values) | column.missing) for column, values in columns]


def misspelt_levels(sheet: pd.DataFrame, contrast: Contrast) -> list[WarningText]:
    """Warn of samples that are left out only by what seems another spelling of a level in use."""
    filters, warnings = _filters(sheet, contrast), []
    failures = sum(~passes for _, passes in filters)
    for column, passes in filters:
        sizes, nearly = Counter(column.texts), ~passes & (failures == 1)
        for other, level in product(*(sorted(set(column.texts[rows])) for rows in (nearly, passes & ~column.missing))):
            if _is_respelt(other, level) or (2 * sizes[other] < sizes[level] and _is_mistyped(other, level)):
                names = sorted(map(str, sheet.index[nearly & (column.texts == other)]))
                warnings.append(
                    WarningText(
                        SampleSheetWarning,
                        f"The sample sheet's column {column.name!r} has {other!r} for {listing(names)}, which is left "
                        f"out, though it looks like {level!r}. Spell them alike if they are one level, and else "
                        f"further apart.",
                    )
                )
    return warnings


def _is_respelt(one: str, other: str) -> bool:
    """The same but for case and what parts its words; or the same number."""
    plain = {_BETWEEN_WORDS.sub("", text.casefold()) for text in (one, other)}
    return len(plain) == 1 or as_number(one) == as_number(other)


def _is_mistyped(one: str, other: str) -> bool:
    """One letter of a word is added, lost, changed or out of place."""
    one, other = one.casefold(), other.casefold()
    added, lost = Counter(one) - Counter(other), Counter(other) - Counter(one)
    is_slip = added.total() <= 1 and lost.total() <= 1 and all(map(str.isalpha, added + lost))
    return (
        is_slip and SequenceMatcher(None, one, other).ratio() > 0.8 and _DIGITS.findall(one) == _DIGITS.findall(other)
    )


def group_codes(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> tuple[Integers, dict[str, int]]:
    """Each sample's place in `contrast.groups`, and the size of each group."""
    column = Column(sheet, contrast.variable, contrast.groups)
    levels = [column.level(level) for level in contrast.groups]
    if len(set(levels)) < len(levels):
        raise DesignInputError(
            f"The contrast names a level of {column.name!r} twice: {listing(levels)}. They must differ."
        )
    codes = pd.Index(levels).get_indexer(column.texts[rows]).astype(np.int64)
    sizes = dict(zip(levels, np.bincount(codes, minlength=len(levels)).tolist(), strict=True))
    for code, (level, size) in enumerate(sizes.items()):
        if size < 2:
            has = f"only one sample, {listing(sheet.index[rows][codes == code])}" if size else "no sample"
            has += " once each subject's repeats are merged" if size and contrast.subjects else ""
            raise DesignInputError(
                f"The group {level!r} of {column.name!r} has {has} in this contrast, and needs at least 2. "
                "Check `where` and the sample sheet."
            )
    return codes, sizes


def combinations(sheet: pd.DataFrame, rows: Integers, names: Iterable[Any]) -> Integers:
    """Each sample's combination of values in some columns, numbered by first appearance."""
    columns = [Column(sheet, name).texts[rows] for name in names]
    numbers: dict[tuple[str, ...], int] = {}
    keys = (tuple(texts[sample] for texts in columns) for sample in range(len(rows)))
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)


def check_pairs(sheet: pd.DataFrame, rows: Integers, contrast: Contrast, blocks: Integers, codes: Integers) -> None:
    table = np.zeros((blocks.max() + 1, len(contrast.groups)), dtype=int)
    np.add.at(table, (blocks, codes), 1)
    if (broken := (table != 1).any(axis=1)[blocks]).any():
        column = Column(sheet, str(contrast.pairs))
        raise DesignInputError(
            f"Each {column.name!r} needs exactly one sample at each of {listing(contrast.groups)}"
            f"{' in one block' if contrast.blocks else ''}, but the pair is incomplete or repeated for "
            f"{listing(dict.fromkeys(column.texts[rows][broken]))} (samples {listing(sheet.index[rows][broken])}). "
            f"Write `subjects: {column.name}` in place of `pairs`, which averages repeats and allows incomplete pairs."
        )
