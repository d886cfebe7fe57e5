"""What the host tells the runtime at each call: the sensors that are due, and what became of the last burn."""

from gnc.table.gains import Schedule
from gnc.vectors import Array
from sim.scenario.plan import Plan
from sim.world.sensors import Sensors


class Readings:
    def __init__(self, plan: Plan, seed: int) -> None:
        given, readings = plan.scenario.navigation, plan.readings
        self._sensors = Sensors(plan.scenario.errors, plan.model, plan.table.system, seed, given.sun_exclusion_deg)
        self._schedule, self._due = Schedule(tuple(readings)) if readings else None, list(readings.values())
        self._outage = [plan.site.time_at(day) for day in given.outage_days or (0.0, 0.0)]
        self._reports = given.filtered and given.report_burns
        self._fired = [plan.track.t - 1.0, 0.0, 0.0, 0.0]
        self.mishaps: list[tuple[float, str]] = []

    def at(self, t: float, turn: float, state: Array) -> dict[str, list[float]]:
        """With no filter, the state. With one, the sensors of the nearest node."""
        if self._schedule is None:
            return self._sensors.read(("state",), t, state)
        due = self._due[self._schedule.nearest(turn) % len(self._due)]
        found = self._sensors.read(due, t, state)
        if "camera" in due and "camera" not in found:
            self.mishaps.append((t, "blind camera"))
        if self._outage[0] <= t < self._outage[1]:
            found = {}
            self.mishaps.append((t, "outage"))
        return found | ({"fired": self._fired} if self._reports else {})

    def note(self, t: float, delta_v: Array) -> None:
        self._fired = [t, *delta_v.tolist()]
