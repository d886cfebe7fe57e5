"""A setting is used or refused, never ignored."""

import numpy as np
import pytest
from pytest import approx

import ground
import sim
from flights import fly, scenario
from ground.baseline import build, joining
from ground.baseline.table import times_of
from ground.dynamics.dates import label
from ground.files.writers.oem import write_oem
from independent import MPS
from sim.scenario.plan import prepare
from sim.scenario.scenario import bundled_path


@pytest.fixture(scope="module")
def files(baselines, tmp_path_factory):
    """A baseline, and a track that flies 2 m/s across it."""
    folder, table, etas = tmp_path_factory.mktemp("files"), baselines[0], np.linspace(0.0, 0.1, 5)
    (folder / "b.hkt").write_bytes(table.blob)
    states = table.state(table.kappa_range[0], etas) + np.eye(6)[5] * 2.0 / MPS
    write_oem(folder / "track.oem", "track", [(times_of(table, etas), states)])
    return {"table": folder / "b.hkt"}, {"start__file": folder / "track.oem"}, times_of(table, etas)


@pytest.mark.parametrize(
    ("name", "where", "key", "value"),
    [
        ("nrho", None, "guidance__kp", 3.0),
        ("halo", None, "guidance__hold", "phase"),
        ("nrho", None, "guidance__scale", 0.5),
        ("nrho", None, "start__epoch", "2030-01-01"),
        ("nrho", None, "start__row", 2),
        ("nrho", None, "truth__area_to_mass_m2_per_kg", 0.05),
        ("nrho", None, "truth__sun_angle_deg", 30),
        ("nrho", None, "truth__kernel", "de440.bsp"),
        ("nrho", None, "errors__solar_pressure_percent", 10),
        ("nrho", None, "errors__desaturation_etas", [0.2]),
        ("nrho", None, "faults__bad_measurement", "jump"),
        ("nrho", None, "timing__calls", "random"),
        ("gateway", 0, "start__epoch", "2027-01-10"),
        ("gateway", 0, "start__period_days", 7.0),
        ("gateway", None, "guidance__redesign", True),
        ("gateway", 1, "start__epoch", "2027-01-10"),
        ("gateway", 1, "start__eta", 0.3),
    ],
)
def test_an_override_that_would_have_no_effect_is_refused(files, name, where, key, value):
    with pytest.raises(ground.InputError, match=f"--set {key.replace('__', '.')} would have no effect, since"):
        fly(name, **({} if where is None else files[where]), **{key: value})


def test_a_files_idle_settings_are_named_but_not_those_of_its_other_laws(files, caplog, tmp_path):
    prepare(scenario("nrho"))
    prepare(scenario("gateway", **files[0]))  # whose keys the user never wrote
    assert not caplog.messages
    (tmp_path / "mine.toml").write_text(bundled_path("gateway").read_text())
    prepare(scenario(tmp_path / "mine.toml", **files[0]))
    assert "start.resonance" in caplog.text
    assert "guidance.weight, guidance.disturbance" in caplog.text


def test_the_sun_cannot_blind_a_camera_in_a_model_with_no_sun():
    with pytest.raises(ground.InputError, match="sun_exclusion_deg would have no effect"):
        fly("nrho", navigation__filter="tabled", navigation__sensors="camera", navigation__sun_exclusion_deg=60)


def test_a_flights_saved_scenario_has_no_idle_setting(tmp_path, caplog):
    (tmp_path / "saved.toml").write_text(prepare(scenario("halo")).scenario.to_toml())
    prepare(sim.Scenario.load(tmp_path / "saved.toml"))
    assert not caplog.messages


def test_a_limit_on_the_slip_needs_a_phase_to_be_held():
    with pytest.raises(ground.InputError, match="holds the phase"):
        fly("halo", run__max_slip_min=10)


def test_on_a_baseline_the_truth_flies_the_solar_pressure_that_is_given(files):
    planned, heavier = (
        fly("gateway", run__days=30, **files[0], **keys) for keys in ({}, {"truth__area_to_mass_m2_per_kg": 0.05})
    )
    assert heavier.record.plan.model.pressure == approx(5 * planned.record.plan.model.pressure)
    assert heavier.summary["delta_v_mps"] > 2 * planned.summary["delta_v_mps"]


def test_a_flight_from_a_spacecrafts_file_starts_at_its_row_and_gives_the_burn_to_join(files, tmp_path):
    flight = fly("gateway", run__days=7, start__row=3, **files[1])
    assert flight.summary["epoch"] == label(files[2][2])
    assert 0.3 < flight.summary["join_delta_v_mps"] < 2.5
    assert "To join the baseline" in flight.save(tmp_path).read_text()


def test_too_many_steps_or_too_large_a_table_is_refused_before_the_baseline_is_built(halos, monkeypatch):
    real = joining.converge
    monkeypatch.setattr(
        joining, "converge", lambda m, n, *rest: real(m, n, *rest) if len(n.times) < 500 else pytest.fail("built")
    )
    with pytest.raises(ground.InputError, match="guidance steps"):
        fly("gateway", run__days=1500, guidance__law="pd", guidance__eta_step=1e-4)
    with pytest.raises(ground.InputError, match=r"16 MB, which is about 3\d,\d{3} days"):
        build.build_baseline(halos, build.at_epoch(ground.find(halos, "resonance", "9:2")[0], "2027-01-01"), 36525.0)
