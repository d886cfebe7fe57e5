import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gnc
from gnc.table.intervals import Intervals
from gnc.table.patches import Cursor
from ground.families.names import FAMILIES
from independent import apart, coast, rates


@pytest.mark.parametrize("name", FAMILIES)
def test_states_are_within_a_metre_and_a_millimetre_a_second_of_scipy(table_of, name):
    table, random = table_of(name), np.random.default_rng(1)
    for kappa in [*random.uniform(*table.kappa_range, 5), *table.kappa_range]:
        eta = random.uniform(-0.5, 0.5)
        metres, mps = apart(table.state(kappa, eta), coast(table.state(kappa, 0.0), eta * table.period(kappa)))
        assert metres < 1.0
        assert mps < 1e-3


def test_arrays_give_what_numbers_give_at_every_edge(halos):
    kappas = np.array(halos.patches.kappa_edges)[:, None]
    etas = np.array([*halos.patches.eta_edges[-1], -0.25, 7.5, -1e-20])
    singly = [[halos.state(kappa, eta) for eta in etas.tolist()] for kappa in kappas.ravel().tolist()]
    assert halos.state(kappas, etas).shape == (len(kappas), len(etas), 6)
    np.testing.assert_allclose(halos.state(kappas, etas), singly, rtol=0, atol=1e-13)
    np.testing.assert_allclose(halos.period(kappas.ravel()), [halos.period(k) for k in kappas.ravel()], atol=1e-14)


def test_many_states_come_back_in_the_order_asked(halos):
    random = np.random.default_rng(2)
    kappas, etas = random.uniform(*halos.kappa_range, 300_000), random.random(300_000)
    singly = [halos.state(kappa, eta) for kappa, eta in zip(kappas[::997], etas[::997], strict=True)]
    np.testing.assert_allclose(halos.state(kappas, etas)[::997], singly, rtol=0, atol=1e-13)
    assert halos.state([], []).shape == (0, 6)


@given(st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=30, unique_by=lambda edge: round(edge, 6)), st.randoms())
def test_buckets_agree_with_a_binary_search(edges, random):
    edges = np.sort(edges)
    values = np.array(
        [*edges, *np.nextafter(edges[1:], -np.inf), *(random.uniform(*edges[[0, -1]]) for _ in range(50))]
    )
    expected = np.searchsorted(edges[1:-1], values, side="right")
    assert Intervals(edges[:-1], edges[-1]).holding(values).tolist() == expected.tolist()


def test_the_derivative_in_eta_is_the_equations_of_motion(halos):
    cursor = Cursor(halos.patches)
    cursor.move(0.4, 0.3)
    cursor.differentiate()
    np.testing.assert_allclose(cursor.jet[3] * cursor.dv_deta / cursor.period(), rates(0, cursor.jet[0]), atol=1e-6)


@pytest.mark.parametrize(
    ("kappa", "eta"), [(-1e-9, 0.0), (99.0, 0.0), (np.nan, 0.0), ([0.1, 99.0], 0.0), (0.1, np.inf)]
)
def test_nothing_is_extrapolated(halos, kappa, eta):
    with pytest.raises(ValueError, match="outside the table"):
        halos.state(kappa, eta)


def test_a_period_is_not_extrapolated(halos):
    with pytest.raises(ValueError, match="outside the table"):
        halos.period(halos.kappa_range[1] + 1e-9)


def test_threads_do_not_share_buffers(halos):
    etas = np.linspace(0.0, 1.0, 4000).tolist()
    with ThreadPoolExecutor(4) as pool:
        paths = list(pool.map(lambda kappa: [halos.state(kappa, eta) for eta in etas], (0.1, 0.3, 0.5, 0.7)))
    np.testing.assert_allclose(paths, halos.state([[0.1], [0.3], [0.5], [0.7]], etas), atol=1e-13)


def test_a_table_survives_pickling(halos):
    assert pickle.loads(pickle.dumps(halos)).checksum == halos.checksum


def test_a_missing_file_is_a_table_error(tmp_path):
    with pytest.raises(gnc.TableError, match=r"absent\.hkt"):
        gnc.Table.load(tmp_path / "absent.hkt")
