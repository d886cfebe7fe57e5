"""Delimited text as headings and rows of cells."""

import csv
import logging
import re
from collections.abc import Iterator
from itertools import islice

from ground.errors import InputError, UnknownForm
from ground.files.numbers import looks_numeric
from ground.files.rows.columns import POSITION, column, names_states
from ground.files.rows.grid import Grid, Row
from ground.files.rows.statements import statements

_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"\s*+(?:#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|%|//|!)")  # a spreadsheet's errors start with # too
_MOST_NAMES = 30  # lines of a table with a state in each column
_PREAMBLE = 500  # lines that may come before the first row


def grid(text: str) -> Grid:
    lines = text.split("\n")
    if transposed := _in_columns(lines):
        return transposed
    header: tuple[list[str], str] | None = None
    titles: list[str] = []
    for index, line in enumerate(lines[:_PREAMBLE]):
        if found := _as_header(line):
            header = found
            if glued := next((cell for cell in header[0] if "." in cell and re.search(r"\d\.\d{3}", cell)), None):
                raise InputError(f"line {index + 1}: a row is glued to the header, at '{glued[:40]}'; break the line")
        elif _is_comment(line):
            continue
        elif header:
            cells = _split(line, header[1])
            if any(map(looks_numeric, cells)):
                return _grid(header[0], titles, lines, index, header[1])
            if len(cells) == len(header[0]) and any(re.search(r"(?i)\b(km|m|lu)\b", cell) for cell in cells):
                units = (cell.strip("()[] ") for cell in cells)  # a row of units under the names
                named = zip(header[0], units, strict=True)
                header = [name if name.endswith((")", "]")) else f"{name} ({unit})" for name, unit in named], header[1]
            elif re.search(r"\w", line):
                logging.getLogger("halokeep").warning("Line %d was passed over: it holds no state.", index + 1)
        elif separator := _row_separator(line):
            _require_no_lost_header(lines[:index], len(_split(line, separator)), separator)
            return _grid(None, titles, lines, index, separator)
        else:
            titles.append(line)
    raise UnknownForm("no row of numbers was found")


def _in_columns(lines: list[str]) -> Grid | None:
    """A table with a state in each column, whose lines start with their names."""
    filled = list(islice((line for line in lines if line.strip() and not _is_comment(line)), _MOST_NAMES + 1))
    for separator in ("\t", ";", "|", " ", ",") if len(filled) <= _MOST_NAMES else ():
        split = [_split(_glued_units(line) if separator == " " else line, separator) for line in filled]
        named = [cells for cells in split if len(cells) > 1 and column(cells[0])]
        values = [cells[1] for cells in named if column(cells[0]).quantity in POSITION]  # type: ignore[union-attr]
        if len(values) > 1 and all(looks_numeric(value) and not value.endswith(",") for value in values):
            if len({len(cells) for cells in named}) > 1:
                raise InputError("it has a state in each column, and its lines are not of one length")
            headings, *states = map(list, zip(*named, strict=True))
            remarks = [line for line, cells in zip(filled, split, strict=True) if cells not in named]
            stated = statements(remarks + [line for line in lines[:_PREAMBLE] if _is_comment(line)])
            return Grid(headings, ((f"column {n}", cells) for n, cells in enumerate(states, start=2)), stated)
    return None


def _glued_units(line: str) -> str:
    """With spaces between columns, a unit in brackets belongs to the name before it."""
    return re.sub(r"(?<! ) +(?=[(\[])", "", line)


def _grid(headings: list[str] | None, titles: list[str], lines: list[str], first: int, separator: str) -> Grid:
    comments = [line for line in lines if _is_comment(line)][: 20 * _PREAMBLE]
    return Grid(headings, _rows(lines, first, separator), statements(titles + comments))


def _is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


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
        cells = _split(_glued_units(line) if separator == " " else line, separator)[:1000]
        known = names_states(cells)
        if known > most and (separator != " " or 3 * known > len(cells)):
            best, most = (cells, separator), known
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
    named = [line for line in above if line.strip(" \t,;|") and not _is_comment(line)]
    if named and len(cells := _split(named[-1], separator)) == count:
        raise InputError(f"none of the columns {', '.join(cells)[:200]} is x; name them x, y, z, vx, vy, vz")


def _rows(lines: list[str], first: int, separator: str) -> Iterator[Row]:
    for index in range(first, len(lines)):
        line = lines[index]
        if not _is_comment(line) and (cells := _split(line.partition(" #")[0], separator)):
            yield f"line {index + 1}", cells
