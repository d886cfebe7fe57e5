"""The writer of CCSDS Orbit Ephemeris Messages (502.0-B-2), in keyword = value form."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from gnc import atomic
from gnc.vectors import Array
from ground.dynamics import dates
from ground.dynamics.systems import EARTH_MOON, state_units
from ground.files.tracks.segments import in_icrf


def one_line(name: str) -> str:
    """Of printable ASCII."""
    return re.sub(r"[^ -~]|[=\[\]]", "_", name).strip()[:200] or "UNNAMED"


def write_oem(path: str | Path, name: str, arcs: Iterable[tuple[Array, Array]], for_gmat: bool = False) -> None:
    """Moon-centred ICRF in TDB. A segment for each arc of (times, states), so that none interpolates over a burn.

    GMAT reads only version 1.0, in UTC and EME2000, and knows the Moon by that very spelling.
    """
    version, centre, frame, scale = ("1.0", "Moon", "EME2000", "UTC") if for_gmat else ("2.0", "MOON", "ICRF", "TDB")
    from_icrf = in_icrf(np.eye(6), "eme2000" if for_gmat else "icrf").T
    lines = [
        f"CCSDS_OEM_VERS = {version}",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = HALOKEEP",
    ]
    for times, states in arcs:
        epochs, rows = np.unique((dates.iso_utc if for_gmat else dates.iso_tdb)(times), return_index=True)
        if len(epochs) < 2:
            continue
        metadata = {
            "OBJECT_NAME": one_line(name),
            "OBJECT_ID": "UNKNOWN",
            "CENTER_NAME": centre,
            "REF_FRAME": frame,
            "TIME_SYSTEM": scale,
            "START_TIME": epochs[0],
            "STOP_TIME": epochs[-1],
            "INTERPOLATION": "LAGRANGE",
            "INTERPOLATION_DEGREE": min(7, len(epochs) - 1),
        }
        lines += ["", "META_START", *(f"{key} = {value}" for key, value in metadata.items()), "META_STOP", ""]
        for epoch, state in zip(epochs, (states[rows] @ from_icrf * state_units(EARTH_MOON)).tolist(), strict=True):
            lines.append("{} {:.7f} {:.7f} {:.7f} {:.11f} {:.11f} {:.11f}".format(epoch, *state))
    atomic.write(path, "\n".join(lines) + "\n")
