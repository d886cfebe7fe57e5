"""Flies the truth, with disturbances, in a closed loop with the runtime."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sim.flight import Flight, fly, hil
from sim.scenario.scenario import Scenario

if TYPE_CHECKING:
    from sim.budgets.budget import budget
    from sim.campaigns.campaign import campaign
    from sim.campaigns.design import design
    from sim.campaigns.tuning import tune
    from sim.campaigns.workers import cluster

__all__ = ["Flight", "Scenario", "budget", "campaign", "cluster", "design", "fly", "hil", "tune"]

# Imported when first used, since a single flight does without dask.
_HOMES = {
    "budget": "budgets.budget",
    "campaign": "campaigns.campaign",
    "cluster": "campaigns.workers",
    "design": "campaigns.design",
    "tune": "campaigns.tuning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sim' has no attribute '{name}'")
    return getattr(import_module(f"sim.{_HOMES[name]}"), name)
