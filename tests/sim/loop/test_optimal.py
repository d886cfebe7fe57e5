import numpy as np
import pytest

import ground
from flights import events, fly, scenario
from sim.campaigns.runs import fly_seeds
from sim.scenario.plan import prepare


def _yearly(name, runs, **keys):
    """The mean cost, of runs that must all be held."""
    rows = fly_seeds(prepare(scenario(name, **keys)), range(1, runs + 1))
    assert [row["outcome"] for row in rows] == ["held"] * runs
    return np.mean([row["delta_v_mps_per_year"] for row in rows])


@pytest.mark.parametrize("hold", ["family", "member", "phase"])
def test_the_nrho_costs_under_30_cm_a_second_a_year(hold):
    assert _yearly("nrho", 30, guidance__hold=hold) < 0.30


def test_it_spends_less_than_the_targeter_at_its_tuned_settings():
    rival = _yearly("nrho", 12, guidance__law="x-crossing")
    tuned = {"guidance__hold": "phase", "guidance__weight": 1.78e-4, "guidance__disturbance": 0.131}
    assert _yearly("nrho", 12, **tuned) < 0.8 * rival
    assert _yearly("nrho", 12) < rival


@pytest.mark.parametrize("keys", [{"errors__preset": "coarse"}, {"errors__missed_burn_chance": 0.15}])
def test_it_holds_through_coarse_errors_and_missed_burns(keys):
    assert _yearly("nrho", 20, **keys) < 3.0


@pytest.mark.parametrize(("table", "kappa"), [("l2-lyapunov", 0.15), ("l1-halo-north", 0.1), ("dro", 2.5)])
def test_it_holds_unstable_and_stable_members(table, kappa):
    assert _yearly("nrho", 3, table=table, start__kappa=kappa, guidance__burns_per_revolution=9) < 1.5


def test_holding_the_phase_keeps_the_timing_that_holding_the_member_lets_slip():
    def slip(hold):
        flight = fly("nrho", guidance__hold=hold, start__kick_mps=0.3, errors__preset="none")
        due = flight.table.state(flight.record.plan.track.kappa, flight.t[-1] / flight.record.plan.track.period)
        return np.linalg.norm(flight.states[-1, :3] - due[:3])

    assert slip("phase") < 0.1 * slip("member")


def test_a_move_reaches_the_other_member_at_its_rate_and_reports_the_cost():
    flight = fly("nrho", move__period_days=6.7, move__at_days=20, move__rate=0.001)
    assert (flight.outcome, events(flight)) == ("held", ["MOVE_STARTED", "MOVE_FINISHED"])
    assert flight.table.period(flight.kappa[-1]) * flight.table.system.time_days == pytest.approx(6.7)
    assert np.abs(np.diff(flight.kappa[~np.isnan(flight.kappa)])).max() < 0.00105
    assert 0.5 * flight.summary["delta_v_mps"] < flight.summary["move"]["delta_v_mps"] <= flight.summary["delta_v_mps"]


def test_a_users_table_without_gains_is_refused_with_the_remedy(small_tables, tmp_path):
    (tmp_path / "bare.hkt").write_bytes(small_tables[1].blob)
    with pytest.raises(ground.InputError, match=r"no gains.*--hold family"):
        fly("nrho", table=tmp_path / "bare.hkt")


def test_the_bicircular_model_is_flown_and_costs_far_more():
    assert _yearly("nrho", 1, truth__model="bicircular", guidance__weight=1.0, guidance__burns_per_revolution=9) > 100.0


@pytest.mark.parametrize(("preset", "most"), [("precise", 0.35), ("operational", 1.0)])
def test_gateway_is_held_in_the_ephemeris(preset, most):
    assert _yearly("gateway", 6, errors__preset=preset) < most


def test_the_targeter_flies_in_the_ephemeris():
    assert _yearly("gateway", 1, guidance__law="x-crossing", run__days=60) < 2.0


def test_an_ephemeris_flight_is_given_in_the_rotating_frame_with_its_eclipses_and_an_oem(tmp_path):
    flight = fly("gateway")
    assert np.abs(flight.states[:, :3] - [1.022, 0.0, -0.182]).max() < 0.03
    assert flight.summary["eclipses"]
    assert all(0 < eclipse["duration_min"] < 600 for eclipse in flight.summary["eclipses"])
    flight.save(tmp_path)
    assert len(ground.read_states(tmp_path / "trajectory.oem", flight.table.system).states) > 1000


@pytest.fixture(scope="module")
def overlapping(baselines, tmp_path_factory):
    folder = tmp_path_factory.mktemp("baselines")
    for name, table in zip(("first", "second"), baselines, strict=False):
        (folder / f"{name}.hkt").write_bytes(table.blob)
    return folder / "first.hkt", folder / "second.hkt"


def test_the_runtime_warns_before_a_baseline_runs_out_and_goes_safe_when_it_has(overlapping):
    flight = fly("gateway", table=overlapping[0], run__days=100)
    assert (flight.outcome, flight.summary["days"]) == ("safe", pytest.approx(60.0))
    assert events(flight) == ["TABLE_ENDING", "TABLE_ENDING", "TABLE_EXPIRED", "ENTERED_SAFE"]


def test_an_overlapping_baseline_is_taken_in_flight(overlapping):
    flight = fly(
        "gateway", table=overlapping[0], run__days=100, faults__swap_days=25, faults__swap_table=overlapping[1]
    )
    assert (flight.outcome, events(flight)) == ("held", ["TABLE_ACTIVATED"])
    assert flight.summary["delta_v_mps"] < 1.0
