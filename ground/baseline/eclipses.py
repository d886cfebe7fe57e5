"""Eclipses by the Earth and the Moon, along a flight or a baseline; and a phasing that avoids the Earth's."""

import logging
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.joining import Origin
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
_PHASES, _TRIALS = 200, 12
_SLOW, _STIFFNESS = 3.0 * 365.25 / EARTH_MOON.time_days, 10.0  # the lead has a cosine term for each such time
_MARGIN = 3000.0 / EARTH_MOON.length_km  # outside the penumbra, for the member: a baseline strays from it by less
_HALF_A_MONTH = 14.0 / EARTH_MOON.time_days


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
    """The start, up to a period later, that keeps the member clear of the Earth's shadow over those days.

    A resonant orbit repeats against the Sun, so one phasing nearly serves for good. But a true full Moon is up to
    14 hours from the mean one, so over many years the phase is also led a little ahead and behind.
    """
    period = table.period(origin.kappa)
    times = origin.time + np.arange(0.0, days / EARTH_MOON.time_days + period, 3.0 * _SCAN)
    model = ephemeris_cache.load(origin.time, times[-1], kernel=kernel)
    earth, sun = (frames.motion(model, body, times)[0] for body in ("earth", "sun"))
    axis = (earth - sun) / np.linalg.norm(earth - sun, axis=1, keepdims=True)
    moon, etas = np.array([1.0 - EARTH_MOON.mu, 0.0, 0.0]), np.arange(_PHASES) / _PHASES
    size = np.linalg.norm(table.state(origin.kappa, etas)[:, :3] - moon, axis=1).max()
    near = _clearance(-earth, axis) < 1.2 * size
    if not near.any():
        return origin
    times, earth, axis, axes = times[near], earth[near], axis[near], frames.jacobians(model, times[near])[:, :3, :3]

    months = np.append(0, 1 + np.flatnonzero(np.diff(times) > _HALF_A_MONTH))

    def by_month(eta: float) -> Array:
        positions = table.state(origin.kappa, eta + (times - origin.time) / period)[:, :3] - moon
        return np.minimum.reduceat(_clearance(np.einsum("nij,nj->ni", axes, positions) - earth, axis), months)

    clearances, month_times = np.array([by_month(eta) for eta in etas]), times[months]
    phases = _clearest(clearances, month_times)
    is_long = bool(np.ptp(month_times) >= _SLOW)  # a shorter baseline keeps its phase unled
    leads = zip(month_times.tolist(), (phases - phases[0]).tolist(), strict=True)
    return origin._replace(time=origin.time + (origin.eta - phases[0]) % 1.0 * period, leads=tuple(leads) * is_long)


def _clearest(clearances: Array, times: Array) -> Array:
    """A phase for each month, from the clearance at each phase in each. It changes slowly, as a coast can."""
    best_first = np.argsort(-clearances.min(axis=1))[:_TRIALS] / _PHASES
    terms, columns = 1 + int(np.ptp(times) / _SLOW), np.arange(len(times))
    if terms == 1 or clearances.min(axis=1).max() > _MARGIN:
        return np.full(len(times), best_first[0])
    basis = np.cos(np.pi * np.outer((times - times[0]) / np.ptp(times), np.arange(terms)))

    def cost(series: Array) -> float:
        below, share = np.divmod(basis @ series * _PHASES, 1.0)
        low, high = (clearances[(below.astype(int) + step) % _PHASES, columns] for step in (0, 1))
        shortfall = np.maximum(1.0 - (low + share * (high - low)) / _MARGIN, 0.0)
        return float((shortfall**4).sum() + _STIFFNESS * ((series * np.arange(terms)) ** 2).sum())

    simplexes = (phase * np.eye(terms)[0] + 0.01 * np.eye(terms + 1, terms, -1) for phase in best_first)
    fits = (minimize(cost, s[0], method="Nelder-Mead", options={"initial_simplex": s}) for s in simplexes)
    return basis @ min(fits, key=lambda fit: fit.fun).x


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
