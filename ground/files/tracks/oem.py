"""CCSDS Orbit Ephemeris Messages (502.0-B-2), in keyword = value form."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from math import inf
from pathlib import Path

import numpy as np

from gnc import atomic
from gnc.vectors import Array
from ground.dynamics import dates
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.numbers import NumberReader
from ground.files.tracks.segment import KM_AND_KM_PER_S, Segment, checked

_EQUATORIAL = ("ICRF", "GCRF", "EME2000", "J2000")
_SAME_TIME = 1.0 / EARTH_MOON.time_s  # headers often give times to the second


@dataclass
class _Block:
    line: int
    meta: dict[str, str] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    epochs: list[dates.Calendar] = field(default_factory=list)
    states: list[list[float]] = field(default_factory=list)
    unended: bool = False  # the file stops on its last state's line


def parse(text: str) -> list[Segment]:
    if text.lstrip().startswith("<"):
        raise InputError("it is an OEM in XML; save it in keyword = value (KVN) form")
    blocks: list[_Block] = []
    section, read, lines = "HEADER", NumberReader(), text.split("\n")
    for number, line in enumerate(lines, start=1):
        words = line.split()
        keyword = words[0].upper() if words else "COMMENT"
        if keyword == "COMMENT":
            continue
        if keyword in ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP"):
            section = keyword
            blocks += [_Block(number)] if keyword == "META_START" else []
        elif section == "META_START":
            key, _, value = (part.strip().upper() for part in line.partition("="))
            if blocks[-1].meta.setdefault(key, value) != value:
                raise InputError(f"line {number}: {key} stands twice in one block; keep one")
        elif section == "META_STOP" and blocks:
            if len(words) not in (7, 10):
                raise InputError(f"line {number}: {len(words)} values, where a state is an epoch and 6 or 9 numbers")
            try:
                blocks[-1].epochs.append(dates.calendar(words[0]))
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
            blocks[-1].unended = number == len(lines)
            if blocks[-1].unended and blocks[-1].states and len(words) == 7:
                _require_whole(words[-1], lines[blocks[-1].lines[-1] - 1].split()[6], number)
            blocks[-1].lines.append(number)
            blocks[-1].states.append([read(word, f"line {number}") for word in words[1:7]])
    if not blocks:
        raise InputError("it has no META_START, and so no segment")
    return [_segment(block) for block in blocks]


def _require_whole(last: str, above: str, number: int) -> None:
    """A file that ends with no line end, in a number much shorter than the one above it, was cut in that number."""
    lost_exponent = "E" in above.upper() and "E" not in last.upper()
    if lost_exponent or len(last.partition(".")[2]) < len(above.partition(".")[2]) - 3:
        raise InputError(
            f"line {number}: the file ends within the number '{last[:40]}', so it was cut short of its STOP_TIME; "
            "copy it again, or end the line if it is whole"
        )


def _segment(block: _Block) -> Segment:
    allowed = {"CENTER_NAME": ("EARTH", "MOON"), "REF_FRAME": _EQUATORIAL, "TIME_SYSTEM": dates.SCALES}
    for key, choices in allowed.items():
        if block.meta.get(key) not in choices:
            given = block.meta.get(key, "missing")
            raise InputError(f"the segment at line {block.line}: {key} is {given}; use one of {', '.join(choices)}")
    if not block.states:
        raise InputError(f"the segment at line {block.line} holds no state after META_STOP")
    states = np.array(block.states)
    if block.meta["REF_FRAME"] == "EME2000":  # 23 milliarcseconds from ICRF: 40 m at the Moon
        bias = dates.extra("erfa").bp06(dates.J2000, 0.0)[0]
        states = (states.reshape(-1, 3) @ bias).reshape(-1, 6)
    times = dates.from_calendar(block.epochs, block.meta["TIME_SYSTEM"])
    return _useable(block, checked(block.meta["CENTER_NAME"], times, states, block.lines))


def _useable(block: _Block, segment: Segment) -> Segment:
    """The part within the segment's own stated span. States beyond the useable times are only for interpolation."""
    place, times, log = f"the segment at line {block.line}", segment.times, logging.getLogger("halokeep")

    def stated(key: str, otherwise: float) -> float:
        try:
            return dates.parse(f"{block.meta[key]} {block.meta['TIME_SYSTEM']}") if block.meta.get(key) else otherwise
        except InputError as error:
            raise InputError(f"{place}: {key}: {error}") from None

    first, last = stated("USEABLE_START_TIME", -inf), stated("USEABLE_STOP_TIME", inf)
    kept = (times >= first - _SAME_TIME) & (times <= last + _SAME_TIME)
    if stated("STOP_TIME", -inf) > times[-1] + _SAME_TIME:
        log.warning(
            "In the OEM, %s ends at %s, before its STOP_TIME of %s. It may have been cut short.",
            *(place, dates.label(times[-1]), block.meta["STOP_TIME"]),
        )
        if block.unended:
            kept[-1] = False
            log.warning("Line %d has no line end, and may be cut in a number: passed over.", block.lines[-1])
    if not kept.any():
        raise InputError(f"{place} has no state within its useable span")
    if outside := np.count_nonzero((times < first - _SAME_TIME) | (times > last + _SAME_TIME)):
        log.info("%d states lie outside the useable span of %s: passed over.", outside, place)
    return Segment(segment.centre, times[kept], segment.states[kept])


def write_oem(path: str | Path, name: str, arcs: Iterable[tuple[Array, Array]]) -> None:
    """Moon-centred ICRF in TDB. A segment for each arc of (times, states), so that none interpolates over a burn."""
    name = re.sub(r"[^ -~]|[=\[\]]", "_", name).strip()[:200] or "UNNAMED"  # one line of printable ASCII
    lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}", "ORIGINATOR = HALOKEEP"]
    for times, states in arcs:
        epochs, rows = np.unique(dates.iso_tdb(times), return_index=True)
        if len(epochs) < 2:
            continue
        metadata = {
            "OBJECT_NAME": name,
            "OBJECT_ID": "UNKNOWN",
            "CENTER_NAME": "MOON",
            "REF_FRAME": "ICRF",
            "TIME_SYSTEM": "TDB",
            "START_TIME": epochs[0],
            "STOP_TIME": epochs[-1],
            "INTERPOLATION": "LAGRANGE",
            "INTERPOLATION_DEGREE": min(7, len(epochs) - 1),
        }
        lines += ["", "META_START", *(f"{key} = {value}" for key, value in metadata.items()), "META_STOP", ""]
        for epoch, state in zip(epochs, (states[rows] * KM_AND_KM_PER_S).tolist(), strict=True):
            lines.append("{} {:.7f} {:.7f} {:.7f} {:.11f} {:.11f} {:.11f}".format(epoch, *state))
    atomic.write(path, "\n".join(lines) + "\n")
