"""The state over (kappa, eta) as Chebyshev patches of one size, evaluated singly or in bulk."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache
from math import acos

import numpy as np
from numpy.typing import NDArray

from gnc.table.format import PERIOD, Region
from gnc.vectors import CROSSING, MIRROR, Array

_BLOCK = 2048  # points evaluated together: their intermediate products stay in the processor's cache


def basis(u: Array, terms: int) -> Array:
    """T_0(u) ... T_{terms-1}(u), one row each."""
    rows = np.empty((terms, len(u)))
    rows[0] = 1.0
    rows[1:2] = u
    twice = 2.0 * u
    for k in range(2, terms):
        np.multiply(twice, rows[k - 1], out=rows[k])
        rows[k] -= rows[k - 2]
    return rows


def interval(edges: list[float], value: float) -> tuple[int, float, float]:
    """The interval that holds `value`, the angle acos(u) of its place in it, and du / d value."""
    index = bisect_right(edges, value, 1, len(edges) - 1) - 1
    scale = 2.0 / (edges[index + 1] - edges[index])
    u = (value - edges[index]) * scale - 1.0
    return index, acos(u) if u < 1.0 else 0.0, scale  # rounding can put the upper edge a hair past 1


def whole_revolution(region: Region) -> Region:
    """A stored half period, pinned to its exact state at eta = 0 and completed by its mirror image.

    Users integrate from eta = 0, where the orbit's instability would magnify a patch's error.
    """
    alternate = (-1.0) ** np.arange(region.patches.shape[-1])  # T_k(-1), and the effect of u -> -u
    start = np.zeros_like(region.members)
    start[:, CROSSING] = region.members[:, :PERIOD]
    half = region.patches.copy()
    gap = 0.5 * (start - half[0] @ alternate)
    half[0, :, :, 0] += gap
    half[0, :, :, 1] -= gap
    return Region(
        region.members,
        np.concatenate([region.eta_edges, 1.0 - region.eta_edges[-2::-1]]),
        np.concatenate([half, half[::-1] * MIRROR[:, None] * alternate]),
    )


class Patches:
    """Read-only. Callers keep kappa and eta within the edges."""

    def __init__(self, kappa_edges: Array, regions: Sequence[Region]) -> None:
        self.kappa_edges: list[float] = kappa_edges.tolist()
        self.eta_edges: list[list[float]] = [region.eta_edges.tolist() for region in regions]
        self.members = np.array([region.members for region in regions])
        self.coefficients = np.concatenate([region.patches for region in regions])
        self.members.flags.writeable = self.coefficients.flags.writeable = False
        _, self.kappa_terms, _, self.eta_terms = self.coefficients.shape
        self.matrices = self.coefficients.reshape(len(self.coefficients), self.kappa_terms, -1)
        self.periods = np.ascontiguousarray(self.members[:, :, PERIOD])
        segments = [len(region.patches) for region in regions]
        self.first: list[int] = np.cumsum([0, *segments[:-1]]).tolist()  # patch of each region

        self._kappa_edges = kappa_edges
        self._eta_low = np.concatenate([region.eta_edges[:-1] for region in regions])
        self._eta_scale = 2.0 / np.concatenate([np.diff(region.eta_edges) for region in regions])
        # Regions laid end to end along eta, so that one search finds any patch.
        self._stride = 2.0 * self.eta_edges[0][-1]
        self._keys = self._eta_low + self._stride * np.repeat(np.arange(len(regions)), segments)

    def regions(self, kappa: Array) -> tuple[NDArray[np.intp], Array]:
        """The region of each kappa, and its place u in it."""
        edges = self._kappa_edges
        region = np.searchsorted(edges[1:-1], kappa, side="right")
        return region, (kappa - edges[region]) * (2.0 / np.diff(edges))[region] - 1.0

    def member_values(self, kappa: Array, column: int) -> Array:
        region, u = self.regions(kappa)
        return np.einsum("kn,nk->n", basis(u, self.kappa_terms), self.members[region, :, column])

    def states(self, kappa: Array, eta: Array) -> Array:
        return self.states_in(*self.regions(kappa), eta)

    def states_in(self, region: NDArray[np.intp], u: Array, eta: Array) -> Array:
        """Sorted by patch, so that each patch is one matrix product and no coefficient is copied."""
        patch = np.searchsorted(self._keys, eta + self._stride * region, side="right") - 1
        v = (eta - self._eta_low[patch]) * self._eta_scale[patch] - 1.0
        order = np.argsort(patch.astype(np.min_scalar_type(len(self._keys))), kind="stable")
        states = np.empty((len(u), 6))
        counts = np.bincount(patch)
        ends = np.cumsum(counts)
        for index in np.flatnonzero(counts):
            for start in range(ends[index] - counts[index], ends[index], _BLOCK):
                rows = order[start : min(start + _BLOCK, ends[index])]
                both = basis(np.concatenate([u[rows], v[rows]]), max(self.kappa_terms, self.eta_terms))
                along_eta = self.matrices[index].T @ both[: self.kappa_terms, : len(rows)]
                states[rows] = np.einsum(
                    "cen,en->nc", along_eta.reshape(6, self.eta_terms, -1), both[: self.eta_terms, len(rows) :]
                )
        return states


@cache
def _operators(kappa_terms: int, eta_terms: int) -> tuple[Array, Array]:
    """Matrices from the two angles to their multiples, and from both bases to values and two derivatives."""
    multiples = np.zeros((kappa_terms + eta_terms, 2))
    slopes = np.zeros((3 * len(multiples), len(multiples)))
    for axis, (offset, terms) in enumerate([(0, kappa_terms), (kappa_terms, eta_terms)]):
        n, k = np.indices((terms, terms))
        derivative = np.where((k < n) & ((n - k) % 2 == 1), np.where(k == 0, n, 2 * n), 0)
        multiples[offset : offset + terms, axis] = np.arange(terms)
        block = np.vstack([np.eye(terms), derivative, derivative @ derivative])
        slopes[3 * offset : 3 * (offset + terms), offset : offset + terms] = block
    return multiples, slopes


class Cursor:
    """One point of the patches at a time, in buffers of its own: use one cursor a thread.

    At this size numpy's cost is by the call, so T_k(u) = cos(k acos u) gives both bases in two calls.
    """

    def __init__(self, patches: Patches) -> None:
        self._patches = patches
        kappa_terms, eta_terms = patches.kappa_terms, patches.eta_terms
        self._multiples, self._slopes = _operators(kappa_terms, eta_terms)
        self._angles = np.zeros(2)
        self._bases = np.zeros(kappa_terms + eta_terms)
        self._kappa_basis, self._eta_basis = self._bases[:kappa_terms], self._bases[kappa_terms:]
        self._derivatives = np.zeros(3 * len(self._bases))
        self._by_kappa = self._derivatives[: 3 * kappa_terms].reshape(3, kappa_terms)
        self._by_eta = self._derivatives[3 * kappa_terms :].reshape(3, eta_terms)
        self._rows = np.zeros((3, 6 * eta_terms))
        self._row, self._row_by_component = self._rows[0], self._rows[0].reshape(6, eta_terms)
        self._columns = self._rows.reshape(18, eta_terms).T
        self._flat_jet = np.zeros((3, 18))
        self.jet = self._flat_jet.reshape(9, 6)  # row 3 j + i: the state's i-th derivative in u and j-th in v
        self.du_dkappa = self.dv_deta = 1.0
        self._region, self._matrix = 0, patches.matrices[0]

    def move(self, kappa: float, eta: float) -> None:
        patches, angles, bases = self._patches, self._angles, self._bases
        region, angles[0], self.du_dkappa = interval(patches.kappa_edges, kappa)
        segment, angles[1], self.dv_deta = interval(patches.eta_edges[region], eta)
        self._region, self._matrix = region, patches.matrices[patches.first[region] + segment]
        self._multiples.dot(angles, bases)
        np.cos(bases, bases)

    def state(self) -> Array:
        """A new array, which the caller may keep."""
        self._kappa_basis.dot(self._matrix, self._row)
        return self._row_by_component.dot(self._eta_basis)

    def period(self) -> float:
        return float(self._kappa_basis.dot(self._patches.periods[self._region]))

    def differentiate(self) -> None:
        """Fill `jet`."""
        self._slopes.dot(self._bases, self._derivatives)
        self._by_kappa.dot(self._matrix, self._rows)
        self._by_eta.dot(self._columns, self._flat_jet)
