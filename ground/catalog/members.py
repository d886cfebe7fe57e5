"""Members' properties, from a table and with no integration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gnc.table.format import STABILITY_PRODUCT, STABILITY_SUM
from gnc.table.table import Table
from gnc.vectors import Array
from ground.dynamics.systems import jacobi

_SCAN, _ZOOM = 97, np.linspace(-1.0, 1.0, 17)


@dataclass(frozen=True, eq=False)
class Orbit:
    """One member. "Lune" stands for the secondary, whichever body that is; radii are from its centre."""

    kappa: float
    eta: float
    state: Array
    period: float
    period_days: float
    jacobi: float
    stability_index: float  # (|lambda| + 1 / |lambda|) / 2 of the largest multiplier, as in JPL's catalog
    multipliers: np.ndarray  # the six eigenvalues of the monodromy matrix
    perilune: float
    apolune: float
    perilune_km: float
    apolune_km: float
    az_km: float  # the largest distance from the plane of the bodies


def orbits(table: Table, kappa: ArrayLike, eta: float = 0.0) -> list[Orbit]:
    """The members at one or more kappas, with their states at `eta`."""
    kappas = np.asarray(kappa, dtype=float).ravel()
    km, periods = table.system.length_km, table.period(kappas)
    near, far = perilune(table, kappas), apolune(table, kappas)
    columns = (
        kappas.tolist(),
        [eta] * len(kappas),
        table.state(kappas, eta),
        periods.tolist(),
        (periods * table.system.time_days).tolist(),
        jacobi_constant(table, kappas).tolist(),
        stability_index(table, kappas).tolist(),
        multipliers(table, kappas),
        *(values.tolist() for values in (near, far, near * km, far * km, amplitude(table, kappas) * km)),
    )
    return [Orbit(*row) for row in zip(*columns, strict=True)]


def spread(table: Table, count: int) -> Array:
    """Kappas evenly along the table, from end to end."""
    return np.linspace(*table.kappa_range, count)


def jacobi_constant(table: Table, kappas: Array) -> Array:
    return jacobi(table.system.mu, table.state(kappas, 0.0))


def stability_invariants(table: Table, kappas: Array) -> tuple[Array, Array]:
    """The sum and the product of the two stability parameters."""
    return table.member_value(kappas, STABILITY_SUM), table.member_value(kappas, STABILITY_PRODUCT)


def multipliers(table: Table, kappas: Array) -> np.ndarray:
    """Three reciprocal pairs for each kappa: the largest first, the pair at 1 last."""
    total, product = stability_invariants(table, kappas)
    root = np.sqrt(0.25 * total**2 - product + 0j)
    s = np.column_stack([0.5 * total + root, 0.5 * total - root])
    outer = s + np.sqrt(s - 1.0) * np.sqrt(s + 1.0)  # this branch lies on or outside the unit circle
    first, second = np.take_along_axis(outer, np.argsort(-np.abs(outer), axis=1), axis=1).T
    return np.column_stack([first, 1.0 / first, second, 1.0 / second, np.ones((len(kappas), 2))])


def stability_index(table: Table, kappas: Array) -> Array:
    largest = np.abs(multipliers(table, kappas)[:, 0])
    return 0.5 * (largest + 1.0 / largest)


def perilune(table: Table, kappas: Array) -> Array:
    return -_largest(table, kappas, lambda states: -_radius(table, states))


def apolune(table: Table, kappas: Array) -> Array:
    return _largest(table, kappas, lambda states: _radius(table, states))


def amplitude(table: Table, kappas: Array) -> Array:
    return _largest(table, kappas, lambda states: np.abs(states[..., 2]))


def drawing_etas(table: Table, kappa: float, count: int) -> Array:
    """A revolution's etas, as close together as its patches are: close where the motion is fast."""
    edges = table.patches.eta_edges[int(table.patches.regions(np.array([kappa]))[0][0])]
    return np.interp(np.linspace(0.0, len(edges) - 1.0, count), np.arange(len(edges)), edges)


def _radius(table: Table, states: Array) -> Array:
    return np.linalg.norm(states[..., :3] - [1.0 - table.system.mu, 0.0, 0.0], axis=-1)


def _largest(table: Table, kappas: Array, measure: Callable[[Array], Array]) -> Array:
    """A maximum over eta, closed in on: a fixed grid misses an NRHO's perilune by hundreds of kilometres."""
    etas = np.array([drawing_etas(table, kappa, 2 * _SCAN - 1)[:_SCAN] for kappa in kappas])
    rows, width = np.arange(len(kappas)), np.diff(etas).max(axis=1)
    for _ in range(7):
        values = measure(table.state(kappas[:, None], etas))
        etas = etas[rows, values.argmax(axis=1)][:, None] + width[:, None] * _ZOOM
        width = width / 8.0
    return values.max(axis=1)
