"""What a spacecraft ranges to: a station of the Deep Space Network, or a partner. And the signal's round trip."""

from math import radians, sin
from pathlib import Path
from typing import Protocol

import numpy as np

from gnc.navigation.sensors import LIGHT_MPS
from gnc.vectors import Array
from ground.dynamics import dates, frames, integrator
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.stations import sites_at
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.trajectory import read_trajectory

LIGHT = LIGHT_MPS / EARTH_MOON.speed_mps
MASK_DEG = 10.0


class Beacon(Protocol):
    def state(self, t: float, position: Array) -> Array | None:
        """In Moon-centred ICRF; or None if it cannot be seen from that position, with the Moon left out."""


class Stations:
    """The site at which the spacecraft stands highest."""

    def __init__(self, model: Ephemeris) -> None:
        self._model = model

    def state(self, t: float, position: Array) -> Array | None:
        sites, ups = sites_at(t)
        sites = sites + np.hstack(frames.motion(self._model, "earth", t)[:2])
        lines = position - sites[:, :3]
        sines = (lines * ups).sum(axis=1) / np.linalg.norm(lines, axis=1)
        return sites[sines.argmax()] if sines.max() >= sin(radians(MASK_DEG)) else None


class Partner:
    """Between the rows of its track, it coasts in our model from the nearest."""

    def __init__(self, path: str, model: Ephemeris, span: tuple[float, float], kernel: str | Path | None) -> None:
        track = read_trajectory(path)
        self._model, times = model, track.times
        if not (times[0] <= span[0] + 1e-5 and span[1] - 1e-5 <= times[-1]):
            covered, needed = (" to ".join(dates.span_labels(*ends)) for ends in (times[[0, -1]], span))
            raise InputError(f"{path}: the partner's track covers {covered}, and the flight is from {needed}")
        kept = (span[0] - 0.005 <= times) & (times <= span[1] + 0.005)
        self._times, self._states = times[kept], np.concatenate(track.inertial(track.model(kernel=kernel)))[kept]
        if not kept.any():
            raise InputError(f"{path}: the partner's track has no state during the flight")

    def state(self, t: float, position: Array) -> Array | None:
        row = np.abs(self._times - t).argmin()
        return integrator.propagate(self._model, self._states[row], self._times.item(row), t, tolerance=1e-11).state


def round_trip(beacon: Beacon, model: Ephemeris, t: float, state: Array) -> tuple[float, float, Array] | None:
    """Of a signal that is back on board at t: half its path, that half's rate, and the beacon as it turned there."""
    rates = integrator.rates(model, t, state)

    def craft(ago: float) -> Array:
        return state - ago * rates + 0.5 * ago**2 * np.append(rates[3:], np.zeros(3))

    if (point := beacon.state(t, state[:3])) is None:
        return None
    down = float(np.linalg.norm((state - point)[:3])) / LIGHT
    down = float(np.linalg.norm((state - point)[:3] + down * point[3:])) / LIGHT
    if (point := beacon.state(t - down, state[:3])) is None:
        return None
    sent = craft(down + float(np.linalg.norm((craft(2.0 * down) - point)[:3])) / LIGHT)
    legs = np.array([state - point, sent - point])
    lengths = np.linalg.norm(legs[:, :3], axis=1)
    return float(lengths.mean()), float(((legs[:, :3] * legs[:, 3:]).sum(axis=1) / lengths).mean()), point
