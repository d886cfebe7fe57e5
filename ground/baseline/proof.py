"""The proof that a schedule holds a baseline: its linear loop under operational errors, and one flight of it."""

from functools import cached_property
from math import inf, radians, sqrt
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.gains import burns_of, problem_along
from ground.baseline.shooting import TOLERANCE, legs
from ground.baseline.table import model_of, times_of
from ground.control import feedback
from ground.control.design import Design
from ground.control.leaving import leaving
from ground.dynamics import ephemeris_cache
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.forces.harmonics import MAX_DEGREE
from ground.dynamics.integrator import IMPACT, propagate
from ground.dynamics.systems import EARTH_MOON
from ground.errors import ConvergenceError

# The `operational` errors of a scenario, as one sigma on each axis.
_NAVIGATION = np.diag(EARTH_MOON.state_of(1.5, 0.008) / 3.0) ** 2
_PUSHES = (0.01 / 3.0 / EARTH_MOON.speed_mps) ** 2  # the variance that three desaturations add in a revolution
_BURN_FIXED, _BURN_SHARE = 0.00142 / 3.0 / EARTH_MOON.speed_mps, radians(1.0) / 3.0
_PRESSURE = 0.1

_LOST = 5000.0 / EARTH_MOON.length_km
_YEAR = 365.25 / EARTH_MOON.time_days


class Outlook(NamedTuple):
    """What a closed loop comes to. All are infinite if it diverges."""

    mps_per_year: float = inf  # the sum of the burns' RMS sizes, which is a little over their mean
    distance_km: float = inf  # 3 sigma, at the worst burn
    bend: float = inf  # the same error as an angle about the Moon, which says how far from linear it is


class Loop:
    """The burns of one schedule along a baseline, with the linear map from each to the next."""

    def __init__(
        self,
        table: Table,
        phases: tuple[float, ...],
        kernel: str | Path | None,
        revolutions: float = inf,
        refined: bool = False,
    ) -> None:
        """With `revolutions`, only so many of the first."""
        (first, last), (every, inside, _) = table.eta_range, burns_of(table, phases, refined)
        last = min(last, first + revolutions)
        self._table, self._kernel, self.numbers = table, kernel, inside[every[inside] < last]
        self._etas = np.array([first, *every[self.numbers], last])  # the first leg is the coast to the first burn
        self._times, self._states = times_of(table, self._etas), table.state(table.kappa_range[0], self._etas)
        self._planned, self._leaving = model_of(table, kernel), leaving(table, self._etas)
        self._stms = legs(self._planned, self._times, self._leaving)[1]

    @property
    def growth(self) -> float:
        """By how much an error grows in a revolution with no burn."""
        error, logarithms = np.ones(6) / sqrt(6.0), []
        for stm in self._stms:
            error = stm @ error
            logarithms.append(np.log(size := np.linalg.norm(error)))
            error /= size
        settled = min(2, len(logarithms) - 1)  # by then the error has turned to the direction that grows
        rate = np.sum(logarithms[settled:]) / max(self._etas[-1] - self._etas[settled], 0.5)
        return float(np.exp(max(rate, 0.0)))  # over a short span, the one error that is followed may shrink

    def designed(self, design: Design) -> Outlook:
        """With the gains that this design would give."""
        if not len(self.numbers):
            return self.closed(np.zeros((0, 3, 6)))
        try:
            with np.errstate(all="ignore"):
                gains = feedback.gains(problem_along(self._table, self._etas[1:], self._stms[1:, None], design))
        except (ConvergenceError, np.linalg.LinAlgError):
            return Outlook()
        return self.closed(gains[:, 0])

    def closed(self, gains: Array) -> Outlook:
        """Carries the second moments of the error, of the solar pressure's error, and of a 1 for the models' gap."""
        moments, fuel, distance, bend = np.diag([*np.diag(_NAVIGATION), _PRESSURE**2, 1.0]), 0.0, 0.0, 0.0
        for leg, gain in enumerate([np.zeros((3, 6)), *gains]):
            burn = np.trace(gain @ (moments[:6, :6] + _NAVIGATION) @ gain.T)
            kick = _BURN_FIXED**2 + _BURN_SHARE**2 * burn + _PUSHES * (self._etas[leg + 1] - self._etas[leg])
            stm, step = self._stms[leg], np.eye(8)
            step[:6] = np.column_stack([stm - stm[:, 3:] @ gain, self._forcing[leg]])
            moments = step @ moments @ step.T
            moments[:6, :6] += stm[:, 3:] @ (gain @ _NAVIGATION @ gain.T + kick * np.eye(3)) @ stm[:, 3:].T
            fuel += sqrt(abs(burn))
            if leg < len(gains):  # the end may be at perilune, where a harmless slip is a long way
                position, velocity = 3.0 * np.sqrt(np.abs(np.diag(moments)[:6]).reshape(2, 3).sum(axis=1))
                radius = float(np.linalg.norm(self._states[leg + 1, :3]))
                distance = max(distance, position)
                bend = max(bend, position / radius, velocity / sqrt(EARTH_MOON.mu / radius))
                if not position < _LOST:
                    return Outlook()
        return Outlook(self._yearly(fuel), float(distance) * EARTH_MOON.length_km, float(bend))

    def flown(self, table: Table, model: Ephemeris) -> float | None:
        """The m/s a year that a table's last gains spend in this model, with no other error. None if they lose it."""
        gains, state, spent = list(table.gains.values())[-1], self._states[0], 0.0
        for leg, number in enumerate(self.numbers.tolist(), start=1):
            end = propagate(model, state, *self._times[leg - 1 : leg + 1], until=IMPACT, tolerance=TOLERANCE)
            error = self._states[leg] - end.state
            if end.stopped or not np.linalg.norm(error[:3]) < _LOST:
                return None
            burn = gains.burn(table.kappa_range[0], number, self._etas.item(leg), error, gains.order)
            state = self._leaving[leg] - error + np.append(np.zeros(3), burn)
            spent += float(np.linalg.norm(burn))
        return self._yearly(spent)

    def model_gap(self, table: Table) -> float | None:
        """`flown`, in the model that the table records."""
        return self.flown(table, self._planned)

    def survives(self, table: Table) -> bool:
        """Whether the gains hold it with the integrator, in full gravity and 3 sigma more sunlight."""
        return self.flown(table, self._sunnier(3.0 * _PRESSURE)) is not None

    @cached_property
    def _truth(self) -> Ephemeris:
        span = self._times.item(0), self._times.item(-1)
        return ephemeris_cache.load(*span, 0.0, self._kernel, MAX_DEGREE)._replace(pressure=self._planned.pressure)

    def _sunnier(self, share: float) -> Ephemeris:
        return self._truth._replace(pressure=(1.0 + share) * self._truth.pressure)

    @cached_property
    def _forcing(self) -> Array:
        """For each leg, (6, 2): what all of the solar pressure does, and how full gravity leaves the baseline."""
        spans = list(zip(self._leaving, self._times, self._times[1:], strict=False))
        true, sunnier = (
            np.array([propagate(model, *span, tolerance=1e-11).state for span in spans])
            for model in (self._truth, self._sunnier(1.0))
        )
        return np.stack([sunnier - true, true - self._states[1:]], axis=2)

    def _yearly(self, delta_v: float) -> float:
        return delta_v * EARTH_MOON.speed_mps * _YEAR / float(self._times[-1] - self._times[0])
