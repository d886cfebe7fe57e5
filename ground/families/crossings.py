"""The places where a path comes nearest to crossing the x-z plane at right angles."""

from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import IMPACT, propagate, rates, step_rows
from ground.families.corrector import MIRRORED

ROUGH = 1e-12  # the integrator's tolerance
_VANISHING = MIRRORED.vanishing
_MOST = 24  # crossings each way
_CORE = 0.02  # of a body's radius. A rough path may pass under a surface, but nearer than this it takes too long


class Crossing(NamedTuple):
    t: float
    state: Array
    skew: float  # about the angle by which it misses, in radians


def crossings(model: CR3BP, state: Array, span: float) -> list[Crossing]:
    """Those within `span` before and after the state, in order."""
    cores = model._replace(primary_radius=_CORE * model.primary_radius, secondary_radius=_CORE * model.secondary_radius)
    back, on = (step_rows(cores, state, 0.0, end, IMPACT, ROUGH)[0] for end in (-span, span))
    rows = np.concatenate([back[:0:-1], on])
    skews = skew(model, rows[:, 1:])
    least = 1 + np.flatnonzero((skews[1:-1] <= skews[:-2]) & (skews[1:-1] < skews[2:]))
    middle = np.searchsorted(least, len(back))
    found = []
    for index in least[max(middle - _MOST, 0) : middle + _MOST]:
        dt, there, _ = squarest(model, rows[index, 1:], 0.5 * (rows[index + 1, 0] - rows[index - 1, 0]))
        found.append(Crossing(rows[index, 0] + dt, there, float(skew(model, there))))
    return found


def squarest(model: CR3BP, state: Array, longest: float, stm: bool = False) -> tuple[float, Array, Array]:
    """The time to the crossing nearby, in steps of `longest` at most; the state there; and the transition matrix."""
    t, matrix = 0.0, np.eye(6)
    for _ in range(8):
        rate = float(local_rate(model, state))
        miss, change = (vector[_VANISHING] * [rate, 1.0, 1.0] for vector in (state, rates(model, 0.0, state)))
        step = float(np.clip(-(miss @ change) / (change @ change + 1e-300), -longest, longest))
        if abs(step) * rate < 1e-7:
            break
        point = propagate(model, state, 0.0, step, stm=stm, tolerance=ROUGH)
        t, state, matrix = t + step, point.state, point.stm @ matrix if stm else matrix
    return t, state, matrix


def local_rate(model: CR3BP, states: Array) -> Array:
    """How fast the motion turns here, which makes lengths, speeds and accelerations comparable."""
    return np.sqrt(1.0 + sum(pull for pull, _ in _pulls(model, states)))


def skew(model: CR3BP, states: Array) -> Array:
    """y, vx and vz, over the speed. Where the motion nearly stops, the acceleration stands in for that."""
    rate, (x, y, _, vx, vy, vz) = local_rate(model, states), states.T
    gravity = -sum(pull * offset for pull, offset in _pulls(model, states))
    acceleration = gravity + np.array([x + 2.0 * vy, y - 2.0 * vx, 0.0 * x])
    scale = vx**2 + vy**2 + vz**2 + (acceleration**2).sum(axis=0) / rate**2
    return np.sqrt(((rate * y) ** 2 + vx**2 + vz**2) / (scale + 1e-300))


def _pulls(model: CR3BP, states: Array) -> list[tuple[Array, Array]]:
    """Of each body: its mass over the cube of the distance, and the position from it."""
    x, y, z = states.T[:3]
    offsets = np.array([x + model.mu, y, z]), np.array([x - 1.0 + model.mu, y, z])
    masses = 1.0 - model.mu, model.mu
    return [(mass / ((r**2).sum(axis=0) + 1e-60) ** 1.5, r) for mass, r in zip(masses, offsets, strict=True)]
