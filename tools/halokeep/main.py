"""The commands, and what each kind of failure exits with."""

import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from gnc import TableError
from ground import ConvergenceError, InputError, LinkError
from halokeep import baselines, budgets, console, exporting, flights, link, locating, orbits, studies, tables
from halokeep.options import expanded


def _group(purpose: str, commands: list[Callable[..., Any]], example: str) -> typer.Typer:
    group = typer.Typer(
        help=purpose,
        epilog=f"Example: {example}",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for command in commands:
        group.command(command.__name__.rstrip("_"))(expanded(command))
    return group


app = _group(
    "Keep a spacecraft on a periodic orbit near the Moon, from polynomial tables.",
    [
        *(tables.build, tables.info, orbits.orbit, locating.locate, orbits.plot),
        *(flights.init, flights.fly, flights.hil, flights.replay),
        *(budgets.budget, budgets.design, studies.campaign, studies.tune, studies.paper),
        *(baselines.baseline, exporting.export, baselines.propagate, link.serve, link.keys),
    ],
    "halokeep fly nrho",
)
app.add_typer(
    _group(
        "Operate a running runtime.",
        [link.load, link.activate, link.rollback, link.dump, link.status, link.configure, link.move, link.resume],
        "halokeep uplink status --connect tcp://127.0.0.1:5555",
    ),
    name="uplink",
)
app.add_typer(_group("List or clear the cache.", [tables.list_, tables.clear], "halokeep cache list"), name="cache")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"halokeep {version('halokeep')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Here only to carry --version."""


def main() -> None:
    try:
        with console.messages():
            app(prog_name="halokeep")
    except BrokenPipeError:  # as when piped into `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, TableError) as error:
        _fail(2, str(error))
    except OSError as error:
        _fail(2, f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ConvergenceError, LinkError) as error:
        _fail(1, str(error))


def _fail(code: int, reason: str) -> None:
    print(f"error: {console.printable(reason)}", file=sys.stderr)
    sys.exit(code)
