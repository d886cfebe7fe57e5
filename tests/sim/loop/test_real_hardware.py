"""A thruster with a minimum burn, wheels that unload at perilune, and burns that do not fire."""

import numpy as np
import pytest

from flights import fly, scenario
from independent import MPS, MU
from sim.campaigns.runs import fly_seeds
from sim.scenario.plan import prepare

COARSE = {"errors__preset": "operational", "errors__burn_min_mps": 0.03}
WHEELS = {"errors__preset": "perilune", "guidance__weight": 1e-5, "guidance__disturbance": 10}


def _yearly(name, runs=6, **keys):
    rows = fly_seeds(prepare(scenario(name, **keys)), range(runs))
    held = all(row["outcome"] == "held" for row in rows)
    return np.mean([row["delta_v_mps_per_year"] for row in rows]) if held else np.inf


@pytest.mark.parametrize("law", ["optimal", "x-crossing"])
def test_a_law_that_plans_for_the_minimum_commands_no_burn_that_is_skipped(law):
    flight = fly("nrho", guidance__law=law, guidance__burn_min_mps=0.03, run__days=150, **COARSE)
    sizes = [np.linalg.norm(step.delivery.command.delta_v) * MPS for step in flight.record.steps]
    assert min(filter(None, sizes)) == pytest.approx(0.03, rel=1e-6)
    assert (flight.outcome, flight.summary["skipped_burns"], flight.summary["warnings"]) == ("held", 0, [])


def test_planning_for_the_minimum_saves_a_quarter_and_a_flight_that_does_not_is_told_how():
    assert _yearly("gateway", guidance__burn_min_mps=0.03, **COARSE) < 0.75 * _yearly("gateway", **COARSE)
    assert "--set guidance.burn_min_mps=0.03" in fly("nrho", **COARSE).summary["warnings"][0]


def test_with_the_wheels_unloaded_at_perilune_an_early_burn_of_the_second_order_is_cheapest():
    early = _yearly("gateway", guidance__phases=0.6, guidance__order=2, **WHEELS)
    assert early < 0.85 * _yearly("gateway", guidance__order=1, **WHEELS)
    harder = WHEELS | {"errors__desaturation_mps": 0.03, "guidance__weight": 2e-6, "guidance__phases": 0.6}
    assert _yearly("gateway", guidance__order=2, **harder) < min(
        2.0, 0.7 * _yearly("gateway", guidance__order=1, **harder)
    )


def test_a_slip_that_outgrows_linear_gains_is_told_of_the_second_order():
    keys = {"run__days": 60, "start__kick_mps": 5.0}
    linear, second = (fly("gateway", guidance__order=order, **keys).summary for order in (1, 2))
    assert min(linear["max_slip_min"], second["max_slip_min"]) > 60.0
    assert "--set guidance.order=2" in linear["warnings"][0]
    assert second["warnings"] == fly("gateway", guidance__order=1, run__days=60).summary["warnings"] == []


def test_desaturations_come_at_the_spacecrafts_own_true_anomalies():
    record = fly("nrho", errors__preset="perilune", run__revolutions=4, start__kick_mps=0.5).record
    calls = {step.t for step in record.steps}
    states = np.array([arc.state for arc in record.truth.arcs if arc.start not in calls])
    r = states[:, :3] - [1 - MU, 0, 0]
    v = states[:, 3:] + np.cross([0, 0, 1], r)
    h, unit = np.cross(r, v), r / np.linalg.norm(r, axis=1, keepdims=True)
    e = np.cross(v, h) / MU - unit
    angles = np.arctan2((np.cross(e, unit) * h).sum(axis=1) / np.linalg.norm(h, axis=1), (e * unit).sum(axis=1))
    assert np.degrees(angles) == pytest.approx([-30.0, 0.0, 30.0] * 4, abs=0.02)


def test_the_preset_takes_its_anomalies_with_it_when_it_goes():
    errors = scenario("nrho", errors__preset="perilune").changed({"errors.preset": "operational"}).errors
    assert (errors.anomalies, errors.etas) == ((), (0.1, 0.45, 0.55))


@pytest.mark.parametrize("keys", [{"guidance__order": 1}, {"guidance__phases": 0.6, "guidance__order": 2, **WHEELS}])
def test_six_missed_burns_in_a_row_are_counted_and_recovered_from(keys):
    flight = fly("gateway", faults__missed_burns=[5, 6, 7, 8, 9, 10], **keys)
    assert (flight.outcome, flight.summary["missed_burns"]) == ("held", 6)
    assert flight.delta_v_mps.max() > 10 * np.median(flight.delta_v_mps[-10:])
