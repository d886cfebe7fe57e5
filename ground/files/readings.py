"""Other ways to read a file whose states make no sense as they were read. They are suggested, and never applied."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.system import System
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.state_file import IN_KM, Constants, Convention, StateFile
from ground.files.states import States, rotating

_JPL_UNITS = Constants((), 389_703.264829278, 382_981.289129055)  # of its catalog's Earth and Moon
_LOOKS = {
    "moon": "Moon-centred",
    "earth": "Earth-centred",
    "mirrored": "mirrored, with the Moon at x = mu - 1 as in Szebehely's convention",
    "icrf": "inertial",
    "km": "to be in km and km/s",
    "m": "to be in m and m/s",
    "km,m/s": "to be in km and m/s",
}
DATED = "An OEM or a Horizons table says that of itself, and would be read as it is"


class Reading(NamedTuple):
    convention: Convention
    states: States
    advice: str


def other_readings(
    file: StateFile, system: System, given: Convention, kernel: str | Path | None = None
) -> Iterator[Reading]:
    """Of what neither the file nor the user has said, the fewest changes first."""
    first = file.segments[0]
    is_large = file.in_km is None and np.abs(first.states).max() > 100.0
    origins = [given.origin] if given.origin or first.origin else [None, "moon", "earth"]
    frames = [given.frame] if given.frame or first.frame else [None, "mirrored", "icrf"]
    units = [given.units] if given.units or not is_large else list(IN_KM)
    for other in sorted(map(Convention._make, product(origins, frames, units)), key=lambda c: -c.count(None)):
        if other != given:
            looks = " and ".join(_LOOKS[new] for new, old in zip(other, given, strict=True) if new and new != old)
            if other.frame == "icrf" and file.is_dated:
                other = other._replace(origin=other.origin or first.origin or "barycentre")
            advice = f"The rows look {looks}: try {other.flags()}"
            advice += f". {DATED}" if other.frame == "icrf" and file.is_dated else ""
            yield from _read(file, system, other, kernel, advice)

    if file.in_km is not None and file.in_km.any() and system == EARTH_MOON and not first.frame:
        theirs = replace(file, constants=_JPL_UNITS)
        flags = f"--length-km {_JPL_UNITS.length_km} --time-s {_JPL_UNITS.time_s}"
        yield from _read(theirs, system, given, kernel, f"The rows look to be in the km of JPL's catalog: try {flags}")


def _read(
    file: StateFile, system: System, other: Convention, kernel: str | Path | None, advice: str
) -> Iterator[Reading]:
    try:
        yield Reading(other, rotating("", file, system, other, kernel), advice)
    except InputError:
        return
