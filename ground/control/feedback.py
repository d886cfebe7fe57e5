"""Feedback gains for impulsive burns, from the state transition matrices between them.

The cost is the expected sum of |burn|^2 + weight dt |error|^2. A Riccati recursion gives the gains that
are best when the state is known exactly. But most of what a station keeper burns on is its own
navigation noise, so those are then refined to the best gains for noisy measurements (Anderson and
Moore's iteration for static output feedback). On board nothing changes: it is still one product.

Arrays have the burns on their first axis and independent problems on their second.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.errors import ConvergenceError

# Only ratios matter. Position is taken to be known to 1 km for each 1 cm/s of velocity at the Moon, and
# each revolution to bring a push as large as the velocity's noise, times `disturbance`.
NOISE = np.diag([0.27**2] * 3 + [1.0] * 3)
_REFINEMENTS = 40
_DOUBLINGS = 40


class Problem(NamedTuple):
    """x[j+1] = a[j] x[j] + b[j] (u[j] + push), with u[j] = -K[j] (x[j] + noise)."""

    a: Array  # (burns, problems, n, n)
    b: Array  # (burns, problems, n, 3)
    state_cost: Array  # (burns, problems, 1, 1): weight dt
    noise: Array  # (burns, problems, n, n): a covariance
    push: Array  # (burns, problems, 1, 1): a variance
    final: Array | None = None  # the cost of x after the last leg; None if the legs repeat for ever
    first: Array | None = None  # with `final`, the covariance of x before the first burn; by default the noise's


def gains(problem: Problem) -> Array:
    """K, (burns, problems, 3, n). Each refinement is kept only where it lowers the cost."""
    best, _ = riccati(problem)
    spread, least = _evaluated(problem, best)
    stride = np.full(least.shape, 0.5)
    for _ in range(_REFINEMENTS):
        if not np.isfinite(least).all():
            raise ConvergenceError("these burns cannot control the orbit")
        ideal = _best_given(problem.a, problem.b, _costs_ahead(problem, best))
        aim = np.linalg.solve(spread + problem.noise, spread @ ideal.mT).mT
        trial = best + stride[:, None, None] * (aim - best)
        trial_spread, trial_cost = _evaluated(problem, trial)
        better = trial_cost < least
        settled = np.all(np.abs(trial_cost - least) < 1e-4 * least)
        best, spread = (
            np.where(better[:, None, None], new, old) for new, old in ((trial, best), (trial_spread, spread))
        )
        least, stride = np.minimum(trial_cost, least), np.where(better, np.minimum(1.5 * stride, 1.0), 0.4 * stride)
        if settled:
            break
    return best


def cost(problem: Problem, gain: Array) -> Array:
    """For each problem; infinite where the gains leave it unstable."""
    return _evaluated(problem, gain)[1]


def riccati(problem: Problem) -> tuple[Array, Array]:
    """The best gains for exact measurements, and with them the cost of an error after each leg."""
    a, b, state_cost = problem[:3]
    identity = np.eye(a.shape[-1])
    ahead = problem.final if problem.final is not None else _steady_riccati(problem)
    found, costs = np.empty_like(b.mT), np.empty_like(a)
    for j in reversed(range(len(a))):
        costs[j] = ahead
        found[j] = gain = _best_given(a[j], b[j], ahead)
        closed = a[j] - b[j] @ gain
        ahead = state_cost[j] * identity + gain.mT @ gain + closed.mT @ ahead @ closed
    return found, costs


def hessians(problem: Problem, gain: Array) -> Array:
    """Of the cost in each burn, (burns, problems, 3, 3), where these gains give the later ones."""
    return np.eye(3) + problem.b.mT @ _costs_ahead(problem, gain) @ problem.b


def spreads(problem: Problem, gain: Array) -> Array:
    """The covariance of the error before each burn."""
    return _evaluated(problem, gain)[0]


def _best_given(a: Array, b: Array, ahead: Array) -> Array:
    return np.linalg.solve(np.eye(3) + b.mT @ ahead @ b, b.mT @ ahead @ a).astype(float, copy=False)


def _steady_riccati(problem: Problem) -> Array:
    """A leg is the map P -> H + A' P (I + G P)^-1 A, and two such maps in a row are another."""
    identity = np.eye(problem.a.shape[-1])

    def joined(first: tuple[Array, ...], then: tuple[Array, ...]) -> tuple[Array, ...]:
        (a1, g1, h1), (a2, g2, h2) = first, then
        coupling = np.linalg.inv(identity + g1 @ h2)
        return a2 @ coupling @ a1, g2 + a2 @ coupling @ g1 @ a2.mT, h1 + a1.mT @ h2 @ coupling @ a1

    legs = zip(problem.a, problem.b @ problem.b.mT, problem.state_cost * identity, strict=True)
    return _for_ever(reduce(joined, legs), joined)


def _for_ever(revolution: tuple[Array, ...], joined: Callable[..., tuple[Array, ...]]) -> Array:
    """The last part of a map, repeated without end. Doubling, since a neutral mode needs thousands of revolutions."""
    for _ in range(_DOUBLINGS):
        before, revolution = revolution[-1], joined(revolution, revolution)
        if np.all(np.abs(revolution[-1] - before).max(axis=(1, 2)) <= 1e-9 * np.abs(before).max(axis=(1, 2))):
            return revolution[-1]
    raise ConvergenceError("these burns cannot control the orbit")


def _swept(closed: Array, added: Array, first: Array | None) -> tuple[Array, Array]:
    """X before each leg, under X -> closed X closed' + added; and which problems are stable.

    With no `first`, the X that a revolution brings back to itself.
    """

    def joined(one: tuple[Array, ...], then: tuple[Array, ...]) -> tuple[Array, ...]:
        return then[0] @ one[0], then[0] @ one[1] @ then[0].mT + then[1]

    stable = np.ones(closed.shape[1], dtype=bool)
    if first is None:
        legs: Iterable[tuple[Array, ...]] = zip(closed, added, strict=True)
        turn, total = reduce(joined, legs)
        stable = np.abs(np.linalg.eigvals(turn)).max(axis=1) < 1.0 - 1e-9
        first = _for_ever((turn * stable[:, None, None], total), joined)
    values = np.empty_like(added)
    for j in range(len(closed)):
        values[j], first = first, closed[j] @ first @ closed[j].mT + added[j]
    return values, stable


def _evaluated(problem: Problem, gain: Array) -> tuple[Array, Array]:
    """The covariance of the error before each burn, and the cost."""
    a, b, state_cost, noise, push, final, first = problem
    closed, added = a - b @ gain, b @ (gain @ noise @ gain.mT + push * np.eye(3)) @ b.mT
    spread, stable = _swept(closed, added, noise[0] if first is None and final is not None else first)
    total = (np.linalg.trace(gain @ (spread + noise) @ gain.mT) + np.linalg.trace(state_cost * spread)).sum(axis=0)
    if final is not None:
        total += np.linalg.trace(final @ (closed[-1] @ spread[-1] @ closed[-1].mT + added[-1]))
    return spread, np.where(stable & (total > 0.0), total, np.inf)


def _costs_ahead(problem: Problem, gain: Array) -> Array:
    """Of an error after each leg: the same sweep, backward."""
    closed = problem.a - problem.b @ gain
    added = problem.state_cost * np.eye(closed.shape[-1]) + gain.mT @ gain
    return _swept(closed.mT[::-1], added[::-1], problem.final)[0][::-1]
