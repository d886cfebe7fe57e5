"""What a step asks of a flight processor, and whether the runtime's process stays the same over a long life."""

import sys
import tracemalloc
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import psutil

import gnc
from bench.sheet import Options, Sheet
from bench.timing import nrho
from gnc.table import locate
from ground.progress import silent
from ground.uplink import Operator
from sim.loop.hosts import Child
from sim.loop.operations import commission
from sim.world.sensors import Sensor


def study(options: Options) -> Iterator[Sheet]:
    headings = ("Step", "Newton steps, most", "Multiply-adds", "Cosines", "Python instructions", "Passing memory (B)")
    rows = [_operations(law, options.size(56, 3), cold=False) for law in ("pd", "tracking", "optimal")]
    yield Sheet("operations", headings, [*rows, _operations("pd", options.size(2, 1), cold=True)])
    yield _soak(options.size(1_000_000, 500))


def _multiply_adds(table: gnc.Table) -> dict[str, int]:
    """In the matrix products of each function of a step."""
    kappa, eta = table.patches.kappa_terms, table.patches.eta_terms
    return {
        "move": 2 * (kappa + eta),
        "state": 6 * eta * (kappa + 1),
        "period": kappa,
        "differentiate": 3 * (kappa + eta) ** 2 + 18 * eta * (kappa + 3) + 4 * 6 * 8,  # with the normal equations
        "search": locate.Grid(table.patches).by_state.size,
        "gain": 18 * (max((gains.coefficients.shape[2] for gains in table.contents.gains), default=0) + 1),
    }


def _traced(step: Callable[[], object]) -> Counter[str]:
    """Calls by the function's name, and instructions under ''."""
    counts: Counter[str] = Counter()

    def trace(frame: Any, event: str, _: Any) -> Any:
        frame.f_trace_opcodes = True
        if event in ("call", "opcode"):
            counts[frame.f_code.co_name if event == "call" else ""] += 1
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    step()
    sys.settrace(earlier)
    return counts


def _passing_bytes(step: Callable[[], object]) -> int:
    tracemalloc.start()
    step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _operations(law: str, revolutions: int, cold: bool) -> tuple[object, ...]:
    """The worst of a flight's steps."""
    plan, measurements = nrho.flown(law, revolutions)

    def steps() -> Iterator[Callable[[], object]]:
        guidance = nrho.guidance(plan)
        guidance.step(*measurements[0])
        for measurement in measurements[1:]:
            yield partial((nrho.guidance(plan) if cold else guidance).step, *measurement)

    counts, each = list(map(_traced, steps())), _multiply_adds(plan.table)
    terms = plan.table.patches.kappa_terms + plan.table.patches.eta_terms
    figures = (
        max(count["differentiate"] for count in counts),
        max(sum(count[name] * each[name] for name in each) for count in counts),
        max(terms * count["move"] + (each["gain"] // 18 - 1) * count["gain"] for count in counts),
        max(count[""] for count in counts),
        max(map(_passing_bytes, steps())),
    )
    return "With no previous fix" if cold else f"`{law}`", *(f"{figure:,}" for figure in figures)


def _soak(steps: int) -> Sheet:
    """Noisy measurements of the orbit, over ZeroMQ to a runtime in its own process."""
    plan, _ = nrho.flown("pd", 1)
    sensor, compute_us, resident_mb = Sensor(plan.scenario.errors, plan.table.system, 1), np.empty(steps), []
    with closing(Child()) as runtime:
        operator, process, t = Operator(runtime.exchange), psutil.Process(runtime.process.pid), 0.0
        commission(operator, plan.table, plan.settings, silent)
        for step in range(steps):
            state = sensor.measure(plan.table.state(plan.track.kappa, plan.track.eta_at(t)))
            reply = operator.ask("step", t=t, state=state.tolist())
            t, compute_us[step] = reply["next_time"], reply["compute_us"]
            if (step + 1) % (steps // 10) == 0:
                resident_mb.append(process.memory_info().rss / 1e6)
    if reply["mode"] != "guiding":
        raise SystemExit(f"error: the soak ended in mode {reply['mode']}")
    median, p99, most = np.percentile(compute_us, [50, 99, 100])
    rows = [
        ("Steps", f"{steps:,}"),
        ("Compute time: median, p99, most", f"{median:.0f}, {p99:.0f}, {most:,.0f} µs"),
        ("Resident memory after a tenth of the steps", f"{resident_mb[0]:.2f} MB"),
        ("Resident memory at the end", f"{resident_mb[-1]:.2f} MB"),
    ]
    return Sheet("soak", ("Soak", "Measured"), rows)
