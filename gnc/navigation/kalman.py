"""The Kalman filter: functions from one belief to the next, with no memory of their own.

A belief stands at a node. A measurement or a burn within that node's leeway is referred to the node itself, so
neither their number nor their times change how the belief is carried on.
"""

from math import hypot
from typing import Any

import numpy as np

from gnc.navigation import sensors
from gnc.navigation.dynamics import Dynamics, Node, Nodes
from gnc.navigation.estimate import Belief, Estimate
from gnc.navigation.settings import PRESSURE, SIZE, STATE, Filter
from gnc.table.table import Table
from gnc.vectors import Array

MOST_LEGS = 64  # in one step
_AT_ONCE = 1e-9  # an offset from a node that is only the rounding of its time: under a millisecond at the Moon
_PASSES = 4  # of one update, while it moves the estimate far enough to bend the measurement's model
_STRAIGHT = 2e-4  # in Hill radii: that distance, which is 12 km at the Moon
_LOST = 0.05  # in Hill radii: a standard deviation past which the maps mean nothing
_FINEST_ANGLE = 1e-7
_IDENTITY = np.eye(SIZE)


def noises(table: Table, settings: Filter) -> list[Array]:
    """By sensor. No reading is taken to be finer than the table that it is compared with."""
    system, contents = table.system, table.contents
    finest = system.state_of(contents.position_error_m / 1000.0, contents.velocity_error_mps) + 1e-10
    floors = finest, np.full(4, _FINEST_ANGLE), finest[2:4]
    return [noise + floor**2 for noise, floor in zip(settings.noises(system), floors, strict=True)]


class Kalman:
    """On one member of a table. `dynamics` stands in for the table's maps."""

    def __init__(self, table: Table, kappa: float, settings: Filter, dynamics: Dynamics | None = None) -> None:
        assert table.contents.maps
        self.nodes = Nodes(table.contents.maps, not table.epoch, table.contents.plan)
        self._manoeuvres = {self.nodes.nearest(one.eta): one for one in table.manoeuvres}
        self._table, self._kappa, self._settings, self._dynamics = table, kappa, settings, dynamics or self.nodes
        system = table.system
        self.period, self._prior, self._pushes = (
            table.period(kappa),
            settings.prior(system),
            settings.push_variances(system),
        )
        self._secondary = 0.0 if table.epoch else 1.0 - system.mu, system.secondary_radius_km / system.length_km
        self._hill = system.hill_radius
        self.certain = (settings.uncertain_km / system.length_km / 3.0) ** 2  # the most variance in position for a burn
        self._noises = noises(table, settings)

    def first(self, number: int, t: float) -> Belief:
        eta = self.nodes.eta(number)
        return Belief(t, eta, np.append(self._reference(eta), np.zeros(SIZE - 6)), np.diag(self._prior))

    def adopted(self, belief: Belief) -> Belief | None:
        """One from another table, or a restart, moved to a node of this one. None if no node is near."""
        epoch = self._table.epoch
        eta = (belief.t - epoch.time) / self.period if epoch else belief.eta
        number = self.nodes.nearest(eta)
        offset = (eta - self.nodes.eta(number)) * self.period
        if not (self.nodes.has(number) and abs(offset) <= self.nodes.leeway(number)):
            return None
        moved = belief._replace(eta=self.nodes.eta(number))
        if abs(offset) <= _AT_ONCE:
            return moved
        moved, back = moved._replace(t=belief.t - offset, mean=belief.mean.copy()), np.eye(SIZE)
        moved.mean[STATE] += self._reference(moved.eta) - self._reference(eta)
        for _ in range(_PASSES):
            there, transition = self._at(moved, belief.t)
            back[STATE, STATE] = np.linalg.inv(transition)
            moved.mean[STATE] += back[STATE, STATE] @ (belief.mean - there)[STATE]
        return moved._replace(covariance=back @ belief.covariance @ back.T)

    def burned(self, belief: Belief, t: float, delta_v: Array) -> Belief:
        """With a burn at about the node's time, and that burn's own error."""
        belief = belief._replace(burn=())
        if not any(delta_v.tolist()):
            return belief
        leeway = self.nodes.leeway(self.nodes.nearest(belief.eta))
        effect: Any = np.eye(6)[:, 3:]
        if abs(t - belief.t) > _AT_ONCE:  # one later than the leeway is taken at its end, and the gate sees to the rest
            effect = np.linalg.solve(self._at(belief, min(t, belief.t + leeway))[1], effect)
        mean, covariance = belief.mean.copy(), belief.covariance.copy()
        mean[STATE] += effect.dot(delta_v)
        covariance[STATE, STATE] += (
            effect @ self._settings.burn_spread(self._table.system, delta_v[:, None] * delta_v) @ effect.T
        )
        return belief._replace(mean=mean, covariance=covariance)

    def advanced(self, belief: Belief, number: int) -> Belief | None:
        """At a later node. None if that is too far, or the belief has grown too vague to carry."""
        start = self._node(belief)
        if not 0 <= number - start.number <= MOST_LEGS:
            return None
        for following in range(start.number + 1, number + 1):
            eta, mean, covariance = self.nodes.eta(following), belief.mean.copy(), belief.covariance.copy()
            end = Node(following, belief.t + (eta - belief.eta) * self.period, self._reference(eta))
            start = self._leaving(start, eta)
            mean[STATE] -= start.reference
            moved, slope, added = self._dynamics.leg(start, end, mean[:7], covariance[:7, :7], self._pushes)
            mean[STATE] = end.reference + moved
            covariance[STATE] = slope.dot(covariance[:7])
            covariance[:, STATE] = covariance[:, :7].dot(slope.T)
            covariance[STATE, STATE] += added
            if not (covariance[:3, :3].trace() < (_LOST * self._hill) ** 2 and hypot(*moved[:3].tolist()) < self._hill):
                return None
            belief, start = Belief(end.t, eta, mean, covariance), end
        return belief

    def inflated(self, belief: Belief, times: float) -> Belief:
        """With this many times the first estimate's sigma added to the state's."""
        covariance = belief.covariance.copy()
        covariance[STATE, STATE] += np.diag(times**2 * self._prior[STATE])
        return belief._replace(covariance=covariance)

    def updated(self, belief: Belief, t: float, sensor: int, reading: Array) -> Belief | None:
        """In Joseph's form, which rounding cannot make indefinite. None if the reading fails the innovation test."""
        number, noise, covariance, mean = (
            self.nodes.nearest(belief.eta),
            self._noises[sensor],
            belief.covariance,
            belief.mean,
        )
        bodies = sensors.Bodies(self.nodes.primary(number, t - belief.t), *self._secondary)
        for attempt in range(_PASSES):
            there, transition = self._at(belief._replace(mean=mean), t)
            try:
                expected, slope = sensors.MODELS[sensor](there, bodies)
                slope[:, STATE] = slope[:, STATE].dot(transition)
                shared = slope.dot(covariance)
                weights = np.linalg.inv(shared.dot(slope.T) + np.diag(noise))
            except ValueError:
                return None
            innovation = reading - expected + slope.dot(mean - belief.mean) if attempt else reading - expected
            if not innovation.dot(weights).dot(innovation) <= sensors.GATES[sensor]:
                return None
            gain, before = shared.T.dot(weights), mean
            mean = belief.mean + gain.dot(innovation)
            if hypot(*(mean - before)[:3].tolist()) < _STRAIGHT * self._hill:
                break
        kept = _IDENTITY - gain.dot(slope)
        covariance = kept.dot(covariance).dot(kept.T) + (gain * noise).dot(gain.T)
        return belief._replace(mean=mean, covariance=0.5 * (covariance + covariance.T))

    def retimed(self, belief: Belief) -> Belief:
        """With its node moved to when the spacecraft itself is there: for a member that is held at any phase."""
        node = self._node(belief)
        most = 0.5 * self.nodes.leeway(node.number)
        t = belief.t - min(max(self.nodes.lead(node.number, belief.mean[STATE] - node.reference), -most), most)
        (mean, transition), carried = self._at(belief, t), _IDENTITY.copy()
        carried[STATE, STATE] = transition
        return belief._replace(t=t, mean=mean, covariance=carried @ belief.covariance @ carried.T)

    def estimate(self, belief: Belief, t: float) -> Estimate:
        mean, transition = self._at(belief, t)
        covariance = transition.dot(belief.covariance[STATE, STATE]).dot(transition.T)
        return Estimate(t, mean[STATE], covariance, 1.0 + mean.item(PRESSURE))

    def _at(self, belief: Belief, t: float) -> tuple[Array, Array]:
        """The mean at a time within the node's leeway, and the state's transition matrix from the node."""
        offset = t - belief.t
        if abs(offset) <= _AT_ONCE:
            return belief.mean, _IDENTITY[STATE, STATE]
        eta = belief.eta + offset / self.period
        node, mean = self._leaving(self._node(belief), eta), belief.mean.copy()
        mean[STATE] -= node.reference
        change, transition = self._dynamics.near(node, mean[:7], offset)
        mean[STATE] += change + self._reference(eta)
        return mean, transition

    def _leaving(self, node: Node, eta: float) -> Node:
        """The node on the way to an eta. If the reference manoeuvres between them, it is taken to do so at the node."""
        manoeuvre = self._manoeuvres.get(node.number)
        if manoeuvre is None or eta < manoeuvre.eta:
            return node
        return node._replace(reference=node.reference + np.append(np.zeros(3), manoeuvre.delta_v))

    def _node(self, belief: Belief) -> Node:
        return Node(self.nodes.nearest(belief.eta), belief.t, self._reference(belief.eta))

    def _reference(self, eta: float) -> Array:
        if self._table.epoch:  # guidance stops at both ends; this is for rounding
            eta = min(max(eta, self._table.eta_range[0]), self._table.eta_range[1])
        return self._table.state(self._kappa, eta)
