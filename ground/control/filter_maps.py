"""The filter's maps along a reference: for each node, the leg to the next and the way to nearby times."""

from math import sqrt

import numpy as np

from gnc.table import varint
from gnc.table.gains import node_schedule
from gnc.table.maps import LAYOUT, Maps
from gnc.table.table import Table
from gnc.vectors import Array, triangle
from ground.control.leaving import leaving
from ground.dynamics import frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import propagate
from ground.errors import InputError
from ground.maps.pushes import Wheels, spreads
from ground.maps.transition import TOLERANCE, Transition, on_every_core, slipped, transitions
from ground.progress import Progress, silent

MOST_NODES = 11_000  # that fit in a table
_LEEWAY = 0.05  # of the time in which a circular orbit at the node's distance turns by a radian
_LONGEST = 0.025  # of a period
_SIDES = np.array([[-0.5, -0.9], [0.5, 0.9]])  # the values of s that are fitted
_BATCH = 100


def filter_maps(
    table: Table, model: Model, kappa: float, phases: tuple[float, ...], wheels: Wheels, progress: Progress = silent
) -> Maps:
    """Along a baseline, or once round one member of a family."""
    schedule, (first, last), period = node_schedule(phases, table.contents.plan), table.eta_range, table.period(kappa)
    numbers = [n for n in range(schedule.count(last)) if first <= schedule.eta(n) < last]
    if not 0 < len(numbers) <= MOST_NODES:
        raise InputError(
            f"the filter would have {len(numbers):,} nodes, and a table holds 1 to {MOST_NODES:,}; "
            "change the span or navigation.phases"
        )
    etas = np.array([schedule.eta(n) for n in (*numbers, numbers[-1] + 1)])
    etas = np.minimum(etas, last) if table.epoch else etas
    times, states = (table.epoch.time if table.epoch else 0.0) + etas * period, leaving(table, etas, kappa)
    radii = np.linalg.norm(states[:, :3] - [0.0 if table.epoch else 1.0 - table.system.mu, 0.0, 0.0], axis=1)
    most = min(_LONGEST, 0.25 * np.diff([*phases, phases[0] + 1.0]).min()) * period
    if table.manoeuvres:
        gaps = np.diff([schedule.eta(n) for n in range(numbers[0] - 1, numbers[-1] + 3)])
        most = np.minimum(_LONGEST, 0.25 * np.minimum(gaps[1:], gaps[:-1])).clip(1e-6) * period
    leeways = varint.rounded(np.minimum(_LEEWAY * radii**1.5 / sqrt(table.system.mu), most), LAYOUT["leeway"][1])
    turns = table.turn_at(etas)

    def node(i: int) -> dict[str, Array]:
        span, margins = (times.item(i), times.item(i + 1)), (leeways.item(i), leeways.item(i + 1))
        # A push within a node's leeway may come before its measurement or after, so both legs allow for it.
        pushes = wheels.times(model, states[i], span, turns[i], np.diff(span)[0] / (turns[i + 1] - turns[i]), margins)
        wheel_spread, unmodelled = spreads(model, states[i], span, pushes, etas[i + 1] - etas[i])
        noise = {"pushes": _factor(wheel_spread), "unmodelled": _factor(unmodelled)}
        return _near(model, span[0], states[i], margins[0]) | _leg(model, span, states[i], min(margins)) | noise

    rows: list[dict[str, Array]] = []
    for start in range(0, len(numbers), _BATCH):
        rows += on_every_core(node, range(start, min(start + _BATCH, len(numbers))))
        progress("Computing the filter's maps", len(rows) / len(numbers))
    arrays = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    arrays |= {"leeway": leeways[:-1], "primary": _primary(table, model, times[:-1], leeways[:-1])}
    return Maps(kappa, phases, numbers[0], wheels, arrays)


def _near(model: Model, t: float, state: Array, leeway: float) -> dict[str, Array]:
    sides = [transitions(model, state, t + leeway * np.append(0.0, side)) for side in _SIDES]
    (a, bends), s = map(np.concatenate, zip(*sides, strict=True)), _SIDES.reshape(-1, 1)
    gravity = triangle(bends[:, 3:, :3, :3]) / (leeway * s[..., None])
    near = np.tensordot(np.linalg.pinv(s ** np.arange(1, 4)), a - np.eye(6), 1)
    return {"near": near, "bend": np.tensordot(np.linalg.pinv(s ** np.arange(2)), gravity, 1)}


def _leg(model: Model, span: tuple[float, float], state: Array, lead: float) -> dict[str, Array]:
    """The slip's own terms are fitted at this lead, and at as long a lag."""
    leg = Transition(*(part[0] for part in transitions(model, state, list(span), pressure=True)))
    ahead, behind = (slipped(model, span[0], state, by) - state for by in (lead, -lead))
    centre, *others = (
        propagate(model, state + x, *span, tolerance=0.01 * TOLERANCE).state for x in (0.0, ahead, behind)
    )
    over, under = (end - centre - leg(np.append(x, 0.0)) for end, x in zip(others, (ahead, behind), strict=True))
    rate = (ahead - behind)[:3] / (2.0 * lead)
    slip = np.array([(over - under) / (2.0 * lead**3), (over + under) / (2.0 * lead**4)])
    return {"a": leg.a, "t": triangle(leg.t), "slip": slip, "lead": rate / (rate @ rate + 1e-12)}


def _factor(covariance: Array) -> Array:
    """An upper triangle U with U'U = covariance, which stays a covariance however it is rounded."""
    values, vectors = np.linalg.eigh(covariance)
    return triangle(np.linalg.qr((vectors * np.sqrt(np.maximum(values, 0.0))).T).R)


def _primary(table: Table, model: Model, times: Array, leeways: Array) -> Array:
    terms = np.zeros((len(times), 6, 3))
    terms[:, 0, 0] = -table.system.mu
    if isinstance(model, Ephemeris):
        s = np.polynomial.chebyshev.chebpts1(6)
        positions = frames.motion(model, "earth", (times[:, None] + leeways[:, None] * s).ravel())[0]
        terms = np.linalg.solve(s[:, None] ** np.arange(6), positions.reshape(-1, 6, 3)).astype(float)
    return terms
