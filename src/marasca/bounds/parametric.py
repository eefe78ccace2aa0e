"""Bounds from p-values or z-scores alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.bounds.arguments import named_numbers, named_p_values
from marasca.bounds.bounds import Bounds, ascending
from marasca.bounds.closures.simes import SimesType
from marasca.bounds.closures.sums import Fisher, Normal
from marasca.bounds.genesets.matching import lookalikes
from marasca.errors import InputError, suggestion
from marasca.methods.settings import LOCAL_TESTS, MOST_TESTED, checked_alpha, checked_integer
from marasca.statistics.observation import Observation

_DEPENDENCE = {
    "simes": "The null p-values obey Simes' inequality, as they do when independent or positively dependent.",
    "hommel": "Any dependence between the p-values is allowed.",
    "fisher": "The null p-values are independent.",
    "sidak": "The null p-values obey Šidák's inequality, as they do when independent or from two-sided normal tests.",
    "bonferroni": "Any dependence between the p-values is allowed.",
}
_VALID = "Each null p-value is valid, also far in its tail, and no gene was left out because of its result."
_CHOSEN_BEFORE = "The test, method and level were chosen before seeing the results. Selections need not be."
_GENES_DEPEND = (
    "Fisher's combination needs independent genes, which is rarely so, and its bounds can then be far too high. "
    "Prefer `permutation` or `simes`."
)


def _bounds(names: pd.Index, p: Floats, test: str, alpha: float, absent: int, facts: Mapping[str, Any]) -> Bounds:
    order = ascending(p)
    closure = Fisher(p[order], absent) if test == "fisher" else SimesType(p[order], test, absent)
    assumptions = [_DEPENDENCE[test], _VALID, _CHOSEN_BEFORE, *facts.get("assumptions", [])]
    return Bounds(names, order, closure, checked_alpha(alpha), {**facts, "method": test, "assumptions": assumptions})


def from_p_values(p: Any, *, local_test: str = "simes", alpha: float = 0.05, tested: int | None = None) -> Bounds:
    """Closed testing with `simes`, `hommel`, `fisher`, `sidak` or `bonferroni` local tests.

    Give every p-value, not only the significant ones. If some are lost, `tested` says how many there were in all, and
    the absent ones count as 1.

    >>> from_p_values([0.051, 0.064, 0.097, 0.108], local_test="fisher").band()["discoveries"].tolist()
    [0, 1, 2, 2]
    """
    if local_test not in LOCAL_TESTS:
        raise InputError(f"There is no local test {local_test!r}. {suggestion(local_test, LOCAL_TESTS)}")
    names, values = named_p_values(p)
    absent = 0 if tested is None else checked_integer("tested", tested, len(names), MOST_TESTED) - len(names)
    return _bounds(names, values, local_test, alpha, absent, {})


def described(observation: Observation) -> dict[str, Any]:
    """The facts that bounds keep, with the dropped genes that a set's members must not be matched past."""
    return observation.facts | {"lookalikes": lookalikes(observation.genes, observation.dropped["gene"])}


def from_observation(observation: Observation, test: str, alpha: float) -> Bounds:
    """The same for genes, with what is known of how they were tested."""
    facts, p = described(observation), observation.observed["p_value"].to_numpy()
    warnings = [*facts["warnings"], *([_GENES_DEPEND] if test == "fisher" else [])]
    return _bounds(observation.genes, p, test, alpha, facts.get("absent", 0), facts | {"warnings": warnings})


def from_z_scores(z: Any, *, independent: bool = False, alpha: float = 0.05) -> Bounds:
    """Closed testing on sums of standard normal scores, of which large ones are evidence.

    Unless the null scores are `independent` they need only be jointly normal, and `alpha` can be at most ½.
    """
    from scipy.special import ndtr

    names, values = named_numbers(z, "z")
    if not (np.abs(values) < 1e100).all():
        raise InputError(f"`z` must be finite, but is not at {names[np.abs(values).argmax()]!r}.")
    if independent not in (True, False):
        raise InputError(f"`independent` must be True or False, not {independent!r}.")
    order = ascending(-values)
    closure = Normal(ndtr(-values[order]), values[order], bool(independent))
    closure.require(alpha := checked_alpha(alpha))
    assumption = f"The null scores are standard normal and {'independent' if independent else 'jointly normal'}."
    return Bounds(names, order, closure, alpha, {"method": "z-scores", "assumptions": [assumption]})
