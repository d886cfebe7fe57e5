"""No interruption opens a gap in the guards, and one wrong measurement costs that step and no more."""

import numpy as np
import pytest
from pytest import approx

import gnc
import ground
from cores import twin_rig
from gnc import Event, Mode
from gnc.guidance.monitor import Monitor
from gnc.table import locate
from ground.uplink import Refused
from independent import KM, MPS
from rig import INTERRUPTIONS, MINUTE, NAN, Orbit, Rig, off

BAD = {
    "a jump in position": ({"eta": 2.0, "error": off(km=3000)}, Event.JUMP),
    "a jump in velocity": ({"eta": 2.0, "error": off(mps=45)}, Event.JUMP),
    "far off": ({"eta": 2.0, "error": off(km=30_000)}, Event.FAR),
    "the last tag again": ({"eta": 1.0}, Event.STALE),
    "an earlier tag": ({"eta": 0.5}, Event.OUT_OF_ORDER),
    "a tag years ahead": ({"eta": 2.0, "tag": 1000.3}, Event.TIME_JUMP),
    "a tag whole revolutions ahead": ({"eta": 2.0, "tag": 4.0}, Event.TIME_JUMP),
    "a tag days ahead": ({"eta": 2.0, "tag": 2.3}, Event.JUMP),
    "a tag days behind": ({"eta": 2.0, "tag": 1.7}, Event.JUMP),
    "an absurd tag": ({"eta": 2.0, "tag": 1e15}, Event.NOT_FINITE),
    "no tag": ({"eta": 2.0, "tag": np.nan}, Event.NOT_FINITE),
    "no state, and a wrong tag": ({"eta": 2.0, "tag": 1000.0, "state": NAN}, Event.NOT_FINITE),
}


@pytest.mark.parametrize("between", INTERRUPTIONS)
@pytest.mark.parametrize("bad", BAD)
def test_the_first_measurement_after_an_interruption_is_checked_like_any_other(nrho, tmp_path, between, bad):
    rig, (measurement, event) = Rig(nrho, tmp_path if between in ("restart", "all") else None), BAD[bad]
    rig.burns_at([0.0, 1.0])
    INTERRUPTIONS[between](rig)
    refused = rig.step(**measurement)
    assert (refused.events, refused.delta_v.any(), refused.reference) == ((event,), False, None)
    assert rig.next_eta(refused) == approx(1.01 if event in (Event.STALE, Event.OUT_OF_ORDER) else 2.01, abs=1e-4)
    good = rig.step(2.01)
    assert (good.events, good.delta_v.any(), good.mode) == ((), True, Mode.GUIDING)


def test_the_guards_keep_up_in_standby_and_in_safe_mode(nrho):
    rig = Rig(nrho, law=gnc.Coast(), limits=gnc.Limits(strikes=2))
    rig.step(0.0)
    refusals = [rig.step(eta, off(km=km)) for eta, km in ((0.05, 3000), (0.06, 30_000), (0.07, 30_000))]
    assert [command.events for command in refusals] == [(Event.JUMP,), (Event.FAR,), (Event.FAR,)]
    rig.configure(law=gnc.Optimal("member"))
    assert [rig.step(0.1, state=NAN).mode for _ in range(2)] == [Mode.GUIDING, Mode.SAFE]
    for eta in range(1, 6):
        silent = rig.step(eta)
        assert (silent.events, silent.mode, silent.delta_v.any(), silent.reference) == ((), Mode.SAFE, False, None)
        assert rig.next_eta(silent) == approx(eta + 0.01)
    assert (rig.step(5.5, state=NAN).events, rig.step(5.5, state=NAN).mode) == ((), Mode.SAFE)
    rig.ask("resume")
    assert rig.step(5.6, state=NAN).mode is Mode.GUIDING
    assert rig.step(6.0).delta_v.any()


@pytest.mark.parametrize("between", ["restart", "swap", "configure"])
def test_strikes_and_a_suspect_outlast_an_interruption(nrho, tmp_path, between):
    rig = Rig(nrho, tmp_path, limits=gnc.Limits(strikes=2))
    rig.step(0.0)
    assert rig.step(0.1, off(km=3000)).events == (Event.JUMP,)
    INTERRUPTIONS[between](rig)
    assert rig.step(0.11, off(km=3000)).reference is not None
    rig.step(0.12, state=NAN)
    INTERRUPTIONS[between](rig)
    assert rig.step(0.13, state=NAN).events == (Event.NOT_FINITE, Event.ENTERED_SAFE)


def test_a_tag_far_ahead_is_believed_if_the_next_agrees_or_the_hosts_clock_does(nrho):
    def events(*steps):
        rig = Rig(nrho, limits=gnc.Limits(strikes=9))
        rig.step(0.0)
        return [rig.step(**step).events[:1] for step in steps]

    jump, missed = (Event.TIME_JUMP,), (Event.BURN_MISSED,)
    assert events({"eta": 2.49}) == events({"eta": 10.0, "now": 10.0}) == [missed]
    assert events({"eta": 2.51}, {"eta": 5.0}) == [jump, missed]
    assert events({"eta": 10.0}, {"eta": 12.51}, {"eta": 12.51}, {"eta": 12.5}) == [jump] * 4
    assert events({"eta": 10.0}, {"eta": 10.01, "error": off(km=3000)}) == [jump] * 2
    assert events({"eta": 10.0}, {"eta": 1.0}, {"eta": 1.01, "tag": 10.01}) == [jump, (), jump]
    assert events({"eta": 10.0, "error": off(km=30_000)}, {"eta": 10.01}) == [jump] * 2


def test_a_run_of_refused_states_does_not_make_the_next_tag_seem_far(nrho):
    rig = Rig(nrho)
    rig.step(0.0)
    assert [rig.next_eta(rig.step(eta, state=NAN)) for eta in (0.2, 2.0, 3.0)] == approx([0.21, 2.01, 3.01])
    assert rig.step(4.0).events == (Event.BURN_MISSED,)


def test_a_wrong_state_at_a_time_of_the_hosts_own_is_retried_from_that_time(nrho):
    rig = Rig(nrho)
    rig.step(0.0)
    assert rig.next_eta(rig.step(0.2, off(km=3000))) == approx(0.21)


@pytest.mark.parametrize("law", [gnc.Optimal("member"), gnc.Tracking()], ids=repr)
def test_a_tag_too_little_ahead_to_be_noticed_does_not_end_in_safe_mode_or_a_second_burn(nrho, law):
    rig = Rig(nrho, law=law)
    rig.step(-0.05)
    assert any(rig.step(minute * MINUTE, tag=(60 + minute) * MINUTE).delta_v.any() for minute in (-0.5, 0.0))
    commands = [rig.step(minute * MINUTE) for minute in range(1, 8)]
    assert [command.events for command in commands] == [(Event.OUT_OF_ORDER,)] + [()] * 6
    assert not any(command.delta_v.any() for command in commands)
    assert rig.next_eta(commands[-1]) == approx(1.0 if law.hold == "member" else 0.05, abs=5 * MINUTE)


def test_old_measurements_played_again_are_never_burned_on(nrho, tmp_path):
    rig = Rig(nrho, tmp_path, limits=gnc.Limits(strikes=99))
    rig.burns_at([0.0, 1.0, 2.0])
    rig.restart()
    assert [rig.step(eta).events for eta in (0.0, 0.01, 0.99, 1.0)] == [(Event.OUT_OF_ORDER,)] * 4
    assert rig.burns_at([1.01, 1.02, 2.01, 3.0]) == [3.0]
    assert rig.burns_at([2.5, 2.6, 3.5]) == []
    assert rig.counter("missed_burns") == 0


@pytest.mark.parametrize("tag", [-1000.0, 1000.0, 0.2])
@pytest.mark.parametrize("law", [gnc.Tracking(), gnc.Optimal("phase")], ids=repr)
def test_a_wrong_first_tag_does_not_set_the_phase_for_good(nrho, tmp_path, law, tag):
    rig = Rig(nrho, tmp_path, law)
    rig.step(0.0, tag=tag + 0.3)
    rig.restart()
    assert rig.step(0.8).reference is None
    rig.step(0.81)
    command = rig.step(2.0 if law.hold == "phase" and isinstance(law, gnc.Optimal) else 0.86)
    assert command.distance * KM < 1.0
    assert 0.0 < np.linalg.norm(command.delta_v) * MPS < 0.2


def test_a_wrong_first_state_does_not_set_the_member_for_good(nrho):
    rig = Rig(nrho)
    rig.step(0.0, np.array([0.0, 0.0, -2500 / KM, 0.0, 0.0, 0.0]))
    assert rig.held_days([rig.step(eta) for eta in (0.01, 0.02, 1.0)][-1]) == approx(6.562353, abs=1e-4)


def test_an_orbit_that_two_measurements_bore_out_is_held_through_a_real_jump(nrho):
    rig = Rig(nrho)
    rig.burns_at([0.0, 0.01])
    commands = [rig.step(eta, off(km=3000)) for eta in (0.02, 0.03, 0.04)]
    assert rig.held_days(commands[-1]) == approx(6.562353, abs=1e-4)


def test_a_measurement_whose_burn_is_refused_does_not_become_the_target(nrho):
    rig = Rig(nrho, limits=gnc.Limits(burn_mps=1.0))
    refused = rig.step(0.0, off(km=300, mps=25))
    assert (refused.events, rig.next_eta(refused)) == ((Event.BURN_LIMIT,), approx(0.01, abs=1e-3))
    command = rig.step(0.0)
    assert (command.delta_v.any(), rig.held_days(command)) == (True, approx(6.562353, abs=1e-4))


@pytest.mark.parametrize("word", ["resume", "configure"])
def test_the_clock_may_be_set_back_on_the_grounds_word(nrho, word):
    rig = Rig(nrho)
    rig.burns_at([10.0, 11.0])
    INTERRUPTIONS[word](rig)
    assert [rig.step(eta).events for eta in (0.0, 0.01)] == [(Event.OUT_OF_ORDER,), ()]
    assert rig.burns_at([0.02, 1.0]) == [1.0]


@pytest.mark.parametrize("how", ["afresh", "with a target"])
def test_a_new_flight_on_the_same_runtime_gets_the_same_commands(nrho, how):
    rig = Rig(nrho, law=gnc.PD(), target=nrho.target if how == "with a target" else None)
    first = [rig.step(eta).delta_v.tolist() for eta in (0.0, 0.05, 0.1)]
    rig.configure(afresh=how == "afresh")
    if how == "with a target":
        assert rig.step(0.0, state=NAN).events == (Event.OUT_OF_ORDER,)
        assert rig.step(0.1).events == (Event.STALE,)
    assert [rig.step(eta).delta_v.tolist() for eta in (0.0, 0.05, 0.1)] == first
    assert rig.step(0.0).events == (Event.OUT_OF_ORDER,)


def test_a_new_target_of_the_present_moment_is_no_way_round_the_guards(nrho):
    rig = Rig(nrho)
    rig.step(0.0)
    rig.configure(target=gnc.Target(nrho.time(1.0), nrho.target.state))
    assert rig.step(1.0, off(km=3000)).events == (Event.JUMP,)
    rig.configure(target=nrho.target)
    assert rig.step(0.0).events == (Event.STALE,)


def test_before_any_fix_a_retry_is_a_hundredth_of_the_targets_period_or_the_tables_shortest(nrho, halos, baselines):
    shortest = halos.period(halos.kappa_range[1])
    assert gnc.Guidance(halos, gnc.PD()).step(2.0, NAN).next_time == approx(2.0 + 0.01 * shortest)
    assert gnc.Guidance(halos, gnc.PD()).step(1e15, NAN).next_time == approx(0.01 * shortest)
    held = gnc.Guidance(halos, gnc.Tracking(), target=nrho.target._replace(t=5.0))
    assert [held.step(t, NAN).next_time for t in (1e15, 6.0, np.inf)] == approx(
        np.array([5.0, 6.0, 6.0]) + np.array([0.01, 0.01, 0.02]) * nrho.period
    )
    rig = Rig(Orbit(baselines[1]))
    assert rig.step(1.0, tag=1e15, state=NAN).next_time == approx(baselines[1].span[0] + 0.01 * nrho.period, abs=1e-9)


def test_a_fix_that_does_not_converge_is_refused(nrho, monkeypatch):
    rig = Rig(nrho, law=gnc.PD())
    rig.step(0.0)
    monkeypatch.setattr(locate, "_SETTLED", 0.0)
    assert (rig.step(0.05).events, rig.step(0.0).events) == ((Event.NO_FIX,), (Event.STALE,))


def test_a_fix_that_goes_astray_from_the_last_is_tried_again_cold(nrho):
    rig = Rig(nrho, law=gnc.PD())
    rig.step(0.0)
    assert [rig.step(eta, tag=eta - 0.49).events for eta in (0.5, 0.501)] == [(Event.JUMP,), ()]


@pytest.mark.parametrize("answer", [ValueError(), 0.0, -1.0, np.nan, np.inf, 1e-300])
def test_a_law_with_no_usable_answer_costs_that_step(nrho, answer):
    class Failing:
        hold = "family"

        def decide(self, now):
            if isinstance(answer, Exception):
                raise answer
            return np.zeros(3), answer

    command = gnc.Guidance(nrho.table, Failing()).step(1.0, nrho.state(0.0))
    assert (command.events, command.mode) == ((Event.LAW_FAILED,), Mode.GUIDING)
    assert command.next_time == approx(1.0 + 0.01 * nrho.period, abs=1e-3)


@pytest.mark.parametrize(
    ("limit", "measurement", "event"),
    [
        ({"jump_km": 100.0}, lambda share: {"error": off(km=100.0 * share)}, Event.JUMP),
        ({"jump_mps": 3.0}, lambda share: {"error": off(mps=3.3 * share)}, Event.JUMP),
        ({"far_km": 500.0}, lambda share: {"error": off(km=500.0 * share)}, Event.FAR),
        ({"age_s": 600.0}, lambda share: {"now": MINUTE + 10 * MINUTE * share}, Event.STALE),
        ({"age_s": 600.0}, lambda share: {"now": MINUTE - 10 * MINUTE * share}, Event.STALE),
    ],
    ids=range(5),
)
def test_each_limit_is_where_it_is_set(nrho, limit, measurement, event):
    for share, events in ((0.98, ()), (1.02, (event,))):
        rig = Rig(nrho, None, gnc.Tracking(), gnc.Limits(**limit), nrho.target)
        rig.step(0.0)
        assert rig.step(MINUTE, **measurement(share)).events == events


@pytest.mark.parametrize(
    ("known", "allowed_km"), [(off(km=200, mps=-0.1), 1800.0), (off(mps=1.9), 1000 + 4 * 2 * 56.7)]
)
def test_a_known_error_may_grow_fourfold(nrho, known, allowed_km):
    for share, events in ((0.99, ()), (1.01, (Event.JUMP,))):
        rig = Rig(nrho, None, gnc.Optimal("phase"), target=nrho.target)
        rig.step(0.1, known)
        assert rig.step(0.2, off(km=share * allowed_km)).events == events


@pytest.mark.parametrize("kind", ["family", "baseline"])
def test_a_slip_at_perilune_is_not_taken_for_a_jump_in_velocity(nrho, baselines, kind):
    orbit = nrho if kind == "family" else Orbit(baselines[0])
    perilune = min(np.arange(0.45, 0.55, MINUTE), key=lambda eta: -np.linalg.norm(orbit.state(eta)[3:]))
    slipped, radius_km = orbit.state(perilune + 2 * MINUTE), 3300.0
    allowed_mps = 30.0 + 4.0 * 200.0 * 1000.0 * (4902.8 / radius_km**3) ** 0.5  # 200 km off, and a tide of that size
    for share, events in ((0.8, ()), (1.2, (Event.JUMP,))):
        rig = Rig(orbit, None, gnc.Optimal("phase"), target=orbit.target)
        rig.step(0.1)
        state = np.array([*slipped[:3], *orbit.state(perilune)[3:]]) + off(mps=share * allowed_mps)
        assert rig.step(perilune, state=state).events == events


def test_the_default_limits_are_the_documented_ones_and_scale_with_the_system(nrho):
    class Elsewhere:
        system, epoch = ground.system("sun-earth"), None

    for table, size, slowness in ((nrho.table, 1.0, 1.0), (Elsewhere, 24.5608, 13.3869)):
        monitor, system = Monitor(table, gnc.Limits()), table.system
        km, mps = np.array([monitor.far, monitor.jump]), np.array([monitor.velocity_jump, monitor.burn])
        assert km * system.length_km / size == approx([10_000.0, 1000.0], rel=2e-5)
        assert mps * system.speed_mps * slowness / size == approx([30.0, 20.0], rel=2e-5)
        assert monitor.age * system.time_s / slowness == approx(3600.0, rel=2e-5)


def test_one_tag_outside_a_baseline_costs_a_step_and_its_real_end_is_safe_at_once(baselines):
    orbit = Orbit(baselines[0])
    rig, end = Rig(orbit), orbit.table.eta_range[1]
    assert rig.step(0.0, tag=-0.001).events == (Event.TABLE_EXPIRED,)
    assert [rig.step(eta).events for eta in (7.0, 7.1, 7.2)] == [(), (), (Event.TABLE_ENDING,)]
    early = rig.step(8.0, tag=9.2)
    assert (early.events, rig.next_eta(early)) == ((Event.TABLE_EXPIRED,), approx(8.01))
    rig.step(8.0)
    last = rig.step(9.0)
    assert rig.next_eta(last) == approx(end)
    assert rig.step(9.0, tag=500.0).events == (Event.TABLE_EXPIRED,)
    ended = rig.ask("step", t=last.next_time, state=last.reference.tolist())
    assert (ended["events"], ended["next_time"]) == ([18, 3], approx(orbit.time(end + 0.01), abs=1e-9))


def test_a_baseline_flies_only_with_its_phase_held_and_says_so(baselines):
    with pytest.raises(ValueError, match='use hold="phase"'):
        gnc.Guidance(baselines[0], gnc.Optimal("family"))


@pytest.mark.parametrize("first", ["nothing", "restart", "configure"])
def test_a_baseline_of_another_time_or_phase_is_refused(baselines, tmp_path, first):
    rig = Rig(Orbit(baselines[0]), tmp_path)
    rig.step(1.0)
    rig.swap(baselines[0])
    INTERRUPTIONS[first](rig)
    for table, reason in zip(
        baselines[1:], ("last measurement", "last measurement", "km from the spacecraft"), strict=True
    ):
        with pytest.raises(Refused, match=reason):
            rig.swap(table)
    assert rig.ask("status")["active"] == baselines[0].checksum


def test_safe_mode_takes_a_later_baseline_and_checks_the_first_measurement_against_it(baselines):
    rig = Rig(Orbit(baselines[0]))
    rig.step(2.0)
    rig.go_safe(2.1)
    rig.swap(baselines[1])
    rig.ask("resume")
    assert rig.step(3.0, off(km=1100)).events == (Event.JUMP,)
    assert rig.burns_at([3.005, 3.008])


def test_a_table_of_another_system_or_frame_is_taken_only_with_no_law(nrho, baselines):
    from dataclasses import replace

    from gnc.table import format

    renamed = replace(nrho.table.contents, system=replace(nrho.table.system, name="another"))
    for table in (baselines[0], gnc.Table(format.encode(renamed))):
        rig = Rig(nrho, law=gnc.Tracking(), limits=gnc.Limits(far_km=50.0))
        rig.step(5000.0)
        with pytest.raises(Refused, match="system or frame"):
            rig.swap(table)
        rig.go_safe(5000.1)
        rig.configure(law=gnc.Coast())
        rig.swap(table)
        rig.orbit = Orbit(table) if table.epoch else nrho
        assert rig.ask("status")["mode"] == "safe"
        rig.ask("resume")
        assert [rig.step(0.0, off(km=km)).events for km in (90.0, 0.0)] == [(Event.FAR,), ()]


@pytest.mark.parametrize(("mps", "events"), [(0.0, ()), (100.0, (gnc.Event.JUMP,))])
def test_a_state_that_agrees_with_a_new_target_at_a_later_time_is_no_jump(mps, events, nrho, board_of):
    rig = twin_rig(board_of("sanitized"))(nrho, target=nrho.target)
    rig.step(0.0)
    rig.configure(target=gnc.Target(nrho.time(0.1), there := nrho.table.state(nrho.kappa, 0.8)))
    assert rig.step(0.1, state=there + off(mps=mps)).events == events
