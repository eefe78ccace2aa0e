"""Rough p-values that carry a mark, such as their gene, in the last bits. Sorting them sorts the marks along.

Two that differ by more than a relative `window` are in their true order. Closer ones must be tested exactly.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import inlined, kernel

MARK = (1 << 24) - 1
ROUNDING = 2.0**-28
_TINY = 1e-300  # Below this, a mark is no longer small beside its p-value.


@inlined
def _cubic(place: float, knots: int) -> tuple[int, float, float, float, float]:
    """The first of four knots around a place, and Lagrange's weights for them."""
    first = min(max(int(place) - 1, 0), knots - 4)
    u = place - first
    return (
        first,
        (1 - u) * (u - 2) * (u - 3) * (1 / 6),
        u * (u - 2) * (u - 3) * 0.5,
        u * (1 - u) * (u - 3) * 0.5,
        u * (u - 1) * (u - 2) * (1 / 6),
    )


@kernel
def interpolate(table: Floats, t: Floats, df: Floats, side: int, axes: tuple[float, float, float, float]) -> Floats:
    """P-values from a `table` over side·t and 1/df, whose axes have these starts and knots per unit; NaN beyond it."""
    out, (knots, width) = np.empty(t.size), table.shape
    for entry in range(t.size):
        place = ((abs(t[entry]) if side == 0 else side * t[entry]) - axes[0]) * axes[1]
        across = (1 / df[entry] - axes[2]) * axes[3] if width > 1 else 0.0
        if not (0 <= place <= knots - 1 and 0 <= across <= width - 1):
            out[entry] = np.nan
            continue
        i, a, b, c, d = _cubic(place, knots)
        if width == 1:
            out[entry] = a * table[i, 0] + b * table[i + 1, 0] + c * table[i + 2, 0] + d * table[i + 3, 0]
            continue
        j, e, f, g, h = _cubic(across, width)
        total = 0.0
        for row, weight in ((i, a), (i + 1, b), (i + 2, c), (i + 3, d)):
            total += weight * (
                e * table[row, j] + f * table[row, j + 1] + g * table[row, j + 2] + h * table[row, j + 3]
            )
        out[entry] = total
    return out


@kernel
def marked_rows(p: Floats, marks: Integers, sizes: Integers, table: Floats) -> None:
    """Put so many entries at the start of each row of the table."""
    bits, target, done = p.view(np.int64), table.view(np.int64), 0
    for row in range(sizes.size):
        for place in range(sizes[row]):
            target[row, place] = bits[done + place] & ~MARK | marks[done + place]
        done += sizes[row]


@kernel
def lowest_by_column(table: Floats, count: int) -> Floats:
    """At least so many of each row's lowest entries, marked with their column, and filled up with infinity."""
    rows, columns = table.shape
    out, bits, tally = np.empty((rows, columns + 1)), table.view(np.int64), np.empty(257, np.int32)
    target, sizes = out.view(np.int64), np.empty(rows, np.int64)
    for row in range(rows):
        least = most = bits[row, 0]
        for column in range(columns):
            least, most = min(least, bits[row, column]), max(most, bits[row, column])
        least, shift, step, used = least & ~MARK, 24, 0, 0
        while (most - least) >> shift > 255:
            shift += 1
        for cell in range(tally.size):
            tally[cell] = 0
        for column in range(columns):
            tally[np.uintp((bits[row, column] - least) >> shift)] += 1
        while used < min(count, columns):
            used += tally[step]
            step += 1
        limit, used = least + (step << shift), 0
        for column in range(columns):
            target[row, np.uintp(used)] = bits[row, column] & ~MARK | column
            used += bits[row, column] < limit
        sizes[row] = used
    widest = sizes.max()
    for row in range(rows):
        for column in range(sizes[row], widest):
            out[row, column] = np.inf
    return out[:, :widest]


@inlined
def _reach(value: float, window: float) -> float:
    return value * window + _TINY


@kernel
def crowded(table: Floats, window: float) -> Integers:
    """The flat places in ascending rows that have a neighbour within the window."""
    out, used = np.empty(table.size, np.int64), 0
    for row in range(table.shape[0]):
        before = False
        for place in range(table.shape[1]):
            value = table[row, place]
            after = place + 1 < table.shape[1] and table[row, place + 1] - value <= _reach(value, window)
            if before or after:
                out[used] = row * table.shape[1] + place
                used += 1
            before = after
    return out[:used].copy()


@kernel
def _around(table: Floats, row: int, place: int, window: float) -> tuple[int, int]:
    """The places of an ascending row that lie within the window of one."""
    value, start, end = table[row, place], place, place + 1
    while start and table[row, start - 1] >= value - _reach(value, window):
        start -= 1
    while end < table.shape[1] and table[row, end] <= value + _reach(value, window):
        end += 1
    return start, end


@kernel
def windows(table: Floats, places: Integers, window: float) -> Integers:
    """(row, place, start, end) around these places of every row. The ends reach on until a window's gap."""
    out = np.empty((len(table), places.size, 4), np.int64)
    for row in range(len(table)):
        for entry in range(places.size):
            start, end = _around(table, row, places[entry], window)
            while start and _around(table, row, start, window)[0] < start:
                start = _around(table, row, start, window)[0]
            while _around(table, row, end - 1, window)[1] > end:
                end = _around(table, row, end - 1, window)[1]
            out[row, entry, 0], out[row, entry, 1], out[row, entry, 2], out[row, entry, 3] = (
                row,
                places[entry],
                start,
                end,
            )
    return out.reshape(-1, 4)


@kernel
def lower_depths(table: Floats, depths: Integers, window: float) -> Integers:
    """Lower each mark's depth to the most entries that can be at or below it in an ascending row.

    Gives (row, place, start, end) wherever an entry's window leaves room for a depth that is lower still.
    """
    bits, out, used = table.view(np.int64), np.empty((table.size, 4), np.int64), 0
    for collecting in range(2):
        deepest = depths.max()
        for row in range(len(table)):
            start = end = 0
            for place in range(table.shape[1]):
                value, mark = table[row, place], bits[row, place] & MARK
                while table[row, start] < value - _reach(value, window):
                    start += 1
                if start >= deepest:
                    break
                if start + 1 >= depths[mark]:
                    continue
                while end < table.shape[1] and table[row, end] <= value + _reach(value, window):
                    end += 1
                if collecting:
                    out[used, 0], out[used, 1], out[used, 2], out[used, 3] = row, place, start, end
                    used += 1
                else:
                    depths[mark] = min(depths[mark], end)
    return out[:used].copy()
