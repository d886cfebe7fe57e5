"""A seed gives the family through that very orbit, or a refusal that says why."""

import csv
import logging
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gnc
import ground
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.families import rough, seeds
from ground.families.corrector import altitudes
from ground.families.names import FAMILIES
from independent import KM, coast

EARTH_MOON = CR3BP.of(ground.system())
HALO, HALO_PERIOD = [1.1, 0.0, -0.199043826, 0.0, -0.215753736, 0.0], 2.634762759


@pytest.fixture
def grow(tmp_path, caplog):
    caplog.set_level(logging.INFO, "halokeep")

    def grow(state, period=None, above="", **options):
        columns = "x,y,z,vx,vy,vz" + ",period" * bool(period)
        (tmp_path / "seed.csv").write_text(f"{above}\n{columns}\n{','.join(map(str, [*state, period or '']))}\n")
        return gnc.Table(ground.build_from_seed(tmp_path / "seed.csv", **options))

    return grow


def _rounded(family, share, eta, digits):
    member = family.member(family.lengths[0] + share * np.ptp(family.lengths))
    return propagate(family.model, member.state, 0.0, eta * member.period).state.round(digits), member


@pytest.mark.parametrize("system", ["earth-moon", "sun-earth", "jupiter-europa"])
@pytest.mark.parametrize("name", FAMILIES)
@settings(max_examples=4)
@given(share=st.floats(0.02, 0.98), eta=st.floats(0.0, 1.0))
def test_any_member_at_any_phase_rounded_to_six_decimals_gives_its_period_back(system, name, share, eta):
    family = seeds.family(name, ground.system(system))
    state, member = _rounded(family, share, eta, 6)
    found = rough.member_near(family.model, state, round(member.period, 6)).member
    assert found.period == pytest.approx(member.period, abs=1e-4)
    assert min(np.abs(member.state - crossing).max() for crossing in (found.state, found.half_state)) < 0.01


@pytest.mark.parametrize("name", ["l1-lyapunov", "dro", "l2-butterfly-south"])
@settings(max_examples=12)
@given(share=st.floats(0.4, 0.98), eta=st.sampled_from([0.0, 0.5]) | st.floats(0.0, 1.0), timed=st.booleans())
def test_a_large_orbit_rounded_to_four_decimals_is_found_with_or_without_its_period(name, share, eta, timed):
    state, member = _rounded(seeds.family(name), share, eta, 4)
    found = rough.member_near(EARTH_MOON, state, round(member.period, 4) if timed else None)
    assert found.member.period == pytest.approx(member.period, abs=0.02)


def test_a_seed_that_is_rougher_than_its_digits_is_found(halos):
    found = rough.member_near(EARTH_MOON, np.array([1.1813, 0.0, -0.0368, 0.0, -0.1635, 0.0]), 3.402)
    assert halos.locate(found.member.state).distance * KM < 0.001


@pytest.mark.parametrize(
    ("period", "note"),
    [
        (3 * HALO_PERIOD, "3 laps"),
        (11.44, "in days"),
        (HALO_PERIOD / 2, "half"),
        (2.8, "state was believed"),
        (None, ""),
    ],
)
def test_the_table_holds_the_least_period_whatever_stands_beside_the_state(grow, caplog, period, note):
    assert grow(HALO, period, tolerance_m=1000.0).locate(HALO).period == pytest.approx(HALO_PERIOD, abs=1e-5)
    assert note in caplog.text
    assert "Row 1 was corrected by" in caplog.text


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_small_rough_halo_keeps_its_hemisphere(sign):
    found = rough.member_near(EARTH_MOON, np.array([1.18, 0.0, sign * 0.02, 0.0, -0.16, 0.0]), 3.41)
    assert found.member.state[2] == pytest.approx(sign * 0.02, abs=0.003)


@pytest.mark.parametrize("z", [1e-7, 3e-4])
def test_a_planar_seed_with_a_little_z_gives_its_whole_planar_family(grow, table_of, caplog, z):
    dro = table_of("dro")
    table = grow(dro.state(2.0, 0.3).round(6) + np.eye(6)[2] * z, round(dro.period(2.0), 5), tolerance_m=1000.0)
    assert "were dropped" in caplog.text
    assert max(table.locate(dro.state(kappa, 0.1)).distance for kappa in (0.5, 2.4)) * KM < 2.0


@pytest.mark.parametrize(
    ("state", "period"),
    [([0.1719, -0.5006, 0.0, 0.9853, 0.0604, 0.0], 10.7433), ([0.0669, -0.9514, 0.0, -0.2579, -0.2102, 0.0], 6.2595)],
)
def test_a_resonant_family_holds_its_seed_and_each_member_is_found_in_it(grow, state, period):
    table = grow(state, period, tolerance_m=100.0)
    fix = table.locate(state)
    assert (fix.distance * KM < 50.0, fix.period) == (True, pytest.approx(period, rel=0.01))
    flown = coast(fix.state, fix.period / 3)
    assert table.locate(flown).distance * KM < 20.0
    for kappa in np.linspace(*table.kappa_range, 22)[1:-1]:
        assert max(table.locate(table.state(kappa, eta)).distance for eta in (0.0, 0.3)) * KM < 1.0


def test_a_family_that_goes_bad_at_a_far_end_stops_before_it(grow, monkeypatch):
    from ground.tables import regions

    def tabulate(prm, tolerance, real=regions.tabulate):
        if prm.kappa_range[1] > 0.9:
            raise ground.ConvergenceError("bad")
        return real(prm, tolerance)

    monkeypatch.setattr(regions, "tabulate", tabulate)
    table = grow(HALO, HALO_PERIOD, tolerance_m=1000.0)
    assert 0.89 < table.kappa_range[1] <= 0.9
    assert table.contents.ends == ("100 km above the secondary", "where the orbits grow too costly to tabulate")


def test_no_table_is_given_in_which_locate_misses_the_seed(grow, monkeypatch):
    real = gnc.Table.locate
    monkeypatch.setattr(gnc.Table, "locate", lambda table, state: real(table, state + 0.01))
    with pytest.raises(ground.InputError, match="`locate` finds the seed"):
        grow(HALO, HALO_PERIOD, tolerance_m=1000.0)


@pytest.mark.parametrize(
    ("state", "period", "message"),
    [
        ([0.49, 0.87, 0, 0.01, 0, 0], 6.5, "right angles"),
        ([0.9878, 0, 0, 0, 1, 0], 1.0, "inside a body"),
        (HALO, 4.1, "period 2.634763 TU, and the file gives 4.1"),
        (np.multiply(HALO, [-1, -1, 1, -1, -1, 1]), HALO_PERIOD, "Szebehely.*--frame mirrored"),
        ([0.112150586, *HALO[1:]], HALO_PERIOD, "Moon-centred: try --origin moon"),
        (np.multiply(HALO, np.repeat([KM, KM / 375_190.26], 3)).round(6), HALO_PERIOD, "try --units km$"),
    ],
    ids=range(6),
)
def test_a_seed_that_cannot_work_is_refused_with_the_cause(grow, state, period, message):
    with pytest.raises(ground.InputError, match=rf"seed\.csv, row 1: .*{message}"):
        grow(state, period)


def test_a_mass_ratio_brings_its_own_systems_units_and_never_the_moons(grow):
    system = ground.system(mu=3.0035e-6)
    assert (system.name, system.length_km) == ("custom sun-earth", 149_597_870.7)
    state, member = _rounded(seeds.family("l2-halo-north", system), 0.1, 0.0, 9)
    table = grow(state, member.period, "# mass ratio: 3.0035e-6", tolerance_m=100_000.0)
    assert table.locate(state).period * table.system.time_days == pytest.approx(
        member.period * 365.25636 / (2.0 * np.pi)
    )

    with pytest.raises(ground.InputError, match="--length-km KM --time-s SECONDS"):
        grow(HALO, above="# mu = 0.1085")
    assert ground.system(mu=0.1085, length_km=19_596.0, time_s=87_830.0).secondary_radius_km < 600.0
    assert ground.system("earth-moon", mu=0.1085).length_km == KM


def test_rounded_seeds_of_27_families_give_their_own_orbit_or_none(data):
    outcomes = Counter()
    with open(data / "rounded_27_families.csv", encoding="utf-8") as file:
        for row in list(csv.DictReader(file))[1::7]:
            state, period = np.array([float(row[key]) for key in list(row)[1:7]]), float(row["T"])
            if symmetric := row["LagrangePoint"] < "L4" and "Axial" not in row["Full_Name"]:
                member = rough.member_near(EARTH_MOON, state, period).member
                assert member.period == pytest.approx(period, rel=0.01)
                outcomes[symmetric, min(altitudes(EARTH_MOON, member)) > 0.0] += 1
    assert outcomes[True, True] > 35
