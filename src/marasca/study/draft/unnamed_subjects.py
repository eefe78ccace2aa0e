"""Noticing, from the sample sheet alone, a column that may name subjects although the user named none.

A *subject* is an independent unit that gives several samples, such as a donor. Such a column is only pointed out, since
replicates that are merely numbered 1, 2, 3 in each group look the same. A *stratum* is the samples with one value of
the column `--each`, or all of them if there is none.
"""

import shlex

import numpy as np
import pandas as pd

from marasca.design.sheet import Column

# Two values that cross the groups are more often sexes or batches than subjects.
_FEWEST_SUBJECTS = 3

# A few subjects may have lost a sample. In two groups, this share is reached when half of the pairs are whole.
_PLAIN_SHARE = 0.75


def cautions_on_subjects(sheet: pd.DataFrame, variable: Column, each: Column | None) -> list[str]:
    """Give a caution for each column of the sheet that plainly pairs the samples, or gathers them within the groups."""
    in_use = [variable] if each is None else [variable, each]
    is_used = ~np.any([column.missing for column in in_use], axis=0)
    strata = np.zeros(len(sheet)) if each is None else each.texts

    cautions = []
    for heading in map(str, sheet):
        column = Column(sheet, heading)
        if heading in [used.name for used in in_use] or column.missing[is_used].any():
            continue
        samples = pd.DataFrame({"stratum": strata, "value": column.texts, "level": variable.texts})[is_used]
        option = f"--subjects {shlex.quote(heading)}"
        if _pairs_samples(samples):
            cautions.append(
                f"The column {heading!r} seems to pair the samples across the levels of {variable.name!r}, and this "
                f"draft does not use it. If it names donors, animals or cultures, draft again with {option}."
            )
        elif _gathers_samples(samples):
            cautions.append(
                f"Several samples share each value of {heading!r}, always at one level of {variable.name!r}, and this "
                "draft counts them as independent. If it names donors, animals or cultures, the bounds will be too "
                f"high: draft again with {option}."
            )
    return cautions


def _pairs_samples(samples: pd.DataFrame) -> bool:
    """Tell whether, within a stratum, each value has no level twice, and nearly every level once."""
    counts = samples.groupby("stratum").nunique()
    if samples.duplicated().any() or counts["value"].max() < _FEWEST_SUBJECTS or counts["level"].max() < 2:
        return False
    places_to_fill = (counts["value"] * counts["level"]).sum()
    return len(samples) >= _PLAIN_SHARE * places_to_fill


def _gathers_samples(samples: pd.DataFrame) -> bool:
    """Tell whether, within a stratum, each value has only one level, and nearly every sample shares its value."""
    by_value = samples.groupby(["stratum", "value"])["level"]
    if by_value.nunique().max() > 1:
        return False
    counts = samples.groupby("stratum").nunique()
    splits_several_levels = (counts["value"] - counts["level"]).max() >= 2  # Or it is the variable by another name.
    sizes = by_value.size()
    return splits_several_levels and sizes[sizes > 1].sum() >= _PLAIN_SHARE * len(samples)
