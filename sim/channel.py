"""A measurement's way to the runtime and the command's way back, with the scenario's faults and the deadline."""

from math import nan
from typing import NamedTuple

from gnc.guidance import Command
from gnc.link import messages
from gnc.vectors import Array
from ground.uplink import Operator
from sim.clock import Clock
from sim.luck import Stream, uniforms
from sim.plan import Plan

_JUMP_HILL_RADII = 0.05  # of a bad measurement: 3,000 km at the Moon


class Delivery(NamedTuple):
    command: Command | None  # None if a message was lost
    lateness: float  # in the flight's time; zero for a command within its budget
    compute_us: float
    round_trip_us: float


_LOST = Delivery(None, 0.0, nan, nan)


class Channel:
    def __init__(self, plan: Plan, seed: int, operator: Operator, clock: Clock) -> None:
        self._operator, self._clock = operator, clock
        self._faults = faults = plan.scenario.faults
        timing, system = plan.scenario.timing, plan.table.system
        self._budget_s, self._units_per_s = timing.budget_ms / 1000.0, timing.speedup / system.time_s
        self._blackout = [plan.time_at(day) for day in faults.blackout_days or (0.0, 0.0)]
        self._bad = sorted(map(plan.time_at, faults.bad_measurement_days), reverse=True)
        self._jump = _JUMP_HILL_RADII * system.hill_radius
        self._luck = uniforms(seed, Stream.LINK, 4) if faults.loss or faults.duplication or faults.jitter_ms else None
        self._last_time = plan.track.t

    def step(self, t: float, measured: Array) -> Delivery:
        faults, operator, clock = self._faults, self._operator, self._clock
        up, down, twice, jitter = next(self._luck) if self._luck else (1.0, 1.0, 1.0, 0.0)
        stamp, state = self._spoiled(t, measured.tolist())
        if up < faults.loss or self._blackout[0] <= t < self._blackout[1]:
            return _LOST
        self._last_time = stamp

        sent = clock.now()
        request = operator.request("step", {"t": stamp, "state": state})
        blob = operator.exchange(request)
        if delay_ms := faults.delay_ms + jitter * faults.jitter_ms:
            clock.sleep(delay_ms / 1000.0)
        round_trip = clock.now() - sent
        if twice < faults.duplication:
            blob = operator.exchange(request)  # acting on the second answer shows that it is the first again
        if down < faults.loss:
            return _LOST
        reply = operator.read(blob)
        lateness = round_trip * self._units_per_s if round_trip > self._budget_s else 0.0
        return Delivery(messages.decode_command(reply), lateness, reply["compute_us"], 1e6 * round_trip)

    def _spoiled(self, t: float, state: list[float]) -> tuple[float, list[float]]:
        if not self._bad or self._bad[-1] > t:
            return t, state
        self._bad.pop()
        if self._faults.bad_measurement == "stale":
            return self._last_time, state
        return t, [nan if self._faults.bad_measurement == "nan" else state[0] + self._jump, *state[1:]]
