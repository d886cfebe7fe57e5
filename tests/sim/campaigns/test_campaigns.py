import csv
import json
import os
import sys
import threading

import numpy as np
import pytest
from scipy import stats

import ground
import sim
from flights import fly, scenario
from ground.catalog.export import write_catalog
from independent import MU
from sim.campaigns import tuning
from sim.campaigns.runs import fly_seeds
from sim.scenario.plan import prepare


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


def test_a_campaign_notices_a_change_in_a_file_that_it_names(workers, halos, tmp_path):
    def flown(days):
        write_catalog(tmp_path / "mine.csv", ground.orbits(halos, ground.find(halos, "period-days", days)), MU)
        return sim.campaign(_short(start__file=tmp_path / "mine.csv"), 1, tmp_path / "out", workers=workers)

    assert flown(6.5).summary == flown(6.5).summary
    with pytest.raises(ground.InputError, match=r"other settings \(the contents of start.file\)"):
        flown(9.0)
    assert (tmp_path / "out" / "summary.json").exists()


def test_a_campaign_from_before_some_keys_and_measures_resumes(workers, tmp_path):
    expected = sim.campaign(_short(), 2, tmp_path, workers=workers).summary
    manifest = json.loads((tmp_path / "campaign.json").read_text())
    del manifest["cases"][0]["inputs"]
    manifest["cases"][0]["scenario"] = manifest["cases"][0]["scenario"].replace("scale = 1.0\n", "")
    (tmp_path / "campaign.json").write_text(json.dumps(manifest))
    rows = (tmp_path / "runs.csv").read_text().splitlines()
    (tmp_path / "runs.csv").write_text("".join(row.rsplit(",", 3)[0] + "\n" for row in rows))
    assert sim.campaign(_short(), 2, tmp_path, workers=workers).summary == expected


def test_any_text_stays_in_its_cell_and_the_campaign_resumes(workers, tmp_path, monkeypatch):
    sweep = {"name": ["a\r=1+1", 'b\n"c"']}
    first = sim.campaign(_short(), 1, tmp_path, sweep=sweep, workers=workers)
    with open(tmp_path / "runs.csv", newline="") as file:
        assert [row[1] for row in csv.reader(file)] == ["law", *first.cases]
    monkeypatch.setattr(workers, "fly", None)
    assert sim.campaign(_short(), 1, tmp_path, sweep=sweep, workers=workers).summary == first.summary


def test_propellant_is_for_the_span_at_a_lost_runs_rate_too(workers, tmp_path):
    given = _short(spacecraft__mass_kg=25.0, spacecraft__isp_s=200.0, run__lost_km=4.0)
    result = sim.campaign(given, 3, tmp_path, workers=workers)
    law = result.summary["laws"]["optimal"]
    spent = law["delta_v_mps_per_year"]["mean"] * 100 / 365.25
    assert (law["held"], law["days"]) == (0, 100)
    assert law["propellant_kg"]["mean"] == pytest.approx(25 * spent / 200 / 9.80665, rel=1e-3)
    assert "in 100 days" in result.report.read_text()


def test_a_setting_that_one_of_the_laws_uses_is_used_and_all_three_peaks_have_distributions(workers, tmp_path):
    given = _short(guidance__scale=0.7, run__max_slip_min=0.01)
    law = sim.campaign(given, 2, tmp_path, laws=["optimal", "x-crossing"], workers=workers).summary["laws"]["optimal"]
    assert all(0 < law[key]["p50"] < law[key]["max"] for key in ("max_distance_km", "max_off_path_km", "max_slip_min"))
    assert (law["held"], law["passed"]) == (2, 0)


def test_tuning_searches_every_setting_and_pays_fuel_to_keep_the_p99_slip_within_its_limit():
    class Formula:
        """In the place of workers: runs whose best settings are known."""

        def fly(self, jobs):
            for index, (plan, seeds) in enumerate(jobs):
                law = plan.scenario.guidance
                cost = (
                    1
                    + law.slip_gain
                    + (law.schedule[0] - 0.7) ** 2
                    + (law.trigger - 0.5) ** 2
                    + (law.scale - 0.62) ** 2
                    + (law.horizon - 5.5) ** 2
                )
                cost += np.log(law.tolerance_mps / 2.0) ** 2 + np.log(law.slip_tolerance_min / 0.5) ** 2
                slips = [np.random.default_rng(seed).gumbel(20, 5) / (1 + 10 * law.slip_gain) for seed in seeds]
                row = {"outcome": "held", "delta_v_mps_per_year": cost}
                yield index, [row | {"seed": s, "max_slip_min": slip} for s, slip in zip(seeds, slips, strict=True)]

    def tuned(**keys):
        return sim.tune(scenario("nrho", guidance__law="x-crossing", **keys), 20, workers=Formula())

    best = {"horizon": 5.5, "slip_gain": 0.0, "scale": 0.62, "tolerance_mps": 2.0, "slip_tolerance_min": 0.5}
    found = tuned(guidance__burn_min_mps=0.03).settings
    assert found.pop("phases") == [0.7]
    assert found == pytest.approx(best | {"trigger": 0.5}, rel=0.1)
    assert tuned(guidance__phases=0.3).settings.keys() == best.keys()
    limited, true_p99 = tuned(run__max_slip_min=14.0), stats.gumbel_r.ppf(0.99, 20, 5)
    assert (limited.within_slip, limited.runs) == (True, 100)
    assert 10.0 < true_p99 / (1 + 10 * limited.settings["slip_gain"]) < 14.5
    assert not tuned(run__max_slip_min=1.0).within_slip


def test_a_lost_scheduler_gets_a_message_and_the_rows_so_far_are_kept(tmp_path):
    with sim.cluster(workers=1) as own, sim.cluster(scheduler=own.client.scheduler.address) as users:

        def progress(work, fraction):
            if work == "Flying the campaign" and fraction > 0.0 and own.client.cluster.status.name == "running":
                own.client.cluster.close()

        with pytest.raises(ground.LinkError, match="the cluster failed"):
            sim.campaign(_short(), 3000, tmp_path, workers=users, progress=progress)
    assert 1 < len((tmp_path / "runs.csv").read_text().splitlines()) < 3000
    assert not (tmp_path / "summary.json").exists()


def test_the_local_cluster_has_a_worker_for_each_core_that_the_process_may_use(monkeypatch):
    monkeypatch.setattr("sim.campaigns.workers.CPU_COUNT", 1)
    monkeypatch.setattr("sim.campaigns.workers.LocalCluster", lambda n_workers, **_: sys.exit(n_workers))
    with sim.cluster() as pool, pytest.raises(SystemExit, match="1"):
        _ = pool.client
