"""A baseline's planned burns: their windows, and their dates."""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np

from gnc.table.format import PERIOD, Contents
from gnc.table.gains import WIDEST_WINDOW
from gnc.table.patches import Patches
from gnc.table.plan import Manoeuvre, Plan
from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.table import manoeuvre_times
from ground.dynamics import dates

_WINDOW = (
    0.05  # of the time in which a circular orbit there turns by a radian: within it a late burn's path is straight
)


def planned(contents: Contents, burns: list[tuple[float, Array]], knots: Array) -> Contents:
    """With these burns, each at the time of an edge between patches; and these rows of a time and the orbit's turn."""
    assert contents.epoch
    (region,), burns = contents.regions, sorted(burns, key=lambda burn: burn[0])
    period, edges = region.members.item(0, PERIOD), region.eta_edges
    etas = np.array([edges[np.abs(edges - (t - contents.epoch.time) / period).argmin()] for t, _ in burns])
    states = Patches(contents.kappa_edges, [region]).states(np.full(len(etas), contents.kappa_edges[0]), etas)
    turning = np.linalg.norm(states[:, :3], axis=1) ** 1.5 / sqrt(contents.system.mu)
    gaps = np.diff([-np.inf, *etas, np.inf])
    windows = np.min([_WINDOW * turning / period, 0.25 * gaps[1:], 0.25 * gaps[:-1]], axis=0).clip(1e-6, WIDEST_WINDOW)
    manoeuvres = map(Manoeuvre, etas.tolist(), windows.tolist(), (burn for _, burn in burns))
    own = np.column_stack([(knots[:, 0] - contents.epoch.time) / period, knots[:, 1]])
    return replace(contents, plan=Plan(own, tuple(manoeuvres)))


def document(table: Table) -> dict[str, Any]:
    system, period = table.system, table.period(table.kappa_range[0])
    listed: list[dict[str, Any]] = [
        {
            "date": f"{dates.iso_utc(t)[0][:23]} UTC",
            "delta_v_mps": float(np.linalg.norm(one.delta_v)) * system.speed_mps,
            "vector_mps": (one.delta_v * system.speed_mps).tolist(),
            "phase": float(table.turn_at(one.eta)) % 1.0,
            "window_min": one.window * period * system.time_s / 60.0,
        }
        for t, one in zip(manoeuvre_times(table).tolist(), table.manoeuvres, strict=True)
    ]
    return {"manoeuvres": listed, "planned_delta_v_mps": sum((one["delta_v_mps"] for one in listed), 0.0)}
