"""The simulator's own account of the reference that guidance last issued."""

from math import dist

from gnc.guidance import Command
from gnc.table.table import Table
from gnc.track import Track
from gnc.vectors import Array


class Watch:
    def __init__(self, table: Table, track: Track) -> None:
        self._table, self._track = table, track
        self._command: Command | None = None
        self._turns = 0  # whole revolutions that the track's own eta does not count

    def follow(self, t: float, command: Command) -> None:
        if command.kappa is not None and command.eta is not None:
            same = command.kappa == self._track.kappa
            self._retrack(
                Track(t, command.kappa, command.eta, self.period if same else self._table.period(command.kappa))
            )
            self._command = command

    def swap(self, table: Table, t: float) -> None:
        if table.epoch:
            kappa = table.kappa_range[0]
            track = Track(table.epoch.time, kappa, 0.0, table.period(kappa))
        else:
            fix = table.locate(self._reference(t))
            track = Track(t, fix.kappa, fix.eta, fix.period)
        self._retrack(track)
        self._table, self._command = table, None

    @property
    def period(self) -> float:
        return self._track.period

    def distance(self, t: float, state: Array) -> float:
        return dist(state.tolist()[:3], self._reference(t).tolist()[:3])

    def time_at(self, revolutions: float) -> float:
        """When the reference's eta, counted on through every revolution of the flight, has this value."""
        track = self._track
        return track.t + (revolutions - self._turns - track.eta) * track.period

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
