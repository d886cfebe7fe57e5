"""Named arrays, as JSON, numpy, MATLAB and pasted code hold them, laid out as a grid."""

import logging
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ground.errors import InputError
from ground.files.rows.columns import POSITION, VELOCITY, column, names_states
from ground.files.rows.grid import Grid, Row
from ground.files.rows.statements import Statements, statements

MAX_NUMBERS = 12_500_000  # as many as 100 MB holds unpacked
_POSITION = re.compile(r"(?i)(?:r|pos|positions?)_?0?(?![a-z])(.*)")  # and perhaps its unit
_VELOCITY = re.compile(r"(?i)(?:v|vel|velocity|velocities)_?0?(?![a-z])(.*)")


def grid(variables: Mapping[str, Any], stated: Statements | None = None) -> Grid:
    """The states are columns by name; or an array of positions and one of velocities; or the one with a side of 6."""
    arrays = {name: _array(name, value) for name, value in variables.items()}
    scalars = [f"{name}: {array.item()}" for name, array in arrays.items() if array.size == 1 and array.ndim == 0]
    stated = stated or statements(scalars)
    vectors = {name: array for name, array in arrays.items() if array.ndim < 2 and column(name)}
    if names_states([name for name in vectors if _quantity(name) in POSITION + VELOCITY + ("px", "py", "pz")]) > 1:
        return _of_columns(vectors, stated)

    columns = _two_halves(arrays) or _whole_states(arrays)
    extras = {name: array for name, array in vectors.items() if _quantity(name) in ("period", "t", "date", "mu")}
    if isinstance(columns, dict):
        return _of_columns(columns | extras, stated)
    return Grid(None, rows_of(columns), stated)


def rows_of(table: Any) -> Iterator[Row]:
    return ((f"row {index}", [str(cell) for cell in row]) for index, row in enumerate(table, start=1))


def _quantity(name: str) -> str | None:
    return found.quantity if (found := column(name)) else None


def _array(name: str, value: Any) -> np.ndarray:
    """Cells stay as they were given, so that the grid's reader can name a bad one."""
    array = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else object)
    if array.dtype == object and array.ndim == 1 and all(isinstance(row, list) for row in array) and array.size:
        odd = next(index for index, row in enumerate(array) if len(row) != len(array[0]))
        raise InputError(
            f"{name or 'the array'}, row {odd + 1}: {len(array[odd])} values, and row 1 has {len(array[0])}"
        )
    return (np.datetime_as_string(array) if array.dtype.kind == "M" else array).squeeze()


def _of_columns(columns: dict[str, np.ndarray], stated: Statements) -> Grid:
    lengths = {name: array.size for name, array in columns.items() if array.ndim or _quantity(name) != "mu"}
    if len(set(lengths.values())) > 1:
        single = [name for name in lengths if _quantity(name) in ("period", "t", "date") and lengths[name] == 1]
        lengths = {name: length for name, length in lengths.items() if name not in single}
    if len(set(lengths.values())) > 1 or not min(lengths.values()):
        listed = ", ".join(f"{name[:30]} {length}" for name, length in lengths.items())
        raise InputError(f"its columns are not of one length: {listed}")
    count = max(lengths.values())
    cells = (np.broadcast_to(array, count).tolist() for array in columns.values())
    return Grid(list(columns), rows_of(zip(*cells, strict=True)), stated)


def _two_halves(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for pattern, names in ((_POSITION, POSITION), (_VELOCITY, VELOCITY)):
        found = [
            (match, array) for name, array in arrays.items() if (match := pattern.fullmatch(name)) and 3 in array.shape
        ]
        if len(found) != 1 or found[0][1].ndim > 2:
            return {}
        match, array = found[0]
        unit = match[1].strip("_ ()[]")
        columns |= zip(
            (f"{name} ({unit})" if unit else name for name in names), _in_rows(match[0], array, 3).T, strict=True
        )
    return columns


def _whole_states(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray] | list[list[Any]]:
    """Columns, if there are six. Other widths are left as rows, to be read as a file with no header is."""
    tables = {
        name: a for name, a in arrays.items() if a.ndim in (1, 2) and _quantity(name) not in ("period", "t", "date")
    }
    sixes = {name: array for name, array in tables.items() if 6 in array.shape}
    # Beside other states, a square is a transition matrix.
    sixes = {name: a for name, a in sixes.items() if a.shape != (6, 6)} or sixes
    if len(sixes) > 1:
        raise InputError(f"{' and '.join(name[:30] for name in list(sixes)[:5])} could each be the states; keep one")
    if sixes:
        ((name, array),) = sixes.items()
        unit = re.search(r"(?i)[_ (\[](km|m)[)\]]?$", name)
        units = [f" ({unit[1]})"] * 3 + [f" ({unit[1]}/s)"] * 3 if unit else [""] * 6
        return dict(zip(map(str.__add__, POSITION + VELOCITY, units), _in_rows(name, array, 6).T, strict=True))
    if len(tables) == 1 and (array := np.atleast_2d(*tables.values())).size:
        return (
            array.T if array.shape[0] in (3, 7) and array.shape[1] not in (3, 7) and len(array) > 1 else array
        ).tolist()
    shapes = ", ".join(f"{name[:30]} {array.shape}" for name, array in list(arrays.items())[:8])
    raise InputError(f"it has no array with a side of 6, and no columns named x, y, z, vx, vy, vz. It holds: {shapes}")


def _in_rows(name: str, array: np.ndarray, width: int) -> np.ndarray:
    if array.shape == (width, width):
        note = "%s is %d by %d: each row is taken as a state. If each column is one, transpose it."
        logging.getLogger("halokeep").warning(note, name[:40] or "The array", width, width)
    array = np.atleast_2d(array)
    return array if array.shape[1] == width else array.T
