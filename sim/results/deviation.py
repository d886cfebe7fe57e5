"""The truth's deviation from the reference that guidance last issued, all along a flight."""

from bisect import bisect_right
from math import dist, inf
from typing import NamedTuple

import numpy as np

from gnc.guidance.draft import Command
from gnc.guidance.track import Track
from gnc.table.intervals import angle
from gnc.table.table import Table
from gnc.vectors import Array
from sim.results.separation import Curve, separation
from sim.scenario.turning import secondary


class Peaks(NamedTuple):
    distance: float = 0.0  # from the reference at the same instant
    off_path: float = 0.0  # from the nearest point of its path
    slip: float = 0.0  # between the times of the two perilunes


class Deviation:
    """The peaks so far. `history`, if kept, has rows of a time, the two distances, and a perilune's slip or NaN."""

    def __init__(self, table: Table, track: Track, lost: float = inf, keep_history: bool = False) -> None:
        self._table, self._track, self._lost = table, track, lost
        self._command: Command | None = None
        self._turns = 0  # whole revolutions that the track's own eta does not count
        self._members = _Members(table)
        self._curve, self._lead = self._members.at(track.kappa)[1], 0.0
        self._centre = float(secondary(table)[0])
        self.peaks = Peaks()
        self.slips: list[tuple[float, float]] = []  # the time and size of each that was the largest so far
        self.history: list[Array] | None = [] if keep_history else None

    def follow(self, t: float, command: Command) -> None:
        if command.kappa is not None and command.eta is not None:
            period = self.period
            if command.kappa != self._track.kappa:
                period, self._curve = self._members.at(command.kappa)
            self._retrack(Track(t, command.kappa, command.eta, period))
            self._command = command

    def swap(self, table: Table, t: float) -> None:
        """Go over to this table, if it is another."""
        if table is self._table:
            return
        if table.epoch:
            kappa = table.kappa_range[0]
            track = Track(table.epoch.time, kappa, 0.0, table.period(kappa))
        else:
            fix = table.locate(self._reference(t))
            track = Track(t, fix.kappa, fix.eta, fix.period)
        self._retrack(track)
        self._table, self._command, self._members = table, None, _Members(table)
        self._curve = self._members.at(track.kappa)[1]

    @property
    def period(self) -> float:
        return self._track.period

    def turn_at(self, t: float) -> float:
        return self._table.turn_at(self._track.eta_at(t))

    def distance(self, t: float, state: Array) -> float:
        return dist(state.tolist()[:3], self._reference(t).tolist()[:3])

    def measure(self, rows: Array) -> Array | None:
        """Take in a coast's rows of a time and a state. Returns the row at which it left the path, if it did."""
        track, sizes = self._track, np.empty((3, len(rows)))
        timing = track.t, track.eta, track.period, not self._table.epoch
        count, *peaks, self._lead = separation(rows, self._curve, timing, self._centre, self._lost, self._lead, sizes)
        if peaks[2] > self.peaks.slip:
            self.slips.append((rows.item(np.nanargmax(np.abs(sizes[2, :count])), 0), peaks[2]))
        self.peaks = Peaks(*map(max, self.peaks, peaks))
        if self.history is not None:
            self.history.append(np.column_stack([rows[:count, 0], sizes[:, :count].T]))
        return rows[count - 1] if sizes.item(1, count - 1) > self._lost else None

    def time_at(self, revolutions: float) -> float:
        """When the reference's own phase, counted on through every revolution of the flight, has this value."""
        track = self._track
        return track.t + (self._table.eta_at(revolutions - self._turns) - track.eta) * track.period

    def _retrack(self, track: Track) -> None:
        self._turns += round(self._track.eta_at(track.t) - track.eta)
        self._track = track

    def _reference(self, t: float) -> Array:
        command, table = self._command, self._table
        if command and command.next_time == t and command.reference is not None:
            return command.reference
        eta = self._track.eta_at(t)
        # A flight stops at a baseline's end, give or take the rounding of its time.
        return table.state(
            self._track.kappa, min(max(eta, table.eta_range[0]), table.eta_range[1]) if table.epoch else eta
        )


class _Members:
    """A table's members one at a time, each as its period and its curve in eta."""

    def __init__(self, table: Table) -> None:
        patches = table.patches
        self._inner, self._regions = patches.index
        self._orders = np.arange(float(patches.kappa_terms))
        self._edges = list(map(np.array, patches.eta_edges))
        self._matrices = np.split(patches.matrices, patches.first[1:])

    def at(self, kappa: float) -> tuple[float, Curve]:
        region = bisect_right(self._inner, kappa)
        (low, scale, periods, _), matrices = self._regions[region], self._matrices[region]
        basis = np.cos(self._orders * angle((kappa - low) * scale - 1.0))
        return float(basis.dot(periods)), (self._edges[region], (basis @ matrices).reshape(len(matrices), 6, -1))
