"""Correction of a user's rough seed, and the family through it."""

from itertools import islice

import numpy as np

from gnc.system import System
from gnc.vectors import CROSSING, Array
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import PLANE_CROSSING, events, propagate, rates, sample
from ground.errors import ConvergenceError, InputError
from ground.families.continuation import both_ways
from ground.families.corrector import MIRRORED, Member, correct, shoot, start_of
from ground.families.family import Family

_SQUARE = 0.02  # the sine of the angle by which a rough crossing may miss the perpendicular
_NEARBY = 0.1  # how far correction may move a seed: of its distance from the secondary, and of its period
_APPROACHES, _SEGMENTS = 30, 12  # of single shooting; of multiple shooting
_LONGEST_SEARCH = 4.0 * np.pi  # for a crossing, when no period is given
_PERIOD_GROWTH = 3.0
_MAX_GROWTH = 3e4  # of an error over half a period; beyond, rounding alone takes up a table's tolerance


def grow(name: str, system: System, state: Array, period: float | None) -> Family:
    seed = member_near(CR3BP.of(system), state, period)

    def limit(member: Member) -> str | None:
        if member.period > _PERIOD_GROWTH * seed.period:
            return f"where the period reaches {_PERIOD_GROWTH:g} times the seed's"
        if np.abs(member.half_stm[:3]).max() > _MAX_GROWTH:
            return "where the orbits grow too unstable to tabulate"
        return None

    return both_ways(name, system, seed, limit)


def member_near(model: CR3BP, state: Array, period: float | None) -> Member:
    """The symmetric orbit that a rough state, at any phase, stands for. It starts away from the secondary."""
    crossing = _square_crossing(model, state, period)
    guess = np.array([*crossing[CROSSING], 0.5 * period if period else _half_period(model, crossing)])
    if np.abs(state[[2, 5]]).max() < 1e-9:
        guess[1] = 0.0
    size = max(np.linalg.norm(crossing[:3] - [1.0 - model.mu, 0.0, 0.0]), np.cbrt(model.mu / 3.0))
    reach = _NEARBY * np.array([size, size, size + abs(guess[2]), guess[3]])
    try:
        member = _single_shooting(model, guess, reach)
    except ConvergenceError:
        member = _single_shooting(model, multiple_shooting(model, guess, reach), reach)

    near, far = (np.linalg.norm(s[:3] - [1.0 - model.mu, 0.0, 0.0]) for s in (member.state, member.half_state))
    if far > near * (1.0 + 1e-6):
        return _single_shooting(model, np.array([*member.half_state[CROSSING], member.q[3]]), reach)
    return member


def _skew(state: Array) -> float:
    return float(np.hypot(state[3], state[5]) / (np.linalg.norm(state[3:]) + 1e-300))


def _square_crossing(model: CR3BP, state: Array, period: float | None) -> Array:
    """The state itself if it is one; else the soonest, since a rough orbit soon strays."""
    if abs(state[1]) < 1e-9 and _skew(state) < _SQUARE:
        return state
    span = 0.3 * period if period else _LONGEST_SEARCH  # such crossings are half a period apart
    found = [point for end in (span, -span) for point in islice(events(model, state, 0.0, end, PLANE_CROSSING), 50)]
    square = [point for point in found if _skew(point.state) < _SQUARE]
    if not square:
        nearest = min((_skew(point.state) for point in found), default=None)
        how = (
            "it does not cross it" if nearest is None else f"it misses by {np.degrees(np.arcsin(nearest)):.1f} degrees"
        )
        raise InputError(
            f"this orbit does not cross the x-z plane at right angles ({how}), and only orbits with that symmetry "
            "can be tabulated. Axial orbits, and those about L4 and L5, lack it"
        )
    return min(square, key=lambda point: abs(point.t)).state


def _half_period(model: CR3BP, crossing: Array) -> float:
    start = start_of(crossing[CROSSING])
    for point in islice(events(model, start, 0.0, _LONGEST_SEARCH, PLANE_CROSSING), 50):
        if _skew(point.state) < 5.0 * _SQUARE:
            return point.t
    raise InputError("the orbit does not come back to the x-z plane at right angles; add a column with its period")


def _single_shooting(model: CR3BP, guess: Array, reach: Array) -> Member:
    """The smallest changes that square the crossing nearest the half period, and then the corrector.

    Near a body the velocity turns so fast that a rough half period says nothing about how square it is.
    """
    q = guess.copy()
    for _ in range(_APPROACHES):
        times = [point.t for point in events(model, start_of(q), 0.0, guess[3] + 2.0 * reach[3], PLANE_CROSSING)]
        q[3] = min(times, key=lambda t: abs(t - guess[3]), default=guess[3])
        half, jacobian = shoot(model, q)
        step = reach * np.linalg.lstsq(jacobian * reach, half.state[MIRRORED.vanishing])[0]
        q -= step * [1.0, guess[1] != 0.0, 1.0, 1.0]
        if not np.all(np.abs(q - guess)[:3] <= reach[:3]):
            break
        if np.abs(step).max() < 1e-7 and abs(q[3] - guess[3]) <= reach[3]:
            return correct(model, q, np.linalg.svd(jacobian)[2][-1], reach)
    raise ConvergenceError("single shooting found no periodic orbit")


def multiple_shooting(model: CR3BP, guess: Array, reach: Array) -> Array:
    """q by damped, minimum-norm steps on short arcs, none of which magnifies an error much."""
    nodes = sample(model, start_of(guess), np.linspace(0.0, guess[3], _SEGMENTS + 1)).states[:-1].copy()
    half_period, unknowns = guess[3], 6 * _SEGMENTS + 1
    # The first node's y, vx and vz stay zero. The others are loosely known, so they are cheap to move.
    freedom = np.concatenate([[1.0, 0.0, 1.0, 0.0, 1.0, 0.0], np.full(unknowns - 7, 100.0), [1.0]])
    kept = [*range(unknowns - 7), *(unknowns - 7 + i for i in MIRRORED.vanishing)]
    for _ in range(200):
        jacobian, gaps = np.zeros((unknowns - 1, unknowns)), np.zeros((_SEGMENTS, 6))
        for i, node in enumerate(nodes):
            end, rows = propagate(model, node, 0.0, half_period / _SEGMENTS, stm=True), slice(6 * i, 6 * i + 6)
            jacobian[rows, rows], jacobian[rows, -1] = end.stm, rates(model, 0.0, end.state) / _SEGMENTS
            gaps[i] = end.state
            if i + 1 < _SEGMENTS:
                jacobian[rows, 6 * i + 6 : 6 * i + 12] = -np.eye(6)
                gaps[i] -= nodes[i + 1]
        step = freedom * np.linalg.lstsq((jacobian * freedom)[kept], gaps.ravel()[kept])[0]
        longest = np.abs(step).max()
        step *= min(1.0, reach[0] / (longest + 1e-300))
        nodes, half_period = nodes - step[:-1].reshape(-1, 6), half_period - step[-1]
        q = np.array([*nodes[0, CROSSING], half_period]) * [1.0, guess[1] != 0.0, 1.0, 1.0]
        if not np.all(np.abs(q - guess) <= reach):
            break
        if longest < 1e-10:
            return q
    raise ConvergenceError("no periodic orbit lies near this state and period, by single or multiple shooting")
