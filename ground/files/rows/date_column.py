"""A column of dates, read by its labels. A word of a label that is not understood is refused, never passed over."""

import re
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.errors import InputError
from ground.files.numbers import NumberReader, looks_numeric

_JD_OF_MJD = 2_400_000.5
_COUNTS = {"JD": 0.0, "MJD": _JD_OF_MJD, "MJD2000": 2_451_544.5}  # the Julian date from which each counts its days
_SCALES = {
    **{name: name for name in ("UTC", "TDB", "TT", "TAI", "GPS")},
    "GMT": "UTC",
    "Z": "UTC",
    "UT": "UTC",
    "ET": "TDB",
    "TDT": "TT",
    "GPST": "GPS",
    "UTCG": "UTC",
    "TDBG": "TDB",
    "TDTG": "TT",
    "TAIG": "TAI",
    "GPSG": "GPS",  # STK's names for calendar dates
}
# What each word says: the scale, what the numbers count, or both.
_WORDS: dict[str, dict[str, str]] = {
    **{word: {"scale": scale} for word, scale in _SCALES.items()},
    **{word: {"count": word} for word in _COUNTS},
    **{word: {"count": "JD"} for word in ("JULIAN", "JDATE")},
    **{word: {"count": "JD", "scale": "TDB"} for word in ("JED", "JDE")},
    **{word: {"count": "seconds"} for word in ("S", "SEC", "SECONDS")},
    **{word: {} for word in ("T", "TIME", "EPOCH", "DATE", "STAMP", "CALENDAR", "GREGORIAN", "ISO", "8601", "IN")},
    **{word: {} for word in ("D", "DAY", "DAYS", "SINCE", "PAST", "FROM")},
    "J2000": {"epoch": "J2000"},
}
_WORD = re.compile("|".join(sorted(_WORDS, key=len, reverse=True)))
_OFFSET = re.compile(r"(?:UTC?|GMT) ?([-+\u2212]) ?(\d\d?)(?::?([0-5]\d))?")
_LAYOUT = re.compile(r"(?:YYYY|MMM?|MON|DDD?)(?:[-/. T:_]?(?:YYYY|MMM?|MON|DDD?|HH|SS|[SF]+|Z))+")


class DateColumn(NamedTuple):
    heading: str
    cells: list[str]
    stated: str = ""  # the scale or zone that a line above the rows gives

    def times(self) -> Array:
        """Dimensionless since J2000 TDB. They are UTC unless a label, or each cell, says otherwise."""
        try:
            said = _meaning(self.heading, self.stated)
            if any(looks_numeric("".join(cell.split())) for cell in self.cells):
                return _counted(self.cells, said, is_spice=bool(re.search(r"(?i)(?<![a-z])et\b", self.heading)))
            return _written(self.cells, said)
        except InputError as error:
            raise InputError(f"column '{self.heading}': {error}") from None


def _meaning(*labels: str) -> dict[str, str]:
    """Whichever of `scale`, `offset`, `count` and `epoch` the labels give."""
    said: dict[str, str] = {}
    for label in labels:
        text = re.sub(r"MOD(?:IFIED)?[ _]?JULIAN", "MJD", _LAYOUT.sub(" ", label.upper()))
        text = re.sub(r"MJD[ _]2000", "MJD2000", text)
        facts = [{"offset": f"{sign}{hours:0>2}:{minutes or '00'}"} for sign, hours, minutes in _OFFSET.findall(text)]
        for word in re.findall(r"[^\W_]+", _OFFSET.sub(" UTC ", text)):
            if "".join(parts := _WORD.findall(word)) != word:  # words may be run together, as in JDTDB
                raise InputError(
                    f"'{word[:40]}' is not a label of time that halokeep knows. Name a scale (UTC, TDB, TT, TAI, GPS) "
                    "or an offset (UTC+2), and for numbers JD, MJD, MJD2000 or ET"
                )
            facts += [_WORDS[part] for part in parts]
        for key, value in (pair for fact in facts for pair in fact.items()):
            if said.setdefault(key, value) != value:
                raise InputError(f"its labels say both {said[key]} and {value}; keep one")
    return said


def _written(cells: list[str], said: dict[str, str]) -> Array:
    from ground.dynamics import dates

    label = said.get("offset") or said.get("scale", "UTC")

    def time(cell: str) -> float:
        own = next((scale for scale in dates.SCALES if cell.upper().endswith(scale)), None)
        if own and label != own and said.keys() & {"scale", "offset"}:
            raise InputError(f"'{cell[:40]}' is in {own}, and its label says {label}; keep one")
        return dates.parse(cell if own else f"{cell} {label}")

    return np.array([time(cell) for cell in cells])


def _counted(cells: list[str], said: dict[str, str], is_spice: bool) -> Array:
    """`is_spice` says that the column is named ET, which counts seconds from J2000 unless it names another count."""
    from ground.dynamics import dates

    read, scale, count = NumberReader(), said.get("scale", "UTC"), said.get("count")
    numbers = np.array([read(cell, f"row {row}") for row, cell in enumerate(cells, start=1)])
    if "offset" in said:
        raise InputError("an offset from UTC goes with calendar dates; give these in UTC")
    if count in (None, "seconds") and scale in ("TDB", "TT") and (is_spice or (count and "epoch" in said)):
        return dates.from_julian(dates.J2000, 0.0, scale, numbers)
    if "epoch" not in said and (count in ("MJD", "MJD2000") or (count != "seconds" and numbers.min() > _JD_OF_MJD)):
        return dates.from_julian(np.floor(numbers) + _COUNTS[count or "JD"], numbers % 1.0, scale)
    raise InputError("its numbers are not Julian dates; name it JD, MJD, MJD2000 or ET, or write dates like 2027-01-31")
