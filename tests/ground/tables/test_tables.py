import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import gnc
import ground
from ground.control import feedback
from ground.control.design import Design
from ground.control.gains import reduced_problem
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.families import seeds
from ground.families.names import FAMILIES
from ground.library import cache
from independent import apart


@pytest.mark.parametrize("name", FAMILIES)
def test_each_table_is_verified_to_a_metre_and_is_small(table_of, name):
    table = table_of(name)
    assert table.contents.position_error_m < 1.0
    assert table.contents.velocity_error_mps < 1e-3
    assert len(table.blob) < (500_000 if "butterfly" in name else 200_000)  # its long orbits have many loops


def test_the_same_inputs_give_the_same_bytes_on_any_number_of_cores(monkeypatch):
    first = ground.build("l2-halo-south")
    seeds.family.cache_clear()
    monkeypatch.setattr("os.cpu_count", lambda: 5)
    assert ground.build("l2-halo-south") == first


def test_a_looser_tolerance_gives_a_smaller_table_that_keeps_to_it(halos):
    loose = gnc.Table(ground.build("l2-halo-south", tolerance_m=1000.0))
    assert len(loose.blob) < 0.5 * len(halos.blob)
    for state in halos.state(np.linspace(0.05, 0.8, 30), np.linspace(0.0, 0.9, 30)):
        assert apart(loose.locate(state).state, state)[0] < 1000.0


def test_a_range_holds_the_members_asked_for(small_tables):
    table = small_tables[0]
    assert table.period(table.kappa_range) * table.system.time_days == pytest.approx([6.8, 6.4], abs=0.001)


@pytest.mark.parametrize(
    ("lookup", "attribute"),
    [
        ("period", "period"),
        ("period-days", "period_days"),
        ("jacobi", "jacobi"),
        ("perilune-km", "perilune_km"),
        ("az-km", "az_km"),
        ("kappa", "kappa"),
    ],
)
def test_each_look_up_finds_the_member_that_has_the_value(halos, lookup, attribute):
    value = getattr(ground.orbits(halos, 0.45)[0], attribute)
    assert np.abs(ground.find(halos, lookup, value) - 0.45).min() < 1e-7


def test_a_look_up_gives_every_match_on_both_sides_of_a_fold(halos, table_of):
    assert [orbit.jacobi for orbit in ground.orbits(halos, ground.find(halos, "jacobi", 3.03))] == [
        pytest.approx(3.03)
    ] * 2
    assert len(ground.find(table_of("l1-halo-north"), "x0", 0.823386)) == 2


def test_with_no_match_the_error_gives_the_range(halos):
    with pytest.raises(ground.InputError, match=r"covers period-days from 5\.9\d+ to 14\.8"):
        ground.find(halos, "period-days", 30.0)


def test_a_damaged_cache_entry_is_rebuilt(halos, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("HALOKEEP_CACHE", str(tmp_path))
    ground.open_table("l2-halo-south")
    (entry,) = cache.entries()
    entry.write_bytes(entry.read_bytes()[:1000])
    assert ground.open_table("l2-halo-south").blob == entry.read_bytes() == halos.blob
    assert "damaged" in caplog.text


def test_two_processes_may_fill_the_cache_at_once(lyapunovs, tmp_path, monkeypatch):
    monkeypatch.setenv("HALOKEEP_CACHE", str(tmp_path))
    command = [sys.executable, "-c", "import ground; ground.open_table('l2-lyapunov')"]
    assert [process.wait(120) for process in [subprocess.Popen(command) for _ in range(2)]] == [0, 0]
    assert [path.read_bytes() for path in (tmp_path / "tables").iterdir()] == [lyapunovs.blob]


def test_the_riccati_gain_is_scipys_and_refining_it_for_noise_lowers_the_cost(halos):
    problem, _ = reduced_problem(halos, np.array([0.78]), gnc.Optimal("phase"), Design(weight=0.01))
    a, b = problem.a[0, 0], problem.b[0, 0]
    ahead = solve_discrete_are(a, b, problem.state_cost.item() * np.eye(6), np.eye(3))
    exact, _ = feedback.riccati(problem)
    np.testing.assert_allclose(exact[0, 0], np.linalg.solve(np.eye(3) + b.T @ ahead @ b, b.T @ ahead @ a), atol=1e-6)
    assert feedback.cost(problem, feedback.gains(problem)) < feedback.cost(problem, exact)


@pytest.mark.parametrize(("hold", "free"), [("phase", 0), ("member", 1), ("family", 2)])
def test_the_tabled_gain_shrinks_every_error_but_those_that_its_hold_leaves_free(small_tables, hold, free):
    table = small_tables[0]
    (kappa,) = ground.find(table, "resonance", "9:2")
    stm = propagate(CR3BP.of(table.system), table.state(kappa, 0.0), 0.0, table.period(kappa), stm=True).stm
    sizes = np.sort(
        np.abs(
            np.linalg.eigvals(
                stm
                - stm[:, 3:]
                @ np.column_stack([table.gains[hold, (0.0,)].burn(kappa, 0, 0.0, unit) for unit in np.eye(6)])
            )
        )
    )
    assert sizes[: 6 - free].max() < 1.0
    assert sizes[6 - free :] == pytest.approx(np.ones(free), abs=0.01)
