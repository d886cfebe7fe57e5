"""State transition polynomial maps: a PRM propagated by RK4 in power series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from gnc.vectors import Array
from ground.dynamics import integrator
from ground.errors import ConvergenceError, InputError
from ground.maps import kernels
from ground.maps.prm import PRM, GlobalPRM, by_region
from ground.maps.series import Series

ORDER = 30
DENSITY = 16  # RK4 steps to each step of the adaptive integrator
_MAX_NUMBERS = 50_000_000  # in one map


@dataclass(frozen=True, eq=False)
class STPM:
    """The state of every member of one region, as a series in u at each point of a grid.

    The grid is in eta if `normalized`, and in time otherwise. Between its points the map is the cubic
    through the neighbours' values and slopes, which is of RK4's own order.
    """

    prm: PRM
    normalized: bool
    grid: Array
    states: Array  # (len(grid), 6, order + 1)
    slopes: Array

    @property
    def kappa_range(self) -> tuple[float, float]:
        return self.prm.kappa_range

    def series(self, at: float) -> list[Series]:
        """The six components at one eta or time, in u."""
        return [Series(component) for component in self.coefficients(np.array([at]))[0]]

    def state(self, kappa: ArrayLike, at: ArrayLike) -> Array:
        u, places = np.broadcast_arrays(self.prm.span.u(kappa), np.asarray(at, dtype=float))
        powers = polynomial.polyvander(u.ravel(), self.states.shape[2] - 1)
        return np.einsum("nck,nk->nc", self.coefficients(places.ravel()), powers).reshape(*u.shape, 6)

    def states_across(self, u: Array, at: Array) -> Array:
        """Every pairing, as (len(at), 6, len(u))."""
        return self.coefficients(at) @ polynomial.polyvander(u, self.states.shape[2] - 1).T

    def eta(self, kappa: ArrayLike, t: ArrayLike) -> Any:
        return np.asarray(t) / self.prm.period(kappa)

    def time(self, kappa: ArrayLike, eta: ArrayLike) -> Any:
        return np.asarray(eta) * self.prm.period(kappa)

    def coefficients(self, at: Array) -> Array:
        if not np.all((at >= 0.0) & (at <= self.grid[-1])):
            raise ValueError(f"this map was propagated from 0 to {self.grid[-1]}, and does not extrapolate")
        left = np.searchsorted(self.grid[1:-1], at, side="right")
        h = (self.grid[left + 1] - self.grid[left])[:, None, None]
        s = (at - self.grid[left])[:, None, None] / h
        first, rise = self.states[left], self.states[left + 1] - self.states[left]
        bend = (1.0 - s) * (h * self.slopes[left] - rise) - s * (h * self.slopes[left + 1] - rise)
        return first + s * (rise + (1.0 - s) * bend)


@dataclass(frozen=True, eq=False)
class GlobalSTPM:
    """A map for each region of a global PRM."""

    regions: tuple[STPM, ...]

    def state(self, kappa: ArrayLike, at: ArrayLike) -> Array:
        kappas, places = np.broadcast_arrays(np.asarray(kappa, dtype=float), np.asarray(at, dtype=float))
        return by_region(self.regions, kappas, lambda stpm, chosen: stpm.state(kappas[chosen], places[chosen]))


def stpm(
    prm: PRM,
    *,
    eta: float | None = None,
    t: float | None = None,
    order: int = ORDER,
    steps: int | None = None,
    density: float = DENSITY,
) -> STPM:
    """Propagate a PRM to the normalized time `eta`, or to the absolute time `t`.

    `steps` asks for that many equal steps, as in the paper. Otherwise they are short where the motion is fast.
    """
    end = t if eta is None else eta
    if end is None or (eta is not None and t is not None) or not 0.0 < end < np.inf:
        raise InputError("give one of eta and t, greater than zero")
    if order < 1 or (steps is not None and steps < 1):
        raise InputError("order and steps must each be at least 1")
    normalized = eta is not None
    grid = _adapted_grid(prm, end, normalized, density) if steps is None else None
    count = len(grid) if grid is not None else (steps or 0) + 1
    if count * 6 * (order + 1) > _MAX_NUMBERS:
        raise InputError(f"{count} steps at order {order} exceed the limit of {_MAX_NUMBERS:,} coefficients")
    if grid is None:
        grid = np.linspace(0.0, end, count)

    start, period = prm.series(order)
    duration = np.trim_zeros(period.coefficients, "b").copy() if normalized else np.ones(1)
    flat = np.empty((2, count, (order + 1) * 6))
    states, slopes = flat.reshape(2, count, order + 1, 6).mT
    states[0] = [component.coefficients for component in start]
    kernels.rk4(prm.span.family.system.mu, duration, grid, *flat)
    if not np.all(np.abs(slopes[-1]) < 1e150):
        raise ConvergenceError("the series diverged: use a narrower region, a lower PRM order or more steps")
    return STPM(prm, normalized, grid, states, slopes)


def global_stpm(prm: GlobalPRM, **options: Any) -> GlobalSTPM:
    """`stpm`, with its options, for each region."""
    return GlobalSTPM(tuple(stpm(region, **options) for region in prm.regions))


def _adapted_grid(prm: PRM, end: float, normalized: bool, density: float) -> Array:
    """One grid for the whole region, as fine at each place as the most demanding of three members needs."""
    low, high = prm.kappa_range
    paths = []
    for kappa in (low, 0.5 * (low + high), high):
        unit = prm.period(kappa) if normalized else 1.0
        paths.append(integrator.steps(prm.span.family.model, prm.state(kappa), 0.0, end * unit).t / unit)
    places = np.unique(np.concatenate(paths).clip(0.0, end))
    middles = 0.5 * (places[1:] + places[:-1])
    # The integrator's last step is cut short to land on the end, so it says nothing about the motion.
    widths = [
        np.interp(middles, path[:-2], np.diff(path)[:-1]) if len(path) > 2 else end + 0 * middles for path in paths
    ]
    counts = np.concatenate([[0.0], np.cumsum(density * np.diff(places) / np.min(widths, axis=0))])
    grid = np.interp(np.linspace(0.0, counts[-1], int(counts[-1]) + 2), counts, places)
    grid[-1] = end
    return grid
