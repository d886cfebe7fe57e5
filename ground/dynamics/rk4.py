"""Classical RK4 in equal steps: the paper's propagator, kept to measure the maps against."""

from typing import Any

import numpy as np

from gnc.vectors import Array
from ground.compiled import compiled, inlined
from ground.dynamics.forces.model import field


@inlined
def _fill_rates(model: Any, t: float, y: Array, k: Array, stage: int) -> None:
    (ax, ay, az), coriolis = field(model, t, y[0], y[1], y[2])[:3], 2.0 * model.spin
    k[stage, 0], k[stage, 1], k[stage, 2] = y[3], y[4], y[5]
    k[stage, 3], k[stage, 4], k[stage, 5] = ax + coriolis * y[4], ay - coriolis * y[3], az


@compiled
def rk4(model: Any, state: Array, duration: float, steps: int) -> Array:
    y, trial, k, h = state.copy(), np.empty(6), np.empty((4, 6)), duration / steps
    for step in range(steps):
        _fill_rates(model, step * h, y, k, 0)
        for stage in range(1, 4):
            reach = h if stage == 3 else 0.5 * h
            for i in range(6):
                trial[i] = y[i] + reach * k[stage - 1, i]
            _fill_rates(model, step * h + reach, trial, k, stage)
        for i in range(6):
            y[i] += h / 6.0 * (k[0, i] + 2.0 * (k[1, i] + k[2, i]) + k[3, i])
    return y
