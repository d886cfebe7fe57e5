"""The filter's belief, as it is kept and as it is reported."""

from typing import Any, NamedTuple

import numpy as np

from gnc.fields import Fields
from gnc.navigation.settings import SIZE
from gnc.vectors import Array, triangle


class Belief(NamedTuple):
    """At a node. It has the whole state and not a deviation, so it means the same on any table."""

    t: float
    eta: float
    mean: Array
    covariance: Array
    burn: tuple[float, ...] = ()  # the time and delta-V of one that was commanded, and is not yet in the mean

    def encode(self) -> dict[str, Any]:
        arrays = {key: np.asarray(getattr(self, key), "<f8").tobytes() for key in ("mean", "covariance")}
        return self._asdict() | arrays

    @classmethod
    def decode(cls, section: Fields) -> "Belief":
        arrays = section.array("mean", SIZE), section.array("covariance", SIZE, SIZE)
        return cls(section.number("t"), section.number("eta"), *arrays, tuple(section.readings("burn")))


class Estimate(NamedTuple):
    """The state at a step, before its burn."""

    t: float
    state: Array
    covariance: Array  # 6 x 6
    solar_pressure: float  # over the planned

    def encode(self) -> dict[str, Any]:
        return self._asdict() | {"state": self.state.tolist(), "covariance": triangle(self.covariance).tolist()}
