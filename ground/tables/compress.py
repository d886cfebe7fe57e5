"""Compression of a propagated map into a few Chebyshev patches."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from gnc.table import varint
from gnc.vectors import Array
from ground.errors import ConvergenceError
from ground.tables.tolerance import Tolerance

KAPPA_TERMS = 12
ETA_TERMS = 12
_SHARE = 0.3  # of the tolerance, for the fit in eta
_SHORTEST = 1e-9
_MAX_SEGMENTS = 256  # an orbit needs tens; a series that has diverged would take thousands

# Gives the states at each of some etas, for a region's `nodes`, as (etas, 6, nodes).
Sampler = Callable[[Array], Array]


def nodes(terms: int) -> Array:
    return chebyshev.chebpts1(terms)


def extremes(terms: int) -> Array:
    """Between the nodes and at both ends: where a fit's error peaks."""
    return chebyshev.chebpts2(terms + 1)


@cache
def fitting_matrix(terms: int) -> Array:
    """From values at the nodes to coefficients."""
    return np.linalg.inv(chebyshev.chebvander(nodes(terms), terms - 1)).astype(float)


_FIT = fitting_matrix(ETA_TERMS)
_PLACES = np.concatenate([nodes(ETA_TERMS), extremes(ETA_TERMS)])
_PREDICT = chebyshev.chebvander(extremes(ETA_TERMS), ETA_TERMS - 1) @ _FIT


def compress(sample: Sampler, start: float, end: float, tolerance: Tolerance) -> tuple[Array, Array]:
    """Segment edges and their rounded patches. Each segment is about as long as the tolerance allows."""
    edges = [start]
    patches: list[Array] = []
    width = 0.25 * (end - start)
    while (low := edges[-1]) < end:
        best, too_wide = None, np.inf
        for attempt in range(60):
            high = end if low + 1.001 * width >= end else low + width
            values = sample((low + 0.5 * (_PLACES + 1.0) * (high - low)).clip(low, high))
            misses = np.tensordot(_PREDICT, values[:ETA_TERMS], 1) - values[ETA_TERMS:]
            used = tolerance.share(misses.transpose(0, 2, 1)) / _SHARE
            if used <= 1.0:
                best = high, values[:ETA_TERMS]
            else:
                too_wide = high - low
            if (best and (used > 1.0 or attempt > 2 or high == end)) or 0.4 < used <= 1.0 or width < _SHORTEST:
                break
            # The error goes as the width to the power of the number of terms.
            width = min((high - low) * np.clip((0.7 / (used + 1e-30)) ** (1.0 / ETA_TERMS), 0.3, 2.0), 0.97 * too_wide)
        if best is None or len(patches) == _MAX_SEGMENTS:
            raise ConvergenceError(f"no patch meets the tolerance at eta = {low:.6f}")
        width = best[0] - low
        edges.append(best[0])
        patches.append((np.tensordot(_FIT, best[1], 1) @ fitting_matrix(values.shape[2]).T).T)
    return np.array(edges), varint.rounded(np.array(patches), tolerance.quantum)
