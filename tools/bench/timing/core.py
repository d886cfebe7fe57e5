"""The C core beside scipy and heyoka. Like heyoka, it is compiled for this very processor."""

import ctypes
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.sheet import Options
from bench.timing import nrho, peers
from bench.timing.race import Race, Timed, require, timed
from gnc.vectors import Array
from ground.embedded.image import image
from sim.targets.processors import Processor, built
from sim.targets.wire import CORE_LAWS

_NATIVE = "gcc -O3 -march=native -ffp-contract=fast -fno-math-errno"
_NATIVE += " -flto -shared -fPIC -fno-semantic-interposition"


class _Core:
    def __init__(self) -> None:
        program = built(Processor(tuple(_NATIVE.split()), "", (), "gcc"), [Path(__file__).with_suffix(".c")])
        self._library, self._image = ctypes.CDLL(str(program)), np.zeros(0)

    def call(self, name: str, *arguments: Any) -> int:
        given = (a.ctypes if isinstance(a, np.ndarray) else ctypes.c_size_t(a) for a in arguments)
        return getattr(self._library, name)(*given)

    def use(self, table: Any) -> None:
        self._image = image(table)
        require(self.call("use", self._image, len(self._image)), 0, "the image's status")


def races(options: Options, by_scipy: Timed) -> Iterator[Race]:
    core = _Core()
    core.use(nrho.TABLE)
    in_turn = partial(core.call, "states_in_turn", np.array([nrho.KAPPA, 0.5]), 20_000, np.zeros(6))
    yield (one := peers.one_state(timed(in_turn, units=20_000)))
    found = np.zeros((options.size(1_000_000, 1000), 6))

    def states(kappas: Array, etas: Array) -> Array:
        core.call("states", kappas, etas, len(kappas), found)
        return found[: len(kappas)]

    yield from peers.many_states(len(found), states)
    ours, checked = _stepping(core, "optimal", options.size(56, 3))
    yield Race("A warm step, `optimal`", "scipy DOP853, rtol 1e-10, half a revolution", ours, by_scipy, checked)
    yield Race("The same", one.peer, ours, one.theirs, checked)


def _stepping(core: _Core, name: str, revolutions: int) -> tuple[Timed, str]:
    plan, measurements = nrho.flown(name, revolutions)
    rows, law, target = np.array([[t, *state] for t, state in measurements]), plan.settings.law, plan.settings.target
    assert target
    core.use(plan.table)
    given = np.array([getattr(law, "kp", 0.0), getattr(law, "kd", 0.0), target.t, *target.state])
    require(core.call("start", CORE_LAWS.index(type(law)), given, rows[0]), 0, "the start's status")
    burns, flights, step = np.zeros((len(rows) - 1, 3)), 5000 // len(rows), nrho.guidance(plan).step
    (work := partial(core.call, "steps", rows[1:], len(burns), flights, burns))()
    apart = (
        np.abs(burns - [step(t, state).delta_v for t, state in measurements][1:]).max() * plan.table.system.speed_mps
    )
    return timed(work, units=flights * len(burns)), f"numpy's burns to {require(apart, 1e-6, 'a burn'):.0e} m/s"
