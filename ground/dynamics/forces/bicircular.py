"""The Earth-Moon CR3BP with a Sun that circles it in the same plane. There are no shadows."""

import math
from typing import NamedTuple

from ground.dynamics.forces.cr3bp import CR3BP, LONGEST_STEP, three_body_altitude, three_body_field
from ground.dynamics.forces.model import Field, added
from ground.dynamics.forces.sunlight import AU, SUN_GM, pressure, third_body
from ground.dynamics.systems import EARTH_MOON, SYNODIC_MONTH_DAYS

SUN_RATE = -2.0 * math.pi * EARTH_MOON.time_days / SYNODIC_MONTH_DAYS  # in the rotating frame


class Bicircular(NamedTuple):
    mu: float
    primary_radius: float
    secondary_radius: float
    push_x: float
    push_y: float
    push_z: float
    spin: float
    sun_angle: float  # from +x, at t = 0
    pressure: float

    @classmethod
    def of(cls, sun_angle: float, area_to_mass_m2_per_kg: float) -> "Bicircular":
        return cls(*CR3BP.of(EARTH_MOON), sun_angle, pressure(area_to_mass_m2_per_kg))

    def field(self, t: float, x: float, y: float, z: float) -> Field:
        angle = self.sun_angle + SUN_RATE * t
        sun = third_body(SUN_GM, AU * math.cos(angle), AU * math.sin(angle), 0.0, x, y, z, self.pressure)
        return added(three_body_field(self, x, y, z), sun)

    def altitude(self, t: float, x: float, y: float, z: float) -> float:
        return three_body_altitude(self, x, y, z)

    def longest_step(self, t: float, x: float, y: float, z: float, speed: float) -> float:
        return LONGEST_STEP
