"""The sections of a scenario, with their defaults. The manual's page of keys is made from the `#:` comments."""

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
    #: One look-up chooses the member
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
    #: Or a row of a file of states. In the ephemeris, a dated track starts the baseline at that row's state and date.
    file: str | None = None
    row: Annotated[Count, Field(ge=1)] = 1
    #: What the file's states are, where it does not say
    origin: Annotated[Origin, Choice] | None = None
    frame: Annotated[Frame, Choice] | None = None
    units: Annotated[Units, Choice] | None = None
    #: The phase; by default 0, or the file's row as it stands
    eta: Number | None = None
    #: Three components, or a size in a seeded direction, within a planar orbit's plane
    kick_mps: Size | Vector = 0.0
    #: In the ephemeris
    epoch: Date = "2027-01-01T00:00:00 UTC"
    #: Of the Moon, up to 16, as the baseline is planned; by default the light model
    gravity_degree: Degree | None = None
    #: Start up to a period later, to miss the Earth's shadow. Not with a `file`.
    avoid_eclipses: bool = False

    @property
    def avoids_eclipses(self) -> bool:
        """A file's state keeps its date."""
        return self.avoid_eclipses and not self.file

    @property
    def convention(self) -> Convention:
        return Convention(self.origin, self.frame, self.units)


class Move(Lookup):
    #: When to start for that member, with `optimal` or `tracking`. Its cost counts five revolutions of settling.
    at_days: Size = 0.0
    #: The most that kappa changes in a revolution
    rate: Positive = 0.001


class Run(Section):
    #: One of these is the length, of up to 2,000,000 guidance steps
    revolutions: Positive | None = None
    days: Positive | None = None
    #: The flight is lost once it is this far from the reference's path; by default 5,000
    lost_km: Positive | None = None
    #: The phase slip that the mission allows. A flight past it has not `passed`. `tune` and `design` keep the p99
    #: within it.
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
    return keys | ({field.name for field in fields(Design)} | {"redesign"} if name == "optimal" else set())


class _Guidance(Section):
    """The keys with limits of their own. Any other setting of a law is a key too, which the law itself checks."""

    #: The control law
    law: Annotated[Literal[*EVERY_LAW], Choice] = "pd"  # type: ignore[valid-type]
    #: Between the steps of `pd`, `tracking` and `none`
    eta_step: Annotated[Number, Field(ge=1e-4, le=1.0)] = 0.05
    #: Of `pd` and `tracking`
    kp: Size = 20.0
    kd: Size = 4.0
    #: The two readings of `pd`
    compare: Annotated[Literal["arrival", "nearest"], Choice] = "arrival"
    #: What `optimal` keeps. `auto` is `phase` on a baseline, or with `max_slip_min`, a `slip_gain` or order 2; else
    #: `member` with a move, a filter or `x-crossing`; else `family`.
    hold: Annotated[Literal["auto", "family", "member", "phase"], Choice] = "auto"
    #: Of `optimal` and `x-crossing`: so many, evenly from eta = 0, or a list of etas. Keep burns away from perilune.
    burns_per_revolution: Annotated[Count, Field(ge=1, le=100)] = 1
    phases: Sizes | None = None
    #: Of error against fuel in the gains: more holds closer. By default 1e-4, or 1 with a move.
    weight: Annotated[Number, Field(ge=1e-8, le=1e4)] | None = None
    #: The unplanned push that the gains expect each revolution, over the velocity's navigation error
    disturbance: Annotated[Number, Field(ge=0.01, le=1e3)] = Design.disturbance
    #: Give a baseline from a file new gains and maps, by these keys. `--set` on one that it lacks does so too.
    redesign: bool = False
    #: Of `x-crossing`: revolutions ahead, and the miss that needs no burn
    horizon: Annotated[Number, Field(ge=0.5, le=20.5)] = 6.5
    tolerance_mps: Positive = 0.45
    #: Of `x-crossing`: the share of its burn that is flown
    scale: Annotated[Positive, Field(le=2.0)] = 1.0
    #: Of `x-crossing`: the share of the perilune's time error that it removes, and the miss that needs no burn
    slip_gain: Chance = 0.0
    slip_tolerance_min: Positive = 15.0
    #: Of `optimal`: 2 adds the quadratic term, and a recovery from large errors
    order: Annotated[Count, Field(ge=1, le=2)] = 1
    #: Of `optimal` and `x-crossing`: the least burn that the law plans for, and the share of it at which one is made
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


if TYPE_CHECKING:
    Assumed = Section
else:
    _ERRORS = Disturbances.model_fields | BurnErrors.model_fields | NavigationErrors.model_fields
    _TOLD = {field.name: (Size | None, None) for field in fields(Filter) if field.name in _ERRORS}
    Assumed = create_model("Assumed", __base__=Section, __module__=__name__, **_TOLD)


class Navigation(Section):
    #: `integrating` is the yardstick, and flies in-process
    filter: Annotated[Literal["none", "tabled", "integrating"], Choice] = "none"
    #: A list of `state`, `camera`, `radio` and `beacon`
    sensors: Annotated[tuple[Annotated[Literal[*SENSORS], Choice], ...], Listed, Field(min_length=1)] = ("state",)  # type: ignore[valid-type]
    #: The etas of measurements; by default the burns' for `state`, and nine a revolution for the others
    phases: Sizes | None = None
    #: Or readings come at random times, at this mean rate
    passes_per_day: Annotated[Positive, Field(le=1440.0)] | None = None
    #: Each `state` arrives this long after its tag
    latency_hours: Size = 0.0
    #: `dsn` for the three sites of the Deep Space Network, or the file of a partner's track
    beacon: str = "dsn"
    #: `assumed.KEY` is what the filter is told of `errors.KEY`; by default the truth
    assumed: Assumed | None = None
    #: The first and last day of a time with no measurements
    outage_days: tuple[Size, Size] | None = None
    #: The camera is blind with the Sun this near to its line of sight
    sun_exclusion_deg: Annotated[Size, Field(le=180.0)] = 30.0
    #: Whether the host says what became of each burn
    report_burns: bool = True
    #: What the filter allows a revolution for forces that its model lacks
    unmodelled_mps: Size = Filter.unmodelled_mps
    #: The doubt of the first estimate, which is the reference; by default 100 and 1
    initial_km: Positive | None = None
    initial_mps: Positive | None = None
    #: No burn is made while 3 sigma of the position is more; by default 100
    uncertain_km: Positive | None = None

    @property
    def filtered(self) -> bool:
        return self.filter != "none"

    @property
    def has_partner(self) -> bool:
        return self.beacon.lower() != "dsn"

    @property
    def reads_between_nodes(self) -> bool:
        return bool(self.passes_per_day or self.latency_hours)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.phases is not None:
            burn_phases(phases=self.phases)
        if self.outage_days and self.outage_days[0] >= self.outage_days[1]:
            raise ValueError("outage_days is [first day, last day], in that order")
        return self


class Limits(Section):
    #: A measurement farther from the reference is refused; by default 10,000
    far_km: Positive | None = None
    #: So is one this far from where the last predicts; by default 1,000 and 30
    jump_km: Positive | None = None
    jump_mps: Positive | None = None
    #: So is a step that would command more; by default 20
    burn_mps: Positive | None = None
    #: Steps refused in a row, before safe mode
    strikes: Annotated[Count, Field(ge=1, le=10**9)] = 5


_BURNS = {"burn_percent": 1.5, "burn_pointing_deg": 1.0, "burn_fixed_mps": 0.00142, "burn_min_mps": 0.0015}
_SENSORS = {"bearing_arcsec": 45.0, "radius_arcsec": 6.0, "range_m": 30.0, "range_rate_mps": 0.003}
_SENSORS |= {"beacon_km": 0.1, "beacon_mps": 0.01}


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
    """Random errors are normal, and given as 3 sigma, per axis."""

    #: This project's own, in the range of published studies. A number set beside a preset wins.
    preset: Annotated[Literal[*PRESETS], Choice] = "none"  # type: ignore[valid-type]

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return PRESETS.get(str(given.get("preset")).strip().lower(), {}) | given


class Truth(Section):
    #: `bicircular` adds a Sun on a circle, with its pressure. `ephemeris` is the real system.
    model: Annotated[Literal["cr3bp", "bicircular", "ephemeris"], Choice] = "cr3bp"
    #: Times the reflectivity coefficient; by default 0.01, or a baseline's own
    area_to_mass_m2_per_kg: Annotated[Size, Field(le=100.0)] | None = None
    #: In `bicircular`: from +x, at the start
    sun_angle_deg: Number = 0.0
    #: Of the Moon, up to 16; by default the baseline's own. Any above 0 brings the Earth's J2, Jupiter and Venus.
    gravity_degree: Degree | None = None
    #: A JPL SPK file in place of DE440, of type 2 or 3, in J2000 or ECLIPJ2000
    kernel: str | None = None


class Spacecraft(Section):
    #: With both, results include propellant
    mass_kg: Positive | None = None
    isp_s: Positive | None = None
    #: With `mass_kg`, each burn is finite: it starts when commanded, in a fixed direction. Guidance plans impulses.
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
    #: For each step's round trip
    budget_ms: Positive = 10.0
    #: Over real time. A late command's delay is multiplied by it too.
    speedup: Annotated[Positive, Field(ge=1e-3)] = 500_000.0
    #: What becomes of a command past its budget
    late: Annotated[Literal["apply", "drop"], Choice] = "apply"
    #: Before `hil` fails. A lost message is a miss.
    allowed_misses: Count = 0
    #: Of a Cortex-M7, whose steps are timed at one instruction a cycle
    clock_mhz: Annotated[Number, Field(ge=1e-3)] = 300.0
    #: A host that calls on its own clock, and not when asked: at this interval, or at random with this mean
    call_every_min: Positive | None = None
    calls: Annotated[Literal["even", "random"], Choice] = "even"
    #: The most by which a host misses the time that it was asked for
    call_error_min: Size = 0.0


class Faults(Section):
    #: Added to each round trip: a fixed time, and a uniform one up to this
    delay_ms: Annotated[Size, Field(le=60_000.0)] = 0.0
    jitter_ms: Annotated[Size, Field(le=60_000.0)] = 0.0
    #: The chance that a message is lost, each way, and that a request arrives twice. A lost burn is asked for again
    #: while its window lasts.
    loss: Chance = 0.0
    duplication: Chance = 0.0
    #: The first and last day of a time with no link
    blackout_days: tuple[Size, Size] | None = None
    #: A list of days, and what is wrong with the measurement on each
    bad_measurement_days: Sizes = ()
    bad_measurement: Annotated[Literal["nan", "jump", "stale"], Choice] = "nan"
    #: The numbers, from 1, of burns that do not fire, among those large enough to
    missed_burns: Annotated[tuple[Annotated[Count, Field(ge=1)], ...], Listed] = ()
    #: A list of days on which the runtime is killed, and restarts from its store
    restart_days: Sizes = ()
    #: A list of days on which one random bit of the C core's memory is flipped, and in which part. It needs --runtime.
    #: After `MEMORY_DAMAGED` the host loads the image again, restores the state that it saved, and asks again.
    bit_flip_days: Sizes = ()
    bit_flip_in: Annotated[Literal["state", "table", "image"], Choice] = "state"
    #: The ground ends safe mode after so many days of coasting. Left out, the flight ends there.
    resume_after_days: Size | None = None
    #: When to upload and activate another table; by default the same family at half the tolerance
    swap_days: Size | None = None
    swap_table: str | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.blackout_days and self.blackout_days[0] >= self.blackout_days[1]:
            raise ValueError("blackout_days is [first day, last day], in that order")
        if self.swap_table and self.swap_days is None:
            raise ValueError("swap_table needs swap_days, the day on which to swap")
        return self
