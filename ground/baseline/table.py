"""A converged baseline as a table: one member, whose eta counts revolutions."""

from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gnc.table.format import PERIOD, Contents, Epoch, Region
from gnc.table.patches import Patches
from gnc.table.table import Table
from gnc.vectors import Array
from ground.catalog.members import drawing_etas
from ground.dynamics import ephemeris_cache
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.systems import EARTH_MOON
from ground.errors import ConvergenceError
from ground.progress import Progress, silent
from ground.tables.compress import compress
from ground.tables.tolerance import Tolerance, worst
from ground.tables.verify import unused_etas

_CHECKS = 64


def times_of(table: Table, etas: Array) -> Array:
    assert table.epoch
    return table.epoch.time + etas * table.period(table.kappa_range[0])


def turn_at(table: Table, times: Any) -> Any:
    """The orbit's own count of revolutions."""
    assert table.epoch
    return table.turn_at((times - table.epoch.time) / table.period(table.kappa_range[0]))


def manoeuvre_times(table: Table) -> Array:
    return times_of(table, np.array([one.eta for one in table.manoeuvres]))


def time_at(table: Table, turns: Any) -> Any:
    return times_of(table, table.eta_at(turns))


def coasts(table: Table, each_patch: int = 12) -> list[tuple[Array, Array]]:
    """Dense times and states, from each manoeuvre to the next. Both sides have its instant."""
    kappa, etas = table.kappa_range[0], _dense_etas(table, each_patch)
    cuts, found = [table.eta_range[0], *(one.eta for one in table.manoeuvres), table.eta_range[1]], []
    for first, last in pairwise(cuts):
        within = etas[(first + 1e-6 < etas) & (etas < last - 1e-6)]
        own = np.linspace(first, last, each_patch) if len(within) < each_patch else np.array([first, *within, last])
        found.append((times_of(table, own), table.state(kappa, np.minimum(own, np.nextafter(last, 0.0)))))
    return found


def _dense_etas(table: Table, each_patch: int) -> Array:
    return drawing_etas(table, table.kappa_range[0], each_patch * len(table.patches.coefficients) + 1)


def states_at(table: Table, times: Array) -> Array:
    """At times within the baseline's span, give or take their rounding."""
    assert table.epoch
    kappa = table.kappa_range[0]
    return table.state(kappa, np.clip((times - table.epoch.time) / table.period(kappa), *table.eta_range))


def dense_times(table: Table, each_patch: int = 12) -> Array:
    """Closest where the motion is fastest."""
    return times_of(table, _dense_etas(table, each_patch))


def model_of(table: Table, kernel: str | Path | None = None, margin: float = 0.0) -> Ephemeris:
    """The model that a baseline was planned in."""
    assert table.epoch
    start, end = times_of(table, np.array(table.eta_range))
    _, area_to_mass, degree = astuple(table.epoch)
    return ephemeris_cache.load(start - margin, end + margin, area_to_mass, kernel, degree)


def tabulate(
    on_arc: Callable[[int, Array], Array],
    name: str,
    kappa: float,
    member: Array,
    epoch: Epoch,
    etas: Array,
    tolerance_m: float | None,
    progress: Progress = silent,
) -> Contents:
    """`on_arc` gives the states at rising times of an arc between two `etas`. `member` is as in a `Region`."""
    tolerance = Tolerance.of(EARTH_MOON, tolerance_m)

    def sampled(arc: int, wanted: Array) -> Array:
        order = np.argsort(wanted)
        return on_arc(arc, epoch.time + wanted[order] * member[PERIOD])[np.argsort(order)]

    edges, patches, points = [etas[:1]], [], []
    for arc in range(len(etas) - 1):
        arc_edges, arc_patches = compress(
            partial(lambda arc, at: sampled(arc, at)[:, :, None], arc), etas[arc], etas[arc + 1], tolerance
        )
        unused = unused_etas(arc_edges)
        edges.append(arc_edges[1:])
        patches.append(arc_patches)
        points.append(np.column_stack([np.full(len(unused), kappa), unused, sampled(arc, unused)]))
        progress("Compressing the baseline", (arc + 1) / (len(etas) - 1))

    kappa_edges = np.array([kappa, kappa + 1.0])  # a width is needed to evaluate; nothing varies over it
    region, truth = Region(member[None], np.concatenate(edges), np.concatenate(patches)), np.concatenate(points)
    errors = Patches(kappa_edges, [region]).states(truth[:, 0], truth[:, 1]) - truth[:, 2:]
    if (used := tolerance.share(errors)) > 1.0:
        raise ConvergenceError(f"the baseline's table is off by {used:.2f} times its tolerance")
    position, velocity = worst(errors)
    return Contents(
        family=name,
        system=EARTH_MOON,
        ends=("its first date", "its last date"),
        position_error_m=position * EARTH_MOON.length_m,
        velocity_error_mps=velocity * EARTH_MOON.speed_mps,
        quantum=tolerance.quantum,
        kappa_edges=kappa_edges,
        regions=(region,),
        checks=truth[np.linspace(0, len(truth) - 1, _CHECKS).astype(int)],
        epoch=epoch,
    )
