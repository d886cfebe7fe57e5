"""Our force model against CAPSTONE's track and Basilisk's, and the cost of following other models' trajectories."""

import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import gnc
import ground
import sim
from bench.fuel.laws import scored
from bench.sheet import ROOT, Options, Sheet
from gnc.vectors import Array
from ground.baseline import follow
from ground.baseline.compare import compare
from ground.baseline.export import write_baseline_oem
from ground.baseline.proof import Loop
from ground.control.design import Design
from ground.dynamics import dates
from ground.dynamics.systems import EARTH_MOON, state_units
from ground.files.writers.oem import write_oem

_GATEWAY = Design(1e-5, 2.5)
REVOLUTION_S, _DAYS, _FLOWN_DAYS = 6.5624 * 86_400.0, 200.0, 120.0
_CAPSTONE = ROOT.parent / "shared" / "data" / "capstone_horizons.txt"  # public data, which is not part of the project


def study(options: Options) -> Iterator[Sheet]:
    if _CAPSTONE.exists() and not options.tiny:
        yield Sheet("capstone", ("Forces", "After a day", "Worst in four"), list(_capstone()))
    if not find_spec("Basilisk"):
        print('The study basilisk is left out. It needs: pip install ".[ephemeris,basilisk]"', file=sys.stderr)
        return
    rows = []
    for epoch in options.size(("2027-06-01", "2031-01-01"), ("2027-06-01",)):
        for degree in options.size((8, 16), (8,)):
            baseline = nrho(epoch, 8.0, degree)
            seconds, states = flown(baseline, degree, REVOLUTION_S, 10.0)
            metres = np.linalg.norm(states[:, :3] - [baseline.state(t)[0] for t in seconds], axis=1)
            rows.append((epoch, degree, f"{metres.max():.1f}", f"{metres[-1]:.1f}"))
    yield Sheet("basilisk", ("From", "Degree", "Apart at most (m)", "After a revolution (m)"), rows)
    if not options.tiny:
        headings = ("The trajectory", "Gap reported", "Flown with no errors", "With operational errors", "Held")
        yield Sheet("follow", headings, list(_followed(options)))


def _capstone() -> Iterator[tuple[str, str, str]]:
    models = {"Point masses": (0.0, 0), "With solar pressure": (0.01, 0), "The light model": (0.01, None)}
    for name, forces in (models | {f"The full model, degree {n}": (0.01, n) for n in (4, 8, 16)}).items():
        _, days, km, *_ = compare(_CAPSTONE, None, None, *forces)
        yield name, f"{km[days <= 1.0].max():.2f}", f"{km.max():.2f}"


def nrho(epoch: str, days: float, degree: int) -> ground.Baseline:
    table = ground.Baseline.build("l2-halo-south", resonance="9:2", epoch=epoch, days=days, gravity_degree=degree).table
    return ground.Baseline(ground.add_gains(table, gnc.Optimal("phase"), _GATEWAY))


def flown(
    baseline: ground.Baseline, degree: int, seconds: float, step_s: float, held: bool = False
) -> tuple[Array, Array]:
    """Basilisk's own times and states. If it is held, that is with no errors, and the burns are tiny."""
    from sim.basilisk import LunarWorld, StationKeeping

    world, keeper = LunarWorld(baseline, 500.0, step_s, degree), StationKeeping(baseline, 500.0, step_s)
    recorder = world.spacecraft.scStateOutMsg.recorder(600 * 10**9)
    world.simulation.AddModelToTask("world", recorder)
    if held:
        keeper.navTransInMsg.subscribeTo(world.navigation.transOutMsg)
        world.thruster.cmdForceInertialInMsg.subscribeTo(keeper.cmdForceOutMsg)
        world.simulation.AddModelToTask("world", keeper)
    world.run(seconds)
    return 1e-9 * recorder.times(), np.hstack([recorder.r_BN_N, recorder.v_BN_N])


def _followed(options: Options) -> Iterator[tuple[str, ...]]:
    own = nrho("2027-01-01", _DAYS, 8)
    with TemporaryDirectory() as folder:

        def row(name: str, table: gnc.Table, gap: str) -> tuple[str, ...]:
            (path := Path(folder, f"{table.checksum}.hkt")).write_bytes(table.blob)
            keys = {"table": path, "run.days": _FLOWN_DAYS, "truth.gravity_degree": None}
            calm = sim.fly(sim.Scenario.load("gateway", keys | {"errors.preset": "none"})).summary
            result = scored(sim.Scenario.load("gateway", keys), 200, options.workers)
            rates = calm["delta_v_mps_per_year"], result["delta_v_mps_per_year"]["mean"]
            return name, gap, *(f"{rate:.4f}" for rate in rates), f"{result['held']} of 200"

        yield row("Our baseline at degree 8, as it was built", own.table, "")
        file = Path(folder, "reference.oem")
        for name, degree in (
            ("The same, from its OEM", 8),
            ("Ours at degree 2", 2),
            ("Ours with a point Moon", 0),
            ("Basilisk's, at degree 16", None),
        ):
            if degree is None:
                seconds, states = flown(own, 16, (_DAYS - 1.0) * 86_400.0, 60.0, held=True)
                times = dates.parse(own.date()) + seconds / EARTH_MOON.time_s
                write_oem(file, name, [(times, states / (1000.0 * state_units(EARTH_MOON)))])
            else:
                write_baseline_oem(file, nrho("2027-01-01", _DAYS, degree).table)
            table = ground.add_gains(
                follow.follow(file, area_to_mass_m2_per_kg=0.01).table, gnc.Optimal("phase"), _GATEWAY
            )
            yield row(name, table, f"{Loop(table, (0.0,), None).model_gap(table):.4f}")
