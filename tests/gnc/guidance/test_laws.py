"""Each law's burn, computed again another way."""

import numpy as np
import pytest
from numpy.polynomial import chebyshev

import gnc
from gnc.table.gains import Schedule, burn_phases
from independent import MPS, coast

KAPPA, ETA = 0.1, 0.2
OFFSET = np.array([2e-6, -1e-6, 0.0, 1e-4, 2e-4, 0.0])


def _impulse(state, reference, period):
    error = state - reference
    return (-20.0 * error[:3] - 4.0 * error[3:]) * 0.05 * period


def test_pd_on_arrival_coasts_and_then_compares_with_the_reference_that_it_issued(lyapunovs):
    guidance, start = gnc.Guidance(lyapunovs, gnc.PD()), lyapunovs.state(KAPPA, ETA) + OFFSET
    first = guidance.step(0.0, start)
    assert not first.delta_v.any()
    assert first.next_time == pytest.approx(0.05 * lyapunovs.period(first.kappa))
    np.testing.assert_allclose(first.reference, lyapunovs.state(first.kappa, first.eta + 0.05), atol=1e-14)

    arrived = coast(start, first.next_time)
    second = guidance.step(first.next_time, arrived)
    np.testing.assert_allclose(second.delta_v, _impulse(arrived, first.reference, lyapunovs.period(second.kappa)))


def test_pd_to_the_nearest_compares_with_the_nearest_point_now(lyapunovs):
    state = lyapunovs.state(KAPPA, ETA) + OFFSET
    command, fix = gnc.Guidance(lyapunovs, gnc.PD(compare="nearest")).step(0.0, state), lyapunovs.locate(state)
    np.testing.assert_allclose(command.delta_v, _impulse(state, fix.state, fix.period), atol=1e-6 / MPS)


def test_tracking_follows_one_orbit_on_its_own_clock(lyapunovs):
    target, period = gnc.Target(1.0, lyapunovs.state(KAPPA, ETA)), lyapunovs.period(KAPPA)
    due = lyapunovs.state(KAPPA, ETA + 3.3)
    command = gnc.Guidance(lyapunovs, gnc.Tracking(), target=target).step(1.0 + 3.3 * period, due + OFFSET)
    np.testing.assert_allclose(command.delta_v, _impulse(due + OFFSET, due, period), atol=1e-5 / MPS)


def test_optimal_is_one_product_with_the_tables_gain(small_tables):
    table = small_tables[0]
    kappa = float(np.interp(0.3, [0, 1], table.kappa_range))
    target = gnc.Target(0.0, table.state(kappa, 0.0))
    command = gnc.Guidance(table, gnc.Optimal("phase"), target=target).step(0.0, target.state + OFFSET)

    (gains,) = (gains for gains in table.contents.gains if gains.hold == "phase")
    piece = np.searchsorted(gains.kappa_edges, kappa) - 1
    u = np.interp(kappa, gains.kappa_edges[piece : piece + 2], [-1, 1])
    expected = -chebyshev.chebval(u, gains.coefficients[piece, 0]).reshape(3, 6) @ OFFSET
    np.testing.assert_allclose(command.delta_v, expected, atol=1e-6 / MPS)
    assert command.next_time == pytest.approx(table.period(kappa))


def test_optimal_between_burns_only_asks_to_be_called_at_the_next(small_tables):
    table = small_tables[0]
    kappa = float(np.mean(table.kappa_range))
    command = gnc.Guidance(table, gnc.Optimal()).step(0.0, table.state(kappa, 0.25) + 0.01 * OFFSET)
    assert not command.delta_v.any()
    assert command.next_time == pytest.approx(0.75 * table.period(kappa), rel=1e-3)


def test_a_table_without_gains_for_the_schedule_is_refused_with_the_remedy(small_tables):
    with pytest.raises(ValueError, match=r"no gains.*--hold family --phases 0.0,0.5"):
        gnc.Guidance(small_tables[0], gnc.Optimal(phases=(0.0, 0.5)))


@pytest.mark.parametrize(
    ("eta", "burn", "wait"), [(0.0, 0, 0.4), (0.99, 2, 0.41), (0.41, 1, 0.59), (0.2, None, 0.2), (2.4, 5, 0.6)]
)
def test_a_burn_is_due_within_a_window_about_its_phase(eta, burn, wait):
    assert Schedule((0.0, 0.4)).due(eta) == (burn, pytest.approx(wait))


@pytest.mark.parametrize(
    "make",
    [
        lambda: gnc.PD(kp=-1.0),
        lambda: gnc.PD(kd=float("nan")),
        lambda: gnc.PD(compare="future"),
        lambda: gnc.Tracking(eta_step=0.0),
        lambda: gnc.Optimal("orbit"),
        lambda: gnc.Limits(far_km=0.0),
    ],
)
def test_bad_settings_are_refused_when_they_are_made(make):
    with pytest.raises(ValueError, match="must"):
        make()


@pytest.mark.parametrize("phases", [[1.0], [0.2, 0.2], [float("nan")], []])
def test_bad_phases_are_refused(phases):
    with pytest.raises(ValueError, match="burn"):
        burn_phases(phases=phases)
