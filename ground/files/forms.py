"""The one place where a file's reader is chosen, by its content."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from ground.errors import InputError, UnknownForm
from ground.files.state_file import Convention, StateFile
from ground.files.text import as_text, read_bytes

READABLE = (
    "halokeep reads rows of x, y, z, vx, vy, vz (text, CSV, JSON, .npy, .npz, .mat), CCSDS OEM and OPM, "
    "JPL Horizons vectors, STK .e, GMAT reports and SPICE .bsp"
)
_HEAD = 200_000  # characters in which a form must show itself

# A mark, and the module that reads it. Modules are imported when needed: most of them are slow to load.
_BINARY = {
    rb"\x93NUMPY|PK\x03\x04(?s:.{26})[^\0]{1,200}?\.npy|MATLAB 5": "rows.binary",
    rb"DAF/SPK|NAIF/DAF": "tracks.spk",
}
_TEXT = {
    r"\A\s*<(?s:.*?)CCSDS_O[EP]M_VERS": "tracks.ccsds_xml",
    r'(?mi)^[ \t"]*CCSDS_O[EP]M_VERS': "tracks.ccsds",
    r"(?m)^[ \t]*\$\$SOE": "tracks.horizons",
    r"(?mi)^[ \t]*(stk\.v\.\d|BEGIN Ephemeris)": "tracks.stk",
    r"\w\.(A1|TAI|TT|TDB|UTC)(Gregorian|ModJulian)\b": "tracks.gmat",
    r"\A\s*\{|\A\s*\[\s*\{": "rows.json_files",
}
_OTHER_BINARY = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or a zip archive; save it as CSV",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ": "compressed; unpack it",
    rb"MATLAB 7\.3": "a MAT-file of version 7.3; save it with -v7",
    rb"\x89HDF": "an HDF5 file",
    rb"PAR1": "a Parquet file",
    rb"%PDF": "a PDF",
    rb"\x80[\x02-\x05]": "a pickle, which could run code if it were opened",
    rb"DAF/|DAS/|KPL/": "a SPICE kernel that holds no trajectory",
    rb"DAFETF": "a SPICE transfer file; make it binary with NAIF's tobin",
}
_OTHER_TEXT = {
    r"CCSDS_(?P<name>[A-Z]{3})_VERS": "a CCSDS {name}",
    r"(?m)^1 [ \w]{5}[UCS] .{50,62}\n2 [ \w]{5} ": "a two-line element set",
    r"\A#[a-d][PV]\d{4} ": "an SP3 file",
    r"(?i)\A\s*FreeFlyer": "a FreeFlyer ephemeris",
    r"(?m)^[ \t]*Create[ \t]+Spacecraft\b": "a GMAT script, and not its report",
    r"\A\s*<[?!\w]": "XML or HTML, and neither an OEM nor an OPM",
}


def read_file(path: str | Path) -> StateFile:
    raw = read_bytes(path)
    with errors_of(path):
        module, content = _form(raw)
        return import_module(f"ground.files.{module}").parse(content)


def has_dates(path: str | Path, convention: Convention) -> bool:
    """Whether its states are a spacecraft's, at dates of their own. Where it can be, this is told from their form."""
    raw, convention = read_bytes(path), convention.checked()
    with errors_of(path):
        if _form(raw)[0].startswith("tracks.") or convention.frame == "icrf":
            return True
    return convention.frame is not None and read_file(path).is_track(convention)


@contextmanager
def errors_of(path: str | Path) -> Iterator[None]:
    """Puts the file's name before any complaint about its contents."""
    try:
        yield
    except InputError as error:
        listed = f". {READABLE}" if isinstance(error, UnknownForm) else ""
        raise InputError(f"{path}: {error}{listed}") from None


def _form(raw: bytes) -> tuple[str, Any]:
    """The reader's module, and the bytes or text that it takes."""
    for mark, module in _BINARY.items():
        if re.match(mark, raw):
            return module, raw
    for mark, kind in _OTHER_BINARY.items():
        if re.match(mark, raw):
            raise UnknownForm(f"it is {kind}")
    text = _unwrapped(re.sub(r"(?m)^```\w*$", "", as_text(raw)))  # as pasted from Markdown
    head = text.lstrip()[:_HEAD]
    for pattern, module in _TEXT.items():
        if re.search(pattern, head):
            return module, text
    for pattern, kind in _OTHER_TEXT.items():
        if found := re.search(pattern, head):
            raise UnknownForm(f"it is {kind.format(**found.groupdict())}")
    return "rows.text_files", text


def _unwrapped(text: str) -> str:
    """JSON without the comments above it; and of a reply of the Horizons API, the table that it carries."""
    comments = re.match(r"(?:\s*+(?://|#).*+)*+", text)
    end = comments.end() if comments else 0
    if not re.compile(r"\s*+(\{|\[\s*+\{)").match(text, end):
        return text
    text = "\n" * text.count("\n", 0, end) + text[end:]
    if "Horizons API" not in text and "$$SOE" not in text:
        return text
    try:
        reply = {key.lower(): value for key, value in json.loads(text).items()}
    except (ValueError, AttributeError, RecursionError):
        return text  # the JSON reader says what is wrong with it
    table = str(reply.get("result") or reply.get("error") or "").replace("\r\n", "\n")
    if "$$SOE" not in table:
        raise InputError(f"Horizons sent no table, and said: {' '.join(table.split())[-200:]}")
    return table
