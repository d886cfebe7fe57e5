"""The filter when it is told wrongly, and on readings that come when they will."""

import numpy as np
import pytest

import gnc
import ground
import sim
from bench.fuel.measurements import MISMATCHES, filtered
from bench.fuel.partner import write_orbiter
from flights import events, fly
from ground.baseline.table import model_of, time_at
from ground.dynamics.integrator import propagate
from independent import KM, MPS

YEAR = {"navigation__filter": "tabled"}
PASSES = YEAR | {"navigation__sensors": "beacon", "navigation__passes_per_day": 1.0, "run__days": 120.0}
DAY = 86_400.0


def _nees(flight):
    return flight.summary["navigation"]["nees"]


@pytest.mark.parametrize("case", MISMATCHES)
def test_a_filter_that_was_told_wrongly_comes_to_cover_its_error(case, tmp_path):
    truth, wrong, _ = MISMATCHES[case]
    flights = [sim.fly(filtered("gateway", tmp_path, "radio", truth | wrong | {"seed": seed})) for seed in range(3)]
    assert {flight.outcome for flight in flights} == {"held"}
    assert np.mean([_nees(flight) for flight in flights]) < 15.0
    assert "bias" in case or any("FILTER_INCONSISTENT" in events(flight) for flight in flights)


def test_one_that_was_told_rightly_raises_no_alarm():
    for seed in range(4):
        flight = fly("gateway", **YEAR, navigation__sensors="radio", seed=seed)
        assert ("FILTER_INCONSISTENT" in events(flight), flight.summary["warnings"]) == (False, [])


def test_a_flight_whose_nees_is_far_from_6_warns():
    flight = fly(
        "gateway",
        **YEAR,
        navigation__assumed__navigation_km=30.0,
        navigation__assumed__navigation_mps=0.2,
        navigation__assumed__desaturation_mps=0.2,
    )
    assert _nees(flight) < 1.0
    assert any("NEES" in warning for warning in flight.summary["warnings"])


@pytest.mark.parametrize("bundled", ["gateway", "relay"])
@pytest.mark.long
def test_a_pass_a_day_holds_the_orbit_as_it_does_with_an_integrator(bundled):
    ours, yardstick = (fly(bundled, **PASSES | {"navigation__filter": kind}) for kind in ("tabled", "integrating"))
    assert (ours.outcome, 2.0 < _nees(ours) < 10.0) == ("held", True)
    assert ours.delta_v_mps.sum() == pytest.approx(yardstick.delta_v_mps.sum(), rel=0.25)


@pytest.mark.long
def test_a_crosslink_alone_holds_a_large_halo(tmp_path):
    partner = write_orbiter(tmp_path / "orbiter.oem", "2026-12-20", 150.0)
    flight = fly("relay", **PASSES, navigation__beacon=str(partner), errors__beacon_km=0.1)
    assert (flight.outcome, _nees(flight) < 12.0) == ("held", True)


def test_a_ground_solution_from_yesterday_is_carried_through_the_burn_since(baselines):
    table, si = baselines[0], np.repeat([1e3 * KM, MPS], 3)
    baseline, model = ground.Baseline(table), model_of(table)
    pilot, start, period_s = baseline.guidance(filter=gnc.Filter()), float(time_at(table, 0.0)), 6.562353 * DAY
    path = [(0.75 * period_s, (np.add(baseline.state(0.75 * period_s), [[2e3], [0.05]])).ravel())]

    def true(seconds):
        then, state = next(point for point in reversed(path) if point[0] <= seconds)
        return propagate(model, state / si, *(start + s / table.system.time_s for s in (then, seconds))).state * si

    now, burns = path[0][0] + DAY, 0
    while now < 1.25 * period_s:
        burn = pilot.step(now, *true(now - DAY).reshape(2, 3), measured=now - DAY)
        assert burn.events in ((), (gnc.Event.UNCONFIRMED,))
        assert burn.events or pilot.estimate.velocity_mps == pytest.approx(true(now)[3:], abs=1e-3)
        path.append((now, true(now) + np.append(np.zeros(3), burn.delta_v_mps)))
        now, burns = burn.next_s, burns + (np.linalg.norm(burn.delta_v_mps) > 0.02)
    assert burns == 1
    with pytest.raises(ground.InputError, match="only a filter"):
        baseline.guidance().step(now, *true(now - DAY).reshape(2, 3), measured=now - DAY)


def test_a_late_state_counts_once_and_not_when_it_is_too_old_or_from_the_future(baselines):
    baseline = ground.Baseline(baselines[0])
    pilot, variances = baseline.guidance(filter=gnc.Filter()), []
    for now, tag, refused in ((8.0, 7.0, 0), (8.01, 7.0, 0), (8.02, 9.0, 1), (14.0, 7.1, 1), (14.01, 13.0, 0)):
        burn = pilot.step(now * DAY, *baseline.state(tag * DAY), measured=tag * DAY)
        assert (gnc.Event.MEASUREMENT_REFUSED in burn.events) == refused
        variances.append(pilot.estimate and np.trace(pilot.estimate.covariance))
    assert variances[1] is None  # between nodes, with nothing new
    assert variances[0] < variances[2] < variances[3] > 10.0 * variances[4]
