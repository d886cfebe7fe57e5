"""The guard on a law's reach: past it, a burn needs two measurements that ask for much the same.

The other guards open as a spacecraft drifts, so that it can come back. This one keeps a wild measurement that
slips through them from commanding more than the law is known to recover from.
"""

from dataclasses import replace
from math import dist, hypot

import numpy as np

from gnc.guidance.laws import Optimal, Situation
from gnc.guidance.monitor import Monitor, Observation
from gnc.guidance.reference import Reference
from gnc.table.gains import GainSchedule
from gnc.vectors import Array

_AGREEMENT = 0.25  # of the burn
_NOISE = 0.005  # of the limit on a burn: 10 cm/s by default
_WINDOWS = 1.5  # the oldest that the first measurement may be


class Reach:
    def __init__(self, law: Optimal, gains: GainSchedule, reference: Reference, monitor: Monitor) -> None:
        self.law, self._gains, self._reference, self._noise = law, gains, reference, _NOISE * monitor.burn
        self._orders = [replace(law, order=order) for order in range(1, law.order + 1)]

    def covers(self, now: Situation, distance: float, burn: Array) -> bool:
        return self._gains.covers(now.kappa, self.law.order, distance, hypot(*burn.tolist()))

    def borne_out(self, now: Situation, earlier: Observation | None) -> bool:
        """In each order: the quadratic term alone would take two opposite errors for the same."""
        if earlier is None or not 0.0 < now.t - earlier.track.t <= _WINDOWS * self._gains.window * now.period:
            return False
        track = earlier.track
        point = self._reference.state_on(track, track.t)
        then = now._replace(t=track.t, state=np.array(earlier.state), reference=point, kappa=track.kappa, eta=track.eta)
        pairs = ((law.recover(now), law.recover(then)) for law in self._orders)
        return all(dist(burn, other) <= _AGREEMENT * hypot(*burn) + self._noise for burn, other in pairs)
