"""A validated table, ready to evaluate."""

import threading
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnc.table import format, validate
from gnc.table.format import MAX_BYTES, PERIOD, TableError
from gnc.table.gains import GainSchedule
from gnc.table.locate import Fix, Grid, Locator
from gnc.table.patches import Cursor, Patches, whole_revolution
from gnc.vectors import Array

FARTHEST = 1e6  # no component of a state that can be located is larger
_TIME_ROUNDING = 3e-11  # ten microseconds at the Moon


class _Local(threading.local):
    """A cursor for each thread, made when the thread first asks."""

    def __init__(self, patches: Patches) -> None:
        self.cursor = Cursor(patches)


class Table:
    """A family of periodic orbits, or one baseline, as polynomials.

    In a family, eta is the fraction of a period, wraps round, and states are in the rotating frame.
    In a baseline there is one kappa, eta counts revolutions from `epoch.time` within `eta_range`,
    and states are Moon-centred ICRF.
    """

    def __init__(self, blob: bytes) -> None:
        self.blob = bytes(blob)
        body, version = format.unseal(self.blob)
        self.checksum = format.checksum(body)
        self.contents = contents = format.decode(body)
        if version != contents.version:
            raise TableError(f"it is marked as version {version}, and its contents are of version {contents.version}")
        validate.check_layout(contents)
        self.family, self.system, self.epoch = contents.family, contents.system, contents.epoch
        regions = contents.regions if self.epoch else [whole_revolution(region) for region in contents.regions]
        self.patches = Patches(contents.kappa_edges, regions)
        validate.check_numbers(contents, self.patches)
        edges = self.patches.kappa_edges
        self.kappa_range = (edges[0], edges[0] if self.epoch else edges[-1])
        self.eta_range = (self.patches.eta_edges[0][0], self.patches.eta_edges[0][-1])
        self.span = (-inf, inf)  # the times that it covers, give or take their rounding at the start
        self.gains = {(gains.hold, gains.phases): GainSchedule(gains, contents.plan) for gains in contents.gains}
        planned, (first, last) = contents.plan.manoeuvres if contents.plan else (), self.eta_range
        self.manoeuvres = tuple(one for one in planned if first < one.eta < last)
        self._local = _Local(self.patches)
        if self.epoch:
            first, last = (self.epoch.time + eta * self.period(edges[0]) for eta in self.eta_range)
            self.span = (first - _TIME_ROUNDING, last)

    @classmethod
    def from_bytes(cls, blob: bytes) -> "Table":
        return cls(blob)

    @classmethod
    def load(cls, path: str | Path) -> "Table":
        try:
            with open(path, "rb") as file:
                return cls(file.read(MAX_BYTES + 1))
        except OSError as error:
            raise TableError(f"{path}: {error.strerror}") from None
        except TableError as error:
            raise TableError(f"{path}: {error}") from None

    def __reduce__(self) -> tuple[type["Table"], tuple[bytes]]:
        return Table, (self.blob,)

    def __repr__(self) -> str:
        return f"<Table {self.family}, {self.system.name}, {len(self.blob):,} bytes, {self.checksum[:12]}>"

    def state(self, kappa: ArrayLike, eta: ArrayLike) -> Array:
        """Six numbers, or an array of the arguments' broadcast shape with a last axis of six."""
        if isinstance(kappa, float) and isinstance(eta, float):
            (low, high), (first, last) = self.kappa_range, self.eta_range
            phase = eta if self.epoch else eta % 1.0
            if low <= kappa <= high and first <= phase <= last:
                cursor = self._local.cursor
                cursor.move(kappa, phase)
                return cursor.state()
        kappas, etas = np.broadcast_arrays(self._kappas(kappa), self._etas(eta))
        return self.patches.states(kappas.ravel(), etas.ravel()).reshape(*kappas.shape, 6)

    def period(self, kappa: ArrayLike) -> Any:
        """A float for a number, an array for an array."""
        if isinstance(kappa, float) and self.kappa_range[0] <= kappa <= self.kappa_range[1]:
            cursor = self._local.cursor
            cursor.move(kappa, self.eta_range[0])
            return cursor.period()
        return self.member_value(kappa, PERIOD)

    def turn_at(self, eta: Any) -> Any:
        """The orbit's own count of revolutions, which only a plan makes differ from eta."""
        return self.contents.plan.turn_at(eta) if self.contents.plan else eta

    def eta_at(self, turn: Any) -> Any:
        return self.contents.plan.eta_at(turn) if self.contents.plan else turn

    @cached_property
    def shortest_period(self) -> float:
        return float(self.period(np.linspace(*self.kappa_range, 65)).min())

    def member_value(self, kappa: ArrayLike, column: int) -> Any:
        kappas = self._kappas(kappa)
        values = self.patches.member_values(kappas.ravel(), column).reshape(kappas.shape)
        return values if values.ndim else float(values)

    def locate(self, state: ArrayLike) -> Fix:
        """The point of the family nearest to a state (six numbers) or a position (three)."""
        given = np.asarray(state, dtype=float)
        if given.shape not in ((3,), (6,)) or not np.all(np.abs(given) < FARTHEST):
            raise ValueError(f"locate needs three or six finite, dimensionless numbers, not {state!r}")
        if self.epoch:
            raise ValueError("a baseline is followed by time: locate the state in its family's table")
        error = self.contents.position_error_m / self.system.length_m
        fix = self.locator().search(given, good_enough=error)
        if fix.miss < 10.0 * error:
            return fix
        # Orbits of many loops crowd more closely than the grid that a guidance step can afford.
        finer = Locator(self.patches, self._fine_grid).search(given, good_enough=error)
        return finer if finer.miss < 0.5 * fix.miss else fix

    def locator(self) -> Locator:
        return Locator(self.patches, self._grid)

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self.patches)

    @cached_property
    def _fine_grid(self) -> Grid:
        return Grid(self.patches, fine=True)

    def _kappas(self, kappa: ArrayLike) -> Array:
        return _within("kappa", kappa, *self.kappa_range)

    def _etas(self, eta: ArrayLike) -> Array:
        if self.epoch:
            return _within("eta", eta, *self.eta_range)
        etas = _within("eta", eta, -1e12, 1e12)
        return etas - np.floor(etas)


def _within(name: str, given: ArrayLike, low: float, high: float) -> Array:
    values = np.asarray(given, dtype=float)
    inside = (values >= low) & (values <= high)
    if not inside.all():
        raise ValueError(f"{name} = {values[~inside][0]} is outside the table, which runs from {low} to {high}")
    return values
