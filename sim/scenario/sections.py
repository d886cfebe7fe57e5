"""The sections of a scenario, with their defaults. docs/scenario.md explains each key."""

from dataclasses import fields
from math import inf
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from gnc.guidance.laws import LAWS
from gnc.navigation.settings import SENSORS, Filter
from gnc.table.gains import burn_phases
from ground.catalog.lookups import LOOKUPS
from ground.control.design import Design
from ground.files.state_file import Convention, Frame, Origin, Units
from sim.keys import Chance, Choice, Count, Date, Listed, Number, Positive, Section, Size, Sizes, Vector
from sim.rivals import RIVALS
from sim.world.disturbances import Disturbances
from sim.world.hardware import BurnErrors
from sim.world.sensors import NavigationErrors

EVERY_LAW = LAWS | RIVALS
Degree = Annotated[Count, Field(le=16)]
LOOKUP_KEYS = tuple(name.replace("-", "_") for name in LOOKUPS)


class Lookup(Section):
    x0: Number | None = None
    period: Number | None = None
    period_days: Number | None = None
    jacobi: Number | None = None
    perilune_km: Number | None = None
    az_km: Number | None = None
    resonance: str | None = None
    kappa: Number | None = None

    @property
    def lookup(self) -> tuple[str, float | str] | None:
        return next(((key, getattr(self, key)) for key in LOOKUP_KEYS if getattr(self, key) is not None), None)

    @model_validator(mode="after")
    def _one_orbit(self) -> Self:
        given = [key for key in (*LOOKUP_KEYS, "file") if getattr(self, key, None) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each choose an orbit; keep one")
        return self


class Start(Lookup):
    file: str | None = None
    row: Annotated[Count, Field(ge=1)] = 1
    origin: Annotated[Origin, Choice] | None = None
    frame: Annotated[Frame, Choice] | None = None
    units: Annotated[Units, Choice] | None = None
    eta: Number | None = None  # 0, or a file's row as it stands
    kick_mps: Size | Vector = 0.0
    epoch: Date = "2027-01-01T00:00:00 UTC"
    gravity_degree: Degree | None = None
    avoid_eclipses: bool = False

    @property
    def avoids_eclipses(self) -> bool:
        """A file's state keeps its date."""
        return self.avoid_eclipses and not self.file

    @property
    def convention(self) -> Convention:
        return Convention(self.origin, self.frame, self.units)


class Move(Lookup):
    at_days: Size = 0.0
    rate: Positive = 0.001  # kappa a revolution


class Run(Section):
    revolutions: Positive | None = None
    days: Positive | None = None
    lost_km: Positive | None = None
    max_slip_min: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_length(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("days") is None:
            return {"revolutions": 10.0} | given
        if isinstance(given, dict) and given.get("revolutions") is not None:
            raise ValueError("revolutions and days each set the length; keep one")
        return given


def law_keys(name: str) -> set[str]:
    """The keys of [guidance] that a law uses."""
    keys = {field.name for field in fields(EVERY_LAW[name])} - {"hold" if name == "none" else "model"}
    keys |= {"burns_per_revolution"} if "phases" in keys else set()
    return keys | ({field.name for field in fields(Design)} if name == "optimal" else set())


class _Guidance(Section):
    """The keys with limits of their own. Any other setting of a law is a key too, which the law itself checks."""

    law: Annotated[Literal[*EVERY_LAW], Choice] = "pd"  # type: ignore[valid-type]
    eta_step: Annotated[Number, Field(ge=1e-4, le=1.0)] = 0.05
    kp: Size = 20.0
    kd: Size = 4.0
    compare: Annotated[Literal["arrival", "nearest"], Choice] = "arrival"
    hold: Annotated[Literal["auto", "family", "member", "phase"], Choice] = "auto"
    burns_per_revolution: Annotated[Count, Field(ge=1, le=100)] = 1
    phases: Sizes | None = None
    weight: Annotated[Number, Field(ge=1e-8, le=1e4)] | None = None  # the plan chooses
    disturbance: Annotated[Number, Field(ge=0.01, le=1e3)] = Design.disturbance
    horizon: Annotated[Number, Field(ge=0.5, le=20.5)] = 6.5
    tolerance_mps: Positive = 0.45
    scale: Annotated[Positive, Field(le=2.0)] = 1.0
    slip_gain: Chance = 0.0
    slip_tolerance_min: Positive = 15.0
    order: Annotated[Count, Field(ge=1, le=2)] = 1
    burn_min_mps: Annotated[Size, Field(le=1e3)] = 0.0
    trigger: Annotated[Size, Field(le=2.0)] = 0.7

    @property
    def schedule(self) -> tuple[float, ...]:
        return burn_phases(self.burns_per_revolution, self.phases)

    @model_validator(mode="after")
    def _flyable(self) -> Self:
        burn_phases(self.burns_per_revolution, self.phases)
        return self


if TYPE_CHECKING:
    Guidance = _Guidance
else:
    _SETTINGS = {field.name: (field.type, field.default) for law in EVERY_LAW.values() for field in fields(law)}
    _OTHERS = {key: setting for key, setting in _SETTINGS.items() if key not in (*_Guidance.model_fields, "model")}
    Guidance = create_model("Guidance", __base__=_Guidance, __module__=__name__, **_OTHERS)


class Navigation(Section):
    filter: Annotated[Literal["none", "tabled", "integrating"], Choice] = "none"
    sensors: Annotated[tuple[Annotated[Literal[*SENSORS], Choice], ...], Listed, Field(min_length=1)] = ("state",)  # type: ignore[valid-type]
    phases: Sizes | None = None
    outage_days: tuple[Size, Size] | None = None
    sun_exclusion_deg: Annotated[Size, Field(le=180.0)] = 30.0
    report_burns: bool = True
    unmodelled_mps: Size = Filter.unmodelled_mps
    initial_km: Positive | None = None  # the plan chooses these three
    initial_mps: Positive | None = None
    uncertain_km: Positive | None = None

    @property
    def filtered(self) -> bool:
        return self.filter != "none"

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.phases is not None:
            burn_phases(phases=self.phases)
        if self.outage_days and self.outage_days[0] >= self.outage_days[1]:
            raise ValueError("outage_days is [first day, last day], in that order")
        return self


class Limits(Section):
    far_km: Positive | None = None
    jump_km: Positive | None = None
    jump_mps: Positive | None = None
    burn_mps: Positive | None = None
    strikes: Annotated[Count, Field(ge=1, le=10**9)] = 5


_BURNS = {"burn_percent": 1.5, "burn_pointing_deg": 1.0, "burn_fixed_mps": 0.00142, "burn_min_mps": 0.0015}
_SENSORS = {"bearing_arcsec": 45.0, "radius_arcsec": 6.0, "range_m": 30.0, "range_rate_mps": 0.003}


def _knowledge(km: float, mps: float) -> dict[str, float]:
    return {"navigation_km": km, "navigation_mps": mps, "insertion_km": km, "insertion_mps": mps} | _SENSORS


PRESETS: dict[str, dict[str, Any]] = {
    "none": {},
    "precise": _knowledge(1.0, 0.01) | _BURNS,
    "operational": _knowledge(1.5, 0.008) | _BURNS | {"desaturation_mps": 0.01, "solar_pressure_percent": 30.0},
    "coarse": _knowledge(10.0, 0.1) | _BURNS,
}
PRESETS["perilune"] = PRESETS["operational"] | {"desaturation_anomalies_deg": (330.0, 0.0, 30.0)}


class Errors(Disturbances, BurnErrors, NavigationErrors):
    """Random errors are 3 sigma, per axis."""

    preset: Annotated[Literal[*PRESETS], Choice] = "none"  # type: ignore[valid-type]

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return PRESETS.get(str(given.get("preset")).strip().lower(), {}) | given


class Truth(Section):
    model: Annotated[Literal["cr3bp", "bicircular", "ephemeris"], Choice] = "cr3bp"
    area_to_mass_m2_per_kg: Annotated[Size, Field(le=100.0)] | None = None  # a baseline's own, or 0.01
    sun_angle_deg: Number = 0.0
    gravity_degree: Degree | None = None  # the baseline's own
    kernel: str | None = None


class Spacecraft(Section):
    mass_kg: Positive | None = None
    isp_s: Positive | None = None
    thrust_n: Positive | None = None

    @property
    def exhaust_mps(self) -> float:
        return (self.isp_s or inf) * 9.80665

    @model_validator(mode="after")
    def _both(self) -> Self:
        if (self.mass_kg is None) != (self.isp_s is None and self.thrust_n is None):
            raise ValueError("propellant needs both mass_kg and isp_s, and a finite burn both mass_kg and thrust_n")
        return self


class Timing(Section):
    budget_ms: Positive = 10.0
    speedup: Annotated[Positive, Field(ge=1e-3)] = 500_000.0
    late: Annotated[Literal["apply", "drop"], Choice] = "apply"
    allowed_misses: Count = 0
    clock_mhz: Annotated[Number, Field(ge=1e-3)] = 300.0  # of a target, at one instruction a cycle
    call_every_min: Positive | None = None  # by the host's own clock; left out, it calls when it is asked to
    calls: Annotated[Literal["even", "random"], Choice] = "even"
    call_error_min: Size = 0.0  # the most by which a host misses the time that it was asked for


class Faults(Section):
    delay_ms: Annotated[Size, Field(le=60_000.0)] = 0.0
    jitter_ms: Annotated[Size, Field(le=60_000.0)] = 0.0
    loss: Chance = 0.0
    duplication: Chance = 0.0
    blackout_days: tuple[Size, Size] | None = None
    bad_measurement_days: Sizes = ()
    bad_measurement: Annotated[Literal["nan", "jump", "stale"], Choice] = "nan"
    missed_burns: Annotated[tuple[Annotated[Count, Field(ge=1)], ...], Listed] = ()
    restart_days: Sizes = ()
    swap_days: Size | None = None
    swap_table: str | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.blackout_days and self.blackout_days[0] >= self.blackout_days[1]:
            raise ValueError("blackout_days is [first day, last day], in that order")
        if self.swap_table and self.swap_days is None:
            raise ValueError("swap_table needs swap_days, the day on which to swap")
        return self
