"""Confirmation, lost burns, a new target's first measurement, and the edges of a window."""

import numpy as np
import pytest

import gnc
from cores import twin_rig
from gnc import Event
from gnc.link import messages
from rig import MINUTE, NAN, off


@pytest.fixture
def rig_of(board_of, tmp_path):
    return lambda orbit, **more: twin_rig(board_of("sanitized"))(orbit, tmp_path / "store", **more)


@pytest.mark.parametrize("law", [gnc.Optimal("member"), gnc.Optimal("phase"), gnc.Tracking(eta_step=1.0)], ids=repr)
@pytest.mark.parametrize("error", [off(km=100), off(mps=1.0)])
def test_a_surprise_is_burned_on_only_when_a_second_measurement_has_it_too(law, error, nrho, rig_of):
    rig = rig_of(nrho, law=law, target=nrho.target)
    rig.step(0.0)
    first = rig.step(1.0, error)
    assert (first.events, first.delta_v.any()) == ((Event.UNCONFIRMED,), False)
    rig.restart()
    opposite = rig.step(rig.next_eta(first), -error)
    assert (opposite.events, rig.next_eta(opposite) < 1.015) == ((Event.UNCONFIRMED,), True)
    assert rig.step(rig.next_eta(opposite), -error).delta_v.any()


def test_a_host_that_never_calls_back_burns_at_its_next_window(nrho, rig_of):
    rig = rig_of(nrho, target=nrho.target)
    rig.step(0.0)
    assert [rig.step(eta, off(mps=1.0)).events for eta in (1.0, 2.0)] == [(Event.UNCONFIRMED,), (Event.BURN_MISSED,)]
    assert rig.counter("burns") == 2


@pytest.mark.parametrize(("fired_eta", "lost"), [(0.0, True), (1.0, False)])
def test_a_burn_that_a_reset_kept_from_the_thruster_is_reported(fired_eta, lost, nrho, rig_of):
    rig = rig_of(nrho)
    assert rig.burns_at([0.0, 1.0]) == [0.0, 1.0]
    rig.restart()
    for eta in (1.001, 1.002):
        body = {"t": nrho.time(eta), "state": nrho.state(eta).tolist(), "fired": [nrho.time(fired_eta), 0.0, 0.0, 0.0]}
        command = messages.decode_command(rig.ask("step", **body))
        assert (command.events, command.delta_v.any()) == ((Event.BURN_MISSED,) * (lost and eta == 1.001), False)
    assert rig.counter("missed_burns") == lost


@pytest.mark.parametrize(("error", "events"), [(0.0, ()), (off(km=3000), (Event.UNCONFIRMED,))])
def test_a_state_that_agrees_with_a_new_target_at_a_later_time_is_no_jump(error, events, nrho, rig_of):
    rig = rig_of(nrho, law=gnc.PD())
    rig.burns_at([0.0, 0.05])
    rig.configure(law=gnc.Tracking(), target=gnc.Target(nrho.time(0.4), nrho.table.state(nrho.kappa, 0.0)))
    command = rig.step(0.0, error, tag=0.4)
    assert (command.events, command.delta_v.any()) == (events, not events)


def test_retries_that_end_on_the_edge_of_a_window_always_burn(nrho, rig_of):
    rig = rig_of(nrho, law=gnc.Optimal("phase"), target=nrho.target)
    for turn in range(30):
        eta = float(turn)
        rig.step(eta - 10 * MINUTE - 0.03)
        for _ in range(3):
            eta = rig.next_eta(rig.step(eta, state=NAN))
        assert eta == pytest.approx(turn + 0.03, abs=1e-9)
        assert np.any(rig.step(eta).delta_v)
