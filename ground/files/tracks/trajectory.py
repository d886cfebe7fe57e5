"""A real spacecraft's states, from a JPL Horizons table or a CCSDS OEM."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gnc.system import System
from gnc.vectors import Array
from ground.dynamics import ephemeris_cache, frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.text import is_trajectory, read_text
from ground.files.tracks import horizons, oem
from ground.files.tracks.segment import Segment


@dataclass(frozen=True)
class Trajectory:
    segments: list[Segment]

    @property
    def times(self) -> Array:
        return np.concatenate([segment.times for segment in self.segments])

    def model(
        self, area_to_mass_m2_per_kg: float = ephemeris_cache.AREA_TO_MASS, kernel: str | Path | None = None
    ) -> Ephemeris:
        return ephemeris_cache.load(self.times.min(), self.times.max(), area_to_mass_m2_per_kg, kernel)

    def inertial(self, model: Ephemeris) -> list[Array]:
        """Each segment's states, dimensionless in Moon-centred ICRF."""
        return [
            segment.states
            + (np.hstack(frames.earth_motion(model, segment.times)[:2]) if segment.centre == "earth" else 0.0)
            for segment in self.segments
        ]

    def rotating(self, system: System, kernel: str | Path | None = None) -> Array:
        if abs(system.mu / EARTH_MOON.mu - 1.0) > 1e-3:
            raise InputError(f"it is a trajectory near the Earth and Moon, and the table is for {system.name}")
        model = self.model(kernel=kernel)
        return frames.to_rotating(model, self.times, np.concatenate(self.inertial(model)))


def parse_trajectory(text: str) -> Trajectory:
    if not is_trajectory(text):
        raise InputError("it is neither a JPL Horizons vector table ($$SOE) nor a CCSDS OEM (CCSDS_OEM_VERS)")
    return Trajectory([horizons.parse(text)] if "$$SOE" in text else oem.parse(text))


def read_trajectory(path: str | Path) -> Trajectory:
    text = read_text(path)
    try:
        return parse_trajectory(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
