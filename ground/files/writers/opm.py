"""The writer of CCSDS Orbit Parameter Messages (502.0-B-2), in keyword = value form."""

from collections.abc import Iterable
from datetime import UTC, datetime
from math import expm1
from pathlib import Path

import numpy as np

from gnc import atomic
from gnc.vectors import Array
from ground.dynamics import dates
from ground.dynamics.systems import EARTH_MOON, state_units
from ground.files.writers.oem import one_line

_MASS_KG, _EXHAUST_MPS = 1000.0, 2200.0


def write_opm(path: str | Path, name: str, t: float, state: Array, burns: Iterable[tuple[float, Array]]) -> None:
    """A state and impulsive manoeuvres, in Moon-centred ICRF and TDB."""
    keys = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    lines = [
        "CCSDS_OPM_VERS = 2.0",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = HALOKEEP",
        *(f"OBJECT_NAME = {one_line(name)}", "OBJECT_ID = UNKNOWN", "CENTER_NAME = MOON", "REF_FRAME = ICRF"),
        *("TIME_SYSTEM = TDB", f"EPOCH = {dates.iso_tdb(t)[0]}"),
        *(
            f"{key} = {value:.11f} [{'km/s' if 'DOT' in key else 'km'}]"
            for key, value in zip(keys, (state * state_units(EARTH_MOON)).tolist(), strict=True)
        ),
        f"COMMENT The format needs masses, which a table lacks. They are for an exhaust speed of {_EXHAUST_MPS:g} m/s.",
        f"MASS = {_MASS_KG:g} [kg]",
    ]
    mass = _MASS_KG
    for when, burn in burns:
        mps = burn * EARTH_MOON.speed_mps
        spent = mass * expm1(-float(np.linalg.norm(mps)) / _EXHAUST_MPS)
        mass += spent
        lines += [
            f"MAN_EPOCH_IGNITION = {dates.iso_tdb(when)[0]}",
            *("MAN_DURATION = 0.0 [s]", f"MAN_DELTA_MASS = {spent:.9f} [kg]", "MAN_REF_FRAME = ICRF"),
            *(f"MAN_DV_{axis} = {part / 1000.0:.12f} [km/s]" for axis, part in enumerate(mps.tolist(), start=1)),
        ]
    atomic.write(path, "\n".join(lines) + "\n")
