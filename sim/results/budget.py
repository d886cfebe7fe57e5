"""A budget's figures, for one case or for a sweep."""

from dataclasses import dataclass
from typing import Any

from sim.scenario.scenario import Scenario

SOURCES = {
    "navigation": "Navigation",
    "insertion": "Insertion",
    "burn_errors": "Burn errors",
    "desaturations": "Desaturations",
    "solar_pressure": "Solar pressure",
    "model_gap": "Model gap",  # between the truth's forces and those that the reference was planned in
}


@dataclass(frozen=True, eq=False)
class BudgetResult:
    scenario: Scenario
    sweep: dict[str, list[Any]]
    cases: list[dict[str, Any]]  # each with its `settings`; the last key changes fastest

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints. A sweep has its figures under `cases`, and all their warnings."""
        head = {"version": 1, "name": self.scenario.name}
        if self.sweep:
            return head | {"cases": self.cases, "warnings": [text for case in self.cases for text in case["warnings"]]}
        return head | {key: value for key, value in self.cases[0].items() if key != "settings"}
