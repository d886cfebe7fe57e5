"""STK ephemeris files (.e) of times, positions and velocities."""

import logging
import re

import numpy as np

from gnc.vectors import Array
from ground.dynamics import dates
from ground.errors import InputError
from ground.files.numbers import NumberReader
from ground.files.state_file import StateFile
from ground.files.tracks.segments import runs, segment, track

_OLD_INERTIAL = "ephemerisecitimeposvel"  # STK 4's keyword, which names the axes too
_WIDTHS = {"ephemeristimeposvel": 6, "ephemeristimeposvelacc": 9, _OLD_INERTIAL: 6}
_KM = {"meters": 1e-3, "kilometers": 1.0, "feet": 0.3048e-3, "nauticalmiles": 1.852, "au": 149_597_870.7}
_AXES = {"icrf": "icrf", "j2000": "eme2000", "eclipticj2000icrf": "icrf-ecliptic", "j2000_ecliptic": "eme2000-ecliptic"}
_SECONDS = {"epsec": 1.0, "epmin": 60.0, "ephr": 3600.0, "epday": 86_400.0}
_CALENDARS = {
    "utcg": "UTC",
    "iso-ymd": "UTC",
    "iso-yd": "UTC",
    "taig": "TAI",
    "tdtg": "TT",
    "tdbg": "TDB",
    "gpsg": "GPS",
}
_DEFAULTS = {"centralbody": "Earth", "coordinatesystem": "Fixed", "distanceunit": "Meters", "timeformat": "EpSec"}


def parse(text: str) -> StateFile:
    keys, width, rows = _sections(text)
    keys = _DEFAULTS | keys
    centre, places, read = keys["centralbody"], [place for place, _ in rows], NumberReader()

    def chosen(key: str, choices: dict[str, object]) -> str:
        if (value := keys[key.lower()].lower()) not in choices:
            raise InputError(f"its {key} is {keys[key.lower()][:40]}; use one of {', '.join(choices)}")
        return value

    # STK's Inertial frame is ICRF for the Earth alone: the Moon's is tied to the lunar pole.
    frames = _AXES | ({"inertial": "icrf"} if centre.lower() == "earth" else {})
    axes, scale = frames[chosen("CoordinateSystem", {**frames})], _KM[chosen("DistanceUnit", {**_KM})]
    if axes == "eme2000":
        logging.getLogger("halokeep").info("J2000 is taken as the mean equator, as in STK. That is 40 m from ICRF.")
    kind = chosen("TimeFormat", {**_SECONDS, **_CALENDARS, "jdate": None})
    for place, words in rows:
        if len(words) - width not in ((1, 4) if kind in _CALENDARS else (1,)):
            raise InputError(f"{place}: {len(words)} values, where a state is a time and {width} numbers")
    states = scale * np.array([[read(word, place) for word in words[-width:][:6]] for place, words in rows])
    times = _times(kind, keys, [(place, " ".join(words[:-width])) for place, words in rows], read)

    if (count := keys.get("numberofephemerispoints", str(len(rows)))) != str(len(rows)):
        note = "NumberOfEphemerisPoints is %s, and the file holds %d. All of those are used."
        logging.getLogger("halokeep").warning(note, count[:20], len(rows))
    return track([segment(centre, axes, times[run], states[run], places[run]) for run in runs(times, places)])


def _sections(text: str) -> tuple[dict[str, str], int, list[tuple[str, list[str]]]]:
    """The keywords, the count of numbers in a state, and each state's place and words."""
    keys: dict[str, str] = {}
    rows, width, section = [], 0, "keywords"
    for number, line in enumerate(text.split("\n"), start=1):
        if not (words := line.partition("#")[0].replace('"', " ").split()):
            continue
        first, place = words[0].lower(), f"line {number}"
        if section == "ended":
            raise InputError(f"{place}: there is more after END Ephemeris; give a file of one ephemeris")
        if first == "end" and " ".join(words[1:]).lower() == "ephemeris":
            section = "ended"
        elif first.startswith("ephemeris") and "time" in first:
            if first not in _WIDTHS or width:
                raise InputError(f"{place}: its states are {words[0][:40]}; export one table of EphemerisTimePosVel")
            width, section = _WIDTHS[first], "states"
            if first == _OLD_INERTIAL:
                keys.setdefault("coordinatesystem", "J2000")
        elif first == "end" and section != "keywords":  # of a table, and not yet of the file
            section = "keywords"
        elif re.match("covariancetime|stateerrortransition", first):
            section = "covariance"
        elif section == "states":
            rows.append((place, words))
        elif section == "keywords" and first[0].isalpha() and first not in ("begin", "end"):
            value = " ".join(words[1:])
            if keys.setdefault(first, value) != value:
                raise InputError(f"{place}: {words[0][:40]} stands twice; keep one")
    if not rows:
        raise InputError("it holds no state under EphemerisTimePosVel")
    if section != "ended":
        raise InputError("it has no END Ephemeris, so it was cut short; copy it again")
    return keys, width, rows


def _times(kind: str, keys: dict[str, str], cells: list[tuple[str, str]], read: NumberReader) -> Array:
    if kind in _CALENDARS:
        return dates.from_calendar([dates.calendar(cell) for _, cell in cells], _CALENDARS[kind])
    numbers = np.array([read(cell, place) for place, cell in cells])
    if kind == "jdate":
        return dates.from_julian(numbers, 0.0, "UTC")
    if "scenarioepoch" not in keys:
        raise InputError("it has no ScenarioEpoch, from which its times count")
    return dates.from_calendar([dates.calendar(keys["scenarioepoch"])], "UTC", numbers * _SECONDS[kind])
