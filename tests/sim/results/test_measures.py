"""Distance, path and slip along the whole flight, against dense sampling and scipy's solvers."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import ground
from flights import events, fly, scenario
from ground.dynamics.integrator import events as crossings
from ground.dynamics.integrator import periapsis, sample
from independent import KM, MU
from sim.campaigns.runs import fly_seeds
from sim.scenario.plan import prepare

MINUTES = ground.system().time_s / 60


def _measured_densely(flight):
    record, table, centre = flight.record, flight.table, 0.0 if flight.table.epoch else 1 - MU
    distances, off_paths, slips, coarse = [], [], [], 10 * len(record.steps)
    for arc in record.truth.arcs:
        step = [step for step in record.steps if step.t <= arc.start and step.delivery.command.kappa][-1]
        kappa, eta = step.delivery.command.kappa, step.delivery.command.eta

        def reference(t, kappa=kappa, eta=eta, since=step.t):
            return table.state(kappa, eta + (t - since) / table.period(kappa))

        times = np.linspace(arc.start, arc.end, 4000)
        states = sample(record.truth.model, arc.state, times).states
        distances.append(np.linalg.norm((states - reference(times))[:, :3], axis=1).max())
        for t, state in zip(times[100::coarse], states[100::coarse], strict=True):
            gap = lambda lag, t=t, state=state: np.linalg.norm((state - reference(t + lag))[:3])  # noqa: E731
            off_paths.append(minimize_scalar(gap, bounds=(-0.004, 0.004), options={"xatol": 1e-9}).fun)
        for perilune in islice(crossings(record.truth.model, arc.state, arc.start, arc.end, periapsis(centre)), 1):
            climb = lambda t: (reference(t)[:3] - [centre, 0, 0]) @ reference(t)[3:]  # noqa: E731
            slips.append(perilune.t - brentq(climb, perilune.t - 0.05, perilune.t + 0.05, xtol=1e-12))
    return max(distances) * KM, max(off_paths) * KM, np.array(slips) * MINUTES


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("nrho", {"guidance__hold": "phase", "start__kick_mps": 0.3}),
        ("gateway", {"start__kick_mps": 0.3}),
        ("halo", {"guidance__law": "tracking"}),
    ],
)
def test_the_peaks_are_those_of_the_whole_path(name, keys):
    flight = fly(name, run__revolutions=2 if name == "halo" else 5, **keys)
    distance_km, off_path_km, slips_min = _measured_densely(flight)
    assert flight.summary["max_distance_km"] == approx(distance_km, rel=2e-3)
    assert flight.summary["max_off_path_km"] == approx(off_path_km, rel=1e-2)
    assert flight.summary["max_slip_min"] == approx(np.abs(slips_min).max(), rel=5e-3)
    assert flight.deviation[~np.isnan(flight.deviation[:, 3]), 3] == approx(slips_min, rel=5e-3, abs=0.005)
    assert name == "halo" or distance_km > 3 * flight.distance_km.max()


def test_there_is_no_slip_where_no_phase_is_held():
    assert fly("nrho", run__days=20).summary["max_slip_min"] is None


def test_a_flight_is_lost_when_it_leaves_the_path_between_steps_and_not_for_a_slip_along_it():
    out_and_back = {"errors__preset": "none", "errors__kicks": [{"days": 1.0, "mps": [1.0, 0.0, 0.0]}]}
    flight = fly("nrho", run__lost_km=30, **out_and_back)
    assert (flight.outcome, len(flight.t)) == ("lost", 1)
    assert 1.3 < flight.summary["days"] < 1.6
    assert flight.trajectory[-1, 0] * ground.system().time_days == approx(flight.summary["days"])
    slipped = fly("nrho", run__lost_km=30).summary
    assert (slipped["outcome"], slipped["max_distance_km"] > 30 > slipped["max_off_path_km"]) == ("held", True)


def test_a_flight_past_its_slip_is_held_and_has_not_passed():
    tight, loose = (fly("nrho", run__max_slip_min=limit, run__days=60).summary for limit in (0.01, 10.0))
    assert (tight["outcome"], tight["passed"], loose["passed"]) == ("held", False, True)


def test_burns_that_are_never_commanded_or_never_fire_are_counted():
    def missed(**keys):
        return fly("nrho", run__revolutions=6, **keys).summary["missed_burns"]

    assert missed() == 0
    assert missed(faults__blackout_days=[10, 21]) == 2
    assert missed(faults__blackout_days=[22, 100]) == 2
    assert missed(faults__delay_ms=11, timing__late="drop") == 6
    assert missed(errors__missed_burn_chance=1.0, errors__burn_min_mps=0.0) == 6


def test_a_burn_whose_reply_was_lost_is_asked_for_again_and_flown_once():
    flight = fly("nrho", faults__loss=0.15, errors__burn_min_mps=0.0, run__revolutions=39.5)
    assert flight.summary["burns"] + flight.summary["missed_burns"] == 40
    assert flight.summary["missed_burns"] <= 1 < 5 < flight.summary["deadline_misses"]


@pytest.mark.parametrize("fault", [{"faults__restart_days": 20}, {"faults__swap_days": 14}])
def test_a_jump_straight_after_a_restart_or_a_swap_is_refused(fault):
    flight = fly("nrho", run__days=60, faults__bad_measurement="jump", faults__bad_measurement_days=20, **fault)
    assert (flight.outcome, events(flight)[-1]) == ("held", "JUMP")


@pytest.mark.parametrize("calls", ["even", "random"])
@pytest.mark.parametrize(
    ("name", "law"), [("nrho", "optimal"), ("gateway", "optimal"), ("nrho", "x-crossing"), ("halo", "pd")]
)
def test_fuel_does_not_depend_on_how_often_the_host_calls(name, law, calls):
    """With no noise drawn at the steps, so that both hosts meet the same errors."""
    keys = {"guidance__law": law, "errors__preset": "none", "errors__desaturation_mps": 0.03, "run__days": 60}
    own_clock = {"timing__call_every_min": 45, "timing__calls": calls}
    asked, own = (fly_seeds(prepare(scenario(name, **keys, **host)), [1])[0] for host in ({}, own_clock))
    assert (own["outcome"], own["missed_burns"]) == ("held", 0)
    assert own["delta_v_mps"] == approx(asked["delta_v_mps"], rel=0.1)
