"""The circular restricted three-body problem, in the barycentric rotating frame."""

from typing import Any, NamedTuple

from gnc.system import System
from ground.compiled import inlined
from ground.dynamics.forces.model import Field, added, norm, point_mass, uniform

LONGEST_STEP = 0.1  # near a libration point the state hardly moves, but its transition matrix does


@inlined
def three_body_field(model: Any, x: float, y: float, z: float) -> Field:
    mu = model.mu
    gravity = added(point_mass(1.0 - mu, x + mu, y, z), point_mass(mu, x - (1.0 - mu), y, z))
    centrifugal = (x, y, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
    return added(gravity, added(centrifugal, uniform(model.push_x, model.push_y, model.push_z)))


@inlined
def three_body_altitude(model: Any, x: float, y: float, z: float) -> float:
    return min(norm(x + model.mu, y, z) - model.primary_radius, norm(x - 1.0 + model.mu, y, z) - model.secondary_radius)


class CR3BP(NamedTuple):
    mu: float
    primary_radius: float = 0.0
    secondary_radius: float = 0.0
    push_x: float = 0.0  # a constant acceleration
    push_y: float = 0.0
    push_z: float = 0.0
    spin: float = 1.0

    @classmethod
    def of(cls, system: System) -> "CR3BP":
        length = system.length_km
        return cls(system.mu, system.primary_radius_km / length, system.secondary_radius_km / length)

    def field(self, t: float, x: float, y: float, z: float) -> Field:
        return three_body_field(self, x, y, z)

    def altitude(self, t: float, x: float, y: float, z: float) -> float:
        return three_body_altitude(self, x, y, z)

    def longest_step(self, t: float, x: float, y: float, z: float, speed: float) -> float:
        return LONGEST_STEP
