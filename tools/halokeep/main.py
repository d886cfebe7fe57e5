"""The commands, and what each kind of failure exits with."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from gnc import TableError
from ground import ConvergenceError, InputError, LinkError
from halokeep import baselines, budgets, console, exporting, flights, link, locating, orbits, planning, studies, tables
from halokeep.options import expanded

JOBS: dict[str, list[Callable[..., Any] | str]] = {  # a string is a group of further commands
    "Find an orbit, or identify your own": [
        *(orbits.orbit, orbits.plot, locating.locate, tables.build, tables.info, studies.paper, "cache"),
    ],
    "Budget and design a mission": [
        *(flights.init, budgets.budget, budgets.design, flights.fly, studies.campaign, studies.tune),
    ],
    "Fly your own reference in your own simulator": [
        *(baselines.baseline, planning.plan, baselines.propagate, link.serve, "uplink", link.keys),
    ],
    "Put the core on your processor, and test its timing": [exporting.export, flights.hil, flights.replay],
}


def names(commands: Iterable[Callable[..., Any] | str]) -> list[str]:
    return [command if isinstance(command, str) else command.__name__.rstrip("_") for command in commands]


class _ByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for job, commands in JOBS.items():
            with formatter.section(job):
                formatter.write_dl(
                    [(f"{name:9}", self.commands[name].get_short_help_str(200)) for name in names(commands)]
                )


def _group(purpose: str, commands: Iterable[Callable[..., Any] | str], example: str, **options: Any) -> typer.Typer:
    """A command's docstring ends with its example, which its help then ends with too."""
    group = typer.Typer(
        help=purpose,
        epilog=f"Example: {example}",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        **options,
    )
    for command in commands:
        if not isinstance(command, str):
            text, _, own = (inspect.getdoc(command) or "").rpartition("\n\nExample: ")
            group.command(*names([command]), help=text, epilog=f"\b\nExample: {own}")(expanded(command))
    return group


app = _group(
    "Keep a spacecraft on a periodic orbit near the Moon, from polynomial tables.",
    chain(*JOBS.values()),
    "halokeep fly nrho",
    cls=_ByJob,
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
