"""How often small studies, and those with few events, were seen to err, in the words that their results carry.

Rotations and local tests, such as Simes', both presume normal errors, far into the tails. With few samples real data
break that. Their error was therefore measured on random splits of real samples of one kind, where any discovery is
false. `benchmarks/parts/small_studies.py` does so, the validity page shows its table, and a test holds `MEASURED` to
that table. A result quotes the measured design that is nearest to its own. Survival has one figure, from
`benchmarks/parts/censored.py`.

A `Design` is the record of how a matrix was tested. *df* are the degrees of freedom that it leaves for the variance.
"""

import math
from typing import NamedTuple

from marasca.bounds.templates import ShiftedTemplate
from marasca.facts import Design, Facts
from marasca.statistics.catalogue import FOR_FEW_SAMPLES, STATISTICS

Rates = tuple[float, ...]  # The lowest and the highest error rate among the studies; empty for a method that refuses.


class Measured(NamedTuple):
    """The error rates of one design at α = 0.05, by method. `in_words` follows "split at random into"."""

    in_words: str
    simes_default: Rates
    simes_moderated: Rates
    rotations_convex: Rates = ()
    rotations_shifted: Rates = ()


MEASURED = {
    "2+2": Measured("groups of 2 and 2", (0.003, 0.010), (0.052, 0.290)),
    "2+3": Measured("groups of 2 and 3", (0.010, 0.040), (0.077, 0.180), (0.105, 0.170), (0.077, 0.125)),
    "3+3": Measured("groups of 3 and 3", (0.007, 0.028), (0.058, 0.102), (0.055, 0.128), (0.035, 0.095)),
    "4+4": Measured("groups of 4 and 4", (0.015, 0.033), (0.035, 0.072), (0.045, 0.062), (0.035, 0.052)),
    "6+6": Measured("groups of 6 and 6", (0.020, 0.037), (0.020, 0.050), (0.025, 0.050), (0.018, 0.050)),
    "3+6": Measured("groups of 3 and 6", (0.045, 0.087), (0.048, 0.125), (0.045, 0.102), (0.030, 0.075)),
    "3+12": Measured("groups of 3 and 12", (0.385, 0.580), (0.035, 0.185), (0.043, 0.130), (0.035, 0.080)),
    "three pairs": Measured("three pairs", (0.040, 0.052), (0.030, 0.135)),
    "four pairs": Measured("four pairs", (0.035, 0.050), (0.022, 0.062), (0.035, 0.095), (0.035, 0.095)),
    "six pairs": Measured("six pairs", (0.055, 0.062), (0.020, 0.037), (0.035, 0.060), (0.040, 0.052)),
}

# The measured design that stands for those with up to so many df. Any with more than the last is not small.
_PAIRS_BY_MOST_DF = {2: "three pairs", 4: "four pairs", 7: "six pairs"}
_GROUPS_BY_MOST_DF = {2: "2+2", 3: "2+3", 5: "3+3", 7: "4+4"}
_LARGEST = "6+6"

# A group this small does not average out skewed values. In groups of like size the skew cancels, but not beside a group
# that is several times as large, however many df that gives.
_MOST_IN_A_SMALL_GROUP = 6
_LOPSIDED_BY_LEAST_RATIO = {3: "3+12", 2: "3+6"}

# A few events weigh on a slope as a small group does, however many samples there are.
_CAVEAT_FOR_SURVIVAL = (
    "With skewed values and few events, the smallest p-values can be too small, so the confidence is approximate. In "
    "simulations with 5 events among 60 samples and strongly skewed values, Simes' test gave a bound that was too high "
    "in 38% of the data sets, where 5% was allowed. Permutation kept to the 5%."
)


def is_approximate_unpermuted(design: Design) -> bool:
    """Tell whether a local test's confidence is called approximate: with few samples, and for survival."""
    return design.events is not None or _nearest_small_design(design) is not None


def local_test_caveat(facts: Facts) -> str | None:
    """Say that a local test's confidence is approximate, and how often it erred. None where it is not called that."""
    design = facts.design
    if design is not None and design.events is not None:
        return _CAVEAT_FOR_SURVIVAL
    name = _nearest_small_design(design) if design else None
    if design is None or name is None:
        return None
    measured = MEASURED[name]
    if design.statistic == FOR_FEW_SAMPLES:
        method, rates = "Simes' test of moderated p-values", measured.simes_moderated
    elif STATISTICS[design.statistic].unpooled:
        method, rates = "Simes' test of Welch's p-values", measured.simes_default
    else:
        method, rates = "Simes' test", measured.simes_default + measured.simes_moderated
    return (
        "With so few samples, the smallest p-values can be too small, so the confidence is approximate. "
        f"{_seen_to_err(method, measured, rates)}"
    )


def has_lopsided_groups(design: Design) -> bool:
    """Tell whether a small group is compared with one that is at least twice as large."""
    return _nearest_small_design(design) in _LOPSIDED_BY_LEAST_RATIO.values()


def error_of_rotations(design: Design, template: str) -> str:
    """Say how often rotations were seen to err, in the measured design that is nearest to this one."""
    measured = MEASURED[_nearest_small_design(design) or _LARGEST]
    rates = measured.rotations_shifted
    if template != ShiftedTemplate.name:
        rates += measured.rotations_convex
    return _seen_to_err("rotations", measured, rates)


def _seen_to_err(method: str, measured: Measured, rates: Rates) -> str:
    """Give the range of some error rates in a sentence. Its ends are rounded outward."""
    lowest = math.floor(round(100 * min(rates), 6))  # The rounding keeps 7.000000000000001 from becoming 8.
    highest = math.ceil(round(100 * max(rates), 6))
    return (
        "In the nearest design of marasca's own validation, real samples of four studies were split at random into "
        f"{measured.in_words}, and {method} gave a bound that was too high in {lowest}% to {highest}% of the splits, "
        "where 5% was allowed."
    )


def _nearest_small_design(design: Design) -> str | None:
    """Name the entry of `MEASURED` that a small design is most like. None if it is not small, or its df are unknown."""
    if design.residual_df is None:
        return None
    is_paired = "pairs" in design.terms
    if design.groups and not is_paired:
        smallest, largest = min(design.groups.values()), max(design.groups.values())
        for least_ratio, name in _LOPSIDED_BY_LEAST_RATIO.items():
            if smallest <= _MOST_IN_A_SMALL_GROUP and largest >= least_ratio * smallest:
                return name

    names_by_most_df = _PAIRS_BY_MOST_DF if is_paired else _GROUPS_BY_MOST_DF
    for most_df, name in names_by_most_df.items():
        if design.residual_df <= most_df:
            return name
    return None
