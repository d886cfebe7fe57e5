"""A file's states in a system's barycentric rotating frame: for `locate`, `--seed` and scenarios."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gnc.system import System
from gnc.vectors import Array
from ground.errors import InputError
from ground.files.conversions import barycentric, dimensionless, own_units, require_ratio, turned
from ground.files.forms import errors_of, read_file
from ground.files.state_file import UNSAID, Convention, StateFile

_FARTHEST = 100.0


@dataclass(frozen=True, eq=False)
class States:
    """Dimensionless, in the barycentric rotating frame."""

    path: str
    states: Array  # (rows, 6), or (rows, 3) if the file gives positions alone
    periods: Array | None = None
    times: Array | None = None  # of a dated track, in the Earth-Moon unit since J2000 TDB

    def row(self, number: int) -> tuple[Array, float | None]:
        """A whole state and its period, counting rows of data from 1."""
        if not 1 <= number <= len(self.states):
            raise InputError(f"{self.path}: there is no row {number}; its rows are 1 to {len(self.states)}")
        if self.states.shape[1] != 6:
            raise InputError(f"{self.path}: it has positions alone, and velocities are needed too")
        return self.states[number - 1].copy(), None if self.periods is None else float(self.periods[number - 1])


def read_states(
    path: str | Path,
    system: System,
    remedy: str = "halokeep build FAMILY",
    kernel: str | Path | None = None,
    *,
    origin: str | None = None,
    frame: str | None = None,
    units: str | None = None,
) -> States:
    """`remedy` is the command that would build a table for the file's own mass ratio, should that differ; or empty.

    `origin`, `frame` and `units` say what the states are where the file does not, as the options of those names do.
    """
    convention, file = Convention(origin, frame, units).checked(), read_file(path)
    with errors_of(path):
        require_ratio(file, system, remedy)
        return rotating(path, file, system, convention, kernel)


def rotating(
    path: str | Path, file: StateFile, system: System, convention: Convention = UNSAID, kernel: str | Path | None = None
) -> States:
    own = own_units(file, system)
    first = file.placed(convention)[0]
    if file.is_track(convention):
        from ground.files.trajectory import Trajectory  # slow to load

        trajectory = Trajectory.of(file, convention._replace(frame=first.frame))
        return States(str(path), trajectory.rotating(system, kernel), times=trajectory.times)

    states = dimensionless(file, own, convention)
    if first.frame == "icrf":
        states = turned(states, file.elapsed.dimensionless(own.time_s) if file.elapsed else np.zeros(len(states)))
    states = barycentric(states, system.mu, first.origin, first.frame)
    if len(far := np.flatnonzero(np.abs(states).max(axis=1) > _FARTHEST)):
        raise InputError(f"row {far[0] + 1} is far outside the system; give its units: 'x (km)', or --units km")
    is_time = first.frame == "icrf" and file.periods is file.elapsed  # a column named t can be either
    periods = None if is_time or not file.periods else file.periods.dimensionless(own.time_s)
    return States(str(path), states, periods)
