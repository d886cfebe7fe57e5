"""The filter's dynamics: a deviation from the reference, carried by the table's maps."""

from typing import NamedTuple, Protocol

import numpy as np

from gnc.table.gains import Schedule
from gnc.table.maps import LAYOUT, Maps
from gnc.table.plan import Plan
from gnc.vectors import Array, symmetric

_IDENTITY = np.eye(6)
_POWERS = np.arange(6.0)
# Of the slip's own terms, the share that is in doubt: along them, and on any axis. They know only a pure slip.
_SLIP_DOUBT, _SLIP_DOUBT_ACROSS = 0.2, 0.03
_ROUNDING = 0.3 * LAYOUT["a"][1]  # of the solar pressure's effect on a leg, which counts when its error is large
_NEGLIGIBLE = 1e-3  # of the pushes' variance: the curvature's is left out where even its bound is less
# Hermite's quintic. By powers of the share of a leg: the weights of a value, its rate and its second rate at each end.
HERMITE = (
    (1.0, 0.0, 0.0, -10.0, 15.0, -6.0),
    (0.0, 1.0, 0.0, -6.0, 8.0, -3.0),
    (0.0, 0.0, 0.5, -1.5, 1.5, -0.5),
    (0.0, 0.0, 0.0, 10.0, -15.0, 6.0),
    (0.0, 0.0, 0.0, -4.0, 7.0, -3.0),
    (0.0, 0.0, 0.0, 0.5, -1.0, 0.5),
)


def _powers(s: float, unit: float) -> Array:
    """Up to the fifth; and their rates, where s rises by 1 in that unit of time."""
    powers = s**_POWERS
    return np.array([powers, np.append(0.0, _POWERS[1:] * powers[:-1] / unit)])


def _hermite(offset: float, length: float) -> Array:
    """The weights, for a position and then for a velocity."""
    return _powers(offset / length, length).dot(np.transpose(HERMITE)) * length ** (_POWERS % 3)


class Node(NamedTuple):
    number: int
    t: float
    reference: Array
    counted: float = 0.0  # the time from it over which the next leg's pushes have been counted already


def _part(start: Node, end: Node, offset: float, pushes: tuple[float, float]) -> tuple[float, float]:
    """The maps do not say when on a leg the wheels unload, so its first part has all of that."""
    return 0.0 if start.counted else pushes[0], pushes[1] * (offset - start.counted) / (end.t - start.t)


class Dynamics(Protocol):
    def leg(
        self, start: Node, end: Node, x: Array, covariance: Array, pushes: tuple[float, float]
    ) -> tuple[Array, ...]:
        """The deviation at the next node, its 6 x 7 derivative in x, and the covariance that the leg adds.

        x has the solar pressure's error as a seventh number. `pushes` are as from `Filter.push_variances`.
        """

    def near(self, node: Node, x: Array, offset: float) -> tuple[Array, Array]:
        """What a time within the node's leeway adds to the deviation, and the transition matrix."""

    def between(self, start: Node, end: Node, x: Array, offset: float) -> tuple[Array, Array]:
        """The same for a later time on the leg."""

    def pushed(self, start: Node, end: Node, offset: float, pushes: tuple[float, float]) -> Array:
        """The covariance that the leg adds up to that time from its start, referred to the start."""


class Nodes(Schedule):
    """The table's maps, ready to evaluate. Nodes are numbered as burns are."""

    def __init__(self, maps: Maps, repeats: bool, plan: Plan | None = None) -> None:
        super().__init__(maps.phases, 0.0, plan)
        arrays, self._first, self._count, self.repeats = maps.arrays, maps.first, len(maps), repeats
        self._leeways = arrays["leeway"].tolist()
        self._near, self._bend = arrays["near"].reshape(-1, 3, 36), symmetric(arrays["bend"])
        self._a, self._t, self._slip = arrays["a"], symmetric(arrays["t"]), arrays["slip"]
        self._lead, self._primary = arrays["lead"], arrays["primary"]
        self._pushes, unmodelled = (np.triu(symmetric(arrays[key])) for key in ("pushes", "unmodelled"))
        self._unmodelled = unmodelled.mT @ unmodelled

    def has(self, number: int) -> bool:
        return self.repeats or 0 <= number - self._first < self._count

    def leeway(self, number: int) -> float:
        return self._leeways[self._row(number)]

    def lead(self, number: int, x: Array) -> float:
        """The time by which a deviation is ahead along the orbit."""
        return float(self._lead[self._row(number)].dot(x[:3]))

    def primary(self, number: int, offset: float, length: float | None = None) -> Array:
        """Its state within a node's leeway; or given the `length` of the leg, anywhere on that."""
        if length is None:
            leeway = self.leeway(number)
            return _powers(offset / leeway, leeway).dot(self._primary[self._row(number)]).ravel()
        ends = [
            self._primary[self._row(n), k] * max(k, 1) / self.leeway(n) ** k
            for n in (number, number + 1)
            for k in range(3)
        ]
        return _hermite(offset, length).dot(ends).ravel()

    def leg(
        self, start: Node, end: Node, x: Array, covariance: Array, pushes: tuple[float, float]
    ) -> tuple[Array, ...]:
        """A second-order filter's: the map's curvature moves the mean, and widens the covariance."""
        row, after = self._row(start.number), self._row(end.number)
        (moved, slope, slip), curvature = self._mapped(row, x), self._t[row].reshape(6, 49)
        moved += 0.5 * curvature.dot(covariance.ravel())

        # A spacecraft that is ahead has had each push for that much longer.
        pushed = self._pushes[row]
        pushed = pushed + pushed.dot(self._near[after, 0].reshape(6, 6).T) * (
            self.lead(end.number, moved) / self._leeways[after]
        )
        pushes = _part(start, end, end.t - start.t, pushes)
        added = pushes[0] * pushed.T.dot(pushed) + pushes[1] * self._unmodelled[row]
        sigma = np.sqrt(np.abs(covariance.diagonal()))
        if (np.abs(self._t[row]).dot(sigma).dot(sigma) ** 2 > _NEGLIGIBLE * added.diagonal()).any():
            spread = self._t[row] @ covariance
            added += 0.5 * spread.reshape(6, 49).dot(spread.mT.reshape(6, 49).T)
        added += _SLIP_DOUBT**2 * slip[:, None] * slip
        added.flat[::7] += (
            _SLIP_DOUBT_ACROSS**2 * (slip * slip).reshape(2, 3).sum(axis=1).repeat(3) + (_ROUNDING * x[6]) ** 2
        )
        return moved, slope, added

    def near(self, node: Node, x: Array, offset: float) -> tuple[Array, Array]:
        row = self._row(node.number)
        s = offset / self._leeways[row]
        change = np.array((s, s * s, s * s * s)).dot(self._near[row]).reshape(6, 6)
        midway = x[:3] + 0.5 * offset * x[3:6]
        pull = 0.5 * offset * (self._bend[row, 0] + s * self._bend[row, 1]).dot(midway).dot(midway)
        return change.dot(x[:6]) + np.concatenate([0.5 * offset * pull, pull]), _IDENTITY + change

    def between(self, start: Node, end: Node, x: Array, offset: float) -> tuple[Array, Array]:
        """The maps give the deviation and its acceleration at both ends, and Hermite's quintic joins them."""
        moved, slope, _ = self._mapped(self._row(start.number), x)
        ends = []
        for node, y, by_x in ((start, x[:6], _IDENTITY), (end, moved, slope[:, :6])):
            row, both = self._row(node.number), np.column_stack([y, by_x])
            pull = self._near[row, 0, 18:].reshape(3, 6).dot(both) / self._leeways[row]
            pull[:, 0] += 0.5 * self._bend[row, 0].dot(y[:3]).dot(y[:3])
            ends += [both, pull]
        both = _hermite(offset, end.t - start.t).dot(np.concatenate(ends).reshape(6, 21)).reshape(6, 7)
        return both[:, 0] - x[:6], both[:, 1:]

    def pushed(self, start: Node, end: Node, offset: float, pushes: tuple[float, float]) -> Array:
        row, pushes = self._row(start.number), _part(start, end, offset, pushes)
        back, wheels = np.linalg.inv(self._a[row, :, :6]), self._pushes[row].T.dot(self._pushes[row])
        return back @ (pushes[0] * wheels + pushes[1] * self._unmodelled[row]) @ back.T

    def _mapped(self, row: int, x: Array) -> tuple[Array, Array, Array]:
        """The deviation at the next node, its derivative, and the slip's own part of it."""
        bent, lead = self._t[row].dot(x), float(self._lead[row].dot(x[:3]))
        slip = np.array((lead**3, lead**4)).dot(self._slip[row])
        return (self._a[row] + 0.5 * bent).dot(x) + slip, self._a[row] + bent, slip

    def _row(self, number: int) -> int:
        return (number - self._first) % self._count
