"""The two numbers that the optimal law's gains are designed with."""

from dataclasses import dataclass

from ground.errors import InputError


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
