"""A table cut down to some of its members, or of its dates. What is kept is unchanged, so it flies the same."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gnc.table.format import Contents, Gains, Region
from gnc.table.gains import node_schedule
from gnc.table.table import Table
from gnc.vectors import Array
from ground.embedded.image import image
from ground.errors import InputError
from ground.tables.assemble import sealed

_CUT = "where it was cut for export"


def cut(table: Table, low: float, high: float) -> Table:
    """The whole patches that cover this span: of kappa in a family, and of eta in a baseline."""
    first, last = _covering(_edges(table), low, high)
    return _between(table, first, last)


def fitted(table: Table, most_bytes: int, about: float | None = None) -> Table:
    """As much as an image of this size holds: of a baseline from its start, and of a family `about` one kappa."""
    edges = _edges(table)
    count, centre = len(edges) - 1, 0 if about is None else _covering(edges, about, about)[0]

    def kept(pieces: int) -> Table:
        first = min(max(centre - (pieces - 1) // 2, 0), count - pieces)
        return _between(table, first, first + pieces)

    def size(pieces: int) -> int:
        try:
            return image(kept(pieces)).nbytes
        except InputError:  # too short to hold a node
            return 0

    pieces = bisect_right(range(1, count + 1), most_bytes, key=size)
    if not (pieces and size(pieces)):
        raise InputError(f"no part of this table fits in {most_bytes:,} bytes: the least is {size(pieces + 1):,}")
    return kept(pieces)


def _edges(table: Table) -> Array:
    return table.contents.regions[0].eta_edges if table.epoch else table.contents.kappa_edges


def _covering(edges: Array, low: float, high: float) -> tuple[int, int]:
    first = min(max(int(np.searchsorted(edges, low, "right")) - 1, 0), len(edges) - 2)
    return first, min(max(int(np.searchsorted(edges, high, "left")), first + 1), len(edges) - 1)


def _between(table: Table, first: int, last: int) -> Table:
    """From one edge to another."""
    contents, edges = table.contents, _edges(table)
    if (first, last) == (0, len(edges) - 1):
        return table
    places = contents.checks[:, 1 if table.epoch else 0]
    checks = contents.checks[(edges[first] <= places) & (places <= edges[last])]
    ends = _CUT if first else contents.ends[0], _CUT if last < len(edges) - 1 else contents.ends[1]
    if not len(checks):  # the format needs one, and this one tests only the arithmetic
        middle = 0.5 * float(edges[first] + edges[first + 1])
        place = (table.kappa_range[0], middle) if table.epoch else (middle, 0.25)
        checks = np.array([[*place, *table.state(*place)]])
    return Table(
        sealed((_dates if table.epoch else _members)(replace(contents, checks=checks, ends=ends), first, last))
    )


def _members(contents: Contents, first: int, last: int) -> Contents:
    edges, maps = contents.kappa_edges[first : last + 1], contents.maps

    def within(gains: Gains) -> Gains:
        low, high = _covering(gains.kappa_edges, edges[0], edges[-1])
        part = _sliced(gains, lambda values: values[..., low:high, :, :, :])
        refinement = part.refinement and replace(part.refinement, reach=part.refinement.reach[low:high])
        spans = np.reshape(gains.unstable, (-1, 2)).clip(edges[0], edges[-1])
        unstable = tuple(spans[spans[:, 0] < spans[:, 1]].ravel().tolist())
        return replace(part, kappa_edges=gains.kappa_edges[low : high + 1], unstable=unstable, refinement=refinement)

    maps = maps if maps and edges[0] <= maps.kappa <= edges[-1] else None
    gains = tuple(map(within, contents.gains))
    return replace(contents, kappa_edges=edges, regions=contents.regions[first:last], gains=gains, maps=maps)


def _dates(contents: Contents, first: int, last: int) -> Contents:
    (region,), maps = contents.regions, contents.maps
    edges = region.eta_edges[first : last + 1]

    def until(gains: Gains) -> Gains:
        burns = None if contents.plan else len(gains.phases) * (int(edges[-1]) + 1)  # a plan lists them all
        part = _sliced(gains, lambda values: values[..., :burns, :, :])
        if part.refinement and part.refinement.spin is not None:
            part = replace(part, refinement=replace(part.refinement, spin=part.refinement.spin[:burns]))
        return part

    if maps:
        nodes = node_schedule(maps.phases, contents.plan)
        etas = np.array([nodes.eta(maps.first + row) for row in range(len(maps))])
        if not len(rows := np.flatnonzero((edges[0] <= etas) & (etas < edges[-1]))):
            raise InputError("that span holds none of the filter's nodes; make it longer")
        maps = replace(maps, first=maps.first + int(rows[0]), arrays={k: v[rows] for k, v in maps.arrays.items()})
    regions = (Region(region.members, edges, region.patches[first:last]),)
    return replace(contents, regions=regions, gains=tuple(map(until, contents.gains)), maps=maps)


def _sliced(gains: Gains, part: Callable[[Array], Array]) -> Gains:
    """In each array whose last axes are pieces, burns, terms and numbers."""
    refinement, drift = gains.refinement, None if gains.drift is None else part(gains.drift)
    if refinement:
        quadratic = None if refinement.quadratic is None else part(refinement.quadratic)
        refinement = replace(refinement, hessian=part(refinement.hessian), quadratic=quadratic)
    return replace(gains, coefficients=part(gains.coefficients), drift=drift, refinement=refinement)
