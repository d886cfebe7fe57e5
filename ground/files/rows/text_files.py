"""Plain text: arrays pasted from Python or MATLAB, or else delimited rows."""

import re
from typing import Any

from ground.errors import InputError
from ground.files.numbers import NumberReader, looks_numeric
from ground.files.rows import delimited, variables
from ground.files.rows.grid import Grid, state_file
from ground.files.rows.statements import statements
from ground.files.state_file import StateFile

_COMMENT = re.compile(r"(?:#|%|//).*")
_NUMBER = r"[-+\u2212]?\.?\d[\d.]*+(?:[eEdD][-+]?\d+)?"
_OPENING = re.compile(rf"(?m)(?:^|[=(])[ \t]*+\[[\s\[(\"]*+{_NUMBER}[\"\s,;]")
_TOKEN = re.compile(r"(?P<name>[A-Za-z_][\w.]*+)\s*+=|,[ \t]*+\n|[\[\]();\n]|[^\s,;\[\]()\"'=]++")
_BLOCK = re.compile(r"(?m)^[ \t]*Columns? \d+(?: (?:through|and|to) \d+)?:?[ \t]*$")
_FACTOR = re.compile(rf"(?m)^[ \t]*+({_NUMBER})[ \t]*+\*[ \t]*$")
_DEEPEST = 3


def parse(text: str) -> StateFile:
    code = re.sub(r"np\.float\d+\(([^()]{1,40})\)|,\s*+dtype=[\w.]+", r"\1", _COMMENT.sub("", text))
    if _OPENING.search(code[:100_000]):
        return state_file(_bracketed(code, text))
    if _BLOCK.search(code) or _FACTOR.search(code):
        return state_file(_displayed(code))
    return state_file(delimited.grid(text))


def _bracketed(code: str, text: str) -> Grid:
    """Each array under the name that it is assigned to. Those with no name are rows of one."""
    code = re.sub(r"\.\.\.[ \t]*\n(?![ \t]*\[)", " ", code)  # MATLAB's line continuation
    arrays: dict[str, Any] = {}
    unnamed: list[Any] = []
    nest: list[list[Any]] = []
    name, line, outside = "", 1, 0
    for found in _TOKEN.finditer(code):
        token = found[0]
        line += token.count("\n")
        if token.startswith(","):  # a line that ends in a comma goes on
            continue
        if token == "[" or (token == "(" and nest):
            if len(nest) == _DEEPEST:
                raise InputError(f"line {line}: the brackets are nested too deeply for rows of states")
            nest.append([])
        elif token in "])" and nest:
            closed = _shaped(nest.pop())
            if nest:
                nest[-1].append(closed)
            elif name in arrays:
                raise InputError(f"line {line}: {name[:40]} is given twice; keep one")
            elif name:
                arrays[name], name = closed, ""
            else:
                unnamed += closed if closed and isinstance(closed[0], list) else [closed]
        elif nest and token.startswith("..."):
            raise InputError(f"line {line}: '...' stands for rows that were left out; print the whole array")
        elif nest:
            nest[-1] += [] if token in ("array", "np.array") else [token]
        elif found["name"]:
            name = found["name"]
        elif name and looks_numeric(token):
            arrays[name], name = token, ""
        elif (outside := (outside + looks_numeric(token)) * (token != "\n")) == 6:
            raise InputError(f"line {line}: a row stands outside the brackets; put it inside, or remove them all")
    if nest:
        raise InputError("a bracket is never closed, so the array may have been cut short")
    remarks = (line for line in text.split("\n", 2000)[:2000] if "[" not in line)
    return variables.grid(arrays | ({"the array": unnamed} if unnamed else {}), statements(remarks))


def _shaped(items: list[Any]) -> list[Any]:
    """MATLAB ends a row with ; or a line. numpy and JSON merely wrap a line, which leaves rows that are no states."""
    cells = [item for item in items if item not in (";", "\n")]
    if any(isinstance(cell, list) for cell in cells):
        return cells[0] if len(cells) == 1 and cells[0] and isinstance(cells[0][0], list) else cells
    rows = [row.split() for row in re.split("[;\n]", " ".join(items)) if row.strip()]
    is_matrix = len(rows) > 1 and (len(cells) > 7 and len(rows[0]) > 1 if ";" not in items else len(rows[0]) > 1)
    return rows if is_matrix else cells


def _displayed(code: str) -> Grid:
    """A matrix as MATLAB shows it: perhaps with a common factor, and in blocks of columns if it is wide."""
    factor, read = _FACTOR.search(code), NumberReader()
    scale = read(factor[1], "the common factor") if factor else 1.0
    if len(re.findall(r"(?m)=[ \t]*$", code)) > 1:
        raise InputError("it shows more than one variable; keep the states alone")
    blocks = [
        [cells for line in block.split("\n") if (cells := line.split()) and looks_numeric(cells[0])]
        for block in _BLOCK.split(_FACTOR.sub("", code))
    ]
    if len({len(block) for block in blocks if block}) != 1:
        raise InputError("its blocks of columns do not have the same number of rows")
    rows = [[cell for part in parts for cell in part] for parts in zip(*filter(None, blocks), strict=True)]
    return variables.grid({"": [[scale * read(cell, f"row {i}") for cell in row] for i, row in enumerate(rows, 1)]})
