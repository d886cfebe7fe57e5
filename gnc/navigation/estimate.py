"""The filter's belief, as it is kept and as it is reported."""

from typing import Any, NamedTuple

import numpy as np

from gnc.fields import Fields
from gnc.navigation.settings import SIZE
from gnc.vectors import Array, triangle

MOST_BURNS = 12  # that are remembered
NO_TREND = np.zeros(6)


class Belief(NamedTuple):
    """At a node. It has the whole state and not a deviation, so it means the same on any table."""

    t: float
    eta: float
    mean: Array
    covariance: Array
    burn: tuple[float, ...] = ()  # the time and delta-V of one that was commanded, and is not yet in the mean
    counted: float = 0.0  # the time from the node over which the covariance has the next leg's pushes too
    burns: tuple[float, ...] = ()  # the times and delta-Vs of the last that are in the mean, for a state that is late
    trend: Array = NO_TREND  # where the state would be moved to by a filter that heeded its readings a little more

    def encode(self) -> dict[str, Any]:
        arrays = {key: np.asarray(getattr(self, key), "<f8").tobytes() for key in ("mean", "covariance", "trend")}
        return self._asdict() | arrays

    @classmethod
    def decode(cls, section: Fields) -> "Belief":
        arrays = section.array("mean", SIZE), section.array("covariance", SIZE, SIZE)
        belief = cls(section.number("t"), section.number("eta"), *arrays, tuple(section.readings("burn")))
        if not section.has("burns"):
            return belief
        if len(burns := section.readings("burns")) not in range(0, 4 * MOST_BURNS + 1, 4):
            raise section.refusal("burns", f"is not four numbers for each of up to {MOST_BURNS} burns")
        return belief._replace(counted=section.number("counted"), burns=tuple(burns), trend=section.array("trend", 6))


class Estimate(NamedTuple):
    """The state at a step, before its burn."""

    t: float
    state: Array
    covariance: Array  # 6 x 6
    solar_pressure: float  # over the planned

    def encode(self) -> dict[str, Any]:
        return self._asdict() | {"state": self.state.tolist(), "covariance": triangle(self.covariance).tolist()}
