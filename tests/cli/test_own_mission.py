"""A mission from its own file, with nothing to tune: a 14-day halo, a DRO, and real files where they are at hand."""

from pathlib import Path

import numpy as np
import pytest

import gnc
import ground
from ground.baseline import build
from ground.baseline.table import model_of, states_at
from ground.dynamics import dates, ephemeris_cache
from ground.dynamics.integrator import propagate, sample
from ground.files.writers.oem import write_oem
from ground.library.cache import cached
from independent import KM, MPS

DAY = 1.0 / ground.system().time_days
NRHO = "l2-halo-south --resonance 9:2 --epoch 2027-01-01"


def _bare(family, period_days, days, ratio=0.01):
    def make():
        origin = build.at_epoch(ground.find(family, "period-days", period_days)[0], "2027-01-01")
        return build.build_baseline(family, origin, days, ratio, gravity_degree=8)

    return cached("a-mission", (family.checksum, period_days, days, ratio), make)


@pytest.fixture(scope="module")
def halo(halos):
    return _bare(halos, 14.0, 75.0, 0.03)


def _write(name, table, hours=6.0):
    times = np.arange(*table.span, hours / 24.0 * DAY)
    write_oem(name, "mine", [(times, states_at(table, times))])


def _coast(name, table, days, model=None, burn_mps=0.0):
    """Every two hours from the baseline's start, with a burn between two rows on day 6.6."""
    model, times = model or model_of(table), table.span[0] + np.arange(12 * days + 1) * DAY / 12.0
    states, when = sample(model, states_at(table, times[:1])[0], times).states, table.span[0] + 6.6 * DAY
    if burn_mps:
        pushed = propagate(model, states[0], times[0], when).state + np.eye(6)[3] * burn_mps / MPS
        states[times > when] = sample(model, pushed, [when, *times[times > when]]).states[1:]
    write_oem(name, "mine", [(times, states)])


def test_a_halo_is_followed_fitted_scheduled_and_flown_with_no_setting(halokeep, document, halo):
    _write("mine.oem", halo)
    made = document("baseline --follow mine.oem -o mine.hkt")
    assert made["area_to_mass_m2_per_kg"] == pytest.approx(0.03, rel=0.01)
    assert made["model_gap_mps_per_year"] < 0.05
    assert 4 <= len(made["schedule"]["phases"]) <= 6
    assert 100.0 < made["schedule"]["growth_per_revolution"] < 1000.0
    flight = halokeep("fly", "mine.hkt", "--in-process")
    assert (flight.code, "warning" in (flight.out + flight.err).lower()) == (0, False)
    runs = document("campaign mine.hkt --runs 12 --out campaign")["laws"]["optimal"]
    budget = document("budget mine.hkt")
    assert (runs["held"], runs["days"], budget["warnings"]) == (12, pytest.approx(made["days"], abs=1e-5), [])
    assert budget["delta_v_mps"]["mean"] == pytest.approx(runs["delta_v_mps"]["mean"], rel=0.2)


def test_a_schedule_that_cannot_hold_the_orbit_writes_no_table_and_prints_no_cost(halokeep, halo):
    _write("mine.oem", halo)
    result = halokeep(*["baseline", "--follow", "mine.oem", "--burns-per-revolution", "1", "-o", "mine.hkt"])
    assert (result.code, result.out, Path("mine.hkt").exists()) == (1, "", False)
    assert "cannot hold this orbit" in result.err


def test_a_baseline_flies_the_gains_that_it_carries_until_others_are_asked_for(halokeep, document, halo):
    _write("mine.oem", halo)
    carried = document("baseline --follow mine.oem --burns-per-revolution 3 -o mine.hkt")["checksum"]
    for scenario in ("mine.hkt", "gateway --set table=mine.hkt"):
        flight = document(f"fly {scenario} --in-process")
        assert (flight["table_checksum"], flight["passed"], flight["warnings"]) == (carried, True, [])
    other = document("fly mine.hkt --in-process --set guidance.burns_per_revolution=6 --out flight")
    assert other["burns"] > 1.5 * flight["burns"]
    assert document("fly flight/scenario.toml --in-process")["delta_v_mps"] == other["delta_v_mps"]
    assert document("fly mine.hkt --in-process --set navigation.filter=tabled")["navigation"]["position_km"] < 2.0


def test_a_family_cannot_stand_for_a_scenario(halokeep, small_tables):
    Path("family.hkt").write_bytes(small_tables[0].blob)
    assert "names no one orbit" in halokeep("fly", "family.hkt").err


def test_a_baseline_is_designed_and_tuned(document):
    document(f"baseline {NRHO} --days 45 -o mine.hkt")
    designed = document("design mine.hkt --runs 2 -o designed.toml")
    assert document("budget designed.toml")["delta_v_mps"] == designed["delta_v_mps"]
    assert document("tune mine.hkt --runs 1 --set guidance.phases=0.0 --set guidance.order=1")["held"] == 1


def test_the_nrho_keeps_one_linear_burn_at_apolune_and_the_gateway_scenario_takes_such_a_table(document):
    made = document(f"baseline {NRHO} --days 45 -o old.hkt")
    assert [(gains["phases"], gains["order"], gains["weight"]) for gains in made["gains"]] == [([0.0], 1, 1e-4)]
    assert document("fly gateway --set table=old.hkt --in-process")["table_checksum"] == made["checksum"]


def test_the_next_baseline_inherits_the_forces_the_gains_and_the_maps(document):
    document(f"baseline {NRHO} --days 30 --gravity-degree 8 --area-to-mass-m2-per-kg 0.02 --phases 0.7 -o bare.hkt")
    old = document("build --for bare.hkt --set navigation.filter=tabled --set guidance.order=2 -o old.hkt")
    new = document("baseline l2-halo-south --from old.hkt --epoch 2027-01-20 --days 30 -o new.hkt")
    kept = [
        [one["gravity_degree"], one["area_to_mass_m2_per_kg"], one["maps"]["phases"]]
        + [one["gains"][0][key] for key in ("phases", "order", "weight", "disturbance")]
        for one in (old, new)
    ]
    assert kept[0] == kept[1] == [8, 0.02, [0.7], [0.7], 2, 1e-4, 1000.0]


def test_a_state_on_a_dro_finds_the_member_of_its_own_mean_period(document, table_of):
    _write("mine.oem", _bare(table_of("dro"), 14.4, 120.0))
    for date in ("2027-01-01", "2027-01-05", "2027-01-09"):  # the nearest member's period swings by a day among these
        made = document(f"baseline dro --from mine.oem --epoch {date} --days 40 --gravity-degree 8 --force -o mine.hkt")
        assert (made["start"][:10], made["period_days"]) == (date, pytest.approx(14.4, abs=0.25))
        assert made["join_delta_v_mps"] < 0.01


def test_a_small_burn_between_two_rows_is_found_and_a_part_after_it_is_followed(document, baselines):
    _coast("mine.oem", baselines[0], 24, burn_mps=0.05)
    (found,) = document("propagate mine.oem")["manoeuvres"]
    assert (found["date"][:13], found["delta_v_mps"]) == ("2027-01-07T16", pytest.approx(0.05, abs=1e-3))
    document("baseline --follow mine.oem -o whole.hkt")
    (kept,) = gnc.Table.load("whole.hkt").manoeuvres
    assert np.linalg.norm(kept.delta_v) * MPS == pytest.approx(0.05, abs=0.005)
    part = document("baseline --follow mine.oem --epoch 2027-01-08 --days 15 -o mine.hkt")
    assert (part["start"][:10], part["days"]) == ("2027-01-08", pytest.approx(15.0, abs=0.1))


def test_a_track_from_other_forces_has_no_manoeuvre_and_says_that_it_does_not_fit(document, baselines):
    _coast("mine.oem", baselines[0], 2, model_of(baselines[0])._replace(push_x=0.007))  # 2e-5 m/s^2, as the Sun pulls
    found = document("propagate mine.oem")
    assert (found["manoeuvres"], found["position_error_km"]["end"] > 200.0) == ([], True)
    assert "does not fit our forces" in found["warnings"][0]


@pytest.mark.parametrize("speed", [0.06, 0.0])
def test_one_state_is_coasted_and_nothing_is_said_to_be_compared(halokeep, document, speed):
    Path("one.csv").write_text(f"TDB,x,y,z,vx,vy,vz\n2027-02-01,0,0,-{20_000 if not speed else 70_000},{speed},0,0\n")
    line = "propagate one.csv --origin moon --frame icrf --units km"
    assert "give --days" in halokeep(*line.split()).err
    found, t = document(f"{line} --days 2"), dates.parse("2027-02-01 TDB")
    assert (found["position_error_km"]["max"], "Nothing was compared" in found["warnings"][0]) == (None, True)
    if speed:
        end = propagate(
            ephemeris_cache.load(t, t + 1.0), [0, 0, -70_000 / KM, 60.0 / MPS, 0, 0], t, t + 2.0 * DAY
        ).state
        assert found["end"]["position_km"] == pytest.approx(end[:3] * KM, abs=1e-3)
    else:
        assert "hits the Moon" in found["warnings"][1]
        assert np.linalg.norm(found["end"]["position_km"]) == pytest.approx(1737.4, abs=1.0)


def test_a_track_far_from_the_moon_is_not_followed(halokeep, baselines):
    times = baselines[0].span[0] + np.arange(60) * DAY
    write_oem(
        "far.oem", "far", [(times, sample(model_of(baselines[0], margin=1.0), [4.0, 0, 0, 0, 0, 0.5], times).states)]
    )
    assert "not an orbit of the Earth and Moon" in halokeep(*["baseline", "--follow", "far.oem", "-o", "far.hkt"]).err


def test_gateways_settings_configure_a_runtime_that_has_only_linear_gains(halokeep, baselines, runtime_process):
    Path("old.hkt").write_bytes(baselines[0].blob)
    for words in (["load", "old.hkt"], ["activate"], ["configure", "gateway"]):
        assert halokeep("uplink", *words, "--connect", runtime_process.address).code == 0
    asked = ["configure", "gateway", "--set", "guidance.order=2", "--connect", runtime_process.address]
    assert halokeep("uplink", *asked).code == 1


def test_lumio_is_held_from_its_own_file(document, data):
    file = f"{data / 'lumio_reference.csv'} --origin earth --frame icrf"
    made = document(f"baseline --follow {file} --epoch 2024-03-01 --days 365 -o lumio.hkt")
    assert (made["model_gap_mps_per_year"] < 0.2, made["area_to_mass_m2_per_kg"]) == (True, pytest.approx(0.0215, 0.03))
    assert document("budget lumio.hkt")["delta_v_mps_per_year"]["mean"] < 1.5


def test_orion_joins_a_dro_from_its_own_kernel(document, data):
    made = document(f"baseline dro --from {data / 'artemis1.bsp'} --epoch 2022-11-27 --days 365 -o orion.hkt")
    assert (made["join_delta_v_mps"] < 1.0, document("fly orion.hkt --in-process")["passed"]) == (True, True)
