"""What every reader gives: a file's states as they stand in it, and what it says of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from gnc.vectors import Array
from ground.errors import InputError, suggestion

Origin = Literal["barycentre", "moon", "earth"]
Frame = Literal["rotating", "pulsating", "mirrored", "icrf"]
Units = Literal["km", "m", "km,m/s"]
_CHOICES = {"origin": get_args(Origin), "frame": get_args(Frame), "units": get_args(Units)}
_SPELLINGS = {"barycenter": "barycentre", "km,km/s": "km", "m,m/s": "m"}

# Of each of the six components: its unit in km or km/s, or zero where it is dimensionless.
DIMENSIONLESS = np.zeros(6)
IN_KM: dict[str, Array] = {"km": np.ones(6), "m": np.full(6, 1e-3), "km,m/s": np.repeat([1.0, 1e-3], 3)}


class Convention(NamedTuple):
    """What the user says of a file's states. Unsaid by both, they are barycentric, rotating and dimensionless."""

    origin: str | None = None
    frame: str | None = None
    units: str | None = None

    def checked(self) -> "Convention":
        plain = {key: value.strip().lower() for key, value in self._asdict().items() if value is not None}
        plain = {key: _SPELLINGS.get(value, value) for key, value in plain.items()}
        for key, value in plain.items():
            if value not in _CHOICES[key]:
                raise InputError(f"there is no {key} '{value[:40]}': {suggestion(value, _CHOICES[key])}")
        return Convention(**plain)

    def flags(self) -> str:
        return " ".join(f"--{key} {value}" for key, value in self._asdict().items() if value)


UNSAID = Convention()


class Segment(NamedTuple):
    """A run of states. None stands for what the file does not say."""

    states: Array  # (rows, 6), or (rows, 3) of positions alone, in the file's units
    times: Array | None = None  # dimensionless, since J2000 TDB
    origin: str | None = None  # an `Origin`, or sun
    frame: str | None = None


class Durations(NamedTuple):
    values: Array
    unit_s: float  # zero where they are dimensionless

    def dimensionless(self, time_s: float) -> Array:
        return self.values * (self.unit_s / time_s if self.unit_s else 1.0)


class Constants(NamedTuple):
    """Of the system that the file was made in."""

    ratios: tuple[float, ...] = ()
    length_km: float | None = None
    time_s: float | None = None


@dataclass(frozen=True, eq=False)
class StateFile:
    segments: list[Segment]
    in_km: Array | None = None  # as `IN_KM`, if the file gives its units
    constants: Constants = Constants()  # noqa: RUF009 - a tuple
    periods: Durations | None = None
    elapsed: Durations | None = None  # a column of times with no date
    dates: Callable[[], Array] | None = None  # a column of them, read only if wanted: it may be of anything
    momenta: bool = False  # in the velocities' place

    def units(self, convention: Convention) -> Array:
        if convention.units is None:
            return DIMENSIONLESS if self.in_km is None else self.in_km
        if self.in_km is not None and not np.array_equal(self.in_km, IN_KM[convention.units]):
            raise InputError(f"it gives its own units, which are not those of --units {convention.units}")
        return IN_KM[convention.units]

    def placed(self, convention: Convention) -> list[Segment]:
        """The segments, each with an origin and a frame."""

        def settled(key: str, own: str | None, otherwise: str) -> str:
            given = getattr(convention, key)
            if own and given and own != given:
                raise InputError(f"it gives its own {key}, {own}; leave out --{key} {given}")
            return own or given or otherwise

        return [
            s._replace(origin=settled("origin", s.origin, "barycentre"), frame=settled("frame", s.frame, "rotating"))
            for s in self.segments
        ]

    @property
    def is_dated(self) -> bool:
        return self.dates is not None or self.segments[0].times is not None

    def is_track(self, convention: Convention) -> bool:
        """Whether its states are a spacecraft's, to be placed by their dates. A column of dates may be of anything."""
        if self.segments[0].times is not None:
            return True
        in_km = bool(convention.frame and self.units(convention).all())
        return self.is_dated and (in_km or convention.frame in ("icrf", "pulsating"))
