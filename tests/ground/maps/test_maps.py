import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import binom

import gnc
import ground
import sim
from ground import maps
from ground.maps import Series
from independent import MU, apart, coast

SERIES = st.lists(st.floats(-0.2, 0.2), min_size=8, max_size=8).map(lambda tail: Series([1.5, *tail]))


@pytest.fixture(scope="module")
def local():
    return maps.local_prm(maps.family("l2-lyapunov"), 1.18, 0.004, parameter="x0")


@given(SERIES, SERIES)
def test_series_obey_algebra(a, b):
    for found, expected in [((a * b) / b, a), (a.sqrt() ** 2, a), (a**-1.5 * a**2.5, a), (2 - (1 + a - b), b - a + 1)]:
        np.testing.assert_allclose(found.coefficients, expected.coefficients, atol=1e-13)


def test_a_power_has_the_binomial_coefficients():
    series = Series.variable(order=30, about=1.0) ** -1.5
    np.testing.assert_allclose(series.coefficients, binom(-1.5, np.arange(31)), rtol=1e-13)
    assert series(0.1) == pytest.approx(1.1**-1.5, rel=1e-14)
    assert series.derivative()(0.1) == pytest.approx(-1.5 * 1.1**-2.5, rel=1e-14)


def test_what_has_no_series_says_so():
    with pytest.raises(ZeroDivisionError):
        1 / Series.variable(3)
    with pytest.raises(ValueError, match="orders 3 and 4"):
        Series.variable(3) + Series.variable(4)


def test_coefficients_are_those_of_daceypy():
    algebra = pytest.importorskip("daceypy", reason="DACEyPy comes with the extra `bench`").DA
    algebra.init(30, 1)
    ours, theirs = ((1 + d * d) ** -1.5 * (2 - d) / (3 + d) ** 2 for d in (Series.variable(30, 0.3), 0.3 + algebra(1)))
    np.testing.assert_allclose(ours.coefficients, [theirs.getCoefficient([k]) for k in range(31)], atol=1e-15)


def test_the_compiled_step_is_rk4_in_the_public_series():
    prm = maps.local_prm(maps.family("l2-halo-south"), 0.3, 0.05)
    start, period = prm.series(20)

    def change(x, y, z, vx, vy, vz):
        earth = (1 - MU) * ((x + MU) ** 2 + y * y + z * z) ** -1.5
        moon = MU * ((x - 1 + MU) ** 2 + y * y + z * z) ** -1.5
        ax, ay = x + 2 * vy - earth * (x + MU) - moon * (x - 1 + MU), y - 2 * vx - (earth + moon) * y
        return [0.05 * period * rate for rate in (vx, vy, vz, ax, ay, -(earth + moon) * z)]

    stages = [change(*start)]
    for reach in (0.5, 0.5, 1.0):
        stages.append(change(*(y + reach * k for y, k in zip(start, stages[-1], strict=True))))
    expected = [(y + (a + 2 * b + 2 * c + d) / 6).coefficients for y, a, b, c, d in zip(start, *stages, strict=True)]
    np.testing.assert_allclose(maps.stpm(prm, eta=0.05, order=20, steps=1).states[-1], expected, atol=1e-14)


@pytest.mark.parametrize(("parameter", "kappa"), [("x0", 1.19), ("length", 0.3)])
def test_a_global_prms_members_close(parameter, kappa):
    prm = maps.global_prm(maps.family("l2-lyapunov").between(0.0, 1.0), regions=6, order=20, parameter=parameter)
    assert apart(coast(prm.state(kappa), prm.period(kappa)), prm.state(kappa))[0] < 1.0
    assert parameter == "length" or prm.state(kappa)[0] == pytest.approx(kappa, abs=1e-14)


def test_x0_is_refused_as_kappa_with_the_place_of_its_fold():
    with pytest.raises(ground.InputError, match=r"turns back at x0 = 0\.8233[78]"):
        maps.global_prm(maps.family("l1-halo-north"), parameter="x0")


def test_maps_at_absolute_and_at_normalized_time_agree_with_scipy_between_their_grid_points(local):
    by_time, by_eta = maps.stpm(local, t=2.0), maps.stpm(local, eta=1.0)
    for kappa in (1.1765, 1.183):
        truth = coast(local.state(kappa), 1.2345)
        assert apart(by_time.state(kappa, 1.2345), truth)[0] < 0.1
        assert apart(by_eta.state(kappa, by_eta.eta(kappa, 1.2345)), truth)[0] < 0.1
        assert by_eta.time(kappa, 1.0) == local.period(kappa)


def test_with_the_papers_equal_steps_the_error_falls_as_their_fourth_power(local):
    truth = coast(local.state(1.181), 0.5 * local.period(1.181))
    coarse, fine = (apart(maps.stpm(local, eta=0.5, steps=n).state(1.181, 0.5), truth)[0] for n in (200, 400))
    assert coarse / fine == pytest.approx(16.0, rel=0.15)


@pytest.mark.parametrize(("kappa", "eta"), [(1.19, 0.1), (1.18, 0.6)])
def test_a_map_does_not_extrapolate(local, kappa, eta):
    with pytest.raises(ValueError, match=r"outside|extrapolate"):
        maps.stpm(local, eta=0.5).state(kappa, eta)


def test_a_local_prm_makes_a_table_of_a_few_kb_that_flies(local, tmp_path):
    blob = ground.table_from(local)
    (tmp_path / "local.hkt").write_bytes(blob)
    assert len(blob) < 8000
    assert gnc.Table(blob).kappa_range == pytest.approx((1.176, 1.184))
    assert sim.fly(sim.Scenario.load("lyapunov", {"table": tmp_path / "local.hkt"})).outcome == "held"
