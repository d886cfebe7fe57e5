"""Results to standard output; progress and notes to standard error, plain unless it is a terminal."""

import io
import json
import logging
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ground.progress import Progress

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """A name from a file cannot drive the terminal."""
    return _CONTROL.sub("?", text)


def report(as_json: bool, document: dict[str, Any], lines: Iterable[str]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False) if as_json else printable("\n".join(lines)), flush=True)


def facts(pairs: Iterable[tuple[str, Any]]) -> list[str]:
    return columns([(label, value) for label, value in pairs if value is not None])


def columns(rows: Sequence[Sequence[Any]]) -> list[str]:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    return ["  ".join(str(cell).ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def figure(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        """To whatever sys.stderr is now: a progress bar swaps it, to print above itself."""
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + printable(record.getMessage()), file=sys.stderr)


@contextmanager
def messages() -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a Windows pipe cannot carry every name
    log, handler = logging.getLogger("halokeep"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


@contextmanager
def progress() -> Iterator[Progress]:
    """A bar on a terminal, made only if there is work to show. Otherwise a line as each kind of work starts."""
    seen: set[str] = set()
    bar: Any = None

    def show(work: str, fraction: float) -> None:
        nonlocal bar
        if not sys.stderr.isatty():
            if work not in seen:
                seen.add(work)
                print(printable(work) + "...", file=sys.stderr)
            return
        if bar is None:
            bar = _started_bar()
        bar.update(bar.task_ids[0], description=printable(work), completed=fraction)

    try:
        yield show
    finally:
        if bar is not None:
            bar.stop()


def _started_bar() -> Any:
    from rich import progress as bars
    from rich.console import Console

    parts = bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.TaskProgressColumn()
    bar = bars.Progress(
        *parts, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
    )
    bar.add_task("", total=1.0)
    bar.start()
    return bar
