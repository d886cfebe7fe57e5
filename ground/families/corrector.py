"""Half-period differential correction.

An orbit that crosses the x-z plane at right angles twice is periodic, by the mirror theorem. So a
member is four numbers, q = (x0, z0, vy0, T/2), that make y, vx and vz vanish at T/2.
"""

from dataclasses import dataclass
from math import dist
from typing import NamedTuple

import numpy as np

from gnc.vectors import CROSSING, MIRROR, Array
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import TOLERANCE, Point, events, periapsis, propagate, rates
from ground.errors import ConvergenceError


class Symmetry(NamedTuple):
    """The components that vanish at a share of T/2."""

    share: float
    vanishing: list[int]


MIRRORED = Symmetry(1.0, [1, 3, 5])  # y, vx, vz
# A figure of eight also meets the x axis at right angles. In a light system only that fixes its
# eccentricity well: after a whole inertial period any ellipse is back at an apsis.
FIGURE_OF_EIGHT = Symmetry(0.5, [1, 3, 2])  # y, vx, z

_MAX_ITERATIONS = 12
_CONVERGED = 1e-10  # Newton's method squares a step this small into rounding error
_ROUGH, _FAR = 1e-11, 1e-4  # the integrator's tolerance, until Newton's steps are shorter than the second
_NOISE = 1e-8  # a step below this that has stopped shrinking is the integrator's noise, magnified

# The symplectic form in (r, v) of the rotating frame, which inverts a transition matrix exactly.
_SPIN = np.array([[0.0, -2.0, 0.0], [2.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
_FORM = np.block([[_SPIN, np.eye(3)], [-np.eye(3), np.zeros((3, 3))]])
_FORM_INVERSE = np.linalg.inv(_FORM)


def start_of(q: Array) -> Array:
    return np.array([q[0], 0.0, q[1], 0.0, q[2], 0.0])


@dataclass(frozen=True, eq=False)
class Member:
    q: Array
    half_state: Array
    half_stm: Array
    jacobian: Array  # of the components that must vanish, by q

    @property
    def state(self) -> Array:
        return start_of(self.q)

    @property
    def period(self) -> float:
        return 2.0 * float(self.q[3])

    @property
    def monodromy(self) -> Array:
        inverse = _FORM_INVERSE @ self.half_stm.T @ _FORM
        return (MIRROR[:, None] * inverse * MIRROR) @ self.half_stm

    def stability(self) -> tuple[float, float]:
        """The sum and product of the two stability parameters s = (lambda + 1 / lambda) / 2.

        By symmetry, the monodromy matrix's block in (x, z, vy) has the eigenvalues 1, s1 and s2.
        """
        values = np.linalg.eigvals(self.monodromy[np.ix_(CROSSING, CROSSING)])
        total = values.sum() - 1.0
        pairs = values[0] * values[1] + values[2] * (values[0] + values[1])
        return float(total.real), float((pairs - total).real)


def shoot(model: CR3BP, q: Array, symmetry: Symmetry = MIRRORED, tolerance: float = TOLERANCE) -> tuple[Point, Array]:
    """Where q leads, and the Jacobian by q of the components that must vanish there. A planar q is kept planar."""
    share, vanishing = symmetry
    end, jacobian = propagate(model, start_of(q), 0.0, share * q[3], stm=True, tolerance=tolerance), np.empty((3, 4))
    jacobian[:, :3] = end.stm[vanishing][:, CROSSING]
    jacobian[:, 3] = share * rates(model, 0.0, end.state)[vanishing]
    if q[1] == 0.0:
        jacobian[2] = 0.0, 1.0, 0.0, 0.0
    return end, jacobian


def correct(model: CR3BP, guess: Array, normal: Array, reach: float | Array, symmetry: Symmetry = MIRRORED) -> Member:
    """The member on the hyperplane through `guess` with this normal. A guess with z0 = 0 stays planar.

    Newton's method may not stray further than `reach`: far from both bodies gravity vanishes, and
    anything looks periodic.
    """
    share, vanishing = symmetry
    q = guess.copy()
    matrix = np.empty((4, 4))
    matrix[3] = normal
    last = np.inf
    for _ in range(_MAX_ITERATIONS):
        exact = last < _FAR
        end, matrix[:3] = shoot(model, q, symmetry, TOLERANCE if exact else _ROUGH)
        try:
            step = np.linalg.solve(matrix, [*end.state[vanishing], 0.0])
        except np.linalg.LinAlgError:
            break
        q -= step
        if guess[1] == 0.0:
            q[1] = 0.0
        size = np.abs(step).max()
        if exact and (size < _CONVERGED or 0.5 * last < size < _NOISE):
            half = end if share == 1.0 else propagate(model, start_of(q), 0.0, q[3], stm=True)
            return Member(q, half.state, half.stm, matrix[:3])
        if not np.all(np.abs(q - guess) <= reach + _NOISE) or q[3] <= 0.0:
            break
        last = size
    raise ConvergenceError(f"no periodic orbit was found near x0, z0, vy0, T/2 = {np.round(guess, 8).tolist()}")


def altitudes(model: CR3BP, member: Member) -> tuple[float, float]:
    """The least height above the primary and above the secondary, solved for: a time grid overstates them."""

    def lowest(centre_x: float, radius: float) -> float:
        passes = events(model, member.state, 0.0, member.q[3], periapsis(centre_x), _ROUGH)
        states = [member.state, member.half_state, *(point.state for point in passes)]
        return min(dist(state.tolist()[:3], (centre_x, 0.0, 0.0)) for state in states) - radius

    return lowest(-model.mu, model.primary_radius), lowest(1.0 - model.mu, model.secondary_radius)
