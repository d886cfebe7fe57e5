"""What a file's titles and comments say of its rows: the mass ratio, the units, and the scale of time."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ground.errors import InputError
from ground.files.numbers import NumberReader
from ground.files.rows.columns import MOMENTUM, POSITION, SECONDS, VELOCITY, Column
from ground.files.state_file import Constants

_LONGEST = 300  # characters of a line that are looked at
_VALUE = (  # a unit in brackets, the number, and a unit after it
    r'\s{0,9}(?:[(\[]([^)\]]{0,20})[)\]])?[\s"]{0,40}(?:=|:|,|;|is|of)?[\s"]{0,40}'
    r"(\d[\d.,]*\d(?:[ed][-+]?\d+)?|\.\d+|\de-\d+)\s*([a-z]*)"
)
_RATIO = re.compile(rf"(?:(?<![a-z_])(?:mu|μ|µ)|mass[ _-]?(?:ratio|parameter)){_VALUE}")
_LENGTH = re.compile(rf"\b(?:lu|du|l_?star|l\*|lunit|length[ _]unit|(?:unit of|characteristic) length){_VALUE}")
_TIME = re.compile(rf"\b(?:tu|t_?star|t\*|tunit|time[ _]unit|(?:unit of|characteristic) time){_VALUE}")
_ABOUT_UNITS = re.compile(
    r"\bunits?\b|\b(?:state|position|velocit(?:y|ie)|distance|length|value|period|time)s? ?"
    r"(?:are |is )?(?:given )?(?:in\b|[:(\[])"
)
_METRES = r"(?:(?P<km>km|kilomet(?:er|re)s?)|m|met(?:er|re)s?)"
_SPEED = re.compile(rf"\b{_METRES} ?(?:/|per|-| ) ?s(?:ec|econd)?\b(?:\^?-1)?")
_DISTANCE = re.compile(rf"(?<![\d.] )(?<![\d.])\b{_METRES}\b")
_TIME_LABEL = re.compile(
    r"\btime[ _]?(?:scale|system|zone)\b[\s\"]*(?:=|:|,|;|is\b)?[\s\"]*([a-z][\w/]*(?: ?[-+] ?[\d:]+)?)"
    r"|\b(?:times?|dates?|epochs?)(?: are| is)?(?: given)?(?: in |: ?| ?\()"
    r"((?:utc|gmt)(?: ?[-+] ?[\d:]+)?|tdb|tdt|tt|tai|gps|et|ut1|tc[bg]|local)\b"
)
_DURATION = re.compile(r"(?<![\d.] )(?<![\d./])\b(days?|hours|seconds|s)\b")


class Statements(NamedTuple):
    constants: Constants = Constants()
    position: str = ""  # units, as a heading would give them
    velocity: str = ""
    time: str = ""
    dates: str = ""  # their scale or zone

    def with_unit(self, found: Column) -> Column:
        """A heading's own unit goes first."""
        units = dict.fromkeys(POSITION, self.position) | dict.fromkeys(VELOCITY + MOMENTUM, self.velocity)
        return found._replace(
            unit=found.unit or (units | {"period": self.time, "t": self.time}).get(found.quantity, "")
        )


def statements(lines: Iterable[str]) -> Statements:
    ratios: list[float] = []
    scales: dict[str, float] = {}
    units: dict[str, str] = {}
    labels: list[str] = []
    for line in (line[:_LONGEST].lower() for line in lines):
        labels += [named or mentioned for named, mentioned in _TIME_LABEL.findall(line)]
        # A mu over a half is a gravitational parameter.
        ratios += [mu for found in _RATIO.finditer(line) if 0.0 < (mu := _number(found[2])) <= 0.5]
        for key, pattern, known in (("length_km", _LENGTH, {"km": 1.0, "m": 1e-3}), ("time_s", _TIME, SECONDS)):
            if found := pattern.search(line):
                line = line.replace(found[0], " ")
                if unit := known.get(found[1] or found[3]):
                    scales[key] = _number(found[2]) * unit
        if _ABOUT_UNITS.search(line) and not re.search(r"non-?dim|dimensionless|normali[sz]ed|canonical|\blu\b", line):
            for key, unit_name in _units(line).items():
                if units.setdefault(key, unit_name) != unit_name:
                    raise InputError(f"it gives the {key} in both {units[key]} and {unit_name}; keep one")
    if "position" in units:
        units.setdefault("velocity", units["position"] + "/s")
    constants = Constants(tuple(dict.fromkeys(ratios)), scales.get("length_km"), scales.get("time_s"))
    return Statements(constants, **units, dates=", ".join(dict.fromkeys(labels)))


def _units(line: str) -> dict[str, str]:
    units = {}
    if speed := _SPEED.search(line):
        units["velocity"], line = "km/s" if speed["km"] else "m/s", _SPEED.sub(" ", line)
    if distance := _DISTANCE.search(line):
        units["position"] = "km" if distance["km"] else "m"
    if duration := _DURATION.search(line):
        units["time"] = duration[1]
    return units


def _number(text: str) -> float:
    grouped = re.fullmatch(r"[1-9]\d{0,2},\d{3}", text)  # as in 384,400 km
    return NumberReader()(text.replace(",", "") if grouped else text, "a constant above the rows")
