"""Eclipses by the Earth and the Moon, along a flight or a baseline; and a phasing that avoids the Earth's."""

import logging
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.joining import Origin, clear_of_perilune
from ground.baseline.table import model_of, states_at
from ground.dynamics import ephemeris_cache, frames
from ground.dynamics.dates import label
from ground.dynamics.forces.ephemeris import EARTH_RADIUS, Ephemeris, shadows, times_to_shadows
from ground.dynamics.forces.sunlight import AU, SUN_RADIUS
from ground.dynamics.systems import EARTH_MOON

_SCAN, _CLOSER = (
    1200.0 / EARTH_MOON.time_s,
    60,
)  # a baseline is scanned at this step, and this much closer near a shadow
_PHASES = 200


class Eclipse(NamedTuple):
    body: str
    start: float  # since J2000 TDB
    minutes: float  # penumbra included
    depth: float  # the largest share of the Sun that was covered

    def document(self) -> dict[str, Any]:
        return {"body": self.body, "start": label(self.start), "duration_min": self.minutes, "depth": self.depth}


def eclipses(model: Ephemeris, arcs: list[tuple[Array, Array]]) -> list[Eclipse]:
    """From states that are 20 s apart at a shadow's edge, as the integrator's own steps are."""
    if not arcs:
        return []
    times, states = (np.concatenate(parts) for parts in zip(*arcs, strict=True))
    found = []
    for body, light in zip(("Earth", "Moon"), shadows(model, times, states).T, strict=True):
        edges = np.flatnonzero(np.diff(light < 1.0, prepend=False, append=False))
        for first, past in edges.reshape(-1, 2):
            start, end = times[[max(first - 1, 0), first]].mean(), times[[past - 1, min(past, len(times) - 1)]].mean()
            minutes = (end - start) * EARTH_MOON.time_s / 60.0
            found.append(Eclipse(body, float(start), float(minutes), float(1.0 - light[first:past].min())))
    return sorted(found, key=lambda eclipse: eclipse.start)


def baseline_eclipses(table: Table, kernel: str | Path | None = None) -> list[Eclipse]:
    model, times = model_of(table, kernel), np.append(np.arange(*table.span, _SCAN), table.span[1])
    near = times_to_shadows(model, times, states_at(table, times))[:-1] < _SCAN
    times = np.union1d(times, np.linspace(times[:-1][near], times[1:][near], _CLOSER, endpoint=False))
    return eclipses(model, [(times, states_at(table, times))])


def phased(table: Table, origin: Origin, days: float, kernel: str | Path | None = None) -> Origin:
    """The same date, at the phase with which the member passes furthest from the Earth's shadow over those days.

    A resonant orbit repeats against the Sun, and a baseline keeps its mean period, so one phase serves for good.
    """
    times = origin.time + np.arange(0.0, days / EARTH_MOON.time_days, 3.0 * _SCAN)
    model, period = ephemeris_cache.load(origin.time, times[-1], kernel=kernel), table.period(origin.kappa)
    earth, sun = (frames.motion(model, body, times)[0] for body in ("earth", "sun"))
    axis = (earth - sun) / np.linalg.norm(earth - sun, axis=1, keepdims=True)
    moon, etas = np.array([1.0 - EARTH_MOON.mu, 0.0, 0.0]), np.arange(_PHASES) / _PHASES
    size = np.linalg.norm(table.state(origin.kappa, etas)[:, :3] - moon, axis=1).max()
    near = _clearance(-earth, axis) < 1.2 * size
    if not near.any():
        return origin
    times, earth, axis, axes = times[near], earth[near], axis[near], frames.jacobians(model, times[near])[:, :3, :3]

    def least_clearance(eta: float) -> float:
        positions = table.state(origin.kappa, eta + (times - origin.time) / period)[:, :3] - moon
        return float(_clearance(np.einsum("nij,nj->ni", axes, positions) - earth, axis).min())

    return origin._replace(eta=max(clear_of_perilune(table, origin.kappa, etas).tolist(), key=least_clearance))


def _clearance(from_earth: Array, axis: Array) -> Array:
    """The distance outside the Earth's penumbra."""
    behind = np.maximum((from_earth * axis).sum(axis=1), 0.0)
    across = np.linalg.norm(from_earth - behind[:, None] * axis, axis=1)
    return across - EARTH_RADIUS - behind * (SUN_RADIUS + EARTH_RADIUS) / AU


def warn_of_earths(found: list[dict[str, Any]]) -> None:
    """After `phased`, any that are left are those that this orbit cannot avoid."""
    if left := ["{start} ({duration_min:.0f} min)".format(**e) for e in found if e["body"] == "Earth"]:
        note = "No phasing keeps this orbit out of the Earth's shadow. With the best, it passes through at: %s."
        logging.getLogger("halokeep").warning(note, ", ".join(left))
