"""A step of the filter beside the same one on scipy's integrator."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import gnc
import sim
from bench.sheet import Options
from bench.timing.race import Race, Timed, require, timed
from gnc.link import messages
from gnc.navigation.dynamics import Node, Nodes
from gnc.vectors import Array
from ground.baseline.table import model_of
from ground.compiled import compiled
from ground.dynamics.forces.model import field

_FILTER = {"navigation.filter": "tabled"}


@compiled
def _rates(t: float, y: Array, model: Any) -> Array:
    ax, ay, az, xx, xy, xz, yy, yz, zz = field(model, t, y[0], y[1], y[2])
    rates = np.empty(42)
    rates[3], rates[4], rates[5] = ax, ay, az
    for i in range(3):
        rates[i] = y[3 + i]
    for j in range(6):
        a, b, c = y[6 + j], y[12 + j], y[18 + j]
        rates[6 + j], rates[12 + j], rates[18 + j] = y[24 + j], y[30 + j], y[36 + j]
        rates[24 + j], rates[30 + j] = xx * a + xy * b + xz * c, xy * a + yy * b + yz * c
        rates[36 + j] = xz * a + yz * b + zz * c
    return rates


class _ByScipy(Nodes):
    """Its equations are compiled, and it takes the noise and the solar pressure's effect from the table for nothing."""

    model: Any

    def leg(
        self, start: Node, end: Node, x: Array, covariance: Array, pushes: tuple[float, float]
    ) -> tuple[Array, ...]:
        _, slope, added = super().leg(start, end, x, covariance, pushes)
        first = np.concatenate([start.reference + x[:6], np.eye(6).ravel()])
        last = solve_ivp(_rates, (start.t, end.t), first, "DOP853", args=(self.model,), rtol=1e-10, atol=1e-10).y[:, -1]
        slope[:, :6] = last[6:].reshape(6, 6)
        return last[:6] - end.reference + slope[:, 6] * x[6], slope, added


def races(options: Options) -> Iterator[Race]:
    for sensor, often in (("state", "once"), ("camera", "nine times"))[: options.size(None, 1)]:
        keys = {"navigation.sensors": [sensor], "run.days": options.size(60.0, 7.0)}
        flight = sim.fly(sim.Scenario.load("gateway", _FILTER | keys))
        assert flight.table.contents.maps
        rival = _ByScipy(flight.table.contents.maps, repeats=False)
        rival.model = model_of(flight.table, None, 0.1)
        (ours, burns), (theirs, others) = _stepping(flight, None), _stepping(flight, rival)
        apart = require(np.abs(burns - others).max() * flight.table.system.speed_mps, 1e-3, "a burn")
        work, peer = f"A filtered `gateway` step, {sensor} {often} a revolution", "that on scipy DOP853, rtol 1e-10"
        yield Race(work, peer, ours, theirs, f"burns agree to {apart:.0e} m/s", rounds=11)


def _stepping(flight: sim.Flight, dynamics: Nodes | None) -> tuple[Timed, Array]:
    settings, keys = flight.record.plan.settings, ("t", "state", "camera", "fired")
    requests = (messages.unpack(entry[0]).entries for entry in flight.log if entry)
    first, *rest = ({key: r[key] for key in keys if key in r} for r in requests if r["type"] == "step")
    burns: list[Array] = []

    def seconds() -> float:
        step = gnc.Navigator(flight.table, settings.law, filter=settings.filter, dynamics=dynamics).step
        step(**first)
        burns.clear()
        return timed(lambda: burns.extend(step(**given).delta_v for given in rest), units=len(rest))()

    seconds()
    return seconds, np.array(burns)
