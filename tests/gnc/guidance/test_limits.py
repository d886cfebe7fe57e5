"""Each of guidance's limits, records and reports, at its edge."""

from dataclasses import replace
from math import inf
from unittest import mock

import numpy as np
import pytest

import gnc
from gnc import Event, Mode
from gnc.fields import Fields
from gnc.guidance.laws import Situation
from gnc.guidance.memory import Measurement, Memory
from gnc.guidance.timetable import Timetable
from gnc.guidance.track import Track
from gnc.table import format
from gnc.table.gains import Schedule
from gnc.table.locate import Locator
from independent import KM, MPS
from rig import MINUTE, NAN, Orbit, Rig, off


@pytest.mark.parametrize("gain", ["kp", "kd"])
def test_a_gain_lies_between_zero_and_a_billion(gain):
    assert [getattr(gnc.PD(**{gain: value}), gain) for value in (0.0, 1e9)] == [0.0, 1e9]
    for value in (-1e-9, 1e9 + 0.5):
        with pytest.raises(ValueError, match="not negative"):
            gnc.PD(**{gain: value})


def test_the_proportional_impulse_is_the_papers_on_each_axis():
    error = np.arange(1.0, 7.0)
    burn, _ = gnc.Tracking(3.0, 7.0, 0.1).decide(Situation(None, 0.0, error, np.zeros(6), 0.0, 0.0, 2.0, None))
    np.testing.assert_allclose(burn, -(3.0 * error[:3] + 7.0 * error[3:]) * 0.1 * 2.0)


def test_a_table_without_the_laws_gains_says_which_it_has(small_tables):
    for table, held in zip(small_tables, (r"hold family at \[0.0\]; hold member", r"none\)"), strict=True):
        with pytest.raises(ValueError, match=f"it has: {held}"):
            gnc.Guidance(table, gnc.Optimal(phases=(0.5,)))


@pytest.mark.parametrize("key", ["last", "goal"])
def test_a_memory_with_a_short_state_is_refused(key):
    entries = Memory(last=Measurement(0.0, [0.0] * 6), goal=[0.0] * 7).encode()
    with pytest.raises(ValueError, match=key):
        Memory.decode(Fields(entries | {key: [0.0] * 6}, "memory", ValueError))


def _at(eta):
    return Track(2.0 * eta, 0.0, eta % 1.0, 2.0)


def test_a_timetable_notes_each_decision_and_counts_each_burn_missed_once():
    schedule = Schedule((0.0,))
    assert Timetable().by_phase(schedule, _at(1.01), inf) == (True, pytest.approx((2.02, 2.0, 2.0, 0)))
    assert Timetable(0.0, 2.0).by_interval(_at(1.0), 1.0) == (True, (2.0, 2.0, -inf, 0))
    # The burn at eta = 1 was served, and is still named as due: only those at 2 and 3 were missed.
    assert Timetable(2.0, 2.0, 2.0).by_phase(schedule, _at(3.5), inf)[1].missed == 2
    assert Timetable(2.0, 2.0, 2.0).by_phase(schedule, _at(1.5), inf)[1] == (2.0, 4.0, 2.0, 0)
    assert Timetable(5.0, 7.0, 5.0, 3).rewound(1.0, new_clock=True) == (4.0, 6.0, 4.0, 3)


@pytest.mark.parametrize(("windows", "asked"), [(1.9, False), (2.1, True)])
def test_a_burn_within_two_windows_of_one_served_is_that_burn(windows, asked):
    served = 2.0 - windows * 0.03 * 2.0
    assert Timetable(served=served).by_phase(Schedule((0.0,)), _at(1.0), inf)[0] == asked


@pytest.mark.parametrize("law", [gnc.PD(), gnc.Optimal("member"), gnc.Optimal("family")], ids=str)
def test_only_the_first_step_searches_the_table(nrho, law):
    guidance = gnc.Guidance(nrho.table, law)
    guidance.step(0.0, nrho.state(0.0))
    with mock.patch.object(Locator, "search", side_effect=AssertionError):
        assert all(guidance.step(nrho.time(eta), nrho.state(eta)).events == () for eta in (0.05, 0.1))


def test_a_measurement_with_no_error_at_all_does_not_loosen_the_next_check(nrho):
    guidance = gnc.Guidance(nrho.table, gnc.Tracking(), target=nrho.target)
    exact = guidance.step(0.0, nrho.state(0.0)).reference
    second = guidance.step(nrho.time(0.05), exact)
    assert guidance.step(second.next_time, second.reference + off(mps=35.0)).events == (Event.JUMP,)


def test_safe_mode_follows_measurements_at_the_times_that_it_asks_for(nrho):
    guidance, t = gnc.Guidance(nrho.table, gnc.PD(), mode=Mode.SAFE), 0.0
    for _ in range(3):
        previous, t = t, guidance.step(t, nrho.state(nrho.eta(t))).next_time
        assert guidance.last_time == previous


def test_a_law_is_told_the_time_and_the_reference_cannot_be_written_to(nrho):
    law = mock.Mock(hold="family", decide=mock.Mock(return_value=(np.zeros(3), 0.1)))
    command = gnc.Guidance(nrho.table, law).step(0.25, nrho.state(0.0))
    assert (law.decide.call_args.args[0].t, command.reference.flags.writeable) == (0.25, False)


def test_a_burn_of_exactly_the_limit_is_allowed(nrho):
    law = mock.Mock(hold="family", decide=mock.Mock(return_value=(np.array([1.0, 0.0, 0.0]), 0.1)))
    limits = gnc.Limits(burn_mps=nrho.table.system.speed_mps)
    assert gnc.Guidance(nrho.table, law, limits).step(0.0, nrho.state(0.0)).events == ()


def test_standby_asks_for_each_call_a_step_after_the_last(nrho):
    memory = Memory(timetable=Timetable(0.0, nrho.time(0.5)))
    command = gnc.Guidance(nrho.table, gnc.Coast(), memory=memory).step(nrho.time(0.1), nrho.state(0.1))
    assert nrho.eta(command.next_time) == pytest.approx(0.15, abs=1e-3)


def test_a_move_keeps_to_its_rate_at_any_pace_and_through_a_restart(nrho, tmp_path):
    rig = Rig(nrho, tmp_path, gnc.Tracking(), target=nrho.target)
    rig.step(0.0)
    rig.ask("move", kappa=nrho.kappa + 0.005, rate=1e-3)
    assert rig.step(0.05).kappa - nrho.kappa == pytest.approx(5e-5, rel=0.01)
    rig.restart()
    assert rig.step(0.1).kappa - nrho.kappa == pytest.approx(1e-4, rel=0.01)
    with pytest.raises(ValueError, match="a positive rate"):
        gnc.Guidance(nrho.table, gnc.Tracking()).move(nrho.kappa, inf)


def test_one_step_reports_all_that_happened_at_it(baselines):
    orbit = Orbit(baselines[0])
    rig = Rig(orbit)
    assert [rig.step(eta).events for eta in range(8)][-1] == ()
    assert rig.step(9.0).events == (Event.TABLE_ENDING, Event.BURN_MISSED)


def test_a_refused_opening_has_no_say_in_the_next_call(nrho):
    rig = Rig(nrho)
    rig.step(0.0), rig.step(1.0)
    rig.configure(target=nrho.target)
    assert rig.next_eta(rig.step(0.0, state=NAN)) == pytest.approx(1.01, abs=MINUTE)


@pytest.mark.parametrize(("position_m", "velocity_mps"), [(50_000.0, 0.0), (0.0, 0.667)])
def test_a_target_may_be_off_a_table_by_100_km_and_the_tables_own_error(nrho, position_m, velocity_mps):
    """Either error is worth 50 km."""
    errors = {"position_error_m": position_m + 1.0, "velocity_error_mps": velocity_mps + 1e-3}
    table = gnc.Table(format.encode(replace(nrho.table.contents, **errors)))
    fix = table.locate(nrho.target.state)

    def hold(km):
        with mock.patch.object(table, "locate", return_value=fix._replace(distance=0.0, velocity_error=5.0 * km / KM)):
            return gnc.Guidance(table, gnc.Tracking(), target=nrho.target)

    assert hold(145.0).held.anchor
    with pytest.raises(ValueError, match=f"0 km and {5.0 * 151.0 / KM * MPS:.1f} m/s"):
        hold(151.0)


def test_a_baseline_that_is_far_from_the_spacecraft_says_how_far(baselines):
    orbit, shifted = Orbit(baselines[0]), Orbit(baselines[3])
    guidance = gnc.Guidance(orbit.table, gnc.Optimal("phase"))
    guidance.step(orbit.time(1.0), orbit.state(1.0))
    km = np.linalg.norm((orbit.state(1.0) - shifted.state(shifted.eta(orbit.time(1.0))))[:3]) * KM
    with pytest.raises(ValueError, match=f"it is {km:,.0f} km"):
        guidance.on(shifted.table)
