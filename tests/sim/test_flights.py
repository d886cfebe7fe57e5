import csv
import json

import numpy as np
import pytest

import gnc
import ground
import sim
from flights import fly, scenario
from ground.dynamics.systems import jacobi
from independent import MPS, MU, apart, coast
from sim.replay import replay


@pytest.fixture(scope="module")
def papers_case():
    return fly("lyapunov")


def _share_in_two_revolutions(flight):
    return flight.delta_v_mps[flight.t <= 2 * flight.record.plan.track.period].sum() / flight.delta_v_mps.sum()


def test_the_papers_case_is_held_with_95_percent_of_its_delta_v_in_two_revolutions(papers_case):
    assert papers_case.outcome == "held"
    assert _share_in_two_revolutions(papers_case) > 0.95
    assert not papers_case.states[:, [2, 5]].any()


def test_with_no_law_it_is_lost_and_keeps_its_jacobi_constant():
    flight = fly("lyapunov", guidance__law="none")
    assert (flight.outcome, flight.summary["burns"]) == ("lost", 0)
    assert np.ptp(jacobi(MU, flight.trajectory[:, 1:])) < 1e-12


def test_with_no_kick_it_spends_under_a_centimetre_a_second():
    assert fly("lyapunov", start__kick_mps=0).summary["delta_v_mps"] < 0.01


@pytest.mark.parametrize("keys", [{"guidance__law": "tracking"}, {"guidance__compare": "nearest"}])
def test_the_other_pd_laws_hold_it_too(keys):
    assert fly("lyapunov", **keys).summary["final_distance_km"] < 0.01


def test_a_halo_from_jpls_catalog_is_held_in_the_same_way(halos, data):
    path = data / "jpl_l2_halo_south.json"
    row = int(np.abs(ground.read_states(path, halos.system).periods - 3.3).argmin()) + 1
    flight = fly("halo", start__file=path, start__row=row)
    assert flight.outcome == "held"
    assert _share_in_two_revolutions(flight) > 0.95


def test_each_step_follows_from_the_last_by_its_burn_and_scipys_coast(papers_case):
    flight = papers_case
    for i in range(12):
        after = flight.states[i] + [0, 0, 0, *flight.burns[i]]
        assert apart(coast(after, flight.t[i + 1] - flight.t[i]), flight.states[i + 1])[0] < 1e-3
    assert flight.summary["delta_v_mps"] == pytest.approx(np.linalg.norm(flight.burns, axis=1).sum() * MPS)


def test_over_zeromq_the_numbers_are_identical(papers_case):
    linked = sim.fly(scenario("lyapunov"), link="zeromq")
    np.testing.assert_array_equal(linked.states, papers_case.states)
    np.testing.assert_array_equal(linked.burns, papers_case.burns)


def test_hitting_the_moon_is_an_impact():
    keys = {"start__eta": 0.48, "start__kick_mps": [0.0, 0.0, -300.0], "run__lost_km": 1e5}
    flight = fly("halo", start__perilune_km=1850, guidance__law="none", **keys)
    assert flight.outcome == "impact"
    assert np.linalg.norm(flight.trajectory[-1, 1:4] - [1 - MU, 0, 0]) * 384_400 == pytest.approx(1737.4)


def test_a_law_of_ones_own_flies(papers_case):
    class Same:
        hold = "family"

        def decide(self, now):
            return gnc.PD().decide(now)

    np.testing.assert_array_equal(sim.fly(scenario("lyapunov"), law=Same()).burns, papers_case.burns)


def test_a_flights_files_have_every_digit_and_fly_it_again(papers_case, tmp_path):
    papers_case.save(tmp_path)
    headings, *rows = csv.reader((tmp_path / "steps.csv").read_text().splitlines())
    assert ",".join(headings).startswith("t,x,y,z,vx,vy,vz,dvx,dvy,dvz,kappa,eta,delta_v_mps")
    np.testing.assert_array_equal(np.array([row[1:7] for row in rows], float), papers_case.states)
    assert json.loads((tmp_path / "summary.json").read_text()) == papers_case.summary
    np.testing.assert_array_equal(sim.fly(sim.Scenario.load(tmp_path / "scenario.toml")).burns, papers_case.burns)
    with pytest.raises(ground.InputError, match="--force"):
        papers_case.save(tmp_path)


def test_replay_finds_no_difference_until_the_runtime_changes(papers_case, tmp_path, monkeypatch):
    papers_case.save(tmp_path)
    assert (replay(tmp_path).steps, replay(tmp_path).differences) == (len(papers_case.t), [])
    monkeypatch.setattr(gnc.PD, "impulse", lambda *_: np.zeros(3))
    first = replay(tmp_path).differences[0]
    assert (first.step, first.key) == (2, "delta_v")


def test_a_log_cut_short_is_refused(papers_case, tmp_path):
    papers_case.save(tmp_path)
    (tmp_path / "messages.log").write_bytes((tmp_path / "messages.log").read_bytes()[:-50])
    with pytest.raises(ground.InputError, match="cut short"):
        replay(tmp_path)
