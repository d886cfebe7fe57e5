"""The layout of a table's image. `image` writes by it, and the C core's reader is generated from it.

A name is that of the field in halokeep.h. Every word is a double, and counts are doubles too.
"""

from math import prod
from typing import NamedTuple

from gnc.table.format import HOLDS, MAX_TERMS
from gnc.table.gains import MOST_PHASES
from gnc.table.maps import LAYOUT

MAGIC, VERSION = int.from_bytes(b"halo"), 2
HEAD = 4  # words: the magic, the version, the length in words, and zlib's CRC-32 of all that follows
BLOCK_WORDS = 32  # after the parts come their sums, one for each block of this many words
SUM_SEED = 0x68616C6F  # so that zeros do not have a sum of zero
MOST_SCHEDULES = 8
EARTH_TERMS, EARTH_DAYS = 28, 16.0  # of each piece of the Earth's path, which is then good to 3 mm
EARTH_QUANTUM = 2e-12
_MOST = 10_000_000


class Number(NamedTuple):
    name: str
    low: float
    high: float  # the number is whole if this is an int


class Words(NamedTuple):
    name: str
    shape: tuple[int | str, ...]  # each a size, or the name of an earlier count
    more: int = 0  # words beyond the product of those
    rising: bool = False


class Packed(NamedTuple):
    """Records, each of the same runs of numbers, as `packing` gives them."""

    name: str
    records: tuple[int | str, ...]  # as a shape is given
    numbers: tuple[int | str, ...]  # in each


# The keys of the maps in each of a node's records. A step unpacks only the records that it needs.
NODE_RECORDS = {
    "nodes": ("near", "bend"),
    "primaries": ("primary",),
    "legs": ("a", "t", "slip", "pushes", "unmodelled"),
}


def _schedule(least: int) -> tuple[Number | Words, ...]:
    count, window = Number("schedule.count", least, MOST_PHASES), Number("schedule.window", 0.0, 0.25)
    listed = Number("schedule.listed", 0, _MOST)  # with a plan, each entry's eta and window are given
    entries = Words("schedule.etas", (listed.name,), rising=True), Words("schedule.windows", (listed.name,))
    return count, window, listed, Words("schedule.phases", (count.name,), rising=True), *entries


# An image is the head, one table, its `schedules` of gains, the maps, and the sums.
PARTS: dict[str, tuple[Number | Words | Packed, ...]] = {
    "table": (
        Number("mu", 1e-12, 0.5),
        *(Number(name, 1e-6, 1e15) for name in ("length_km", "time_s", "secondary_radius_km")),
        *(Number(name, 0.0, 1e15) for name in ("position_error_m", "velocity_error_mps")),
        Number("shortest_period", 1e-6, 1e6),
        Number("baseline", 0, 1),
        Number("epoch", -1e12, 1e12),
        *(Number(name, 1, _MOST) for name in ("regions", "patch_count", "edge_count")),
        Number("kappa_terms", 1, MAX_TERMS),
        Number("eta_terms", 4, MAX_TERMS),
        *(Number(name, 0, _MOST) for name in ("grid_points", "earth_pieces", "check_count", "manoeuvre_count")),
        Number("schedules", 0, MOST_SCHEDULES),
        Number("quantum", 0.0, 1.0),
        Words("kappa_edges", ("regions",), 1, rising=True),
        Words("periods", ("regions", "kappa_terms")),
        Words("first_patch", ("regions",), 1, rising=True),
        Words("eta_edges", ("edge_count",)),
        Packed("patches", ("patch_count",), ("eta_terms", "kappa_terms", 6)),  # each in blocks of four terms in eta
        Words("grid", ("grid_points", 8)),  # a family's, for a cold start: kappa, eta and the state
        Packed("earth", ("earth_pieces",), (EARTH_TERMS, 3)),  # a baseline's: Chebyshev pieces, equal across its span
        Words("manoeuvre_etas", ("manoeuvre_count",), rising=True),
        Words("manoeuvres", ("manoeuvre_count", 4)),  # each one's window and delta-V
        Words("checks", ("check_count", 8)),  # like the grid, but integrated on the ground
    ),
    "gains": (
        *_schedule(1),
        *(Number("hold", 0, len(HOLDS) - 1), Number("refined", 0, 1), Number("order", 1, 2)),
        *(Number("pieces", 1, _MOST), Number("first", 0, _MOST), Number("burns", 1, _MOST)),
        *(Number("terms", 1, MAX_TERMS), Number("powers", 1, MAX_TERMS), Number("quadratic_powers", 0, MAX_TERMS)),
        Number("quantum", 0.0, 1.0),
        Words("kappa_edges", ("pieces",), 1, rising=True),
        Packed("linear", ("pieces", "burns"), ("terms", "powers", 18)),  # in runs of the last size, like the next two
        Packed("quadratic", ("pieces", "burns"), ("terms", "quadratic_powers", 63)),
        Packed("hessian", ("refined", "pieces", "burns"), ("terms", 6)),
        Words("reach", ("refined", "pieces", "order", 2)),
        Words("spin", ("refined", "burns", 3)),
    ),
    "maps": (
        *_schedule(0),
        *(Number("kappa", -1e15, 1e15), Number("first", 0, _MOST), Number("count", 0, _MOST)),
        Words("leeways", ("count",)),
        Words("leads", ("count", 3)),
        *(
            Packed(name, ("count",), (sum(prod(LAYOUT[key][0]) for key in keys),))
            for name, keys in NODE_RECORDS.items()
        ),
    ),
}
