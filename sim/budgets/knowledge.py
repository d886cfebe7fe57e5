"""What guidance knows in a linear flight: the error of each measured state, or of a filter's estimate.

Every array of errors is (sources, numbers, samples): each sample is the sum of what each source of error caused.
"""

from enum import IntEnum

import numpy as np

from gnc.navigation import kalman, sensors
from gnc.navigation.settings import RADIO_BIAS, SENSORS, SIZE, STATE_BIAS
from gnc.navigation.update import range_bias
from gnc.vectors import Array
from sim.budgets.course import Course, Stop
from sim.scenario import navigation
from sim.world.random_streams import RandomStream, Source
from sim.world.sensors import Sky


class Cause(IntEnum):
    NAVIGATION = 0
    INSERTION = 1
    BURN_ERRORS = 2
    DESATURATIONS = 3
    SOLAR_PRESSURE = 4
    MODEL_GAP = 5


class Exact:
    """No error at all. The others override what they have."""

    certain = True  # whether guidance will burn

    def seen(self, stop: Stop, deviation: Array) -> Array:
        """The deviation as guidance takes it to be, at a burn."""
        return deviation

    def arrive(self, stop: Stop) -> None: ...

    def burned(self, command: Array, error: Array) -> None: ...

    def pushed(self, push: Array) -> None: ...


class Measured(Exact):
    def __init__(self, course: Course, seed: int, samples: int) -> None:
        system = course.plan.table.system
        errors = navigation.errors_of(course.plan.scenario, system)
        self._noise = RandomStream(seed, Source.NAVIGATION).blocks(3.0 * np.sqrt(errors.noises(system)[0]), samples)
        self._bias = next(
            RandomStream(seed, Source.BIAS).blocks(3.0 * np.sqrt(errors.prior(system)[STATE_BIAS]), samples)
        )

    def seen(self, stop: Stop, deviation: Array) -> Array:
        seen = deviation.copy()
        seen[Cause.NAVIGATION] += (next(self._noise) + self._bias).T
        return seen


class Filtered(Exact):
    """The covariance that the filter was told gives its gains, and those act on the samples' true errors."""

    def __init__(self, course: Course, seed: int, start: Array) -> None:
        """The first estimate is the reference, so its error is minus the deviation at the `start`."""
        plan, samples = course.plan, start.shape[-1]
        assert plan.settings.filter
        self._settings, self._system, self._sky = (
            plan.settings.filter,
            plan.table.system,
            Sky(plan.model, plan.table.system),
        )
        truth, prior = navigation.errors_of(plan.scenario, self._system), self._settings.prior(self._system)
        if {"radio", "beacon"} & set(plan.scenario.navigation.sensors):
            prior[RADIO_BIAS.start] = range_bias(prior, kalman.noises(plan.table, self._settings))
        actual = truth.prior(self._system)
        self._states = np.union1d(np.arange(7), np.flatnonzero(prior + actual))  # a bias that is none is left out
        self._covariance, self._assumed = np.diag(prior[self._states]), kalman.noises(plan.table, self._settings)
        self._error = np.zeros((len(start), len(self._states), samples))
        self._error[:, :7] = -start
        biases = RandomStream(seed, Source.BIAS).blocks(3.0 * np.sqrt(actual[self._states[7:]]), samples)
        self._error[Cause.NAVIGATION, 7:] = next(biases).T
        streams = (
            RandomStream(seed, source) for source in (Source.NAVIGATION, Source.CAMERA, Source.RADIO, Source.BEACON)
        )
        variances = truth.noises(self._system)
        self._noises = [stream.blocks(3.0 * np.sqrt(v), samples) for stream, v in zip(streams, variances, strict=True)]
        self._push, unmodelled = self._settings.push_variances(self._system)
        self._unmodelled = unmodelled * (course.stops[-1].eta - course.stops[0].eta) / len(course.stops)

    @property
    def certain(self) -> bool:  # type: ignore[override]
        return 9.0 * self._covariance[:3, :3].trace() <= (self._settings.uncertain_km / self._system.length_km) ** 2

    def seen(self, stop: Stop, deviation: Array) -> Array:
        return deviation + self._error[:, :6]

    def arrive(self, stop: Stop) -> None:
        (a, gap), covariance = stop.leg, self._covariance
        self._error[:, :6] = a @ self._error[:, :7]
        self._error[Cause.MODEL_GAP, :6] -= gap[:, None]
        covariance[:6] = a @ covariance[:7]
        covariance[:, :6] = covariance[:, :7] @ a.T
        covariance[3:6, 3:6] += self._unmodelled * np.eye(3)
        for name in stop.sensors:
            self._update(stop, SENSORS.index(name))

    def burned(self, command: Array, error: Array) -> None:
        self._error[Cause.BURN_ERRORS, 3:6] -= error
        self._covariance[3:6, 3:6] += self._settings.burn_spread(self._system, command @ command.T / command.shape[1])

    def pushed(self, push: Array) -> None:
        self._error[Cause.DESATURATIONS, 3:6] -= push
        self._covariance[3:6, 3:6] += self._push * np.eye(3)

    def _update(self, stop: Stop, sensor: int) -> None:
        sky, noise = self._sky, self._assumed[sensor]
        point = np.array(stop.sensors["beacon"][2:]) if SENSORS[sensor] == "beacon" else sky.earth(stop.t)
        bodies = sensors.Bodies(point, sky.moon.item(0), sky.moon_radius)
        slope = sensors.MODELS[sensor](np.append(stop.reference, np.zeros(SIZE - 6)), bodies)[1][:, self._states]
        shared = slope @ self._covariance
        gain = np.linalg.solve(shared @ slope.T + np.diag(noise), shared).T
        kept = np.eye(len(gain)) - gain @ slope
        self._covariance = kept @ self._covariance @ kept.T + (gain * noise) @ gain.T
        self._error = kept @ self._error
        self._error[Cause.NAVIGATION] += gain @ next(self._noises[sensor]).T
