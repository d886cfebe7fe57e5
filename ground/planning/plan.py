"""A plan as one table: the baseline up to its first date, the manoeuvres, and the orbit after them."""

from dataclasses import replace
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.table.format import PERIOD
from gnc.table.locate import SEARCH_TAU
from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.manoeuvres import planned
from ground.baseline.perilunes import rises
from ground.baseline.shooting import TOLERANCE
from ground.baseline.table import manoeuvre_times, model_of, states_at, tabulate, time_at, times_of, turn_at
from ground.dynamics import dates, frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.integrator import sample
from ground.dynamics.systems import EARTH_MOON
from ground.errors import ConvergenceError, InputError
from ground.planning.destination import is_eccentric, period_at, shape
from ground.planning.transfer import Problem, Thruster, Transfer
from ground.progress import Progress, silent
from ground.tables.assemble import sealed

MOST_REVOLUTIONS = 60
_NODES = 9  # a revolution, evenly from eta = 0: none is at perilune
_FIRST_CALL = 0.005  # revolutions from a table's start to its first burn, for the host to measure and call
_APART = 0.02  # revolutions, between two nodes
_CLEAR = 0.18  # of an eccentric orbit's size: nearer to the Moon, a few minutes of slip would spoil a burn


class Rules(NamedTuple):
    first_burn: float = -inf  # a time
    burn_min_mps: float = 0.01
    burn_max_mps: float = inf
    forbidden: tuple[tuple[float, float], ...] = ()  # stretches of the orbit's own phase, which may wrap round

    def allows(self, times: Array, turns: Array) -> np.ndarray:
        allowed = times >= self.first_burn - 1e-9
        for low, high in self.forbidden:
            allowed &= (turns - low) % 1.0 > (high - low if low <= high else high - low + 1.0)
        return allowed


class Departure(NamedTuple):
    baseline: Table  # that is being flown
    time: float
    state: Array | None = None  # a spacecraft's own. With none, it is on the baseline, and the table starts with that


def require_span(departure: Departure, days: float) -> float:
    """The time of arrival."""
    baseline, start = departure.baseline, departure.time
    covers = "the baseline covers {} to {}".format(*dates.span_labels(*baseline.span))
    if not baseline.span[0] <= start < baseline.span[1]:
        raise InputError(f"{covers}, and not {dates.label(start)}")
    arrival, period = start + days / EARTH_MOON.time_days, period_at(baseline, start)
    if not 0.1 * period <= arrival - start <= MOST_REVOLUTIONS * period:
        raise InputError(
            f"a plan takes 0.1 to {MOST_REVOLUTIONS} revolutions, of {period * EARTH_MOON.time_days:.3g} days"
        )
    if arrival > baseline.span[1] - 0.01 * period:
        raise InputError(f"{covers}, and the plan would end on {dates.label(arrival)}; give fewer --days")
    return arrival


def plan(
    departure: Departure,
    destination: Table,
    days: float,
    rules: Rules = Rules(),  # noqa: B008
    kernel: str | Path | None = None,
    progress: Progress = silent,
) -> Table:
    """The table, with no gains yet. Raises ConvergenceError, with what to try, if there is no plan."""
    baseline, arrival = departure.baseline, require_span(departure, days)
    model = model_of(baseline, kernel, 2.0 * period_at(baseline, departure.time))
    turns, guess = _guess(model, departure, destination, arrival, rules)
    radii, speed = np.linalg.norm(guess.states[:, :3], axis=1), EARTH_MOON.speed_mps
    nearest = _CLEAR * radii.max() * is_eccentric(baseline, departure.time)

    def allows(transfer: Transfer) -> np.ndarray:
        own = (
            turns
            if transfer is guess
            else np.interp(guess.times, *_knots(model, departure, destination, transfer, turns).T)
        )
        clear = np.linalg.norm(transfer.states[:, :3], axis=1) >= nearest
        return rules.allows(guess.times, own) & clear & (guess.times > departure.time)

    if allows(guess).sum() < 2:
        raise InputError("that leaves fewer than two chances to burn; give more --days, or forbid less")
    thruster = Thruster(rules.burn_min_mps / speed, rules.burn_max_mps / speed)
    problem = Problem(model, states_at(destination, guess.times[-1:])[0], allows, thruster)
    try:
        transfer = problem.solve(guess, progress)
    except ConvergenceError as error:
        limited = ", or a larger --burn-max-mps" * (rules.burn_max_mps < inf) + ", or forbid less" * bool(
            rules.forbidden
        )
        raise ConvergenceError(f"no plan was found within {days:g} days: {error}. Give more --days{limited}") from None
    return _as_table(model, departure, destination, transfer, turns, progress)


def _own_turn(model: Ephemeris, departure: Departure) -> float:
    """A spacecraft that has missed its burns is mostly early or late on the same path."""
    turn = float(turn_at(departure.baseline, departure.time))
    if departure.state is None:
        return turn
    turns = turn + np.linspace(-0.4, 0.4, 801)
    gaps = shape(departure.baseline, model, turns) - frames.to_rotating(model, departure.time, departure.state)
    return float(turns[np.linalg.norm(gaps * np.repeat([1.0, SEARCH_TAU], 3), axis=1).argmin()])


def _guess(model: Ephemeris, departure: Departure, to: Table, arrival: float, rules: Rules) -> tuple[Array, Transfer]:
    """The nodes' turns, and a path that blends one orbit's phase and shape into the other's."""
    baseline, start = departure.baseline, departure.time
    dense = np.linspace(start, arrival, 2001)
    share, old = (
        (dense - start) / (arrival - start),
        _own_turn(model, departure) + (dense - start) / period_at(baseline, start),
    )
    whole = np.round(np.mean(old - turn_at(to, dense)))  # the two tables may count their turns from different ones
    # Half of a steady difference in rate is made up by blending the phases, as if the period changed evenly.
    rate_gap = turn_at(to, dense) + whole - old
    drift = rate_gap - rate_gap[0]
    blended = old + 0.5 * share * drift + share * (rate_gap[-1] - 0.5 * drift[-1])
    even = np.arange(np.ceil(blended[0] * _NODES), blended[-1] * _NODES) / _NODES
    soonest = max(start + _FIRST_CALL * period_at(baseline, start), min(rules.first_burn, arrival))
    times = np.interp(even, blended, dense)
    gap = _APART * period_at(baseline, start)
    times = times[(times > start + gap) & (np.abs(times - soonest) > gap) & (times < arrival - gap)]
    times = np.unique([start, *times, *[soonest] * bool(soonest < arrival - gap), arrival])
    turns, mix = np.interp(times, dense, blended), ((times - start) / (arrival - start))[:, None]
    rotating = (1.0 - mix) * shape(baseline, model, turns) + mix * shape(to, model, turns - whole)
    states = frames.to_inertial(model, times, rotating)
    states[0] = states_at(baseline, times[:1])[0] if departure.state is None else departure.state
    states[-1] = states_at(to, times[-1:])[0]
    return turns, Transfer(times, states, np.zeros((len(times), 3)))


def _as_table(
    model: Ephemeris, departure: Departure, to: Table, transfer: Transfer, turns: Array, progress: Progress
) -> Table:
    """Its eta is the baseline's, so that all before the plan keeps its place."""
    baseline, (times, _, burns), after = departure.baseline, transfer, transfer.after
    assert baseline.epoch
    start, arrival, end = times[0], times[-1], baseline.span[1]
    old, new = (times_of(table, table.contents.regions[0].eta_edges) for table in (baseline, to))
    before = old[old < start - 1e-6] if departure.state is None else old[:0]
    edges = np.concatenate([before, times, new[(new > arrival + 1e-6) & (new < end - 1e-6)], [end]])

    def on_arc(arc: int, wanted: Array) -> Array:
        if 0 <= (node := arc - len(before)) < len(times) - 1:
            return sample(model, after[node], [times[node], *wanted], tolerance=TOLERANCE).states[1:]
        inside = wanted.clip(edges[arc] + 2e-12, edges[arc + 1] - 2e-12)  # on its own side of any manoeuvre
        return states_at(baseline if node < 0 else to, inside)

    period, member = baseline.period(baseline.kappa_range[0]), to.contents.regions[0].members[0].copy()
    member[PERIOD], etas = period, (edges - baseline.epoch.time) / period
    etas[: len(before)], etas[-1] = baseline.contents.regions[0].eta_edges[: len(before)], baseline.eta_range[1]
    contents = tabulate(on_arc, to.family, to.kappa_range[0], member, baseline.epoch, etas.clip(0.0), None, progress)
    errors = {
        key: getattr(contents, key) + max(getattr(table.contents, key) for table in (baseline, to))
        for key in ("position_error_m", "velocity_error_mps")
    }
    made = [(t, burn) for t, burn in zip(times.tolist(), burns, strict=True) if burn.any()]
    for table, first, last in ((baseline, edges[0], start), (to, arrival, end)):
        kept = zip(manoeuvre_times(table).tolist(), table.manoeuvres, strict=True)
        made += [(t, one.delta_v) for t, one in kept if first < t < last]
    knots = _knots(model, departure, to, transfer, turns)
    return Table(sealed(planned(replace(contents, **errors), made, knots)))


def _knots(model: Ephemeris, departure: Departure, to: Table, transfer: Transfer, turns: Array) -> Array:
    """Rows of a time and the orbit's own turn. On an eccentric orbit, they follow the plan's real perilunes."""
    baseline, times = departure.baseline, transfer.times
    during = np.column_stack([times, turns])[[0, -1]]
    if is_eccentric(baseline, times[0]):

        def rising(at: Array) -> np.ndarray:
            nodes = np.searchsorted(times, at, "right").clip(1, len(times) - 1) - 1
            states = np.array(
                [sample(model, transfer.after[n], [times[n], t]).states[1] for n, t in zip(nodes, at, strict=True)]
            )
            return (states[:, :3] * states[:, 3:]).sum(axis=1) > 0.0

        lows = rises(rising, times, 10) if len(times) > _NODES else times[:0]
        near = np.interp(lows, times, turns)
        halves = np.floor(near) + 0.5
        real = (np.abs(near - halves) < 0.3) & (turns[0] + 0.2 < halves) & (halves < turns[-1] - 0.2)
        halves, rows = np.unique(halves[real], return_index=True)
        during = np.vstack([during[:1], np.column_stack([lows[real][rows], halves]), during[1:]])
    earlier = np.arange(np.floor(turn_at(baseline, baseline.span[0])) - 2.0, turns[0] - 0.2, 0.5)
    later = np.arange(
        np.ceil(turns[-1] + 0.2), turns[-1] + (to.span[1] - times[-1]) / period_at(to, times[-1]) + 4.0, 0.5
    )
    lead, whole = turns[0] - turn_at(baseline, times[0]), np.round(turns[-1] - turn_at(to, times[-1]))
    parts = (time_at(baseline, earlier - lead), earlier), during.T, (time_at(to, later - whole), later)
    return np.hstack(parts).T
