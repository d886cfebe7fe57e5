"""A baseline's perilunes, one in each revolution."""

import numpy as np

from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.table import dense_times, states_at, times_of


def perilunes(table: Table) -> tuple[Array, Array]:
    """The time and radius of the lowest pass in each revolution, if the baseline covers that revolution's middle."""
    times = dense_times(table, 6)
    rising = _rising(table, times)
    before = np.flatnonzero(~rising[:-1] & rising[1:])
    low, high = times[before], times[before + 1]
    for _ in range(30):
        rising = _rising(table, middle := 0.5 * (low + high))
        low, high = np.where(rising, low, middle), np.where(rising, middle, high)
    radii = np.linalg.norm(states_at(table, low)[:, :3], axis=1)

    first, last = table.eta_range
    turns = np.searchsorted(times_of(table, np.arange(last + 1.0)), low) - 1
    within = (np.flatnonzero(turns == turn) for turn in np.unique(turns) if first <= turn + 0.45 < last - 0.1)
    lowest = [passes[radii[passes].argmin()] for passes in within]
    return low[lowest], radii[lowest]


def _rising(table: Table, times: Array) -> np.ndarray:
    states = states_at(table, times)
    return (states[:, :3] * states[:, 3:]).sum(axis=1) > 0.0
