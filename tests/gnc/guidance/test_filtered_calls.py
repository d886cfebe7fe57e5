"""When a filter asks to be called, and what it makes of odd calls. Each request goes to numpy and to C."""

from dataclasses import replace

import numpy as np
import pytest

import gnc
from cores import twin_rig
from gnc import Event
from gnc.link import messages
from ground.library.tables import add_maps
from rig import MINUTE, Orbit, off

NODES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9)


@pytest.fixture
def rig(baselines, board_of):
    table = add_maps(baselines[0], baselines[0].kappa_range[0], NODES, ((0.1,), ()))
    found = twin_rig(board_of("sanitized"))(Orbit(table))
    found.settings = replace(found.settings, filter=gnc.Filter(uncertain_km=1e4))
    found.configure()
    return found


def _call(rig, eta, age=None, error=0.0, **body):
    orbit, then = rig.orbit, eta - (age or 0.0)
    state = orbit.table.state(orbit.kappa, then) + off(mps=1e-4) + error
    body |= {} if age is None else {"state_t": orbit.time(then)}
    return messages.decode_command(rig.ask("step", t=orbit.time(eta), state=state.tolist(), **body))


def test_an_early_call_that_leaves_the_burn_is_asked_back_for_it_and_then_for_the_next_node(rig):
    early = [_call(rig, eta) for eta in np.arange(0.968, 0.9805, 0.001)][-1]  # the node's leeway begins at 0.976
    assert (early.delta_v.any(), rig.next_eta(early)) == (False, pytest.approx(1.0))
    due = _call(rig, 0.999)
    assert (due.delta_v.any(), rig.next_eta(due)) == (True, pytest.approx(1.1))
    assert rig.next_eta(_call(rig, 0.9995)) == pytest.approx(1.1)


def test_a_late_state_waits_for_a_step_that_has_legs_to_spare(rig):
    _call(rig, 0.1)
    assert Event.MEASUREMENT_REFUSED in _call(rig, 3.3, age=0.9, now=rig.orbit.time(3.3)).events  # 29 legs, and 8 more
    assert Event.MEASUREMENT_REFUSED not in _call(rig, 3.4, age=0.7).events


def test_one_sensor_that_keeps_failing_is_safe_mode_only_while_guiding(rig):
    def last_of_nine(eta):
        return [_call(rig, eta + n * MINUTE, radio=[5.0, 0.0]) for n in range(9)][-1]

    assert last_of_nine(0.1).mode is gnc.Mode.SAFE
    rig.configure(law=gnc.Coast())
    rig.ask("resume")
    assert last_of_nine(0.2).distance is not None


def test_a_report_of_a_burn_that_is_no_number_is_passed_over(rig):
    assert _call(rig, 1.0).delta_v.any()
    command = _call(rig, 1.1, fired=[rig.orbit.time(1.0), np.nan, 0.0, 0.0])
    assert (command.events, command.distance < 1e-5) == ((), True)


def test_with_no_filter_a_state_must_be_of_the_steps_own_time(rig):
    rig.configure(filter=None)
    assert (_call(rig, 0.1, age=0.01).events, _call(rig, 0.2, age=0.0).events) == ((Event.STALE,), ())
