"""Feedback gains for impulsive burns, from the state transition matrices between them.

The gains minimise the sum of |burn|^2 + weight dt |error|^2. With a small weight that is nearly the
least fuel that keeps the error bounded. Arrays have the burns on their first axis, and any further
leading axes are independent problems.
"""

import numpy as np

from gnc.vectors import Array
from ground.errors import ConvergenceError

Stage = tuple[Array, Array, Array]  # (A, G, H) of the map P -> H + A' P (I + G P)^-1 A


def periodic_gains(a: Array, b: Array, q: Array) -> Array:
    """K[j] for x[j+1] = a[j] x[j] + b[j] u[j] repeating for ever, with u = -K x and state costs q[j] I."""
    stages = [(a[j], b[j] @ b[j].mT, q[j] * np.eye(a.shape[-1])) for j in range(len(a))]
    whole = stages[0]
    for stage in stages[1:]:
        whole = _joined(whole, stage)
    # Each doubling looks twice as many revolutions ahead: a neutral mode needs thousands.
    for _ in range(40):
        before, whole = whole[2], _joined(whole, whole)
        if np.all(np.abs(whole[2] - before).max(axis=(-2, -1)) <= 1e-9 * np.abs(before).max(axis=(-2, -1))):
            return horizon_gains(a, b, q, whole[2])
    raise ConvergenceError("the Riccati equation has no steady solution: these burns cannot control the orbit")


def horizon_gains(a: Array, b: Array, q: Array, final: Array) -> Array:
    """The recursion back from a cost x' final x after the last leg."""
    cost, gains = final, []
    for j in reversed(range(len(a))):
        gain = np.linalg.solve(np.eye(3) + b[j].mT @ cost @ b[j], b[j].mT @ cost @ a[j])
        closed = a[j] - b[j] @ gain
        cost = q[j] * np.eye(a.shape[-1]) + gain.mT @ gain + closed.mT @ cost @ closed
        gains.append(gain)
    return np.array(gains[::-1])


def _joined(first: Stage, then: Stage) -> Stage:
    (a1, g1, h1), (a2, g2, h2) = first, then
    coupling = np.linalg.inv(np.eye(a1.shape[-1]) + g1 @ h2)
    return a2 @ coupling @ a1, g2 + a2 @ coupling @ g1 @ a2.mT, h1 + a1.mT @ h2 @ coupling @ a1
