"""From a user's seed to the table of the family through that very orbit."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.system import System
from gnc.table.table import Table
from gnc.vectors import Array
from ground.dynamics import systems
from ground.dynamics.forces.cr3bp import CR3BP
from ground.errors import ConvergenceError, InputError
from ground.families import rough
from ground.families.grown import grown
from ground.files.conversions import require_ratio, rounding
from ground.files.forms import errors_of, read_file
from ground.files.readings import other_readings
from ground.files.state_file import Convention, StateFile
from ground.files.states import States, rotating
from ground.progress import Progress, silent
from ground.tables.assemble import assemble, sealed
from ground.tables.build import Range, narrowed
from ground.tables.regions import cover
from ground.tables.tolerance import Tolerance

_A_GUESS = 0.1  # the share by which a period may be off, and still have been meant for this orbit
_NO_COINCIDENCE = 1e-6  # rounding at which a state does not lie on a periodic orbit by chance


class Seed(NamedTuple):
    """The orbit that a row stands for, and how far the row was moved to lie on it."""

    row: int
    period: float
    period_days: float
    correction_km: float
    correction_mps: float

    def sentence(self) -> str:
        return (
            f"Row {self.row} was corrected by {self.correction_km:.4g} km and {self.correction_mps:.3g} m/s, to an "
            f"orbit of period {self.period:.7g} TU = {self.period_days:.6g} days."
        )


def build_from_seed(
    path: str | Path,
    system: System | str | None = None,
    *,
    row: int | None = None,
    within: Range | None = None,
    tolerance_m: float | None = None,
    progress: Progress = silent,
    origin: str | None = None,
    frame: str | None = None,
    units: str | None = None,
) -> bytes:
    """The family through a row of a file. By default the middle one, or a dated track's apolune.

    With no system, the file's mass ratio chooses one. The last three are as for `read_states`.
    """
    table, seed = seeded(path, system, row, Convention(origin, frame, units), within, tolerance_m, progress)
    logging.getLogger("halokeep").info(seed.sentence())
    return table.blob


def seeded(
    path: str | Path,
    given: System | str | None,
    row: int | None,
    convention: Convention,
    within: Range | None,
    tolerance_m: float | None,
    progress: Progress,
) -> tuple[Table, Seed]:
    convention, file = convention.checked(), read_file(path)
    with errors_of(path):
        system = systems.as_system(given) if given else _own_system(file)
        require_ratio(file, system, f"halokeep build --seed {path}")
        row = _likeliest_row(file, system, convention) if row is None else row
    States(str(path), np.concatenate([segment.states for segment in file.segments])).row(row)  # that there is one
    tolerance, name = Tolerance.of(system, tolerance_m), f"{Path(path).stem[:100]} row {row}"
    progress(f"Building {name}", 0.0)
    try:
        state, correction = _corrected(file, row, system, convention)
        family = grown(name, system, correction.member)
        table = Table(sealed(assemble(cover(family, tolerance, progress), tolerance)))
        _require_found(table, correction, tolerance)
    except (InputError, ConvergenceError) as error:
        raise InputError(f"{path}, row {row}: {error}") from None
    if within:
        table = Table(sealed(assemble(cover(narrowed(family, within, table), tolerance, progress), tolerance)))
    moved = np.linalg.norm((correction.state - state).reshape(2, 3), axis=1) * [system.length_km, system.speed_mps]
    period = correction.member.period
    return table, Seed(row, period, period * system.time_days, *moved.tolist())


def _likeliest_row(file: StateFile, system: System, convention: Convention) -> int:
    """A list's ends tend to be bifurcations. A real track is most like a periodic orbit far from the secondary."""
    if file.segments[0].times is None:
        return (len(file.segments[0].states) + 1) // 2
    positions = rotating("", file, system, convention).states[:, :3]
    return int(np.linalg.norm(positions - [1.0 - system.mu, 0.0, 0.0], axis=1).argmax()) + 1


def _own_system(file: StateFile) -> System:
    """A ratio that is a named system's to its last digit is that system's. Stated units serve a system with no name."""
    ratios, length_km, time_s = file.constants
    if not ratios:
        return systems.EARTH_MOON
    mu = max(ratios, key=lambda ratio: len(repr(ratio)))
    if not (named := systems.system_near(mu)):
        return systems.system(mu=mu, length_km=length_km, time_s=time_s)
    return named if systems.is_ratio_of(named, mu) else systems.system(mu=mu)


def _corrected(file: StateFile, row: int, system: System, convention: Convention) -> tuple[Array, rough.Correction]:
    model, log = CR3BP.of(system), logging.getLogger("halokeep")

    def advice() -> str | None:
        for other, rows, words in other_readings(file, system, convention):
            if rough.closes(model, *rows.row(row), rounding(file, row, system, other)):
                return words
        return None

    digits = rounding(file, row, system, convention)
    try:
        state, period = rotating("", file, system, convention).row(row)
        correction = rough.member_near(model, state, period, digits)
    except (InputError, ConvergenceError) as error:
        raise InputError(". ".join(filter(None, (str(error), advice())))) from None
    if not correction.within_rounding and (words := advice()):
        if digits < _NO_COINCIDENCE:
            raise InputError(f"it is on no periodic orbit as it was read. {words}")
        log.warning("The seed was corrected by more than its rounding. %s.", words)
    if period:
        _explain_period(period, correction, system)
    if correction.is_open:
        log.warning("Other orbits may round to this state too; give its period, or more digits.")
    if not correction.member.q[1] and np.abs(state[[2, 5]]).max() > 1e-9:
        note = "The seed's z and vz, %.3g and %.3g, were dropped: a planar orbit is nearer to it than any other."
        log.warning(note, *state[[2, 5]])
    return state, correction


def _explain_period(given: float, correction: rough.Correction, system: System) -> None:
    found, log = correction.member.period, logging.getLogger("halokeep")
    if correction.laps > 1:
        log.info("The period %.7g is %d laps of the orbit, and the table holds one.", given, correction.laps)
    if correction.laps:
        return
    meanings = {"in days": found * system.time_days, "half of that": 0.5 * found, "in months": found / (2.0 * np.pi)}
    meant = next((words for words, value in meanings.items() if abs(given / value - 1.0) < 0.02), None)
    disagreement = f"state is on an orbit of period {found:.7g} TU, and the file gives {given:.7g}"
    if not meant and abs(given / found - 1.0) > _A_GUESS:
        raise InputError(f"its {disagreement}; mend the period, or leave it out")
    log.warning("The seed's %s%s. The state was believed.", disagreement, f", which looks to be {meant}" * bool(meant))


def _require_found(table: Table, correction: rough.Correction, tolerance: Tolerance) -> None:
    fix = table.locate(correction.state)
    if fix.distance > 1e-6 + 4.0 * tolerance.position or abs(fix.period / correction.member.period - 1.0) > 1e-3:
        raise ConvergenceError(
            f"its family was built, but `locate` finds the seed {fix.distance * table.system.length_km:.3g} km off "
            f"it, on an orbit of period {fix.period:.6g} TU; try a seed beside this one"
        )
