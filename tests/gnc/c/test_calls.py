"""halokeep.h as a host calls it, with no Python between. calls.c has the cases."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import gnc
import ground
from cores import processor
from ground.baseline.table import model_of
from ground.embedded.cut import cut
from ground.embedded.image import image
from ground.library.tables import add_maps
from independent import KM, MPS
from sim.targets.processors import built
from sim.world.beacons import Stations, round_trip


@pytest.fixture(scope="module")
def tables(halos, baselines):
    baseline = add_maps(baselines[0], baselines[0].kappa_range[0], (0.0, 0.7), ((0.1,), ()))
    return {"family": cut(ground.add_gains(halos, gnc.Optimal("member")), 0.5, 0.6), "baseline": baseline}


def call(case, table, folder, where="sanitized", lines=""):
    (folder / "table.bin").write_bytes(image(table).tobytes())
    program = built(processor(where), [Path(__file__).with_name("calls.c")])
    return subprocess.run([program, folder / "table.bin", case], input=lines, capture_output=True, text=True)


@pytest.mark.parametrize(
    "case",
    [
        "the_same_guidance_may_be_read_and_written",
        "a_failed_call_leaves_guidance_flying_and_says_why",
        "a_change_of_settings_keeps_a_move",
        "a_hold_is_flown_or_refused",
        "damage_is_never_sealed_over",
        "a_scrub_finds_damage_that_no_step_has_read",
    ],
)
def test_a_host_in_c(case, tables, tmp_path):
    run = call(case, tables["family"], tmp_path)
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize("table", ["family", "baseline"])
def test_with_floating_point_traps_on_no_number_kills_the_task(table, tables, tmp_path):
    run = call("no_number_kills_the_task", tables[table], tmp_path, "traps")
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize("origin", ["moon", "earth"])
def test_si_units_are_flown_and_refused_as_in_python(origin, tables, tmp_path):
    table, other = tables["baseline"], "earth" if origin == "moon" else "moon"
    baseline, period_s = ground.Baseline(table), table.period(table.kappa_range[0]) * table.system.time_s
    start_s, pilot, lines, burns = table.epoch.time * table.system.time_s, baseline.guidance(origin), "", []
    mistakes = [(origin, 1, 1), (origin, 1, 1e-3), (other, 1, 1), (other, 1e-3, 1e-3), (origin, 1, 1), (origin, 1, 1)]
    for turn, (centre, *units) in zip((0.01, 1.0, 1.002, 1.004, 1.006, 2.0), mistakes, strict=True):
        state = np.add(baseline.state(turn * period_s, centre), [[500.0], [0.02]]) * np.c_[units]
        burns.append(pilot.step(turn * period_s, *state))
        lines += (
            " ".join(map(repr, [int(origin == "earth"), start_s + turn * period_s, *state.ravel().tolist()])) + "\n"
        )
    answers = [line.split() for line in call("in_si_units", table, tmp_path, lines=lines).stdout.splitlines()]
    assert [len(burn.events) for burn in burns] == [0, 1, 1, 2, 0, 0]
    for burn, answer in zip(burns, answers, strict=True):
        numbers = np.array(answer[:8], dtype=float)
        assert answer[8:] == [event.name for event in burn.events]
        assert numbers[:6:2] == pytest.approx(burn.delta_v_mps, abs=1e-5)
        assert numbers[6:] == pytest.approx([start_s + burn.next_s, burn.distance_m or 0.0], abs=0.1)
        assert burn.events or numbers[1:6:2] == pytest.approx(baseline.state(burn.next_s, origin)[0], abs=0.1)


def test_late_states_and_a_station_give_the_same_estimate_in_si_units(baselines, tmp_path):
    baseline, model, si = ground.Baseline(baselines[0]), model_of(baselines[0]), np.repeat([1e3 * KM, MPS], 3)
    pilot, lines, found = baseline.guidance("earth", filter=gnc.Filter()), "", []
    table = pilot.guidance.table
    start_s, period_s = (t * table.system.time_s for t in (table.epoch.time, table.period(table.kappa_range[0])))
    for now in period_s * np.array([0.2, 0.33, 0.75, 1.0, 1.07]):
        state = np.add(baseline.state(tag := now - 0.13 * period_s, "earth"), [[100.0], [0.001]])
        t, true = (start_s + now) / table.system.time_s, np.ravel(baseline.state(now)) / si
        *ranged, site = round_trip(Stations(model), model, t, true)
        turned = now - ranged[0] * si[0] / 299_792_458.0
        earth = np.ravel(baseline.state(turned)) - np.ravel(baseline.state(turned, "earth"))
        beacon = [*ranged * si[2:4], *site * si - earth]
        burn = pilot.step(now, *state, measured=tag, beacon=beacon)
        assert burn.events == ()
        assert pilot.estimate.position_m == pytest.approx(baseline.state(now, "earth")[0], abs=500.0)
        found.append(np.c_[burn.delta_v_mps, pilot.estimate.position_m, pilot.estimate.covariance.diagonal()[:3]])
        lines += " ".join(f"{number:.17g}" for number in (start_s + now, start_s + tag, *state.ravel(), *beacon)) + "\n"
    answers = np.loadtxt(call("filtered_in_si_units", table, tmp_path, lines=lines).stdout.splitlines())
    assert (answers[:, 9].any(), answers[3, 0] != 0.0) == (False, True)
    assert np.all(np.abs(answers[:, :9].reshape(-1, 3, 3) - found) < [1e-6, 0.1, 10.0])
