"""The member and phase nearest to a state: a coarse grid, then a bounded Newton descent."""

from math import dist, inf
from typing import NamedTuple

import numpy as np

from gnc.table.patches import Cursor, Patches
from gnc.vectors import Array

# Distance is |dr|^2 + (tau |dv|)^2. The search, with the long tau, tells apart orbits that cross or
# crowd together. The fix, with the short one, is the nearest by position wherever position can decide.
SEARCH_TAU = 0.2
FIX_TAU = 0.01
MAX_STEPS, FOLLOW_STEPS = 24, 16  # of one descent: from the grid, and from a point that is close already
SEARCH_STEPS = 32  # of all the descents from the grid, in a step of guidance
SECTORS = 8  # of eta
_GRID_KAPPAS, _GRID_ETAS = 48, 64
_FINE_KAPPAS, _FINE_ETAS = 3, 256  # the first is for each region
_SETTLED = 5e-5  # a step this short, in a patch's own coordinates, leaves an error of its square
_LONGEST = 1.0  # half a patch


class Fix(NamedTuple):
    """The point of a table that is nearest to a state."""

    kappa: float
    eta: float
    distance: float  # from the position given to `state`'s
    velocity_error: float | None  # None for a position alone
    state: Array  # the table's, at kappa and eta
    period: float
    at_end: bool  # the nearest orbit lies at or past an end of the table
    converged: bool

    @property
    def miss(self) -> float:
        """Position and velocity in one figure, weighted as in a search."""
        return self.distance + SEARCH_TAU * (self.velocity_error or 0.0)


def _weights(tau: float) -> Array:
    return np.tile([1.0, 1.0, 1.0, tau**2, tau**2, tau**2], (4, 1))


_POSITION, _SEARCH, _FIX = _weights(0.0), _weights(SEARCH_TAU), _weights(FIX_TAU)


class Grid:
    """A fixed number of states, as dense as the patches are, for starting with no previous fix.

    They lie in equal groups, each of which offers its best point as a start. A fine grid grows with the table.
    """

    def __init__(self, patches: Patches, fine: bool = False) -> None:
        def spread(edges: list[float], count: int) -> Array:
            return np.interp((np.arange(count) + 0.5) / count, np.linspace(0.0, 1.0, len(edges)), edges)

        regions = len(patches.eta_edges)
        kappas = spread(patches.kappa_edges, _FINE_KAPPAS * regions if fine else _GRID_KAPPAS)
        by_region = [spread(edges, _FINE_ETAS if fine else _GRID_ETAS) for edges in patches.eta_edges]
        etas = np.array([by_region[region] for region in patches.regions(kappas)[0]])
        if fine:
            self.kappa, self.eta = np.repeat(kappas, _FINE_ETAS), etas.ravel()
        else:
            self.kappa, self.eta = np.tile(kappas, _GRID_ETAS), etas.T.ravel()
        self.groups = SECTORS * (len(kappas) if fine else 1)
        states = patches.states(self.kappa, self.eta)
        # |g - x|^2 ranks as |g|^2 - 2 g.x does, and that is one product with (x, 1).
        self.by_position, self.by_state = (
            np.vstack([-2.0 * (states * weights).T, states**2 @ weights]) for weights in (_POSITION[0], _SEARCH[0])
        )


class Locator:
    """The search for the nearest point. It owns its buffers, so use one a thread."""

    def __init__(self, patches: Patches, grid: Grid) -> None:
        self.cursor = Cursor(patches)
        self._grid, self._steps = grid, 0
        self._low, self._high = patches.kappa_edges[0], patches.kappa_edges[-1]
        self._extended = np.ones(7)
        self._target = self._extended[:6]
        self._scores = np.zeros(len(grid.kappa))
        self._by_group = self._scores.reshape(grid.groups, -1)
        jet = self.cursor.jet
        self._residual, self._first_rows, self._jet_columns = jet[0], jet[:4], jet[:7].T
        self._weighted, self._gram = np.zeros((4, 6)), np.zeros((4, 7))

    def follow(self, state: Array, kappa: float, eta: float, same_member: bool = False) -> Fix:
        """The nearest point to a state or position, starting from one that is close already."""
        low, high = (kappa, kappa) if same_member else (self._low, self._high)
        self._target[: len(state)] = state
        weights = _FIX if len(state) == 6 else _POSITION
        kappa, eta, _, at_end, converged = self._descend(weights, kappa, eta, low, high, FOLLOW_STEPS)
        return self.fix_at(state, kappa, eta, at_end and not same_member, converged)

    def search(self, state: Array, good_enough: float, steps: int = SECTORS * MAX_STEPS) -> Fix:
        """The nearest point from a cold start. The grid's groups are tried until one comes within `good_enough`."""
        grid = self._grid
        self._target[: len(state)] = state
        weights, ranking = (_SEARCH, grid.by_state) if len(state) == 6 else (_POSITION, grid.by_position)
        self._extended.dot(ranking, self._scores)
        best, self._steps = (inf, self._low, 0.0), 0
        for _ in range(SECTORS):
            start = int(self._scores.argmin())
            self._by_group[start // self._by_group.shape[1]] = inf
            kappa, eta, cost, _, _ = self._descend(
                weights,
                grid.kappa.item(start),
                grid.eta.item(start),
                self._low,
                self._high,
                min(steps - self._steps, MAX_STEPS),
            )
            best = min(best, (cost, kappa, eta))
            if cost <= good_enough**2 or self._steps >= steps:
                break
        return self.follow(state, best[1], best[2])

    def fix_at(self, state: Array, kappa: float, eta: float, at_end: bool = False, converged: bool = True) -> Fix:
        """How a state stands to one given point."""
        cursor = self.cursor
        cursor.move(kappa, eta)
        point = cursor.state()
        given, found = state.tolist(), point.tolist()
        velocity_error = dist(given[3:], found[3:]) if len(given) == 6 else None
        return Fix(kappa, eta, dist(given[:3], found[:3]), velocity_error, point, cursor.period(), at_end, converged)

    def _descend(
        self, weights: Array, kappa: float, eta: float, low: float, high: float, most: int
    ) -> tuple[float, float, float, bool, bool]:
        """Returns kappa, eta, the squared distance, whether kappa met a bound, and whether it settled."""
        cursor, residual = self.cursor, self._residual
        least, base_kappa, base_eta = inf, kappa, eta
        d_kappa = d_eta = length = 0.0
        at_end = False
        for _ in range(most):
            self._steps += 1
            cursor.move(kappa, eta)
            cursor.differentiate()
            np.subtract(residual, self._target, residual)
            np.multiply(self._first_rows, weights, self._weighted)
            self._weighted.dot(self._jet_columns, self._gram)
            (cost, ru, ruu, rv, ruv, _, rvv), by_u, _, by_v = self._gram.tolist()
            uu, uv, vv = by_u[1], by_u[3], by_v[3]

            if cost > least:  # overshot: go back most of the way
                d_kappa, d_eta, length = 0.25 * d_kappa, 0.25 * d_eta, 0.25 * length
                if length < _SETTLED:
                    return base_kappa, base_eta, least, at_end, True
            else:
                least, base_kappa, base_eta = cost, kappa, eta
                # Gauss-Newton, until most of what is left lies off the family: then its curvature matters.
                area = uu * vv - uv * uv
                off_family = at_end or vv * ru * ru - 2.0 * uv * ru * rv + uu * rv * rv < 0.2 * cost * area
                if off_family and vv + rvv > 0.0 and (uu + ruu) * (vv + rvv) - (uv + ruv) ** 2 > 0.02 * area:
                    uu, uv, vv = uu + ruu, uv + ruv, vv + rvv
                # The small terms keep this solvable where an orbit shrinks to a point and eta means nothing.
                uu, vv = uu * (1.0 + 1e-12) + 1e-24, vv * (1.0 + 1e-12) + 1e-24
                du = (uv * rv - vv * ru) / (uu * vv - uv * uv)
                wanted = kappa + du / cursor.du_dkappa
                at_end = not low <= wanted <= high
                if at_end:
                    du = (min(max(wanted, low), high) - kappa) * cursor.du_dkappa
                dv = -(rv + uv * du) / vv
                length = max(abs(du), abs(dv))
                shrink = _LONGEST / length if length > _LONGEST else 1.0
                d_kappa, d_eta = shrink * du / cursor.du_dkappa, shrink * dv / cursor.dv_deta
                length *= shrink
            kappa, eta = min(max(base_kappa + d_kappa, low), high), (base_eta + d_eta) % 1.0
            if length < _SETTLED:
                predicted = cost + ru * du + rv * dv
                return kappa, eta, cost if at_end else predicted, at_end, True
        return base_kappa, base_eta, least, at_end, False
