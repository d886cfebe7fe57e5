"""CCSDS Orbit Ephemeris and Parameter Messages (502.0-B-3): their meaning, and their keyword = value form."""

import logging
import re
from dataclasses import dataclass, field
from math import inf

import numpy as np

from ground.dynamics import dates
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.numbers import NumberReader
from ground.files.state_file import Segment, StateFile
from ground.files.tracks.segments import CENTRES, require_one_object, segment, track

COMPONENTS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_AXES = {
    **dict.fromkeys(("ICRF", "ICRF2", "ICRF3", "GCRF"), "icrf"),
    "EME2000": "eme2000",
    "J2000": "icrf",
    "ECLIPJ2000": "icrf-ecliptic",  # not of the standard, and taken as SPICE means them
    "MJ2000EQ": "eme2000",
    "MJ2000EC": "eme2000-ecliptic",  # GMAT's
}
_MARKERS = ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP")
_SAME_TIME = 1.0 / EARTH_MOON.time_s  # headers often give times to the second


@dataclass
class Block:
    """A segment's metadata and states, in either form."""

    place: str
    meta: dict[str, str] = field(default_factory=dict)
    places: list[str] = field(default_factory=list)
    epochs: list[dates.Calendar] = field(default_factory=list)
    states: list[list[float]] = field(default_factory=list)
    unended: bool = False  # the file stops on its last state's line

    def describe(self, key: str, value: str, place: str) -> None:
        key, value = key.strip().upper(), value.strip().upper()
        if key != "COMMENT" and self.meta.setdefault(key, value) != value:
            raise InputError(f"{place}: {key} stands twice in one block; keep one")

    def add(self, place: str, epoch: str, state: list[float]) -> None:
        try:
            self.epochs.append(dates.calendar(epoch))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        self.places.append(place)
        self.states.append(state)

    def add_named(self, place: str, values: dict[str, tuple[str, str]], read: NumberReader) -> None:
        """A state whose parts are named, each with its text and the unit that it may carry."""
        if missing := [key for key in ("EPOCH", *COMPONENTS) if key not in values]:
            raise InputError(f"{place} has no {missing[0]}")
        state = []
        for key in COMPONENTS:
            (text, unit), per = values[key], "/s" * key.endswith("DOT")
            if (scale := {"": 1.0, f"km{per}": 1.0, f"m{per}": 1e-3}.get(unit.strip().lower())) is None:
                raise InputError(f"{place}: {key} is in '{unit[:20]}', and the standard has km{per}")
            state.append(scale * read(text, f"{place}, {key}"))
        self.add(place, values["EPOCH"][0], state)


def parse(text: str) -> StateFile:
    is_opm = re.search(r'(?mi)^[ \t"]*CCSDS_OPM_VERS', text)
    return gathered([_parameters(text)] if is_opm else _ephemeris(text))


def gathered(blocks: list[Block]) -> StateFile:
    for key in ("OBJECT_NAME", "OBJECT_ID"):
        require_one_object([block.meta.get(key, "") for block in blocks])
    if any(block.meta.get("REF_FRAME") == "J2000" for block in blocks):
        note = "REF_FRAME J2000 is taken as ICRF, as in SPICE. For the mean equator, 40 m away, write EME2000."
        logging.getLogger("halokeep").info(note)
    return track([_useable(block, _segment(block)) for block in blocks])


def note_manoeuvres(count: int) -> None:
    if count:
        logging.getLogger("halokeep").warning("The OPM plans %d manoeuvres. Only its state is used.", count)


def _parameters(text: str) -> Block:
    block, values, manoeuvres = Block("the OPM"), {}, 0
    for number, line in enumerate(text.split("\n"), start=1):
        key, _, value = (part.strip() for part in line.upper().partition("="))
        if key in ("EPOCH", *COMPONENTS):
            if key in values:
                raise InputError(f"line {number}: a second {key}; an OPM holds one state")
            digits, _, unit = value.partition("[")
            values[key] = digits.strip(), unit.rstrip("]")
        elif key in ("OBJECT_NAME", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
            block.describe(key, value, f"line {number}")
        manoeuvres += key == "MAN_EPOCH_IGNITION"
    block.add_named("the OPM", values, NumberReader())
    note_manoeuvres(manoeuvres)
    return block


def _ephemeris(text: str) -> list[Block]:
    blocks: list[Block] = []
    section, read, lines, above = "HEADER", NumberReader(), text.split("\n"), ""
    for number, line in enumerate(lines, start=1):
        words, place = line.split(), f"line {number}"
        keyword = words[0].upper() if words else "COMMENT"
        if keyword == "COMMENT":
            continue
        if keyword in _MARKERS:
            section = keyword
            blocks += [Block(f"the segment at {place}")] if keyword == "META_START" else []
        elif keyword.startswith("CCSDS_OEM_VERS"):  # two files joined
            section = "HEADER"
        elif section in ("META_STOP", "COVARIANCE_STOP") and blocks:
            if len(words) not in (7, 10):
                raise InputError(f"{place}: {len(words)} values, where a state is an epoch and 6 or 9 numbers")
            blocks[-1].unended = number == len(lines)
            if blocks[-1].unended and len(words) == 7:
                _require_whole(words[6], above, place)
            blocks[-1].add(place, words[0], [read(word, place) for word in words[1:7]])
            above = words[6]
        elif len(words) in (7, 10) and re.match(r"\d{4}-\d", keyword):
            awaited = {"META_START": "META_STOP", "COVARIANCE_START": "COVARIANCE_STOP"}.get(section, "META_START")
            raise InputError(f"{place}: a state stands where there can be none; {awaited} is missing above it")
        elif section == "META_START":
            key, _, value = line.partition("=")
            blocks[-1].describe(key, value, place)
    if not blocks:
        raise InputError("it has no META_START, and so no segment")
    return blocks


def _require_whole(last: str, above: str, place: str) -> None:
    """A file that ends with no line end, in a number much shorter than the one above it, was cut in that number."""
    lost_exponent = "E" in above.upper() and "E" not in last.upper()
    if lost_exponent or len(last.partition(".")[2]) < len(above.partition(".")[2]) - 3:
        raise InputError(
            f"{place}: the file ends within the number '{last[:40]}', so it was cut short of its STOP_TIME; "
            "copy it again, or end the line if it is whole"
        )


def _segment(block: Block) -> Segment:
    allowed = {"CENTER_NAME": [*map(str.upper, CENTRES)], "REF_FRAME": [*_AXES], "TIME_SYSTEM": [*dates.SCALES]}
    for key, choices in allowed.items():
        if block.meta.get(key, "").replace("_", " ") not in choices:
            given = block.meta.get(key, "missing")[:40]
            raise InputError(f"{block.place}: {key} is {given}; use one of {', '.join(choices)}")
    if not block.states:
        raise InputError(f"{block.place} holds no state")
    times = dates.from_calendar(block.epochs, block.meta["TIME_SYSTEM"])
    return segment(
        block.meta["CENTER_NAME"], _AXES[block.meta["REF_FRAME"]], times, np.array(block.states), block.places
    )


def _useable(block: Block, whole: Segment) -> Segment:
    """The part within the segment's own stated span. States beyond the useable times are only for interpolation."""
    place, times, log = block.place, np.asarray(whole.times), logging.getLogger("halokeep")

    def stated(key: str, otherwise: float) -> float:
        try:
            return dates.parse(f"{block.meta[key]} {block.meta['TIME_SYSTEM']}") if block.meta.get(key) else otherwise
        except InputError as error:
            raise InputError(f"{place}: {key}: {error}") from None

    first, last = stated("USEABLE_START_TIME", -inf), stated("USEABLE_STOP_TIME", inf)
    kept = (times >= first - _SAME_TIME) & (times <= last + _SAME_TIME)
    if outside := np.count_nonzero(~kept):
        log.info("%d states lie outside the useable span of %s: passed over.", outside, place)
    if stated("STOP_TIME", -inf) > times[-1] + _SAME_TIME:
        log.warning(
            "In the OEM, %s ends at %s, before its STOP_TIME of %s. It may have been cut short.",
            *(place, dates.label(times[-1]), block.meta["STOP_TIME"]),
        )
        if block.unended:
            kept[-1] = False
            log.warning("The state at %s has no line end, and may be cut in a number: passed over.", block.places[-1])
    if not kept.any():
        raise InputError(f"{place} has no state within its useable span")
    return whole._replace(times=times[kept], states=whole.states[kept])
