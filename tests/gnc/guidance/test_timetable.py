"""Each scheduled burn is commanded once, or reported missed, however the host calls."""

import numpy as np
import pytest
from pytest import approx

import gnc
import ground
from gnc import Event
from gnc.table.gains import Schedule
from independent import MPS
from rig import INTERRUPTIONS, MINUTE, NAN, Orbit, Rig, off

LAWS = [gnc.Optimal("family"), gnc.Optimal("member"), gnc.Optimal("phase"), gnc.PD(compare="nearest"), gnc.Tracking()]


@pytest.mark.parametrize("between", INTERRUPTIONS)
@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_burn_is_commanded_once_whatever_comes_between_two_calls(nrho, tmp_path, law, between):
    rig = Rig(nrho, tmp_path, law, target=nrho.target)
    first = rig.step(0.0)
    INTERRUPTIONS[between](rig)
    second = rig.step(10 * MINUTE)
    assert (first.delta_v.any(), second.delta_v.any(), second.events) == (True, False, ())
    assert second.next_time == approx(first.next_time, abs=1e-5)
    due = rig.step(rig.next_eta(second))
    assert (due.delta_v.any(), due.events) == (True, ())


def test_a_burn_is_not_commanded_again_by_another_law_of_the_same_schedule(nrho):
    rig = Rig(nrho)
    assert rig.burns_at([-0.025]) == [-0.025]
    for eta, law in ((0.0, gnc.Coast()), (0.025, gnc.Optimal("family"))):
        rig.configure(law=law)
        assert rig.burns_at([eta]) == []
    assert rig.burns_at([1.0]) == [1.0]


def test_another_law_starts_at_once_and_misses_none_of_the_old_ones_burns(nrho):
    rig = Rig(nrho)
    rig.step(0.0)
    rig.configure(law=gnc.PD(compare="nearest"))
    assert rig.burns_at([0.1]) == [0.1]
    rig.configure(law=gnc.Coast())
    assert rig.next_eta(rig.step(0.11)) == approx(0.16, abs=1e-4)
    rig.step(1.5)
    rig.configure()
    assert (rig.burns_at([1.6, 2.0]), rig.counter("missed_burns")) == ([2.0], 0)


def test_a_host_that_calls_often_burns_within_three_calls_of_each_phase(nrho):
    burns = Rig(nrho, target=nrho.target).burns_at(np.arange(0.9, 2.1, 20 * MINUTE))
    early_min = (np.array([1.0, 2.0]) - burns) / MINUTE
    assert np.all((early_min > 40) & (early_min <= 60))


@pytest.mark.parametrize("eta", [0.971, 1.029])
def test_a_host_that_calls_seldom_burns_anywhere_in_the_window(nrho, eta):
    assert Rig(nrho).burns_at([0.5, 0.969, 1.5]) == []
    assert Rig(nrho).burns_at([0.5, eta, 1.5]) == [eta]


@pytest.mark.parametrize("law", [gnc.PD(), gnc.PD(compare="nearest"), gnc.Tracking()], ids=repr)
def test_calls_between_a_laws_steps_change_none_of_its_burns(nrho, tmp_path, law):
    asked, eager, eta = Rig(nrho, None, law, target=nrho.target), Rig(nrho, tmp_path, law, target=nrho.target), 0.0
    for step in range(4):
        expected, command = (rig.step(eta, off(km=5.0 * step)) for rig in (asked, eager))
        assert command.delta_v * MPS == approx(expected.delta_v * MPS, abs=1e-6)
        assert eager.burns_at([eta + 0.01, eta + 0.02, eta + 0.036]) == []
        eta = asked.next_eta(expected)
        if step == 1:
            eager.restart()
    assert expected.delta_v.any()


def test_a_law_with_its_own_steps_takes_a_call_that_is_a_little_early_unless_more_will_come(nrho):
    def burns(etas):
        return Rig(nrho, None, gnc.Tracking(), target=nrho.target).burns_at(etas)

    assert burns([0.0, 0.038, 0.08, 0.099]) == [0.0, 0.038, 0.099]
    assert burns([0.0, 0.037, 0.04, 0.042, 0.0445, 0.046]) == [0.0, 0.0445]


def test_a_law_of_ones_own_is_asked_only_when_it_said(nrho):
    class Counting:
        hold, asked = "family", 0

        def decide(self, now):
            self.asked += 1
            return np.zeros(3), 0.25

    guidance = gnc.Guidance(nrho.table, Counting())
    for eta in np.arange(0.0, 0.9, 0.004):
        guidance.step(nrho.time(eta), nrho.state(eta))
    assert guidance.law.asked == 4


@pytest.mark.parametrize(
    ("etas", "missed"), [([0.5, 0.96, 1.04], 1), ([0.0, 1.031], 1), ([0.0, 2.4], 2), ([0.0, 2.0], 1)]
)
def test_a_burn_whose_window_passed_with_no_call_raises_an_event_and_is_counted(nrho, tmp_path, etas, missed):
    rig = Rig(nrho, tmp_path)
    assert [rig.step(eta).events for eta in etas] == [()] * (len(etas) - 1) + [(Event.BURN_MISSED,)]
    rig.restart()
    reply = rig.ask("step", t=nrho.time(etas[-1] + 0.001), state=nrho.state(etas[-1] + 0.001).tolist())
    assert (reply["events"], reply["missed_burns"], rig.counter("missed_burns")) == ([], missed, missed)


def test_missed_burns_add_up(nrho):
    rig = Rig(nrho)
    assert (rig.burns_at([0.5, 1.5, 2.0, 3.5]), rig.counter("missed_burns")) == ([2.0], 2)


def test_a_burn_that_was_called_missed_is_not_made_when_the_next_fix_falls_back_into_its_window(nrho):
    rig = Rig(nrho)
    rig.step(0.5)
    assert rig.step(1.031).events == (Event.BURN_MISSED,)
    assert not rig.step(1.029, tag=1.032).delta_v.any()


def test_a_burn_lost_to_refused_steps_or_to_safe_mode_is_counted(nrho):
    rig = Rig(nrho)
    eta = rig.next_eta(rig.step(0.0))
    for _ in range(4):
        eta = rig.next_eta(rig.step(eta, state=NAN))
    assert rig.step(eta).events == (Event.BURN_MISSED,)
    rig.go_safe(1.5)
    assert rig.burns_at([2.0, 3.0]) == []
    rig.ask("resume")
    assert (rig.burns_at([4.0]), rig.counter("missed_burns")) == ([4.0], 3)


@pytest.mark.parametrize(("eta", "missed"), [(0.087, 0), (0.088, 1), (0.2, 3)])
def test_a_law_with_its_own_steps_burns_late_and_counts_the_steps_that_it_lost(nrho, eta, missed):
    rig = Rig(nrho, None, gnc.Tracking(), target=nrho.target)
    assert (rig.burns_at([0.0, eta]), rig.counter("missed_burns")) == ([0.0, eta], missed)
    rig.step(eta + 0.1)
    assert rig.counter("missed_burns") == missed + 1


def test_a_baselines_burn_is_commanded_once_across_a_swap_to_the_next(baselines, tmp_path):
    rig = Rig(Orbit(baselines[0]), tmp_path)
    assert rig.burns_at([2.0, 3.0]) == [2.0, 3.0]
    rig.swap(baselines[1])
    assert (len(rig.burns_at([3.01, 4.0, 4.01, 4.02])), rig.counter("missed_burns")) == (1, 0)


def test_each_of_several_burns_a_revolution_has_its_own_window(nrho):
    law = gnc.Optimal("member", (0.0, 0.04, 0.7))
    rig = Rig(Orbit(ground.add_gains(nrho.table, law)), law=law)
    assert rig.burns_at([0.009, 0.02, 0.031, 0.045, 0.7, 1.04]) == [0.009, 0.031, 0.7, 1.04]
    assert rig.counter("missed_burns") == 1


def test_burns_are_numbered_on_through_the_revolutions():
    schedule = Schedule((0.1, 0.4))
    assert [schedule.first_open(eta) for eta in (-0.9, 0.0, 0.129, 0.131, 0.5, 2.2)] == [-2, 0, 0, 1, 2, 5]
    assert [schedule.nearest(eta) for eta in (-0.3, 0.0, 0.24, 0.26, 0.76, 2.3)] == [-1, 0, 0, 1, 2, 5]
    assert [schedule.eta(burn) for burn in (-1, 0, 5)] == approx([-0.6, 0.1, 2.4])


@pytest.mark.parametrize("offset", [-0.029, -0.012, 0.02])
@pytest.mark.parametrize("kind", ["family", "baseline"])
def test_a_burn_off_its_phase_answers_the_error_as_it_is_at_the_phase(nrho, baselines, kind, offset):
    from ground.baseline.table import model_of
    from ground.dynamics.forces.cr3bp import CR3BP
    from ground.dynamics.integrator import propagate

    orbit = nrho if kind == "family" else Orbit(baselines[0])
    model = CR3BP.of(orbit.table.system) if kind == "family" else model_of(orbit.table)
    slipped = orbit.state(1.0 + 10 * MINUTE)
    called = propagate(model, slipped, orbit.time(1.0), orbit.time(1.0 + offset)).state
    on_time, off_time = (
        Rig(orbit, None, gnc.Optimal("phase"), target=orbit.target).step(eta, state=state).delta_v * MPS
        for eta, state in ((1.0, slipped), (1.0 + offset, called))
    )
    assert off_time == approx(on_time, abs=5e-4)
    assert np.linalg.norm(on_time) > 0.01
