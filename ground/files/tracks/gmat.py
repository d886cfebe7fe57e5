"""GMAT's report files, whose headings give the time scale, the centre and the axes. They are in km and km/s."""

import logging
import re

import numpy as np

from ground.dynamics import dates
from ground.errors import InputError
from ground.files.numbers import NumberReader
from ground.files.state_file import IN_KM, Segment, StateFile
from ground.files.tracks.segments import require_one_object, runs, segment, track

_EPOCH = re.compile(r"(?i)\b\w+\.(A1|TAI|TT|TDB|UTC)(Gregorian|ModJulian)\b")
_COMPONENT = re.compile(r"(?i)(\w+)\.(?:(\w+)\.)?(V?[XYZ])")
_SYSTEM = re.compile(r"(?i)(Earth|Luna|Moon|Sun)_?(ICRF|MJ2000Eq|MJ2000Ec)")
_OTHER_AXES = re.compile(r"(?i:fixed|BodyInertial|[MT]O[DE]E[qc])|(?<![A-Z])[MT]O[DE](?![A-Z][A-Z])")
_AXES = {"icrf": "icrf", "mj2000eq": "eme2000", "mj2000ec": "eme2000-ecliptic"}
_CELL = r"\d\d? [A-Za-z]{3} \d{4} [\d:.]+|[^\s;|\"%s]+"  # a Gregorian date has spaces of its own
_NAMES = ("X", "Y", "Z", "VX", "VY", "VZ")
_MOD_JULIAN = 2_430_000.0  # GMAT's own, and not the usual 2,400,000.5


def parse(text: str) -> StateFile:
    lines = text.split("\n")
    top = next(index for index, line in enumerate(lines) if _EPOCH.search(line))
    split = re.compile(_CELL % ("," if "," in lines[top] else "")).findall
    headings = split(lines[top].lstrip("#% "))
    epochs = [(index, found) for index, heading in enumerate(headings) if (found := _EPOCH.fullmatch(heading))]
    if not epochs:
        raise InputError(f"line {top + 1}: no heading is an epoch, such as Sat.UTCGregorian")
    (when, epoch), (system, columns) = epochs[0], _state_columns(headings)

    rows = []
    for number, line in enumerate(lines[top + 1 :], start=top + 2):
        cells = split(line)
        if cells and cells != headings and not cells[0].startswith(("#", "%")):  # a Report command repeats them
            if len(cells) != len(headings):
                raise InputError(f"line {number}: {len(cells)} values for {len(headings)} headings")
            rows.append((f"line {number}", cells))
    if not rows:
        raise InputError("there is no state under its headings")
    read, places, scale = NumberReader(), [place for place, _ in rows], epoch[1].upper()
    states = np.array([[read(cells[i], f"{place}, {headings[i]}") for i in columns] for place, cells in rows])
    if epoch[2].lower() == "gregorian":
        times = dates.from_calendar([dates.calendar(cells[when]) for _, cells in rows], scale)
    else:
        days = np.array([read(cells[when], place) for place, cells in rows])
        times = dates.from_julian(_MOD_JULIAN + np.floor(days), days % 1.0, scale)

    if known := _SYSTEM.fullmatch(system):
        axes = _AXES[known[2].lower()]
        return track([segment(known[1], axes, times[run], states[run], places[run]) for run in runs(times, places)])
    if _OTHER_AXES.search(system):
        raise InputError(f"its coordinate system is {system[:40]}; report in one such as EarthICRF or EarthMJ2000Eq")
    logging.getLogger("halokeep").info("The name %s does not give an origin and axes: --origin and --frame do.", system)
    return StateFile([Segment(states, times)], IN_KM["km"])


def _state_columns(headings: list[str]) -> tuple[str, list[int]]:
    """A coordinate system that has all six components, one that names its axes first, and their columns."""
    systems: dict[tuple[str, str], dict[str, int]] = {}
    for index, heading in enumerate(headings):
        if found := _COMPONENT.fullmatch(heading):
            columns = systems.setdefault((found[1], found[2] or "EarthMJ2000Eq"), {})
            if columns.setdefault(found[3].upper(), index) != index:
                raise InputError(f"the heading {heading[:60]} stands twice; keep one")
    whole = [key for key, columns in systems.items() if len(columns) == 6]
    if not whole:
        raise InputError("its headings lack one of X, Y, Z, VX, VY and VZ; report all six in one coordinate system")
    require_one_object([name for name, _ in whole])
    key = min(whole, key=lambda key: not _SYSTEM.fullmatch(key[1]))
    return key[1], [systems[key][name] for name in _NAMES]
