"""Members written in the columns of JPL's catalog."""

from collections.abc import Sequence
from pathlib import Path

from ground.catalog.members import Orbit
from ground.files.writers.csv_text import write_csv

_STATE = (*(f"{axis}0 (LU)" for axis in "xyz"), *(f"v{axis}0 (LU/TU)" for axis in "xyz"))
_PROPERTIES = ("Jacobi constant (LU2/TU2)", "Period (TU)", "Period (days)", "Stability index", "Mass ratio")


def write_catalog(path: str | Path, orbits: Sequence[Orbit], mu: float) -> None:
    rows = (
        [number, *orbit.state.tolist(), orbit.jacobi, orbit.period, orbit.period_days, orbit.stability_index, mu]
        for number, orbit in enumerate(orbits, start=1)
    )
    write_csv(path, ("Id", *_STATE, *_PROPERTIES), rows)
