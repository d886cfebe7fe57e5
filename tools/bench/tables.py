"""Each family's table: its size, its error, and the time to build it."""

import time
from collections.abc import Iterator

import numpy as np

import gnc
import ground
from bench.sheet import Options, Sheet, duration
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import sample
from ground.families import seeds
from ground.families.names import FAMILIES
from ground.tables.tolerance import worst


def study(options: Options) -> Iterator[Sheet]:
    ground.build("l2-lyapunov", tolerance_m=1000.0)  # compiles
    names = [name for name in FAMILIES if not name.endswith("north")]
    headings = ("Family", "Period (days)", "Regions", "KB", "Declared error", "At random points", "Built in")
    yield Sheet("tables", headings, [_row(name, options.size(500, 3)) for name in options.size(names, names[1:2])])


def _row(name: str, members: int) -> tuple[object, ...]:
    seeds.family.cache_clear()
    started = time.perf_counter()
    table = gnc.Table(ground.build(name))
    seconds, system, contents = time.perf_counter() - started, table.system, table.contents
    model, random, errors = CR3BP.of(system), np.random.default_rng(1), []
    for kappa in random.uniform(*table.kappa_range, members):
        etas = np.sort([0.0, 0.5, *random.uniform(0.0, 0.5, 40)])
        errors.append(
            sample(model, table.state(kappa, 0.0), etas * table.period(kappa)).states - table.state(kappa, etas)
        )
    position, velocity = worst(np.array(errors))
    days = table.period(np.linspace(*table.kappa_range, 500)) * system.time_days
    return (
        f"`{name}`",
        f"{days.min():.3g} to {days.max():.3g}",
        len(contents.regions),
        f"{len(table.blob) / 1000.0:.0f}",
        f"{contents.position_error_m:.2f} m, {1000.0 * contents.velocity_error_mps:.2f} mm/s",
        f"{position * system.length_m:.2f} m, {1000.0 * velocity * system.speed_mps:.2f} mm/s",
        duration(seconds),
    )
