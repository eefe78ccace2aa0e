"""Approximate p-values that remember where they came from, so that close calls can be recomputed exactly.

A *rough* p-value is interpolated in a table, and not computed from its distribution. Its *mark* is a number, such as
its gene, that replaces the last bits of the float. Sorting the values then sorts the marks along.

Two rough values that differ by more than a relative `window` are in their true order. Closer ones must be tested
exactly. A *span* (row, place, start, end) names these: in an ascending row of a table, the entries start…end−1 may
truly lie on either side of the entry at `place`, which is one of them.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import inlined, kernel

# A mark takes the last 24 of a float's 52 bits of mantissa. That numbers 16 million genes or relabellings.
_MARK_BITS = 24
MARK_MASK = (1 << _MARK_BITS) - 1
MARK_ERROR = 2.0 ** (_MARK_BITS - 52)  # The most that a mark changes its p-value, as a share of it.

_TINY = 1e-300  # Below this, a mark is no longer small beside its p-value.

_BUCKETS = 256  # Into which `lowest_by_column` divides the range of a row.


@kernel
def interpolate(table: Floats, t: Floats, df: Floats, side: int, axes: tuple[float, float, float, float]) -> Floats:
    """Read the rough p-value of each `t[i]` with `df[i]` degrees of freedom from a table, by cubic interpolation.

    A t or df beyond the table gives NaN.

    Args:
        table: Exact p-values at even knots of side·t (|t| for side 0) × even knots of 1/df. It has a single column if
            df does not vary.
        side: 1 or −1 for the direction of a one-sided test, and 0 for a two-sided test.
        axes: The first knot of side·t and its knots per unit, then the same two for 1/df.
    """
    first_t, t_density, first_per_df, per_df_density = axes
    t_knots, df_knots = table.shape
    out = np.empty(t.size)
    for entry in range(t.size):
        directed = abs(t[entry]) if side == 0 else side * t[entry]
        t_place = (directed - first_t) * t_density
        df_place = (1 / df[entry] - first_per_df) * per_df_density if df_knots > 1 else 0.0
        if not (0 <= t_place <= t_knots - 1 and 0 <= df_place <= df_knots - 1):
            out[entry] = np.nan
            continue
        i, u0, u1, u2, u3 = _cubic_weights(t_place, t_knots)
        if df_knots == 1:
            out[entry] = u0 * table[i, 0] + u1 * table[i + 1, 0] + u2 * table[i + 2, 0] + u3 * table[i + 3, 0]
            continue
        j, v0, v1, v2, v3 = _cubic_weights(df_place, df_knots)
        total = 0.0
        for row, weight in ((i, u0), (i + 1, u1), (i + 2, u2), (i + 3, u3)):
            along_df = v0 * table[row, j] + v1 * table[row, j + 1] + v2 * table[row, j + 2] + v3 * table[row, j + 3]
            total += weight * along_df
        out[entry] = total
    return out


@kernel
def fill_marked_rows(p: Floats, marks: Integers, sizes: Integers, table: Floats) -> None:
    """Mark each `p[i]` with `marks[i]`, and deal them out in order, `sizes[row]` to the start of each row of `table`.

    The rest of each row is left as it is.
    """
    bits, target = p.view(np.int64), table.view(np.int64)
    done = 0
    for row in range(sizes.size):
        for place in range(sizes[row]):
            target[row, place] = (bits[done + place] & ~MARK_MASK) | marks[done + place]
        done += sizes[row]


@kernel
def lowest_by_column(table: Floats, count: int) -> Floats:
    """Select at least the `count` lowest entries of each row, unsorted, each with its column as its new mark.

    Rows that get fewer than others are filled up with infinity. No entry may be negative, since floats are compared by
    their bits. A histogram of those gives each row its cut-off without sorting.
    """
    rows, columns = table.shape
    out = np.empty((rows, columns + 1))
    bits, target = table.view(np.int64), out.view(np.int64)
    tally = np.empty(_BUCKETS + 1, np.int32)
    sizes = np.empty(rows, np.int64)
    for row in range(rows):
        least = most = bits[row, 0]
        for column in range(columns):
            least, most = min(least, bits[row, column]), max(most, bits[row, column])
        least = least & ~MARK_MASK
        shift = _MARK_BITS  # A bucket is 2^shift wide, so entries that differ only in their marks share one.
        while (most - least) >> shift > _BUCKETS - 1:
            shift += 1
        for bucket in range(tally.size):
            tally[bucket] = 0
        for column in range(columns):
            tally[np.uintp((bits[row, column] - least) >> shift)] += 1

        buckets_taken = entries_taken = 0
        while entries_taken < min(count, columns):
            entries_taken += tally[buckets_taken]
            buckets_taken += 1
        cut_off = least + (buckets_taken << shift)

        used = 0
        for column in range(columns):  # Without a branch: an entry that is not wanted is overwritten by the next.
            target[row, np.uintp(used)] = (bits[row, column] & ~MARK_MASK) | column
            used += bits[row, column] < cut_off
        sizes[row] = used
    widest = sizes.max()
    for row in range(rows):
        for column in range(sizes[row], widest):
            out[row, column] = np.inf
    return out[:, :widest]


@kernel
def close_calls(table: Floats, window: float) -> Integers:
    """List the entries of ascending rows that have a neighbour within the window, as places in the flattened table."""
    width = table.shape[1]
    out = np.empty(table.size, np.int64)
    used = 0
    for row in range(table.shape[0]):
        near_previous = False
        for place in range(width):
            value = table[row, place]
            near_next = place + 1 < width and table[row, place + 1] - value <= _margin(value, window)
            if near_previous or near_next:
                out[used] = row * width + place
                used += 1
            near_previous = near_next
    return out[:used].copy()


@kernel
def spans_around(table: Floats, places: Integers, window: float) -> Integers:
    """Give the span around each of these places in every ascending row, row by row, as an array of spans × 4.

    Each is widened until a gap wider than the window lies at both ends. Sorting its exact values then gives the true
    order statistic at its place.
    """
    out = np.empty((len(table), places.size, 4), np.int64)
    for row in range(len(table)):
        for entry in range(places.size):
            start, end = _neighbours(table, row, places[entry], window)
            while start and _neighbours(table, row, start, window)[0] < start:
                start = _neighbours(table, row, start, window)[0]
            while _neighbours(table, row, end - 1, window)[1] > end:
                end = _neighbours(table, row, end - 1, window)[1]
            out[row, entry, 0] = row
            out[row, entry, 1] = places[entry]
            out[row, entry, 2] = start
            out[row, entry, 3] = end
    return out.reshape(-1, 4)


@kernel
def lower_depths(table: Floats, depths: Integers, window: float) -> Integers:
    """Lower `depths` in place as far as rough values can tell, and give the spans whose exact values may go lower.

    A mark's *depth* is the least, over the ascending rows, of the number of entries at or below the one with that mark.
    The first pass lowers `depths[mark]` to the most that this number can be. The second collects the span of each entry
    for which it could be lower still. The result is an array of spans × 4.
    """
    bits = table.view(np.int64)
    out = np.empty((table.size, 4), np.int64)
    used = 0
    for collecting in range(2):
        deepest = depths.max()
        for row in range(len(table)):
            start = end = 0  # `start` entries are surely below the present one, and those from `end` on surely above.
            for place in range(table.shape[1]):
                value, mark = table[row, place], bits[row, place] & MARK_MASK
                while table[row, start] < value - _margin(value, window):
                    start += 1
                if start >= deepest:  # The rest of the row can lower no depth.
                    break
                if start + 1 >= depths[mark]:
                    continue
                while end < table.shape[1] and table[row, end] <= value + _margin(value, window):
                    end += 1
                if collecting:
                    out[used, 0], out[used, 1], out[used, 2], out[used, 3] = row, place, start, end
                    used += 1
                else:
                    depths[mark] = min(depths[mark], end)
    return out[:used].copy()


@inlined
def _cubic_weights(place: float, knots: int) -> tuple[int, float, float, float, float]:
    """Give the first of the four knots around a place, then Lagrange's weight for each of them.

    The knots lie at 0…`knots` − 1, and must be at least four.
    """
    first = min(max(int(place) - 1, 0), knots - 4)
    u = place - first
    return (
        first,
        (1 - u) * (u - 2) * (u - 3) * (1 / 6),
        u * (u - 2) * (u - 3) * 0.5,
        u * (1 - u) * (u - 3) * 0.5,
        u * (u - 1) * (u - 2) * (1 / 6),
    )


@inlined
def _margin(value: float, window: float) -> float:
    """Give the distance from a rough value within which another may be out of order."""
    return value * window + _TINY


@kernel
def _neighbours(table: Floats, row: int, place: int, window: float) -> tuple[int, int]:
    """Give the start and end of the entries of an ascending row that lie within the window of the one at `place`."""
    value = table[row, place]
    start, end = place, place + 1
    while start and table[row, start - 1] >= value - _margin(value, window):
        start -= 1
    while end < table.shape[1] and table[row, end] <= value + _margin(value, window):
        end += 1
    return start, end
