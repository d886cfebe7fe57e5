"""The Kalman filter's update: a belief with one more reading."""

from collections.abc import Callable
from math import hypot
from typing import NamedTuple

import numpy as np

from gnc.navigation import sensors
from gnc.navigation.estimate import Belief
from gnc.navigation.kalman import PASSES, Kalman
from gnc.navigation.settings import PRESSURE, RADIO_BIAS, SENSORS, STATE
from gnc.navigation.trust import BIAS_SCALE, LARGEST_SCALE, PRESSURE_SCALE, UNLIKELY, WIDER, Innovation, Trust
from gnc.vectors import Array

_STRAIGHT = 2e-4  # in Hill radii: an update that moves the estimate farther bends the model, and is made again
_KEPT = 1e-14  # of each variance, which is kept so that rounding cannot make the covariance indefinite
LEAST_BIAS = 100.0  # times a range's own variance: no ranging is taken to be free of bias


class Reading(NamedTuple):
    sensor: int
    t: float
    values: Array
    noise: Array  # their covariance
    model: Callable[[Array], tuple[Array, Array]]  # from the filter's states at t: what they should be, and the slope


def reading_of(kalman: Kalman, belief: Belief, t: float, sensor: int, numbers: Array, trust: Trust) -> Reading:
    """A beacon's is of the instant at which its signal turned round, one light time ago."""
    point, system = numbers[2:], kalman.table.system
    if SENSORS[sensor] == "radio":
        point = kalman.primary(belief, t)
    elif SENSORS[sensor] == "beacon":
        t -= sensors.light_time(numbers.item(0), system.speed_mps)
    noise, bodies = kalman.noises[sensor] * trust.scales[sensor], sensors.Bodies(point, *kalman.secondary)
    return Reading(sensor, t, numbers[: len(noise)], np.diag(noise), lambda x: sensors.MODELS[sensor](x, bodies))


def range_bias(prior: Array, noises: list[Array]) -> float:
    """Its variance, before any reading."""
    return max(prior.item(RADIO_BIAS.start), LEAST_BIAS * noises[2].item(0))


def ranging(kalman: Kalman, belief: Belief, trust: Trust) -> Belief:
    """Ready for a range. Its bias hardly shows in the innovations, so one is allowed for from the first."""
    bias = RADIO_BIAS.start
    if belief.covariance[bias, bias] != kalman.prior[bias]:
        return belief
    covariance = belief.covariance.copy()
    covariance[bias, bias] = range_bias(kalman.prior, kalman.noises) * trust.scales[BIAS_SCALE]
    return belief._replace(covariance=covariance)


def updated(kalman: Kalman, belief: Belief, reading: Reading) -> tuple[Belief | None, Innovation | None]:
    """No belief if the reading fails the innovation test, and no innovation if it has no model here."""
    covariance, mean, gate = belief.covariance, belief.mean, sensors.GATES[reading.sensor]
    for attempt in range(PASSES):
        there, transition = kalman.at(belief._replace(mean=mean), reading.t)
        try:
            expected, slope = reading.model(there)
            slope[:, STATE] = slope[:, STATE].dot(transition)
            whitening = np.linalg.inv(np.linalg.cholesky(slope.dot(covariance).dot(slope.T) + reading.noise))
        except ValueError:
            return None, None
        residual = reading.values - expected
        whitened = whitening.dot(residual + slope.dot(mean - belief.mean) if attempt else residual)
        slope = whitening.dot(slope)
        gain, before, passes = slope.dot(covariance), mean, whitened.dot(whitened) <= gate
        mean = belief.mean + whitened.dot(gain)
        if not passes or hypot(*(mean - before)[:3].tolist()) < _STRAIGHT * kalman.table.system.hill_radius:
            break
    found = _innovation(reading.sensor, whitened, gain.dot(slope.T), slope[:, STATE].dot(belief.trend))
    if not passes:
        return None, found if found.square < 1e100 else None
    narrowed = 0.5 * (covariance + covariance.T) - gain.T.dot(gain)
    narrowed.flat[:: len(mean) + 1] += _KEPT * covariance.diagonal()
    trend = belief.trend + (mean - belief.mean)[STATE]
    trend -= slope[:, STATE].dot(trend).dot(gain[:, STATE])
    return belief._replace(mean=mean, covariance=narrowed, trend=trend), found


def _innovation(sensor: int, whitened: Array, explained: Array, foreseen: Array) -> Innovation:
    """Each is whitened: the innovation, the part of its covariance that is the estimate's, and the trend in it."""
    model = float(whitened.dot(explained).dot(whitened)), float(explained.trace())
    along = float(whitened.dot(foreseen)) / (hypot(*foreseen.tolist()) + 1e-30)
    return Innovation(sensor, float(whitened.dot(whitened)), *model, along)


def reopened(kalman: Kalman, belief: Belief, trust: Trust) -> tuple[Belief, Trust]:
    """Where a constant's estimate shows that its prior was too narrow, as if that had been wider from the start."""
    for state, which, told in (
        (PRESSURE, PRESSURE_SCALE, kalman.prior.item(PRESSURE)),
        (RADIO_BIAS.start, BIAS_SCALE, range_bias(kalman.prior, kalman.noises)),
    ):
        prior, value, left = told * trust.scales[which], belief.mean.item(state), belief.covariance.item(state, state)
        if left < 0.999 * prior and value**2 > UNLIKELY * (prior - left) and trust.scales[which] < LARGEST_SCALE:
            column = belief.covariance[state]
            gain = column / (prior * WIDER / (WIDER - 1.0) - left)
            belief = belief._replace(
                mean=belief.mean + gain * value, covariance=belief.covariance + gain[:, None] * column
            )
            trust = trust.widened(which)
    return belief, trust
