import os
import threading

import numpy as np
import pytest
from scipy import stats

import ground
import sim
from flights import fly, scenario
from sim.campaigns import tuning
from sim.campaigns.runs import fly_seeds
from sim.plan import prepare


@pytest.fixture(scope="module")
def workers():
    with sim.cluster(workers=2) as pool:
        yield pool


def _short(**keys):
    return scenario("nrho", run__days=100, **keys)


def _column(result, case="optimal"):
    return result.cases[case].column("delta_v_mps").tolist()


def test_runs_are_the_same_on_any_cluster_and_alone(workers, tmp_path):
    local = sim.campaign(_short(), 80, tmp_path / "local", workers=workers)
    with sim.cluster(scheduler=workers.client.scheduler.address) as users:
        sim.campaign(_short(), 80, tmp_path / "users", workers=users)
    assert (tmp_path / "local" / "runs.csv").read_bytes() == (tmp_path / "users" / "runs.csv").read_bytes()
    assert _column(local) == [row["delta_v_mps"] for row in fly_seeds(prepare(_short()), range(1, 81))]
    alone = sim.fly(sim.Scenario.load(tmp_path / "local" / "case-1.toml", {"seed": 7}))
    assert alone.summary["delta_v_mps"] == _column(local)[6]


def test_an_interrupted_campaign_flies_only_what_is_missing(workers, tmp_path, monkeypatch):
    sim.campaign(_short(), 10, tmp_path, workers=workers)
    whole = (tmp_path / "runs.csv").read_text()
    (tmp_path / "runs.csv").write_text("".join(whole.splitlines(keepends=True)[:8])[:-30])  # torn within run 7
    asked, real = [], workers.fly
    monkeypatch.setattr(workers, "fly", lambda jobs: asked.extend(jobs[0][1]) or real(jobs))
    sim.campaign(_short(), 10, tmp_path, workers=workers)
    assert (asked, (tmp_path / "runs.csv").read_text()) == ([7, 8, 9, 10], whole)


def test_a_folder_of_other_settings_is_left_alone(workers, tmp_path):
    sim.campaign(_short(), 1, tmp_path, workers=workers)
    with pytest.raises(ground.InputError, match="other settings"):
        sim.campaign(_short(errors__preset="coarse"), 1, tmp_path, workers=workers)


def test_a_sweep_counts_failures_and_gives_intervals_and_propellant(workers, tmp_path):
    given = _short(spacecraft__mass_kg=100.0, spacecraft__isp_s=200.0)
    sweep = {"errors.preset": ["precise", "coarse"]}
    result = sim.campaign(given, 6, tmp_path, laws=["optimal", "none"], sweep=sweep, workers=workers)
    laws, name = result.summary["laws"], "optimal errors.preset=coarse"
    assert len(laws) == 4
    assert (laws["none errors.preset=coarse"]["runs"], laws["none errors.preset=coarse"]["failures"]) == (
        6,
        {"lost": 6},
    )
    spent = np.array(_column(result, name))
    assert laws[name]["delta_v_mps"]["mean_ci95"] == pytest.approx(stats.ttest_1samp(spent, 0).confidence_interval())
    assert laws[name]["propellant_kg"]["mean"] == pytest.approx(np.mean(100 * (1 - np.exp(-spent / 200 / 9.80665))))


def test_tuning_beats_the_default_gains_on_seeds_that_it_never_saw(workers, monkeypatch):
    keys, seeds, real = {"errors__preset": "precise", "run__revolutions": 2}, set(), workers.fly
    monkeypatch.setattr(workers, "fly", lambda jobs: seeds.update(*(job[1] for job in jobs)) or real(jobs))
    best = sim.tune(scenario("lyapunov", **keys), 2, workers=workers)
    assert min(seeds) > tuning.SEED_OFFSET
    tuned = fly("lyapunov", **keys, **{f"guidance__{key}": value for key, value in best.settings.items()})
    assert tuned.outcome == "held"
    assert tuned.summary["delta_v_mps"] < fly("lyapunov", **keys).summary["delta_v_mps"]


def test_a_lost_worker_loses_no_run(workers, tmp_path):
    victim, killed = next(iter(workers.client.run(os.getpid).values())), threading.Event()

    def progress(work, fraction):
        if work == "Flying the campaign" and fraction > 0.0 and not killed.is_set():
            killed.set()
            os.kill(victim, 9)

    result = sim.campaign(scenario("nrho"), 150, tmp_path, workers=workers, progress=progress)
    assert killed.is_set()
    assert result.summary["laws"]["optimal"]["held"] == 150
