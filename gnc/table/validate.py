"""Checks that a table's numbers describe an orbit. A checksum shows only that they arrived unchanged."""

import numpy as np

from gnc.table.format import PERIOD, Contents, TableError
from gnc.table.gains import Schedule, node_schedule
from gnc.table.patches import Patches, basis
from gnc.vectors import Array

_LOOSEST = 1e-3  # the largest position error that a table may declare: 384 km at the Moon
_MARGIN = 4.0  # two neighbours may each be off by the declared error, between the points that measured it
_MAX_CHECKS = 4096


def check_layout(contents: Contents) -> None:
    """What evaluation relies on."""
    if contents.position_error_m > _LOOSEST * contents.system.length_m:
        raise TableError("its declared position error is too large to fly by")
    if contents.velocity_error_mps > contents.system.speed_mps:
        raise TableError("its declared velocity error is too large to fly by")
    if contents.epoch and (len(contents.regions) != 1 or len(contents.regions[0].members) != 1):
        raise TableError("a baseline must have one region of one kappa term")
    first, last = contents.regions[0].eta_edges[[0, -1]] if contents.epoch else (0.0, 0.5)
    if not 0.0 <= first < last < 1e6 or any(tuple(r.eta_edges[[0, -1]]) != (first, last) for r in contents.regions):
        raise TableError("a region's eta_edges do not cover half a period, or a baseline's revolutions")
    kappa, eta = contents.checks[:, :2].T
    inside = (contents.kappa_edges[0] <= kappa) & (kappa <= contents.kappa_edges[-1]) & (first <= eta) & (eta <= last)
    if len(kappa) > _MAX_CHECKS or not inside.all():
        raise TableError(f"its check states lie outside it, or number more than {_MAX_CHECKS}")
    if plan := contents.plan:
        within = [one.eta for one in plan.manoeuvres if first < one.eta < last]
        covers = plan.knots[0, 1] + 1.0 < plan.turn_at(first) and plan.turn_at(last) < plan.knots[-1, 1] - 1.0
        if not (contents.epoch and covers and np.isin(within, contents.regions[0].eta_edges).all()):
            raise TableError("its plan does not fit it: it needs a baseline, with each manoeuvre between two patches")
    for gains in contents.gains:
        # A family repeats its gains each revolution; a baseline has one for each burn along it.
        burns = Schedule(gains.phases, gains.refinement.window if gains.refinement else 1.0, plan).count(last)
        if gains.coefficients.shape[1] != burns:
            raise TableError(f"its gains are for {gains.coefficients.shape[1]} burns, and their schedule has {burns}")
        if gains.kappa_edges[0] < contents.kappa_edges[0] or gains.kappa_edges[-1] > contents.kappa_edges[-1]:
            raise TableError("its gains reach past its range of kappa")
    if maps := contents.maps:
        ends = (node_schedule(maps.phases, plan).eta(node) for node in (maps.first, maps.first + len(maps) - 1))
        fits = (
            all(first <= eta < last for eta in ends)
            if contents.epoch
            else (maps.first, len(maps)) == (0, len(maps.phases))
        )
        if not (fits and contents.kappa_edges[0] <= maps.kappa <= contents.kappa_edges[-1]):
            raise TableError("its filter's maps lie outside it")


def check_numbers(contents: Contents, patches: Patches) -> None:
    """Periods, continuity across every edge, and the check states that the table carries."""
    system = contents.system
    allowed = np.repeat(
        [contents.position_error_m / system.length_m, contents.velocity_error_mps / system.speed_mps], 3
    )
    allowed = _MARGIN * allowed + 1e-12

    def require_close(gaps: Array, what: str) -> None:
        if not np.all(np.abs(gaps) <= allowed):
            raise TableError(f"{what} by more than the table's declared error")

    across = basis(np.cos(np.linspace(0.0, np.pi, patches.kappa_terms + 1)), patches.kappa_terms)
    periods = patches.members[:, :, PERIOD] @ across  # u runs from 1 down to -1
    if not np.all((periods > 1e-6) & (periods < 1e6)):
        raise TableError("it holds a period that is not a positive, finite time")
    if not np.allclose(periods[:-1, 0], periods[1:, -1], rtol=0.0, atol=1e-6 + 1e3 * allowed[0]):
        raise TableError("the period jumps between two regions")

    starts, ends = np.moveaxis(patches.coefficients @ basis(np.array([-1.0, 1.0]), patches.eta_terms), -1, 0)
    edges = contents.regions[0].eta_edges
    for one in contents.plan.manoeuvres if contents.plan else ():
        ends[edges[1:] == one.eta, 0, 3:] += one.delta_v
    inner = np.setdiff1d(np.arange(len(starts)), patches.first)
    require_close(across.T @ (starts[inner] - ends[inner - 1]), "the state jumps between two patches")

    for region in range(1, len(patches.first)):
        eta = np.array(patches.eta_edges[region])
        eta = eta[eta <= 0.5][:64]
        side, index = np.ones(len(eta)), np.full(len(eta), region)
        gaps = patches.states_in(index, -side, eta) - patches.states_in(index - 1, side, eta)
        require_close(gaps, f"the state jumps between regions {region - 1} and {region}")

    checks = contents.checks
    require_close(patches.states(checks[:, 0], checks[:, 1]) - checks[:, 2:], "a check state is missed")
