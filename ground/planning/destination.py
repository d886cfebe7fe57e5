"""Where a plan goes: a baseline of the new orbit, from the plan's first date to the end of the one that is flown."""

from pathlib import Path

import numpy as np

from gnc.table.format import PERIOD, Epoch
from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.build import build_baseline
from ground.baseline.joining import Origin
from ground.baseline.shooting import TOLERANCE, Nodes, converge
from ground.baseline.table import model_of, states_at, tabulate, time_at, turn_at
from ground.dynamics import frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.integrator import sample
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.progress import Progress, silent
from ground.tables.assemble import sealed

_NODES = 10  # a revolution
_CLEAR = 0.8  # of an eccentric orbit's size: nearer to the Moon, arcs are too sensitive to start


def period_at(table: Table, t: float) -> float:
    """The orbit's own, over the revolution before."""
    return t - float(time_at(table, turn_at(table, t) - 1.0))


def shape(table: Table, model: Ephemeris, turns: Array) -> Array:
    """Its states in the pulsating frame. Past its ends, those of the nearest revolution that it has."""
    first, last = (turn_at(table, t) for t in table.span)
    turns = turns + np.ceil(first - turns).clip(0.0) - np.ceil(turns - last).clip(0.0)
    times = time_at(table, turns).clip(*table.span)
    return frames.to_rotating(model, times, states_at(table, times))


def is_eccentric(table: Table, t: float) -> bool:
    times = (t + np.linspace(-1.0, 1.0, 400) * period_at(table, t)).clip(*table.span)
    radii = np.linalg.norm(states_at(table, times)[:, :3], axis=1)
    return bool(radii.min() < 0.3 * radii.max())


def shifted(
    baseline: Table, start: float, hours: float, kernel: str | Path | None, progress: Progress = silent
) -> Table:
    """The same orbit so much later: its path in the pulsating frame, joined again in the forces of the new dates."""
    assert baseline.epoch
    period, delay, end = period_at(baseline, start), hours / 24.0 / EARTH_MOON.time_days, baseline.span[1]
    if not abs(delay) <= period:
        raise InputError(f"a shift is at most one period, {period * EARTH_MOON.time_days * 24.0:.0f} hours, either way")
    model, zero = model_of(baseline, kernel, 2.0 * period), start + delay - turn_at(baseline, start) * period
    first, last = (start - zero) / period, (end - zero) / period
    etas = np.arange(np.floor(first - 0.5) * _NODES, np.ceil(last + 0.1) * _NODES + 1) / _NODES
    guess = shape(baseline, model, etas)
    radii = np.linalg.norm(guess[:, :3] - [1.0 - EARTH_MOON.mu, 0.0, 0.0], axis=1)
    kept = radii > _CLEAR * radii.max() * is_eccentric(baseline, start)
    # Past its ends the guess is only a repeat, which would pull the phase: so it goes no farther than it must.
    kept &= (etas >= etas[kept & (etas < first)].max()) & (etas <= etas[kept & (etas > last)].min())
    etas, times = etas[kept], zero + etas[kept] * period
    nodes = Nodes(times, frames.to_inertial(model, times, guess[kept]))
    states = converge(model, nodes, np.ones_like(nodes.states), progress).states

    def on_arc(arc: int, wanted: Array) -> Array:
        return sample(model, states[arc], [times[arc], *wanted], tolerance=TOLERANCE).states[1:]

    whole = -min(np.floor(etas[0]), 0.0)  # a baseline's eta is not negative
    member = baseline.contents.regions[0].members[0].copy()
    member[PERIOD] = period
    epoch = Epoch(zero - whole * period, baseline.epoch.area_to_mass_m2_per_kg, baseline.epoch.gravity_degree)
    return Table(sealed(tabulate(on_arc, baseline.family, baseline.kappa_range[0], member, epoch, etas + whole, None)))


def other_member(
    baseline: Table,
    family: Table,
    kappa: float,
    span: tuple[float, float],
    kernel: str | Path | None,
    progress: Progress = silent,
) -> Table:
    """At the phase that comes of changing the period evenly over the plan's span."""
    assert baseline.epoch
    (start, arrival), planned = span, baseline.epoch
    gained = 0.5 * (arrival - start) * (1.0 / period_at(baseline, start) - 1.0 / family.period(kappa))
    origin = Origin(kappa, float(turn_at(baseline, start) + gained) % 1.0, start)
    days = (baseline.span[1] - start) * EARTH_MOON.time_days + 0.01
    return Table(
        build_baseline(family, origin, days, planned.area_to_mass_m2_per_kg, kernel, progress, planned.gravity_degree)
    )
