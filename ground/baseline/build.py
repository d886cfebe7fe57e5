"""A baseline from a family's member and an epoch, or from where a spacecraft is."""

import logging
from pathlib import Path

import numpy as np

from gnc.table.format import MAX_BYTES, PERIOD, X0, Epoch
from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.eclipses import phased
from ground.baseline.joining import Origin, joined
from ground.baseline.membership import on_its_member
from ground.baseline.shooting import TOLERANCE
from ground.baseline.table import tabulate
from ground.dynamics import dates, ephemeris_cache, frames
from ground.dynamics.integrator import sample
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.state_file import UNSAID, Convention
from ground.files.trajectory import read_trajectory
from ground.progress import Progress, silent
from ground.tables.assemble import sealed

MAX_DAYS = 36_525.0
_SURELY_FITS, _TRIAL_REVOLUTIONS = 1000.0, 40.0  # revolutions: in one table, and in the trial of a longer one
_FARTHEST = 0.1  # from the family, for a spacecraft to join it


def at_epoch(kappa: float, epoch: str, eta: float = 0.0) -> Origin:
    return Origin(kappa, eta % 1.0, dates.parse(epoch))


def clear_of_eclipses(table: Table, origin: Origin, days: float, kernel: str | Path | None = None) -> Origin:
    _require_family(table)
    require_days(days)
    return phased(table, origin, days, kernel)


def from_trajectory(
    table: Table,
    path: str | Path,
    kappa: float | None = None,
    kernel: str | Path | None = None,
    row: int = 1,
    convention: Convention = UNSAID,
    epoch: str | None = None,
    days: float = 0.0,
) -> Origin:
    """At one of a file's states, counted from 1 at `epoch`, and on the member that it is on unless one is given."""
    _require_family(table)
    trajectory = read_trajectory(path, convention, epoch)
    if not 1 <= row <= len(trajectory.times):
        raise InputError(f"{path}: there is no row {row}; its rows are 1 to {len(trajectory.times)}")
    model, time = trajectory.model(kernel=kernel), float(trajectory.times[row - 1])
    state = np.concatenate(trajectory.inertial(model))[row - 1]
    rotating = frames.to_rotating(model, time, state)
    fix = table.locate(rotating)
    if kappa is not None:
        fix = table.locator().follow(rotating, kappa, fix.eta, same_member=True)
    if fix.miss > _FARTHEST:
        raise InputError(
            f"{path}: its state at {dates.label(time)} is {fix.distance * EARTH_MOON.length_km:,.0f} km and "
            f"{(fix.velocity_error or 0.0) * EARTH_MOON.speed_mps:,.0f} m/s from {table.family}; "
            "try another family, or another of its states"
        )
    origin = Origin(fix.kappa, fix.eta, time, state)
    return origin if kappa is not None else on_its_member(table, origin, days / EARTH_MOON.time_days, kernel)


def from_baseline(table: Table, earlier: Table, epoch: str) -> Origin:
    """On an earlier baseline at a date, so that a spacecraft flying that one can take this in flight."""
    kappa, time = earlier.kappa_range[0], dates.parse(epoch)
    if not earlier.epoch:
        raise InputError("--from takes a baseline or a file of states; a family goes in TABLE's place")
    low, high = table.kappa_range
    if not (low <= kappa <= high and abs(table.member_value(kappa, X0) - earlier.member_value(kappa, X0)) < 1e-9):
        raise InputError(f"the earlier baseline ({earlier.family}) was not made from this table")
    if not earlier.span[0] <= time <= earlier.span[1]:
        raise InputError(
            "the earlier baseline covers {} to {}, not {}".format(*dates.span_labels(*earlier.span), epoch)
        )
    eta = float(np.clip((time - earlier.epoch.time) / earlier.period(kappa), *earlier.eta_range))  # by rounding only
    return Origin(kappa, eta % 1.0, time, earlier.state(kappa, eta), earlier)


def build_baseline(
    table: Table,
    origin: Origin,
    days: float,
    area_to_mass_m2_per_kg: float = ephemeris_cache.AREA_TO_MASS,
    kernel: str | Path | None = None,
    progress: Progress = silent,
    gravity_degree: int | None = None,
) -> bytes:
    """A continuous ballistic trajectory near the member, as a table with no gains yet."""
    _require_family(table)
    require_days(days)
    duration, own_period = days / EARTH_MOON.time_days, table.period(origin.kappa)
    if duration / own_period > _SURELY_FITS:
        _require_room(table, origin, days, area_to_mass_m2_per_kg, kernel)
    model, period, etas, states = joined(
        table, origin, duration, area_to_mass_m2_per_kg, kernel, gravity_degree, progress
    )
    if period != own_period:
        note = "No trajectory near this member keeps its period of %.5g days. The baseline's mean period is %.5g."
        logging.getLogger("halokeep").info(note, own_period * EARTH_MOON.time_days, period * EARTH_MOON.time_days)

    last = origin.eta + duration / period
    etas = np.append(etas[: np.searchsorted(etas, last - 1e-6)], last)
    epoch = Epoch(origin.time - origin.eta * period, float(area_to_mass_m2_per_kg), gravity_degree)
    member = np.array([table.member_value(origin.kappa, column) for column in range(6)])
    member[PERIOD] = period

    def on_arc(arc: int, times: Array) -> Array:
        return sample(model, states[arc], [epoch.time + etas[arc] * period, *times], tolerance=TOLERANCE).states[1:]

    return sealed(tabulate(on_arc, f"{table.family} baseline", origin.kappa, member, epoch, etas, None, progress))


def require_days(days: float) -> None:
    if not 0.1 <= days <= MAX_DAYS:
        raise InputError(f"a baseline lasts 0.1 to {MAX_DAYS:,.0f} days, not {days}")


def _require_room(table: Table, origin: Origin, days: float, area_to_mass: float, kernel: str | Path | None) -> None:
    """A short baseline shows in a moment what a long one would take minutes to show."""
    trial_days = _TRIAL_REVOLUTIONS * table.period(origin.kappa) * EARTH_MOON.time_days
    most_days = trial_days * MAX_BYTES / len(build_baseline(table, origin, trial_days, area_to_mass, kernel))
    if days > most_days:
        raise InputError(
            f"a table holds {MAX_BYTES // 2**20} MB, which is about {most_days:,.0f} days of this orbit, not "
            f"{days:,.0f}; make several baselines, each --from the one before"
        )


def burn_to_join(baseline: Table, origin: Origin) -> Array:
    """In m/s, ICRF."""
    assert origin.state is not None
    return (baseline.state(origin.kappa, baseline.eta_range[0]) - origin.state)[3:] * EARTH_MOON.speed_mps


def _require_family(table: Table) -> None:
    if table.epoch or table.system != EARTH_MOON:
        raise InputError("a baseline starts from the table of an earth-moon family, with the default constants")
