"""A baseline as a CCSDS OEM or OPM, or a SPICE kernel, in Moon-centred ICRF and TDB."""

import re
import tempfile
from pathlib import Path

import numpy as np

from gnc import atomic
from gnc.table.table import Table
from ground.baseline.table import coasts, manoeuvre_times, times_of
from ground.dynamics.dates import extra
from ground.dynamics.systems import EARTH_MOON, state_units
from ground.errors import InputError
from ground.files.writers.oem import write_oem
from ground.files.writers.opm import write_opm

NAIF_ID = -999
_MOON, _DEGREE = 301, 7


def write_baseline_oem(path: str | Path, table: Table, for_gmat: bool = False) -> None:
    write_oem(path, table.family, coasts(table), for_gmat)


def write_baseline_opm(path: str | Path, table: Table) -> None:
    """Its first state, and its planned burns."""
    first = times_of(table, np.array(table.eta_range)).item(0)
    burns = zip(manoeuvre_times(table).tolist(), (one.delta_v for one in table.manoeuvres), strict=True)
    write_opm(path, table.family, first, table.state(table.kappa_range[0], table.eta_range[0]), burns)


def write_baseline_spk(path: str | Path, table: Table, naif_id: int = NAIF_ID) -> None:
    """A segment of type 9 for each coast. Hermite's form would turn a table's small steps in position into velocity."""
    if not -(2**31) < naif_id < 0:
        raise InputError(f"a spacecraft's NAIF number is negative, unlike {naif_id}")
    spice = extra("spiceypy")
    name = re.sub(r"[^ -~]", "_", table.family)[:40]
    with tempfile.TemporaryDirectory() as folder:
        handle = spice.spkopn(str(Path(folder, "baseline.bsp")), "halokeep", 0)
        try:
            for times, states in coasts(table, 24):
                seconds, km = times * EARTH_MOON.time_s, states * state_units(EARTH_MOON)
                spice.spkw09(handle, naif_id, _MOON, "J2000", *seconds[[0, -1]], name, _DEGREE, len(km), km, seconds)
        finally:
            spice.dafcls(handle)
        atomic.write(path, Path(folder, "baseline.bsp").read_bytes())
