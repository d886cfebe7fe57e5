"""Writing tables of numbers: any CSV, and a family in the columns of JPL's catalog."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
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
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [
            "'" + cell if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
            for cell in row
        ]
        for row in rows
    )
    return out.getvalue()


def write_csv(path: str | Path, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    atomic.write(path, csv_text([headings]) + csv_text(rows))


def write_catalog(path: str | Path, orbits: Sequence[Orbit], mu: float) -> None:
    rows = (
        [number, *orbit.state.tolist(), orbit.jacobi, orbit.period, orbit.period_days, orbit.stability_index, mu]
        for number, orbit in enumerate(orbits, start=1)
    )
    write_csv(path, _JPL_COLUMNS, rows)
