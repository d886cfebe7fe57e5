"""The filter in the closed loop, on a baseline and on a member."""

import numpy as np
import pytest

import gnc
import sim
from flights import events, fly, scenario
from independent import KM
from sim.campaigns.runs import fly_seeds
from sim.replay import replay
from sim.scenario.plan import prepare

TABLED = {"navigation__filter": "tabled"}
RADIO = TABLED | {"navigation__sensors": "radio", "run__days": 100}
SENSORS = ("state", "camera", "radio")


def _means(name, runs=3, **keys):
    rows = fly_seeds(prepare(scenario(name, **keys)), range(runs))
    assert {row["outcome"] for row in rows} == {"held"}
    keys = "delta_v_mps_per_year", "navigation_position_km", "navigation_nees"
    return [np.mean([row[key] or 0.0 for row in rows]) for key in keys]


def _honest(flight, after_days=0.0):
    days, error_km, bound_km, *_ = flight.navigation.T
    return flight.outcome == "held" and np.all((error_km < 2.0 * bound_km)[days > after_days])


def test_with_precise_errors_the_filter_saves_two_fifths_of_the_fuel():
    precise = {"errors__preset": "precise"}
    assert _means("gateway", **TABLED, **precise)[0] < 0.6 * _means("gateway", **precise)[0]


@pytest.mark.parametrize(("sensor", "most_km"), [("state", 1.0), ("camera", 4.0), ("radio", 1.0)])
def test_each_sensor_alone_holds_the_orbit_as_well_as_it_does_with_an_integrator(sensor, most_km):
    keys = {"navigation__sensors": sensor, "run__days": 365.25}
    fuel, km, nees = _means("gateway", 2, **TABLED, **keys)
    assert km < most_km
    assert 4.0 < nees < 8.0
    assert [fuel, km] == pytest.approx(_means("gateway", 2, navigation__filter="integrating", **keys)[:2], rel=0.15)


@pytest.mark.parametrize(
    ("keys", "event"),
    [
        ({"navigation__outage_days": [30, 40]}, None),
        ({"errors__wild_measurement_chance": 0.05}, "MEASUREMENT_REFUSED"),
        ({"timing__call_error_min": 30}, None),
        ({"faults__missed_burns": [4, 5]}, None),
        ({"errors__burn_max_mps": 0.012}, None),
        ({"errors__range_bias_m": 300, "errors__range_rate_bias_mps": 0.01}, None),
        ({"faults__bad_measurement_days": 30}, "NOT_FINITE"),
        ({"faults__bad_measurement_days": 30, "faults__bad_measurement": "stale"}, "STALE"),
    ],
)
def test_through_a_fault_the_estimate_stays_within_its_own_bounds(keys, event):
    flight = fly("gateway", **RADIO | {"run__days": 365.25}, **keys)
    assert _honest(flight)
    assert event in events(flight) if event else "ESTIMATE_RESET" not in events(flight)


@pytest.mark.parametrize("sensor", SENSORS)
def test_it_recovers_from_a_kick(sensor):
    flight = fly("gateway", navigation__sensors=sensor, errors__kicks=[{"days": 40, "mps": 0.1}], **TABLED)
    assert _honest(flight, after_days=60)
    assert sensor == "camera" or "MEASUREMENT_REFUSED" in events(flight)  # a camera's own doubt is nearly as large


def test_with_no_measurements_it_burns_on_its_estimate_and_then_stops():
    flight = fly("gateway", navigation__outage_days=[30, 400], **RADIO | {"run__days": 365.25})
    stopped = next(day for day, name in flight.events if name == "TOO_UNCERTAIN" and day > 0)
    assert 30 < flight.days[flight.delta_v_mps > 0].max() < stopped < 70


def test_a_kick_that_it_cannot_follow_ends_in_safe_mode_or_loss_with_no_burn_on_a_wrong_estimate():
    flight = fly("nrho", errors__kicks=[{"days": 20, "mps": 150}], run__lost_km=1e6, **RADIO)
    assert flight.outcome != "held"
    assert not flight.delta_v_mps[flight.days > 20].any()


def test_a_restart_changes_nothing_and_a_swap_almost_nothing():
    plain = fly("nrho", **RADIO)
    assert fly("nrho", faults__restart_days=[20, 33], **RADIO).burns.tolist() == plain.burns.tolist()
    swapped = fly("nrho", faults__swap_days=30, **RADIO)
    assert events(swapped) == [*events(plain), "TABLE_ACTIVATED"]
    assert swapped.navigation[-1, 1:3] == pytest.approx(plain.navigation[-1, 1:3], abs=0.02)


@pytest.mark.parametrize(
    "keys", [{"guidance__hold": "phase"}, {"guidance__law": "x-crossing"}, {"guidance__law": "tracking"}]
)
def test_other_holds_and_laws_fly_on_the_estimate(keys):
    assert _honest(fly("nrho", run__days=40, navigation__sensors=["camera", "radio"], **TABLED, **keys))


@pytest.mark.long
def test_over_fifteen_years_the_covariance_stays_positive_and_true():
    flight = fly("nrho", **RADIO | {"run__days": 15 * 365.25})
    assert np.linalg.eigvalsh(flight.record.estimates()[2]).min() > 0.0
    assert _honest(flight)


def test_the_estimate_crosses_the_link_and_a_flight_replays(tmp_path):
    flight = sim.fly(scenario("nrho", **RADIO), link="zeromq")
    flight.save(tmp_path)
    assert flight.summary["navigation"] == fly("nrho", **RADIO).summary["navigation"]
    assert replay(tmp_path).differences == []


def test_a_navigator_follows_the_hosts_word_on_a_burn_and_waits_between_nodes():
    plan = prepare(scenario("nrho", errors__preset="precise", **TABLED))

    def after(fired):
        navigator = gnc.Navigator(plan.table, plan.settings.law, target=plan.settings.target)
        command = navigator.step(0.0, plan.state + np.array([0, 0, 0, 1e-4, 0, 0]))
        between = navigator.step(0.4, plan.state, fired=[0.0, *fired * command.delta_v])
        assert (between.next_time, navigator.estimate) == (pytest.approx(command.next_time), None)
        navigator.step(command.next_time)
        return navigator.estimate.state[:3]

    none, half, whole = map(after, (0.0, 0.5, 1.0))
    assert np.linalg.norm(whole - none) * KM > 1.0
    assert half * KM == pytest.approx(0.5 * (none + whole) * KM, abs=0.1)


def test_a_years_table_is_under_a_megabyte():
    assert len(prepare(scenario("gateway", navigation__sensors="radio", **TABLED)).table.blob) < 1e6
