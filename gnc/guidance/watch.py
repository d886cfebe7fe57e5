"""What guidance keeps of how its decisions have gone: whether they are confirmed, fired, and holding the orbit."""

from math import inf
from typing import NamedTuple

RECORD = 1.3  # a large burn is a failure to hold the orbit if it is this many times the largest before it,
RECORD_GAP = 0.19  # and this many revolutions after it: burns also grow on the way to each perilune
FORGIVEN = 1.13  # revolutions without a failure, after which the count begins again


class Watch(NamedTuple):
    unconfirmed: int = 0  # steps in a row that have waited for a second measurement
    failures: int = 0  # burns that could not be commanded, or that outgrew all before them
    failed_at: float = -inf
    peak: float = 0.0  # the largest burn since the count began
    commanded: float = -inf  # the time of the last step, if it commanded a burn

    def failed(self, t: float) -> "Watch":
        return self._replace(failures=self.failures + 1, failed_at=t)

    def after(self, t: float, period: float, burn: float, large: float) -> "Watch":
        """With the law's answer, of this size."""
        since = abs(t - self.failed_at) / period
        watch = Watch() if since > FORGIVEN else self
        if burn <= max(large, RECORD * watch.peak):
            return watch
        return (watch.failed(t) if since > RECORD_GAP else watch)._replace(peak=burn)
