"""Many flights of the linear closed loop at once.

Samples, and not a covariance, since the total's p99 depends on how burns follow from one another, a push is not
normal, and a thruster skips small burns. Each is carried as a sum over the sources of error, so that a burn can be
shared out among them: each source gets its component along the burn.
"""

from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from sim.budgets.course import Course, Stop
from sim.budgets.knowledge import Cause, Exact, Filtered, Measured
from sim.world.disturbances import Desaturations, Insertion, SolarPressure, kick
from sim.world.random_streams import RandomStream, Source

SAMPLES = 1000
_ROUNDING = 1e-16  # what is left of a burn that was skipped
_DIVERGED = 1.0  # a distance: the bodies' own


class Flights(NamedTuple):
    """Dimensionless. The first four have a number for each sample."""

    delta_v: Array
    distance: Array
    off_path: Array
    slip: Array
    by_cause: Array  # the mean delta-V's parts
    knowledge: Array  # the RMS error at burns, in position and in velocity
    fired: float  # burns in a flight
    skipped: float


def fly(
    course: Course, gains: list[Array], exact: bool = False, samples: int = SAMPLES, plan_errs: bool = True
) -> Flights | None:
    """None if they diverge, or most are lost. With `exact` knowledge and burns, the sources are not told apart.

    Without `plan_errs`, a planned burn has only the errors that its correction would have alone.
    """
    plan, seed = course.plan, course.plan.scenario.seed
    errors, system, remaining = plan.scenario.errors, plan.table.system, iter(gains)
    x = _start(course, samples)
    x = x.sum(axis=0, keepdims=True) if exact else x
    known = Exact() if exact else Filtered(course, seed, x) if plan.settings.filter else Measured(course, seed, samples)
    pushes = errors.push_blocks(system, RandomStream(seed, Desaturations.stream), samples)
    thruster = None if exact else _Thruster(course, samples)
    peaks, spent, by_cause, squares = np.zeros((3, samples)), np.zeros(samples), np.zeros(len(x)), []

    for stop in course.stops:
        x[:, :6] = stop.leg.a @ x
        x[Cause.MODEL_GAP % len(x), :6] += stop.leg.gap[:, None]
        known.arrive(stop)
        deviation = x[:, :6].sum(axis=0)
        _measure(stop, deviation, peaks)
        if not peaks[0].max() < _DIVERGED:
            return None
        gain = next(remaining) if stop.burns else None
        if gain is not None and known.certain:
            seen = known.seen(stop, x[:, :6])
            parts = -gain @ seen
            if thruster:
                thruster.fire(parts, known, stop.planned if plan_errs else None)
                if stop.eta > plan.track.eta + 2.0:  # as a flight reports it
                    squares.append(((seen.sum(axis=0) - deviation) ** 2).mean(axis=1).reshape(2, 3).sum(axis=1))
            if stop.free is not None:
                x[:, :6] -= stop.free @ seen
            x[:, 3:6] += parts
            burn = parts.sum(axis=0) + (0.0 if stop.planned is None else stop.planned[:, None])
            size = np.sqrt(np.einsum("in,in->n", burn, burn))
            size[size < _ROUNDING] = 0.0
            spent += size
            by_cause += parts.reshape(len(x), -1) @ (burn / np.where(size, size, np.inf)).ravel() / samples
        for _ in range(stop.pushes):
            x[Cause.DESATURATIONS % len(x), 3:6] += (push := next(pushes).T)
            known.pushed(push)
    knowledge = np.sqrt(np.mean(squares, axis=0)) if squares else np.full(2, np.nan)
    counts = (thruster.fired, thruster.skipped) if thruster else (len(gains), 0.0)
    distance, off_path, slip = np.sqrt(peaks)
    if np.median(off_path) > plan.lost:
        return None
    return Flights(spent, distance, off_path, slip, by_cause, knowledge, *counts)


def _start(course: Course, samples: int) -> Array:
    plan, x = course.plan, np.zeros((len(Cause), 7, samples))
    scenario, site = plan.scenario, plan.site
    errors, seed = scenario.errors, scenario.seed
    insertion = next(RandomStream(seed, Insertion.stream).blocks(errors.insertion_sizes(site.system), samples))
    if scenario.start.kick_mps:
        headings = RandomStream(seed, Source.KICK).directions(site.planar)
        insertion[:, 3:] += [kick(scenario.start.kick_mps, headings, site) for _ in range(samples)]
    x[Cause.INSERTION, :6] = (insertion + plan.state - course.stops[0].reference).T
    x[Cause.SOLAR_PRESSURE, 6:] = next(
        RandomStream(seed, SolarPressure.stream).blocks(errors.pressure_sizes, samples)
    ).T
    return x


def _measure(stop: Stop, deviation: Array, peaks: Array) -> None:
    """Raise the squares of the distance, the distance from the path, and the slip."""
    position, velocity = deviation[:3], stop.reference[3:]
    square = np.einsum("in,in->n", position, position)
    np.maximum(peaks[0], square, out=peaks[0])
    np.maximum(peaks[1], square - (velocity @ position) ** 2 / (velocity @ velocity + 1e-300), out=peaks[1])
    if stop.lateness is not None:
        np.maximum(peaks[2], (stop.lateness @ deviation) ** 2, out=peaks[2])


class _Thruster:
    """The world's thruster, to first order in its errors."""

    def __init__(self, course: Course, samples: int) -> None:
        scenario, system = course.plan.scenario, course.plan.table.system
        self._errors = RandomStream(scenario.seed, Source.BURN).blocks(scenario.errors.burn_sizes(system), samples)
        self._least = scenario.errors.burn_min_mps / system.speed_mps
        self.fired = self.skipped = 0.0

    def fire(self, parts: Array, known: Exact, planned: Array | None) -> None:
        """Turn the parts of a command into those of the burn as it is applied."""
        x, y, z = command = parts.sum(axis=0) + (0.0 if planned is None else planned[:, None])
        fires = x * x + y * y + z * z >= self._least**2
        scale, rx, ry, rz, *fixed = next(self._errors).T
        error = (scale * command + (ry * z - rz * y, rz * x - rx * z, rx * y - ry * x) + fixed) * fires
        # A skipped burn is the thruster's error. To skip each part would leave each to run away from the others.
        parts[Cause.BURN_ERRORS] += error - command * ~fires
        known.burned(command * fires, error)
        self.fired, self.skipped = self.fired + fires.mean(), self.skipped + 1.0 - fires.mean()
