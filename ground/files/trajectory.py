"""A file's dated states, in Moon-centred ICRF or in the pulsating frame of a pair of bodies."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.system import System
from gnc.vectors import Array
from ground.dynamics import dates, ephemeris_cache, frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.systems import EARTH_MOON, system_near
from ground.errors import InputError
from ground.files.conversions import barycentric, dimensionless, require_ratio
from ground.files.forms import errors_of, read_file
from ground.files.state_file import UNSAID, Convention, StateFile
from ground.files.tracks.segments import runs

_SAME_DATE = 0.5 / EARTH_MOON.time_s  # dates are shown to the second, and users copy them


class Arc(NamedTuple):
    """Dimensionless in the Earth-Moon units, with time from J2000 TDB."""

    times: Array
    states: Array
    origin: str | None
    frame: str | None
    stretches: bool = True  # whether rotating axes pulsate too, so that the Earth's distance is always 1


@dataclass(frozen=True)
class Trajectory:
    segments: list[Arc]  # in order of time; one may start at the instant at which the last ends

    @classmethod
    def of(cls, file: StateFile, convention: Convention = UNSAID) -> "Trajectory":
        first, segments = file.segments[0], file.placed(convention)
        if not file.is_dated:
            raise InputError("its states have no dates; add a column such as JDTDB or UTC")
        if first.states.shape[1] != 6:
            raise InputError("it has positions alone, and velocities are needed too")
        if not (first.frame or convention.frame) or (
            segments[0].frame == "icrf" and not (first.origin or convention.origin)
        ):
            raise InputError("it does not say what its states are; give both, such as --origin moon --frame icrf")
        if segments[0].frame == "icrf" and not file.units(convention).all():
            raise InputError("it does not give its units; name them, as in 'x (km)', or give --units km")
        require_ratio(file, EARTH_MOON, "")
        edges = np.cumsum([len(segment.states) for segment in segments])[:-1]
        arcs, stretches = [], convention.frame == "pulsating" or not file.units(convention).all()
        for segment, states in zip(segments, np.split(dimensionless(file, EARTH_MOON, convention), edges), strict=True):
            times = file.dates() if file.dates else np.asarray(segment.times)
            arcs += [Arc(times[rows], states[rows], segment.origin, segment.frame, stretches) for rows in runs(times)]
        return cls(arcs)

    @property
    def times(self) -> Array:
        return np.concatenate([segment.times for segment in self.segments])

    def part(self, epoch: str | None = None, days: float | None = None) -> "Trajectory":
        """The states from a date on, for so many days. Of two at that very date, the one after the manoeuvre."""
        times = self.times
        first = times[0] if epoch is None else dates.parse(epoch)
        if days is not None and not days >= 0.0:
            raise InputError(f"a part of it cannot last {days:g} days")
        last = np.inf if days is None else first + days / EARTH_MOON.time_days
        arcs = []
        for arc in self.segments:
            if (kept := (arc.times >= first - _SAME_DATE) & (arc.times <= last + _SAME_DATE)).any():
                arcs.append(arc._replace(times=arc.times[kept], states=arc.states[kept]))
        if not arcs:
            span = dates.label(times.min()), dates.label(times.max())
            raise InputError("none of its states, which run from {} to {}, lies in that time".format(*span))
        ends_there = len(arcs) > 1 and arcs[1].times[0] - arcs[0].times[0] < _SAME_DATE
        return Trajectory(arcs[1:] if epoch and ends_there else arcs)

    def model(
        self,
        area_to_mass_m2_per_kg: float = ephemeris_cache.AREA_TO_MASS,
        kernel: str | Path | None = None,
        gravity_degree: int | None = None,
    ) -> Ephemeris:
        return ephemeris_cache.load(self.times.min(), self.times.max(), area_to_mass_m2_per_kg, kernel, gravity_degree)

    def inertial(self, model: Ephemeris) -> list[Array]:
        """Each segment's states in Moon-centred ICRF."""
        return [_inertial(model, arc) for arc in self.segments]

    def rotating(self, system: System, kernel: str | Path | None = None) -> Array:
        named = system_near(system.mu)
        if named is None or named.name not in ("earth-moon", "sun-earth"):
            raise InputError(f"a dated track is placed in earth-moon or sun-earth, and the table is for {system.name}")
        model = self.model(kernel=kernel)
        states = np.concatenate(self.inertial(model))
        if named == EARTH_MOON:
            return frames.to_rotating(model, self.times, states)
        return frames.to_sun_earth(model, self.times, states, system.mu)


def _inertial(model: Ephemeris, arc: Arc) -> Array:
    times, states, origin, frame, stretches = arc
    if frame != "icrf" and stretches:
        return frames.to_inertial(model, times, barycentric(states, EARTH_MOON.mu, origin, frame))
    if frame != "icrf":
        states = frames.from_turning(model, times, barycentric(states, EARTH_MOON.mu, None, frame))
    return states + np.hstack(frames.motion(model, origin or "moon", times)[:2])


def read_trajectory(
    path: str | Path, convention: Convention = UNSAID, epoch: str | None = None, days: float | None = None
) -> Trajectory:
    """All of it, or its part from a date on and for so many days."""
    convention, file = convention.checked(), read_file(path)
    with errors_of(path):
        return Trajectory.of(file, convention).part(epoch, days)
