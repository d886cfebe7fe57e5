"""The channel between the simulator and the runtime, with the scenario's link faults and the deadline."""

from math import ceil, nan
from typing import Any

from gnc.link import messages
from gnc.navigation.settings import SENSORS
from gnc.table.gains import window
from ground.uplink import Operator
from sim.loop.clock import Clock
from sim.results.record import Delivery
from sim.scenario.sections import Faults, Timing
from sim.world.random_streams import RandomStream
from sim.world.site import Site

_JUMP_HILL_RADII = 0.05  # of a bad measurement: 3,000 km at the Moon


_LOST = Delivery(None, 0.0, nan, nan)


class Channel:
    def __init__(
        self,
        faults: Faults,
        timing: Timing,
        site: Site,
        burns_a_period: float,
        random: RandomStream,
        operator: Operator,
        clock: Clock,
    ) -> None:
        self._faults, self._operator, self._clock, self._burns_a_period = faults, operator, clock, burns_a_period
        self._budget_s, self._units_per_s = timing.budget_ms / 1000.0, timing.speedup / site.system.time_s
        self._blackout = [site.time_at(day) for day in faults.blackout_days or (0.0, 0.0)]
        self._bad = sorted(map(site.time_at, faults.bad_measurement_days), reverse=True)
        self._jump, self._last_time = _JUMP_HILL_RADII * site.system.hill_radius, site.start.t
        self._draws = random.uniforms(4) if faults.loss or faults.duplication or faults.jitter_ms else None
        self._patience = window(1.0 / max(burns_a_period, 1.0)) * site.start.period
        self._unanswered: tuple[float, bytes] | None = None  # a request whose reply was lost with a burn in it
        self._due = site.start.t  # of the first burn that the runtime has not yet commanded or called missed
        self._reported_missed = self._undelivered = 0

    def step(self, t: float, readings: dict[str, Any]) -> Delivery:
        faults, operator, clock = self._faults, self._operator, self._clock
        up, down, twice, jitter = next(self._draws) if self._draws else (1.0, 1.0, 1.0, 0.0)
        stamp, readings = self._spoiled(t, readings)
        if up < faults.loss or self._blackout[0] <= t < self._blackout[1]:
            return _LOST
        # While its burn is still of use, a request that went unanswered is sent again, and gets the same reply.
        repeat = self._unanswered if self._unanswered and t - self._unanswered[0] <= self._patience else None
        if not repeat:
            self._last_time = stamp
        measured_at, request = repeat or (t, operator.request("step", {"t": stamp, **readings}))

        sent = clock.now()
        blob = operator.exchange(request)
        if delay_ms := faults.delay_ms + jitter * faults.jitter_ms:
            clock.sleep(delay_ms / 1000.0)
        round_trip = clock.now() - sent
        if twice < faults.duplication:
            blob = operator.exchange(request)  # acting on the second answer shows that it is the first again
        reply = operator.read(blob)
        command, burns = messages.decode_command(reply), any(reply["delta_v"])
        self._reported_missed = reply.get("missed_burns", 0)
        if command.reference is not None:
            self._undelivered *= bool(repeat) or "fired" not in readings  # told so, the runtime counts them itself
            self._due = command.next_time
        if down < faults.loss:
            if burns and not repeat:
                self._unanswered, self._undelivered = (t, request), self._undelivered + 1
            return _LOST
        self._unanswered, self._undelivered = None, self._undelivered - bool(repeat and burns)
        lateness = round_trip * self._units_per_s if round_trip > self._budget_s else 0.0
        return Delivery(
            command, lateness, reply["compute_us"], 1e6 * round_trip, measured_at, messages.decode_estimate(reply)
        )

    def missed_burns(self, t: float, period: float) -> int:
        """Up to the end of a flight: those that the runtime reported, has had no call to report, or sent in vain."""
        unreported = max(ceil((t - self._patience - self._due) / period * self._burns_a_period), 0)
        return self._reported_missed + unreported + self._undelivered

    def _spoiled(self, t: float, readings: dict[str, Any]) -> tuple[float, dict[str, Any]]:
        """A bad measurement is of the first sensor that was read."""
        sensor = next((name for name in SENSORS if name in readings), None)
        if not (self._bad and sensor) or self._bad[-1] > t:
            return t, readings
        self._bad.pop()
        if self._faults.bad_measurement == "stale":
            return self._last_time, readings
        first, *rest = readings[sensor]
        return t, readings | {sensor: [nan if self._faults.bad_measurement == "nan" else first + self._jump, *rest]}
