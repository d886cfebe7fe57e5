"""The filter's settings, and the covariances that they stand for."""

from dataclasses import dataclass, fields
from math import radians

import numpy as np

from gnc.system import System
from gnc.vectors import Array

# The filter's states. The biases are of the state sensor; of the camera's alignment and radius; and of ranging,
# which the radio and the beacon share.
STATE, PRESSURE, STATE_BIAS, CAMERA_BIAS, RADIO_BIAS = slice(0, 6), 6, slice(7, 13), slice(13, 17), slice(17, 19)
SIZE = 19
SENSORS = ("state", "camera", "radio", "beacon")
ARCSEC = radians(1.0 / 3600.0)


@dataclass(frozen=True)
class Filter:
    """What the filter takes the errors to be: 3 sigma, per axis, as in a scenario. A bias of 0 is known to be none."""

    navigation_km: float = 1.5
    navigation_mps: float = 0.008
    bias_km: float = 0.0
    bias_mps: float = 0.0
    bearing_arcsec: float = 45.0
    radius_arcsec: float = 6.0
    bearing_bias_arcsec: float = 0.0
    radius_bias_arcsec: float = 0.0
    range_m: float = 30.0
    range_rate_mps: float = 0.003
    range_bias_m: float = 0.0
    range_rate_bias_mps: float = 0.0
    burn_percent: float = 1.5
    burn_pointing_deg: float = 1.0
    burn_fixed_mps: float = 0.00142
    desaturation_mps: float = 0.01
    solar_pressure_percent: float = 30.0
    unmodelled_mps: float = 0.0005  # of forces that the table's model lacks, over a revolution
    initial_km: float = 100.0  # of the first estimate, which is the reference
    initial_mps: float = 1.0
    uncertain_km: float = 100.0  # no burn is made while 3 sigma of the position is more
    solar_pressure_days: float = 0.0  # the time over which that error changes, or 0 if it stays
    beacon_km: float = 0.0  # of the beacon's state, as the host gives it
    beacon_mps: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value, positive = getattr(self, field.name), field.name.startswith(("initial", "uncertain"))
            if not 0.0 <= value <= 1e9 or (positive and not value):
                raise ValueError(f"the filter's {field.name} is {value}, outside 0 to 1e9{', or 0' * positive}")

    def prior(self, system: System) -> Array:
        """The variance of each state, before any measurement."""
        camera = [*[self.bearing_bias_arcsec * ARCSEC] * 3, self.radius_bias_arcsec * ARCSEC]
        radio = [self.range_bias_m / system.length_m, self.range_rate_bias_mps / system.speed_mps]
        state, bias = system.state_of(self.initial_km, self.initial_mps), system.state_of(self.bias_km, self.bias_mps)
        return (np.array([*state, self.solar_pressure_percent / 100.0, *bias, *camera, *radio]) / 3.0) ** 2

    def noises(self, system: System) -> tuple[Array, ...]:
        """The variances of each sensor's numbers."""
        state = system.state_of(self.navigation_km, self.navigation_mps)
        camera = ARCSEC * np.array([*[self.bearing_arcsec] * 3, self.radius_arcsec])
        radio = np.array([self.range_m / system.length_m, self.range_rate_mps / system.speed_mps])
        beacon = np.hypot(radio, system.state_of(self.beacon_km, self.beacon_mps)[2:4])
        return tuple((noise / 3.0) ** 2 for noise in (state, camera, radio, beacon))

    def push_variances(self, system: System) -> tuple[float, float]:
        """On each axis: of a desaturation, whose size is normal and whose direction is any; and of the rest."""
        return (self.desaturation_mps / system.speed_mps) ** 2 / 27.0, (
            self.unmodelled_mps / system.speed_mps
        ) ** 2 / 9.0

    def burn_spread(self, system: System, square: Array) -> Array:
        """The covariance of a burn's error, by Gates's model. `square` is the burn's outer product with itself."""
        along, across = self.burn_percent / 100.0, radians(self.burn_pointing_deg)
        even = across**2 * square.trace() + (self.burn_fixed_mps / system.speed_mps) ** 2
        return ((along**2 - across**2) * square + even * np.eye(3)) / 9.0
