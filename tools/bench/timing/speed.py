"""Each piece of work beside its peer. The peers that need an extra are in `peers`."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import msgpack
import numpy as np
import zmq
from scipy.integrate import solve_ivp

import sim
from bench.sheet import Options, Sheet
from bench.timing import filtering, nrho
from bench.timing.race import HEADINGS, Race, Timed, require, timed
from gnc.vectors import Array
from ground.progress import silent
from ground.uplink import Operator
from sim.campaigns.runs import fly_once
from sim.loop.hosts import CHILD, host
from sim.loop.operations import commission
from sim.scenario.plan import Plan, prepare
from sim.world import truth

_SCIPY = "scipy DOP853, rtol 1e-10, half a revolution"
_ECHO = """
import sys, gnc, msgpack, zmq
table, law = gnc.Table.load(sys.argv[1]), gnc.PD(*map(float, sys.argv[2:]))
socket = zmq.Context().socket(zmq.REP)
socket.rcvtimeo = 120_000
print(socket.bind_to_random_port("tcp://127.0.0.1"), flush=True)
while True:
    message = msgpack.unpackb(socket.recv())
    if isinstance(message, bool):  # whether to take a step before each echo
        guidance = message and gnc.Guidance(table, law)
    elif guidance:
        guidance.step(**message)
    socket.send(msgpack.packb(message))
"""


def study(options: Options) -> Iterator[Sheet]:
    revolutions = options.size(56, 3)
    sources = [
        _steps(revolutions),
        _link(revolutions),
        _campaign_run(revolutions),
        _command(),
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


def _stepping(law: str, revolutions: int, scenario: str = "nrho", **settings: float) -> Timed:
    plan, (first, *rest) = nrho.flown(law, revolutions, scenario, **settings)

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
    for law in ("pd", "tracking", "optimal"):
        yield Race(f"A guidance step, `{law}`", _SCIPY, _stepping(law, revolutions), timed(half, 3), checked)
    yield Race("A step with no previous fix", _SCIPY, _cold_stepping(revolutions), timed(half, 3), checked)
    ours, usual = (
        _stepping("optimal", revolutions),
        _stepping("x-crossing", revolutions, horizon=6.5, tolerance_mps=0.45),
    )
    yield Race("An `optimal` decision", "our compiled `x-crossing`, 6.5 revolutions ahead", ours, usual, "both held")
    yield Race("The same", "it, as tuned in `nrho`", ours, _stepping("x-crossing", revolutions), "both held")
    linear, least = _stepping("optimal", revolutions, "gateway", order=1), {"burn_min_mps": 0.03}
    for work, keys in (("order 2", {"order": 2}), ("order 2 and a minimum burn", {"order": 2, **least})):
        refined = _stepping("optimal", revolutions, "gateway", **keys)
        yield Race(f"A `gateway` step with {work}", "a linear one", refined, linear, "both held")


@contextmanager
def _echo(plan: Plan) -> Iterator[zmq.Socket[bytes]]:
    given = plan.scenario.guidance
    with (
        TemporaryDirectory() as folder,
        subprocess.Popen(
            [sys.executable, "-c", _ECHO, _saved(plan, Path(folder)), str(given.kp), str(given.kd)],
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
        zmq.Context() as context,
        context.socket(zmq.REQ) as socket,
    ):
        try:
            assert process.stdout
            socket.linger, socket.rcvtimeo = 0, 10_000
            socket.connect(f"tcp://127.0.0.1:{int(process.stdout.readline())}")
            yield socket
        finally:
            process.kill()


def _saved(plan: Plan, folder: Path) -> Path:
    (folder / "table.hkt").write_bytes(plan.table.blob)
    return folder / "table.hkt"


def _link(revolutions: int) -> Iterator[Race]:
    plan, measurements = nrho.flown("pd", revolutions)
    bodies = [{"t": t, "state": state.tolist()} for t, state in measurements]
    step = _stepping("pd", revolutions)
    with host(CHILD) as runtime, _echo(plan) as socket:
        operator = Operator(runtime.exchange)
        commission(operator, plan.table, plan.settings, silent)

        def ours() -> float:
            operator.ask("configure", **plan.settings.encode(), afresh=True)
            return timed(lambda: [operator.ask("step", **body) for body in bodies], units=len(bodies))()

        def echo(message: object) -> None:
            socket.send(msgpack.packb(message))
            msgpack.unpackb(socket.recv())

        def echoes(stepping: bool) -> float:
            echo(stepping)
            return timed(lambda: list(map(echo, bodies)), units=len(bodies))()

        peer, checked = "a bare pyzmq and msgpack echo, plus the step", "the same states, on loopback TCP"
        yield Race("A step over ZeroMQ", peer, ours, lambda: echoes(False) + step(), checked)
        yield Race("The same", "that echo, with the step inside its server", ours, lambda: echoes(True), checked)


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


def _command() -> Iterator[Race]:
    usual = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}

    def process(*arguments: str) -> Timed:
        return timed(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=usual))

    ours = process("-m", "halokeep", "orbit", "l2-halo-south", "--resonance", "9:2")
    work, peer = "`halokeep orbit` on a cached table", '`python -c "import numpy"`'
    yield Race(work, peer, ours, process("-c", "import numpy"), "whole processes", rounds=15)
