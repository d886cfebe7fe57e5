"""Plans: their legs by another integrator, their rules, and their files."""

import numpy as np
import pytest
import spiceypy
from oem import OrbitEphemerisMessage
from scipy.integrate import solve_ivp

import gnc
from gnc.table import format
from ground.baseline import export, manoeuvres
from ground.baseline.follow import follow
from ground.baseline.perilunes import perilunes
from ground.baseline.table import coasts, model_of, states_at, time_at
from ground.dynamics import dates, integrator
from ground.errors import ConvergenceError
from ground.files.trajectory import read_trajectory
from ground.files.writers.oem import write_oem
from ground.planning import destination
from ground.planning.plan import Departure, Rules, plan
from independent import KM, MPS, apart


def burns_of(table):
    return manoeuvres.document(table)["manoeuvres"]


def shifted(baseline, hours, days, rules):
    start = float(time_at(baseline, 1.0))
    return plan(Departure(baseline, start), destination.shifted(baseline, start, hours, None), days, rules)


def test_scipy_flies_each_leg_and_burn_to_the_next(planned):
    model, arcs = model_of(planned), coasts(planned)
    for (times, states), (_, after), burn in zip(arcs, arcs[1:], planned.manoeuvres, strict=False):
        first = np.searchsorted(times, times[-1] - 1.5)  # a revolution, over which the table's metre grows little
        ends = solve_ivp(
            lambda t, x: integrator.rates(model, t, x),
            times[[first, -1]],
            states[first],
            "DOP853",
            rtol=1e-12,
            atol=1e-13,
        )
        metres, mps = apart(ends.y[:, -1] + np.append(np.zeros(3), burn.delta_v), after[0])
        assert (metres < 500.0, mps < 0.01) == (True, True)


def test_the_orbit_is_as_it_was_before_the_plan_and_three_hours_later_after_it(planned, baselines):
    later = (perilunes(planned)[0] - perilunes(baselines[0])[0]) * planned.system.time_s / 3600.0
    assert later[0] == pytest.approx(0.0, abs=1e-4)
    assert later[-3:].mean() == pytest.approx(3.0, abs=0.5)
    assert (planned.span, planned.contents.version) == (baselines[0].span, 3)
    assert baselines[0].contents.version == 1


def test_a_plan_keeps_the_first_date_the_thrusters_limits_and_the_forbidden_phases(baselines):
    rules = Rules(dates.parse("2027-01-12"), 0.3, 1.0, ((0.35, 0.65), (0.95, 0.05)))
    burns = burns_of(shifted(baselines[0], -4.0, 45.0, rules))
    assert burns[0]["date"] >= "2027-01-11T23:59:59.9"
    assert all(0.3 <= burn["delta_v_mps"] <= 1.0 for burn in burns)
    assert all(0.05 < burn["phase"] < 0.35 or 0.65 < burn["phase"] < 0.95 for burn in burns)


def test_a_thruster_that_is_too_weak_gets_no_plan_and_a_reason(baselines):
    with pytest.raises(ConvergenceError, match=r"no plan was found within 8 days.*--burn-max-mps"):
        shifted(baselines[0], 48.0, 8.0, Rules(burn_max_mps=0.1))


def test_a_spacecraft_that_has_drifted_comes_home(baselines):
    baseline, times = baselines[0], time_at(baselines[0], np.array([0.0, 3.0]))
    kicked = states_at(baseline, times[:1])[0] + np.array([0, 0, 0, 0.0, 1.0 / MPS, 0.0])
    state = integrator.propagate(model_of(baseline), kicked, *times).state
    table = plan(Departure(baseline, times[1], state), baseline, 30.0)
    assert np.linalg.norm(state - states_at(baseline, times[1:])[0]) > 300.0 / KM
    assert apart(states_at(table, times[1:]), state)[0] < 1.0
    assert apart(*(one.state(one.kappa_range[0], 8.5) for one in (table, baseline)))[0] < 2.0


@pytest.mark.parametrize("gap", [0, 3])
def test_a_track_with_burns_is_followed_with_them_even_if_they_lie_between_its_rows(gap, planned, tmp_path):
    arcs = [(times[gap : len(times) - gap], states[gap : len(times) - gap]) for times, states in coasts(planned)]
    write_oem(tmp_path / "a.oem", "a", [tuple(map(np.concatenate, zip(*arcs, strict=True)))] if gap else arcs)
    followed = follow(tmp_path / "a.oem", gravity_degree=None).table
    for ours, theirs in zip(burns_of(planned), burns_of(followed), strict=True):
        assert theirs["vector_mps"] == pytest.approx(ours["vector_mps"], abs=2e-3)
        assert dates.parse(theirs["date"]) == pytest.approx(dates.parse(ours["date"]), abs=1e-4)


def test_other_tools_read_each_side_of_a_burn(planned, tmp_path):
    export.write_baseline_oem(tmp_path / "a.oem", planned)
    export.write_baseline_spk(tmp_path / "a.bsp", planned)
    export.write_baseline_opm(tmp_path / "a.opm", planned)
    segments, (burn, *others) = list(OrbitEphemerisMessage.open(tmp_path / "a.oem")), burns_of(planned)
    jump = next(iter(segments[1])).velocity - list(segments[0])[-1].velocity
    assert (len(segments), 1e3 * jump) == (len(others) + 2, pytest.approx(burn["vector_mps"], abs=1e-3))
    seconds = dates.parse(burn["date"]) * planned.system.time_s
    with spiceypy.KernelPool(str(tmp_path / "a.bsp")):
        before, after = (spiceypy.spkgeo(-999, seconds + by, "J2000", 301)[0][3:] for by in (-0.002, 0.002))
    assert 1e3 * (after - before) == pytest.approx(burn["vector_mps"], abs=2e-3)
    lines = [line.split() for line in (tmp_path / "a.opm").read_text().splitlines() if line.startswith("MAN_DV")]
    assert [1e3 * float(line[2]) for line in lines[:3]] == pytest.approx(burn["vector_mps"], abs=1e-6)
    assert read_trajectory(tmp_path / "a.opm").times == pytest.approx(planned.span[:1], abs=1e-9)


def test_a_plan_whose_burn_is_not_its_jump_is_refused(planned):
    contents = format.decode(format.unseal(planned.blob)[0])
    wrong = contents.plan.manoeuvres[0]._replace(delta_v=1.1 * contents.plan.manoeuvres[0].delta_v)
    object.__setattr__(contents.plan, "manoeuvres", (wrong, *contents.plan.manoeuvres[1:]))
    with pytest.raises(gnc.TableError, match="jumps between two patches"):
        gnc.Table(format.encode(contents))
