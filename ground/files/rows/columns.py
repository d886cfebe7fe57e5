"""Column headings, read as a quantity and a unit."""

import re
import unicodedata
from typing import NamedTuple

from gnc.system import System

POSITION, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$|[_ ](km[/_ ]?p?s|m[/_ ]?p?s|km|m|lu/tu|lu|tu|nd|days?|s)$")
_FIRST = "(?:0|o|i|init|initial)?"
_NAMES = {
    **{axis: rf"(?:r|p|pos|position)?0?{axis}(?:pos)?{_FIRST}" for axis in "xyz"},
    **{f"v{axis}": rf"(?:(?:v|vel|velocity|d)0?{axis}(?:dt)?|{axis}0?(?:dot|d|vel|')){_FIRST}" for axis in "xyz"},
    "period": "(?:orbit|orbital)?period|tp|t",
    "mu": "mu|μ|massratio|massparameter",
}
_PATTERNS = {quantity: re.compile(pattern) for quantity, pattern in _NAMES.items()}
_PLAIN = {"", "-", "nd", "ndim", "nondim", "nondimensional", "dimensionless", "lu", "du", "tu", "vu", "lu/tu", "du/tu"}


class Column(NamedTuple):
    quantity: str
    unit: str  # empty if the heading gives none
    heading: str

    def scale(self, system: System) -> float | None:
        """What one of this column's units is in the system's, or None for a unit that is not known."""
        if self.unit in _PLAIN:
            return 1.0
        if self.quantity in POSITION:
            return {"km": 1.0 / system.length_km, "m": 1.0 / system.length_m}.get(self.unit)
        if self.quantity in VELOCITY:
            metres = {"km/s": 1000.0, "m/s": 1.0}.get(re.sub(r"(?:[/_]|p|per)?s(?:ec)?(?:\^?-1)?$", "/s", self.unit))
            return metres and metres / system.speed_mps
        seconds = {"s": 1.0, "h": 3600.0, "hours": 3600.0, "d": 86400.0, "day": 86400.0, "days": 86400.0}.get(self.unit)
        return seconds and seconds / system.time_s

    @property
    def physical(self) -> bool:
        return self.unit not in _PLAIN


def column(heading: str) -> Column | None:
    """None for a column that is not part of a state, its period or its mass ratio."""
    text = unicodedata.normalize("NFKD", heading[:100]).replace("\u0307", "dot").lower().strip("\"' \t#%\u200b")
    unit = _UNIT.search(text)
    name = re.sub(r"[\s_.\-{}$\\/]", "", text[: unit.start()] if unit else text)
    for quantity, pattern in _PATTERNS.items():
        if pattern.fullmatch(name):
            given = (unit[1] or unit[2] or "").replace(" ", "") if unit else ""
            return Column(quantity, "" if given == "0" else given, heading.strip())
    return None
