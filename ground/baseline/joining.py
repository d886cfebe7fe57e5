"""A family's member, moved into the frame of each date and joined into one ballistic trajectory."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.shooting import HOLDING_THE_PHASE, TOLERANCE, Nodes, converge
from ground.catalog.members import drawing_etas
from ground.dynamics import ephemeris_cache, frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.integrator import IMPACT, propagate, sample
from ground.dynamics.systems import EARTH_MOON
from ground.errors import ConvergenceError
from ground.progress import Progress, silent

_MOON = [1.0 - EARTH_MOON.mu, 0.0, 0.0]
_JOINING = 0.01  # the freedom of a spacecraft's own velocity: it costs fuel, and the other nodes are free
_STRAY = 0.3  # of the orbit's size: a trajectory that is further from its member is tried again with free times
_DRIFT = 0.04  # by which free times may change the mean period
_LOW = 0.025  # an orbit within this of the Moon does not stretch with the Earth's distance


class Origin(NamedTuple):
    """Where a baseline starts."""

    kappa: float
    eta: float
    time: float
    state: Array | None = None  # a spacecraft's, in Moon-centred ICRF: the baseline passes through its position
    earlier: Table | None = None  # the baseline that this one takes over from
    leads: tuple[tuple[float, float], ...] = ()  # times, and by how much the phase is then to be ahead of its mean
    coasts_for: float = 0.0  # for so long after `time`, the spacecraft's own coast is known to stay near the member


class Plan(NamedTuple):
    nodes: int  # a revolution
    clearance: float  # of an eccentric orbit's size: nearer the Moon, arcs are too sensitive to start
    free_times: bool


class Joined(NamedTuple):
    model: Ephemeris
    period: float  # the mean
    etas: Array  # of the nodes, by that period
    states: Array


FIXED = Plan(10, 0.8, False)
_PLANS, _LOW_PLANS = (FIXED, Plan(10, 0.8, True), Plan(20, 0.3, True)), (Plan(2, 0.0, True), Plan(6, 0.0, True))


def joined(
    table: Table,
    origin: Origin,
    duration: float,
    area_to_mass_m2_per_kg: float,
    kernel: str | Path | None,
    gravity_degree: int | None,
    progress: Progress = silent,
) -> Joined:
    """With the member's own mean period if a trajectory near it has that, and otherwise with the nearest that does."""
    period, size = table.period(origin.kappa), _radii(table, origin.kappa, drawing_etas(table, origin.kappa, 101)).max()
    found, failure = [], None
    for plan in _LOW_PLANS if size < _LOW else _PLANS:
        slack = 1.0 + _DRIFT * plan.free_times
        etas = node_etas(table, origin.kappa, origin.eta, origin.eta + slack * duration / period, plan)
        end = origin.time + slack * (etas[-1] - origin.eta) * period
        model = ephemeris_cache.load(origin.time, end, area_to_mass_m2_per_kg, kernel, gravity_degree)
        try:
            times, states = nodes = join(model, table, origin, etas, plan, progress)
            _require_flyable(model, nodes, duration)
        except ConvergenceError as error:
            failure = error
            continue
        mean = float((times[-1] - times[0]) / (etas[-1] - etas[0])) if plan.free_times else period
        own_etas = origin.eta + (times - origin.time) / mean if plan.free_times else etas
        apart = frames.to_rotating(model, times, states) - table.state(origin.kappa, etas)
        found.append((np.linalg.norm(apart[:, :3], axis=1).max(), Joined(model, mean, own_etas, states)))
        if plan.free_times or found[-1][0] < _STRAY * max(size, EARTH_MOON.hill_radius):
            break
    if not found:
        raise ConvergenceError(
            f"no baseline was found near this member, with its period or with another: {failure}. "
            "Some members have no long counterpart in the ephemeris: try a neighbour, another epoch or fewer days"
        )
    return min(found, key=lambda entry: entry[0])[1]


def join(model: Ephemeris, table: Table, origin: Origin, etas: Array, plan: Plan, progress: Progress = silent) -> Nodes:
    times = origin.time + (etas - origin.eta) * table.period(origin.kappa)
    members = table.state(origin.kappa, etas + (np.interp(times, *np.transpose(origin.leads)) if origin.leads else 0.0))
    guess = (frames.to_inertial_rigidly if plan in _LOW_PLANS else frames.to_inertial)(model, times, members)
    freedom = np.ones_like(guess)
    if (earlier := origin.earlier) and earlier.epoch:
        shared = (times - earlier.epoch.time) / earlier.period(origin.kappa)
        overlap = shared <= earlier.eta_range[1]
        guess[overlap] = earlier.state(origin.kappa, shared[overlap].clip(earlier.eta_range[0]))
    if origin.state is not None:
        if (count := np.searchsorted(times, origin.time + origin.coasts_for)) > 1:
            guess[:count] = sample(model, origin.state, times[:count], tolerance=TOLERANCE).states
        guess[0], freedom[0] = origin.state, [0.0, 0.0, 0.0, _JOINING, _JOINING, _JOINING]
    nodes = Nodes(times, guess)
    if plan.free_times or not origin.leads:
        return converge(model, nodes, freedom, progress, plan.free_times)
    for goal in HOLDING_THE_PHASE:
        nodes = converge(model, nodes, freedom, progress, goal=goal)
    return nodes


def node_etas(table: Table, kappa: float, first: float, last: float, plan: Plan) -> Array:
    """They run on past `last`, to one that is clear of perilune."""
    phases = np.arange(plan.nodes) / plan.nodes
    around = _radii(table, kappa, drawing_etas(table, kappa, 101))
    if around.min() < 0.3 * around.max():
        phases = phases[_radii(table, kappa, phases) > plan.clearance * around.max()]
    etas = (np.arange(int(last) + 2)[:, None] + phases).ravel()
    etas = etas[etas > first + 0.01]
    return np.concatenate([[first], etas[: np.searchsorted(etas, last) + 1]])


def _radii(table: Table, kappa: float, etas: Array) -> Array:
    return np.linalg.norm(table.state(kappa, etas)[:, :3] - _MOON, axis=1)


def _require_flyable(model: Ephemeris, nodes: Nodes, duration: float) -> None:
    times, states = nodes
    if times[-1] - times[0] < duration - 1e-9:
        raise ConvergenceError("its period drifts too far from the member's")
    for state, start, end in zip(states, times, times[1:], strict=False):
        if propagate(model, state, start, end, until=IMPACT, tolerance=1e3 * TOLERANCE).stopped:
            raise ConvergenceError("it hits a surface")
