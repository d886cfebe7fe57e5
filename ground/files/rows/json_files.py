"""JSON: a reply of JPL's periodic orbits API, a list of objects, or an object of columns or arrays."""

import json
from typing import Any

from ground.errors import InputError
from ground.files.rows import variables
from ground.files.rows.columns import column
from ground.files.rows.grid import Grid, state_file
from ground.files.rows.statements import Statements, statements
from ground.files.state_file import StateFile

_DEEPEST = 4  # objects within objects that are looked into


def parse(text: str) -> StateFile:
    try:
        return state_file(_grid(json.loads(text, object_pairs_hook=_lowered, parse_int=str)))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def _grid(document: Any) -> Grid:
    if isinstance(document, list):
        return _of_objects(document, Statements())
    entries = _flattened(document, _DEEPEST)
    stated = statements(f"{key}: {value}" for key, value in entries.items() if not isinstance(value, list))
    headings, rows = entries.get("fields", entries.get("columns")), entries.get("data")
    if isinstance(headings, list) and isinstance(rows, list) and rows:
        cells = (row if isinstance(row, list) else [row] for row in rows)
        return Grid([str(heading) for heading in headings], variables.rows_of(cells), stated)
    lists = [key for key, value in entries.items() if isinstance(value, list) and value and isinstance(value[0], dict)]
    if len(lists) > 1:
        raise InputError(f"'{lists[0][:40]}' and '{lists[1][:40]}' could each be the states; keep one")
    return _of_objects(entries[lists[0]], stated) if lists else variables.grid(entries, stated)


def _of_objects(objects: list[Any], stated: Statements) -> Grid:
    if odd := next((row for row, entry in enumerate(objects, start=1) if not isinstance(entry, dict)), None):
        raise InputError(f"row {odd} is not an object, as the others are")
    rows = [_flattened(entry, _DEEPEST) for entry in objects]
    keys = dict.fromkeys(key for row in rows for key in row)
    if len(keys) * len(rows) > variables.MAX_NUMBERS * 4:
        raise InputError("its objects have too many different keys to be rows of one table")
    return variables.grid({key: [row.get(key, "") for row in rows] for key in keys}, stated)


def _flattened(entries: dict[str, Any], depth: int) -> dict[str, Any]:
    """Inner objects' entries, beside the outer ones. An object keyed by row numbers, as pandas writes, is a column."""
    flat: dict[str, Any] = {}
    for key, value in entries.items():
        if not isinstance(value, dict):
            inner = {key: value}
        elif value and all(name.isdigit() for name in value):
            inner = {key: list(value.values())}
        else:
            prefix = key if key in ("position", "pos", "velocity", "vel", "r", "v") else ""
            inner = {prefix + name: item for name, item in _flattened(value, depth - 1).items()} if depth else {}
        for name, item in inner.items():
            if flat.setdefault(name, item) is not item and (isinstance(item, list) or column(name)):
                raise InputError(f"the key '{name[:40]}' stands in two objects; give the states as a list")
    return flat


def _lowered(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if (plain := key.strip().lower()) in entries:
            raise InputError(f"the key '{key[:40]}' stands twice in one object; keep one")
        entries[plain] = value
    return entries
