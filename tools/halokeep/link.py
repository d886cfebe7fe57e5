"""serve, keys and the uplink commands."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Argument, Exit, Option

from gnc import Table
from gnc.link.address import DEFAULT
from gnc.table.format import MAX_BYTES
from ground import InputError, open_table
from ground.catalog import lookups
from ground.library.tables import is_file
from halokeep import console
from halokeep.options import Force, Json, Keys, Lookup, Overrides, ScenarioName, TableName, number
from halokeep.tables import write_table

if TYPE_CHECKING:
    from ground.uplink import Operator


def serve(
    bind: Annotated[str, Option(metavar="ADDRESS", help="Beyond loopback it needs --keys.")] = DEFAULT,
    store: Annotated[Path | None, Option(metavar="DIR", help="Keep tables and settings across restarts.")] = None,
    keys: Keys = None,
) -> None:
    """Run the runtime, as `python -m gnc` does, until Ctrl-C.

    Example: halokeep serve --bind tcp://127.0.0.1:5555 --store tables
    """
    from gnc.__main__ import run

    raise Exit(run(bind, store, keys))


def keys(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the two ends' folders go.")],
    client: Annotated[
        str, Option(metavar="NAME", help="Run it again with another name to allow another client.")
    ] = "client",
    as_json: Json = False,
) -> None:
    """Make CURVE keys for a runtime, and allow a client.

    Example: halokeep keys keys --client bench
    """
    from gnc.link.keys import make

    try:
        runtime, own = make(folder, client)
    except ValueError as error:
        raise InputError(str(error)) from None
    lines = [f"Start the runtime with --keys {runtime}", f"Connect to it with --keys {own}"]
    console.report(as_json, {"runtime": str(runtime), "client": str(own)}, lines)


class Runtime(NamedTuple):
    connect: Annotated[str, Option(metavar="ADDRESS", help="Where the runtime listens.")] = DEFAULT
    keys: Keys = None
    timeout_s: Annotated[float, number("For each of three tries at a message.")] = 2.0
    as_json: Json = False

    @contextmanager
    def operated(self) -> Iterator["Operator"]:
        """Prints the runtime's status once the block has done its work."""
        from ground.uplink import Connection, Operator

        with Connection(self.connect, self.keys, self.timeout_s) as connection:
            operator = Operator(connection.exchange)
            yield operator
            state = {key: value for key, value in operator.ask("status").items() if key not in ("v", "seq", "ok")}
        facts = [
            ("Mode", state["mode"]),
            ("Law", ", ".join(f"{key} = {value}" for key, value in state["law"].items()).removeprefix("name = ")),
            *((slot.capitalize(), state[slot] or "none") for slot in ("active", "staged", "previous")),
            ("Counters", ", ".join(f"{name} {count}" for name, count in state["counters"].items())),
            *(("Event", "{number} {name} {text}".format(**event)) for event in state["events"][-5:]),
        ]
        console.report(self.as_json, state, console.facts(facts))


def load(table: TableName, runtime: Runtime) -> None:
    """Send a table to the staging slot, where the runtime validates it. Run it again to resume.

    Example: halokeep uplink load nrho.hkt --connect tcp://127.0.0.1:5555
    """
    with runtime.operated() as operator, console.progress() as progress:
        if is_file(table):  # sent as it is: the runtime is the judge
            with open(table, "rb") as file:
                blob = file.read(MAX_BYTES + 1)
            if not 0 < len(blob) <= MAX_BYTES:
                raise InputError(f"{table}: it is empty, or over the limit of {MAX_BYTES // 2**20} MB for a table")
        else:
            blob = open_table(table, progress=progress).blob
        operator.load(blob, progress)


def activate(runtime: Runtime) -> None:
    """Fly the staged table from the next step on.

    Example: halokeep uplink activate --connect tcp://127.0.0.1:5555
    """
    with runtime.operated() as operator:
        operator.ask("activate")


def rollback(runtime: Runtime) -> None:
    """Exchange the active table and the previous one.

    Example: halokeep uplink rollback --connect tcp://127.0.0.1:5555
    """
    with runtime.operated() as operator:
        operator.ask("rollback")


def dump(
    file: Annotated[Path, Argument(metavar="FILE", help="The table to write.")],
    slot: Annotated[str, Option(metavar="NAME", help="active, staged or previous.")] = "active",
    force: Force = False,
    *,
    runtime: Runtime,
) -> None:
    """Copy a table back from the runtime.

    Example: halokeep uplink dump flown.hkt --connect tcp://127.0.0.1:5555
    """
    with runtime.operated() as operator:
        write_table(Table(operator.dump(slot)), file, force)


def status(runtime: Runtime) -> None:
    """Show the mode, tables, counters and latest events.

    Example: halokeep uplink status --connect tcp://127.0.0.1:5555
    """
    with runtime.operated():
        pass


def configure(scenario: ScenarioName = "lyapunov", overrides: Overrides = None, *, runtime: Runtime) -> None:
    """Set the law and the limits from a scenario's [guidance] and [limits]. It holds the orbit that it first sees.

    Example: halokeep uplink configure nrho --connect tcp://127.0.0.1:5555
    """
    from ground.uplink import Refused
    from halokeep.options import loaded
    from sim.scenario.laws import runtime_settings

    given = loaded(scenario, overrides)
    settings = runtime_settings(given)
    with runtime.operated() as operator:
        try:
            operator.ask("configure", **settings.encode())
        except Refused:  # the scenario's order is a wish, and an older table has only linear gains
            if given.guidance.order == 1 or "guidance.order" in given.overridden:
                raise
            operator.ask("configure", **runtime_settings(given.changed({"guidance.order": 1})).encode())
            logging.getLogger("halokeep").info("The runtime's table has no gains of order 2, so it flies order 1.")


def move(
    lookup: Lookup,
    rate: Annotated[float, number("The most that kappa changes in a revolution.")] = 0.001,
    *,
    runtime: Runtime,
) -> None:
    """Move along the family to another member of the active table.

    Example: halokeep uplink move --period-days 6.8 --connect tcp://127.0.0.1:5555
    """
    goal = lookup.required()
    with runtime.operated() as operator:
        operator.ask("move", kappa=lookups.find_one(Table(operator.dump()), *goal), rate=rate)


def resume(runtime: Runtime) -> None:
    """Leave safe mode.

    Example: halokeep uplink resume --connect tcp://127.0.0.1:5555
    """
    with runtime.operated() as operator:
        operator.ask("resume")
