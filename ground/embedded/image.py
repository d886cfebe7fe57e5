"""A table as the flat array of doubles that the C core reads in place, as `layout` lays it out.

A baseline's numbers are packed. A family's are not: it has many more in each patch, and searches many patches.
"""

import zlib
from math import ceil, prod
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from gnc.table.format import HOLDS, PERIOD, QUADRATIC_QUANTA, Gains
from gnc.table.gains import Schedule, node_schedule
from gnc.table.locate import Grid
from gnc.table.maps import LAYOUT
from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.table import model_of
from ground.dynamics import frames
from ground.embedded import layout
from ground.embedded.layout import BLOCK_WORDS, EARTH_TERMS, MOST_SCHEDULES
from ground.embedded.packing import Run, packed
from ground.errors import InputError

_CHECKS = 32
Values = dict[str, Any]


def image(table: Table) -> Array:
    return sealed(body(table))


def body(table: Table) -> Array:
    contents = table.contents
    if len(contents.gains) > MOST_SCHEDULES:
        raise InputError(f"the table has {len(contents.gains)} sets of gains, and the C core holds {MOST_SCHEDULES}")
    gains = (_written("gains", _gains(table, gains)) for gains in contents.gains)
    return np.concatenate([_written("table", _table(table)), *gains, _written("maps", _maps(table))])


def sealed(parts: Array) -> Array:
    """With its head, and the sum of each block's 32-bit words."""
    blocks = np.pad(parts.astype("<f8"), (0, -len(parts) % BLOCK_WORDS)).view("<u4").reshape(-1, 2 * BLOCK_WORDS)
    rest = np.concatenate([parts, (blocks.sum(axis=1, dtype=np.uint64) + layout.SUM_SEED) % 2**32]).astype("<f8")
    head = layout.MAGIC, layout.VERSION, layout.HEAD + len(rest), zlib.crc32(rest.tobytes())
    return np.concatenate([head, rest]).astype("<f8")


def _written(part: str, values: Values) -> Array:
    """An array that is left out is empty. What is to be packed is given as its runs."""

    def size(shape: tuple[int | str, ...]) -> int:
        return prod(values[one] if isinstance(one, str) else one for one in shape)

    words = []
    for field in layout.PARTS[part]:
        if isinstance(field, layout.Packed):
            words.append(packed(values.get(field.name) or [(np.empty((size(field.records), 0)), 0.0)]))
        else:
            words.append(np.ravel(values.get(field.name, ())))
            assert isinstance(field, layout.Number) or len(words[-1]) == size(field.shape) + field.more, field.name
    return np.concatenate(words, dtype=float)


def _table(table: Table) -> Values:
    """Of a family, the first half of each revolution."""
    contents, patches = table.contents, table.patches
    counts = [len(region.patches) for region in contents.regions]
    kept = np.concatenate(
        [patches.coefficients[first : first + n] for first, n in zip(patches.first, counts, strict=True)]
    )
    kept = np.pad(kept, [(0, 0)] * 3 + [(0, -patches.eta_terms % 4)])
    checks, edges = contents.checks[:: len(contents.checks) // _CHECKS + 1], np.concatenate(patches.eta_edges)
    grid, earth = (np.empty(0), _earth(table)) if table.epoch else (_grid(table), np.empty(0))
    quantum = contents.quantum if table.epoch else 0.0
    return {
        **vars(table.system),
        "quantum": quantum,
        **{key: getattr(contents, key) for key in ("position_error_m", "velocity_error_mps")},
        "shortest_period": table.shortest_period,
        "baseline": bool(table.epoch),
        "schedules": len(contents.gains),
        "epoch": table.epoch.time if table.epoch else 0.0,
        "regions": len(counts),
        "patch_count": len(kept),
        "kappa_terms": patches.kappa_terms,
        "eta_terms": kept.shape[-1],
        "kappa_edges": patches.kappa_edges,
        "periods": patches.members[:, :, PERIOD],
        "first_patch": np.cumsum([0, *counts]),
        "edge_count": len(edges),
        "eta_edges": edges,
        "check_count": len(checks),
        "checks": checks,
        "grid_points": len(grid),
        "grid": grid,
        "earth_pieces": len(earth),
        "earth": [(earth, layout.EARTH_QUANTUM)],
        "manoeuvre_count": len(table.manoeuvres),
        "manoeuvre_etas": [one.eta for one in table.manoeuvres],
        "manoeuvres": [(one.window, *one.delta_v) for one in table.manoeuvres],
        "patches": [(kept.reshape(*kept.shape[:3], -1, 4).transpose(0, 3, 1, 4, 2), quantum)],
    }


def _grid(table: Table) -> Array:
    grid = Grid(table.patches)
    return np.column_stack([grid.kappa, grid.eta, table.patches.states(grid.kappa, grid.eta)])


def _earth(table: Table) -> Array:
    """Its position from the Moon, for a host that counts from the Earth."""
    first, last = table.span
    pieces, nodes = ceil((last - first) * table.system.time_days / layout.EARTH_DAYS), chebyshev.chebpts1(EARTH_TERMS)
    times = first + (np.arange(pieces)[:, None] + 0.5 * (nodes + 1.0)) * (last - first) / pieces
    positions = frames.motion(model_of(table), "earth", times.ravel())[0].reshape(pieces, EARTH_TERMS, 3)
    return np.linalg.solve(chebyshev.chebvander(nodes, EARTH_TERMS - 1), positions).astype(float)


def _schedule(phases: tuple[float, ...], schedule: Schedule) -> Values:
    values = {"count": len(phases), "window": schedule.window, "listed": len(schedule.etas), "phases": phases}
    return {
        f"schedule.{key}": value
        for key, value in (values | {"etas": schedule.etas, "windows": schedule.windows}).items()
    }


def _gains(table: Table, gains: Gains) -> Values:
    """A baseline's burns before its first revolution are left out."""
    schedule, refinement = table.gains[gains.hold, gains.phases], gains.refinement
    first = 0 if schedule.etas else int(table.eta_range[0]) * len(gains.phases)
    linear = np.stack([gains.coefficients, *(() if gains.drift is None else gains.drift)], axis=3)[:, first:]
    quantum = gains.quantum if table.epoch else 0.0

    def runs(terms: Array, unit: float) -> list[Run]:
        rows = terms.reshape(prod(terms.shape[:2]), -1, terms.shape[-1])
        return [(run, unit) for run in rows.swapaxes(0, 1)]

    values = _schedule(gains.phases, schedule) | {"quantum": quantum}
    values |= {"hold": HOLDS.index(gains.hold), "refined": schedule.refined, "order": schedule.order, "first": first}
    values |= dict(zip(("pieces", "burns", "terms", "powers"), linear.shape, strict=False))
    values |= {"kappa_edges": gains.kappa_edges, "linear": runs(linear, quantum), "quadratic_powers": 0}
    if refinement:
        spin = [schedule.spin(number) for number in range(first, first + linear.shape[1])]
        values |= {"hessian": runs(refinement.hessian[:, first:], quantum), "reach": refinement.reach, "spin": spin}
    if refinement and (quadratic := refinement.quadratic) is not None:
        values["quadratic_powers"] = len(quadratic)
        values["quadratic"] = runs(np.moveaxis(quadratic[:, :, first:], 0, 3), QUADRATIC_QUANTA * quantum)
    return values


def _maps(table: Table) -> Values:
    if (maps := table.contents.maps) is None:
        return _schedule((), node_schedule((0.0,), None)) | {"kappa": 0.0, "first": 0, "count": 0}
    values = _schedule(maps.phases, node_schedule(maps.phases, table.contents.plan))
    values |= {name: [(maps.arrays[key], LAYOUT[key][1]) for key in keys] for name, keys in layout.NODE_RECORDS.items()}
    values |= {"leeways": maps.arrays["leeway"], "leads": maps.arrays["lead"]}
    return values | {"kappa": maps.kappa, "first": maps.first, "count": len(maps)}
