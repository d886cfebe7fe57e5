"""Verification of patches against direct integration, at points that the fit did not use."""

from typing import NamedTuple

import numpy as np

from gnc.table.format import Region
from gnc.table.patches import Patches, whole_revolution
from gnc.vectors import Array
from ground.dynamics.integrator import sample
from ground.maps.span import Span
from ground.tables.compress import ETA_TERMS, KAPPA_TERMS, extremes


class Measurement(NamedTuple):
    errors: Array  # (n, 6)
    checks: Array  # (m, 8): a few of the points, for the table to carry


def unused_etas(eta_edges: Array) -> Array:
    """In every segment, the etas between its nodes, and its two ends from inside."""
    places = 0.5 * (extremes(ETA_TERMS) + 1.0) * (1.0 - 1e-9)
    return (eta_edges[:-1, None] + np.diff(eta_edges)[:, None] * places).ravel()


def measure(span: Span, region: Region) -> Measurement:
    """Correct fresh members, integrate each, and compare with what the runtime's own code evaluates."""
    patches = Patches(np.array([-1.0, 1.0]), [whole_revolution(region)])
    places, etas = span.touchable(extremes(KAPPA_TERMS)), unused_etas(region.eta_edges)
    members = [span.member(u) for u in places]
    truth = np.concatenate([sample(span.family.model, m.state, etas * m.period).states for m in members])
    u, eta = np.repeat(places, len(etas)), np.tile(etas, len(places))
    low, high = span.kappa_range
    picked = np.linspace(0, len(u) - 1, 6).astype(int)[1:-1]
    checks = np.column_stack([low + 0.5 * (u + 1.0) * (high - low), eta, truth])[picked]
    return Measurement(patches.states(u, eta) - truth, checks)
