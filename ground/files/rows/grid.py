"""Headings and rows of cells, from whatever form, and their meaning as states."""

import logging
import re
from array import array
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.errors import InputError
from ground.files.numbers import NumberReader, looks_numeric
from ground.files.rows.columns import IF_IN_COLUMNS, MOMENTUM, POSITION, VELOCITY, Column, column, named, unnamed
from ground.files.rows.date_column import DateColumn
from ground.files.rows.statements import Statements
from ground.files.state_file import Durations, Segment, StateFile

Row = tuple[str, list[str]]  # where it is, such as "line 7", and its cells
_NO_DISTANCE = 10.0  # in km or m: such positions are dimensionless, and the remark was of something else
_SUMMARY = re.compile(r"(?i)\W*(grand |sub-?)?(totals?|sum|mean|average|avg|median|min|max|std|count)(imum)?\W*")


class Grid(NamedTuple):
    headings: list[str] | None
    rows: Iterable[Row]
    stated: Statements = Statements()


def state_file(grid: Grid) -> StateFile:
    rows = iter(grid.rows)
    first = next(rows)
    width = len(grid.headings or first[1])
    columns = named(grid.headings) if grid.headings else unnamed(width)
    values, texts = _values(chain([first], rows), columns, grid.headings, width)
    stated = grid.stated
    if stated.position and max(np.abs(values[name]).max() for name in POSITION if name in values) < _NO_DISTANCE:
        logging.getLogger("halokeep").warning("A line speaks of %s, but the positions are too small.", stated.position)
        stated = stated._replace(position="", velocity="")
    by_quantity = {found.quantity: stated.with_unit(found) for found in columns.values()}
    if not grid.headings and width > 6 and np.abs(values["y"]).max() > 1e-6:
        raise InputError(
            f"with {width} columns and no header, the first may be a time or x; add a line of names{IF_IN_COLUMNS}"
        )

    names = POSITION + (MOMENTUM if "py" in values else VELOCITY if "vy" in values else ())
    _note_columns([name for name in names if name not in values], grid.headings, columns, len(names) == 3)
    states = np.column_stack([values.get(name, np.zeros(len(values["x"]))) for name in names])
    times = {key: Durations(values[key], by_quantity[key].scale()) for key in ("period", "t") if key in values}
    periods = times.get("t" if _may_be_period(columns) else "period")
    dated = next((key for key in ("date", "t") if key in texts), None)
    return StateFile(
        [Segment(states)],
        _units([by_quantity.get(name) for name in names]),
        grid.stated.constants._replace(
            ratios=(*grid.stated.constants.ratios, *np.unique(values.get("mu", [])).tolist())
        ),
        periods if periods and np.all(periods.values > 0.0) else None,
        times.get("t"),
        DateColumn(by_quantity[dated].heading, texts[dated], stated.dates).times if dated else None,
        "py" in values,
    )


def _values(
    rows: Iterable[Row], columns: dict[int, Column], headings: list[str] | None, width: int
) -> tuple[dict[str, Array], dict[str, list[str]]]:
    """By quantity: the columns of numbers, and those of dates."""
    texts: dict[int, list[str]] = {index: [] for index, found in columns.items() if found.quantity in ("date", "t")}
    numbers = {index: array("d") for index in columns if index not in texts}
    read, log, needed, footer = NumberReader(), logging.getLogger("halokeep"), max(numbers) + 1, None
    labels, place = [index for index in range(width) if index not in numbers], ""
    for at, cells in rows:
        if not any(looks_numeric(cells[index]) for index in numbers if index < len(cells)):
            if not headings or [*map(column, cells)] != [*map(column, headings)]:
                footer = footer or at  # a header again is two files joined; other text must be the end
        elif label := next((cells[i] for i in (0, *labels) if i < len(cells) and _SUMMARY.fullmatch(cells[i])), None):
            log.warning("The row '%s', at %s, is not a state: passed over.", label, at)
        elif footer:
            raise InputError(f"{footer}: text among the rows; remove it, or start it with #")
        elif not needed <= len(cells) <= width:
            raise InputError(f"{at}: {len(cells)} values for {width} columns; check for empty cells and separators")
        else:
            place = at
            for index, found in numbers.items():
                found.append(read(cells[index], f"{at}, column '{columns[index].heading}'"))
            for index, written in texts.items():
                written.append(cells[index] if index < len(cells) else "")
    if not place:
        raise InputError(f"{footer or 'its rows'}: the state's columns hold no numbers")
    if footer:
        log.warning("Text from %s on was passed over: it holds no state.", footer)

    values = {columns[index].quantity: np.array(found) for index, found in numbers.items()}
    count = len(values["x"]) - _ends_in_sums([found for name, found in values.items() if name != "mu"])
    if count < len(values["x"]):
        log.warning("The last row, at %s, is the sum of the others: passed over.", place)
    values = {name: found[:count] for name, found in values.items()}
    dates = {columns[index].quantity: written[:count] for index, written in texts.items()}
    if "t" in dates and sum(map(looks_numeric, dates["t"])) > (0 if _may_be_period(columns) else count - 1):
        values["t"] = np.array([read(cell, f"the time in row {row}") for row, cell in enumerate(dates.pop("t"), 1)])
    return values, dates


def _may_be_period(columns: dict[int, Column]) -> bool:
    """A column named T is the period, if no other is and it never reaches zero."""
    headings = {found.quantity: found.heading for found in columns.values()}
    return "period" not in headings and bool(re.match(r"(?i)\W*t(?![a-z])", headings.get("t", "")))


def _ends_in_sums(columns: list[Array]) -> bool:
    table = np.column_stack(columns)
    return len(table) > 2 and bool(table[-1, 0]) and np.allclose(table[:-1].sum(axis=0), table[-1], 1e-4, 1e-9)


def _units(state: list[Column | None]) -> Array | None:
    given = [found for found in state if found]
    if any(found.physical for found in given) and (bare := next((f for f in given if not f.unit), None)):
        raise InputError(
            f"column '{bare.heading}' has no unit, though others do; give each its unit, as in 'vx (km/s)'"
        )
    if not any(found.unit for found in given):
        return None
    position, velocity = given[0], given[-1]  # for the components that are absent, and so zero
    return np.array(
        [(found or (position if i < 3 else velocity)).scale() for i, found in enumerate([*state, *[None] * 3][:6])]
    )


def _note_columns(absent: list[str], headings: list[str] | None, read: dict[int, Column], positions: bool) -> None:
    log = logging.getLogger("halokeep")
    if absent:
        usual = "".join(absent).replace("p", "v") in ("z", "zvz", "yvxvz", "yzvxvz")  # planar, or at a crossing
        log.log(
            logging.INFO if usual else logging.WARNING,
            "The file has no column for %s: taken as zero.",
            ", ".join(absent),
        )
    others = [heading for index, heading in enumerate(headings or []) if index not in read and heading]
    if positions and len(others) > 1:
        log.warning(
            "None of the columns %s is a velocity by name, so positions alone are used.", ", ".join(others)[:200]
        )
