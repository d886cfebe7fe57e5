"""Dates as people write them, to and from dimensionless time since J2000 TDB."""

import re
import warnings
from datetime import UTC, datetime, timedelta
from importlib import import_module
from typing import Any

import numpy as np
from dateutil import parser
from numpy.typing import ArrayLike

from gnc.vectors import Array
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError

J2000 = 2_451_545.0
SCALES = ("UTC", "TDB", "TT", "TAI")
_ISO = re.compile(r"(\d{4})-(?:(\d\d?)-(\d\d?)|(\d{3}))(?:[T ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?)?Z?", re.I)
_FIRST_UTC = 2_436_934.5  # 1960
_LONGEST = 100  # characters

Calendar = tuple[int, int, int, int, int, float]


def extra(module: str) -> Any:
    """A module of the optional extra `ephemeris`."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"real ephemerides need the extra `ephemeris`, and {module} is not installed. In halokeep's checkout, "
            'run: pip install ".[ephemeris]" (tools/run.py does this when needed)'
        ) from None


def parse(text: str) -> float:
    """Such as 2027-01-01, 2027-01-01T12:00:00Z, "1 Jan 2027 12:00 TDB" or "JD 2461406.5 TDB". UTC unless it says."""
    body = re.sub(r"(?i)^A\.D\. ?", "", _tidied(text))
    scale = next((scale for scale in SCALES if body.upper().endswith(scale)), "")
    body, scale = body[: len(body) - len(scale)].strip(), scale or "UTC"
    if julian := re.fullmatch(r"(?i)(?:JD\s*)?(2\d{6}(?:\.\d*)?)", body):
        return float(from_julian(float(julian[1]), 0.0, scale))
    return float(from_calendar([calendar(body)], scale)[0])


def _tidied(text: str) -> str:
    """With single spaces, and short enough that no pattern or parser can take long over it."""
    if len(text := " ".join(text.split())) > _LONGEST:
        raise InputError(f"'{text[:60]}...' is not a date; write it like 2027-01-31T12:00:00 UTC")
    return text


def calendar(text: str) -> Calendar:
    text = _tidied(text)
    try:
        if iso := _ISO.fullmatch(text):  # read here, since the standard library knows no leap second
            year, month, day, day_of_year, hour, minute, second = iso.groups()
            date = datetime(int(year), int(month or 1), int(day or 1)) + timedelta(int(day_of_year or 1) - 1)
            if date.year != int(year):
                raise ValueError(day_of_year)
            seconds = float((second or "0").replace(",", "."))
            return date.year, date.month, date.day, int(hour or 0), int(minute or 0), seconds
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # an unknown time zone is only a warning there
            moment = parser.parse(text, default=datetime(2000, 1, 1))
            again = parser.parse(text, default=datetime(2001, 3, 3), dayfirst=not re.match(r"\d{4}", text))
    except (ValueError, OverflowError, Warning):
        raise InputError(f"'{text[:60]}' is not a date; write it like 2027-01-31T12:00:00 UTC") from None
    if moment != again:
        raise InputError(f"the date '{text}' is incomplete or can be read two ways; write it like 2027-01-31")
    moment = moment.astimezone(UTC) if moment.tzinfo else moment
    return (*moment.timetuple()[:5], moment.second + moment.microsecond * 1e-6)


def from_calendar(dates: list[Calendar], scale: str) -> Array:
    erfa, parts = extra("erfa"), np.array(dates)
    day, fraction, status = erfa.ufunc.dtf2d(scale, *parts[:, :5].astype(np.int32).T, parts[:, 5])
    if len(bad := np.flatnonzero((status < 0) | (status > 1))):
        raise InputError("{}-{:02}-{:02} {:02}:{:02}:{:06.3f} is not a time of day".format(*dates[bad[0]]))
    return from_julian(day, fraction, scale)


def from_julian(day: ArrayLike, fraction: ArrayLike, scale: str) -> Array:
    """A Julian date in two parts. UTC beyond the table of leap seconds is taken to get no more of them."""
    erfa = extra("erfa").ufunc
    if scale == "UTC":
        if np.min(day) < _FIRST_UTC:
            raise InputError("UTC began in 1960; give earlier dates in TDB")
        day, fraction, _ = erfa.utctai(day, fraction)
    if scale in ("UTC", "TAI"):
        day, fraction, _ = erfa.taitt(day, fraction)
    if scale != "TDB":
        day, fraction, _ = erfa.tttdb(day, fraction, erfa.dtdb(day, fraction, 0.0, 0.0, 0.0, 0.0))
    return (np.asarray(day) - J2000 + fraction) / EARTH_MOON.time_days


def iso_tdb(times: ArrayLike, unit: Any = "us") -> list[str]:
    """TDB has no leap seconds, so this needs no extra."""
    microseconds = np.rint(np.atleast_1d(times) * (EARTH_MOON.time_s * 1e6)).astype("timedelta64[us]")
    return np.datetime_as_string(np.datetime64("2000-01-01T12:00:00") + microseconds, unit=unit).tolist()


def label(t: float) -> str:
    """To the second, for people."""
    if abs(t) > 1e6:
        return f"JD {J2000 + t * EARTH_MOON.time_days:.0f} TDB"
    return f"{iso_tdb(t + 0.5 / EARTH_MOON.time_s, 's')[0]} TDB"


def span_labels(first: float, last: float) -> tuple[str, str]:
    """Rounded inward, so that a date that is shown as covered is covered."""
    second = 1.0 / EARTH_MOON.time_s
    return label(first + 0.499995 * second), label(last - 0.499995 * second)
