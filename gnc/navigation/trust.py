"""How far the filter trusts what it was told: it watches its own innovations, and raises the variances that fail."""

from math import exp, inf, log, sqrt
from typing import NamedTuple

from gnc.navigation.sensors import FREEDOMS, GATES

# The variances that can be raised, after each sensor's noise.
UNMODELLED_SCALE, PRESSURE_SCALE, BIAS_SCALE, SCALES = 4, 5, 6, 7
# Page's cumulative sum tests for innovations of so many times their variance. It passes ALARM by chance about once in
# a million readings.
WRONG_BY, ALARM = 4.0, 12.0
# Of a scale's logarithm: per unit of excess in the noise's part of an innovation, or the model's; and of its trend.
NOISE_RATE, MODEL_RATE, TREND_RATE = 0.03, 0.1, 0.3
LARGEST_SCALE = 1e8
# A constant whose estimate is this many variances from 0 had too narrow a prior, which is then so many times wider.
UNLIKELY, WIDER = 20.0, 100.0


class Innovation(NamedTuple):
    sensor: int
    square: float  # normalised
    model: float  # the part of that which the estimate's own error would explain; the rest is the sensor's noise
    model_expected: float
    trend: float  # its component, in standard deviations, along the filter's last corrections


class Trust(NamedTuple):
    evidence: float = 0.0  # the log of the odds that it is wrong
    scales: tuple[float, ...] = (1.0,) * SCALES
    state_tag: float = -inf  # of the last late state that was tried, which counts only once

    def after(self, found: Innovation) -> tuple["Trust", bool]:
        """With a reading, and whether that raised the alarm. An outlier counts as one at the gate.

        From an alarm until all are 1 again, each scale follows its own part of the innovations, as in Helmert's
        variance components. A force that the model lacks also keeps them to one side, which noise does not.
        """
        freedom, share = FREEDOMS[found.sensor], min(GATES[found.sensor] / max(found.square, 1.0), 1.0)
        odds = share * found.square * (1.0 - 1.0 / WRONG_BY) - freedom * log(WRONG_BY)
        evidence = max(self.evidence + 0.5 * odds, 0.0)
        if not ((alarm := evidence > ALARM) or max(self.scales[:PRESSURE_SCALE]) > 1.0):
            return Trust(evidence, self.scales, self.state_tag), False
        scales, excess = list(self.scales), share * found.model - found.model_expected
        scales[UNMODELLED_SCALE] *= exp(MODEL_RATE * excess + TREND_RATE * sqrt(share) * found.trend)
        scales[found.sensor] *= exp(NOISE_RATE * (share * found.square - freedom - excess))
        bounded = tuple(min(max(scale, 1.0), LARGEST_SCALE) for scale in scales)
        return Trust(0.0 if alarm else evidence, bounded, self.state_tag), alarm

    def widened(self, which: int) -> "Trust":
        return self._replace(scales=(*self.scales[:which], WIDER * self.scales[which], *self.scales[which + 1 :]))
