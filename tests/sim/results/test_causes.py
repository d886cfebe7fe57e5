"""Each way of failing is provoked, and the flight must name it."""

import numpy as np
import pytest

import sim
from flights import events, fly, scenario

SHORT = {"run__days": 90.0}
CAMERA = {"navigation__filter": "tabled", "navigation__sensors": "camera"}
PROVOKED = {
    "no law": ("halo", {"guidance__law": "none"}, "was lost on day", "The law is none"),
    "too few burns": ("relay", {"guidance__burns_per_revolution": 1}, "on day", "burns_per_revolution=5"),
    "a weak thruster": (
        "nrho",
        {"start__kick_mps": 0.5, "spacecraft__mass_kg": 25, "spacecraft__thrust_n": 1e-6},
        "on day",
        "too weak",
    ),
    "burns cut short": (
        "nrho",
        {"start__kick_mps": 0.5, "errors__burn_max_mps": 0.002},
        "on day",
        "cut short at 0.002",
    ),
    "burns refused": ("halo", {"limits__burn_mps": 0.01}, "safe mode on day", "Raise limits.burn_mps"),
    "a blackout": ("relay", SHORT | {"faults__blackout_days": [10, 60]}, "on day", "Burns were missed"),
    "a blind camera": ("relay", SHORT | CAMERA | {"navigation__sun_exclusion_deg": 120}, "on day", "Sun blinded"),
    "an outage": (
        "relay",
        SHORT | {"navigation__filter": "tabled", "navigation__outage_days": [10, 80]},
        "on day",
        "no measurements",
    ),
    "bad measurements": (
        "halo",
        {"faults__bad_measurement_days": [3.0] * 5, "start__kick_mps": 0.0},
        "not numbers (NOT_FINITE)",
        "Bad measurements",
    ),
    "a kick": ("relay", SHORT | {"errors__kicks": [{"days": 20, "mps": 25}]}, "on day", "A kick of 25 m/s"),
    "the slip": ("gateway", SHORT | {"run__max_slip_min": 0.1}, "slipped by over the 0.1 minutes", "too loosely"),
    "a move": ("nrho", {"run__days": 20.0, "move__period_days": 7.5}, "had not finished", "move.rate"),
}


@pytest.mark.parametrize("name", PROVOKED)
def test_a_flight_that_fails_names_the_test_the_day_and_the_reason(name):
    bundled, keys, failed, reason = PROVOKED[name]
    summary = fly(bundled, **keys).summary
    assert not summary["passed"]
    assert failed in summary["cause"] and reason in summary["cause"], summary["cause"]
    assert "order=2" not in " ".join(summary["warnings"])


def test_a_flight_past_its_baselines_end_says_so(baselines, tmp_path):
    (tmp_path / "a.hkt").write_bytes(baselines[0].blob)
    summary = fly(tmp_path / "a.hkt", run__days=70.0).summary
    assert "longer than its baseline" in summary["cause"]
    assert summary["events"]["TABLE_EXPIRED"] == 1


def test_a_campaign_gives_each_failed_run_its_cause(tmp_path, workers):
    result = sim.campaign(scenario("halo", guidance__law="none"), 2, tmp_path, workers=workers)
    assert "The law is none" in result.summary["laws"]["none"]["warnings"][0]
    assert (tmp_path / "runs.csv").read_text().count("The law is none") == 2


@pytest.mark.long
def test_lost_is_the_distance_from_the_path_whatever_the_sensor_or_the_last_day():
    keys = {"errors__kicks": [{"days": 10, "mps": 0.2}], "run__lost_km": 1000.0, "errors__preset": "none"}
    flights = [fly("gateway", run__days=days, **keys).summary for days in np.arange(60.0, 66.6, 1.1)]
    assert max(flight["final_distance_km"] for flight in flights) > 1000.0 > flights[-1]["max_off_path_km"]
    assert {flight["outcome"] for flight in flights} == {"held"}


def test_an_engine_is_charged_with_what_it_gave_and_not_with_what_it_was_asked():
    summary = fly("nrho", start__kick_mps=0.5, spacecraft__mass_kg=25, spacecraft__thrust_n=1e-6).summary
    assert summary["delta_v_mps"] == pytest.approx(1e-6 / 25 * summary["days"] * 86_400.0, rel=1e-3)
    assert "overran" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("errors.kicks", [{"days": 40, "mps": 1}]),
        ("faults.swap_days", 40),
        ("faults.swap_days", 29.9),
        ("faults.restart_days", [5, 40]),
        ("faults.restart_days", [29.9]),
        ("faults.blackout_days", [40, 50]),
        ("faults.bad_measurement_days", [40]),
        ("faults.missed_burns", [9]),
    ],
)
def test_what_would_come_after_the_end_is_not_passed_as_tested(key, value):
    (warning,) = sim.fly(sim.Scenario.load("nrho", {"run.days": 30, key: value})).summary["warnings"]
    assert key in warning


def test_a_refused_swap_is_an_event_and_the_old_table_flies_on(baselines, tmp_path):
    for name, table in (("a.hkt", baselines[0]), ("b.hkt", baselines[2])):
        (tmp_path / name).write_bytes(table.blob)
    flight = fly(tmp_path / "a.hkt", faults__swap_days=10.0, faults__swap_table=tmp_path / "b.hkt")
    assert (flight.summary["passed"], "TABLE_REFUSED" in events(flight)) == (True, True)
    assert "last measurement" in flight.summary["warnings"][0]


def test_a_budget_follows_flights_when_the_true_solar_pressure_is_not_the_plans(tmp_path):
    from sim.campaigns.runs import fly_seeds
    from sim.scenario.plan import prepare

    (tmp_path / "a.hkt").write_bytes(prepare(scenario("gateway")).table.blob)
    given = scenario("gateway", table=tmp_path / "a.hkt", truth__area_to_mass_m2_per_kg=0.0075)
    flown = np.mean([row["delta_v_mps"] for row in fly_seeds(prepare(given), range(20))])
    assert sim.budget(given).summary["delta_v_mps"]["mean"] == pytest.approx(flown, rel=0.1)
