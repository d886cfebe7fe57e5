"""A baseline as a scenario: the keys that its span and its gains stand for."""

from math import floor
from pathlib import Path
from typing import Any

import gnc
from gnc.table.format import Gains
from ground.dynamics.forces.harmonics import MAX_DEGREE
from ground.errors import InputError


def span_days(table: gnc.Table) -> float:
    """Rounded down, so that a flight of this length is covered."""
    first, last = table.eta_range
    return floor((last - first) * table.period(table.kappa_range[0]) * table.system.time_days * 1e6) / 1e6


def keys_of_gains(gains: Gains) -> dict[str, Any]:
    """The keys of [guidance] that would design them again."""
    return {
        "phases": list(gains.phases),
        "weight": gains.weight,
        "disturbance": gains.disturbance,
        "order": gains.order,
    }


def keys_of_baseline(path: Path) -> dict[str, Any]:
    """The scenario that a baseline stands for: its whole span, in full gravity and with operational errors."""
    table = gnc.Table.load(path)
    if not table.epoch:
        raise InputError(
            f"{path} is a family, and names no one orbit. Give a baseline, or a scenario with --set table={path}"
        )
    gains = table.contents.gains
    return {
        "table": str(path.absolute()),
        "run": {"days": span_days(table)},
        "guidance": {"law": "optimal", **(keys_of_gains(gains[-1]) if gains else {})},
        "errors": {"preset": "operational"},
        "truth": {"model": "ephemeris", "gravity_degree": MAX_DEGREE},
    }
