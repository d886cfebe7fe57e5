"""Linear budgets and designs, against flights of the nonlinear loop and against what theory says of them."""

import shlex

import numpy as np
import pytest

import sim
from flights import scenario
from ground import InputError
from sim.campaigns.runs import fly_seeds
from sim.scenario.plan import prepare
from sim.scenario.scenario import parse_value

WHEELS = {"errors__desaturation_mps": 0.01, "guidance__hold": "phase", "run__days": 120.0}
FILTER = {"navigation__filter": "tabled", "run__days": 60.0}


@pytest.fixture(scope="module")
def small(small_tables, tmp_path_factory):
    """A scenario on a small table from a file, which flies its own gains."""
    path = tmp_path_factory.mktemp("table") / "small.hkt"
    path.write_bytes(small_tables[0].blob)
    return lambda **keys: scenario("nrho", table=str(path), **keys)


def budget(bundled, **keys):
    return sim.budget(scenario(bundled, **keys)).summary


def assert_near_flights(given, runs):
    """Within three standard errors of the flights' mean, and 3 % more for the samples' own."""
    linear, rows = sim.budget(given).summary, fly_seeds(prepare(given), range(runs))
    assert linear["warnings"] == []
    for key in ("delta_v_mps_per_year", "max_slip_min", "max_distance_km"):
        if linear[key]["mean"] is not None:
            flown = np.array([row[key] for row in rows])
            allowed = 3.0 * flown.std() / np.sqrt(runs) + 0.03 * flown.mean()
            assert linear[key]["mean"] == pytest.approx(flown.mean(), abs=allowed), key
    if given.navigation.filtered:
        error = np.sqrt(np.mean([row["navigation_position_km"] ** 2 for row in rows]))
        assert linear["navigation"]["position_km"] == pytest.approx(error, rel=0.2)


@pytest.mark.parametrize(
    "keys",
    [{"run__days": 120.0}, WHEELS, WHEELS | {"errors__bias_mps": 0.02, "errors__burn_percent": 30.0}],
    ids=["family", "wheels", "bias"],
)
def test_a_budget_agrees_with_flights(small, keys):
    assert_near_flights(small(**keys), 60)


def test_the_tracking_law_agrees_with_flights():
    assert_near_flights(scenario("lyapunov", guidance__law="tracking", errors__preset="precise", run__days=40), 20)


@pytest.mark.parametrize("sensor", ["state", "camera", "radio"])
def test_a_filtered_baseline_agrees_with_flights(sensor):
    assert_near_flights(scenario("gateway", navigation__sensors=[sensor], **FILTER), 24)


def test_the_sources_add_up_and_each_answers_to_its_own_error():
    found = budget("gateway", run__days=60)
    assert sum(found["sources"].values()) == pytest.approx(found["delta_v_mps_per_year"]["mean"])
    assert 0.0 < found["floor_mps_per_year"] < found["delta_v_mps_per_year"]["mean"]
    keys = {
        "navigation": "navigation_mps",
        "insertion": "insertion_mps",
        "desaturations": "desaturation_mps",
        "solar_pressure": "solar_pressure_percent",
    }
    for source, key in keys.items():
        alone = budget(
            "gateway", run__days=60, errors__preset="none", **{f"errors__{key}": 30.0 if "percent" in key else 0.05}
        )
        assert alone["sources"][source] > 0.95 * alone["delta_v_mps_per_year"]["mean"]


def test_skipped_burns_do_not_run_away_with_the_shares():
    sources = budget("nrho", errors__navigation_mps=0.003)["sources"]
    assert 0.0 < sources["insertion"] < 0.01 < sources["navigation"] < 0.13


def test_twice_the_errors_cost_twice_the_fuel():
    once, twice = (budget("nrho", errors__preset="none", errors__navigation_mps=size) for size in (0.1, 0.2))
    assert twice["delta_v_mps"]["p99"] == pytest.approx(2.0 * once["delta_v_mps"]["p99"], rel=1e-3)
    assert once["navigation"]["velocity_mps"] == pytest.approx(0.1 / np.sqrt(3.0), rel=0.01)


def test_with_exact_knowledge_and_burns_the_budget_is_its_own_floor():
    found = budget("nrho", errors__preset="none", guidance__disturbance=1000.0, **WHEELS)
    assert found["floor_mps_per_year"] == pytest.approx(found["delta_v_mps_per_year"]["mean"], rel=0.01)


def test_propellant_follows_the_rocket_equation():
    found = budget("nrho", spacecraft__mass_kg=1000.0, spacecraft__isp_s=220.0)
    assert found["propellant_kg"]["p99"] == pytest.approx(1000.0 * found["delta_v_mps"]["p99"] / 2157.463, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"faults__missed_burns": [3, 4]}, "leaves out faults.missed_burns"),
        ({"errors__missed_burn_chance": 0.1}, "leaves out errors.missed_burn_chance"),
        ({"errors__kicks": [{"days": 3.0, "mps": 0.1}]}, "leaves out errors.kicks"),
        ({"guidance__burn_min_mps": 0.03}, "leaves out guidance.burn_min_mps"),
        ({"timing__call_every_min": 60.0}, "leaves out timing.call_every_min"),
        ({"errors__burn_min_mps": 0.03}, "minimum burn dominates"),
        (WHEELS | {"errors__desaturation_mps": 0.3}, "The slip reaches"),
        ({"errors__navigation_mps": 3.0}, "strays"),
    ],
)
def test_it_warns_and_names_the_campaign_that_flies_the_same(keys, says):
    given = scenario("nrho", **keys)
    (warning, *_) = sim.budget(given).summary["warnings"]
    assert says in warning
    _, command, name, *words = shlex.split(warning.partition("Fly it instead: ")[2])
    sets = (word.split("=", 1) for word in words if "=" in word)
    assert command == "campaign"
    assert sim.Scenario.load(name, {key: parse_value(value) for key, value in sets}) == given


def test_a_loop_that_diverges_has_no_figures():
    found = budget("lyapunov", guidance__law="tracking", guidance__kp=0.0, guidance__kd=0.0)
    assert found["delta_v_mps_per_year"] == {"mean": None, "p99": None}
    assert "diverges" in found["warnings"][0]


def test_another_law_is_refused_with_what_to_do():
    with pytest.raises(InputError, match="halokeep campaign halo"):
        budget("halo")


def test_a_sweep_has_each_case_as_it_is_alone():
    swept = sim.budget(scenario("nrho"), sweep={"errors.navigation_mps": [0.01, 0.03], "guidance.weight": [1e-4, 1e-2]})
    assert swept.cases[2]["settings"] == {"errors.navigation_mps": 0.03, "guidance.weight": 1e-4}
    assert swept.cases[2]["delta_v_mps"] == budget("nrho", errors__navigation_mps=0.03)["delta_v_mps"]


def test_a_design_keeps_the_slip_and_the_forbidden_phases_and_beats_apolune(workers):
    given = scenario("gateway", run__days=60, run__max_slip_min=8.0)
    free, at_apolune = (
        sim.design(given, forbid=spans, runs=8, workers=workers) for spans in ([(0.9, 0.62)], [(0.01, 0.99)])
    )
    assert at_apolune.summary["phases"] == [0.0]
    assert 0.62 < free.summary["phases"][0] < 0.9
    assert free.summary["delta_v_mps"]["mean"] < 0.9 * at_apolune.summary["delta_v_mps"]["mean"]
    assert 6.0 < free.summary["max_slip_min"]["p99"] < 8.4
    assert free.summary["check"]["passed"]
    assert sim.fly(free.scenario).summary["passed"]


def test_a_design_with_every_phase_forbidden_is_refused():
    with pytest.raises(InputError, match="forbid less"):
        sim.design(scenario("nrho"), forbid=[(0.0, 1.0)])
