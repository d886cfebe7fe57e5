"""A baseline's perilunes, one in each revolution."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.table import dense_times, states_at, turn_at


def perilunes(table: Table) -> tuple[Array, Array]:
    """The time and radius of the lowest pass in each revolution, if the baseline covers that revolution's middle."""
    low = rises(partial(_rising, table), dense_times(table, 6))
    radii = np.linalg.norm(states_at(table, low)[:, :3], axis=1)

    first, last = table.turn_at(np.array(table.eta_range))
    turns = np.floor(turn_at(table, low))
    within = (np.flatnonzero(turns == turn) for turn in np.unique(turns) if first <= turn + 0.45 < last - 0.1)
    lowest = [passes[radii[passes].argmin()] for passes in within]
    return low[lowest], radii[lowest]


def rises(rising: Callable[[Array], np.ndarray], grid: Array, halvings: int = 30) -> Array:
    """Each place between the points of a grid at which a test turns true."""
    signs = rising(grid)
    before = np.flatnonzero(~signs[:-1] & signs[1:])
    low, high = grid[before], grid[before + 1]
    for _ in range(halvings):
        signs = rising(middle := 0.5 * (low + high))
        low, high = np.where(signs, low, middle), np.where(signs, middle, high)
    return low


def _rising(table: Table, times: Array) -> np.ndarray:
    states = states_at(table, times)
    return (states[:, :3] * states[:, 3:]).sum(axis=1) > 0.0
