"""A flight's reference as a list of stops, with the linear map of the true dynamics from each to the next."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np

import gnc
from gnc.guidance.laws import Scheduled, asked_at
from gnc.table.gains import TIE, Schedule
from gnc.table.locate import FIX_TAU
from gnc.table.patches import Cursor
from gnc.vectors import Array
from ground.baseline.gains import burns_of
from ground.baseline.perilunes import rises
from ground.control.leaving import leaving
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.errors import InputError
from ground.maps.pushes import Wheels
from sim.scenario import navigation
from sim.scenario.plan import Plan
from sim.scenario.start import spare_revolutions
from sim.scenario.turning import radius, secondary
from sim.world.disturbances import Acceleration
from sim.world.random_streams import RandomStream
from sim.world.sensors import Sensors

_TOLERANCE = 1e-9  # the integrator's
_LOOKS = (0.0, 0.25, 0.75)  # phases at which the distance is taken, besides every other stop
_NUDGE = 1e-5  # of an eta, for a rate
_DIGITS = 9  # of an eta: two that agree so far are one stop


class Leg(NamedTuple):
    """A deviation x, whose seventh number is the solar pressure's error, becomes a x + gap."""

    a: Array  # (6, 7)
    gap: Array  # by which the truth leaves the reference, since that was planned in another model


class Stop(NamedTuple):
    """What happens here does so in the order of the fields."""

    eta: float  # counted on through the flight
    t: float
    reference: Array
    leg: Leg  # from the stop before
    free: Array | None  # times a deviation, the part that the law leaves free, by which the reference moves
    lateness: Array | None  # at a perilune: times a deviation, its slip
    sensors: dict[str, list[float]]  # that are read for a filter and can see, with their readings
    burns: bool
    pushes: int
    planned: Array | None = None  # a manoeuvre, to which the burn is added


@dataclass(frozen=True, eq=False)
class Course:
    plan: Plan
    stops: list[Stop]  # the last is the flight's end
    beyond: list[Stop]  # for gains that look ahead

    @property
    def burns(self) -> list[Stop]:
        return [stop for stop in self.stops if stop.burns]

    @property
    def closest(self) -> float:
        return min(radius(self.plan, stop.reference) for stop in self.stops)


def course(plan: Plan) -> Course:
    table, track = plan.table, plan.track
    first, end = round(track.eta, _DIGITS), round(track.eta_at(plan.end), _DIGITS)
    last = end + spare_revolutions(plan.scenario)
    last = floor(min(last, table.eta_range[1] if table.epoch else last) * 1e6) / 1e6
    burns, pushes = set(_burn_etas(plan, first, last)), Counter(_push_etas(plan, first, end))
    perilunes = set(_perilunes(plan, first, end)) if plan.holds_phase else set()
    regular = (
        navigation.readings(plan.scenario.filled({"navigation.passes_per_day": None}), plan.settings.law)
        if plan.settings.filter
        else {}
    )
    readings = {eta: names for phase, names in regular.items() for eta in _own_turns(plan, (phase,), first, end)}
    planned = {round(one.eta - TIE, _DIGITS): one.delta_v for one in table.manoeuvres if first < one.eta < last}
    readings |= dict.fromkeys(planned, ("state",)) if "state" in plan.scenario.navigation.sensors and readings else {}
    looks = _own_turns(plan, _LOOKS if plan.holds_phase else (*_LOOKS, 0.5), first, end)
    etas = sorted({first, end, max(last, end), *burns, *pushes, *perilunes, *readings, *looks})
    times, states = track.t + (np.array(etas) - track.eta) * track.period, _states(plan, np.array(etas))

    given, stops = plan.scenario.navigation, []
    sensors = Sensors(plan.scenario.errors, plan.model, table.system, 0, given.sun_exclusion_deg, plan.beacon)
    dark, until = (plan.site.time_at(day) for day in given.outage_days or (0.0, 0.0))
    linear = _Linear(plan)
    afresh = [eta in burns or eta % 1.0 == 0.0 for eta in etas]
    ends = zip(leaving(table, np.array(etas).clip(*table.eta_range)) if planned else states, states[1:], strict=False)
    legs = [Leg(np.eye(6, 7), np.zeros(6)), *map(linear.leg, pairwise(etas), pairwise(times), ends, afresh)]
    for eta, t, state, leg in zip(etas, times.tolist(), states, legs, strict=True):
        seen = sensors.read(readings[eta], t, state) if eta in readings and not dark <= t < until else {}
        lateness = _lateness(plan, eta) if eta in perilunes else None
        happenings = seen, eta in burns, pushes[eta], planned.get(eta)
        stops.append(Stop(eta, t, state, leg, linear.free(eta), lateness, *happenings))
    count = etas.index(end)
    return Course(plan, [*stops[:count], stops[count]._replace(burns=False)], stops[count:])


class _Linear:
    """In the truth's own model. The CR3BP's maps are the same in each revolution, and are kept.

    The maps from one burn to the next lie along one coast. If each began on the reference, which the truth leaves,
    they would not join at perilune, and would turn a harmless slip into an error that grows.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._cursor = plan, Cursor(plan.table.patches)
        self._model: Any = Acceleration.on_model(plan.scenario.errors, plan.model, plan.site, RandomStream(0, 0))
        self._legs: dict[tuple[float, ...], Leg] = {}
        self._projections: dict[float, Array] = {}
        self._offset = np.zeros(6)  # of that coast from the reference, at the last stop

    def leg(
        self, etas: tuple[float, float], times: tuple[float, float], states: tuple[Array, Array], afresh: bool
    ) -> Leg:
        model, key = self._model, (round(etas[0] % 1.0, 7), round(etas[1] - etas[0], 7))
        if key in self._legs:
            return self._legs[key]
        offset = np.zeros(6) if afresh or isinstance(model, CR3BP) else self._offset
        start = states[0] + offset
        end, a = propagate(model, start, *times, stm=True, tolerance=_TOLERANCE), np.zeros((6, 7))
        a[:, :6] = end.stm
        if self._plan.scenario.errors.solar_pressure_percent and hasattr(model, "pressure"):
            doubled = model._replace(pressure=2.0 * model.pressure)
            a[:, 6] = propagate(doubled, start, *times, tolerance=_TOLERANCE).state - end.state
        self._offset = end.state - states[1]
        leg = Leg(a, self._offset - end.stm @ offset)
        return self._legs.setdefault(key, leg) if isinstance(model, CR3BP) else leg

    def free(self, eta: float) -> Array | None:
        """The reference goes to the nearest point of the member, or of the family."""
        plan, phase = self._plan, round(eta % 1.0, 7)
        if plan.holds_phase:
            return None
        if phase not in self._projections:
            self._cursor.move(plan.track.kappa, phase)
            self._cursor.differentiate()
            free = self._cursor.jet[[3, 1] if plan.settings.law.hold == "family" else [3]].T
            weights = np.repeat([1.0, FIX_TAU], 3)
            self._projections[phase] = free @ np.linalg.pinv(weights[:, None] * free) * weights
        return self._projections[phase]


def _lateness(plan: Plan, eta: float) -> Array:
    """A perilune is where r . v rises through zero."""
    before, state, after = _states(plan, eta + np.array([-_NUDGE, 0.0, _NUDGE]))
    slope = np.concatenate([state[3:], state[:3] - secondary(plan.table)])
    return -slope * (2.0 * _NUDGE * plan.track.period) / slope.dot(after - before)


def _states(plan: Plan, etas: Array) -> Array:
    return plan.table.state(plan.track.kappa, etas.clip(*plan.table.eta_range) if plan.table.epoch else etas)


def _each_turn(phases: tuple[float, ...], first: float, last: float) -> list[float]:
    etas = (round(turn + phase, _DIGITS) for turn in range(floor(first), ceil(last) + 1) for phase in phases)
    return [eta for eta in etas if first <= eta < last]


def _own_turns(plan: Plan, phases: tuple[float, ...], first: float, last: float) -> list[float]:
    turns = _each_turn(phases, plan.table.turn_at(first), plan.table.turn_at(last))
    return [round(float(plan.table.eta_at(turn)), _DIGITS) for turn in turns]


def _burn_etas(plan: Plan, first: float, last: float) -> list[float]:
    law: Any = plan.settings.law
    if plan.table.contents.plan:
        if not isinstance(law, gnc.Optimal):
            raise InputError("a budget of a planned table is for the optimal law; fly a campaign instead")
        etas = burns_of(plan.table, law.phases, law.refined)[0].round(_DIGITS)
        return etas[(first <= etas) & (etas < last)].tolist()
    if plan.settings.filter:
        return _each_turn(asked_at(law), first, last)
    if not isinstance(law, Scheduled):
        return np.arange(first, last - 1e-6, law.eta_step).round(_DIGITS).tolist()
    window = Schedule(law.phases).window  # a flight that starts within one burns at once
    return [first if eta <= first + window else eta for eta in _each_turn(law.phases, first - window, last)]


def _push_etas(plan: Plan, first: float, last: float) -> list[float]:
    if not plan.scenario.errors.desaturation_mps:
        return []
    wheels, track, found = Wheels(*navigation.wheels(plan.scenario)), plan.track, []
    for eta, until in pairwise(sorted({first, last, *_own_turns(plan, (0.0,), first, last)})):
        span = track.t + (eta - track.eta) * track.period, track.t + (until - track.eta) * track.period
        state = _states(plan, np.array(eta)) if wheels.anomalies else np.zeros(6)
        turn = plan.table.turn_at(eta)
        found += wheels.times(plan.model, state, span, turn, np.diff(span)[0] / (plan.table.turn_at(until) - turn))
    return [eta for t in found if (eta := round(track.eta_at(t), _DIGITS)) < last]


def _perilunes(plan: Plan, first: float, last: float) -> list[float]:
    def rising(etas: Array) -> np.ndarray:
        states = _states(plan, etas)
        return ((states[:, :3] - secondary(plan.table)) * states[:, 3:]).sum(axis=1) > 0.0

    if plan.table.epoch:
        return rises(rising, np.linspace(first, last, ceil(32 * (last - first)) + 1), 12).round(_DIGITS).tolist()
    return _each_turn(tuple(rises(rising, np.linspace(-0.01, 0.99, 65), 12) % 1.0), first, last)
