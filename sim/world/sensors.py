"""The navigation sensors: a state from the ground, a camera on the Moon, a radio link, and a beacon."""

from collections.abc import Collection
from math import asin, cos, hypot, radians, sin

import numpy as np

from gnc.navigation.settings import ARCSEC
from gnc.system import System
from gnc.vectors import Array
from ground.dynamics.forces.bicircular import SUN_RATE, Bicircular
from ground.dynamics.forces.ephemeris import EARTH, SUN, Ephemeris, cached_vector
from ground.dynamics.forces.model import Model
from sim.keys import Chance, Section, Size
from sim.world.beacons import Beacon, Partner, round_trip
from sim.world.random_streams import RandomStream, Source

_STEP = 1e-4  # of time, over which the Earth's velocity is taken: good to 0.01 mm/s
_WILD = (1.0, 3.0)  # a wild reading's noise is larger by a power of ten between these


class NavigationErrors(Section):
    #: White noise on each measured state
    navigation_km: Size = 0.0
    navigation_mps: Size = 0.0
    #: Drawn once, and added to each
    bias_km: Size = 0.0
    bias_mps: Size = 0.0
    #: The camera's noise
    bearing_arcsec: Size = 0.0
    radius_arcsec: Size = 0.0
    #: Its biases, drawn once
    bearing_bias_arcsec: Size = 0.0
    radius_bias_arcsec: Size = 0.0
    #: The noise of ranging, by the radio or to a beacon
    range_m: Size = 0.0
    range_rate_mps: Size = 0.0
    #: Its biases, drawn once
    range_bias_m: Size = 0.0
    range_rate_bias_mps: Size = 0.0
    #: Of a partner's state as the host knows it, drawn for each reading
    beacon_km: Size = 0.0
    beacon_mps: Size = 0.0
    #: That a reading's noise is 10 to 1,000 times as large
    wild_measurement_chance: Chance = 0.0


class _Noisy:
    """White noise, on a bias drawn once. Both are given as 3 sigma."""

    def __init__(self, noise: Array, bias: Array, wild: float, seed: int, streams: tuple[int, int, int]) -> None:
        noises, biases, chances = (RandomStream(seed, number) for number in streams)
        self._noise, self._bias = noises.normals(noise), next(biases.normals(bias))
        self._wild, self._chances = wild, chances.uniforms(2)

    def error(self) -> Array:
        noise = next(self._noise)
        if self._wild and (draws := next(self._chances))[0] < self._wild:
            noise = noise * 10.0 ** np.interp(draws[1], (0.0, 1.0), _WILD)
        return self._bias + noise


class Sensor(_Noisy):
    """The state, in the model's frame."""

    def __init__(self, errors: NavigationErrors, system: System, seed: int) -> None:
        sizes = (
            system.state_of(errors.navigation_km, errors.navigation_mps),
            system.state_of(errors.bias_km, errors.bias_mps),
        )
        super().__init__(*sizes, errors.wild_measurement_chance, seed, (Source.NAVIGATION, Source.BIAS, Source.WILD))

    def measure(self, state: Array) -> Array:
        return state + self.error()


class Sky:
    """Where the bodies are, in the model's frame."""

    def __init__(self, model: Model, system: System) -> None:
        self.model, self._mu, self.moon_radius = model, system.mu, system.secondary_radius_km / system.length_km
        self.moon = np.array([0.0 if isinstance(model, Ephemeris) else 1.0 - system.mu, 0.0, 0.0])

    def earth(self, t: float) -> Array:
        if not isinstance(self.model, Ephemeris):
            return np.array([-self._mu, 0.0, 0.0, 0.0, 0.0, 0.0])
        before, now, after = (np.array(cached_vector(self.model, when, EARTH)) for when in (t - _STEP, t, t + _STEP))
        return np.concatenate([now, (after - before) / ((t + _STEP) - (t - _STEP))])

    def is_hidden(self, position: Array, point: Array) -> bool:
        """Whether the Moon stands between them."""
        line, from_moon = position - point, position - self.moon
        past_moon = from_moon @ line / (distance := np.linalg.norm(line))
        return 0.0 < past_moon < distance and from_moon @ from_moon - past_moon**2 < self.moon_radius**2

    def toward_sun(self, t: float, position: Array) -> Array | None:
        """A unit vector, in a model with a Sun."""
        if isinstance(self.model, Bicircular):
            angle = self.model.sun_angle + SUN_RATE * t
            return np.array([cos(angle), sin(angle), 0.0])
        if isinstance(self.model, Ephemeris):
            line = np.array(cached_vector(self.model, t, SUN)) - position
            return line / np.linalg.norm(line)
        return None


class Camera(_Noisy):
    """The unit vector to the Moon's centre, and its apparent radius. The bearing's error is a small rotation."""

    def __init__(self, errors: NavigationErrors, sky: Sky, seed: int, sun_exclusion_deg: float) -> None:
        noise = ARCSEC * np.array([*[errors.bearing_arcsec] * 3, errors.radius_arcsec])
        bias = ARCSEC * np.array([*[errors.bearing_bias_arcsec] * 3, errors.radius_bias_arcsec])
        super().__init__(
            noise, bias, errors.wild_measurement_chance, seed, (Source.CAMERA, Source.CAMERA_BIAS, Source.CAMERA_WILD)
        )
        self._sky, self._blinded = sky, cos(radians(sun_exclusion_deg))

    def measure(self, t: float, state: Array) -> list[float] | None:
        (wx, wy, wz, error), line = self.error().tolist(), self._sky.moon - state[:3]
        distance, sun = float(np.linalg.norm(line)), self._sky.toward_sun(t, state[:3])
        if sun is not None and sun @ line > self._blinded * distance:
            return None
        x, y, z = line.tolist()
        turned = x + wy * z - wz * y, y + wz * x - wx * z, z + wx * y - wy * x
        return [*(part / hypot(*turned) for part in turned), asin(min(self._sky.moon_radius / distance, 1.0)) + error]


def _ranging_errors(errors: NavigationErrors, system: System, seed: int, noise: int, wild: int) -> _Noisy:
    """The radio and the beacon have the same biases."""
    units = np.array([system.length_m, system.speed_mps])
    sizes = (
        np.array([[errors.range_m, errors.range_rate_mps], [errors.range_bias_m, errors.range_rate_bias_mps]]) / units
    )
    return _Noisy(sizes[0], sizes[1], errors.wild_measurement_chance, seed, (noise, Source.RADIO_BIAS, wild))


class Radio:
    """Range and range rate from the Earth's centre, at one instant."""

    def __init__(self, errors: NavigationErrors, system: System, sky: Sky, seed: int) -> None:
        self._errors, self._sky = _ranging_errors(errors, system, seed, Source.RADIO, Source.RADIO_WILD), sky

    def measure(self, t: float, state: Array) -> list[float] | None:
        error, earth = self._errors.error(), self._sky.earth(t)
        if self._sky.is_hidden(state[:3], earth[:3]):
            return None
        relative = state - earth
        distance = float(np.linalg.norm(relative[:3]))
        return (error + np.array([distance, relative[:3] @ relative[3:] / distance])).tolist()


class Transponder:
    """Two-way range and range rate to a beacon, and then the beacon's state as the host knows it."""

    def __init__(self, errors: NavigationErrors, system: System, sky: Sky, seed: int, beacon: Beacon) -> None:
        self._errors = _ranging_errors(errors, system, seed, Source.BEACON, Source.BEACON_WILD)
        unknown = system.state_of(errors.beacon_km, errors.beacon_mps) * isinstance(beacon, Partner)
        self._sky, self._beacon, self._misplaced = sky, beacon, RandomStream(seed, Source.PARTNER).normals(unknown)

    def measure(self, t: float, state: Array) -> list[float] | None:
        assert isinstance(self._sky.model, Ephemeris)
        error, misplaced = self._errors.error(), next(self._misplaced)
        trip = round_trip(self._beacon, self._sky.model, t, state)
        if trip is None or self._sky.is_hidden(state[:3], trip[2][:3]):
            return None
        return [*(error + trip[:2]).tolist(), *(trip[2] + misplaced).tolist()]


class Sensors:
    def __init__(
        self,
        errors: NavigationErrors,
        model: Model,
        system: System,
        seed: int,
        sun_exclusion_deg: float,
        beacon: Beacon | None = None,
    ) -> None:
        sky, self._state = Sky(model, system), Sensor(errors, system, seed)
        self._others: dict[str, Camera | Radio | Transponder] = {
            "camera": Camera(errors, sky, seed, sun_exclusion_deg),
            "radio": Radio(errors, system, sky, seed),
        }
        if beacon:
            self._others["beacon"] = Transponder(errors, system, sky, seed, beacon)

    def read(self, names: Collection[str], t: float, state: Array) -> dict[str, list[float]]:
        """Of those named that can see."""
        found = {"state": self._state.measure(state).tolist()} if "state" in names else {}
        return found | {
            name: reading
            for name, sensor in self._others.items()
            if name in names and (reading := sensor.measure(t, state))
        }
