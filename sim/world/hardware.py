"""The thruster, with its errors."""

from collections.abc import Collection
from math import hypot, inf, radians

import numpy as np

from gnc.guidance.laws import NO_BURN
from gnc.system import System
from gnc.vectors import Array
from sim.keys import Chance, Positive, Section, Size
from sim.world.random_streams import RandomStream, Source


class BurnErrors(Section):
    #: Of each burn: along it, across it, and on each axis
    burn_percent: Size = 0.0
    burn_pointing_deg: Size = 0.0
    burn_fixed_mps: Size = 0.0
    #: A smaller burn is skipped; a larger one is cut, and counted
    burn_min_mps: Size = 0.0
    burn_max_mps: Positive | None = None
    #: For each burn
    missed_burn_chance: Chance = 0.0

    def burn_sizes(self, system: System) -> Array:
        """Of the error in proportion, the three of pointing, and the three that are fixed."""
        pointing, fixed = radians(self.burn_pointing_deg), self.burn_fixed_mps / system.speed_mps
        return np.array([self.burn_percent / 100.0, *[pointing] * 3, *[fixed] * 3])


class Thruster:
    """The thruster, by Gates's model: errors in proportion to the burn, along it and across it, and a fixed one."""

    def __init__(self, errors: BurnErrors, system: System, seed: int, failing: Collection[int] = ()) -> None:
        """`failing` has the numbers, from 1, of the burns that do not fire, among those large enough to."""
        speed, self._errors = system.speed_mps, RandomStream(seed, Source.BURN).normals(errors.burn_sizes(system))
        self._chances, self._missed = RandomStream(seed, Source.MISSED_BURN).uniforms(1), errors.missed_burn_chance
        self._least, self._most = errors.burn_min_mps / speed, (errors.burn_max_mps or inf) / speed
        self._failing = frozenset(failing)
        self.asked = self.skipped = self.saturated = self.missed = 0
        self.known = NO_BURN  # the last burn as its host knows it: skipped, missed or cut, but without its errors

    def fire(self, command: Array) -> Array:
        """The burn as applied. It is called at every step, so that each step has the same draws under any law."""
        scale, rx, ry, rz, fx, fy, fz = next(self._errors).tolist()
        misfires = self._missed and next(self._chances)[0] < self._missed
        x, y, z = command.tolist()
        self.known = NO_BURN
        size = hypot(x, y, z)
        if size == 0.0 or size < self._least:
            self.skipped += size > 0.0
            return NO_BURN
        self.asked += 1
        if misfires or self.asked in self._failing:
            self.missed += 1
            return NO_BURN
        self.saturated += size > self._most
        self.known = command if size <= self._most else command * (self._most / size)
        x, y, z = x + ry * z - rz * y, y + rz * x - rx * z, z + rx * y - ry * x  # a small rotation
        gain = (1.0 + scale) * min(size, self._most) / hypot(x, y, z)
        return np.array((gain * x + fx, gain * y + fy, gain * z + fz))
