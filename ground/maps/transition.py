"""Second-order state transition maps: a deviation x becomes A x + T(x, x) / 2."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gnc.vectors import Array
from ground.dynamics import frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import propagate, sample

TOLERANCE = 1e-11  # the integrator's
_NUDGE = 2e-6  # 800 m, or 2 mm/s: the third order's error and the integrator's are then both near 1e-5 of T

Result = TypeVar("Result")


class Transition(NamedTuple):
    """Of one map, or of many on leading axes."""

    a: Array  # (6, n)
    t: Array  # (6, n, n), symmetric in its last two axes

    def __call__(self, x: Array) -> Array:
        return (self.a + 0.5 * self.t @ x) @ x


def transitions(model: Model, state: Array, times: Array | list[float], pressure: bool = False) -> Transition:
    """From the first time to each of the others. T is the central difference of the transition matrix.

    With `pressure`, the deviation has a seventh number: the share by which the solar pressure is off.
    """

    def flown(nudge: Array | float = 0.0, within: Model = model) -> Any:
        return sample(within, state + nudge, times, stm=True, tolerance=TOLERANCE)

    centre, size = flown(), 6 + pressure
    a, t = np.zeros((len(times), 6, size)), np.zeros((len(times), 6, size, size))
    a[..., :6] = centre.stms
    for axis, nudge in enumerate(_NUDGE * np.eye(6)):
        t[..., :6, axis] = (flown(nudge).stms - flown(-nudge).stms) / (2.0 * _NUDGE)
    if pressure and (planned := getattr(model, "pressure", 0.0)):
        more, less = (flown(within=model._replace(pressure=scale * planned)) for scale in (2.0, 0.0))  # type: ignore[attr-defined]
        a[..., 6], t[..., 6, 6] = 0.5 * (more.states - less.states), more.states + less.states - 2.0 * centre.states
        t[..., :6, 6] = t[..., 6, :6] = 0.5 * (more.stms - less.stms)
    return Transition(a[1:], 0.5 * (t + t.mT)[1:])


def slipped(model: Model, t: float, state: Array, by: float) -> Array:
    """The state at t of a spacecraft that is this far ahead on the same path, as that path stands to the Earth."""
    ahead = propagate(model, state, t, t + by, tolerance=TOLERANCE).state
    if isinstance(model, Ephemeris):
        now, later = (axes / np.linalg.norm(axes[0]) for axes in frames.jacobians(model, [t, t + by])[:, :3, :3])
        return (ahead.reshape(2, 3) @ later @ now.T).ravel()
    return ahead


def on_every_core(function: Callable[..., Result], *arguments: Iterable[Any]) -> list[Result]:
    """`map`, in threads, for work that is mostly the integrator's."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(function, *arguments))
