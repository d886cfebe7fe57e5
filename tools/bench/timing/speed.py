"""Each piece of work beside its peer. The peers that need an extra are in `peers`."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.integrate import solve_ivp

import sim
from bench.sheet import Options, Sheet
from bench.timing import filtering, nrho
from bench.timing.race import HEADINGS, Race, Timed, require, timed
from gnc.vectors import Array
from sim.campaigns.runs import fly_once
from sim.scenario.plan import prepare
from sim.world import truth

_SCIPY = "scipy DOP853, rtol 1e-10, half a revolution"


def study(options: Options) -> Iterator[Sheet]:
    revolutions = options.size(56, 3)
    sources = [
        _steps(revolutions),
        _campaign_run(revolutions),
        filtering.races(options),
    ]
    if options.peers:
        from bench.timing import peers

        sources.append(peers.races(options))
    yield Sheet("speed", HEADINGS, [race.row(options.size(100, 1)) for source in sources for race in source])
    if options.peers:
        from bench.timing import core

        yield Sheet(
            "speed-c", HEADINGS, [race.row(options.size(100, 1)) for race in core.races(options, timed(_half(), 3))]
        )


def _rates(t: float, state: Array, mu: float = nrho.MODEL.mu) -> list[float]:
    """On Python floats, which is the fastest that scipy can be given without a compiler."""
    x, y, z, vx, vy, vz = state.tolist()
    earth = (1.0 - mu) * ((x + mu) ** 2 + y * y + z * z) ** -1.5
    moon = mu * ((x - 1.0 + mu) ** 2 + y * y + z * z) ** -1.5
    ax = x + 2.0 * vy - earth * (x + mu) - moon * (x - 1.0 + mu)
    return [vx, vy, vz, ax, y - 2.0 * vx - (earth + moon) * y, -(earth + moon) * z]


def _by_scipy(model: Any, state: Array, start: float, end: float, until: Any, tolerance: float) -> tuple[Array, bool]:
    """In the place of `step_rows`. It is spared the search for an impact."""
    path = solve_ivp(_rates, (start, end), state, "DOP853", rtol=tolerance, atol=tolerance)
    return np.ascontiguousarray(np.column_stack([path.t, path.y.T])), False


def _stepping(law: str, revolutions: int) -> Timed:
    plan, (first, *rest) = nrho.flown(law, revolutions)

    def flight() -> float:
        step = nrho.guidance(plan).step
        step(*first)
        return timed(lambda: [step(t, state) for t, state in rest], units=len(rest))()

    return lambda: fmean(flight() for _ in range(8 if law == "optimal" else 1))  # it has few steps to a flight


def _cold_stepping(revolutions: int) -> Timed:
    """First steps, at phases all round the orbit."""
    plan, measurements = nrho.flown("pd", revolutions)

    def seconds() -> float:
        guides, total = [nrho.guidance(plan) for _ in measurements[:40]], 0.0
        for guidance, (t, state) in zip(guides, measurements, strict=False):
            started = time.perf_counter()
            guidance.step(t, state)
            total += time.perf_counter() - started
        return total / len(guides)

    return seconds


def _half() -> Callable[[], tuple[Array, bool]]:
    return partial(_by_scipy, nrho.MODEL, nrho.APOLUNE, 0.0, nrho.HALF_PERIOD, None, 1e-10)


def _steps(revolutions: int) -> Iterator[Race]:
    half = _half()
    errors = (require(nrho.error_m(s), 1.0, "perilune") for s in (nrho.TABLE.state(nrho.KAPPA, 0.5), half()[0][-1, 1:]))
    checked = "errors of {:.2g} m and {:.2g} m".format(*errors)
    for law in ("pd", "optimal"):
        yield Race(f"A guidance step, `{law}`", _SCIPY, _stepping(law, revolutions), timed(half, 3), checked)
    yield Race("A step with no previous fix", _SCIPY, _cold_stepping(revolutions), timed(half, 3), checked)
    ours, theirs = (_stepping(law, revolutions) for law in ("optimal", "x-crossing"))
    yield Race("An `optimal` decision", "our compiled `x-crossing`, as tuned in `nrho`", ours, theirs, "both held")


def _campaign_run(revolutions: int) -> Iterator[Race]:
    plan = prepare(sim.Scenario.load("nrho", {"run.revolutions": revolutions}))

    def ours() -> float:
        return fly_once(plan, 1).totals()["delta_v_mps"]

    def theirs() -> float:
        with patch.object(truth, "step_rows", _by_scipy):
            return ours()

    checked = f"delta-V agrees to {require(abs(ours() - theirs()), 1e-5, 'delta-V'):.0e} m/s"
    peer = "the same loop on scipy's DOP853"
    yield Race("A year of `nrho` in a campaign", peer, timed(ours, 10), timed(theirs), checked, rounds=11)
