"""Against JPL's Three-Body Periodic Orbits catalog, and orbit files that other people saved."""

import csv
import json

import numpy as np
import pytest

import gnc
import ground
from ground.catalog import members
from ground.catalog.identify import identify
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import steps
from independent import apart, coast


def _located(table, path):
    rows = ground.read_states(path, table.system)
    return rows, identify(table, rows.states)


def _stability(path):
    if path.suffix == ".json":
        reply = json.loads(path.read_text())
        return np.array([float(row[reply["fields"].index("stability")]) for row in reply["data"]])
    headings, *rows = csv.reader(path.read_text().splitlines())
    column = [heading.strip() for heading in headings].index("Stability index")
    return np.array([float(row[column]) for row in rows])


def _lowest_km(table, state, period):
    """Above either surface, by integration."""
    model = CR3BP.of(table.system)
    path = steps(model, state, 0.0, period).states
    return min(model.altitude(0.0, *position) for position in path[:, :3].tolist()) * table.system.length_km


@pytest.mark.parametrize(
    ("name", "system", "file", "clearance_km"),
    [
        ("l2-halo-south", "earth-moon", "jpl_l2_halo_south.json", 100.0),
        ("l1-lyapunov", "earth-moon", "jpl_l1_lyapunov.csv", 100.0),
        ("l1-vertical", "earth-moon", "jpl_l1_vertical.csv", 100.0),
        ("dro", "earth-moon", "jpl_dro.csv", 100.0),
        ("l1-halo-north", "earth-moon", "jpl_l1_halo_north_one_row.csv", 100.0),
        ("l2-halo-north", "saturn-enceladus", "jpl_enceladus_l2_halo.csv", 14.51),
    ],
)
def test_every_orbit_that_clears_the_bodies_is_in_the_table(table_of, data, name, system, file, clearance_km):
    table = table_of(name, system)
    rows, matches = _located(table, data / file)
    on = np.array([match.on_family for match in matches])
    kappas, periods, km = np.array([(m.kappa, m.period, m.distance_km) for m in matches if m.on_family]).T
    assert km.max() < 0.001
    assert np.abs(periods - rows.periods[on]).max() < 1e-7
    np.testing.assert_allclose(members.stability_index(table, kappas), _stability(data / file)[on], rtol=1e-3)
    for row in np.flatnonzero(~on):
        assert matches[row].past_end
        # One row of the southern halos lies just past their bifurcation, and so is a northern one.
        mirrored = table.locate(rows.states[row] * [1, 1, -1, 1, 1, -1]).distance * table.system.length_km < 0.001
        assert mirrored or _lowest_km(table, rows.states[row], rows.periods[row]) < 1.001 * clearance_km


def test_orbits_inside_the_moon_are_past_the_end(halos, data):
    _, matches = _located(halos, data / "jpl_l2_halo_south_inside_moon.csv")
    assert [(match.on_family, match.past_end) for match in matches] == [(False, True)] * 10


def test_a_time_history_is_one_member_at_rising_phases(halos, data):
    rows, matches = _located(halos, data / "nrho_time_history.csv")
    assert (len(matches), rows.periods) == (989, None)
    assert all(match.on_family for match in matches)
    assert np.ptp([match.kappa for match in matches]) < 1e-4
    assert np.all(np.diff(np.unwrap([match.eta for match in matches], period=1.0)) > 0.0)


def test_a_table_without_a_header_is_read_with_its_periods(lyapunovs, data):
    rows, matches = _located(lyapunovs, data / "l2_lyapunov_no_header.txt")
    assert [match.on_family for match in matches] == [True] * 182
    np.testing.assert_allclose([match.period for match in matches], rows.periods, atol=1e-4)


def test_rows_of_other_families_are_answered_with_their_distance(halos, data):
    _, matches = _located(halos, data / "jpl_mixed_families.csv")
    assert len(matches) == 6
    assert sum(match.distance_km > 10_000.0 and not match.on_family for match in matches) >= 2


def test_another_mass_ratio_names_the_system_in_which_the_file_reads(halos, data):
    with pytest.raises(ground.InputError, match="--system jupiter-europa"):
        _located(halos, data / "jpl_europa_extra_column.csv")
    assert ground.read_states(data / "jpl_europa_extra_column.csv", ground.system("jupiter-europa")).states.shape == (
        1,
        6,
    )


def test_a_rounded_seed_grows_the_butterfly_family(data):
    lines = (data / "rounded_27_families.csv").read_text().splitlines()[1:]
    rows = [number for number, line in enumerate(lines, start=1) if "Butterfly" in line]
    table = gnc.Table(ground.build_from_seed(data / "rounded_27_families.csv", row=rows[1], tolerance_m=100.0))
    seeds = ground.read_states(data / "rounded_27_families.csv", table.system)
    for row in rows[1::3]:  # the first is the NRHO that they branch from, which passes too low
        state, period = seeds.row(row)
        fix = table.locate(state)
        assert fix.distance < 1e-4
        assert fix.period == pytest.approx(period, abs=0.01)
        assert apart(coast(table.state(fix.kappa, 0.0), 0.4 * fix.period), table.state(fix.kappa, 0.4))[0] < 100.0


def test_the_state_that_circulates_as_the_9_to_2_is_another_member(halos):
    (match,) = identify(halos, np.array([[1.021325, 0, -0.181619, 0, -0.101736, 0]]))
    assert match.on_family
    assert match.period_days == pytest.approx(6.523, abs=0.002)
