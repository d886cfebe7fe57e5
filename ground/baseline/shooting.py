"""Minimum-norm multiple shooting: states at fixed times, nudged until the arcs between them join."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gnc.vectors import Array
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import propagate
from ground.errors import ConvergenceError
from ground.progress import Progress, silent

TOLERANCE = 1e-13  # the integrator's; time since J2000 is itself rounded at about this
_JOINED = 2e-10  # 8 cm, and 0.2 micrometres a second
_LONGEST_STEP = 0.03
_FIRST_DAMPING = 0.1
_SETBACK = 3.0  # gaps may grow by this much in a step: the way to a solution bends
_MAX_ITERATIONS = 150


def legs(model: Model, times: Array, states: Array) -> tuple[Array, Array]:
    """From each state to the next time: where it arrives, and the transition matrix. On every core."""

    def run(indices: Array) -> list[tuple[Array, Array]]:
        return [
            propagate(model, states[i], times[i], times[i + 1], stm=True, tolerance=TOLERANCE)[1:3] for i in indices
        ]

    cores = os.cpu_count() or 1
    with ThreadPoolExecutor(cores) as pool:
        ends = [end for part in pool.map(run, np.array_split(np.arange(len(times) - 1), cores)) for end in part]
    return np.array([state for state, _ in ends]), np.array([stm for _, stm in ends])


def converge(model: Model, times: Array, guess: Array, freedom: Array, progress: Progress = silent) -> Array:
    """The times stay, and with them a resonant orbit's mean period. `freedom` weighs how far each number may move.

    Steps are damped as Levenberg and Marquardt do. Undamped, the first would chase small gaps with
    large moves along an orbit's neutral directions, and leave the family.
    """
    states, damping = guess, _FIRST_DAMPING
    arrivals, stms = legs(model, times, states)
    gaps, count = (arrivals - states[1:]).ravel(), len(stms)
    for _ in range(_MAX_ITERATIONS):
        worst = np.abs(gaps).max()
        progress("Joining the baseline", 1.0 if worst < _JOINED else max(0.0, np.log(worst) / np.log(_JOINED)))
        if worst < _JOINED:
            return states
        diagonal = sparse.bsr_array((stms, np.arange(count), np.arange(count + 1)), shape=(gaps.size, states.size))
        jacobian = (diagonal - sparse.eye_array(gaps.size, states.size, k=6)) @ sparse.diags_array(freedom.ravel())
        # J J' is block tridiagonal, so in its natural order the work is linear in the length.
        normal = (jacobian @ jacobian.T + damping * sparse.eye_array(gaps.size)).tocsc()
        step = freedom * (jacobian.T @ splu(normal, permc_spec="NATURAL").solve(gaps)).reshape(states.shape)
        trial = states - min(1.0, _LONGEST_STEP / np.abs(step).max()) * step
        arrivals, trial_stms = legs(model, times, trial)
        trial_gaps = (arrivals - trial[1:]).ravel()
        if trial_gaps @ trial_gaps < _SETBACK**2 * (gaps @ gaps):
            damping *= 0.1 if trial_gaps @ trial_gaps < gaps @ gaps else 1.0
            states, stms, gaps = trial, trial_stms, trial_gaps
        else:
            damping *= 5.0
    raise ConvergenceError(
        f"the baseline's arcs still miss each other by {worst:.2g} after {_MAX_ITERATIONS} iterations. "
        "Some members have no long counterpart in the ephemeris: try a neighbour, another epoch or fewer days"
    )
