"""The ways of resampling, and their one registry.

A *way of resampling* draws from the null distribution: `Permutations` lets samples trade labels within their blocks,
`Flips` gives each independent unit's residuals a sign, `Both` does the two, and `Rotations` projects the residuals on
random directions. Configurations are checked against the registry, so this package loads no compiled kernel on import.
"""

from marasca.arguments import checked_choice
from marasca.design.resampling.both import Both
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.permutations import Permutations
from marasca.design.resampling.rotations import Rotations
from marasca.design.resampling.scheme import Resampling, Structure
from marasca.facts import Design

RESAMPLINGS: dict[str, type[Resampling]] = {way.name: way for way in (Permutations, Flips, Both, Rotations)}


def resampling_named(name: str) -> type[Resampling]:
    """Give the way of resampling that the option `resampling` names."""
    return RESAMPLINGS[checked_choice("resampling", name, list(RESAMPLINGS))]


def choose_resampling(name: str, structure: Structure) -> Resampling:
    """Set up the named way of resampling for the blocks and units that `structure` describes.

    Flips take the place of a way that `gives_way_to_flips` there, as permutation does where a subject has several
    observations in the model. Another way may raise a `DesignInputError`.
    """
    way = resampling_named(name)
    if way.gives_way_to_flips(structure):
        way = Flips
    return way.of(structure)


def resampling_of(design: Design | None) -> type[Resampling]:
    """Give the way of resampling that an analysis used, from the saved record of its `design`.

    The design is None for p-values that came without a matrix, and these count as permuted. If the record fits several
    ways, the last in `RESAMPLINGS` is taken. So a new way need only recognise the fields that it adds.
    """
    if design is None:
        return Permutations
    fitting = [way for way in RESAMPLINGS.values() if way.is_recorded_in(design)]
    return fitting[-1]
