"""Our force model against CAPSTONE's track and Basilisk's."""

import sys
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

import ground
from bench.missions import DATA
from bench.sheet import Options, Sheet
from ground.baseline.compare import compare

_REVOLUTION_S = 6.5624 * 86_400.0
_MODELS = {"Point masses": (0.0, 0), "The light model": (0.01, None), "The full model, degree 16": (0.01, 16)}


def study(options: Options) -> Iterator[Sheet]:
    if DATA.is_dir():
        yield Sheet("capstone", ("Forces", "After a day (km)", "Worst in four"), list(map(_capstone, _MODELS)))
    if not find_spec("Basilisk"):
        print('The study basilisk is left out. It needs: pip install ".[ephemeris,basilisk]"', file=sys.stderr)
        return
    rows = map(_coasted, ("2027-06-01", "2031-01-01")[: options.size(None, 1)])
    yield Sheet("basilisk", ("From", "Apart at most (m)", "After a revolution (m)"), list(rows))


def _capstone(model: str) -> tuple[str, str, str]:
    _, days, km, *_ = compare(DATA / "capstone_horizons.txt", None, None, *_MODELS[model])
    return model, f"{km[days <= 1.0].max():.2f}", f"{km.max():.2f}"


def _coasted(epoch: str) -> tuple[str, str, str]:
    from sim.basilisk import LunarWorld

    baseline = ground.Baseline.build("l2-halo-south", resonance="9:2", epoch=epoch, days=8.0, gravity_degree=16)
    world = LunarWorld(baseline, 500.0, 10.0, 16)
    recorder = world.spacecraft.scStateOutMsg.recorder(600 * 10**9)
    world.simulation.AddModelToTask("world", recorder)
    world.run(_REVOLUTION_S)
    metres = np.linalg.norm(recorder.r_BN_N - [baseline.state(1e-9 * t)[0] for t in recorder.times()], axis=1)
    return epoch, f"{metres.max():.1f}", f"{metres[-1]:.1f}"
