"""Dates as people write them, to and from dimensionless time since J2000 TDB."""

import re
from datetime import datetime, timedelta
from importlib import import_module
from typing import Any

import numpy as np
from dateutil import parser
from numpy.typing import ArrayLike

from gnc.system import DAY_S
from gnc.vectors import Array
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError

J2000 = 2_451_545.0
SCALES = ("UTC", "TDB", "TT", "TAI", "GPS")
_TAI_AHEAD_S = {"GPS": 19.0, "A1": -0.0343817}  # the second is GMAT's own scale
_ISO = re.compile(r"(\d{4})-(?:(\d\d?)-(\d\d?)|(\d{3}))(?:[T ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?)?Z?", re.I)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_GREGORIAN = re.compile(rf"(\d\d?) ({'|'.join(_MONTHS)}) (\d{{4}}) (\d\d?:.*)", re.I)  # as STK and GMAT write
_OFFSET = re.compile(
    r"(.*?:\d\d(?:[.,]\d*)?(?: ?[AP]M)?) ?(?:UTC?|GMT|Z)? ?([-+\u2212]) ?(\d\d?)(?::?([0-5]\d))?", re.I
)
_FRACTION = re.compile(r"(?<![\d:.])(?:\d+:)?\d+\.\d+(?![\d.])")  # of a day, an hour or a minute
_FIRST_UTC = 2_436_934.5  # 1960
_LONGEST = 100  # characters

Calendar = tuple[int, int, int, int, int, float]


def extra(module: str) -> Any:
    """A module of the optional extra `ephemeris`, or of `spice`."""
    try:
        return import_module(module)
    except (ImportError, ValueError) as error:  # one that was built for another numpy raises either
        what, name = ("SPK files", "spice") if module == "spiceypy" else ("real ephemerides", "ephemeris")
        absent = isinstance(error, ModuleNotFoundError) and module.startswith(error.name or module)
        state = "is not installed" if absent else f"cannot be loaded ({' '.join(str(error).split())[:200]})"
        raise InputError(
            f"{what} need the extra `{name}`, and {module} {state}. In halokeep's checkout, "
            f'run: pip install ".[{name}]" (tools/run.py does this when needed)'
        ) from None


def parse(text: str) -> float:
    """Such as 2027-01-01, 2027-01-01T12:00:00Z, "1 Jan 2027 12:00 TDB" or "JD 2461406.5 TDB". UTC unless it says."""
    body = re.sub(r"(?i)^A\.D\. ?", "", _tidied(text))
    scale = next((scale for scale in SCALES if body.upper().endswith(scale)), "")
    body, scale = body[: len(body) - len(scale)].strip(), scale or "UTC"
    if julian := re.fullmatch(r"(?i)(?:JD\s*)?(2\d{6}(?:\.\d*)?)", body):
        return float(from_julian(float(julian[1]), 0.0, scale))
    if scale != "UTC" and _OFFSET.fullmatch(body):
        raise InputError(f"'{text.strip()}' has both an offset from UTC and the scale {scale}; keep one")
    return float(from_calendar([calendar(body)], scale)[0])


def _tidied(text: str) -> str:
    """With single spaces, and short enough that no pattern or parser can take long over it."""
    if len(text := " ".join(text.split())) > _LONGEST:
        raise InputError(f"'{text[:60]}...' is not a date; write it like 2027-01-31T12:00:00 UTC")
    return text


def calendar(text: str) -> Calendar:
    """With any offset from UTC taken out. That is done here: dateutil gives UTC+2 the opposite sign."""
    text = _tidied(text)
    if not (offset := _OFFSET.fullmatch(text)):
        return _local(text)
    year, month, day, hour, minute, second = _local(offset[1])
    ahead = timedelta(hours=int(offset[3]), minutes=int(offset[4] or 0)) * (1 if offset[2] == "+" else -1)
    if abs(ahead) > timedelta(hours=14) or hour > 23 or minute > 59 or not 1 < year < 9999:
        raise InputError(f"'{text}' is not a time with an offset from UTC; write it like 2027-01-31T12:00:00+02:00")
    utc = datetime(year, month, day, hour, minute) - ahead
    return utc.year, utc.month, utc.day, utc.hour, utc.minute, second


def _local(text: str) -> Calendar:
    if named := _GREGORIAN.fullmatch(text):
        rewritten = f"{named[3]}-{_MONTHS.index(named[2].lower()) + 1}-{named[1]} {named[4]}"
        text = rewritten if _ISO.fullmatch(rewritten) else text
    try:
        if iso := _ISO.fullmatch(text):  # read here, since the standard library knows no leap second
            year, month, day, day_of_year, hour, minute, second = iso.groups()
            date = datetime(int(year), int(month or 1), int(day or 1)) + timedelta(int(day_of_year or 1) - 1)
            if date.year != int(year):
                raise ValueError(day_of_year)
            seconds = float((second or "0").replace(",", "."))
            return date.year, date.month, date.day, int(hour or 0), int(minute or 0), seconds
        if _FRACTION.search(text):  # which dateutil would drop
            raise ValueError(text)
        moment = parser.parse(text, default=datetime(2000, 1, 1), tzinfos=_only_utc)
        again = parser.parse(text, default=datetime(2001, 3, 3), tzinfos=_only_utc, dayfirst=not text[:4].isdigit())
    except (ValueError, OverflowError):
        raise InputError(f"'{text[:60]}' is not a date; write it like 2027-01-31T12:00:00 UTC") from None
    if moment != again:
        raise InputError(f"the date '{text}' is incomplete or can be read two ways; write it like 2027-01-31")
    return (*moment.timetuple()[:5], moment.second + moment.microsecond * 1e-6)


def _only_utc(name: str | None, offset: int | None) -> None:
    if offset or name not in (None, "UTC", "GMT", "Z"):
        raise ValueError(name)


def from_calendar(dates: list[Calendar], scale: str, later_s: ArrayLike = 0.0) -> Array:
    erfa, parts = extra("erfa"), np.array(dates)
    day, fraction, status = erfa.ufunc.dtf2d(scale, *parts[:, :5].astype(np.int32).T, parts[:, 5])
    if len(bad := np.flatnonzero((status < 0) | (status > 1))):
        raise InputError("{}-{:02}-{:02} {:02}:{:02}:{:06.3f} is not a time of day".format(*dates[bad[0]]))
    return from_julian(day, fraction, scale, later_s)


def from_julian(day: ArrayLike, fraction: ArrayLike, scale: str, later_s: ArrayLike = 0.0) -> Array:
    """Some seconds after a Julian date in two parts. UTC beyond the table of leap seconds gets no more of them."""
    erfa = extra("erfa").ufunc
    if not np.all((np.add(day, fraction) > 0.0) & (np.add(day, fraction) < 1e7) & (np.abs(later_s) < 1e12)):
        raise InputError("a date lies outside the calendar; check its kind")
    if scale == "UTC":
        if np.min(day) < _FIRST_UTC:
            raise InputError("UTC began in 1960; give earlier dates in TDB")
        day, fraction, _ = erfa.utctai(day, fraction)
    fraction = np.add(fraction, np.add(later_s, _TAI_AHEAD_S.get(scale, 0.0)) / DAY_S)
    if scale not in ("TT", "TDB"):
        day, fraction, _ = erfa.taitt(day, fraction)
    if scale != "TDB":
        day, fraction, _ = erfa.tttdb(day, fraction, erfa.dtdb(day, fraction, 0.0, 0.0, 0.0, 0.0))
    return (np.asarray(day) - J2000 + fraction) / EARTH_MOON.time_days


def iso_tdb(times: ArrayLike, unit: Any = "us") -> list[str]:
    """TDB has no leap seconds, so this needs no extra."""
    microseconds = np.rint(np.atleast_1d(times) * (EARTH_MOON.time_s * 1e6)).astype("timedelta64[us]")
    return np.datetime_as_string(np.datetime64("2000-01-01T12:00:00") + microseconds, unit=unit).tolist()


def iso_utc(times: ArrayLike) -> list[str]:
    """To the microsecond, with leap seconds."""
    erfa, days = extra("erfa").ufunc, np.atleast_1d(times) * EARTH_MOON.time_days
    day, fraction = J2000 + np.floor(days), days % 1.0
    day, fraction, _ = erfa.tdbtt(day, fraction, erfa.dtdb(day, fraction, 0.0, 0.0, 0.0, 0.0))
    day, fraction, _ = erfa.taiutc(*erfa.tttai(day, fraction)[:2])
    *date, clock, _ = erfa.d2dtf("UTC", 6, day, fraction)
    rows = zip(*date, clock.tolist(), strict=True)
    return ["{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:06}".format(*row[:3], *row[3]) for row in rows]


def label(t: float) -> str:
    """To the second, for people."""
    if abs(t) > 1e6:
        return f"JD {J2000 + t * EARTH_MOON.time_days:.0f} TDB"
    return f"{iso_tdb(t + 0.5 / EARTH_MOON.time_s, 's')[0]} TDB"


def span_labels(first: float, last: float) -> tuple[str, str]:
    """Rounded inward, so that a date that is shown as covered is covered."""
    second = 1.0 / EARTH_MOON.time_s
    return label(first + 0.499995 * second), label(last - 0.499995 * second)
