"""A baseline that follows the user's own trajectory, and the cost of the gap between their model and ours."""

import logging
from pathlib import Path

import numpy as np

from gnc.table.format import Epoch
from gnc.table.table import Table
from gnc.vectors import CROSSING, Array
from ground.baseline.compare import coasted, jump_mps
from ground.baseline.shooting import TOLERANCE
from ground.baseline.table import model_of, states_at, tabulate, times_of
from ground.dynamics import ephemeris_cache, frames
from ground.dynamics.dates import label
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.integrator import propagate, sample
from ground.dynamics.systems import EARTH_MOON
from ground.errors import ConvergenceError, InputError
from ground.files.forms import errors_of
from ground.files.state_file import UNSAID, Convention
from ground.files.trajectory import read_trajectory
from ground.progress import Progress, silent
from ground.tables.assemble import sealed
from ground.tables.tolerance import worst

TOLERANCE_M, DEGREE = 10.0, 8
_SMOOTHED_MPS, _SMOOTHED_M = 0.01, 100.0  # published references have jumps of a few mm/s between their segments
_LONGEST_GAP = 0.2  # of a revolution
_LARGEST_MISS_M = 5000.0  # by our model, from one state to the next
_YEAR = 365.25 / EARTH_MOON.time_days


def follow(
    path: str | Path,
    tolerance_m: float = TOLERANCE_M,
    area_to_mass_m2_per_kg: float = ephemeris_cache.AREA_TO_MASS,
    kernel: str | Path | None = None,
    gravity_degree: int | None = DEGREE,
    convention: Convention = UNSAID,
    progress: Progress = silent,
) -> bytes:
    """A table that passes through the file's states, with no gains yet. Its eta is 0.5 at their mean perilune."""
    trajectory = read_trajectory(path, convention)
    with errors_of(path):
        model = trajectory.model(area_to_mass_m2_per_kg, kernel, gravity_degree)
        times, states = _one_coast(trajectory.times, np.concatenate(trajectory.inertial(model)))
        misses = _misses(model, times, states, progress)
        start, period, crossing = _clock(times, frames.to_rotating(model, times, states))
        if len(gaps := np.flatnonzero(np.diff(times) > _LONGEST_GAP * period)):
            raise InputError(_gap(times, gaps[0] + 1))

        def on_arc(_: int, wanted: Array) -> Array:
            return _between(model, times, states, misses, wanted)

        first, last = (times[[0, -1]] - start) / period
        etas = np.array([first, *np.arange(np.ceil(first + 0.01), last - 0.01), last])
        member, epoch = (
            np.array([*crossing[CROSSING], period, 0.0, 0.0]),
            Epoch(start, area_to_mass_m2_per_kg, gravity_degree),
        )
        try:
            contents = tabulate(
                on_arc, f"{Path(path).stem[:100]} baseline", 0.0, member, epoch, etas, tolerance_m, progress
            )
        except ConvergenceError as miss:
            raise InputError(f"it is not smooth to {tolerance_m:g} m ({miss}); give a larger --tolerance-m") from None
        table = Table(sealed(contents))
        if (metres := worst(states_at(table, times) - states)[0] * EARTH_MOON.length_m) > tolerance_m:
            raise InputError(f"a table misses one of its states by {metres:.3g} m; give a larger --tolerance-m")
    return table.blob


def model_gap_mps_per_year(table: Table, kernel: str | Path | None = None) -> float:
    """What the table's last gains spend, with no errors at all, to hold it in the model that it records."""
    (schedule,), phases = list(table.gains.values())[-1:], table.contents.gains[-1].phases
    (first, last), model = table.eta_range, model_of(table, kernel)
    t, spent = table.span[0], 0.0
    state = states_at(table, np.array([t]))[0]
    for burn in range(len(phases) * (int(last) + 1)):
        if first <= (eta := schedule.eta(burn)) < last:
            when = times_of(table, np.array([eta]))
            t, state = propagate(model, state, t, when.item(), tolerance=TOLERANCE)[:2]
            delta_v = schedule.burn(table.kappa_range[0], burn, eta, states_at(table, when)[0] - state, schedule.order)
            state, spent = state + np.append(np.zeros(3), delta_v), spent + float(np.linalg.norm(delta_v))
    return spent * EARTH_MOON.speed_mps * _YEAR / (table.span[1] - table.span[0])


def _one_coast(times: Array, states: Array) -> tuple[Array, Array]:
    """Of two states at one instant the later is kept, so that a small jump is spread over the step before it."""
    repeated = np.flatnonzero(np.diff(times) * EARTH_MOON.time_s < 0.01)
    jumps = np.linalg.norm((states[repeated + 1] - states[repeated]).reshape(-1, 2, 3), axis=2)
    metres, mps = (jumps * [EARTH_MOON.length_m, EARTH_MOON.speed_mps]).T
    for row in np.flatnonzero((mps > _SMOOTHED_MPS) | (metres > _SMOOTHED_M))[:1]:
        raise InputError(
            _manoeuvre(times[repeated[row]], mps[row])
            + f" Its position jumps {metres[row]:,.0f} m" * bool(metres[row] > 1.0)
        )
    if mps.max(initial=0.0) > 1e-5:
        logging.getLogger("halokeep").info(
            "Jumps of up to %.2g mm/s between segments were smoothed.", 1000.0 * mps.max()
        )
    return np.delete(times, repeated), np.delete(states, repeated, axis=0)


def _misses(model: Ephemeris, times: Array, states: Array, progress: Progress) -> Array:
    """By how much our model misses each state, coasting from the one before."""
    misses = np.zeros_like(states)
    for row in range(1, len(times)):
        arrival = coasted(model, times, states, row)
        misses[row] = states[row] - arrival
        if (mps := jump_mps(times, states, row, arrival)) is not None:
            raise InputError(_manoeuvre(times[row - 1], mps))
        if np.linalg.norm(misses[row, :3]) * EARTH_MOON.length_m > _LARGEST_MISS_M:
            raise InputError(_gap(times, row))
        if row % 5000 == 1:
            progress("Checking the trajectory", row / len(times))
    return misses


def _manoeuvre(time: float, mps: float) -> str:
    return f"it has a manoeuvre of {mps:.3g} m/s at or soon after {label(time)}; give one coast, and cut it there."


def _gap(times: Array, row: int) -> str:
    return f"it has a gap from {label(times[row - 1])} to {label(times[row])}, too long to follow; add states there"


def _clock(times: Array, rotating: Array) -> tuple[float, float, Array]:
    """The time of eta = 0, the mean period, and a state near eta = 0.

    They come from the crossings of the x-z plane near the Moon: at the far ones it moves too slowly to tell time.
    """
    y = rotating[:, 1]
    rows = np.flatnonzero(np.diff(y > 0.0))
    radii = np.linalg.norm(rotating[rows, :3] - [1.0 - EARTH_MOON.mu, 0.0, 0.0], axis=1)
    ways = [way for way in (y[rows] > 0.0, y[rows] <= 0.0) if way.any()]
    near = rows[min(ways, key=lambda way: radii[way].mean())] if ways else rows
    if len(near) < 2:
        raise InputError("it does not come round to its perilune twice, so it has no period to schedule burns by")
    crossings = times[near] + np.diff(times)[near] * y[near] / (y[near] - y[near + 1])
    turns = np.cumsum([0.5, *np.rint(np.diff(crossings) / np.median(np.diff(crossings)))])
    period, start = np.polyfit(turns, crossings - times[0], 1).tolist()
    far = rotating[np.searchsorted(times, crossings[:2].mean())]
    return float(times[0] + start - period * np.ceil(start / period)), period, far


def _between(model: Ephemeris, times: Array, states: Array, misses: Array, wanted: Array) -> Array:
    """Our coast from the state before, with its miss of the next blended in, so that sparse states serve too."""
    wanted = wanted.clip(times[0], times[-1])
    rows = np.searchsorted(times, wanted).clip(1)
    groups = np.split(wanted, np.flatnonzero(np.diff(rows)) + 1)
    coasts = [
        sample(model, states[row - 1], [times[row - 1], *group], tolerance=TOLERANCE).states[1:]
        for row, group in zip(np.unique(rows), groups, strict=True)
    ]
    step = np.diff(times)[rows - 1, None]
    s = (wanted - times[rows - 1])[:, None] / step
    position, velocity = misses[rows, :3], misses[rows, 3:]
    # Velocity is blended apart from position, whose rounding would otherwise swamp it between close states.
    return np.concatenate(coasts) + np.hstack(
        [s * s * ((3.0 - 2.0 * s) * position + (s - 1.0) * step * velocity), s * velocity]
    )
