"""The quadratic term of the second-order law, u = -K x - M(x, x), by Al'brekht's method.

A burn leaves z = x + B u, and a leg gives A z + T(z, z) / 2. The cost of x is then x'P x + C(x, x, x). With the
Riccati gains, one linear sweep backward gives C, and from it M.

Gains that were refined for noise differ from those: they discount any part of x that the closed loop seldom has.
But a large slip bends x along the orbit, and that bend is no noise. So a sweep forward finds the bend that goes
with each x, and the law answers that part with the Riccati gains.

Arrays are as in `feedback`, with the error in its natural six components.
"""

from functools import reduce

import numpy as np

from gnc.vectors import Array
from ground.control import feedback
from ground.errors import ConvergenceError

_DOUBLINGS = 40
_B = np.eye(6)[:, 3:]

Step = tuple[Array, Array, Array]  # (L, R, added): a tensor X becomes L X(R ., R .) + added


def quadratic_terms(problem: feedback.Problem, gain: Array, bends: Array) -> Array:
    """M, (burns, problems, 3, 6, 6). `bends` is T for each leg."""
    a, b, repeats = problem.a, problem.b, problem.final is None
    exact, ahead = feedback.riccati(problem)
    left = np.eye(6) - _B @ exact  # of x, after its burn
    closed = a @ left
    own = _symmetrised(_turned(a.mT @ ahead, bends))  # a leg's own part of the cubic cost of z
    cubic = _swept((closed.mT[::-1], closed[::-1], _turned(left.mT, own, left)[::-1]), repeats)[::-1]
    slope = 1.5 * _turned(_B.T, own + _turned(a.mT, cubic, a), left)
    terms = _turned(np.linalg.inv(np.eye(3) + b.mT @ ahead @ b).astype(float), slope)

    spread, flown = feedback.spreads(problem, gain), a - b @ gain
    later = flown @ spread @ flown.mT + b @ (gain @ problem.noise @ gain.mT + problem.push * np.eye(3)) @ b.mT
    before = np.linalg.solve(later, flown @ spread).mT.astype(float)  # the likeliest x one burn earlier
    added = _turned(np.eye(6), 0.5 * bends, np.eye(6) - _B @ gain) - _turned(b, terms)
    return terms + _turned(exact - gain, _swept((closed, before, _turned(np.eye(6), added, before)), repeats))


def _turned(left: Array, tensor: Array, right: Array | None = None) -> Array:
    """L X(R ., R .)."""
    if right is not None:
        tensor = right.mT[..., None, :, :] @ tensor @ right[..., None, :, :]
    flat = left @ tensor.reshape(*tensor.shape[:-2], -1)
    return flat.reshape(*flat.shape[:-1], *tensor.shape[-2:])


def _symmetrised(tensor: Array) -> Array:
    """Of one that is symmetric in its last two axes already."""
    return (tensor + np.moveaxis(tensor, -1, -3) + np.moveaxis(tensor, -3, -1)) / 3.0


def _joined(first: Step, then: Step) -> Step:
    return then[0] @ first[0], first[1] @ then[1], _turned(then[0], first[2], then[1]) + then[2]


def _swept(steps: Step, repeats: bool) -> Array:
    """X before each step: from nothing, or the X that a revolution brings back to itself."""
    tensor, found = np.zeros_like(steps[2][0]), np.empty_like(steps[2])
    if repeats:
        whole = reduce(_joined, zip(*steps, strict=True))
        for _ in range(_DOUBLINGS):
            tensor, whole = whole[2], _joined(whole, whole)
            change, size = (np.abs(part).max(axis=(1, 2, 3)) for part in (whole[2] - tensor, tensor))
            if np.all(change <= 1e-9 * size):
                break
            if not change.max() < 1e30:
                raise ConvergenceError("these burns cannot control the orbit")
    for j, (left, right, added) in enumerate(zip(*steps, strict=True)):
        found[j], tensor = tensor, _turned(left, tensor, right) + added
    return found
