import numpy as np
import pytest

import ground
from ground import maps
from ground.catalog import lookups
from ground.dynamics.integrator import propagate
from ground.dynamics.systems import SYSTEMS, libration_points
from ground.families.corrector import correct
from ground.families.names import FAMILIES
from independent import KM, MU, apart, coast


@pytest.mark.parametrize(
    ("name", "x0", "vy0", "period"),
    [("l1-halo-north", 0.82339, 0.12632, 2.74299), ("l2-halo-south", 1.18090, -0.15585, 3.41553)],
)
def test_halos_branch_from_the_lyapunov_family_where_they_are_known_to(table_of, name, x0, vy0, period):
    (first,) = ground.orbits(table_of(name), 0.0)
    assert [*first.state, first.period] == pytest.approx([x0, 0, 0, 0, vy0, 0, period], abs=1e-5)
    planar = table_of(f"{name[:2]}-lyapunov")
    assert planar.period(lookups.bifurcations(planar)[0].kappa) == pytest.approx(period, abs=1e-5)


def test_the_9_to_2_nrho_has_its_reference_values(halos):
    (orbit,) = ground.orbits(halos, ground.find(halos, "resonance", "9:2"))
    assert orbit.state == pytest.approx([1.02202821, 0, -0.18210140, 0, -0.10327095, 0], abs=2e-8)
    assert (orbit.period, orbit.jacobi) == pytest.approx((1.51119944, 3.04649375), abs=2e-8)
    assert (orbit.perilune_km, orbit.apolune_km) == pytest.approx((3249.3, 71222.1), abs=0.05)
    assert orbit.stability_index == pytest.approx(1.323, abs=5e-4)


@pytest.mark.parametrize("name", ["l1-lyapunov", "l2-lyapunov", "l1-halo-south", "l2-halo-south"])
def test_a_family_ends_100_km_above_the_moon(table_of, name):
    table = table_of(name)
    assert ground.orbits(table, table.kappa_range[1])[0].perilune_km == pytest.approx(1837.4, abs=0.01)


def test_dros_run_from_just_above_the_moon_to_just_above_the_earth(table_of):
    low, high = table_of("dro").state(table_of("dro").kappa_range, 0.0)[:, 0]
    assert ((1 - MU - low) * KM, (high + MU) * KM) == pytest.approx((1837.4, 6478.137), abs=0.01)


def test_a_lyapunov_family_starts_at_its_libration_point(lyapunovs):
    assert apart(lyapunovs.state(0.0, 0.3), [*libration_points(MU)[1], 0, 0, 0])[0] < 1.0


def test_north_is_the_mirror_image_of_south(table_of, halos):
    south = halos.state(0.5, [0.0, 0.3])
    assert south[0, 2] < 0.0
    np.testing.assert_array_equal(table_of("l2-halo-north").state(0.5, [0.0, 0.3]), south * [1, 1, -1, 1, 1, -1])


@pytest.mark.parametrize("name", [name for name in FAMILIES if "north" not in name])
@pytest.mark.parametrize("system", list(SYSTEMS)[1:])
def test_every_family_builds_in_every_system_and_agrees_with_scipy(table_of, system, name):
    table = table_of(name, system)
    kappa = float(np.interp(0.37, [0, 1], table.kappa_range))
    truth = coast(table.state(kappa, 0.0), 0.4 * table.period(kappa), table.system.mu)
    assert apart(table.state(kappa, 0.4), truth)[0] < 1.0  # scaled to the Moon, as the tolerance is
    assert "converge" not in " ".join(table.contents.ends)


def test_multipliers_are_the_eigenvalues_of_the_monodromy_matrix(halos):
    for orbit in ground.orbits(halos, [0.1, 0.5, 0.8]):
        monodromy = propagate(maps.family("l2-halo-south").model, orbit.state, 0.0, orbit.period, stm=True).stm
        for multiplier in orbit.multipliers[:4]:
            assert np.abs(np.linalg.eigvals(monodromy) / multiplier - 1).min() < 1e-4


def test_the_corrector_does_not_run_off_and_call_it_convergence():
    with pytest.raises(ground.ConvergenceError, match="no periodic orbit"):
        correct(maps.family("dro").model, np.array([1.3, 0.6, 0.0, 0.4]), np.array([0.0, 0, 0, 1]), 0.1)
