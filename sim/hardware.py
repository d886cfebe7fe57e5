"""The navigation sensor and the thruster, with their errors."""

from math import hypot, inf, radians

import numpy as np

from gnc.laws import NO_BURN
from gnc.system import System
from gnc.vectors import Array
from sim.luck import Stream, normals, uniforms
from sim.scenario.sections import Errors


def state_error(system: System, km: float, mps: float) -> Array:
    position, velocity = km / system.length_km, mps / system.speed_mps
    return np.array([position, position, position, velocity, velocity, velocity])


class Sensor:
    """White noise, on a bias drawn once. It is not a filter: errors are independent from step to step."""

    def __init__(self, errors: Errors, system: System, seed: int) -> None:
        self._bias = next(normals(seed, Stream.BIAS, state_error(system, errors.bias_km, errors.bias_mps)))
        self._noise = normals(seed, Stream.NAVIGATION, state_error(system, errors.navigation_km, errors.navigation_mps))

    def measure(self, state: Array) -> Array:
        return state + (self._bias + next(self._noise))


class Thruster:
    """Gates's model: errors in proportion to the burn, along it and across it, and a fixed one."""

    def __init__(self, errors: Errors, system: System, seed: int) -> None:
        speed, pointing = system.speed_mps, radians(errors.burn_pointing_deg)
        sizes = np.array([errors.burn_percent / 100.0, *[pointing] * 3, *[errors.burn_fixed_mps / speed] * 3])
        self._errors = normals(seed, Stream.BURN, sizes)
        self._chances, self._missed = uniforms(seed, Stream.MISSED_BURN, 1), errors.missed_burn_chance
        self._least, self._most = errors.burn_min_mps / speed, (errors.burn_max_mps or inf) / speed
        self.saturated = self.missed = 0

    def fire(self, command: Array) -> Array:
        """Called at every step, burn or not, so that each step's luck is the same under any law."""
        scale, rx, ry, rz, fx, fy, fz = next(self._errors).tolist()
        misfires = self._missed and next(self._chances)[0] < self._missed
        x, y, z = command.tolist()
        size = hypot(x, y, z)
        if size == 0.0 or size < self._least:
            return NO_BURN
        if misfires:
            self.missed += 1
            return NO_BURN
        self.saturated += size > self._most
        x, y, z = x + ry * z - rz * y, y + rz * x - rx * z, z + rx * y - ry * x  # a small rotation
        gain = (1.0 + scale) * min(size, self._most) / hypot(x, y, z)
        return np.array((gain * x + fx, gain * y + fy, gain * z + fz))
