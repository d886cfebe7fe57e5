"""Options that several commands share, so that they are spelled and checked alike."""

import functools
import inspect
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, BadParameter, Option

import gnc
import ground
from gnc.table.gains import burn_phases
from ground import InputError
from ground.control.design import Design
from ground.dynamics.systems import SYSTEMS
from ground.files.state_file import Convention

if TYPE_CHECKING:
    from sim.scenario.scenario import Scenario


def _finite(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and abs(value) <= 1e12):
        raise BadParameter("it must be a finite number, of 1e12 at most")
    return value


def number(help: str, *names: str) -> Any:
    return Option(*names, help=help, metavar="NUMBER", callback=_finite)


BUNDLED_NAMES = "lyapunov, halo, nrho, gateway, relay or dro"
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Force = Annotated[bool, Option("--force", help="Replace an earlier result.")]
TableName = Annotated[str, Argument(metavar="TABLE", help="A .hkt file, or a family's name such as l2-halo-south.")]
ScenarioName = Annotated[
    str, Argument(metavar="[SCENARIO]", help=f"A TOML file, a baseline's .hkt, or {BUNDLED_NAMES}.")
]
Overrides = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a key of the scenario.")]
Sweeps = Annotated[
    list[str] | None, Option("--set", metavar="KEY=A,B", help="Override a key; several values sweep it.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Your dask cluster, in place of a local one.")]
WorkerCount = Annotated[
    int | None, Option("--workers", metavar="N", help="Of the local cluster. By default one a core.")
]
Keys = Annotated[Path | None, Option(metavar="DIR", help="This end's folder of CURVE keys.")]
Kernel = Annotated[Path | None, Option(metavar="FILE", help="A JPL SPK kernel, in place of DE440.")]
STATE_FILE = (
    "Rows of states (text, JSON, .npy, .mat), a CCSDS OEM or OPM, Horizons vectors, STK .e, GMAT or SPICE .bsp."
)
AreaToMass = Annotated[float, number("Area times reflectivity coefficient, over mass.")]


class Lookup(NamedTuple):
    x0: Annotated[float | None, number("Look up by x at eta = 0.")] = None
    period: Annotated[float | None, number("By the dimensionless period.")] = None
    period_days: Annotated[float | None, number("By the period in days.")] = None
    jacobi: Annotated[float | None, number("By the Jacobi constant.")] = None
    perilune_km: Annotated[float | None, number("By the least distance from the secondary's centre.")] = None
    az_km: Annotated[float | None, number("By the greatest distance from the plane.")] = None
    resonance: Annotated[str | None, Option(metavar="P:Q", help="By revolutions to synodic months, such as 9:2.")] = (
        None
    )
    kappa: Annotated[float | None, number("By the table's own parameter.")] = None

    def chosen(self) -> tuple[str, float | str] | None:
        given = [(name.replace("_", "-"), value) for name, value in self._asdict().items() if value is not None]
        if len(given) > 1:
            raise InputError(f"--{given[0][0]} and --{given[1][0]} each choose an orbit; give one")
        return given[0] if given else None

    def required(self) -> tuple[str, float | str]:
        if not (chosen := self.chosen()):
            raise InputError("choose an orbit with a look-up, such as --resonance 9:2 or --period-days 7")
        return chosen


class Bodies(NamedTuple):
    system: Annotated[str | None, Option(metavar="NAME", help=f"{', '.join(SYSTEMS)}. The first is the default.")] = (
        None
    )
    mu: Annotated[float | None, number("A mass ratio. It brings the units of the system that it is nearest.")] = None
    length_km: Annotated[float | None, number("The distance between the bodies.")] = None
    time_s: Annotated[float | None, number("Their period over 2 pi.")] = None
    primary_radius_km: Annotated[float | None, number("The larger body's radius.")] = None
    secondary_radius_km: Annotated[float | None, number("The smaller body's radius.")] = None

    def chosen(self) -> gnc.System | None:
        constants = self._asdict()
        name = constants.pop("system")
        return ground.system(name, **constants) if any(value is not None for value in self) else None


class Axes(NamedTuple):
    origin: Annotated[
        str | None, Option(metavar="BODY", help="Of a file that does not say: barycentre (the default), moon or earth.")
    ] = None
    frame: Annotated[
        str | None,
        Option(
            metavar="AXES",
            help="Likewise: rotating (the default), pulsating (dated km that scale with the Earth's distance), "
            "mirrored (the Moon on the left) or icrf.",
        ),
    ] = None
    units: Annotated[
        str | None, Option(metavar="UNIT", help="Likewise: km, m or km,m/s. By default dimensionless.")
    ] = None

    def chosen(self, file: Path | None) -> Convention:
        convention = Convention(*self).checked()
        if file is None and convention.flags():
            raise InputError(f"{convention.flags()} describes a file of states, and none is given")
        return convention


class GainOptions(NamedTuple):
    hold: Annotated[
        str | None, Option(metavar="WHAT", help="Add gains for the optimal law: family, member or phase.")
    ] = None
    burns_per_revolution: Annotated[int | None, Option(metavar="N", help="Their burns, evenly from eta = 0.")] = None
    phases: Annotated[str | None, Option(metavar="ETA,ETA", help="Or the burns' own phases.")] = None
    weight: Annotated[float | None, number(f"Of error against fuel. Default {Design.weight:g}.")] = None
    disturbance: Annotated[
        float | None, number(f"Expected, over navigation error. Default {Design.disturbance:g}.")
    ] = None
    order: Annotated[int | None, Option(metavar="N", help="Of the law: 1, or 2 for burns nearer to perilune.")] = None
    minimum_burn: Annotated[
        bool | None, Option("--minimum-burn", help="Let the law plan for a thruster's least burn. Order 2 always can.")
    ] = None

    def chosen(self, default_hold: str) -> tuple[gnc.Optimal, Design]:
        if self.phases is not None and self.burns_per_revolution is not None:
            raise InputError("--burns-per-revolution and --phases each set the schedule; give one")
        try:
            phases = None if self.phases is None else [float(phase) for phase in self.phases.split(",")]
            count = 1 if self.burns_per_revolution is None else self.burns_per_revolution
            hold, order = (
                self.hold or ("phase" if self.order == 2 else default_hold),
                1 if self.order is None else self.order,
            )
            # The gains are the same for any size of minimum.
            law = gnc.Optimal(hold.lower(), burn_phases(count, phases), order, float(bool(self.minimum_burn)))
        except ValueError as error:
            raise InputError(f"the gains' schedule: {error}") from None
        given = {key: value for key in ("weight", "disturbance") if (value := getattr(self, key)) is not None}
        return law, Design(**given)


class Link(NamedTuple):
    in_process: Annotated[bool, Option("--in-process", help="Run the runtime in this process. Same numbers.")] = False
    connect: Annotated[str | None, Option(metavar="ADDRESS", help="Use a runtime that is running already.")] = None
    keys: Keys = None

    def chosen(self, default: str) -> str:
        if self.in_process and self.connect:
            raise InputError("--in-process and --connect each say where the runtime is; give one")
        if self.keys and not self.connect:
            raise InputError("--keys is for a runtime at --connect")
        return "in-process" if self.in_process else self.connect or default


class Core(NamedTuple):
    runtime: Annotated[
        str, Option(metavar="NAME", help="numpy; or the C core: c on this machine, cortex-m7 under QEMU.")
    ] = "numpy"
    board: Annotated[Path | None, Option(metavar="PORT", help="The serial port of a real board, for cortex-m7.")] = None


def stretches(given: list[str] | None) -> list[tuple[float, float]]:
    """Of phases, from --forbid."""
    found = []
    for text in (text for option in given or [] for text in option.split(",")):
        try:
            low, high = map(float, text.split(":"))
        except ValueError:
            raise InputError(f"--forbid {text}: write two phases, such as 0.4:0.65") from None
        if not (0.0 <= low <= 1.0 and 0.0 <= high <= 1.0):
            raise InputError(f"--forbid {text}: forbidden phases lie from 0 to 1")
        found.append((low, high))
    return found


def assignments(given: list[str] | None) -> list[tuple[str, str]]:
    for text in given or []:
        if "=" not in text.strip("="):
            raise InputError(f"--set {text}: write KEY=VALUE, such as guidance.law=none")
    return [(key.strip(), value) for key, _, value in (text.partition("=") for text in given or [])]


def loaded(scenario: str, overrides: list[str] | None) -> "Scenario":
    from sim.scenario.scenario import Scenario, parse_value

    return Scenario.load(scenario, {key: parse_value(value) for key, value in assignments(overrides)})


def swept(scenario: str, overrides: list[str] | None) -> tuple["Scenario", dict[str, list[Any]]]:
    """With each key's first value; and the keys that have several."""
    from sim.scenario.scenario import Scenario, parse_value

    values: dict[str, list[Any]] = {}
    for key, text in assignments(overrides):
        values.setdefault(key, []).extend(map(parse_value, _alternatives(text)))
    given = Scenario.load(scenario, {key: choices[0] for key, choices in values.items()})
    return given, {key: choices for key, choices in values.items() if len(choices) > 1}


def _alternatives(text: str) -> list[str]:
    """Split at commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r"""\"[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in "[{") - (token in "]}")
        parts = [*parts, ""] if token == "," and depth == 0 else [*parts[:-1], parts[-1] + token]
    return parts


def expanded(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command with each named tuple among its parameters spread into options, as typer wants them."""
    own = inspect.signature(command).parameters
    groups = {name: parameter.annotation for name, parameter in own.items() if hasattr(parameter.annotation, "_fields")}

    @functools.wraps(command)
    def gathered(**given: Any) -> Any:
        for name, group in groups.items():
            given[name] = group(*(given.pop(field) for field in group._fields))
        return command(**given)

    spread = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, one in own.items()
        for parameter in (inspect.signature(groups[name]).parameters.values() if name in groups else [one])
    ]
    gathered.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return gathered
