"""Which samples a contrast uses, and whether they can answer it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Integers
from marasca.design.contrast import Contrast, as_tuple
from marasca.design.sheet import Column
from marasca.errors import InputError, listing


def choose(sheet: pd.DataFrame, contrast: Contrast) -> tuple[Integers, list[str]]:
    """The rows that the contrast uses, and notes on those left out.

    The rows come in the order of the samples' names, so that no result depends on the order of a file.
    """
    if sheet.index.has_duplicates:
        raise InputError(f"Sample names repeat: {listing(sheet.index[sheet.index.duplicated()])}. Make them unique.")
    filters = [(name, as_tuple(values)) for name, values in (contrast.where or {}).items()]
    filters += [(contrast.variable, contrast.groups)] if contrast.groups else []
    filters += [(contrast.second.variable, contrast.second.groups)] if contrast.second else []
    used = [Column(sheet, name, values) for name, values in filters]
    chosen = np.ones(len(sheet), dtype=bool)
    for column, (_, values) in zip(used, filters, strict=True):
        chosen &= column.among(values) | column.missing
    others = [
        *contrast.strata,
        *as_tuple(contrast.covariates),
        *as_tuple(contrast.subjects),
        *([contrast.variable] if contrast.numeric else []),
    ]
    notes = []
    for column in [*used, *(Column(sheet, name) for name in others)]:
        if (lacking := chosen & column.missing).any():
            fault = f"The sample sheet has no value of {column.name!r} for {listing(sheet.index[lacking])}"
            if not contrast.drop_missing:
                raise InputError(f"{fault}. Fill it in, or set `drop_missing` to true to leave such samples out.")
            notes.append(f"{fault}: left out.")
            chosen &= ~lacking
    if not chosen.any():
        raise InputError(f"No sample fits the contrast ({contrast}). Check `where`.")
    rows = np.flatnonzero(chosen)
    return rows[np.argsort(sheet.index[rows].astype(str).to_numpy(), kind="stable")], notes


def group_codes(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> tuple[Integers, dict[str, int]]:
    """Each sample's place in `contrast.groups`, and the size of each group."""
    column = Column(sheet, contrast.variable, contrast.groups)
    levels = [column.level(level) for level in contrast.groups]
    if len(set(levels)) < len(levels):
        raise InputError(f"The contrast names a level of {column.name!r} twice: {listing(levels)}. They must differ.")
    codes = pd.Index(levels).get_indexer(column.texts[rows]).astype(np.int64)
    sizes = dict(zip(levels, np.bincount(codes, minlength=len(levels)).tolist(), strict=True))
    for code, (level, size) in enumerate(sizes.items()):
        if size < 2:
            has = f"only one sample, {listing(sheet.index[rows][codes == code])}" if size else "no sample"
            has += " once each subject's repeats are merged" if size and contrast.subjects else ""
            raise InputError(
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
        raise InputError(
            f"Each {column.name!r} needs exactly one sample at each of {listing(contrast.groups)}"
            f"{' in one block' if contrast.blocks else ''}, but the pair is incomplete or repeated for "
            f"{listing(dict.fromkeys(column.texts[rows][broken]))} (samples {listing(sheet.index[rows][broken])}). "
            f"Write `subjects: {column.name}` in place of `pairs`, which averages repeats and allows incomplete pairs."
        )
