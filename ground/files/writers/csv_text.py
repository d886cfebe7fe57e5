"""CSV that keeps every digit, and keeps text as text."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from gnc import atomic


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
