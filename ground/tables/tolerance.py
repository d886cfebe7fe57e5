"""A table's tolerance: its largest allowed error in position and velocity."""

from dataclasses import dataclass

import numpy as np

from gnc.system import System
from gnc.vectors import Array
from ground.dynamics.systems import EARTH_MOON, default_tolerance_m
from ground.errors import InputError

_RATE = 1e-3 * EARTH_MOON.time_s  # 1 mm/s goes with 1 m at the Moon, and in proportion elsewhere
_TIGHTEST, _LOOSEST = 0.02, 10_000.0  # times the default


@dataclass(frozen=True)
class Tolerance:
    position: float

    @classmethod
    def of(cls, system: System, tolerance_m: float | None) -> "Tolerance":
        default = default_tolerance_m(system)
        if tolerance_m is not None and not _TIGHTEST * default <= tolerance_m <= _LOOSEST * default:
            raise InputError(
                f"a tolerance of {tolerance_m:g} m is outside {_TIGHTEST * default:.3g} to {_LOOSEST * default:.6g} m, "
                "the range that this system's tables can be built to"
            )
        return cls((tolerance_m or default) / system.length_m)

    @property
    def quantum(self) -> float:
        """Rounding a patch's coefficients to this costs about a twentieth of the tolerance."""
        return self.position / 128.0

    def share(self, errors: Array) -> float:
        """The part of the tolerance that these errors use. States lie along the last axis."""
        position, velocity = worst(errors)
        return max(position, velocity / _RATE) / self.position


def worst(errors: Array) -> tuple[float, float]:
    """The largest error in position and in velocity, of states along the last axis."""
    position, velocity = np.sqrt((errors.reshape(-1, 2, 3) ** 2).sum(axis=2).max(axis=0))
    return float(position), float(velocity)
