"""A baseline and its guidance in SI units and dates, for other people's simulators."""

from datetime import UTC, datetime
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import gnc
from gnc import Event, atomic
from gnc.vectors import Array
from ground.baseline import build, eclipses, follow
from ground.baseline.table import model_of, states_at
from ground.catalog.lookups import LOOKUPS, find_one
from ground.dynamics import dates, frames
from ground.dynamics.ephemeris_cache import AREA_TO_MASS
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.systems import EARTH_MOON, state_units
from ground.errors import InputError
from ground.library.schedule import Wish, equipped
from ground.library.tables import open_table

When = float | str | datetime  # seconds since the baseline's start, or a date
_SI = 1000.0 * state_units(EARTH_MOON)
_ORIGINS = ("moon", "earth")
# What a state must be multiplied by if it was given in km, with km/s or m/s; in m with km/s; or dimensionless.
_MISTAKEN_UNITS = (np.full(6, 1e3), np.repeat([1e3, 1.0], 3), np.repeat([1.0, 1e3], 3), _SI)
_RECOGNISED = 0.02  # a miss, of position and a fifth of velocity, at which a state is plainly the baseline's


class Baseline:
    """A reference trajectory with its gains. States are ICRF, in m and m/s, from the Moon or the Earth."""

    def __init__(self, table: gnc.Table, kernel: str | Path | None = None) -> None:
        if not table.epoch:
            raise InputError(f"{table.family} is a family, and not a baseline; Baseline.build makes one of a member")
        self.table, self._kernel = table, kernel
        self._start = table.epoch.time + table.eta_range[0] * table.period(table.kappa_range[0])
        self.duration_s = (table.span[1] - self._start) * EARTH_MOON.time_s

    @classmethod
    def build(
        cls,
        family: str | Path,
        *,
        epoch: str | datetime,
        days: float,
        gravity_degree: int = follow.DEGREE,
        avoid_eclipses: bool = False,
        area_to_mass_m2_per_kg: float = AREA_TO_MASS,
        **lookup: float | str,
    ) -> "Baseline":
        """From the member that one look-up names, such as `resonance="9:2"` or `period_days=7.0`."""
        if len(lookup) != 1 or (name := next(iter(lookup)).replace("_", "-")) not in LOOKUPS:
            raise InputError(f"choose the orbit by one of {', '.join(LOOKUPS).replace('-', '_')}, not {[*lookup]}")
        members = open_table(family)
        origin = build.at_epoch(find_one(members, name, *lookup.values()), _text(epoch))
        origin = build.clear_of_eclipses(members, origin, days) if avoid_eclipses else origin
        table = gnc.Table(
            build.build_baseline(members, origin, days, area_to_mass_m2_per_kg, gravity_degree=gravity_degree)
        )
        if avoid_eclipses:
            eclipses.warn_of_earths([eclipse.document() for eclipse in eclipses.baseline_eclipses(table)])
        return cls(equipped(table, Wish()).table)

    @classmethod
    def load(cls, path: str | Path) -> "Baseline":
        return cls(gnc.Table.load(path))

    def save(self, path: str | Path) -> None:
        atomic.write(path, self.table.blob)

    def seconds(self, when: When) -> float:
        """Since its start, in TDB. A date is UTC unless it says otherwise."""
        if isinstance(when, str | datetime):
            return (dates.parse(_text(when)) - self._start) * EARTH_MOON.time_s
        return float(when)

    def date(self, when: When = 0.0) -> str:
        return f"{dates.iso_tdb(self._time(when))[0]} TDB"

    def state(self, when: When = 0.0, origin: str = "moon") -> tuple[Array, Array]:
        """Position and velocity."""
        if not self._covers(t := self._time(when)):
            raise InputError("the baseline covers {} to {}, not {}".format(*dates.span_labels(*self.table.span), when))
        state = (states_at(self.table, np.array([t]))[0] - self._centre(_checked(origin), t)) * _SI
        return state[:3], state[3:]

    def guidance(self, origin: str = "moon", law: gnc.Law | None = None, limits: gnc.Limits | None = None) -> "Pilot":
        """By default the optimal law, with the gains that the table has."""
        return Pilot(self, _checked(origin), gnc.Guidance(self.table, law or gnc.Optimal(), limits))

    def _time(self, when: When) -> float:
        return self._start + self.seconds(when) / EARTH_MOON.time_s

    def _covers(self, t: float) -> bool:
        return self.table.span[0] <= t <= self.table.span[1] + 1e-11

    def _centre(self, origin: str, t: float) -> Array:
        """Its state from the Moon."""
        return np.zeros(6) if origin == "moon" else np.hstack(frames.motion(self._model, origin, t)[:2])[0]

    @cached_property
    def _model(self) -> Ephemeris:
        return model_of(self.table, self._kernel)


class Burn(NamedTuple):
    delta_v_mps: Array  # to apply now, in ICRF; zero when none is due
    next_s: float  # when to call again, since the baseline's start. Calling sooner does no harm
    mode: gnc.Mode
    events: tuple[Event, ...]
    distance_m: float | None  # from the baseline, or None if the measurement was refused


class Pilot:
    """The runtime's guidance, behind a change of units and origin."""

    def __init__(self, baseline: Baseline, origin: str, guidance: gnc.Guidance) -> None:
        self._baseline, self._origin, self.guidance = baseline, origin, guidance

    def step(self, when: When, position_m: ArrayLike, velocity_mps: ArrayLike, fired_s: float | None = None) -> Burn:
        """`fired_s` is when the host last burned. Give it to learn of a burn that was lost on its way."""
        baseline, given = self._baseline, np.concatenate([np.ravel(position_m), np.ravel(velocity_mps)]) / _SI
        covered = baseline._covers(t := baseline._time(when))
        state = given + baseline._centre(self._origin, t) if covered else given
        mistakes = self._mistakes(t, given, state) if covered else ()
        # A velocity in km/s can pass for a slow one at the first step, when no earlier fix gainsays it.
        fired = None if fired_s is None else [baseline._time(fired_s), 0.0, 0.0, 0.0]
        command = self.guidance.step(t, np.full(6, np.nan) if mistakes else state, fired=fired)
        events = (*mistakes, *(event for event in command.events if not mistakes or event is not Event.NOT_FINITE))
        next_s = (command.next_time - baseline._start) * EARTH_MOON.time_s
        distance = None if command.distance is None else command.distance * EARTH_MOON.length_m
        return Burn(command.delta_v * EARTH_MOON.speed_mps, next_s, command.mode, events, distance)

    def _mistakes(self, t: float, given: Array, state: Array) -> tuple[Event, ...]:
        """The reading of a state that would put it far nearer to the baseline, if there is one."""
        baseline = self._baseline
        reference = states_at(baseline.table, np.array([t]))[0]

        def miss(reading: Array) -> float:
            return float(np.linalg.norm((reading - reference).reshape(2, 3), axis=1) @ [1.0, 0.2])

        if (as_given := miss(state)) > 0.1 * _RECOGNISED:
            for origin, scale in product(_ORIGINS, (None, *_MISTAKEN_UNITS)):
                other = (given if scale is None else given * scale) + baseline._centre(origin, t)
                if miss(other) < min(_RECOGNISED, 0.2 * as_given):
                    return (Event.WRONG_UNITS,) * (scale is not None) + (Event.WRONG_ORIGIN,) * (origin != self._origin)
        return ()


def _checked(origin: str) -> str:
    if origin.lower() not in _ORIGINS:
        raise InputError(f"the origin is moon or earth, not '{origin}'")
    return origin.lower()


def _text(date: str | datetime) -> str:
    return date if isinstance(date, str) else (date.astimezone(UTC) if date.tzinfo else date).isoformat()
