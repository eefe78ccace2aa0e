"""What holds of every file that `Bounds.save` wrote. Each check raises a ValueError that names what does not."""

import math
from collections.abc import Callable
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np

from marasca.arrays import Floats
from marasca.bounds.claims import checked_claim
from marasca.bounds.closures import lattice
from marasca.bounds.closures.closure import unnested
from marasca.bounds.closures.sums import MOST_HYPOTHESES, Fisher
from marasca.bounds.saved import Saved
from marasca.bounds.templates import FIXED
from marasca.facts import Facts, Figures

State = dict[str, Any]


def require_sound(saved: Saved) -> None:
    """Check all that a closure of a known kind will rely on."""
    _require(_is_a(saved.names, list[str] | list[int]) and 0 < len(saved.names) == len(set(saved.names)), "names")
    count = len(saved.names)
    order = _array(saved.order, "order", "i", count)
    _require(np.array_equal(np.sort(order), np.arange(count)), "order")
    p = _array(saved.p, "p", "f", count)[order]
    _require(np.isnan(p).all() if saved.kind == "rejections" else ((p >= 0) & (p <= 1)).all(), "p")
    # Normal scores set the order themselves, and their p-values follow them only up to rounding.
    _require(saved.kind in ("rejections", "normal") or _ascends(p), "order")
    _require(_is_level(saved.alpha) and (saved.alpha or saved.kind in ("curves", "rejections")), "alpha")
    for name, values in vars(saved.effects).items() if saved.effects else ():
        _array(values, name, "f", count)
        _require(name != "df" or not (values <= 0).any(), name)
    facts = _facts(saved.details)
    _require(facts.source is None or facts.absent == saved.state.get("absent", 0), "absent")
    _KINDS[saved.kind](p, saved.state, facts)


def _require(holds: Any, entry: str) -> None:
    if not holds:
        raise ValueError(f"its entry {entry!r} is impossible, or does not fit the others")


def _is_a(value: Any, kind: Any) -> bool:
    """Whether a value from JSON has the annotated type."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return any(_is_a(value, part) for part in parts)
    if origin is Literal:
        return value in parts
    if origin is list:
        return type(value) is list and all(type(item) is parts[0] or _is_a(item, parts[0]) for item in value)
    if origin is dict:
        return type(value) is dict and all(_is_a(item, parts[1]) for item in value.values())
    if is_typeddict(kind):
        hints = get_type_hints(kind)
        return type(value) is dict and all(name in hints and _is_a(item, hints[name]) for name, item in value.items())
    if kind is float:
        return type(value) in (int, float) and math.isfinite(value)
    return kind is Any or type(value) is kind


def _is_level(value: Any) -> bool:
    return value is None or (_is_a(value, float) and 0 < value < 1)


def _ascends(values: Any) -> bool:
    """Along the last axis, from 0 up and without NaN."""
    return bool((values >= 0).all() and (values[..., 1:] >= values[..., :-1]).all())


def _array(values: Any, entry: str, kind: str, *shape: int | None) -> Any:
    _require(isinstance(values, np.ndarray) and values.dtype in (f"{kind}4", f"{kind}8"), entry)
    _require(values.ndim == len(shape), entry)
    _require(all(wanted in (None, length) for wanted, length in zip(shape, values.shape, strict=True)), entry)
    return values


def _whole(state: State, entry: str, least: int, most: float) -> int:
    _require(_is_a(state[entry], int) and least <= state[entry] <= most, entry)
    return state[entry]


def _facts(details: Any) -> Facts:
    _require(_is_a(details, dict[str, Any]), "details")
    facts = Facts.from_flat(details)
    for record in filter(None, (facts, facts.source, facts.design, facts.calibration, facts.claim)):
        for name, kind in get_type_hints(type(record)).items():
            _require(name not in details or (record is facts and name == "design") or _is_a(details[name], kind), name)
    if facts.claim is not None:
        checked_claim(facts.claim.direction, facts.claim.min_effect)
    return facts


def _sorted_pivots(state: State, facts: Facts) -> None:
    pivots = _array(state["pivots"], "pivots", "f", facts.calibration.relabellings if facts.calibration else None)
    _require(len(pivots) and _ascends(pivots), "pivots")
    _require(_is_a(state["exhaustive"], bool), "exhaustive")
    _require(_is_a(smallest := state.get("smallest_alpha", 0), float) and 0 <= smallest <= 1, "smallest_alpha")


def _pivots(p: Floats, state: State, facts: Facts) -> None:
    _sorted_pivots(state, facts)
    _require(_is_a(state["template"], str) and state["template"] in FIXED, "template")
    _whole(state, "shift", 0, _whole(state, "max_rank", 1, len(p)) - 1)
    if stated := facts.calibration:
        _require(stated.template == state["template"], "template")
        _require(stated.max_rank in (None, state["max_rank"]), "max_rank")
        _require(stated.shift in (None, state["shift"]), "shift")


def _curves(p: Floats, state: State, facts: Facts) -> None:
    levels, figures = state["levels"], state["facts"]
    _require(type(levels) is list and all(map(_is_level, levels)) and len(set(levels)) == len(levels), "levels")
    _require(_is_a(figures, list[Figures]) and len(figures) == len(levels), "facts")
    _require(all(len(each.get("monte_carlo_range", range(2))) == 2 for each in figures), "facts")
    _require(_is_a(state["origin"], str), "origin")
    width = facts.calibration.max_rank if facts.calibration else None
    curves = _array(state["curves"], "curves", "f", len(levels), width)
    _require(curves.size and curves.shape[1] <= len(p) and _ascends(curves), "curves")
    if first_round := unnested("first", state):
        _pivots(p, first_round, facts)


def _sets(state: State, genes: int) -> tuple[Any, Any]:
    """The sizes, and a number for each member that ascends from set to set."""
    members, sizes = _array(state["members"], "members", "i", None), _array(state["sizes"], "sizes", "i", None)
    _require(((sizes > 0) & (sizes <= genes)).all() and sizes.sum() == len(members), "sizes")
    _require(((members >= 0) & (members < genes)).all(), "members")
    return sizes, np.repeat(np.arange(len(sizes)) * genes, sizes) + members


def _focused(p: Floats, state: State, facts: Facts) -> None:
    _require(_is_a(state["curve_kind"], Literal["pivots", "curves"]), "curve_kind")
    _KINDS[state["curve_kind"]](p, unnested("curve", state), facts)
    _sorted_pivots(state, facts)
    sizes, numbers = _sets(state, len(p))
    _require(sizes[-1:].tolist() == [len(p)] and np.diff(np.sort(numbers)).all(), "members")
    _require(_is_a(state["names"], list[str]) and len(state["names"]) == len(sizes), "names")
    collections = state["collections"]
    _require(_is_a(collections, dict[str, int]) and sum(collections.values()) == len(sizes) - 1, "collections")
    share = facts.calibration and facts.calibration.focus_share
    _require(share and _is_level(share) and share == state["share"], "share")


def _rejections(p: Floats, state: State, _: Facts) -> None:
    _require((np.diff(_sets(state, len(p))[1]) > 0).all(), "members")
    _require(_is_level(state["level"]), "level")


def _enumerated(p: Floats, state: State, _: Facts) -> None:
    _require(len(p) <= lattice.MOST_HYPOTHESES, "p")
    adjusted = _array(state["adjusted"], "adjusted", "f", 1 << len(p))
    # The empty intersection is never rejected, and no other before its supersets.
    _require(adjusted[0] == np.inf and ((adjusted[1:] >= 0) & (adjusted[1:] <= 1)).all(), "adjusted")
    _require(all((without >= with_it).all() for without, with_it in lattice.halves(adjusted)), "adjusted")


def _simes_type(p: Floats, state: State, facts: Facts) -> None:
    _require(_is_a(state["test"], str) and state["test"] == facts.method, "test")
    hardest = _array(state["hardest"], "hardest", "f", len(p) + _whole(state, "absent", 0, math.inf))
    _require(_ascends(hardest[::-1]), "hardest")


def _sums(p: Floats, state: State, _: Facts) -> None:
    _whole(state, "absent", 0, MOST_HYPOTHESES - len(p))


def _normal(p: Floats, state: State, _: Facts) -> None:
    from scipy.special import ndtr

    z = _array(state["z"], "z", "f", len(p))
    _require(np.isfinite(z).all() and (z[1:] <= z[:-1]).all() and np.allclose(p, ndtr(-z), atol=1e-300), "z")
    _require(_is_a(state["independent"], bool), "independent")


_KINDS: dict[str, Callable[[Floats, State, Facts], None]] = {
    "pivots": _pivots,
    "curves": _curves,
    "focused": _focused,
    "rejections": _rejections,
    "enumerated": _enumerated,
    "simes-type": _simes_type,
    Fisher.kind: _sums,
    "normal": _normal,
}
