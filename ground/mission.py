"""A baseline and its guidance in SI units and dates, for other people's simulators."""

from datetime import UTC, datetime
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import gnc
from gnc import Event, atomic
from gnc.guidance.laws import asked_at
from gnc.navigation.sensors import light_time
from gnc.navigation.settings import SENSORS
from gnc.vectors import Array
from ground.baseline import build, eclipses, follow
from ground.baseline.table import model_of, states_at
from ground.catalog.lookups import LOOKUPS, find_one
from ground.control.nodes import with_short_legs
from ground.dynamics import dates, frames
from ground.dynamics.ephemeris_cache import AREA_TO_MASS
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.systems import EARTH_MOON, state_units
from ground.errors import InputError
from ground.library.schedule import Wish, equipped
from ground.library.tables import add_maps, open_table
from ground.maps.pushes import USUAL_ETAS

When = float | str | datetime  # seconds since the baseline's start, or a date
_SI = 1000.0 * state_units(EARTH_MOON)
_READING_UNITS = np.ones(4), _SI[2:4], np.append(_SI[2:4], _SI)  # of the camera, the radio and a beacon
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

    def guidance(
        self,
        origin: str = "moon",
        law: gnc.Law | None = None,
        limits: gnc.Limits | None = None,
        filter: gnc.Filter | None = None,
    ) -> "Pilot":
        """By default the optimal law, with the gains that the table has. A filter gets its maps if it lacks them."""
        guidance = gnc.Guidance(self.table, law or gnc.Optimal(), limits)
        if filter:
            guidance = gnc.Navigator(self._with_maps(asked_at(guidance.law)), guidance.law, limits, filter=filter)
        return Pilot(self, _checked(origin), guidance)

    def _with_maps(self, burns: tuple[float, ...]) -> gnc.Table:
        """With nodes enough for a reading to count whenever it comes."""
        table, maps, kappa = self.table, self.table.contents.maps, self.table.kappa_range[0]
        wheels = maps.desaturations if maps else (USUAL_ETAS, ())
        nodes = with_short_legs(table, kappa, burns or (0.0,), wheels[0])
        has_them = maps and set(nodes) <= set(maps.phases)
        return table if has_them else add_maps(table, kappa, nodes, wheels, self._kernel)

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


class Estimate(NamedTuple):
    position_m: Array
    velocity_mps: Array
    covariance: Array  # 6 x 6, of those two


class Pilot:
    """The runtime's guidance, behind a change of units and origin."""

    def __init__(self, baseline: Baseline, origin: str, guidance: gnc.Guidance) -> None:
        self._baseline, self._origin, self.guidance = baseline, origin, guidance
        self._commanded = np.zeros(3)

    @property
    def estimate(self) -> Estimate | None:
        """The filter's at the last step, before its burn."""
        if (found := self.guidance.estimate) is None:
            return None
        state = (found.state - self._baseline._centre(self._origin, found.t)) * _SI
        return Estimate(state[:3], state[3:], found.covariance * _SI * _SI[:, None])

    def step(
        self,
        when: When,
        position_m: ArrayLike | None = None,
        velocity_mps: ArrayLike | None = None,
        fired_s: float | None = None,
        *,
        fired_mps: ArrayLike | None = None,
        measured: When | None = None,
        camera: ArrayLike | None = None,
        radio: ArrayLike | None = None,
        beacon: ArrayLike | None = None,
    ) -> Burn:
        """`fired_s` is when the host last burned, and `fired_mps` what it delivered if that is known.

        The rest need a filter: `measured` is the time of a state that is older than `when`, and the readings are those
        of `gnc.Navigator`, in m, m/s and radians.
        """
        baseline = self._baseline
        t, tag = baseline._time(when), baseline._time(when if measured is None else measured)
        others = self._readings(t, camera, radio, beacon) | ({} if tag == t else {"state_t": tag})
        if (position_m is None) != (velocity_mps is None):
            raise InputError("a state is a position and a velocity: give both, or neither")
        if (others or position_m is None) and not isinstance(self.guidance, gnc.Navigator):
            raise InputError("only a filter can do without a fresh state: use guidance(filter=gnc.Filter())")
        state: Array | None = None
        mistakes: tuple[Event, ...] = ()
        if position_m is not None and velocity_mps is not None:
            state, mistakes = self._state(tag, np.concatenate([np.ravel(position_m), np.ravel(velocity_mps)]) / _SI)
        if fired_s is not None:
            delivered = self._commanded if fired_mps is None else np.ravel(fired_mps) / EARTH_MOON.speed_mps
            others["fired"] = [baseline._time(fired_s), *delivered]
        command = self.guidance.step(t, state, **others)  # type: ignore[arg-type]
        self._commanded = command.delta_v if command.delta_v.any() else self._commanded
        events = (*mistakes, *(event for event in command.events if not mistakes or event is not Event.NOT_FINITE))
        next_s = (command.next_time - baseline._start) * EARTH_MOON.time_s
        distance = None if command.distance is None else command.distance * EARTH_MOON.length_m
        return Burn(command.delta_v * EARTH_MOON.speed_mps, next_s, command.mode, events, distance)

    def _readings(self, t: float, *given: ArrayLike | None) -> dict[str, Any]:
        readings = {}
        for name, units, reading in zip(SENSORS[1:], _READING_UNITS, given, strict=True):
            if reading is not None:
                if np.size(reading) != len(units):
                    raise InputError(f"a reading of the {name} has {len(units)} numbers, not {np.size(reading)}")
                readings[name] = np.ravel(reading) / units
        if "beacon" in readings and self._baseline._covers(t) and np.isfinite(distance := readings["beacon"][0]):
            turned = t - light_time(distance, EARTH_MOON.speed_mps)
            readings["beacon"][2:] += self._baseline._centre(self._origin, turned)
        return readings

    def _state(self, t: float, given: Array) -> tuple[Array, tuple[Event, ...]]:
        """One that was plainly given wrongly is spoiled: a velocity in km/s could pass for a slow one at first."""
        if not self._baseline._covers(t):
            return given, ()
        state = given + self._baseline._centre(self._origin, t)
        mistakes = self._mistakes(t, given, state)
        return np.full(6, np.nan) if mistakes else state, mistakes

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
