"""One flight, from its scenario to its folder."""

import logging
from pathlib import Path

import gnc
from ground.errors import InputError
from ground.progress import Progress, silent
from sim.loop import closed_loop
from sim.loop.clock import Clock, CountedClock, VirtualClock, WallClock
from sim.loop.hosts import CHILD, IN_PROCESS, Recorder, host
from sim.report.flight.page import flight_page
from sim.results.files import write_flight
from sim.results.flight import FlightResult
from sim.scenario.plan import prepare
from sim.scenario.scenario import Scenario
from sim.targets import processors
from sim.targets.processors import NUMPY, Target


class Flight(FlightResult):
    """What `fly` gives: a `summary`, and a row for each step in `t`, `days`, `states`, `burns`, `delta_v_mps`,
    `distance_km`, `kappa` and `eta`.
    """

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the summary, steps, trajectory, scenario, log and report. Returns the report's path."""
        return write_flight(self, Path(folder), overwrite, flight_page(self, self.scenario.to_toml(folder)))


def fly(
    scenario: Scenario,
    *,
    link: str = IN_PROCESS,
    law: gnc.Law | None = None,
    clock: Clock | None = None,
    keys: Path | None = None,
    runtime: str = NUMPY,
    board: Path | None = None,
    progress: Progress = silent,
) -> Flight:
    """`link` is "in-process", "zeromq" for a runtime in a child process, or a runtime's address.

    The numbers are the same on any link. `law` is a law of your own, which flies in-process. With a
    `clock`, the flight keeps pace with it and each step is judged against the scenario's budget.
    `runtime` is "numpy", or the C core: "c" here, or "cortex-m7" under QEMU or at the serial port `board`.
    """
    target = Target(runtime, board, scenario.timing.clock_mhz).checked()
    plan = prepare(scenario, law, progress)
    if not plan.onboard and link != IN_PROCESS and runtime == NUMPY:
        if link != CHILD:
            raise InputError("this law or filter runs inside the simulator, so it cannot fly in a runtime at --connect")
        logging.getLogger("halokeep").info(
            "This law or filter is not one of the runtime's own, so it flies in this process."
        )
        link = IN_PROCESS
    with (
        processors.board(target, progress) as core,
        host(link, plan.settings.law, bool(scenario.faults.restart_days), keys, plan.yardstick, core) as application,
    ):
        recorder = Recorder(application)
        clock = CountedClock(core.busy_ns) if clock and core and core.clock_hz else clock
        record = closed_loop.run(plan, scenario.seed, recorder, clock or VirtualClock(), progress)
        flight = Flight(record, recorder.entries, timed=clock is not None)
        flight.summary |= {"runtime": runtime, **core.figures()} if core else {}
    return flight


def hil(
    scenario: Scenario,
    budget_ms: float | None = None,
    speedup: float | None = None,
    *,
    link: str = CHILD,
    keys: Path | None = None,
    runtime: str = NUMPY,
    board: Path | None = None,
    progress: Progress = silent,
) -> Flight:
    """Fly against the wall clock, or a target's instructions. The budget and the speed-up default to the scenario's."""
    given = {"timing.budget_ms": budget_ms, "timing.speedup": speedup}
    scenario = scenario.changed({key: value for key, value in given.items() if value is not None})
    return fly(scenario, link=link, clock=WallClock(), keys=keys, runtime=runtime, board=board, progress=progress)
