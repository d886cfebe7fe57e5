"""Writing tables of numbers: any CSV, and a family in the columns of JPL's catalog."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from gnc import atomic
from ground.tables.members import Orbit

_JPL_COLUMNS = (
    "Id",
    *(f"{axis}0 (LU)" for axis in "xyz"),
    *(f"v{axis}0 (LU/TU)" for axis in "xyz"),
    "Jacobi constant (LU2/TU2)",
    "Period (TU)",
    "Period (days)",
    "Stability index",
    "Mass ratio",
)


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Numbers keep every digit. Text that a spreadsheet would run as a formula is marked as text."""
    lines: list[str] = []
    # A cell is quoted for holding a character of the line end, so both are named, and the first is dropped after.
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(map(_inert, row) for row in rows)
    return "".join(line[:-2] + "\n" for line in lines)


def _inert(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r", "\n")) else cell


def write_csv(path: str | Path, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    atomic.write(path, csv_text([headings]) + csv_text(rows))


def write_catalog(path: str | Path, orbits: Sequence[Orbit], mu: float) -> None:
    rows = (
        [number, *orbit.state.tolist(), orbit.jacobi, orbit.period, orbit.period_days, orbit.stability_index, mu]
        for number, orbit in enumerate(orbits, start=1)
    )
    write_csv(path, _JPL_COLUMNS, rows)
