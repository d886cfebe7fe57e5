"""The filter's dynamics: a deviation from the reference, carried by the table's maps."""

from typing import NamedTuple, Protocol

import numpy as np

from gnc.table.gains import Schedule
from gnc.table.maps import Maps
from gnc.table.plan import Plan
from gnc.vectors import Array, symmetric

_IDENTITY = np.eye(6)
_POWERS = np.arange(6.0)
# Of the slip's own terms, the share that is in doubt: along them, and on any axis. They know only a pure slip.
_SLIP_DOUBT, _SLIP_DOUBT_ACROSS = 0.2, 0.03


class Node(NamedTuple):
    number: int
    t: float
    reference: Array


class Dynamics(Protocol):
    def leg(
        self, start: Node, end: Node, x: Array, covariance: Array, pushes: tuple[float, float]
    ) -> tuple[Array, ...]:
        """The deviation at the next node, its 6 x 7 derivative in x, and the covariance that the leg adds.

        x has the solar pressure's error as a seventh number. `pushes` are as from `Filter.push_variances`.
        """

    def near(self, node: Node, x: Array, offset: float) -> tuple[Array, Array]:
        """What a time within the node's leeway adds to the deviation, and the transition matrix."""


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

    def primary(self, number: int, offset: float) -> Array:
        leeway, terms = self.leeway(number), self._primary[self._row(number)]
        powers = (offset / leeway) ** _POWERS
        return np.concatenate([powers.dot(terms), (_POWERS[1:] * powers[:-1] / leeway).dot(terms[1:])])

    def leg(
        self, start: Node, end: Node, x: Array, covariance: Array, pushes: tuple[float, float]
    ) -> tuple[Array, ...]:
        """A second-order filter's: the map's curvature moves the mean, and widens the covariance."""
        row, after = self._row(start.number), self._row(end.number)
        bent, spread, lead = self._t[row].dot(x), self._t[row] @ covariance, self.lead(start.number, x)
        slip = np.array((lead**3, lead**4)).dot(self._slip[row])
        moved = (self._a[row] + 0.5 * bent).dot(x) + 0.5 * spread.trace(axis1=1, axis2=2) + slip

        # A spacecraft that is ahead has had each push for that much longer.
        pushed = self._pushes[row]
        pushed = pushed + pushed.dot(self._near[after, 0].reshape(6, 6).T) * (
            self.lead(end.number, moved) / self._leeways[after]
        )
        added = pushes[0] * pushed.T.dot(pushed) + pushes[1] * self._unmodelled[row]
        added += 0.5 * spread.reshape(6, 49).dot(spread.mT.reshape(6, 49).T) + _SLIP_DOUBT**2 * slip[:, None] * slip
        added.flat[::7] += _SLIP_DOUBT_ACROSS**2 * (slip * slip).reshape(2, 3).sum(axis=1).repeat(3)
        return moved, self._a[row] + bent, added

    def near(self, node: Node, x: Array, offset: float) -> tuple[Array, Array]:
        row = self._row(node.number)
        s = offset / self._leeways[row]
        change = np.array((s, s * s, s * s * s)).dot(self._near[row]).reshape(6, 6)
        midway = x[:3] + 0.5 * offset * x[3:6]
        pull = 0.5 * offset * (self._bend[row, 0] + s * self._bend[row, 1]).dot(midway).dot(midway)
        return change.dot(x[:6]) + np.concatenate([0.5 * offset * pull, pull]), _IDENTITY + change

    def _row(self, number: int) -> int:
        return (number - self._first) % self._count
