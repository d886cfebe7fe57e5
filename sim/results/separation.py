"""The compiled measure of a coast: distance from the reference, distance from its path, and phase slip."""

import math

import numpy as np

from gnc.vectors import Array
from ground.compiled import compiled, inlined

# A member's segments: their edges in eta, and their Chebyshev coefficients, (segments, 6, terms).
Curve = tuple[Array, Array]
# The reference's time and eta at one instant, and its period; and whether eta wraps round.
Timing = tuple[float, float, float, bool]

_ITERATIONS = 10
_STRIDE = 0.02  # of a period: the longest move along the path in one iteration
_STRAIGHT = 2e-4  # a move whose square is under this times the distance and the radius leaves an error of 0.1 %


@compiled
def _evaluate(curve: Curve, timing: Timing, t: float, state: Array) -> None:
    (edges, coefficients), (start, eta, period, wraps) = curve, timing
    eta += (t - start) / period
    eta = eta - math.floor(eta) if wraps else min(max(eta, edges[0]), edges[-1])  # a flight ends with its baseline
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if eta >= edges[middle] else (low, middle)
    v = 2.0 * (eta - edges[low]) / (edges[high] - edges[low]) - 1.0
    x = y = z = vx = vy = vz = 0.0
    before, term = v, 1.0  # T_-1 = T_1, so the recurrence starts itself
    for k in range(coefficients.shape[2]):
        x, vx = x + term * coefficients[low, 0, k], vx + term * coefficients[low, 3, k]
        y, vy = y + term * coefficients[low, 1, k], vy + term * coefficients[low, 4, k]
        z, vz = z + term * coefficients[low, 2, k], vz + term * coefficients[low, 5, k]
        before, term = term, 2.0 * v * term - before
    state[0], state[1], state[2], state[3], state[4], state[5] = x, y, z, vx, vy, vz


@inlined
def _climb(state: Array, first: int, centre: float) -> float:
    """r . v about the secondary, which rises through zero at perilune."""
    x, y, z = state[first] - centre, state[first + 1], state[first + 2]
    return x * state[first + 3] + y * state[first + 4] + z * state[first + 5]


@inlined
def _peak(rows: Array, sizes: Array, count: int) -> float:
    """The top of the parabola through the largest of the first `count` sizes and its neighbours."""
    top = 0
    for i in range(count):
        top = i if sizes[i] > sizes[top] else top
    if top == 0 or top == count - 1:
        return float(sizes[top])
    back, on = rows[top, 0] - rows[top - 1, 0], rows[top + 1, 0] - rows[top, 0]
    rise, fall = (sizes[top] - sizes[top - 1]) / back, (sizes[top + 1] - sizes[top]) / on
    slope, bend = (rise * on + fall * back) / (back + on), (fall - rise) / (back + on)
    return float(sizes[top] - 0.25 * slope * slope / bend)


@compiled
def separation(
    rows: Array, curve: Curve, timing: Timing, centre: float, lost: float, lead: float, out: Array
) -> tuple[int, float, float, float, float]:
    """Along rows of a time and a state, up to the first that is more than `lost` off the path.

    The rows of `out` get the distance from the reference, the distance from its path, and at each perilune the
    time by which it is late, with NaN elsewhere. `lead` is how far ahead in time the path's nearest point lies.
    Returns the number of rows measured, the largest size in each row of `out`, and the last lead.
    """
    point, count, slip, stride = np.empty(6), 0, 0.0, _STRIDE * timing[2]
    for i in range(len(rows)):
        t, x, y, z = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        _evaluate(curve, timing, t, point)
        distance = off_path = math.sqrt((x - point[0]) ** 2 + (y - point[1]) ** 2 + (z - point[2]) ** 2)
        radius = math.sqrt((x - centre) ** 2 + y * y + z * z)
        for _ in range(_ITERATIONS):
            _evaluate(curve, timing, t + lead, point)
            dx, dy, dz = x - point[0], y - point[1], z - point[2]
            speed = math.sqrt(point[3] ** 2 + point[4] ** 2 + point[5] ** 2) + 1e-30
            along, square = (dx * point[3] + dy * point[4] + dz * point[5]) / speed, dx * dx + dy * dy + dz * dz
            across = math.sqrt(max(square - along * along, 0.0))
            lead += min(max(along / speed, -stride), stride)
            if along * along <= _STRAIGHT * radius * (across + 1e-9):
                off_path = min(off_path, across)
                break
            off_path = min(off_path, math.sqrt(square))
        out[0, i], out[1, i], out[2, i], count = distance, off_path, math.nan, i + 1

        before, after = _climb(rows[max(i - 1, 0)], 1, centre), _climb(rows[i], 1, centre)
        if before < 0.0 <= after:
            # The reference's perilune is interpolated between two points as far apart, so that the errors cancel.
            step, share, early = t - rows[i - 1, 0], before / (before - after), lead
            for _ in range(_ITERATIONS):
                _evaluate(curve, timing, t - step + early, point)
                miss = (1.0 - share) * _climb(point, 0, centre)
                _evaluate(curve, timing, t + early, point)
                miss += share * _climb(point, 0, centre)
                early -= min(max(miss * step / (after - before), -stride), stride)
            out[2, i], slip = -early, max(slip, abs(early))
        if off_path > lost:
            break
    return count, _peak(rows, out[0], count), _peak(rows, out[1], count), slip, lead
