"""The Kalman filter's prediction: functions from one belief to the next, with no memory of their own.

A belief stands at a node. A measurement or a burn within that node's leeway, or later on a short leg, is referred to
the node itself. So neither their number nor their times change how the belief is carried on.
"""

from math import dist, exp, hypot, sqrt
from typing import Any, NamedTuple

import numpy as np

from gnc.navigation.dynamics import Dynamics, Node, Nodes
from gnc.navigation.estimate import MOST_BURNS, Belief, Estimate
from gnc.navigation.sensors import LONGEST_LIGHT_TIME
from gnc.navigation.settings import PRESSURE, SIZE, STATE, Filter
from gnc.navigation.trust import PRESSURE_SCALE, UNMODELLED_SCALE, Trust
from gnc.table.gains import TIE
from gnc.table.table import Table
from gnc.vectors import Array

MOST_LEGS = 32  # in one step, with those of a late state
PASSES = 4  # of an iteration
# A leg is short if it takes at most this share of the turning time at each end, and this many of each end's leeways.
SHORT_LEG, MOST_LEEWAYS = 0.6, 100.0
_AT_ONCE = 1e-9  # an offset from a node that is only the rounding of its time: under a millisecond at the Moon
_LOST = 0.05  # in Hill radii: a standard deviation past which the maps mean nothing
_FINEST_ANGLE = 1e-7
_IDENTITY = np.eye(SIZE)


class Place(NamedTuple):
    """Of a time: the node that it is referred to, and that node's own time."""

    number: int
    t: float


def noises(table: Table, settings: Filter) -> list[Array]:
    """By sensor. No reading is taken to be finer than the table that it is compared with."""
    system, contents = table.system, table.contents
    finest = system.state_of(contents.position_error_m / 1000.0, contents.velocity_error_mps) + 1e-10
    floors = finest, np.full(4, _FINEST_ANGLE), finest[2:4], finest[2:4]
    return [noise + floor**2 for noise, floor in zip(settings.noises(system), floors, strict=True)]


class Kalman:
    """On one member of a table. `dynamics` stands in for the table's maps."""

    def __init__(self, table: Table, kappa: float, settings: Filter, dynamics: Dynamics | None = None) -> None:
        assert table.contents.maps
        system = table.system
        self.nodes = Nodes(table.contents.maps, not table.epoch, table.contents.plan)
        self._manoeuvres = {self.nodes.nearest(one.eta): one for one in table.manoeuvres}
        self.table, self._kappa, self._settings, self._dynamics = table, kappa, settings, dynamics or self.nodes
        self.period, self.prior, self.noises = table.period(kappa), settings.prior(system), noises(table, settings)
        self._pushes, self._hill = settings.push_variances(system), system.hill_radius
        self._wandering = settings.solar_pressure_days / system.time_days
        self.secondary = 0.0 if table.epoch else 1.0 - system.mu, system.secondary_radius_km / system.length_km
        self.certain = (settings.uncertain_km / system.length_km / 3.0) ** 2  # the most variance in position for a burn

    def place(self, t: float, eta: float) -> Place | None:
        """None on a long leg, as around perilune, and outside the table."""
        nodes, number = self.nodes, self.nodes.nearest(eta)
        offset = (eta - nodes.eta(number)) * self.period
        if abs(offset) <= nodes.leeway(number) + TIE:
            return Place(number, t - offset) if nodes.has(number) else None
        number -= offset < 0.0
        return Place(number, t - (eta - nodes.eta(number)) * self.period) if self._is_short(number) else None

    def first(self, place: Place, trust: Trust) -> Belief:
        eta, prior = self.nodes.eta(place.number), self.prior.copy()
        prior[PRESSURE] *= trust.scales[PRESSURE_SCALE]
        return Belief(place.t, eta, np.append(self._reference(eta), np.zeros(SIZE - 6)), np.diag(prior))

    def adopted(self, belief: Belief) -> Belief | None:
        """One from another table, or a restart, moved to a node of this one. None if no node serves."""
        epoch = self.table.epoch
        eta = (belief.t - epoch.time) / self.period if epoch else belief.eta
        if (place := self.place(belief.t, eta)) is None:
            return None
        moved = belief._replace(eta=self.nodes.eta(place.number))
        if abs(belief.t - place.t) <= _AT_ONCE:
            return moved
        moved, back = moved._replace(t=place.t, mean=belief.mean.copy()), np.eye(SIZE)
        moved.mean[STATE] += self._reference(moved.eta) - self._reference(eta)
        for _ in range(PASSES):
            there, transition = self.at(moved, belief.t)
            back[STATE, STATE] = np.linalg.inv(transition)
            moved.mean[STATE] += back[STATE, STATE] @ (belief.mean - there)[STATE]
        return moved._replace(covariance=back @ belief.covariance @ back.T)

    def burned(self, belief: Belief, t: float, delta_v: Array) -> Belief:
        """With a burn and its own error. One later than the node serves for is taken at the end of that time."""
        belief = belief._replace(burn=())
        if not any(delta_v.tolist()):
            return belief
        effect: Any = _IDENTITY[STATE, 3:6]
        if abs(t - belief.t) > _AT_ONCE:
            number = self.nodes.nearest(belief.eta)
            served = self._length(number) if self._is_short(number) else self.nodes.leeway(number)
            effect = np.linalg.solve(self.at(belief, min(t, belief.t + served))[1], effect)
        mean, covariance = belief.mean.copy(), belief.covariance.copy()
        mean[STATE] += effect.dot(delta_v)
        spread = self._settings.burn_spread(self.table.system, delta_v[:, None] * delta_v)
        covariance[STATE, STATE] += effect @ spread @ effect.T
        burns = (*belief.burns, t, *delta_v.tolist())[-4 * MOST_BURNS :]
        return belief._replace(mean=mean, covariance=covariance, burns=burns)

    def advanced(self, belief: Belief, number: int, trust: Trust) -> Belief | None:
        """At a later node. None if that is too far, or the belief has grown too vague to carry."""
        start, pushes = self._node(belief), self._scaled(trust)
        if not 0 <= number - start.number <= MOST_LEGS:
            return None
        for _ in range(start.number, number):
            end, mean, covariance = self._after(start), belief.mean.copy(), belief.covariance.copy()
            eta = self.nodes.eta(end.number)
            start = self._leaving(start, eta)
            mean[STATE] -= start.reference
            self._wander(mean, covariance, 0.5 * (end.t - start.t), trust)
            moved, slope, added = self._dynamics.leg(start, end, mean[:7], covariance[:7, :7], pushes)
            mean[STATE] = end.reference + moved
            covariance[STATE] = slope.dot(covariance[:7])
            covariance[:, STATE] = covariance[:, :7].dot(slope.T)
            covariance[STATE, STATE] += added
            self._wander(mean, covariance, 0.5 * (end.t - start.t), trust)
            if not (covariance[:3, :3].trace() < (_LOST * self._hill) ** 2 and hypot(*moved[:3].tolist()) < self._hill):
                return None
            trend = slope[:, STATE].dot(belief.trend)
            belief, start = Belief(end.t, eta, mean, covariance, burns=belief.burns, trend=trend), end
        return belief

    def reaching(self, belief: Belief, t: float, trust: Trust) -> Belief:
        """With the pushes up to a time on its leg."""
        if (offset := t - belief.t) <= belief.counted or not self.is_between(belief, t):
            return belief
        start, covariance = self._node(belief), belief.covariance.copy()
        covariance[STATE, STATE] += self._dynamics.pushed(start, self._after(start), offset, self._scaled(trust))
        return belief._replace(covariance=covariance, counted=offset)

    def inflated(self, belief: Belief, times: float) -> Belief:
        """With this many times the first estimate's sigma added to the state's."""
        covariance = belief.covariance.copy()
        covariance[STATE, STATE] += np.diag(times**2 * self.prior[STATE])
        return belief._replace(covariance=covariance)

    def magnified(self, belief: Belief, times: float) -> Belief:
        """With the state's covariance this many times as large."""
        covariance = belief.covariance.copy()
        covariance[STATE, STATE] *= times
        return belief._replace(covariance=covariance)

    def retimed(self, belief: Belief) -> Belief:
        """With its node moved to when the spacecraft itself is there: for a member that is held at any phase."""
        node = self._node(belief)
        most = 0.5 * self.nodes.leeway(node.number)
        t = belief.t - min(max(self.nodes.lead(node.number, belief.mean[STATE] - node.reference), -most), most)
        (mean, transition), carried = self.at(belief, t), _IDENTITY.copy()
        carried[STATE, STATE] = transition
        return belief._replace(t=t, mean=mean, covariance=carried @ belief.covariance @ carried.T)

    def estimate(self, belief: Belief, t: float) -> Estimate:
        mean, transition = self.at(belief, t)
        covariance = transition.dot(belief.covariance[STATE, STATE]).dot(transition.T)
        return Estimate(t, mean[STATE], covariance, 1.0 + mean.item(PRESSURE))

    def is_between(self, belief: Belief, t: float) -> bool:
        """Whether a time is past the node's leeway. That stretches a little, for light time and a retiming."""
        offset = t - belief.t - LONGEST_LIGHT_TIME
        if offset <= 0.0:
            return False
        number = self.nodes.nearest(belief.eta)
        return offset > self.nodes.leeway(number) and self._is_short(number)

    def at(self, belief: Belief, t: float) -> tuple[Array, Array]:
        """The mean at a time that the node serves for, and the state's transition matrix from the node."""
        offset = t - belief.t
        if abs(offset) <= _AT_ONCE:
            return belief.mean, _IDENTITY[STATE, STATE]
        eta = belief.eta + offset / self.period
        node, mean = self._leaving(self._node(belief), eta), belief.mean.copy()
        mean[STATE] -= node.reference
        if self.is_between(belief, t):
            change, transition = self._dynamics.between(node, self._after(node), mean[:7], offset)
        else:
            change, transition = self._dynamics.near(node, mean[:7], offset)
        mean[STATE] += change + self._reference(eta)
        return mean, transition

    def primary(self, belief: Belief, t: float) -> Array:
        number = self.nodes.nearest(belief.eta)
        return self.nodes.primary(number, t - belief.t, self._length(number) if self.is_between(belief, t) else None)

    def _is_short(self, number: int) -> bool:
        """Whether the leg from a node is. Only on such a leg do its ends tell what lies between them."""
        nodes, centre = self.nodes, (self.secondary[0], 0.0, 0.0)
        for end in (number, number + 1):
            radius = dist(self._reference(nodes.eta(end))[:3].tolist(), centre)
            turning = min(sqrt(radius**3 / self.table.system.mu), 1.0)
            if not (
                nodes.has(end) and self._length(number) <= min(SHORT_LEG * turning, MOST_LEEWAYS * nodes.leeway(end))
            ):
                return False
        return True

    def _wander(self, mean: Array, covariance: Array, duration: float, trust: Trust) -> None:
        """The solar pressure's error, as a Gauss-Markov process."""
        if self._wandering:
            kept = exp(-duration / self._wandering)
            mean[PRESSURE] *= kept
            covariance[PRESSURE] *= kept
            covariance[:, PRESSURE] *= kept
            covariance[PRESSURE, PRESSURE] += (1.0 - kept * kept) * self.prior[PRESSURE] * trust.scales[PRESSURE_SCALE]

    def _scaled(self, trust: Trust) -> tuple[float, float]:
        return self._pushes[0], self._pushes[1] * trust.scales[UNMODELLED_SCALE]

    def _length(self, number: int) -> float:
        return (self.nodes.eta(number + 1) - self.nodes.eta(number)) * self.period

    def _leaving(self, node: Node, eta: float) -> Node:
        """The node on the way to an eta. If the reference manoeuvres between them, it is taken to do so at the node."""
        manoeuvre = self._manoeuvres.get(node.number)
        if manoeuvre is None or eta < manoeuvre.eta:
            return node
        return node._replace(reference=node.reference + np.append(np.zeros(3), manoeuvre.delta_v))

    def _node(self, belief: Belief) -> Node:
        return Node(self.nodes.nearest(belief.eta), belief.t, self._reference(belief.eta), belief.counted)

    def _after(self, node: Node) -> Node:
        number = node.number + 1
        return Node(number, node.t + self._length(node.number), self._reference(self.nodes.eta(number)))

    def _reference(self, eta: float) -> Array:
        if self.table.epoch:  # guidance stops at both ends; this is for rounding
            eta = min(max(eta, self.table.eta_range[0]), self.table.eta_range[1])
        return self.table.state(self._kappa, eta)
