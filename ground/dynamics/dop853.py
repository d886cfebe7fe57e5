"""The compiled integrator: Dormand and Prince's 8(5,3) pair, with events and compensated summation.

The vector is the state, followed where wanted by the 36 entries of its transition matrix, row by row.
Steps are chosen by the state alone, so it is the same with the matrix and without.
"""

import math
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from gnc.vectors import Array
from ground.compiled import compiled, inlined
from ground.dynamics.forces.model import altitude, field, longest_step, norm
from ground.dynamics.lanes import WIDTH, lanes, load, store

NO_EVENT, PLANE, APSIS, SURFACE = range(4)  # y = 0; r . v = 0 about a centre on the x axis; altitude = 0
FINISHED, STOPPED, FULL, STUCK = range(4)

_STAGES = 12
_A, _B, _C = (np.ascontiguousarray(table) for table in (DOP853.A, DOP853.B, DOP853.C))
_E3, _E5 = DOP853.E3[:_STAGES].copy(), DOP853.E5[:_STAGES].copy()
_MAX_STEPS = 20_000_000
# A stage's rates are a velocity, an acceleration and then the matrix's, each in lanes of its own. A stage's position
# then does not wait for the last one's force, and the processor works on two forces at once.
_MATRIX = 2 * WIDTH


@inlined
def _fill_rates(model: Any, size: int, t: float, state: tuple[Array, Array], y: Array, k: Array, stage: int) -> None:
    """At a position and a velocity, and for the transition matrix in y."""
    r, v = state
    ax, ay, az, xx, xy, xz, yy, yz, zz = field(model, t, r[0], r[1], r[2])
    coriolis = 2.0 * model.spin
    store(k, stage * k.shape[1], v)
    store(k, stage * k.shape[1] + WIDTH, lanes((ax + coriolis * v[1], ay - coriolis * v[0], az)))
    if size > 6:
        for j in range(6):
            dx, dy, dz, dvx, dvy, dvz = y[6 + j], y[12 + j], y[18 + j], y[24 + j], y[30 + j], y[36 + j]
            at = _MATRIX + j
            k[stage, at], k[stage, at + 6], k[stage, at + 12] = dvx, dvy, dvz
            k[stage, at + 18] = xx * dx + xy * dy + xz * dz + coriolis * dvy
            k[stage, at + 24] = xy * dx + yy * dy + yz * dz - coriolis * dvx
            k[stage, at + 30] = xz * dx + yz * dy + zz * dz


@inlined
def _parts(y: Array) -> tuple[Array, Array]:
    return lanes((y[0], y[1], y[2])), lanes((y[3], y[4], y[5]))


@inlined
def _combined(weights: Array, count: int, k: Array, first: int) -> Array:
    total = lanes((0.0,))
    for j in range(count):
        total = total + weights[j] * load(k, j * k.shape[1] + first)
    return total


@inlined
def _step(model: Any, size: int, t: float, y: Array, h: float, k: Array, change: Array) -> float:
    """Put one step's change of y in `change`, and return its error. k[0] holds the rates at y."""
    r, v = _parts(y)
    for stage in range(1, _STAGES):
        for first in range(0, size - 6, WIDTH):
            store(change, 6 + first, load(y, 6 + first) + h * _combined(_A[stage], stage, k, _MATRIX + first))
        there = r + h * _combined(_A[stage], stage, k, 0), v + h * _combined(_A[stage], stage, k, WIDTH)
        _fill_rates(model, size, t + _C[stage] * h, there, change, k, stage)
    fifth = third = 0.0
    for part in range(2):
        total = h * _combined(_B, _STAGES, k, part * WIDTH)
        e5, e3 = _combined(_E5, _STAGES, k, part * WIDTH), _combined(_E3, _STAGES, k, part * WIDTH)
        for i in range(3):
            change[3 * part + i], scale = total[i], 1.0 / (1.0 + abs(y[3 * part + i]))
            fifth += (e5[i] * scale) ** 2
            third += (e3[i] * scale) ** 2
    for first in range(0, size - 6, WIDTH):
        store(change, 6 + first, h * _combined(_B, _STAGES, k, _MATRIX + first))
    return abs(h) * fifth / math.sqrt(6.0 * (fifth + 0.01 * third) + 1e-300)


@inlined
def _event(model: Any, kind: int, centre: float, t: float, y: Array, change: Array, share: float) -> float:
    """The event function at y + share * change."""
    px, py, pz = y[0] + share * change[0], y[1] + share * change[1], y[2] + share * change[2]
    if kind == PLANE:
        return py
    if kind == SURFACE:
        return altitude(model, t, px, py, pz)
    vx, vy, vz = y[3] + share * change[3], y[4] + share * change[4], y[5] + share * change[5]
    return (px - centre) * vx + py * vy + pz * vz


@compiled
def integrate(
    model: Any,
    start: tuple[float, ...],
    times: Array,
    tolerance: float,
    kind: int,
    centre: float,
    direction: int,
    every_step: bool,
    out: Array,
) -> tuple[int, int]:
    """Integrate from times[0] through each later time, and return (rows written, outcome).

    A row of `out` is a time and the vector. Row 0 is the start; an event ends the run with a row of its
    own. `start` is a tuple because its length is then a constant, and the loops over it unroll.
    """
    size = len(start)
    room = (size + 1) // WIDTH * WIDTH  # for the matrix
    y, carry, change, k = np.zeros(6 + room), np.zeros(size), np.zeros(6 + room), np.zeros((_STAGES, _MATRIX + room))
    t = out[0, 0] = times[0]
    for i in range(size):
        y[i] = out[0, i + 1] = start[i]
    sign = 1.0 if times[-1] >= t else -1.0
    before = _event(model, kind, centre, t, y, change, 0.0) if kind else 0.0
    if kind == SURFACE and before < 0.0:  # it starts beneath one
        for i in range(1 + size):
            out[1, i] = out[0, i]
        return 2, STOPPED
    rows, goal, wanted = 1, 1, 1e-2
    _fill_rates(model, size, t, _parts(y), y, k, 0)

    # While an event is being found, its root lies between steps `near` and `far` from t.
    finding, side = 0, 0
    near = far = near_value = far_value = 0.0
    for _ in range(_MAX_STEPS):
        speed = norm(y[3], y[4], y[5])
        length = min(wanted, longest_step(model, t, y[0], y[1], y[2], speed))
        if kind == SURFACE:  # so that no step dips under a surface and comes out again
            length = min(length, max(before / speed, 1e-7))
        arrives = length >= abs(times[goal] - t)
        h = times[goal] - t if arrives else (t + sign * length) - t
        if finding:
            h = far if finding < 0 else (near * far_value - far * near_value) / (far_value - near_value)
        error = _step(model, size, t, y, h, k, change) / tolerance

        if not finding:
            factor = min(6.0, 0.9 / math.sqrt(math.sqrt(math.sqrt(error + 1e-30))))
            if not error <= 1.0:
                wanted = abs(h) * (max(0.2, factor) if error < math.inf else 0.2)
                if not wanted > 4e-16 * max(abs(t), 1.0):
                    return rows, STUCK
                continue
            if not arrives:
                wanted = abs(h) * factor
        if kind and finding >= 0:
            after = _event(model, kind, centre, t + h, y, change, 1.0)
            crossed = before != 0.0 and before * after <= 0.0
            if finding:  # the Illinois method, ending on the far side so that a restart does not stop again
                if crossed:
                    far, far_value, near_value, side = h, after, near_value * (0.5 if side > 0 else 1.0), 1
                else:
                    near, near_value, far_value, side = h, after, far_value * (0.5 if side < 0 else 1.0), -1
                finding = -1 if abs(far - near) < 1e-15 or far_value == 0.0 or finding > 60 else finding + 1
                continue
            if crossed and direction * sign * before <= 0.0:
                finding, near, far, near_value, far_value = 1, 0.0, h, before, after
                continue
            before = after

        for i in range(size):  # Kahan's sum: what rounding drops from y is added with the next step
            increment = change[i] + carry[i]
            total = y[i] + increment
            carry[i] = increment - (total - y[i])
            y[i] = total
        t = times[goal] if arrives and not finding else t + h
        if arrives or every_step or finding:
            if rows == len(out):
                return rows, FULL
            out[rows, 0] = t
            for i in range(size):
                out[rows, i + 1] = y[i]
            rows += 1
        if finding:
            return rows, STOPPED
        if arrives:
            goal += 1
            if goal == len(times):
                return rows, FINISHED
        _fill_rates(model, size, t, _parts(y), y, k, 0)
    return rows, STUCK
