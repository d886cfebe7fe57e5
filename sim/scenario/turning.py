"""How fast a plan's path bends about the secondary, and so how far a slip along it is a straight line."""

from math import sqrt

import numpy as np

from gnc.table.table import Table
from gnc.vectors import Array
from sim.scenario.plan import Plan


def secondary(table: Table) -> Array:
    """Its place in the table's frame."""
    return np.array([0.0 if table.epoch else 1.0 - table.system.mu, 0.0, 0.0])


def radius(plan: Plan, state: Array) -> float:
    return float(np.linalg.norm(state[:3] - secondary(plan.table)))


def turning_time(plan: Plan, state: Array) -> float:
    """In which a circular orbit at this distance turns by a radian. A slip is a straight line only well within it."""
    return sqrt(radius(plan, state) ** 3 / plan.table.system.mu)
