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
from gnc.services.runtime import Runtime
from gnc.services.store import Store
from gnc.table import format
from gnc.table.gains import Schedule
from gnc.table.locate import Locator
from ground.uplink import Refused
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
    assert Timetable().by_phase(schedule, _at(1.01), inf) == (True, pytest.approx((2.02, 2.0, 2.0, 0, -inf)))
    assert Timetable(0.0, 2.0).by_interval(_at(1.0), 1.0) == (True, (2.0, 2.0, -inf, 0, -inf))
    # The burn at eta = 1 was served, and is still named as due: only those at 2 and 3 were missed.
    assert Timetable(2.0, 2.0, 2.0).by_phase(schedule, _at(3.5), inf)[1].missed == 2
    assert Timetable(2.0, 2.0, 2.0).by_phase(schedule, _at(1.5), inf)[1] == (2.0, 4.0, 2.0, 0, -inf)
    assert Timetable(5.0, 7.0, 5.0, 3).rewound(1.0, new_clock=True) == (4.0, 6.0, 4.0, 3, -inf)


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


@pytest.mark.parametrize(
    ("make", "inside", "outside"), [(gnc.Coast, 1e-4, 9e-5), (gnc.Coast, 1.0, 1.01), (gnc.Limits, 1e15, 1e15 + 1)]
)
def test_a_setting_may_stand_on_its_limit_and_not_past_it(make, inside, outside):
    assert make(inside)
    with pytest.raises(ValueError, match="must"):
        make(outside)


@pytest.mark.parametrize(("t", "now"), [(1e12, None), (0.0, inf)])
def test_a_time_past_all_reason_is_not_finite(nrho, t, now):
    assert gnc.Guidance(nrho.table, gnc.PD()).step(t, nrho.state(0.0), now).events == (Event.NOT_FINITE,)


def test_a_new_configuration_takes_its_target_for_certain():
    assert not any(Memory(provisional=was).reconfigured(True, inf).provisional for was in (True, False))


def test_a_baseline_is_followed_by_time_whatever_the_law_holds(baselines):
    orbit = Orbit(baselines[0])
    late = gnc.Guidance(orbit.table, gnc.PD()).step(orbit.time(1.0), orbit.state(1.001))
    assert late.eta == pytest.approx(1.0, abs=1e-9)


def test_a_law_that_holds_the_family_is_not_bound_to_its_target(nrho):
    other = nrho.table.state(nrho.kappa + 2e-3, 0.0)
    command = gnc.Guidance(nrho.table, gnc.PD(), target=nrho.target).step(0.0, other)
    assert command.kappa == pytest.approx(nrho.kappa + 2e-3, abs=1e-6)


def test_a_measurement_from_before_a_baseline_is_kept_as_it_was(baselines):
    orbit = Orbit(baselines[0])
    last = Measurement(orbit.time(-0.5), [0.1] * 6)
    assert gnc.Guidance(orbit.table, gnc.Optimal("phase"), memory=Memory(last)).memory.last == last


def test_a_move_outlasts_a_first_measurement_that_turns_out_wrong(nrho):
    guidance = gnc.Guidance(nrho.table, gnc.Tracking())
    guidance.move(nrho.kappa + 0.005, 1e-3)
    for eta, truly in ((0.0, 0.1), (0.05, 0.05), (0.06, 0.06)):
        command = guidance.step(nrho.time(eta), nrho.state(truly))
    assert (command.eta, guidance.held.goal.rate) == (pytest.approx(0.06, abs=1e-3), 1e-3)


def test_a_misshapen_state_and_a_missing_table_are_named(nrho):
    with pytest.raises(ValueError, match="six numbers"):
        gnc.Guidance(nrho.table, gnc.PD()).step(0.0, [1.0])
    with pytest.raises(ValueError, match="no table is active"):
        Runtime().step(0.0, nrho.state(0.0))


def test_events_say_why_and_a_resume_keeps_the_previous_table(nrho, tmp_path):
    rig = Rig(nrho, tmp_path, target=nrho.target)
    rig.swap(nrho.wider)
    with pytest.raises(Refused, match="lacks"):
        rig.swap(nrho.other)
    with pytest.raises(Refused, match="not a halokeep table"):
        rig.operator.load(b"junk")
    rig.ask("move", kappa=1.1, rate=1e-3)
    rig.go_safe(0.0)
    rig.ask("resume")
    status = rig.ask("status")
    texts = " ".join(event["text"] for event in status["events"])
    assert [words in texts for words in ("lacks", "not a halokeep table", "to kappa = 1.1")] == [True] * 3
    assert status["previous"] == nrho.table.checksum


def test_configuring_from_python_keeps_the_guards_and_a_safe_mode_that_is_saved(nrho, tmp_path):
    rig = Rig(nrho, tmp_path)
    rig.step(0.0)
    rig.go_safe(0.01)
    rig.runtime.configure(rig.settings)
    assert rig.runtime._guidance.last_time == 0.0
    assert Store(tmp_path).load()[0].safe
    assert None not in rig.runtime.receipts
