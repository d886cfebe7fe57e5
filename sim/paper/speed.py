"""Result 5: evaluating the map against RK4 propagation, at equal accuracy."""

from collections.abc import Callable
from timeit import repeat

import numpy as np

from gnc.vectors import Array
from ground.catalog import lookups
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.dynamics.rk4 import rk4
from ground.library.tables import open_table
from sim.paper.claim import METRES, Claim, Study

_STEPS = np.unique(np.geomspace(50, 4000, 50).astype(int)).tolist()  # a period


def speed(study: Study) -> list[Claim]:
    table, random = open_table("l2-lyapunov", progress=study.progress), np.random.default_rng(5)
    model, count = CR3BP.of(table.system), 20 if study.quick else 100
    # Members well clear of the Moon, where equal steps do best; and half a period, since RK4 may mirror too.
    kappas = random.uniform(*lookups.stretch(table, "x0", 1.165, 1.21), count).tolist()
    etas = random.uniform(0.0, 0.5, count).tolist()
    cases = [(table.state(kappa, 0.0), eta, eta * table.period(kappa)) for kappa, eta in zip(kappas, etas, strict=True)]
    truth = np.array([propagate(model, start, 0.0, t).state for start, _, t in cases])

    def measured(states: Callable[[], list[Array] | Array]) -> tuple[float, float]:
        error = np.linalg.norm((states() - truth)[:, :3], axis=1).max() * METRES
        return float(error), 1e6 * min(repeat(states, number=1, repeat=5)) / count

    def stepped(steps: int) -> tuple[float, float]:
        return measured(lambda: [rk4(model, start, t, int(steps * eta) + 1) for start, eta, t in cases])

    map_m, map_us = measured(lambda: [table.state(kappa, eta) for kappa, eta in zip(kappas, etas, strict=True)])
    curve = np.array([stepped(steps) for steps in _STEPS])
    equal = int(np.argmax(curve[:, 0] <= map_m))
    rows = [
        ["map", None, map_m, map_us],
        *(["RK4", steps, *pair] for steps, pair in zip(_STEPS, curve.tolist(), strict=True)),
    ]
    study.data("5-speed", ("method", "steps_a_period", "error_m", "time_us"), rows)
    with study.figure("5-speed", 6.0, 3.8) as drawing:
        axes = drawing.subplots()
        axes.loglog(*curve[: curve[:, 0].argmin() + 1].T, ".-", label="RK4, compiled, in equal steps")
        axes.loglog(map_m, map_us, "*", markersize=12, label="The tabled map, in numpy")
        axes.set(
            xlabel="Largest position error (m)",
            ylabel="Time for one state ($\\mu$s)",
            title="L2 Lyapunov, $x_0$ from 1.165 to 1.21",
        )
        axes.legend()
    return [
        Claim(
            "5. The map is faster than RK4",
            "Evaluating the polynomial map costs less than propagating each orbit. It gives no figure.",
            f"At {map_m:.2g} m: the map takes {map_us:.2g} microseconds a state, "
            f"and compiled RK4 {curve[equal, 1] / map_us:.1f} times as long.",
            "The map is faster than compiled RK4 with the fewest steps that match its accuracy.",
            bool(curve[equal, 1] > map_us),
        )
    ]
