"""Interval search in a rising list of edges, for one value or for many."""

from collections.abc import Iterable
from itertools import pairwise
from math import acos, pi
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnc.vectors import Array

Indices = NDArray[np.intp]
_BUCKETS = 8192


def angle(u: float) -> float:
    """T_k(u) = cos(k angle). Rounding can put an edge a hair outside -1 <= u <= 1."""
    return acos(u) if -1.0 < u < 1.0 else 0.0 if u > 0.0 else pi


def pieces(edges: list[float], *items: Iterable[Any]) -> tuple[list[float], list[tuple[Any, ...]]]:
    """The edges to bisect; and for each interval its start, du / d value, and its entry in each of `items`."""
    scales = [2.0 / (high - low) for low, high in pairwise(edges)]
    return edges[1:-1], list(zip(edges[:-1], scales, *items, strict=True))


class Intervals:
    """Interval search for arrays, by equal buckets: a binary search would mispredict at every branch."""

    def __init__(self, starts: Array, end: float) -> None:
        self._inner, self._ends = starts[1:], np.append(starts[1:], np.inf)
        self._low, self._scale = starts[0], _BUCKETS / (end - starts[0])
        self._first = np.searchsorted(self._buckets(self._inner), np.arange(_BUCKETS + 1))

    def _buckets(self, values: Array) -> Indices:
        return ((values - self._low) * self._scale).astype(np.intp)

    def holding(self, values: Array) -> Indices:
        found = self._first.take(self._buckets(values), mode="clip")
        later = np.flatnonzero(values >= self._ends.take(found))
        found[later] = np.searchsorted(self._inner, values[later], side="right")
        return found
