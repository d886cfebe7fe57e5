"""The osculating true anomaly about the secondary, and the times at which a coast passes given values of it."""

from collections.abc import Sequence
from math import pi

import numpy as np

from gnc.vectors import Array
from ground.dynamics.forces.ephemeris import MOON_GM
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import IMPACT, step_rows

_TOLERANCE = 1e-9  # the integrator's: it only looks ahead, and finds a time to well under a second


def true_anomaly(model: Model, states: Array) -> Array:
    """In radians, for rows of states."""
    x, y, z, vx, vy, vz = states.T
    gm = getattr(model, "mu", MOON_GM)
    if model.spin:
        x = x - (1.0 - gm)
        vx, vy = vx - model.spin * y, vy + model.spin * x
    square, climb = x * x + y * y + z * z, x * vx + y * vy + z * vz
    momentum_squared = np.maximum(square * (vx * vx + vy * vy + vz * vz) - climb * climb, 0.0)
    return np.arctan2(np.sqrt(momentum_squared) * climb, momentum_squared - gm * np.sqrt(square))


def passages(
    model: Model, state: Array, start: float, end: float, anomalies: Sequence[float]
) -> list[tuple[float, int]]:
    """In order, each time at which the anomaly rises through one of those given, and which one."""
    rows, _ = step_rows(model, state, start, end, IMPACT, _TOLERANCE)
    past = (true_anomaly(model, rows[:, 1:])[:, None] - anomalies + pi) % (2.0 * pi) - pi
    found = []
    for row, which in np.argwhere((past[:-1] < 0.0) & (past[1:] >= 0.0) & (past[1:] - past[:-1] < pi)).tolist():
        near = slice(max(row - 2, 0), row + 4)
        angles, times = past[near, which].tolist(), rows[near, 0].tolist()
        if angles != sorted(set(angles)):  # it turns back nearby, as it may far from the secondary
            angles, times = past[row : row + 2, which].tolist(), rows[row : row + 2, 0].tolist()
        found.append((min(max(_at_zero(angles, times), rows.item(row, 0)), rows.item(row + 1, 0)), which))
    return sorted(found)


def _at_zero(angles: list[float], times: list[float]) -> float:
    """Neville's interpolation."""
    for gap in range(1, len(angles)):
        times = [
            times[i] + (times[i + 1] - times[i]) * angles[i] / (angles[i] - angles[i + gap])
            for i in range(len(times) - 1)
        ]
    return times[0]
