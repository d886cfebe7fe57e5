"""Each check of a table's numbers, just inside its limit and just outside."""

from dataclasses import replace

import numpy as np
import pytest

from gnc import Table, TableError
from gnc.table import format
from gnc.table.format import PERIOD
from independent import METRES, MPS


def _region(contents, index=0, **changes):
    regions = list(contents.regions)
    regions[index] = replace(regions[index], **changes)
    return replace(contents, regions=tuple(regions))


def _added(array, index, change):
    array = array.copy()
    array[index] += change
    return array


def _loose(contents):
    """Its own errors are then nothing beside the 4 km and 4 m/s that are allowed."""
    return replace(contents, position_error_m=1000.0, velocity_error_mps=1.0)


def _last_patch(contents, share, term=0, component=0, unit=METRES / 1000):
    patches = _added(contents.regions[-1].patches, (-1, term, component, 0), 4 * share / unit)
    return _region(replace(_loose(contents), checks=contents.checks[:1]), -1, patches=patches)


def _whole_region(contents, share, index):
    """Its first segment is pinned at eta = 0, so the members move with it."""
    region, change = contents.regions[index], 4000 * share / METRES
    moved = {
        "patches": _added(region.patches, np.s_[:, 0, 0, 0], change),
        "members": _added(region.members, (0, 0), change),
    }
    return _region(replace(_loose(contents), checks=contents.checks[8:9]), index, **moved)


def _periods(contents, change):
    regions = [replace(r, members=change(r.members, i)) for i, r in enumerate(contents.regions)]
    return replace(contents, regions=tuple(regions))


def _constant_period(period):
    return lambda members, _: np.where(np.arange(6) == PERIOD, period * np.eye(len(members))[:, :1], members)


def _period_step(contents, share):
    step = share * (1e-6 + 1e3 * 4 * contents.position_error_m / METRES)
    return _periods(contents, lambda members, i: _added(members, (0, PERIOD), step * (i == 1)))


NEAR_LIMITS = {
    "position error is too large": lambda c, share: replace(c, position_error_m=share * 1e-3 * METRES),
    "velocity error is too large": lambda c, share: replace(c, velocity_error_mps=share * MPS),
    "more than 4096": lambda c, share: replace(c, checks=np.tile(c.checks[0], (4096 + (share > 1), 1))),
    "a check state is missed": lambda c, share: replace(
        _loose(c), checks=_added(c.checks, (-1, 2), 4000 * share / METRES)
    ),
    "check state is missed": lambda c, share: replace(_loose(c), checks=_added(c.checks, (0, 7), 4 * share / MPS)),
    "the state jumps between two patches": _last_patch,
    "state jumps between two patches": lambda c, share: _last_patch(c, share, 3, 4, MPS),
    "jumps between regions 0 and 1": lambda c, share: _whole_region(c, share, 0),
    "jumps between regions 6 and 7": lambda c, share: _whole_region(c, share, 7),
    "period jumps": _period_step,
    "a period that is not": lambda c, share: _periods(c, _constant_period(1e-6 / share)),
    "period that is not": lambda c, share: _periods(c, _constant_period(1e6 * share)),
}


@pytest.mark.parametrize("reason", NEAR_LIMITS)
def test_a_check_passes_just_inside_its_limit_and_fails_just_outside(halos, reason):
    assert Table(format.encode(NEAR_LIMITS[reason](halos.contents, 0.98)))
    with pytest.raises(TableError, match=reason):
        Table(format.encode(NEAR_LIMITS[reason](halos.contents, 1.02)))


def _gains(contents, **changes):
    return replace(contents, gains=(replace(contents.gains[0], drift=None, **changes),))


def _check_at(contents, column, value):
    return replace(contents, checks=_added(contents.checks, (0, column), value - contents.checks[0, column]))


def _edges(contents, index, change):
    return _region(contents, -1, eta_edges=_added(contents.regions[-1].eta_edges, index, change))


@pytest.mark.parametrize(
    ("kind", "spoil", "reason"),
    [
        ("family", lambda c: _edges(c, -1, 0.01), "do not cover half a period"),
        ("family", lambda c: _edges(c, 0, 0.001), "do not cover half a period"),
        ("family", lambda c: _check_at(c, 0, c.kappa_edges[0] - 1e-9), "lie outside"),
        ("family", lambda c: _check_at(c, 0, c.kappa_edges[-1] + 1e-9), "lie outside"),
        ("family", lambda c: _check_at(c, 1, -1e-9), "lie outside"),
        ("family", lambda c: _check_at(c, 1, 0.5 + 1e-9), "lie outside"),
        ("family", lambda c: _gains(c, phases=(0.0, 0.5)), "for 1 burns, and their schedule has 2"),
        ("family", lambda c: _gains(c, kappa_edges=_added(c.gains[0].kappa_edges, 0, -1e-9)), "reach past"),
        ("family", lambda c: _gains(c, kappa_edges=_added(c.gains[0].kappa_edges, -1, 1e-9)), "reach past"),
        ("family", lambda c: replace(c, epoch=format.Epoch(0.0, 0.01)), "one region of one kappa term"),
        ("baseline", lambda c: replace(c, regions=c.regions * 2, kappa_edges=np.arange(3.0)), "one region"),
        ("baseline", lambda c: _edges(c, 0, -0.1), "a baseline's revolutions"),
        ("baseline", lambda c: _edges(c, -1, 1e6), "a baseline's revolutions"),
        ("baseline", lambda c: _gains(c, coefficients=c.gains[0].coefficients[:, 1:]), "for 9 burns"),
    ],
)
def test_a_table_that_is_laid_out_wrongly_is_refused_with_the_reason(small_tables, baselines, kind, spoil, reason):
    with pytest.raises(TableError, match=reason):
        Table(format.encode(spoil((small_tables if kind == "family" else baselines)[0].contents)))


def test_gains_of_several_pieces_may_not_reach_past_the_table(halos):
    low, high = halos.kappa_range
    gains = format.Gains("family", (0.0,), 1.0, 1.0, np.array([low, 0.5, high]), 1.0, np.zeros((2, 1, 1, 18)))
    assert Table(format.encode(replace(halos.contents, gains=(gains,))))
    with pytest.raises(TableError, match="reach past"):
        Table(
            format.encode(_gains(replace(halos.contents, gains=(gains,)), kappa_edges=np.array([low, 0.5, high + 1])))
        )


def test_check_states_may_lie_on_the_tables_edges(halos):
    corners = np.array([[halos.kappa_range[0], 0.0], [halos.kappa_range[1], 0.5]])
    assert Table(format.encode(replace(halos.contents, checks=np.hstack([corners, halos.state(*corners.T)]))))
