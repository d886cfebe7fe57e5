"""halokeep.h as a host calls it, with no Python between. calls.c has the cases."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import gnc
import ground
from cores import processor
from ground.embedded.cut import cut
from ground.embedded.image import image
from ground.library.tables import add_maps
from sim.targets.processors import built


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
