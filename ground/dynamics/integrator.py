"""Propagation of a state, and of its transition matrix, in any force model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnc.vectors import Array
from ground.compiled import compiled
from ground.dynamics import dop853
from ground.dynamics.forces.model import Model, field
from ground.errors import ConvergenceError

TOLERANCE = 2e-15  # a step's; half a revolution of an NRHO is then good to 1e-13
_IDENTITY = tuple(np.eye(6).ravel().tolist())
_NO_MATRIX = np.empty((0, 6))
_MAX_EVENTS, _SAME_EVENT = 100_000, 1e-8


class Event(NamedTuple):
    kind: int
    centre: float = 0.0
    direction: int = 0  # 1 where the event's function rises with time, -1 where it falls, 0 for both


NEVER = Event(dop853.NO_EVENT)
PLANE_CROSSING = Event(dop853.PLANE)
IMPACT = Event(dop853.SURFACE, direction=-1)


def periapsis(centre_x: float) -> Event:
    return Event(dop853.APSIS, centre_x, 1)


class Point(NamedTuple):
    t: float
    state: Array
    stm: Array  # 6 x 6 from the start, or 0 x 6 where it was not asked for
    stopped: bool  # by the event, before the end


class Path(NamedTuple):
    t: Array
    states: Array
    stms: Array


def propagate(
    model: Model,
    state: ArrayLike,
    start: float,
    end: float,
    *,
    stm: bool = False,
    until: Event = NEVER,
    tolerance: float = TOLERANCE,
) -> Point:
    """The state at `end`, which may be earlier than `start`, or at the first event on the way."""
    rows, outcome = _run(model, state, np.array((start, end), float), stm, until, tolerance, 0)
    return Point(
        rows.item(1, 0), rows[1, 1:7], rows[1, 7:].reshape(6, 6) if stm else _NO_MATRIX, outcome == dop853.STOPPED
    )


def sample(
    model: Model, state: ArrayLike, times: ArrayLike, *, stm: bool = False, tolerance: float = TOLERANCE
) -> Path:
    """The states at two or more times in order, the first of which is that of `state`."""
    moments = np.array(times, dtype=float)
    gaps = np.diff(moments)
    if len(moments) < 2 or not (np.all(gaps >= 0.0) or np.all(gaps <= 0.0)):
        raise ValueError("sample needs two or more times, in order")
    return _path(_run(model, state, moments, stm, NEVER, tolerance, 0)[0])


def steps(model: Model, state: ArrayLike, start: float, end: float, *, tolerance: float = TOLERANCE) -> Path:
    """The state after each of the integrator's own steps, which are dense where the motion is fast."""
    return _path(step_rows(model, state, start, end, NEVER, tolerance)[0].copy())  # a view would keep spare rows alive


def step_rows(
    model: Model, state: ArrayLike, start: float, end: float, until: Event, tolerance: float
) -> tuple[Array, bool]:
    """The same as rows of a time and a state, and whether the event ended them."""
    room = 512
    while True:
        rows, outcome = _run(model, state, np.array((start, end), dtype=float), False, until, tolerance, room)
        if outcome != dop853.FULL:
            return rows, outcome == dop853.STOPPED
        room *= 8


def events(
    model: Model, state: ArrayLike, start: float, end: float, event: Event, tolerance: float = TOLERANCE
) -> Iterator[Point]:
    """Each occurrence of an event after `start`."""
    for count in range(_MAX_EVENTS):
        point = propagate(model, state, start, end, until=event, tolerance=tolerance)
        if not point.stopped:
            return
        if not count or abs(point.t - start) > _SAME_EVENT:  # one that was found a little early is found again
            yield point
        start, state = point.t, point.state
    raise ConvergenceError(f"more than {_MAX_EVENTS} events in one propagation")


def rates(model: Model, t: float, state: Array) -> Array:
    """The time derivative of a state."""
    x, y, z, vx, vy, vz = state.tolist()
    ax, ay, az = _acceleration(model, float(t), x, y, z)
    return np.array([vx, vy, vz, ax + 2.0 * model.spin * vy, ay - 2.0 * model.spin * vx, az])


@compiled
def _acceleration(model: Model, t: float, x: float, y: float, z: float) -> tuple[float, float, float]:
    return field(model, t, x, y, z)[:3]


def _path(rows: Array) -> Path:
    return Path(rows[:, 0], rows[:, 1:7], rows[:, 7:].reshape(len(rows), -1, 6))


def _run(
    model: Model, state: ArrayLike, times: Array, stm: bool, until: Event, tolerance: float, room: int
) -> tuple[Array, int]:
    """With `room` for that many rows, every step is kept; with none, only `times`."""
    start = tuple(np.asarray(state, dtype=float).tolist())
    if len(start) != 6:
        raise ValueError(f"a state has six numbers, not {len(start)}")
    if stm:
        start += _IDENTITY
    out = np.empty((room or len(times), 1 + len(start)))
    count, outcome = dop853.integrate(model, start, times, tolerance, *until, room > 0, out)
    if outcome == dop853.STUCK:
        raise ConvergenceError(
            f"integration from t = {times[0]:.9g} stalled: the path meets a point mass or leaves the model"
        )
    return out[:count], outcome
