"""The state over (kappa, eta) as Chebyshev patches of one size, evaluated singly or in bulk."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from gnc.table.format import PERIOD, Region
from gnc.table.intervals import Indices, Intervals, angle, pieces
from gnc.vectors import CROSSING, MIRROR, Array

# Points are sorted, given their bases, and multiplied out in groups of these sizes, which suit the processor's caches.
_BATCH, _STRIP, _BLOCK = 131_072, 4000, 1000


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
    """A table's patches, read-only. Callers keep kappa and eta within the edges."""

    def __init__(self, kappa_edges: Array, regions: Sequence[Region]) -> None:
        self.kappa_edges: list[float] = kappa_edges.tolist()
        self.eta_edges: list[list[float]] = [region.eta_edges.tolist() for region in regions]
        self.members = np.array([region.members for region in regions])
        self.coefficients = np.concatenate([region.patches for region in regions])
        self.members.flags.writeable = self.coefficients.flags.writeable = False
        _, self.kappa_terms, _, self.eta_terms = self.coefficients.shape
        self.matrices = self.coefficients.reshape(len(self.coefficients), self.kappa_terms, -1)
        segments = [len(region.patches) for region in regions]
        self.first: list[int] = np.cumsum([0, *segments[:-1]]).tolist()  # patch of each region
        # For a cursor: each region with its period's coefficients and its segments, each segment with its matrix.
        along_eta = map(pieces, self.eta_edges, np.split(self.matrices, self.first[1:]))
        self.index = pieces(self.kappa_edges, np.ascontiguousarray(self.members[:, :, PERIOD]), along_eta)

        self._kappa_edges, self._kappa_scale = kappa_edges, 2.0 / np.diff(kappa_edges)
        self._regions = Intervals(kappa_edges[:-1], kappa_edges[-1])
        self._eta_low = np.concatenate([region.eta_edges[:-1] for region in regions])
        self._eta_scale = 2.0 / np.concatenate([np.diff(region.eta_edges) for region in regions])
        # Regions laid end to end along eta, so that one search finds any patch.
        self._stride = 2.0 * self.eta_edges[0][-1]
        starts = self._eta_low + self._stride * np.repeat(np.arange(len(regions)), segments)
        self._patches = Intervals(starts, self._stride * len(regions))

    def regions(self, kappa: Array) -> tuple[Indices, Array]:
        """The region of each kappa, and its place u in it."""
        region = self._regions.holding(kappa)
        return region, (kappa - self._kappa_edges.take(region)) * self._kappa_scale.take(region) - 1.0

    def member_values(self, kappa: Array, column: int) -> Array:
        region, u = self.regions(kappa)
        return np.einsum("kn,nk->n", basis(u, self.kappa_terms), self.members[region, :, column])

    def states(self, kappa: Array, eta: Array) -> Array:
        states = np.empty((len(kappa), 6))
        for first in range(0, len(kappa), _BATCH):
            batch = slice(first, first + _BATCH)
            self.states_in(*self.regions(kappa[batch]), eta[batch], states[batch])
        return states

    def states_in(self, region: Indices, u: Array, eta: Array, out: Array | None = None) -> Array:
        """Sorted by patch, so that each patch is one matrix product and no coefficient is copied."""
        patch = self._patches.holding(eta + self._stride * region)
        v = (eta - self._eta_low.take(patch)) * self._eta_scale.take(patch) - 1.0
        order = np.argsort(patch.astype(np.min_scalar_type(len(self.matrices))), kind="stable")
        patch, places, found = patch.take(order), np.stack([u.take(order), v.take(order)]), np.empty((len(u), 6))
        for first in range(0, len(u), _STRIP):
            strip = slice(first, first + _STRIP)
            self._evaluate_sorted(patch[strip], places[:, strip], found[strip])
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        return found.take(back, axis=0, out=out, mode="clip")  # the default mode would copy through a buffer

    def _evaluate_sorted(self, patch: Indices, places: Array, out: Array) -> None:
        both = basis(places.ravel(), max(self.kappa_terms, self.eta_terms)).reshape(-1, *places.shape)
        by_kappa, by_eta = both[: self.kappa_terms, 0], both[: self.eta_terms, 1]
        changes = (np.flatnonzero(patch[1:] != patch[:-1]) + 1).tolist()
        for start, end in pairwise(sorted({*changes, *range(0, len(patch), _BLOCK), len(patch)})):
            along_eta = self.matrices[patch[start]].T @ by_kappa[:, start:end]
            out[start:end] = np.einsum("cen,en->nc", along_eta.reshape(6, self.eta_terms, -1), by_eta[:, start:end])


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
        self._inner, self._regions = patches.index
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
        self.move(patches.kappa_edges[0], patches.eta_edges[0][0])

    def move(self, kappa: float, eta: float) -> None:
        angles, bases = self._angles, self._bases
        low, self.du_dkappa, self._periods, (inner, segments) = self._regions[bisect_right(self._inner, kappa)]
        start, self.dv_deta, self._matrix = segments[bisect_right(inner, eta)]
        angles[0], angles[1] = angle((kappa - low) * self.du_dkappa - 1.0), angle((eta - start) * self.dv_deta - 1.0)
        self._multiples.dot(angles, bases)
        np.cos(bases, bases)

    def state(self) -> Array:
        """A new array, which the caller may keep."""
        self._kappa_basis.dot(self._matrix, self._row)
        return self._row_by_component.dot(self._eta_basis)

    def period(self) -> float:
        return float(self._kappa_basis.dot(self._periods))

    def differentiate(self) -> None:
        """Fill `jet`."""
        self._slopes.dot(self._bases, self._derivatives)
        self._by_kappa.dot(self._matrix, self._rows)
        self._by_eta.dot(self._columns, self._flat_jet)
