"""A table as the flat array of doubles that the C core reads in place. gnc/c/image.c reads these parts in order."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gnc.table.format import HOLDS, PERIOD, Gains
from gnc.table.gains import Schedule
from gnc.table.locate import Grid
from gnc.table.maps import LAYOUT, Maps
from gnc.table.table import Table
from gnc.vectors import Array
from ground.errors import InputError

MAGIC, VERSION = int.from_bytes(b"halo"), 1
MOST_SCHEDULES = 8
_CHECKS = 32


def image(table: Table) -> Array:
    contents, system = table.contents, table.system
    if len(contents.gains) > MOST_SCHEDULES:
        raise InputError(f"the table has {len(contents.gains)} sets of gains, and the C core holds {MOST_SCHEDULES}")
    checks = contents.checks[:: len(contents.checks) // _CHECKS + 1]
    parts = [
        (system.mu, system.length_km, system.time_s, system.secondary_radius_km),
        (contents.position_error_m, contents.velocity_error_mps, table.shortest_period),
        (1.0, table.epoch.time) if table.epoch else (0.0, 0.0),
        *_orbits(table),
        len(contents.gains),
        *(part for gains in contents.gains for part in _gains(table, gains)),
        *_maps(contents.maps),
        len(checks),
        checks,
    ]
    return sealed(np.concatenate([np.ravel(part) for part in parts]))


def sealed(body: Array) -> Array:
    crc = zlib.crc32(body.astype("<f8").tobytes())
    return np.concatenate([(MAGIC, VERSION, len(body) + 4, crc), body]).astype("<f8")


def _orbits(table: Table) -> Iterator[Any]:
    """Of a family, the first half of each revolution. A patch is in blocks of four terms in eta."""
    patches, counts = table.patches, [len(region.patches) for region in table.contents.regions]
    kept = np.concatenate(
        [patches.coefficients[first : first + n] for first, n in zip(patches.first, counts, strict=True)]
    )
    kept = np.pad(kept, [(0, 0)] * 3 + [(0, -patches.eta_terms % 4)])
    yield len(counts), patches.kappa_terms, kept.shape[-1]
    yield from (patches.kappa_edges, patches.members[:, :, PERIOD], np.cumsum([0, *counts]), *patches.eta_edges)
    yield kept.reshape(*kept.shape[:3], -1, 4).transpose(0, 3, 1, 4, 2)
    if not table.epoch:
        grid = Grid(patches)
        yield np.column_stack([grid.kappa, grid.eta, patches.states(grid.kappa, grid.eta)])


def _gains(table: Table, gains: Gains) -> Iterator[Any]:
    """A baseline's burns before its first revolution are left out."""
    schedule, refinement = table.gains[gains.hold, gains.phases], gains.refinement
    first = int(table.eta_range[0]) * len(gains.phases)
    linear = np.stack([gains.coefficients, *(() if gains.drift is None else gains.drift)], axis=3)[:, first:]
    quadratic = np.zeros((0, *linear.shape[:3], 63))
    if refinement and refinement.quadratic is not None:
        quadratic = refinement.quadratic[:, :, first:]
    yield len(gains.phases), schedule.window, *gains.phases
    yield (
        HOLDS.index(gains.hold),
        schedule.refined,
        schedule.order,
        len(linear),
        first,
        *linear.shape[1:4],
        len(quadratic),
    )
    yield from (gains.kappa_edges, linear, np.moveaxis(quadratic, 0, 3))
    if refinement:
        spin = [schedule.spin(number) for number in range(first, first + linear.shape[1])]
        yield from (refinement.hessian[:, first:], refinement.reach, spin)


def _maps(maps: Maps | None) -> Iterator[Any]:
    if maps is None:
        yield 0, 0.0
        return
    yield len(maps.phases), Schedule(maps.phases).window, *maps.phases, maps.kappa, maps.first, len(maps)
    yield np.hstack([maps.arrays[key].reshape(len(maps), -1) for key in LAYOUT])
