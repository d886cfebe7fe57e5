"""What happens to the spacecraft that guidance did not ask for."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from gnc.vectors import Array
from ground.dynamics.model import Model
from ground.errors import InputError
from sim.deviation import Deviation
from sim.hardware import state_error
from sim.luck import Stream, directions, normals
from sim.plan import Plan


def _kick(given: float | tuple[float, float, float], headings: Iterator[Array], plan: Plan) -> Array:
    return (np.array(given) if isinstance(given, tuple) else given * next(headings)) / plan.table.system.speed_mps


def first_state(plan: Plan, seed: int) -> Array:
    """The planned start, with the insertion error and the kick."""
    errors, kick, system = plan.scenario.errors, plan.scenario.start.kick_mps, plan.table.system
    state = plan.state + next(
        normals(seed, Stream.INSERTION, state_error(system, errors.insertion_km, errors.insertion_mps))
    )
    if kick:
        state[3:] += _kick(kick, directions(seed, Stream.KICK, plan.planar), plan)
    if errors.insertion_km and plan.model.altitude(plan.track.t, *state[:3].tolist()) <= 0.0:
        raise InputError("errors.insertion_km puts the start below a surface; make it smaller")
    return state


def true_model(plan: Plan, seed: int) -> Model:
    """The planned model, with the constant acceleration and this flight's solar pressure."""
    errors, system = plan.scenario.errors, plan.table.system
    model: Any = plan.model
    x, y, z = (a * system.time_s / system.speed_mps for a in errors.acceleration_mps2)
    model = model._replace(push_x=x, push_y=y, push_z=z)
    if hasattr(model, "pressure"):
        error = next(normals(seed, Stream.SOLAR_PRESSURE, np.array([errors.solar_pressure_percent / 100.0])))
        model = model._replace(pressure=model.pressure * (1.0 + float(error[0])))
    return model


class Impulses:
    """Scheduled kicks, by time, and wheel desaturations, by the reference's phase."""

    def __init__(self, plan: Plan, seed: int) -> None:
        errors = plan.scenario.errors
        headings = directions(seed, Stream.SCHEDULED_KICK, plan.planar)
        self._kicks = [(plan.time_at(kick.days), _kick(kick.mps, headings, plan)) for kick in errors.kicks]
        self._kicks.sort(key=lambda kick: -kick[0])
        self._desaturation: tuple[float, Array] | None = None
        if errors.desaturation_mps and errors.desaturation_etas:
            etas = (turn + eta for turn in count() for eta in sorted(errors.desaturation_etas))
            size = errors.desaturation_mps / plan.table.system.speed_mps
            draws = normals(seed, Stream.DESATURATION, np.array([size, 1.0, 1.0, 1.0]))
            self._desaturations = (
                (eta, draw[0] * draw[1:] / np.linalg.norm(draw[1:]))
                for eta, draw in zip(etas, draws, strict=False)
                if eta > plan.track.eta
            )
            self._desaturation = next(self._desaturations)

    def before(self, until: float, deviation: Deviation) -> Iterator[tuple[float, Array]]:
        """Each time and delta-V that has not happened yet, in order."""
        while True:
            kick = self._kicks[-1][0] if self._kicks else until
            desaturation = deviation.time_at(self._desaturation[0]) if self._desaturation else until
            if min(kick, desaturation) >= until:
                return
            if self._desaturation and desaturation < kick:
                yield desaturation, self._desaturation[1]
                self._desaturation = next(self._desaturations)
            else:
                yield self._kicks.pop()
