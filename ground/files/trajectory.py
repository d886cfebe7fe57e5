"""A file's dated states, in Moon-centred ICRF or in the pulsating frame of a pair of bodies."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.system import System
from gnc.vectors import Array
from ground.dynamics import ephemeris_cache, frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.systems import EARTH_MOON, system_near
from ground.errors import InputError
from ground.files.conversions import barycentric, dimensionless, require_ratio
from ground.files.forms import errors_of, read_file
from ground.files.state_file import UNSAID, Convention, StateFile
from ground.files.tracks.segments import runs


class Arc(NamedTuple):
    """Dimensionless in the Earth-Moon units, with time from J2000 TDB."""

    times: Array
    states: Array
    origin: str | None
    frame: str | None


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
        arcs = []
        for segment, states in zip(segments, np.split(dimensionless(file, EARTH_MOON, convention), edges), strict=True):
            times = file.dates() if file.dates else np.asarray(segment.times)
            arcs += [Arc(times[rows], states[rows], segment.origin, segment.frame) for rows in runs(times)]
        return cls(arcs)

    @property
    def times(self) -> Array:
        return np.concatenate([segment.times for segment in self.segments])

    def model(
        self,
        area_to_mass_m2_per_kg: float = ephemeris_cache.AREA_TO_MASS,
        kernel: str | Path | None = None,
        gravity_degree: int | None = None,
    ) -> Ephemeris:
        return ephemeris_cache.load(self.times.min(), self.times.max(), area_to_mass_m2_per_kg, kernel, gravity_degree)

    def inertial(self, model: Ephemeris) -> list[Array]:
        """Each segment's states in Moon-centred ICRF."""
        return [
            states + np.hstack(frames.motion(model, origin or "moon", times)[:2])
            if frame == "icrf"
            else frames.to_inertial(model, times, barycentric(states, EARTH_MOON.mu, origin, frame))
            for times, states, origin, frame in self.segments
        ]

    def rotating(self, system: System, kernel: str | Path | None = None) -> Array:
        named = system_near(system.mu)
        if named is None or named.name not in ("earth-moon", "sun-earth"):
            raise InputError(f"a dated track is placed in earth-moon or sun-earth, and the table is for {system.name}")
        model = self.model(kernel=kernel)
        states = np.concatenate(self.inertial(model))
        if named == EARTH_MOON:
            return frames.to_rotating(model, self.times, states)
        return frames.to_sun_earth(model, self.times, states, system.mu)


def read_trajectory(path: str | Path, convention: Convention = UNSAID) -> Trajectory:
    convention, file = convention.checked(), read_file(path)
    with errors_of(path):
        return Trajectory.of(file, convention)
