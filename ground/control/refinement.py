"""Gains of version 2 along one run of burns: the Hessian for a minimum burn, and the quadratic term."""

from typing import NamedTuple

import numpy as np

from gnc.table import varint
from gnc.table.format import QUADRATIC_QUANTA
from gnc.vectors import Array, triangle
from ground.control.drift import across_window, returns
from ground.dynamics.forces.model import Model
from ground.maps.transition import Transition, on_every_core, transitions

QUANTUM = 1e-6


class Legs(NamedTuple):
    """The second-order maps of a run of burns."""

    ahead: Transition  # to the next burn
    back: Transition  # from across each window

    @classmethod
    def of(cls, model: Model, starts: Array, ends: Array, states: Array, windows: Array) -> "Legs":
        """The arguments have any one shape of leading axes, which the maps then have."""

        def maps(start: float, end: float, state: Array, window: float) -> tuple[Array, ...]:
            a, t = transitions(model, state, [start, end])
            return a[0], t[0], *returns(model, start, state, window)

        found = on_every_core(maps, starts.ravel(), ends.ravel(), states.reshape(-1, 6), windows.ravel())
        parts = [np.reshape(part, (*starts.shape, *part[0].shape)) for part in zip(*found, strict=True)]
        return cls(Transition(*parts[:2]), Transition(*parts[2:]))


def stored(gain: Array, quadratic: Array, legs: Legs) -> tuple[Array, Array]:
    """K and M by powers of s, as a table has them: flat, and for an error that is the reference less the state."""
    gains, quadratics = across_window(gain, quadratic, legs.back)
    return gains.reshape(*gains.shape[:-2], 18), -triangle(quadratics).reshape(*quadratics.shape[:-3], 63)


def rounded_quadratic(values: Array) -> Array:
    return varint.rounded(values, QUADRATIC_QUANTA * QUANTUM)
