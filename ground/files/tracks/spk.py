"""SPICE kernels (.bsp) of one spacecraft, evaluated by NAIF's own toolkit at the times that they were written for."""

import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.dynamics.dates import extra
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.state_file import Segment, StateFile
from ground.files.tracks.segments import require_one_object, segment, track

_LAST_INERTIAL_FRAME = 21  # of NAIF's own, which need no other kernel
_MAX_STATES, _MAX_SEGMENTS = 2_000_000, 20_000
_STEP_S = 3600.0  # for the types that store no times


class Summary(NamedTuple):
    descriptor: Array
    start: float  # seconds since J2000 TDB
    stop: float
    body: int
    centre: int
    frame: int
    kind: int
    last: int  # the address of its last number


def parse(raw: bytes) -> StateFile:
    spice = extra("spiceypy")
    _require_whole(raw)
    with tempfile.TemporaryDirectory() as folder:  # the toolkit opens only files, and only by short plain names
        (path := Path(folder, "kernel.bsp")).write_bytes(raw)
        try:
            handle = spice.dafopr(str(path))
            try:
                return track(list(_segments(spice, handle)))
            finally:
                spice.dafcls(handle)
        except spice.utils.exceptions.SpiceyError as error:
            raise InputError(f"SPICE cannot read it: {error.short}") from None


def _require_whole(raw: bytes) -> None:
    """The toolkit trusts the first record, which gives the shape of a summary and the first free address."""
    order = ">" if raw[88:91] == b"BIG" else "<"
    doubles, integers, free = struct.unpack(order + "8x2i68xi", raw[:88].ljust(88, b"\0"))
    if (doubles, integers) != (2, 6) or len(raw) < max(8 * (free - 1), 2048):
        raise InputError("it is not a whole SPK kernel, and may have been cut short; copy it again")


def _segments(spice: Any, handle: int) -> Iterator[Segment]:
    summaries = _summaries(spice, handle)
    own = [s for s in summaries if s.body < 0] or [s for s in summaries if s.body > 999]  # the rest are natural bodies
    if not own:
        raise InputError("it holds no spacecraft; a kernel of the planets goes after --kernel")
    require_one_object([f"NAIF {summary.body}" for summary in own])
    count = 0
    for number, summary in enumerate(own, start=1):
        if not 1 <= summary.frame <= _LAST_INERTIAL_FRAME:
            name = spice.frmnam(summary.frame) or f"number {summary.frame}"
            raise InputError(f"segment {number} is in the frame {name}; give a kernel in J2000 or ECLIPJ2000")
        seconds = _times(spice, handle, summary)
        if (count := count + len(seconds)) > _MAX_STATES:
            raise InputError(f"it holds over {_MAX_STATES:,} states, which is the limit; cut it with NAIF's spkmerge")
        states = np.array([spice.spkpvn(handle, summary.descriptor, t)[1] for t in seconds.tolist()])
        states = states @ spice.sxform(spice.frmnam(summary.frame), "J2000", 0.0).T  # SPICE's J2000 is the ICRF
        times, rows = np.unique(seconds / EARTH_MOON.time_s, return_index=True)
        yield segment(spice.bodc2s(summary.centre), "icrf", times, states[rows], [f"segment {number}"] * len(times))


def _summaries(spice: Any, handle: int) -> list[Summary]:
    summaries: list[Summary] = []
    spice.dafbfs(handle)
    while spice.daffna():
        descriptor = spice.dafgs()[:5]
        span, numbers = spice.dafus(descriptor, 2, 6)
        if len(summaries) == _MAX_SEGMENTS or not -1e11 < span[0] <= span[1] < 1e11:
            raise InputError(f"its list of segments is damaged, or longer than the limit of {_MAX_SEGMENTS:,}")
        body, centre, frame, kind, _, last = numbers[:6].tolist()
        summaries.append(Summary(descriptor, float(span[0]), float(span[1]), body, centre, frame, kind, last))
    return summaries


def _times(spice: Any, handle: int, summary: Summary) -> Array:
    """The segment's two ends, and between them the times that NAIF's "SPK Required Reading" says that it stores."""
    start, stop, kind, last = summary.start, summary.stop, summary.kind, summary.last
    count = spice.dafgda(handle, last, last)[0]
    if kind in (1, 9, 13, 21) and 1 <= count <= min(_MAX_STATES, last):
        count = int(count)
        directory = (count - (kind in (9, 13))) // 100  # every hundredth time, again
        end = last - (1 if kind == 1 else 2) - directory
        inner = spice.dafgda(handle, end - count + 1, end)
    else:
        step = spice.dafgda(handle, last - 2, last - 2)[0] / 4.0 if kind in (2, 3) else _STEP_S  # four a record
        inner = np.linspace(start, stop, int(min((stop - start) / max(1.0, step), _MAX_STATES)) + 1)
    return np.unique([start, *inner[(inner > start) & (inner < stop)], stop])
