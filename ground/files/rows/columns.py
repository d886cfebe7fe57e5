"""Column headings, read as a quantity and a unit."""

import re
import unicodedata
from typing import NamedTuple

from ground.errors import InputError

POSITION, VELOCITY, MOMENTUM = ("x", "y", "z"), ("vx", "vy", "vz"), ("px", "py", "pz")
IF_IN_COLUMNS = ". If each column is a state, start each line with its name instead, such as x or vy"
_UVW = ("u", "v", "w")

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$|[_ ](km[/_ ]?p?s|m[/_ ]?p?s|km|m|lu/tu|lu|tu|nd|days?|s)$")
_FIRST = "(?:0|o|i|init|initial)?"
_SCALE = "(?:(?:utc|tdb|tdt|tt|tai|gps)g?|et)"
_NAMES = {
    **{axis: rf"(?:r|pos|position)?0?{axis}(?:pos)?{_FIRST}" for axis in "xyz"},
    **{f"v{axis}": rf"(?:(?:v|vel|velocity|d)0?{axis}(?:dt)?|{axis}0?(?:dot|d|vel|')){_FIRST}" for axis in "xyz"},
    **{f"p{axis}": rf"p0?{axis}{_FIRST}" for axis in "xyz"},
    **{name: f"{name}0?" for name in _UVW},
    "period": "(?:orbit|orbital)?period|tp",
    "t": "t|time|elapsed|tau",
    "date": rf"{_SCALE}?(?:m?jd|mjd2000|jed|jde|juliandate|epoch|date|datetime|timestamp){_SCALE}?|(?:time|t)?{_SCALE}",
    "mu": "mu|μ|massratio|massparameter",
}
_PATTERNS = {quantity: re.compile(pattern) for quantity, pattern in _NAMES.items()}
_PLAIN = {"", "-", "nd", "ndim", "nondim", "nondimensional", "dimensionless", "lu", "du", "tu", "vu", "lu/tu", "du/tu"}
_KM = {"km": 1.0, "m": 1e-3}
SECONDS = {
    **dict.fromkeys(("s", "sec", "seconds"), 1.0),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
}


class Column(NamedTuple):
    quantity: str
    unit: str  # empty if the heading gives none
    heading: str

    def scale(self) -> float:
        """This column's unit in km, km/s or seconds, or zero if it is dimensionless."""
        if self.unit in _PLAIN:
            return 0.0
        if self.quantity in POSITION:
            scale = _KM.get(self.unit)
        elif self.quantity in VELOCITY + MOMENTUM:
            length = re.fullmatch(r"(k?m)(?:[/_]|p|per)?s(?:ec)?(?:\^?-1)?", self.unit)
            scale = _KM[length[1]] if length else None
        else:
            scale = SECONDS.get(self.unit)
        if scale is None:
            raise InputError(
                f"column '{self.heading}': the unit '{self.unit}' is not known; use LU, TU, km, km/s or days"
            )
        return scale

    @property
    def physical(self) -> bool:
        return self.unit not in _PLAIN


def column(heading: str) -> Column | None:
    """None for a column that is not part of a state, its time, its period or its mass ratio."""
    text = unicodedata.normalize("NFKD", heading[:100]).replace("\u0307", "dot").lower().strip("\"' \t#%\u200b")
    unit = _UNIT.search(text)
    name = re.sub(r"[\s_.\-{}$\\/]", "", text[: unit.start()] if unit else text)
    for quantity, pattern in _PATTERNS.items():
        if pattern.fullmatch(name):
            given = (unit[1] or unit[2] or "").replace(" ", "") if unit else ""
            is_date = quantity == "t" and given not in {*_PLAIN, *SECONDS, "0"}  # as in "time (JD)"
            return Column("date" if is_date else quantity, "" if given == "0" else given, heading.strip())
    return None


def names_states(headings: list[str]) -> int:
    """How many of the headings are known, if one of them is x."""
    known = [found.quantity for found in map(column, headings) if found]
    return len(known) if {"x", "px"} & set(known) else 0


def named(headings: list[str]) -> dict[int, Column]:
    """The columns to read, by their index, one for each quantity."""
    known = {index: found for index, heading in enumerate(headings) if (found := column(heading))}
    present = {found.quantity for found in known.values()}
    times = [index for index, found in known.items() if found.quantity == "t"]
    if len(times) > 1 and "period" not in present:  # t beside T
        known |= {i: known[i]._replace(quantity="period") for i in times if re.match(r"T\b", known[i].heading)}
    # What px and u are depends on their neighbours. None leaves a column out.
    meaning: dict[str, str | None] = dict.fromkeys(_UVW + MOMENTUM)
    if "x" not in present:
        meaning |= zip(MOMENTUM, POSITION, strict=True)
    if not present & set(VELOCITY):
        if {"u", "v"} <= present or {"v", "w"} <= present:
            meaning |= zip(_UVW, VELOCITY, strict=True)
        elif "x" in present:
            meaning |= zip(MOMENTUM, MOMENTUM, strict=True)

    columns: dict[str, tuple[int, Column]] = {}
    # JPL gives the period twice. Its days are of another time unit than ours, so TU goes first.
    for index, found in sorted(known.items(), key=lambda entry: entry[1].physical):
        if not (quantity := meaning.get(found.quantity, found.quantity)):
            continue
        earlier, other = columns.setdefault(quantity, (index, found._replace(quantity=quantity)))
        spare = quantity in ("date", "t") or (quantity == "period" and found.physical != other.physical)
        if earlier != index and not spare:
            raise InputError(
                f"columns {earlier + 1} ('{other.heading}') and {index + 1} ('{found.heading}') both name "
                f"{quantity}; remove or rename one"
            )
    moving = columns.keys() & {*VELOCITY, *MOMENTUM}
    if "x" not in columns or not columns.keys() & ({"vy", "py"} if moving else {"y", "z"}):
        raise InputError(f"among the columns {', '.join(headings)[:200]}, x and vy (or x and y) were not both found")
    return dict(sorted(columns.values()))


def unnamed(width: int) -> dict[int, Column]:
    if width != 3 and width < 6:
        raise InputError(
            f"with {width} columns and no header, it is not clear which is which; add a line of names{IF_IN_COLUMNS}"
        )
    names = (*POSITION, *VELOCITY, "period")[:width]
    return {index: Column(name, "", name) for index, name in enumerate(names)}
