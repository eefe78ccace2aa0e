"""The ways of resampling, and their one registry. Configurations are checked against it, so it loads no kernel."""

from marasca.arguments import checked_choice
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.permutations import Permutations
from marasca.design.resampling.scheme import Resampling, Structure
from marasca.facts import Design

RESAMPLINGS: dict[str, type[Resampling]] = {way.name: way for way in (Permutations, Flips)}


def resampling_named(name: str) -> type[Resampling]:
    """Give the way of resampling that the option `resampling` names."""
    return RESAMPLINGS[checked_choice("resampling", name, list(RESAMPLINGS))]


def choose_resampling(name: str, structure: Structure) -> Resampling:
    """Set up the named way of resampling for a design. Flips take the place of one that cannot serve it."""
    way = resampling_named(name)
    if not way.serves(structure):
        way = Flips
    return way.of(structure)


def resampling_of(design: Design | None) -> type[Resampling]:
    """Give the way by which some bounds were calibrated. P-values that came without a design count as permuted."""
    if design is None:
        return Permutations
    (way,) = (way for way in RESAMPLINGS.values() if way.is_recorded_in(design))
    return way
