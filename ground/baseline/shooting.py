"""Minimum-norm multiple shooting: states, and if need be their times, nudged until the arcs between them join."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gnc.vectors import Array
from ground.dynamics import frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import propagate, rates
from ground.errors import ConvergenceError
from ground.progress import Progress, silent

TOLERANCE = 1e-13  # the integrator's; time since J2000 is itself rounded at about this
_JOINED = 2e-10  # 8 cm, and 0.2 micrometres a second
_LONGEST_STEP = 0.03
_FIRST_DAMPING = 0.1
_SETBACK = 3.0  # gaps may grow by this much in a step: the way to a solution bends
_MAX_ITERATIONS, _PATIENCE = 150, 25  # the second: without halving the squared gaps
_NEARLY = 1e-4  # past here a long baseline may wander for as long, and still arrive
_TIME_FREEDOM = 30.0  # beside a state's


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


class Nodes(NamedTuple):
    times: Array
    states: Array


class Goal(NamedTuple):
    """Of a run of steps. The first two have a number for each of a gap's six components."""

    gaps: Array = np.full(6, _JOINED)
    softness: Array = np.ones(6)  # times the damping
    damping: tuple[float, float] = (_FIRST_DAMPING, 0.0)  # the first, and the least


_EXACT = Goal()
_FIRM_POSITION = np.repeat([1e-4, 1.0], 3)
# Over many years the Sun changes the orbit's energy a little, and only a wandering phase can make up for that exactly.
# Where the phase must be held, what is left stays as kicks of 0.2 mm/s at most, and the positions join.
HOLDING_THE_PHASE = (
    Goal(np.full(6, 2e-5)),
    Goal(np.full(6, 1.5e-7), _FIRM_POSITION, (1e-5, 1e-9)),
    Goal(np.repeat([_JOINED, 2e-7], 3), _FIRM_POSITION, (1e-5, 1e-5)),
)


def converge(
    model: Ephemeris,
    guess: Nodes,
    freedom: Array,
    progress: Progress = silent,
    free_times: bool = False,
    goal: Goal = _EXACT,
) -> Nodes:
    """`freedom` weighs how far each number may move. Fixed times keep a resonant orbit's mean period.

    Steps are damped as Levenberg and Marquardt do. Undamped, the first would chase small gaps with
    large moves along an orbit's neutral directions, and leave the family.
    """
    nodes, damping, history = guess, goal.damping[0], []
    arrivals, stms = legs(model, *nodes)
    gaps = (arrivals - nodes.states[1:]).ravel()
    for _ in range(_MAX_ITERATIONS):
        worst = np.abs(gaps).max()
        progress("Joining the baseline", 1.0 if worst < _JOINED else max(0.0, np.log(worst) / np.log(_JOINED)))
        if np.all(np.abs(gaps).reshape(-1, 6) < goal.gaps):
            return nodes
        history.append(gaps @ gaps)
        if worst > _NEARLY and len(history) > _PATIENCE and min(history[-_PATIENCE:]) > 0.5 * min(history[:-_PATIENCE]):
            break
        jacobian = _blocks(stms, np.broadcast_to(-np.eye(6), stms.shape)) @ sparse.diags_array(freedom.ravel())
        if free_times:
            jacobian = sparse.hstack([jacobian, _TIME_FREEDOM * _by_times(model, nodes, arrivals, stms)[:, 1:]])
        # J J' is block tridiagonal, so in its natural order the work is linear in the length.
        normal = (jacobian @ jacobian.T + sparse.diags_array(damping * np.resize(goal.softness, gaps.size))).tocsc()
        step = -(jacobian.T @ splu(normal, permc_spec="NATURAL").solve(gaps))
        moves = freedom * step[: freedom.size].reshape(freedom.shape)
        delays = np.append(0.0, _TIME_FREEDOM * step[freedom.size :]) if free_times else np.zeros(1)
        share = min(1.0, _LONGEST_STEP / max(np.abs(moves).max(), 0.1 * np.abs(delays).max()))
        trial = Nodes(nodes.times + share * delays, nodes.states + share * moves)
        if free_times:
            trial = Nodes(trial.times, _carried(model, trial.states, nodes.times, trial.times))
        trial_arrivals, trial_stms = legs(model, *trial)
        trial_gaps = (trial_arrivals - trial.states[1:]).ravel()
        if trial_gaps @ trial_gaps < _SETBACK**2 * (gaps @ gaps):
            damping = max(damping * (0.1 if trial_gaps @ trial_gaps < gaps @ gaps else 1.0), goal.damping[1])
            nodes, arrivals, stms, gaps = trial, trial_arrivals, trial_stms, trial_gaps
        else:
            damping *= 5.0
    raise ConvergenceError(f"its arcs still miss each other by {worst:.2g} after {len(history)} iterations")


def _blocks(by_start: Array, by_end: Array) -> sparse.csr_array:
    """The gaps' derivatives, of which each depends on its arc's two nodes."""
    count, _, width = by_start.shape
    columns = (np.arange(count)[:, None] + [0, 1]).ravel()
    blocks = np.stack([by_start, by_end], axis=1).reshape(-1, 6, width)
    return sparse.bsr_array((blocks, columns, 2 * np.arange(count + 1)), shape=(6 * count, width * (count + 1))).tocsr()


def _by_times(model: Ephemeris, nodes: Nodes, arrivals: Array, stms: Array) -> sparse.csr_array:
    times, states = nodes
    turning = (_carried(model, states, times, times + 1e-6) - states) / 1e-6
    leaving = np.array([rates(model, t, state) for t, state in zip(times, states[:-1], strict=False)])
    arriving = np.array([rates(model, t, state) for t, state in zip(times[1:], arrivals, strict=True)])
    return _blocks(stms @ (turning[:-1] - leaving)[..., None], (arriving - turning[1:])[..., None])


def _carried(model: Ephemeris, states: Array, times: Array, later: Array) -> Array:
    """A node that moves in time keeps its place in the rotating frame."""
    if not (np.all(np.diff(later) > 0.0) and later[-1] < model.start + model.width * len(model.coefficients)):
        raise ConvergenceError("its period drifts too far from the member's")
    return frames.to_inertial(model, later, frames.to_rotating(model, times, states))
