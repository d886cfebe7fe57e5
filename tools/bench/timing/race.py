"""Timing our work beside a peer's."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bench.sheet import duration
from halokeep.console import figure

Timed = Callable[[], float]  # does some work, and gives the seconds for one unit of it
HEADINGS = ("Work", "Peer", "Ours", "Peer's", "Times faster (quartiles)", "Checked")


def timed(work: Callable[[], object], repeats: int = 1, units: int = 1) -> Timed:
    """`work` does `units` of what is being timed."""

    def seconds() -> float:
        started = time.perf_counter()
        for _ in range(repeats):
            work()
        return (time.perf_counter() - started) / (repeats * units)

    return seconds


class Race(NamedTuple):
    work: str
    peer: str
    ours: Timed
    theirs: Timed
    checked: str  # how the two results compare
    rounds: int = 31

    def row(self, most_rounds: int) -> tuple[str, ...]:
        """The sides take turns, so that each round's ratio sees one state of a noisy machine."""
        rounds = min(self.rounds, most_rounds) + 1  # the first does not count: it compiles, and fills caches
        ours, theirs = np.array([(self.ours(), self.theirs()) for _ in range(rounds)])[1:].T
        low, ratio, high = np.percentile(theirs / ours, [25, 50, 75])
        return (
            self.work,
            self.peer,
            duration(float(np.median(ours))),
            duration(float(np.median(theirs))),
            f"{figure(ratio)} ({figure(low)} to {figure(high)})",
            self.checked,
        )


def require(difference: float, allowed: float, what: str) -> float:
    """A race between two different answers would mean nothing."""
    if not difference <= allowed:
        raise SystemExit(f"error: {what} differs by {difference:.3g}, and {allowed:.3g} is allowed")
    return difference
