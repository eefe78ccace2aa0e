"""Naming points in a scatter plot so that no name covers another.

A name is written a short way from its point, and joined to it by a thin line, its *leader*.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from marasca.arrays import Floats

_FONT_SIZE = 7
_PT_PER_INCH = 72  # Typographic points (pt), in which the font size, the offsets and the margins are given.

# The offsets (right, up) from a point to the near edge of its name, in order of preference. Each is tried on the right
# of the point, and then on its left.
_NEAR_OFFSETS = [(5, 0), (4, 6), (4, -6), (14, 0), (3, 14), (3, -14), (12, 12), (12, -12)]
_FAR_OFFSETS = [(26, 4), (3, 25), (3, -25), (22, 20), (22, -20), (40, -6)]
_OFFSETS = [(side * right, up) for right, up in _NEAR_OFFSETS + _FAR_OFFSETS for side in (1, -1)]

_NAME_MARGIN = 1  # Keeps names from touching each other.
_MARKER_MARGIN = 1.5  # A marker has a size, so a name hides part of one whose centre is this near.
_SPOTS_ON_LEADER = 20  # So many spots of a leader, closer than a name is tall, must be clear of other names.


class _Placement(NamedTuple):
    """A place for one name.

    Attributes:
        offset: One of `_OFFSETS`.
        box: Around the name, in pixels.
        leader: Spots along the leader, as spots × 2 in pixels.
    """

    offset: tuple[int, int]
    box: Bbox
    leader: Floats

    def collides_with(self, other: "_Placement") -> bool:
        """Say whether the two names overlap, or either lies on the other's leader."""
        return bool(
            self.box.count_overlaps([other.box])
            or self.box.count_contains(other.leader)
            or other.box.count_contains(self.leader)
        )


def name_points(axes: Axes, names: Sequence[str], points: Floats, drawn: Floats, *, all_wanted: bool) -> None:
    """Write each name beside its point, where it hides the fewest of the `drawn` points.

    Earlier names choose first. A name that has no room is left out or, if `all_wanted`, goes where it covers the fewest
    other names. `points` and `drawn` are points × 2, in data coordinates. The figure's layout must be final.
    """
    frame = axes.get_window_extent()
    named_pixels = axes.transData.transform(points)
    drawn_pixels = axes.transData.transform(drawn)
    marker_margin = _MARKER_MARGIN * _pixels_per_pt(axes)
    taken: list[_Placement] = []

    def has_room(placement: _Placement) -> bool:
        is_inside = frame.count_contains(placement.box.corners()) == 4
        if not is_inside or placement.box.count_contains(named_pixels):
            return False
        return not any(placement.collides_with(other) for other in taken)

    for name, point, anchor in zip(names, points, named_pixels, strict=True):
        with_room = filter(has_room, _placements(axes, name, anchor))
        best = _hiding_fewest(with_room, drawn_pixels, marker_margin)
        if best is None and all_wanted:
            best = min(_placements(axes, name, anchor), key=lambda place: sum(map(place.collides_with, taken)))
        if best is not None:
            taken.append(best)
            _write_name(axes, name, point, best.offset)


def _pixels_per_pt(axes: Axes) -> float:
    return axes.figure.dpi / _PT_PER_INCH


def _placements(axes: Axes, name: str, anchor: Floats) -> Iterator[_Placement]:
    """Yield each place for a name around its point, which is at the pixel `anchor`, in order of preference."""
    probe = axes.text(0, 0, name, fontsize=_FONT_SIZE)
    width, height = probe.get_window_extent().size
    probe.remove()

    pixels_per_pt = _pixels_per_pt(axes)
    for right, up in _OFFSETS:
        near_edge = anchor + np.array([right, up]) * pixels_per_pt
        left = near_edge[0] - width if right < 0 else near_edge[0]
        bottom = near_edge[1] - height / 2
        box = Bbox.from_bounds(left, bottom, width, height).padded(_NAME_MARGIN * pixels_per_pt)
        yield _Placement((right, up), box, leader=np.linspace(anchor, near_edge, _SPOTS_ON_LEADER))


def _hiding_fewest(placements: Iterator[_Placement], pixels: Floats, margin: float) -> _Placement | None:
    """Choose the first of the placements that have the fewest points within `margin` pixels. None if there are none."""
    best = None
    fewest_hidden = len(pixels) + 1
    for placement in placements:
        hidden = placement.box.padded(margin).count_contains(pixels)
        if hidden == 0:
            return placement  # No later one can be better.
        if hidden < fewest_hidden:
            best = placement
            fewest_hidden = hidden
    return best


def _write_name(axes: Axes, name: str, point: Floats, offset: tuple[int, int]) -> None:
    """Write a name on a translucent ground, with a leader from its near edge to its point."""
    is_on_the_right = offset[0] > 0
    near_edge = (0, 0.5) if is_on_the_right else (1, 0.5)  # As shares of the name's width and height.
    axes.annotate(
        name,
        xy=(point[0], point[1]),
        xytext=offset,
        textcoords="offset points",
        fontsize=_FONT_SIZE,
        ha="left" if is_on_the_right else "right",
        va="center",
        bbox={"pad": 0.5, "facecolor": "white", "edgecolor": "none", "alpha": 0.7},
        arrowprops={"arrowstyle": "-", "lw": 0.4, "shrinkA": 0, "shrinkB": 1.5, "relpos": near_edge},
    )
