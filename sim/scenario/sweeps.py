"""A scenario with each combination of the values of some keys."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

from ground.errors import InputError
from sim.scenario.scenario import Scenario

MAX_CASES = 200


class Variant(NamedTuple):
    settings: dict[str, Any]  # by dotted key
    scenario: Scenario

    @property
    def name(self) -> str:
        swept = (f"{key}={value}" for key, value in self.settings.items() if key != "guidance.law")
        return " ".join([self.scenario.guidance.law, *swept])


def cases(scenario: Scenario, axes: Mapping[str, Sequence[Any]]) -> list[Variant]:
    """The last key changes fastest."""
    if not 1 <= (count := prod(map(len, axes.values()))) <= MAX_CASES:
        raise InputError(f"the laws and sweeps make {count} cases, and the limit is {MAX_CASES}")
    every = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    return [Variant(settings, scenario.changed(settings)) for settings in every]
