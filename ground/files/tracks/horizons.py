"""JPL Horizons vector tables, labelled or CSV."""

import re

import numpy as np

from ground.dynamics import dates
from ground.errors import InputError
from ground.files.numbers import NumberReader
from ground.files.state_file import Segment, StateFile
from ground.files.tracks.segments import require_one_object, segment, track

_NAMES = ("X", "Y", "Z", "VX", "VY", "VZ")
_LABELLED = re.compile(r"\b(V?[XYZ])\s*=\s*(\S+)")
_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, 86_400.0), "AU-D": (149_597_870.7, 86_400.0)}


def parse(text: str) -> StateFile:
    """Every table in the file. One with no header of its own is under the last one's."""
    parts = re.split(r"(?m)^[ \t]*\$\$([SE])OE", text)  # a head, S, a body, E, and so on
    if "".join(parts[1::2]) != "SE" * (len(parts) // 4):
        raise InputError("a table has no $$EOE, or no $$SOE, so it was cut short; download it again")
    segments, head, line = [], parts[0], 1
    for above, body in zip(parts[::4], parts[2::4], strict=False):
        head = above if re.search("(?i)Output units", above) else head
        line += above.count("\n")
        segments.append(_table(head, body, line))
        line += body.count("\n")
    require_one_object([name.partition("{")[0].strip() for name in re.findall(r"(?im)^Target body name *:(.*)", text)])
    return track(segments)


def _table(head: str, body: str, first_line: int) -> Segment:
    def stated(label: str) -> str:
        if not (found := re.search(rf"(?im)^[ \t]*{label}\s*:\s*(.*)$", head)):
            raise InputError(f"the header has no line '{label}'; keep Horizons' header, and ask for a vector table")
        return found[1].strip()

    if (unit := stated("Output units").upper()[:4]) not in _UNITS:
        raise InputError(f"the output units are {unit}; ask for {', '.join(_UNITS)}")
    if re.search(r"(?im)^[ \t]*Center-site name\s*:(?!\s*(BODY CENTER|GEOCENTRIC))", head):
        raise InputError("the vectors are from a site on the surface; ask for the body's centre, such as 500@301")
    if re.search(r"(?im)^[ \t]*Output type\s*:(?!\s*GEOMETRIC)", head):
        raise InputError("the states are corrected for light time; ask for geometric states")
    frame = " ".join(re.findall(r"(?im)^[ \t]*(?:Reference frame|Coordinate syste?m)\s*:\s*(.*)$", head)).upper()
    if not re.search("ICRF|J2000", frame) or re.search("FK4|B1950|OF DATE|BODY", frame):
        raise InputError(f"the frame is '{frame}'; ask for ICRF, in its equator or the ecliptic of J2000")

    lines, days, states = _records(body, first_line, head)
    length, time = _UNITS[unit]
    vectors = np.array(states).reshape(-1, 2, 3) * [[length], [length / time]]
    axes = "icrf-ecliptic" if "ECLIPTIC" in frame else "icrf"
    scale = "UTC" if re.search(r"\bJDUT", head) else "TT" if re.search(r"\bJDTT", head) else "TDB"
    whole, fraction = np.transpose(days)
    times = dates.from_julian(whole, fraction, scale)
    return segment(stated("Center body name").partition(" (")[0], axes, times, vectors.reshape(-1, 6), lines)


def _records(body: str, first_line: int, head: str) -> tuple[list[str], list[tuple[float, float]], list[list[float]]]:
    """Each record's line, Julian date in two parts, and state."""
    heading = re.search(r"(?m)^[ \t]*JD\w+\s*,.*$", head)
    columns = [name.strip().upper() for name in heading[0].split(",")] if heading else []
    read, lines, days = NumberReader(), [], []
    records: list[dict[str, str]] = []
    for number, line in enumerate(body.split("\n"), start=first_line):
        if date := re.match(r"\s*(\d{7})(\.\d+)\s*[=,]", line):
            lines.append(f"line {number}")
            days.append((float(date[1]), float(date[2])))
            records.append(dict(zip(columns, map(str.strip, line.split(",")), strict=False)))
        elif line.strip() and not (records and re.match(r"\s*[A-Z_]{1,4}\s*=", line, re.I)):
            raise InputError(f"line {number}: it starts with no Julian date, and is no part of the state above it")
        elif records:
            for name, value in _LABELLED.findall(line):
                if records[-1].setdefault(name, value) is not value:
                    raise InputError(f"line {number}: a second {name} with no date before it")
    if not records:
        raise InputError("there is no dated state between $$SOE and $$EOE")
    states = []
    for place, record in zip(lines, records, strict=True):
        if missing := [name for name in _NAMES if name not in record]:
            raise InputError(f"{place}: no {missing[0]}; ask Horizons for state vectors with labels, or as CSV")
        states.append([read(record[name], f"{place}, {name}") for name in _NAMES])
    return lines, days, states
