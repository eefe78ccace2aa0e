"""Naming points in a scatter plot so that no name covers another."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from marasca.arrays import Floats

# Offsets from a point to the near edge of its name, in typographic points, nearest first.
_NEAR = [(5, 0), (4, 6), (4, -6), (14, 0), (3, 14), (3, -14), (12, 12), (12, -12)]
_FAR = [(26, 4), (3, 25), (3, -25), (22, 20), (22, -20), (40, -6)]
_OFFSETS = [(side * across, up) for across, up in _NEAR + _FAR for side in (1, -1)]


def name_points(axes: Axes, names: Sequence[str], points: Floats, drawn: Floats) -> None:
    """Write each name where it hides the fewest of the `drawn` points, and leave out a name that has no room.

    Earlier names choose first. Points are rows of data coordinates, and the layout must be final.
    """
    pixels = axes.figure.dpi / 72
    frame = axes.get_window_extent()
    obstacles = axes.transData.transform(drawn)
    anchors = axes.transData.transform(points)
    taken: list[Bbox] = []
    leaders: list[Floats] = []
    for name, point, anchor in zip(names, points, anchors, strict=True):
        probe = axes.text(0, 0, name, fontsize=7)
        width, height = probe.get_window_extent().size
        probe.remove()
        options = []
        for order, (across, up) in enumerate(_OFFSETS):
            edge = anchor + np.array([across, up]) * pixels
            box = Bbox.from_bounds(edge[0] - width * (across < 0), edge[1] - height / 2, width, height).padded(pixels)
            leader = np.linspace(anchor, edge, 20)
            inside = frame.count_contains(box.corners()) == 4
            crossed = any(map(box.count_contains, leaders)) or any(other.count_contains(leader) for other in taken)
            if inside and not (crossed or box.count_overlaps(taken) or box.count_contains(anchors)):
                options.append((box.padded(1.5 * pixels).count_contains(obstacles), order, box, leader))
                if not options[-1][0]:  # It hides nothing, so no later place can be better.
                    break
        if not options:
            continue
        _, order, box, leader = min(options, key=lambda option: option[:2])
        taken.append(box)
        leaders.append(leader)
        across, up = _OFFSETS[order]
        axes.annotate(
            name,
            (point[0], point[1]),
            (across, up),
            textcoords="offset points",
            fontsize=7,
            ha="left" if across > 0 else "right",
            va="center",
            bbox={"pad": 0.5, "facecolor": "white", "edgecolor": "none", "alpha": 0.7},
            arrowprops={"arrowstyle": "-", "lw": 0.4, "shrinkA": 0, "shrinkB": 1.5, "relpos": (across < 0, 0.5)},
        )
