"""The phases of a filter's nodes, where readings may come at any time."""

from functools import cache
from itertools import pairwise

import numpy as np

from gnc.navigation.kalman import SHORT_LEG
from gnc.table.gains import MOST_PHASES
from gnc.table.table import Table

_TENTHS = tuple(n / 10.0 for n in range(10))
_FASTEST = 0.13  # no node is added where the turning time is less: within 23,000 km of the Moon
_CROWDED = 0.015  # of a revolution, from another


def with_short_legs(
    table: Table, kappa: float, phases: tuple[float, ...], desaturations: tuple[float, ...] = ()
) -> tuple[float, ...]:
    """These and more: at each desaturation and each tenth, and halfway along any leg that is still long."""
    first, last = (float(table.turn_at(eta)) for eta in table.eta_range)
    centre = [0.0 if table.epoch else 1.0 - table.system.mu, 0.0, 0.0]

    @cache
    def turning_time(phase: float) -> float:
        """In the revolution that comes nearest to the secondary at this phase."""
        turns = np.arange(np.floor(first), np.ceil(last)) + phase % 1.0
        etas = np.array(
            [table.eta_at(turn) for turn in turns[(first <= turns) & (turns <= last)]] or [table.eta_range[0]]
        )
        radius = np.linalg.norm(table.state(kappa, etas.clip(*table.eta_range))[:, :3] - centre, axis=1).min()
        return min(np.sqrt(radius**3 / table.system.mu), 1.0)

    nodes = set(phases)

    def add(phase: float) -> None:
        is_clear = all(abs((phase - node + 0.5) % 1.0 - 0.5) > _CROWDED for node in nodes)
        if is_clear and turning_time(phase) >= _FASTEST and len(nodes) < MOST_PHASES:
            nodes.add(round(phase % 1.0, 9))

    for phase in (*desaturations, *_TENTHS):
        add(phase)
    for _ in range(2):
        for start, end in pairwise([*sorted(nodes), min(nodes) + 1.0]):
            if (end - start) * table.period(kappa) > SHORT_LEG * min(turning_time(start), turning_time(end)):
                add(0.5 * (start + end))
    return tuple(sorted(nodes))
