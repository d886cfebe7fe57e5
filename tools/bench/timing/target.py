"""The C core on the emulated Cortex-M7: years of flight, the worst steps that can be provoked, and the targeter."""

import sys
from collections.abc import Iterator
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np

import gnc
import ground
import sim
from bench.sheet import Options, Sheet
from gnc.guidance.memory import Memory
from gnc.navigation.sensors import MODELS, Bodies
from gnc.navigation.settings import SENSORS, SIZE
from gnc.services.settings import Settings
from ground.baseline.table import model_of
from ground.dynamics import frames
from ground.dynamics.integrator import Point, propagate, steps
from ground.embedded.image import image
from sim.rivals import targeter
from sim.scenario.plan import prepare
from sim.targets.board import Board
from sim.targets.core import CoreGuidance
from sim.targets.processors import PROCESSORS, lacking, running

_FILTER = {"navigation.filter": "tabled"}
_BIASES = {"bias_km": 1.0, "bearing_bias_arcsec": 20.0, "range_bias_m": 30.0, "range_rate_bias_mps": 0.003}
_EVERY_SENSOR = _FILTER | {"navigation.sensors": list(SENSORS)} | {f"errors.{key}": n for key, n in _BIASES.items()}
_FLIGHTS: dict[str, tuple[str, dict[str, Any]]] = {
    "`gateway`": ("gateway", {}),
    "`gateway`, filtered state": ("gateway", _FILTER),
    "`gateway`, filtered, called up to 10 minutes off": ("gateway", _FILTER | {"timing.call_error_min": 10.0}),
    "`gateway`, states a day late": ("gateway", _FILTER | {"navigation.latency_hours": 24.0}),
    "`gateway`, camera": ("gateway", _FILTER | {"navigation.sensors": ["camera"]}),
    "`gateway`, all four sensors and their biases": ("gateway", _EVERY_SENSOR),
    "`nrho`, on the whole family": ("nrho", {}),
}
_HEADINGS = ("Flight", "Outcome", "Instructions: median", "Most", "Code (B)", "RAM (B)", "Stack (B)", "Image (KB)")
_PRODUCTS = 74 * 42  # multiply-adds in a step of DOP853 with a transition matrix, besides the forces


def study(options: Options) -> Iterator[Sheet]:
    if missing := lacking(PROCESSORS["cortex-m7"]):
        print(f"The study target is left out. It needs {' and '.join(missing)}.", file=sys.stderr)
        return
    rows: list[tuple[str, ...]] = []
    for name, (bundled, keys) in list(_FLIGHTS.items())[: options.size(None, 1)]:
        flight = sim.fly(sim.Scenario.load(bundled, keys | options.size({}, {"run.days": 7.0})), runtime="cortex-m7")
        rows.append((name, flight.outcome, *_cells(flight.summary), f"{image(flight.table).nbytes // 1000:,}"))
    if not options.tiny:
        for name, provoke in (
            ("Wild states, on three families", _wild),
            ("Long gaps and wild readings, filtered", _gaps),
        ):
            with running(PROCESSORS["cortex-m7"]) as board:
                provoke(board)
                rows.append((name, "provoked", *_cells(board.figures()), ""))
        rows.append(("`gateway`, `x-crossing`", "estimated, at least", *(f"{n:,.0f}" for n in _targeter()), *[""] * 4))
    yield Sheet("target", _HEADINGS, rows)


def _cells(figures: dict[str, Any]) -> list[str]:
    sizes = (figures[f"{part}_bytes"] for part in ("code", "ram", "stack"))
    return [f"{number:,}" for number in (*figures["instructions"].values(), *sizes)]


def _wild(board: Board) -> None:
    """A member that rests on one measurement, then states on no orbit: each step searches the family."""
    random = np.random.default_rng(1)
    for family in ("l2-halo-south", "l2-butterfly-south", "l1-lyapunov"):
        table = ground.open_table(family)
        guidance = CoreGuidance(board, table, Settings(gnc.Coast(hold="member")), gnc.Mode.STANDBY, Memory())
        guidance.step(0.0, table.state(table.kappa_range[0], 0.3))
        for step in range(1, 300):
            state = table.state(random.uniform(*table.kappa_range), random.random())
            guidance.step(1e-3 * step, state + random.normal(size=6) * 10.0 ** random.uniform(-1.0, 1.0))


def _gaps(board: Board) -> None:
    """Every state in use, as many legs as a step may take, a late state, and readings that need the belief widened."""
    plan = prepare(sim.Scenario.load("gateway", _EVERY_SENSOR))
    table, track, random = plan.table, plan.track, np.random.default_rng(1)
    settings = Settings(plan.settings.law, filter=gnc.Filter(*[1e-5] * 18))

    def step(guidance: CoreGuidance, eta: float, km: float, age: float) -> CoreGuidance:
        error = random.normal(size=6) * table.system.state_of(km, 0.0)
        t, state = track.t + (eta - track.eta) * track.period, table.state(track.kappa, eta) + error
        bodies = Bodies(
            np.concatenate(frames.motion(model_of(table), "earth", np.array([t]))[:2], axis=1)[0], 0.0, radius
        )
        camera, radio = (model(np.pad(state, (0, SIZE - 6)), bodies)[0] for model in MODELS[1:3])
        late: dict[str, Any] = {"state": table.state(track.kappa, eta - age) + error, "state_t": t - age * track.period}
        guidance.step(t, now=t, camera=camera, radio=radio, beacon=[*radio, *bodies.point], **late)
        return CoreGuidance(board, table, settings, gnc.Mode.STANDBY, guidance.memory._replace(doubts=(6,) * 4))

    radius, turn = table.system.secondary_radius_km / table.system.length_km, float(np.ceil(track.eta)) + 1.0
    for gap, age, _ in product((1.06, 2.06, 2.6, 3.06, 3.6, 4.06), (0.0, 0.99), range(6)):
        guidance = step(CoreGuidance(board, table, settings, gnc.Mode.STANDBY, Memory()), turn, 0.0, 0.0)
        step(guidance, turn + gap, 10.0 ** random.uniform(2.0, 3.3), age)


def _targeter() -> list[float]:
    """Its integrator's steps in each decision, at one instruction for each multiply-add and nothing for the forces."""
    counts: list[int] = []

    def counted(model: Any, state: Any, start: float, end: float, **options: Any) -> Point:
        reached = propagate(model, state, start, end, **options)
        counts[-1] += len(steps(model, state, start, reached.t, tolerance=options["tolerance"]).t) - 1
        return reached

    def deciding(law: Any, now: gnc.Situation, decide: Any = targeter.XCrossing.decide) -> Any:
        counts.append(0)
        return decide(law, now)

    with patch.object(targeter, "propagate", counted), patch.object(targeter.XCrossing, "decide", deciding):
        sim.fly(sim.Scenario.load("gateway", {"guidance.law": "x-crossing"}))
    return (_PRODUCTS * np.percentile(counts, [50, 100])).tolist()
