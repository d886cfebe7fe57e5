"""init, fly, hil and replay."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from gnc import atomic
from ground.files.writers.overwrite import check_folder, claim_file, withdraw_verdicts
from halokeep import console
from halokeep.console import figure
from halokeep.options import BUNDLED_NAMES, Core, Force, Json, Link, Overrides, ScenarioName, loaded, number

if TYPE_CHECKING:
    import sim

Folder = Annotated[Path | None, Option("--out", "-o", metavar="DIR", help="By default, a new folder under runs/.")]


def init(
    file: Annotated[Path, Argument(metavar="[FILE]", help="The scenario to write.")] = Path("scenario.toml"),
    like: Annotated[str, Option(metavar="NAME", help=f"{BUNDLED_NAMES}.")] = "nrho",
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a commented scenario to start from.

    Example: halokeep init mission.toml --like nrho
    """
    from sim.scenario.scenario import bundled_path

    text = bundled_path(like).read_text(encoding="utf-8").replace("THIS_FILE", console.printable(file.name))
    claim_file(file, force)
    atomic.write(file, text)
    console.report(as_json, {"file": str(file)}, [f"Wrote {file}. Fly it with: halokeep fly {file}"])


def fly(
    scenario: ScenarioName = "lyapunov",
    overrides: Overrides = None,
    out: Folder = None,
    *,
    link: Link,
    core: Core,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Fly a scenario in the closed loop. Exits 1 unless the orbit is held, within run.max_slip_min.

    Example: halokeep fly nrho --set errors.preset=coarse
    """
    import sim

    given = _ready(scenario, overrides, out, force)
    with console.progress() as progress:
        flight = sim.fly(given, link=link.chosen("zeromq"), keys=link.keys, **core._asdict(), progress=progress)
    _finish(flight, out, force, as_json)


def hil(
    scenario: ScenarioName = "lyapunov",
    budget_ms: Annotated[float | None, number("For each step's round trip. By default the scenario's.")] = None,
    speedup: Annotated[float | None, number("Times faster than real time. By default the scenario's, 500,000.")] = None,
    overrides: Overrides = None,
    out: Folder = None,
    *,
    link: Link,
    core: Core,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Fly against a deadline, by the wall clock or a target's instructions. Exits 1 past timing.allowed_misses.

    Example: halokeep hil halo --budget-ms 50 --speedup 2000000
    """
    import sim

    given = _ready(scenario, overrides, out, force)
    with console.progress() as progress:
        flight = sim.hil(
            given, budget_ms, speedup, link=link.chosen("zeromq"), keys=link.keys, **core._asdict(), progress=progress
        )
    _finish(flight, out, force, as_json)


def _ready(scenario: str, overrides: list[str] | None, out: Path | None, force: bool) -> "sim.Scenario":
    from sim.results.files import FILES

    if out:
        check_folder(out, FILES, force)
    if out and force:
        withdraw_verdicts(out)
    return loaded(scenario, overrides)


def _new_folder(name: str) -> Path:
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-" + "".join(c if c.isascii() and c.isalnum() else "-" for c in name[:40])
    Path("runs").mkdir(exist_ok=True)
    for attempt in count(1):
        try:
            (folder := Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")).mkdir()
            break
        except FileExistsError:
            continue
    return folder


def _finish(flight: "sim.Flight", out: Path | None, force: bool, as_json: bool) -> None:
    with console.progress() as progress:
        progress("Writing the report", 0.0)
        report = flight.save(out or _new_folder(flight.scenario.name), force)
    facts = console.facts([*_facts(flight), ("Report", report)])
    console.report(as_json, flight.summary | {"report": str(report)}, facts)
    if not flight.summary["passed"]:
        raise Exit(1)


def _facts(flight: "sim.Flight") -> Iterator[tuple[str, str | None]]:
    summary = flight.summary

    def times(spread: dict[str, Any]) -> str:
        return ", ".join(f"{key} {figure(value)}" for key, value in spread.items()) + " microseconds"

    total, yearly = figure(summary["delta_v_mps"], 4), figure(summary["delta_v_mps_per_year"])
    most, last = figure(summary["max_distance_km"]), figure(summary["final_distance_km"])
    yield "Outcome", f"{summary['outcome']}, after {summary['days']:,.1f} days"
    yield "Cause", summary["cause"]
    rate = f", or {yearly} m/s a year" if summary["outcome"] == "held" else ""
    yield "Delta-V", f"{total} m/s in {summary['burns']:,} burn{'s' * (summary['burns'] != 1)}{rate}"
    if summary["planned_delta_v_mps"]:
        yield "Planned", f"{figure(summary['planned_delta_v_mps'], 4)} m/s of that, in the table's manoeuvres"
    if "join_delta_v_mps" in summary:
        yield "To join", f"{figure(summary['join_delta_v_mps'], 4)} m/s more, from the file's state to the baseline"
    if summary["missed_burns"]:
        yield "Missed", f"{summary['missed_burns']:,} of the scheduled burns"
    yield from (("Warning", warning) for warning in summary["warnings"])
    if "propellant_kg" in summary:
        yield "Propellant", f"{figure(summary['propellant_kg'])} kg"
    if move := summary.get("move"):
        end = f"done on day {move['end_days']:.1f}" if move["end_days"] else "not finished"
        yield "Move", f"{figure(move['delta_v_mps'])} m/s, {end}"
    yield "Distance", f"{most} km from the reference at most, {last} km at the end"
    yield "Off its path", f"{figure(summary['max_off_path_km'])} km at most"
    if (slip := summary["max_slip_min"]) is not None:
        allowed = f", and {summary['allowed_slip_min']:g} are allowed" if "allowed_slip_min" in summary else ""
        yield "Phase slip", f"{figure(slip)} minutes at most{allowed}"
    if (found := summary.get("navigation")) and found["nees"] is not None:
        error, bound, nees = (figure(found[key]) for key in ("position_km", "three_sigma_km", "nees"))
        yield (
            "Estimate",
            f"{error} km off, RMS; its own 3 sigma is {bound} km; NEES {nees}, where 6 is right",
        )
    yield "Events", ", ".join(summary["events"]) or None
    yield "Step", times(summary["step_us"])
    yield from _target_facts(summary)
    if flight.timed:
        misses = "{deadline_misses} of {steps} steps missed {budget_ms:g} ms, and {allowed_misses} may"
        yield "Round trip", times(summary["round_trip_us"])
        yield "Deadlines", misses.format(**summary)


def _target_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if "instructions" in summary:
        yield "Instructions", "p50 {p50:,}, max {max:,} in a step".format(**summary["instructions"])
        yield "", f"Timed at {summary['clock_mhz']:g} MHz. Instructions are not cycles: a real processor takes more"
        yield "Memory", "{code_bytes:,} bytes of code, {ram_bytes:,} of RAM, {stack_bytes:,} of stack".format(**summary)


def replay(
    folder: Annotated[Path, Argument(metavar="DIR", help="What fly or hil wrote.")],
    tolerance: Annotated[
        float | None, number("Dimensionless. 0, or 1e-9 for the C core. Another processor's rounding needs 1e-12.")
    ] = None,
    *,
    link: Link,
    core: Core,
    as_json: Json = False,
) -> None:
    """Feed a flight's log to a runtime. Exits 1 if any command differs.

    Example: halokeep replay flight
    """
    from sim.replay import replay
    from sim.targets import processors

    with console.progress() as progress, processors.board(processors.Target(*core), progress) as board:
        tolerance = (1e-9 if board else 0.0) if tolerance is None else tolerance
        result = replay(folder, link.chosen("zeromq"), link.keys, tolerance, board, progress)
        figures = board.figures() if board else {}
    first = result.differences[:20]
    lines = [f"step {d.step}: {d.key} was {d.logged}, and is now {d.replayed}" for d in first]
    document = {
        "steps": result.steps,
        "differences": len(result.differences),
        "first_differences": list(map(asdict, first)),
        **figures,
    }
    lines += console.facts(_target_facts(figures))
    console.report(as_json, document, [*lines, f"{len(result.differences)} of {result.steps} commands differ."])
    if first:
        raise Exit(1)
