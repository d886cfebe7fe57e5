"""Deadlines and link faults, on an injected clock: nothing here depends on this machine's speed."""

from xml.etree import ElementTree

import numpy as np
import pytest

import sim
from flights import events, fly, scenario
from ground import system
from sim.loop.clock import VirtualClock
from sim.replay import replay
from sim.results.files import junit

SPEEDUP = 500_000.0


def _timed(**keys):
    clock = VirtualClock()
    given = scenario("halo", run__revolutions=2, timing__budget_ms=10, timing__speedup=SPEEDUP, **keys)
    return sim.fly(given, clock=clock), clock


def test_the_flight_keeps_pace_with_the_clock_and_within_budget_changes_nothing():
    flight, clock = _timed(faults__delay_ms=9)
    assert clock.now() == pytest.approx(flight.t[-1] * system().time_s / SPEEDUP + 0.009)
    assert (flight.summary["deadline_misses"], flight.summary["passed"]) == (0, True)
    assert flight.summary["round_trip_us"]["max"] == pytest.approx(9000.0)
    np.testing.assert_array_equal(flight.burns, fly("halo", run__revolutions=2).burns)


def test_a_late_command_is_applied_late():
    flight, _ = _timed(faults__delay_ms=12)
    assert (flight.summary["deadline_misses"], flight.summary["passed"]) == (len(flight.t), False)
    assert (flight.burn_t - flight.t)[1:-1] * system().time_s == pytest.approx(0.012 * SPEEDUP)


def test_a_late_command_is_dropped_if_the_scenario_says_so():
    flight, _ = _timed(faults__delay_ms=12, timing__late="drop")
    assert flight.outcome != "held"
    assert not flight.burns.any()


@pytest.mark.parametrize(("allowed", "failures"), [(0, "1"), (40, "0")])
def test_misses_are_counted_against_the_allowance_in_junit(allowed, failures):
    flight, _ = _timed(faults__delay_ms=5, faults__jitter_ms=7, timing__allowed_misses=allowed, name="<a & b>")
    assert 0 < flight.summary["deadline_misses"] == (flight.round_trip_us > 10_000).sum() < len(flight.t)
    (suite,) = ElementTree.fromstring(junit(flight.summary))
    assert (suite.get("name"), suite.get("failures")) == ("halokeep hil: <a & b>", failures)


def test_duplicated_requests_change_nothing():
    np.testing.assert_array_equal(fly("halo", faults__duplication=0.5).burns, fly("halo").burns)


def test_a_blackout_has_no_burns_and_guidance_picks_up_after_it():
    flight = fly("halo", faults__blackout_days=[30, 34])
    assert flight.outcome == "held"
    assert not flight.burns[(flight.days >= 30) & (flight.days < 34)].any()


@pytest.mark.parametrize(("kind", "event"), [("nan", "NOT_FINITE"), ("jump", "JUMP"), ("stale", "STALE")])
def test_a_bad_measurement_is_passed_over(kind, event):
    flight = fly("halo", faults__bad_measurement=kind, faults__bad_measurement_days=[40])
    assert (flight.outcome, events(flight)) == ("held", [event])


def test_safe_mode_ends_the_flight():
    assert fly("halo", limits__burn_mps=0.01).outcome == "safe"


def test_the_halo_is_held_through_message_loss_a_restart_and_a_table_swap(tmp_path):
    given = scenario("halo", faults__loss=0.1, faults__restart_days=[5], faults__swap_days=12)
    flight = sim.fly(given, link="zeromq")
    assert (flight.outcome, events(flight)) == ("held", ["STARTED", "TABLE_ACTIVATED"])
    assert np.isnan(flight.kappa).mean() > 0.1
    np.testing.assert_array_equal(flight.burns, sim.fly(given).burns)
    flight.save(tmp_path)
    assert replay(tmp_path).differences == []
