from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gnc
from gnc import Event, Mode
from gnc.guidance.modes import Trigger, transition
from independent import KM, MPS

KAPPA = 0.2
NUDGE = np.array([0.0, 0.0, 0.0, 0.05 / MPS, 0.0, 0.0])  # enough for a burn


@pytest.fixture
def state_at(halos):
    return lambda t: halos.state(KAPPA, t / halos.period(KAPPA)) + NUDGE


@pytest.fixture
def guidance(halos, state_at):
    """Guiding, with its last measurement at t = 1."""
    guidance = gnc.Guidance(halos, gnc.PD(compare="nearest"))
    assert guidance.step(1.0, state_at(1.0)).delta_v.any()
    return guidance


def test_every_transition_is_the_documented_one():
    changes = {(m, t): transition(m, t) for m, t in product(Mode, Trigger) if transition(m, t) is not m}
    assert changes == {
        (Mode.STANDBY, Trigger.READY): Mode.GUIDING,
        (Mode.GUIDING, Trigger.IDLE): Mode.STANDBY,
        (Mode.GUIDING, Trigger.FAULT): Mode.SAFE,
        (Mode.SAFE, Trigger.RESUME): Mode.STANDBY,
    }


@pytest.mark.parametrize(
    ("t", "error", "now", "event"),
    [
        (1.1, np.nan, None, Event.NOT_FINITE),
        (1.1, np.inf, None, Event.NOT_FINITE),
        (1.1, 0.0, np.nan, Event.NOT_FINITE),
        (1.0, 0.0, None, Event.STALE),
        (1.1, 0.0, 1.2, Event.STALE),
        (0.9, 0.0, None, Event.OUT_OF_ORDER),
        (1.1, 3000 / KM, None, Event.JUMP),
        (1.1, 100_000 / KM, None, Event.FAR),
    ],
)
def test_a_bad_measurement_gets_no_burn_and_the_next_good_one_does(guidance, state_at, t, error, now, event):
    command = guidance.step(t, state_at(t) + np.array([error, 0, 0, 0, 0, 0]), now)
    assert (command.events, command.mode, command.delta_v.any()) == ((event,), Mode.GUIDING, False)
    assert command.next_time > 1.0
    assert guidance.step(1.2, state_at(1.2)).delta_v.any()


def test_a_jump_is_believed_once_the_next_measurement_agrees(halos, guidance):
    def elsewhere(t):
        return halos.state(KAPPA, t / halos.period(KAPPA) + 0.1) + NUDGE

    assert guidance.step(1.1, elsewhere(1.1)).events == (Event.JUMP,)
    assert guidance.step(1.2, elsewhere(1.2)).delta_v.any()


def test_a_burn_over_the_limit_is_refused_and_not_clipped(halos, state_at):
    command = gnc.Guidance(halos, gnc.PD(compare="nearest"), gnc.Limits(burn_mps=0.001)).step(0.0, state_at(0.0))
    assert command.events == (Event.BURN_LIMIT,)
    assert not command.delta_v.any()


def test_past_the_end_guidance_warns_and_steers_to_the_last_member(halos, small_tables):
    table = small_tables[0]
    last = halos.locate(table.state(table.kappa_range[1], 0.0)).kappa
    command = gnc.Guidance(table, gnc.PD(compare="nearest")).step(0.0, halos.state(last + 0.001, 0.0))
    assert (command.events, command.kappa) == ((Event.PAST_END,), table.kappa_range[1])
    assert command.delta_v.any()


def test_safe_mode_follows_five_strikes_and_commands_nothing_until_resumed(guidance, state_at):
    commands = [guidance.step(1.1, [np.nan] * 6) for _ in range(5)]
    assert [command.mode for command in commands] == [Mode.GUIDING] * 4 + [Mode.SAFE]
    assert Event.ENTERED_SAFE in commands[-1].events
    assert not guidance.step(1.2, state_at(1.2)).delta_v.any()
    guidance.resume()
    assert guidance.step(1.3, state_at(1.3)).delta_v.any()


def test_a_good_step_clears_the_strikes(guidance, state_at):
    for t in np.arange(1.1, 2.0, 0.1):
        guidance.step(t, [np.nan] * 6)
        assert guidance.step(t, state_at(t)).mode is Mode.GUIDING


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(st.floats(), st.lists(st.floats() | st.floats(-2, 2), min_size=6, max_size=6)), max_size=8))
def test_no_measurement_raises_or_gives_a_burn_that_is_not_finite_or_over_the_limit(halos, measurements):
    guidance = gnc.Guidance(halos, gnc.PD(compare="nearest"), gnc.Limits(strikes=100, far_km=1e9))
    for t, state in measurements:
        command = guidance.step(t, state)
        assert np.linalg.norm(command.delta_v) * MPS <= 20.001
        assert np.isfinite(command.next_time)
