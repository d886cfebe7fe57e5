"""The two numbers that the optimal law's gains are designed with, and how far such gains are linear."""

from dataclasses import dataclass

from ground.errors import InputError

# By the law's order: the error at a burn, as an angle about the Moon, up to which flights stay near the linear answer.
# For a slip in phase, that angle is the slip over the time in which a circular orbit there turns by a radian.
STRAIGHT = {1: 0.012, 2: 0.02}
EXACT = 1000.0  # a disturbance that leaves the gains those for an exact state, as a filter's estimate needs


@dataclass(frozen=True)
class Design:
    weight: float = 1e-4  # of the error against the burns: more holds closer, and costs more
    disturbance: float = 1.0  # the unplanned push expected each revolution, over the velocity's navigation error

    def __post_init__(self) -> None:
        if not (1e-8 <= self.weight <= 1e4 and 0.01 <= self.disturbance <= 1e3):
            raise InputError(
                f"the weight is {self.weight} and the disturbance {self.disturbance}, but they must lie "
                "from 1e-8 to 1e4, and from 0.01 to 1000"
            )
