"""The loop's clock, in seconds, which alone makes a flight real-time; and the host's pattern of calls."""

import time
from collections.abc import Callable
from math import log1p
from typing import Protocol

from gnc.system import System
from sim.scenario.sections import Timing
from sim.world.random_streams import RandomStream


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class WallClock:
    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class VirtualClock:
    """Moves only when slept on, so computing takes no time and only injected delays make a command late."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += seconds


class CountedClock(VirtualClock):
    """Also moves by the time that a target's counted instructions stand for, so it is the same on any host."""

    def __init__(self, busy_ns: Callable[[], float]) -> None:
        super().__init__()
        self._busy_ns = busy_ns

    def now(self) -> float:
        return super().now() + 1e-9 * self._busy_ns()


class Pace:
    """Holds the flight to `seconds_per_unit` of the clock for each unit of its own time."""

    def __init__(self, clock: Clock, seconds_per_unit: float, t: float) -> None:
        self._clock, self._scale = clock, seconds_per_unit
        self.worst_lag = 0.0  # of the simulator itself behind the clock, which is not the runtime's fault
        self.restart_from(t)

    def restart_from(self, t: float) -> None:
        self._origin = self._clock.now() - t * self._scale

    def wait_until(self, t: float) -> None:
        early = self._origin + t * self._scale - self._clock.now()
        if early > 0.0:
            self._clock.sleep(early)
        elif -early > self.worst_lag:
            self.worst_lag = -early


class Calls:
    """When the host next calls: at the time that it was asked to, or by its own clock."""

    def __init__(self, timing: Timing, system: System, random: RandomStream) -> None:
        self.interval = timing.call_every_min and 60.0 * timing.call_every_min / system.time_s
        self._error = 60.0 * timing.call_error_min / system.time_s
        self._draws = random.uniforms(1) if timing.calls == "random" or self._error else None
        self._random = timing.calls == "random"

    def after(self, t: float, asked: float) -> float:
        if not self.interval:
            error = self._error * (2.0 * next(self._draws)[0] - 1.0) if self._draws and self._error else 0.0
            return max(asked + error, 0.5 * (t + asked)) if error else asked
        return t + self.interval * (-log1p(-next(self._draws)[0]) if self._draws and self._random else 1.0)
