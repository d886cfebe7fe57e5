"""The facts of a flight that the simulated world needs."""

from typing import NamedTuple

from gnc.guidance.track import Track
from gnc.system import System


class Site(NamedTuple):
    system: System
    start: Track  # the reference at the start
    planar: bool  # whether the orbit lies in the plane of the bodies, where kicks then stay

    def time_at(self, days: float) -> float:
        return self.start.t + days / self.system.time_days
