"""A gain's drift across its burn's window, for a host that calls early or late.

Where a phase is held, most of the error is a harmless slip along the orbit, which the gain all but ignores. An
hour later that slip points another way, and the same gain would burn hard against it. So the gain is made to
act on the error as it was, or will be, at the burn's own phase.
"""

import numpy as np

from gnc.table.gains import Schedule
from gnc.vectors import Array
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import propagate
from ground.maps.transition import Transition, transitions

_OFFSETS = np.array([[-0.6, -0.95], [0.6, 0.95]])  # values of s: with 0, Chebyshev's five nodes
_NARROWEST = 0.002


def drift(model: Model, gain: Array, t: float, state: Array, window: float) -> Array:
    """(2, 18): the terms in s and s^2 of a 3 x 6 gain, where s is the time from t over `window`."""
    early, late = (
        gain @ np.linalg.inv(propagate(model, state, t, t + offset, stm=True, tolerance=1e-12).stm)
        for offset in (-window, window)
    )
    return np.reshape([0.5 * (late - early), 0.5 * (late + early) - gain], (2, 18))


def narrowed_window(phases: tuple[float, ...]) -> float:
    """Of refined gains. Toward perilune, at eta = 0.5, they turn too fast for a polynomial to span the usual one."""
    return Schedule(phases, max(_NARROWEST, 0.15 * min(abs(phase - 0.5) for phase in phases))).window


def returns(model: Model, t: float, state: Array, window: float) -> Transition:
    """The maps that take an error back to the burn's own phase, from each of four offsets."""
    sides = [transitions(model, state, t + window * np.append(0.0, side)) for side in _OFFSETS]
    a, bends = map(np.concatenate, zip(*sides, strict=True))
    back = np.linalg.inv(a)
    return Transition(back, -np.einsum("nij,njkl->nikl", back, back.mT[:, None] @ bends @ back[:, None]))


def across_window(gain: Array, quadratic: Array, back: Transition) -> tuple[Array, Array]:
    """K and M by powers of s, on a new first axis. `back` has its offsets after the leading axes of the others."""
    gains = np.einsum("...ij,...njk->n...ik", gain, back.a)
    quadratics = np.einsum("...ijk,...njl,...nkm->n...ilm", quadratic, back.a, back.a, optimize=True)
    quadratics += 0.5 * np.einsum("...ij,...njkl->n...ikl", gain, back.t)
    return _by_powers(gain, gains, 4), _by_powers(quadratic, quadratics, 3)


def _by_powers(middle: Array, offset: Array, degree: int) -> Array:
    fit = np.linalg.pinv(_OFFSETS.reshape(-1, 1) ** np.arange(1, degree + 1))
    return np.concatenate([middle[None], np.tensordot(fit, offset - middle, 1)])
