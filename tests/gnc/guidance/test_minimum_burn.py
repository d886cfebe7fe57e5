import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gnc
from gnc.guidance.burns import minimum_burn
from gnc.guidance.burns.minimum_burn import planned

SPHERE = np.random.default_rng(0).standard_normal((20_000, 3))
SPHERE /= np.linalg.norm(SPHERE, axis=1, keepdims=True)


@given(st.integers(0, 10**6), st.floats(-2.0, 1.5), st.sampled_from([(1, 1, 1), (0, 1, 1), (0, 0, 1), (1, 0, 0)]))
def test_a_burn_is_none_or_the_cheapest_of_a_size_that_the_thruster_can_give(seed, exponent, axes):
    random = np.random.default_rng(seed)
    vectors, values = np.linalg.qr(random.standard_normal((3, 3))).Q, 1.0 + np.sort(10.0 ** random.uniform(-5, 1, 3))
    hessian, gentle = vectors * values @ vectors.T, vectors @ (10.0**exponent * random.standard_normal(3) * axes)
    thorough = np.linalg.norm(np.linalg.solve(hessian - (1.0 - minimum_burn.CHARGE) * np.eye(3), hessian @ gentle))
    burn = planned(gentle, values, vectors, 1.0, 0.7)
    assert (burn is None) == (thorough <= 0.7)
    if burn is not None:
        size = np.linalg.norm(burn)
        assert 1.0 <= size <= max(3.0, np.linalg.norm(gentle)) * (1 + 1e-9)
        others = np.vstack([burn, size * SPHERE]) - gentle
        costs = (others @ hessian * others).sum(axis=1)
        assert costs[0] <= costs.min() + 1e-3 * size**2


def test_no_error_gets_no_burn_even_with_no_trigger():
    assert planned(np.zeros(3), np.array([1.0, 1.1, 4.0]), np.eye(3), 1.0, 0.0) is None


@pytest.mark.parametrize(
    "settings", [{"order": 3}, {"burn_min_mps": -1.0}, {"trigger": np.nan}, {"order": 2, "hold": "member"}]
)
def test_settings_that_mean_nothing_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        gnc.Optimal(**settings)


@pytest.mark.parametrize(
    ("settings", "flag"), [({"order": 2}, "--order 2"), ({"burn_min_mps": 0.03}, "--minimum-burn")]
)
def test_gains_of_version_1_are_refused_with_the_remedy(nrho, settings, flag):
    with pytest.raises(ValueError, match=flag):
        gnc.Guidance(nrho.table, gnc.Optimal("phase", **settings))
