"""Assembly of verified regions into a table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gnc.table import format
from gnc.table.format import Z0, Contents, Region
from gnc.table.table import Table
from ground.errors import ConvergenceError
from ground.families.family import Family
from ground.maps.prm import PRM, GlobalPRM
from ground.tables.regions import Verified, tabulate
from ground.tables.tolerance import Tolerance, worst


def assemble(verified: Sequence[Verified], tolerance: Tolerance) -> Contents:
    first, last = verified[0].prm.span, verified[-1].prm.span
    family = first.family
    position, velocity = worst(np.concatenate([item.measurement.errors for item in verified]))
    low, high = (_end(family, length) for length in (first.start, last.stop))
    return Contents(
        family=family.name,
        system=family.system,
        ends=(low, high),
        position_error_m=position * family.system.length_m,
        velocity_error_mps=velocity * family.system.speed_mps,
        quantum=tolerance.quantum,
        kappa_edges=np.array([first.kappa_range[0], *(item.prm.kappa_range[1] for item in verified)]),
        regions=tuple(item.region for item in verified),
        checks=np.concatenate([item.measurement.checks for item in verified]),
    )


def _end(family: Family, length: float) -> str:
    own = int(abs(length - family.lengths[-1]) < abs(length - family.lengths[0]))
    short = family.anchor is not None and length != family.lengths[-own]
    return "where the orbits grow too costly to tabulate" if short else family.ends[own].reason


def reflected(contents: Contents) -> Contents:
    """The mirror image in the plane of the bodies: a northern family from a southern one."""
    flip = np.array([1.0, 1.0, -1.0, 1.0, 1.0, -1.0])
    flip_z0 = np.where(np.arange(6) == Z0, -1.0, 1.0)
    regions = (Region(r.members * flip_z0, r.eta_edges, r.patches * flip[:, None]) for r in contents.regions)
    return replace(contents, regions=tuple(regions), checks=contents.checks * [1.0, 1.0, *flip])


def sealed(contents: Contents) -> bytes:
    """The table's bytes, once the runtime's own validation has passed them."""
    return Table(format.encode(contents)).blob


def table_from(prm: PRM | GlobalPRM, tolerance_m: float | None = None) -> bytes:
    """A table with exactly this PRM's regions and kappa, verified like any other."""
    regions = prm.regions if isinstance(prm, GlobalPRM) else (prm,)
    tolerance = Tolerance.of(regions[0].span.family.system, tolerance_m)
    try:
        return sealed(assemble([tabulate(region, tolerance) for region in regions], tolerance))
    except ConvergenceError as miss:
        raise ConvergenceError(f"{miss}: use narrower regions, another order or a looser tolerance") from None
