"""The x-axis crossing targeter, against scipy's integration of its burn."""

import numpy as np
import pytest
from pytest import approx

from flights import fly
from independent import MPS, MU, coast

QUIET = {"guidance__law": "x-crossing", "errors__preset": "none", "run__revolutions": 1}


def _first_burn(**keys):
    """The burn, and with it vx (m/s) and the lateness (min) at the third perilune."""
    flight = fly("nrho", guidance__horizon=2.5, start__kick_mps=0.1, **QUIET, **{"guidance__scale": 1.0} | keys)
    state = coast(flight.states[0] + [0, 0, 0, *flight.burns[0]], 2.5 * flight.record.plan.track.period)
    late = 0.0
    for _ in range(30):  # along the orbit to r . v = 0
        step = -((state[:3] - [1 - MU, 0, 0]) @ state[3:]) / (state[3:] @ state[3:]) + 1e-14
        state, late = coast(state, step), late + step
    return flight.burns[0], abs(state[3]) * MPS, late * flight.table.system.time_s / 60


def test_its_burn_brings_vx_at_the_perilune_ahead_within_its_tolerance():
    (burn, missed_mps, _), (_, matched_mps, _) = (_first_burn(guidance__tolerance_mps=t) for t in (100.0, 0.01))
    assert not burn.any()
    assert matched_mps < 0.0101 < missed_mps


def test_its_burn_is_scaled():
    assert _first_burn(guidance__scale=0.7)[0] == approx(0.7 * _first_burn()[0])
    assert np.linalg.norm(_first_burn()[0]) * MPS > 0.01


@pytest.mark.parametrize("gain", [0.3, 1.0])
def test_phase_control_removes_its_share_of_the_time_error_that_matching_vx_leaves(gain):
    keys = {"guidance__tolerance_mps": 0.01, "guidance__hold": "phase"}
    plain, _, late_min = _first_burn(**keys)
    _, vx_mps, left_min = _first_burn(guidance__slip_gain=gain, guidance__slip_tolerance_min=0.001, **keys)
    assert abs(late_min) > 0.1
    assert (vx_mps < 0.0101, left_min) == (True, approx((1 - gain) * late_min, abs=0.0011))
    assert _first_burn(guidance__slip_gain=gain, guidance__slip_tolerance_min=15, **keys)[0] == approx(plain)


def test_phase_control_holds_the_slip_in_the_ephemeris():
    keys = {"guidance__law": "x-crossing", "run__days": 120, "guidance__horizon": 3.5, "start__kick_mps": 0.1}
    keys |= {"guidance__scale": 1.0, "guidance__tolerance_mps": 5.74}
    free, held = (
        fly("gateway", guidance__slip_gain=gain, guidance__slip_tolerance_min=0.5, **keys) for gain in (0, 0.3)
    )
    assert (free.outcome, held.outcome) == ("held", "held")
    assert held.summary["max_slip_min"] < 0.5 * free.summary["max_slip_min"]
