"""A baseline as a CCSDS OEM or a SPICE kernel, in Moon-centred ICRF and TDB."""

import re
import tempfile
from pathlib import Path

from gnc import atomic
from gnc.table.table import Table
from ground.baseline.table import dense_times, states_at
from ground.dynamics.dates import extra
from ground.dynamics.systems import EARTH_MOON, state_units
from ground.errors import InputError
from ground.files.writers.oem import write_oem

NAIF_ID = -999
_MOON, _DEGREE = 301, 7


def write_baseline_oem(path: str | Path, table: Table, for_gmat: bool = False) -> None:
    times = dense_times(table)
    write_oem(path, table.family, [(times, states_at(table, times))], for_gmat)


def write_baseline_spk(path: str | Path, table: Table, naif_id: int = NAIF_ID) -> None:
    """One segment of type 9. Hermite's polynomials would turn a table's small steps in position into velocity."""
    if not -(2**31) < naif_id < 0:
        raise InputError(f"a spacecraft's NAIF number is negative, unlike {naif_id}")
    spice, times = extra("spiceypy"), dense_times(table, 24)
    seconds, states = times * EARTH_MOON.time_s, states_at(table, times) * state_units(EARTH_MOON)
    name = re.sub(r"[^ -~]", "_", table.family)[:40]
    with tempfile.TemporaryDirectory() as folder:
        handle = spice.spkopn(str(Path(folder, "baseline.bsp")), "halokeep", 0)
        try:
            spice.spkw09(handle, naif_id, _MOON, "J2000", *seconds[[0, -1]], name, _DEGREE, len(times), states, seconds)
        finally:
            spice.dafcls(handle)
        atomic.write(path, Path(folder, "baseline.bsp").read_bytes())
