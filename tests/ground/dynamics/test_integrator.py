import numpy as np
import pytest

from ground import ConvergenceError
from ground.dynamics.forces.bicircular import Bicircular
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import IMPACT, PLANE_CROSSING, periapsis, propagate, rates, sample
from ground.dynamics.systems import EARTH_MOON, SYSTEMS, jacobi, libration_points
from independent import KM, METRES, MU, coast
from independent import rates as independent_rates

MODEL = CR3BP.of(EARTH_MOON)
NRHO, PERIOD = np.array([1.02202821, 0.0, -0.18210140, 0.0, -0.10327095, 0.0]), 1.51119944


@pytest.mark.parametrize("time", [0.4, 0.5 * PERIOD, PERIOD, -0.6])
def test_positions_agree_with_scipy_to_1e_13(time):
    assert np.abs(propagate(MODEL, NRHO, 0.0, time).state - coast(NRHO, time))[:3].max() < 1e-13


def test_the_jacobi_constant_is_kept_for_twenty_revolutions():
    path = sample(MODEL, NRHO, np.linspace(0.0, 20 * PERIOD, 200))
    assert np.ptp(jacobi(MU, path.states)) < 1e-13


def test_the_transition_matrix_is_the_derivative_of_the_end_state():
    ends = np.array([[coast(NRHO + sign * 1e-6 * unit, 1.2) for unit in np.eye(6)] for sign in (1, -1)])
    stm = propagate(MODEL, NRHO, 0.0, 1.2, stm=True).stm
    np.testing.assert_allclose(stm, (ends[0] - ends[1]).T / 2e-6, atol=1e-6)
    assert np.linalg.det(stm) == pytest.approx(1.0, abs=1e-10)


def test_events_are_solved_for():
    crossing, perilune = (propagate(MODEL, NRHO, 0.0, 9.0, until=e) for e in (PLANE_CROSSING, periapsis(1 - MU)))
    assert abs(crossing.state[1]) < 1e-14
    assert (crossing.t, perilune.t) == pytest.approx((0.5 * PERIOD, 0.5 * PERIOD), abs=1e-7)


def test_a_pass_that_only_grazes_the_moon_is_an_impact():
    start = coast([1 - MU + 1737.3 / KM, 0.0, 0.0, 0.0, 2.4, 0.0], -0.05)
    end = propagate(MODEL, start, 0.0, 0.1, until=IMPACT)
    assert end.stopped
    assert np.linalg.norm(end.state[:3] - [1 - MU, 0, 0]) * KM == pytest.approx(1737.4, abs=1e-6)


def test_a_start_beneath_the_surface_is_an_impact_at_once():
    start = [1 - MU + 1500.0 / KM, 0.0, 0.0, 0.0, 2.4, 0.0]
    end = propagate(MODEL, start, 1.0, 1.1, until=IMPACT)
    assert (end.stopped, end.t, end.state.tolist()) == (True, 1.0, start)


def test_a_state_that_cannot_be_integrated_says_so():
    with pytest.raises(ConvergenceError, match="stalled"):
        propagate(MODEL, [1 - MU, 0, 0, 0, 0, 0], 0.0, 1.0)


@pytest.mark.parametrize("mu", [0.5, *(system.mu for system in SYSTEMS.values())])
def test_nothing_moves_at_a_libration_point(mu):
    for point in libration_points(mu):
        assert np.abs(independent_rates(0.0, [*point, 0, 0, 0], mu)).max() < 1e-13


def test_the_bicircular_model_adds_the_suns_tide_and_its_pressure():
    state, to_mps2 = np.array([1.1, 0.0, 0.0, 0.0, 0.0, 0.0]), METRES / EARTH_MOON.time_s**2
    plain, dark, lit = (rates(m, 0.0, state)[3] * to_mps2 for m in (MODEL, Bicircular.of(0, 0), Bicircular.of(0, 0.01)))
    assert dark - plain == pytest.approx(2 * 1.3271244e20 * 1.1 * METRES / 1.4959787e11**3, rel=0.01)
    assert lit - dark == pytest.approx(-4.54e-6 * 0.01, rel=0.01)


def test_the_bicircular_sun_goes_round_clockwise_in_a_synodic_month():
    quarter = 29.530589 / 4 / EARTH_MOON.time_days
    later, turned = rates(Bicircular.of(0.0, 0.01), quarter, NRHO), rates(Bicircular.of(-np.pi / 2, 0.01), 0.0, NRHO)
    np.testing.assert_allclose(later, turned, atol=1e-12)
