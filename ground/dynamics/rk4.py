"""Classical RK4 in equal steps: the paper's propagator, kept to measure the maps against."""

from typing import Any

import numpy as np

from gnc.vectors import Array
from ground.compiled import compiled
from ground.dynamics.dop853 import fill_rates
from ground.dynamics.lanes import WIDTH


@compiled
def rk4(model: Any, state: Array, duration: float, steps: int) -> Array:
    y, trial, k, h = state.copy(), np.empty(6), np.empty((4, WIDTH)), duration / steps
    for step in range(steps):
        fill_rates(model, 6, step * h, y, k, 0)
        for stage in range(1, 4):
            reach = h if stage == 3 else 0.5 * h
            for i in range(6):
                trial[i] = y[i] + reach * k[stage - 1, i]
            fill_rates(model, 6, step * h + reach, trial, k, stage)
        for i in range(6):
            y[i] += h / 6.0 * (k[0, i] + 2.0 * (k[1, i] + k[2, i]) + k[3, i])
    return y
