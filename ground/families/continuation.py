"""Pseudo-arclength continuation, with step control and the ways in which a family ends."""

import logging
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gnc.system import System
from gnc.vectors import Array
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.systems import clearance_km
from ground.errors import ConvergenceError, InputError
from ground.families.corrector import MIRRORED, Member, Symmetry, altitudes, correct
from ground.families.family import End, Family, metric

_MAX_TURN = 0.1  # radians of the tangent in one step
_MAX_MEMBERS = 5000
_FIRST_STEP, _LEAST_STEP = 0.02, 1e-6  # in Hill radii
_END_STEP, _LONGEST_STEP = 4e-3, 0.1  # times the orbit's size
_CLOSED = End("where it closes on itself")


class Station(NamedTuple):
    q: Array
    tangent: Array  # of unit length, the way the walk goes
    member: Member | None  # None where two families cross
    bend: Array | float = 0.0  # d tangent / d length over the step that led here


# Says why a walk should stop short of this member, if it should.
Limit = Callable[[Member], str | None]


class Walk:
    """From a station along its tangent. Iterating gives each further station, and then sets `end`."""

    def __init__(
        self, system: System, start: Station, limit: Limit = lambda member: None, symmetry: Symmetry = MIRRORED
    ) -> None:
        self._system, self._start, self._limit, self._symmetry = system, start, limit, symmetry
        self._model, self._metric = CR3BP.of(system), metric(system)
        self.end = End(f"the limit of {_MAX_MEMBERS} continuation steps")

    def advance(self, here: Station, step: float) -> tuple[Station, Member]:
        normal = here.tangent * self._metric**2
        # In a light system distinct families run as close as sqrt(mu): a longer reach could jump between them.
        reach = min(_MAX_TURN * step, 0.1 * self._system.mu**0.5)
        guess = here.q + step * (here.tangent + 0.5 * step * here.bend)
        member = correct(self._model, guess, normal, reach / self._metric, self._symmetry)
        tangent = tangent_at(member, normal, self._metric)
        return Station(member.q, tangent, member, (tangent - here.tangent) / step), member

    def __iter__(self) -> Iterator[Station]:
        here, hill = self._start, self._system.hill_radius
        step = _FIRST_STEP * hill
        for _ in range(_MAX_MEMBERS):
            if step < _LEAST_STEP * hill:
                self.end = End("where continuation no longer converges")
                logging.getLogger("halokeep").warning("The family ends early, %s.", self.end.reason)
                return
            try:
                there, member = self.advance(here, step)
            except ConvergenceError:
                step *= 0.5
                continue
            turn = self._turn(here, there, step)
            if turn > _MAX_TURN:
                step *= 0.5
                continue
            size = max(hill, abs(here.q[0] - 1.0 + self._system.mu) + abs(here.q[1]) + abs(here.q[2]))
            if meeting := _meeting(here, there):
                share, end = meeting
                near = _END_STEP * size
                if step > 2.0 * near:  # close in, then straddle it: the corrector is singular right beside it
                    step = share * step - 0.5 * near if share * step > near else 1.9 * near
                    continue
                self.end = end
                yield Station(*_between(here, there, step, share), None)
                return
            if self.headroom(member) < 0.0:
                yield from self._graze(here, step, member)
                return
            if here is not self._start and self._passes_start(here, there, step):
                self.end = _CLOSED
                return
            if reason := self._limit(member):
                self.end = End(reason)
                return
            yield there
            here = there
            step = min(step * min(1.5, 0.7 * _MAX_TURN / (turn + 1e-9)), _LONGEST_STEP * size)

    def headroom(self, member: Member) -> float:
        return min(altitudes(self._model, member)) - clearance_km(self._system) / self._system.length_km

    def _turn(self, here: Station, there: Station, step: float) -> float:
        """How far the tangent turned, by its own change or by how far the corrector had to go."""
        changes = [there.tangent - here.tangent, 2.0 * ((there.q - here.q) / step - here.tangent)]
        return float(np.linalg.norm(changes * self._metric, axis=1).max())

    def _passes_start(self, here: Station, there: Station, step: float) -> bool:
        before, after = ((station.q - self._start.q) * self._metric for station in (here, there))
        onward = self._start.tangent * self._metric
        aligned = onward @ (here.tangent * self._metric) > 0.98
        return bool(aligned and before @ onward < 0.0 <= after @ onward and np.linalg.norm(before) < 1.01 * step)

    def _graze(self, here: Station, step: float, below: Member) -> Iterator[Station]:
        """The member that just clears the surface. If the corrector cannot stand there, the walk ends where it is."""
        if here.member is None:
            raise InputError("the family starts at or below a surface; check the mass ratio, length and radii")
        body = ("primary", "secondary")[int(np.argmin(altitudes(self._model, below)))]
        self.end = End(f"{clearance_km(self._system):.4g} km above the {body}")
        try:
            root = brentq(lambda s: self.headroom(self.advance(here, s)[1]), 1e-4 * step, step, xtol=1e-12)
            yield self.advance(here, root)[0]
        except (ConvergenceError, ValueError):
            self.end = End(f"a little more than {self.end.reason}")


def tangent_at(member: Member, normal: Array, weights: Array) -> Array:
    """The null vector of the member's Jacobian, of unit length, on the side of `normal`."""
    tangent = np.linalg.svd(member.jacobian / weights)[2][-1] / weights
    if member.q[1] == 0.0:
        tangent[1] = 0.0
    return tangent if tangent @ normal >= 0.0 else -tangent


def _meeting(here: Station, there: Station) -> tuple[float, End] | None:
    """Whether the step passed through another family, and at what share of it.

    Past such a point the curve goes on, but through the same orbits again: mirrored in z, or begun
    from their other crossing.
    """
    if here.member is None or there.member is None:
        return None
    if here.q[1] * there.q[1] < 0.0:
        at_rest = abs(here.q[2]) < abs(here.q[1])
        reason = "where it shrinks to a libration point" if at_rest else "where it meets a planar family"
        return here.q[1] / (here.q[1] - there.q[1]), End(reason, singular=True)
    before, after = (member.half_state - member.state for member in (here.member, there.member))
    if before @ after < 0.0:
        reason = "where its two crossings meet, at a libration point or a family of half the period"
        return float(before @ before / (before @ (before - after))), End(reason, singular=True)
    return None


def _between(here: Station, there: Station, step: float, share: float) -> tuple[Array, Array]:
    bend = 0.5 * step * share * (share - 1.0) * (there.tangent - here.tangent)
    return here.q + share * (there.q - here.q) + bend, here.tangent + share * (there.tangent - here.tangent)


def one_way(name: str, system: System, start: Station, origin: str, symmetry: Symmetry = MIRRORED) -> Family:
    """The family that grows from a libration point or a bifurcation."""
    walk = Walk(system, start, symmetry=symmetry)
    stations = [start, *walk]
    if len(stations) < 2:
        raise ConvergenceError(f"{name} could not be started from {origin}; check the mass ratio, length and radii")
    return _joined(name, system, stations, (End(origin, singular=True), walk.end), symmetry)


def both_ways(name: str, system: System, seed: Member, limit: Limit = lambda member: None) -> Family:
    """The family through one member, with length rising the way that the period does there."""
    tangent = tangent_at(seed, np.array([0.0, 0.0, 0.0, 1.0]), metric(system))
    start = Station(seed.q, tangent, seed)
    back, on = Walk(system, Station(seed.q, -tangent, seed), limit), Walk(system, start, limit)
    if on.headroom(seed) <= 0.0:
        how = "through a body" if min(altitudes(CR3BP.of(system), seed)) < 0.0 else "too near a surface"
        raise InputError(f"the orbit passes {how}: families end {clearance_km(system):.4g} km above one")
    ahead = list(on)
    if on.end == _CLOSED:  # a ring, which is cut opposite the seed
        cut = len(ahead) // 2
        return _joined(name, system, [*ahead[cut:], start, *ahead[:cut]], (_CLOSED, _CLOSED), MIRRORED)
    behind = [station._replace(tangent=-station.tangent) for station in back]
    stations = [*reversed(behind), start, *ahead]
    if len(stations) < 2:
        raise InputError(f"no family can be grown from this orbit, which lies at {on.end.reason}")
    return _joined(name, system, stations, (back.end, on.end), MIRRORED)


def _joined(name: str, system: System, stations: list[Station], ends: tuple[End, End], symmetry: Symmetry) -> Family:
    q, tangents = np.array([s.q for s in stations]), np.array([s.tangent for s in stations])
    chords, turns = (np.linalg.norm(np.diff(v, axis=0) * metric(system), axis=1) for v in (q, tangents))
    arcs = chords * (1.0 + turns**2 / 24.0)
    return Family(name, system, np.concatenate([[0.0], np.cumsum(arcs)]), q, tangents, ends, symmetry)
