"""A baseline that follows the user's own trajectory, in the forces of ours that fit it best."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.table.format import Epoch
from gnc.table.plan import MOST_MANOEUVRES
from gnc.table.table import Table
from gnc.vectors import CROSSING, Array
from ground.baseline.manoeuvres import planned
from ground.baseline.misses import Manoeuvre, Misses
from ground.baseline.shooting import TOLERANCE
from ground.baseline.table import states_at, tabulate
from ground.dynamics import frames
from ground.dynamics.dates import label
from ground.dynamics.ephemeris_cache import AREA_TO_MASS
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.forces.sunlight import pressure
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
_FARTHEST = 2.5  # from the Moon: past any orbit of the Earth and Moon
_LOOSEST_FIT = 0.003  # m^2/kg: with a larger standard error, the track does not tell its area to mass
_LARGEST_RATIO = 1.0  # m^2/kg: more is a solar sail, or a mistake in the file


class Followed(NamedTuple):
    table: Table  # with no gains yet
    fitted: bool  # whether its area to mass is the track's own
    usual_miss_mps2: float  # between the track's acceleration and that of our forces
    warnings: list[str]


def follow(
    path: str | Path,
    tolerance_m: float = TOLERANCE_M,
    area_to_mass_m2_per_kg: float | None = None,
    kernel: str | Path | None = None,
    gravity_degree: int | None = DEGREE,
    convention: Convention = UNSAID,
    progress: Progress = silent,
    epoch: str | None = None,
    days: float | None = None,
) -> Followed:
    """A table through the file's states, or those of some days from a date. Its eta is 0.5 at their mean perilune."""
    trajectory = read_trajectory(path, convention, epoch, days)
    with errors_of(path):
        ratio = AREA_TO_MASS if area_to_mass_m2_per_kg is None else area_to_mass_m2_per_kg
        model = trajectory.model(ratio, kernel, gravity_degree)
        times, states = _smoothed(trajectory.times, np.concatenate(trajectory.inertial(model)))
        _require_near_the_moon(states)
        misses, fitted = Misses(model, times, states, progress), False
        if area_to_mass_m2_per_kg is None:
            best, error = misses.area_to_mass()
            if fitted := error < _LOOSEST_FIT and -_LOOSEST_FIT < best < _LARGEST_RATIO:
                ratio = round(max(best, 0.0), 6)
                model = model._replace(pressure=pressure(ratio))
                misses = Misses(model, times, states, progress)
        if any(after > before for before, after, _ in misses.manoeuvres):
            times, states = _made_impulsive(model, times, states, misses.manoeuvres)
            misses = Misses(model, times, states, progress)
        _require_explained(misses, times)
        start, period, crossing, knots = _clock(times, frames.to_rotating(model, times, states))
        if len(gaps := np.flatnonzero(np.diff(times) > _LONGEST_GAP * period)):
            raise InputError(_gap(times, gaps[0] + 1))

        burned = np.flatnonzero(np.diff(times) == 0.0) + 1  # the rows that follow a manoeuvre
        first, last = (times[[0, -1]] - start) / period
        cuts, whole = (times[burned] - start) / period, np.arange(np.ceil(first + 0.01), last - 0.01)
        etas = np.sort([first, *cuts, *(eta for eta in whole if np.abs(cuts - eta).min(initial=1.0) > 0.01), last])

        def on_arc(arc: int, wanted: Array) -> Array:
            coast = np.searchsorted(cuts, etas[arc], "right")
            rows = slice(*[0, *burned, len(times)][coast : coast + 2])
            return _between(model, times[rows], states[rows], misses.vectors[rows], wanted)

        name, member = f"{Path(path).stem[:100]} baseline", np.array([*crossing[CROSSING], period, 0.0, 0.0])
        burns = [(times.item(row), (states[row] - states[row - 1])[3:]) for row in burned]
        try:
            contents = tabulate(
                on_arc, name, 0.0, member, Epoch(start, ratio, gravity_degree), etas, tolerance_m, progress
            )
            table = Table(sealed(planned(contents, burns, knots) if burns else contents))
        except ConvergenceError as miss:
            raise InputError(f"it is not smooth to {tolerance_m:g} m ({miss}); give a larger --tolerance-m") from None
        if (metres := worst(states_at(table, times) - states)[0] * EARTH_MOON.length_m) > tolerance_m:
            raise InputError(f"a table misses one of its states by {metres:.3g} m; give a larger --tolerance-m")
    return Followed(table, fitted, misses.usual_mps2, [misses.misfit] if misses.misfit else [])


def _require_near_the_moon(states: Array) -> None:
    if (distance := float(np.median(np.linalg.norm(states[:, :3], axis=1)))) > _FARTHEST:
        raise InputError(
            f"it is about {distance * EARTH_MOON.length_km:,.0f} km from the Moon, so it is not an orbit of the Earth "
            "and Moon; check its origin and units"
        )


def _require_explained(misses: Misses, times: Array) -> None:
    for manoeuvre in [one for one in misses.manoeuvres if one.after > one.before][:1]:
        raise InputError(_manoeuvre(*manoeuvre))
    if len(misses.manoeuvres) > MOST_MANOEUVRES:
        raise InputError(f"it has over {MOST_MANOEUVRES:,} manoeuvres, which is the limit; follow a part, with --days")
    for row in np.flatnonzero(misses.metres > _LARGEST_MISS_M)[:1]:
        raise InputError(
            f"our model misses its states by kilometres. {misses.misfit}" if misses.misfit else _gap(times, row)
        )


def _made_impulsive(model: Ephemeris, times: Array, states: Array, burns: list[Manoeuvre]) -> tuple[Array, Array]:
    """A burn between two rows, or over several, becomes a jump at the instant when the coasts on either side meet."""
    for before, after, mps in [burn for burn in burns if burn.after > burn.before]:
        first, last = np.searchsorted(times, before, "right") - 1, np.searchsorted(times, after)
        t = 0.5 * (before + after)
        for _ in range(6):
            ours, theirs = (
                propagate(model, states[row], times[row], t, tolerance=TOLERANCE).state for row in (first, last)
            )
            gap, burn = (theirs - ours).reshape(2, 3)
            margin = 0.01 * (after - before)
            meeting, t = t, min(max(t - float(gap @ burn / (burn @ burn)), before + margin), after - margin)
        if not np.linalg.norm(gap) * EARTH_MOON.length_m <= _SMOOTHED_M:
            raise InputError(_manoeuvre(before, after, mps))
        ours[:3] = theirs[:3] = 0.5 * (ours + theirs)[:3]
        times = np.concatenate([times[: first + 1], [meeting, meeting], times[last:]])
        states = np.vstack([states[: first + 1], ours, theirs, states[last:]])
    return times, states


def _smoothed(times: Array, states: Array) -> tuple[Array, Array]:
    """Of two states at one instant the later is kept, so that a small jump is spread over the step before it.

    A larger jump in velocity is a manoeuvre. Both its states stay, with the later one's time and position.
    """
    repeated = np.flatnonzero(np.diff(times) * EARTH_MOON.time_s < 0.01)
    jumps = np.linalg.norm((states[repeated + 1] - states[repeated]).reshape(-1, 2, 3), axis=2)
    metres, mps = (jumps * [EARTH_MOON.length_m, EARTH_MOON.speed_mps]).T
    for row in np.flatnonzero(metres > _SMOOTHED_M)[:1]:
        raise InputError(
            f"its position jumps {metres[row]:,.0f} m at {label(times[repeated[row]])}; follow one side of that, "
            "with --days to end before it, or --epoch to start after it"
        )
    times, states, are_burns = (
        times.copy(),
        states.copy(),
        (mps > _SMOOTHED_MPS) & (repeated > 0) & (repeated < len(times) - 2),
    )
    burns, repeated, mps = repeated[are_burns], repeated[~are_burns], mps[mps <= _SMOOTHED_MPS]
    times[burns], states[burns, :3] = times[burns + 1], states[burns + 1, :3]
    repeated += repeated == len(times) - 2  # a burn at the very end is past the table
    if mps.max(initial=0.0) > 1e-5:
        logging.getLogger("halokeep").info(
            "Jumps of up to %.2g mm/s between segments were smoothed.", 1000.0 * mps.max()
        )
    return np.delete(times, repeated), np.delete(states, repeated, axis=0)


def _manoeuvre(before: float, after: float, mps: float) -> str:
    return (
        f"it has a manoeuvre of {mps:.3g} m/s at or soon after {label(before)}, which no one impulse explains; "
        "follow one side of it, "
        f"with --days to end before it, or --epoch '{label(after)}' to start after it."
    )


def _gap(times: Array, row: int) -> str:
    return f"it has a gap from {label(times[row - 1])} to {label(times[row])}, too long to follow; add states there"


def _clock(times: Array, rotating: Array) -> tuple[float, float, Array, Array]:
    """The time of eta = 0, the mean period, a state near eta = 0, and rows of a time and the orbit's own turn.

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
    earlier, knots = np.ceil(start / period), np.column_stack([crossings, turns])[np.diff(turns, prepend=0.0) > 0.0]
    beyond = np.array([period, 1.0]) * (3.0 + np.ceil(np.abs(times[[0, -1]] - knots[[0, -1], 0]) / period))[:, None]
    knots = np.vstack([knots[0] - beyond[0], knots, knots[-1] + beyond[1]]) + np.array([0.0, earlier])
    return float(times[0] + start - period * earlier), period, far, knots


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
