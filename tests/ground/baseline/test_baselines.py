import numpy as np
import oem
import pytest

import gnc
import ground
import sim
from ground.baseline import build
from ground.baseline.compare import compare
from ground.baseline.export import write_baseline_oem
from ground.baseline.table import model_of, times_of
from ground.catalog.identify import identify
from ground.catalog.lookups import find_one
from ground.dynamics import frames
from ground.dynamics.integrator import propagate
from ground.files.trajectory import read_trajectory
from independent import KM, MPS, apart


def _baseline(family, lookup, value, days):
    return gnc.Table(build.build_baseline(family, build.at_epoch(find_one(family, lookup, value), "2027-03-01"), days))


@pytest.fixture(scope="module")
def year(halos):
    return _baseline(halos, "resonance", "9:2", 365.25)


@pytest.fixture(scope="module")
def month(halos):
    return _baseline(halos, "resonance", "9:2", 30.0)


def test_a_year_of_the_nrho_is_under_1_mb_and_ballistic_to_10_m_over_any_revolution(year):
    assert len(year.blob) < 1e6
    model, kappa = model_of(year), year.kappa_range[0]
    for eta in np.random.default_rng(1).uniform(-0.3, 0.3, 12) + np.arange(1, 49, 4):
        end = propagate(model, year.state(kappa, eta), *times_of(year, np.array([eta, eta + 1.0]))).state
        assert apart(end, year.state(kappa, eta + 1.0))[0] < 10.0


def test_a_resonant_baseline_keeps_its_mean_period_and_stays_an_nrho(year):
    etas = np.arange(0.0, 55.0, 0.001)
    radii = np.linalg.norm(year.state(year.kappa_range[0], etas)[:, :3], axis=1).reshape(55, -1) * KM
    assert np.abs(radii.argmin(axis=1) / 1000 - 0.5).max() < 0.03
    assert 3000.0 < radii.min() < radii.min(axis=1).max() < 3900.0


@pytest.mark.parametrize(("name", "lookup", "value"), [("l1-halo-north", "x0", 0.825), ("dro", "period-days", 13.0)])
def test_other_families_have_baselines_near_their_member(table_of, name, lookup, value):
    table = _baseline(table_of(name), lookup, value, 90.0)
    kappa, etas = table.kappa_range[0], np.linspace(*table.eta_range, 50)
    rotating = frames.to_rotating(model_of(table), times_of(table, etas), table.state(kappa, etas))
    assert apart(rotating, table_of(name).state(kappa, etas))[0] < 10_000e3


def test_a_baseline_is_not_extrapolated(month):
    with pytest.raises(ValueError, match="outside the table"):
        month.state(month.kappa_range[0], month.eta_range[1] + 0.01)


def test_a_written_oem_is_read_alike_by_the_oem_package_and_by_us(month, tmp_path):
    write_baseline_oem(tmp_path / "month.oem", month)
    (segment,) = oem.OrbitEphemerisMessage.open(tmp_path / "month.oem")
    theirs = np.array([state.vector for state in segment.states]) / np.repeat([KM, MPS / 1000.0], 3)
    (ours,) = read_trajectory(tmp_path / "month.oem").segments
    assert [segment.metadata[key] for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")] == ["MOON", "ICRF", "TDB"]
    np.testing.assert_allclose(ours.states, theirs, atol=1e-15)
    assert compare(tmp_path / "month.oem", days=6.0).position_error_km.max() < 0.01


def test_the_model_follows_capstone_to_1_km_in_a_day_and_12_km_in_four(data):
    result = compare(data / "capstone_horizons.txt")
    assert result.position_error_km[result.days <= 1.0].max() < 1.0
    assert result.position_error_km.max() < 12.0
    assert result.days[-1] > 3.9


def test_the_model_follows_a_days_coast_of_artemis_ii(data):
    assert compare(data / "artemis2.oem", "2026-04-08T03:00", days=0.5).position_error_km.max() < 20.0


def test_capstone_away_from_perilune_is_located_on_nrhos(halos, data):
    states = ground.read_states(data / "capstone_horizons.txt", halos.system).states
    far = states[np.linalg.norm(states[:, :3] - [1.0 - halos.system.mu, 0, 0], axis=1) * KM > 30_000.0]
    for match in identify(halos, far[::20]):
        assert 6.0 < match.period_days < 7.2
        assert match.distance_km < 2000.0


def test_a_baseline_from_capstones_first_state_starts_there_and_is_flown(halos, data, tmp_path):
    origin = build.from_trajectory(halos, data / "capstone_horizons.txt")
    table = ground.add_gains(gnc.Table(build.build_baseline(halos, origin, 90.0)), gnc.Optimal("phase"))
    assert apart(table.state(origin.kappa, table.eta_range[0]), origin.state)[0] < 1.0
    assert np.linalg.norm(build.burn_to_join(table, origin)) < 1.0
    (tmp_path / "capstone.hkt").write_bytes(table.blob)
    assert sim.fly(sim.Scenario.load("gateway", {"table": tmp_path / "capstone.hkt", "run.days": 85})).outcome == "held"
