import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ground.families.names import FAMILIES
from independent import KM, METRES, apart


@pytest.mark.parametrize("name", FAMILIES)
@settings(max_examples=150)
@given(share=st.floats(0.0, 1.0), eta=st.floats(0.0, 1.0))
def test_a_state_of_the_table_is_located_back_to_itself_from_a_cold_start(table_of, name, share, eta):
    table = table_of(name)
    kappa = float(np.interp(share, [0.0, 1.0], table.kappa_range))
    state = table.state(kappa, eta)
    fix = table.locate(state)
    metres, mps = apart(fix.state, state)
    assert metres < 1.0
    assert mps < 1e-3
    assert fix.kappa == pytest.approx(kappa, abs=1e-5)
    # Where a family ends on a libration point, or on an orbit flown twice, other etas are the same state.
    if np.linalg.norm(table.state(kappa, eta + 0.5) - state) > 1e-3:
        assert abs((fix.eta - eta + 0.5) % 1.0 - 0.5) < 1e-5


def test_a_position_alone_is_located(halos):
    fix = halos.locate(halos.state(0.3, 0.2)[:3])
    assert (fix.kappa, fix.eta) == pytest.approx((0.3, 0.2), abs=1e-7)
    assert fix.velocity_error is None


def test_off_the_family_no_point_of_a_fine_grid_is_nearer(halos):
    random = np.random.default_rng(3)
    grid = halos.state(np.linspace(*halos.kappa_range, 400)[:, None], np.linspace(0, 1, 800))[..., :3].reshape(-1, 3)
    for _ in range(20):
        position = halos.state(random.uniform(0.1, 0.7), random.uniform(-0.3, 0.3))[:3] + random.normal(0, 1000 / KM, 3)
        fix = halos.locate(position)
        assert fix.converged
        assert fix.distance <= np.linalg.norm(grid - position, axis=1).min() + 1.0 / METRES


def test_a_state_past_the_end_says_so(halos, small_tables):
    fix = small_tables[0].locate(halos.state(0.3, 0.1))
    assert fix.at_end
    assert fix.distance * KM > 1000.0


@pytest.mark.parametrize("state", [[1.0, 0.0], [np.nan] * 6, [1e300] * 3])
def test_what_is_not_a_state_is_refused(halos, state):
    with pytest.raises(ValueError, match="three or six finite"):
        halos.locate(state)
