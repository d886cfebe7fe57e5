"""A planned burn is commanded once, or reported as missed. Each request goes to numpy and to C."""

from dataclasses import replace

import numpy as np
import pytest

import gnc
import ground
from cores import twin_rig
from gnc import Event
from gnc.link import messages
from ground.baseline.table import model_of
from ground.dynamics.integrator import propagate
from independent import MPS
from rig import INTERRUPTIONS, NAN, Orbit, off


class Craft:
    """Flown by the integrator, from the apolune before the first manoeuvre."""

    def __init__(self, rig, table):
        self.rig, self.first, self.model = rig, table.manoeuvres[0], model_of(table)
        self.eta, self.burns, self.events = np.floor(self.first.eta), [], []
        self.state = table.state(rig.orbit.kappa, self.eta)
        self.call(self.eta)

    def call(self, eta, **body):
        orbit = self.rig.orbit
        self.state = propagate(self.model, self.state, orbit.time(self.eta), orbit.time(eta)).state
        reply = self.rig.ask("step", **{"t": orbit.time(eta), "state": self.state.tolist()} | body)
        command, self.eta = messages.decode_command(reply), eta
        self.state[3:] += command.delta_v
        self.burns += [command.delta_v] * bool(np.linalg.norm(command.delta_v) > 0.02 / MPS)
        self.events += command.events
        return self.rig.next_eta(command)

    def at(self, windows):
        return self.first.eta + windows * self.first.window


@pytest.fixture
def craft_of(planned, board_of, tmp_path):
    def craft(filtered=False, law=None, table=planned):
        rig = twin_rig(board_of("sanitized"))(Orbit(table, planned), tmp_path / "store", law)
        rig.settings = replace(rig.settings, filter=gnc.Filter() if filtered else None)
        rig.configure()
        return Craft(rig, planned)

    return craft


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize("windows", [-0.8, 0.0, 0.8])
def test_an_early_or_late_burn_is_made_once_and_leads_to_the_same_orbit(windows, filtered, craft_of, planned):
    craft = craft_of(filtered)
    for eta in craft.at(windows + np.array([0.0, 0.05, 0.1])):
        asked = craft.call(eta)
    assert (len(craft.burns), craft.events) == (1, [])
    assert np.linalg.norm(craft.burns[0] - craft.first.delta_v) < 0.05 * np.linalg.norm(craft.first.delta_v)
    craft.call(asked)
    assert np.linalg.norm((craft.state - planned.state(craft.rig.orbit.kappa, asked + 2e-7))[:3]) < 3e-5  # 12 km


@pytest.mark.parametrize("between", ["nothing", "restart", "swap", "rollback", "configure"])
def test_it_is_made_once_whatever_comes_between_two_calls(between, craft_of, baselines):
    craft = craft_of()
    craft.call(craft.at(-0.5))
    if between == "rollback":
        craft.rig.swap(baselines[0])
        craft.rig.ask("rollback")
    else:
        INTERRUPTIONS[between](craft.rig)
    for eta in craft.at(np.linspace(-0.4, 1.5, 12)):
        craft.call(eta)
    assert (len(craft.burns), craft.events) == (1, [])


@pytest.mark.parametrize("law", [gnc.Optimal("phase"), gnc.Tracking(0.0, 0.0, 0.25)], ids=repr)
def test_a_host_is_called_back_for_it_even_after_bad_measurements(law, craft_of):
    craft = craft_of(law=law)
    eta = craft.call(craft.at(-1.3), state=NAN)
    for _ in range(2):
        eta = craft.call(eta, state=NAN)
    craft.call(eta)
    assert len(craft.burns) == 1


@pytest.mark.parametrize("filtered", [False, True])
def test_one_that_is_missed_is_reported_and_not_made_late(filtered, craft_of):
    craft = craft_of(filtered)
    craft.call(craft.at(1.2))
    assert (Event.MANOEUVRE_MISSED in craft.events, craft.burns) == (True, [])


def test_one_that_never_reached_the_thruster_is_reported(craft_of):
    craft = craft_of()
    craft.call(craft.at(0.0))
    craft.call(craft.at(0.1), fired=[craft.rig.orbit.time(0.0), 0.0, 0.0, 0.0])
    assert (Event.MANOEUVRE_MISSED in craft.events, len(craft.burns)) == (True, 1)


def test_a_runtime_in_safe_mode_takes_a_plan_and_flies_it_once_resumed(craft_of, baselines, planned):
    craft = craft_of(table=baselines[0])
    craft.rig.go_safe(craft.eta + 0.01)
    craft.rig.swap(planned)
    craft.rig.ask("resume")
    assert craft.call(craft.eta + 0.1) == pytest.approx(craft.at(0.0), abs=1e-6)
    craft.call(craft.at(0.0))
    assert (len(craft.burns), craft.events) == (1, [])


def test_the_reach_of_the_gains_is_heeded_except_beside_a_manoeuvre(planned, board_of):
    law = gnc.Optimal("phase", (0.0,), 2)
    table = ground.add_gains(planned, law)
    rig, first = twin_rig(board_of("sanitized"))(Orbit(table), law=law), table.manoeuvres[0]
    assert Event.BEYOND_REACH not in rig.step(first.eta - 1e-6, off(km=8000.0)).events
    rig.configure(afresh=True)
    assert Event.BEYOND_REACH in rig.step(table.eta_at(8.0), off(km=8000.0)).events
