"""Step-down: genes that are certified singly are not null, so they need not weigh on the calibration."""

from collections.abc import Callable

from marasca.arrays import Floats
from marasca.bounds.templates import Template
from marasca.bounds.ties import categories


def step_down(p: Floats, template: Template, count: int, pivots_without: Callable[[int], Floats]) -> Floats:
    """The last round's sorted pivots, where λ is the one at index `count`.

    `pivots_without(n)` gives the sorted pivots without the n genes of smallest observed p-value.
    """
    dropped = 0
    while True:
        pivots = pivots_without(dropped)
        certified = int((categories(p, template.curve(pivots[count])[:1]) == 1).sum())
        if certified <= dropped or certified == len(p):
            return pivots
        dropped = certified
