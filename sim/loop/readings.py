"""What the host tells the runtime at each call: the sensors that are due, and what became of the last burn."""

from math import inf, log1p
from typing import Any

from gnc.table.gains import Schedule
from gnc.vectors import Array
from sim.scenario.plan import Plan
from sim.world.random_streams import RandomStream, Source
from sim.world.sensors import Sensors
from sim.world.truth import Truth


class Readings:
    def __init__(self, plan: Plan, seed: int, truth: Truth) -> None:
        given, readings, system = plan.scenario.navigation, plan.readings, plan.table.system
        self._sensors = Sensors(plan.scenario.errors, plan.model, system, seed, given.sun_exclusion_deg, plan.beacon)
        self._schedule, self._due = Schedule(tuple(readings)) if readings else None, list(readings.values())
        self._outage = [plan.site.time_at(day) for day in given.outage_days or (0.0, 0.0)]
        self._reports, self._every, self._truth = given.filtered and given.report_burns, given.sensors, truth
        self._fired = [plan.track.t - 1.0, 0.0, 0.0, 0.0]
        self._latency, self._start = given.latency_hours / 24.0 / system.time_days, plan.track.t
        self._rate, self._waits = (
            (given.passes_per_day or 0.0) * system.time_days,
            RandomStream(seed, Source.PASSES).uniforms(1),
        )
        self.next_pass = self._after(plan.track.t) if self._rate and readings else inf
        self.mishaps: list[tuple[float, str]] = []

    def at(self, t: float, turn: float, state: Array) -> dict[str, Any]:
        """With no filter, the state. With one, the sensors of the nearest node; or every sensor, in a pass."""
        if self._schedule is None:
            return self._sensors.read(("state",), t, state)
        due = () if self._rate else self._due[self._schedule.nearest(turn) % len(self._due)]
        while t >= self.next_pass:
            due, self.next_pass = self._every, self._after(self.next_pass)
        found: dict[str, Any] = self._sensors.read(
            [name for name in due if name != "state" or not self._latency], t, state
        )
        if self._latency and "state" in due and (tag := t - self._latency) >= self._start:
            found |= self._sensors.read(("state",), tag, self._truth.earlier(tag)) | {"state_t": tag}
        if "camera" in due and "camera" not in found:
            self.mishaps.append((t, "blind camera"))
        if self._outage[0] <= t < self._outage[1]:
            found = {}
            self.mishaps.append((t, "outage"))
        return found | ({"fired": self._fired} if self._reports else {})

    def note(self, t: float, delta_v: Array) -> None:
        self._fired = [t, *delta_v.tolist()]

    def _after(self, t: float) -> float:
        return t - log1p(-next(self._waits)[0]) / self._rate
