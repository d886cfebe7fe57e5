"""A family as a curve in q = (x0, z0, vy0, T/2), measured by its length."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from gnc.system import System
from gnc.vectors import Array
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.systems import EARTH_MOON
from ground.families.corrector import MIRRORED, Member, Symmetry, correct


class End(NamedTuple):
    reason: str
    singular: bool = False  # another family passes through it, so the corrector cannot stand there


def metric(system: System) -> Array:
    """Weights that make length in q. Orbits shrink with the Hill radius and periods do not, so T/2 is scaled."""
    return np.array([1.0, 1.0, 1.0, system.hill_radius / EARTH_MOON.hill_radius])


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    system: System
    lengths: Array  # (n,) along the family, at each member that continuation found
    q: Array  # (n, 4)
    tangents: Array  # (n, 4): dq / d length
    ends: tuple[End, End]
    symmetry: Symmetry = MIRRORED
    anchor: float | None = None  # the length of the member that it was grown from: the rest may be cut short

    @cached_property
    def model(self) -> CR3BP:
        return CR3BP.of(self.system)

    @cached_property
    def curve(self) -> CubicHermiteSpline:
        """q by length: close enough to start the corrector."""
        return CubicHermiteSpline(self.lengths, self.q, self.tangents)

    def singular_at(self, length: float) -> bool:
        return any(end.singular and length == at for end, at in zip(self.ends, self.lengths[[0, -1]], strict=True))

    def member(self, length: float) -> Member:
        return self.member_near(length, self.curve(length), self.curve(length, 1) * metric(self.system) ** 2)

    def member_near(self, length: float, guess: Array, normal: Array) -> Member:
        """Correct a guess, no further than the spacing of the known members at this length."""
        spacing = np.interp(length, self.lengths[1:], np.diff(self.lengths))
        return correct(self.model, guess, normal, spacing / metric(self.system), self.symmetry)

    def length_of(self, state: Array, period: float) -> float:
        """Where along the family a member lies, given its state at eta = 0."""
        q, weights = np.array([state[0], state[2], state[4], 0.5 * period]), metric(self.system) ** 2
        length = self.lengths[np.argmin((self.q - q) ** 2 @ weights)]
        for _ in range(8):
            length += (q - self.curve(length)) * weights @ self.curve(length, 1)
        return float(np.clip(length, self.lengths[0], self.lengths[-1]))

    def between(self, low: float, high: float) -> "Family":
        """The part from one length to another, or to the family's own end where that comes first."""
        cut = End("the range asked for")
        ends = (cut if low > self.lengths[0] else self.ends[0], cut if high < self.lengths[-1] else self.ends[1])
        low, high = max(low, self.lengths[0]), min(high, self.lengths[-1])
        inner = self.lengths[(self.lengths > low) & (self.lengths < high)]
        lengths = np.array([low, *inner, high])
        anchor = None if self.anchor is None else float(np.clip(self.anchor, low, high))
        return replace(
            self, lengths=lengths, q=self.curve(lengths), tangents=self.curve(lengths, 1), ends=ends, anchor=anchor
        )
