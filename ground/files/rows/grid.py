"""Delimited text or JSON as headings and rows of cells, before any meaning is given to them."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ground.errors import InputError
from ground.files.rows.columns import column

_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENTS = ("#", "%", "//", "!")
_PREAMBLE = 500  # lines that may come before the first row
_NUMBER = re.compile(r"[-+\u2212]?(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+\u2212]?\d+)?")


class Grid(NamedTuple):
    headings: list[str] | None
    rows: Iterable[tuple[str, list[str]]]  # where the row is, such as "line 7", and its cells
    mu: str | None = None


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip().lstrip("'")) is not None


def from_text(text: str) -> Grid:
    lines = text.split("\n")
    header: tuple[list[str], str] | None = None
    for index, line in enumerate(lines[:_PREAMBLE]):
        if found := _as_header(line):
            header = found
            if glued := next((cell for cell in header[0] if "." in cell and re.search(r"\d\.\d{3}", cell)), None):
                raise InputError(f"line {index + 1}: a row is glued to the header, at '{glued[:40]}'; break the line")
        elif line.lstrip().startswith(_COMMENTS):
            continue
        elif header:
            cells = _split(line, header[1])
            if any(map(looks_numeric, cells)):
                return Grid(header[0], _rows(lines, index, header[1]))
            if len(cells) == len(header[0]) and any(re.search(r"(?i)\b(km|m|lu)\b", cell) for cell in cells):
                units = (cell.strip("()[] ") for cell in cells)  # a row of units under the names
                header = [f"{name} ({unit})" for name, unit in zip(header[0], units, strict=True)], header[1]
        elif separator := _row_separator(line):
            _require_no_lost_header(lines[:index], len(_split(line, separator)), separator)
            return Grid(None, _rows(lines, index, separator))
    raise InputError("no row of numbers was found; give x, y, z, vx, vy, vz, a state to a line")


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    else:
        cells = line.split() if separator == " " else line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _as_header(line: str) -> tuple[list[str], str] | None:
    """The split that names the most columns, if it names x and one more."""
    line = line.strip(" ").lstrip("#%!/").strip(" ")
    best, most = None, 1
    for separator in _SEPARATORS:
        # With spaces between columns, a unit in brackets belongs to the name before it.
        cells = _split(re.sub(r"(?<! ) +(?=[(\[])", "", line) if separator == " " else line, separator)[:1000]
        named = [found.quantity for found in map(column, cells) if found]
        if "x" in named and len(named) > most and (separator != " " or 3 * len(named) > len(cells)):
            best, most = (cells, separator), len(named)
    return best


def _row_separator(line: str) -> str | None:
    """Spaces are tried before commas, which may be decimal points."""
    for separator in ("\t", ";", "|", " ", ","):
        cells = _split(line.partition("#")[0], separator)
        if sum(looks_numeric(cell) and not cell.endswith(",") for cell in cells) >= max(3, 0.75 * len(cells)):
            return separator
    return None


def _require_no_lost_header(above: list[str], count: int, separator: str) -> None:
    """Unknown names over the columns may mean another order than the usual one."""
    named = [line for line in above if line.strip(" \t,;|") and not line.lstrip().startswith(_COMMENTS)]
    if named and len(cells := _split(named[-1], separator)) == count:
        raise InputError(f"none of the columns {', '.join(cells)[:200]} is x; name them x, y, z, vx, vy, vz")


def _rows(lines: list[str], first: int, separator: str) -> Iterator[tuple[str, list[str]]]:
    for index in range(first, len(lines)):
        line = lines[index]
        if not line.lstrip().startswith(_COMMENTS) and (cells := _split(line.partition(" #")[0], separator)):
            yield f"line {index + 1}", cells


def from_json(text: str) -> Grid:
    """A reply of JPL's periodic orbits API, or a list of objects or of rows."""
    try:
        document = json.loads(text, object_pairs_hook=_lowered, parse_int=str)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    headings = mu = None
    if isinstance(document, dict):
        system = document.get("system")
        mu = system.get("mass_ratio") if isinstance(system, dict) else document.get("mu")
        headings, document = document.get("fields"), document.get("data", [document])
    if not isinstance(document, list) or not document or not isinstance(headings, list | None):
        raise InputError("the JSON holds no rows; give JPL's 'fields' and 'data', or a list of states")
    if isinstance(document[0], dict):
        headings = list(document[0])
        document = [[row.get(key) for key in headings] if isinstance(row, dict) else row for row in document]
    rows = (
        (f"row {index + 1}", [str(cell) for cell in (row if isinstance(row, list) else [row])])
        for index, row in enumerate(document)
    )
    return Grid(headings and [str(heading) for heading in headings], rows, None if mu is None else str(mu))


def _lowered(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if (plain := key.strip().lower()) in entries:
            raise InputError(f"the key '{key[:40]}' stands twice in one object; keep one")
        entries[plain] = value
    return entries
