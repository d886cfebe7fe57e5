"""The runtime under any run of calls, bad measurements, uploads, restarts and store failures."""

import shutil
import tempfile
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import gnc
from gnc import Mode
from gnc.link import messages
from ground.uplink import Refused
from rig import MINUTE, NAN, Rig, full_disk, off

WAITS = st.sampled_from([MINUTE, 10 * MINUTE, 0.02]) | st.floats(MINUTE, 1.2)
BAD = st.sampled_from(
    [
        lambda eta: {"state": NAN},
        lambda eta: {"error": off(km=3000)},
        lambda eta: {"error": off(km=30_000)},
        lambda eta: {"tag": eta + 1000.3},
        lambda eta: {"tag": eta + 7.0},
        lambda eta: {"tag": eta - 7.0},
        lambda eta: {"tag": np.inf},
    ]
)


class AnyCaller(RuleBasedStateMachine):
    """The spacecraft stays on its orbit. The model is only what a host could know: time, and what it was told."""

    orbit = make_rig = None

    @initialize(hold=st.sampled_from(["family", "member", "phase"]))
    def start(self, hold):
        self.folder = Path(tempfile.mkdtemp())
        self.rig = self.make_rig(
            self.orbit, self.folder / "store", gnc.Optimal(hold), gnc.Limits(strikes=3), self.orbit.target
        )
        self.tables = [self.orbit.table.checksum, None]
        self.eta, self.accepted, self.burned = 0.5, 0.5, []
        self.full = self.safe = self.just_bad = False
        self.unsaved = False  # steps that a restart would forget, since the disk was full
        self.requests = []
        self.rig.step(self.eta)

    def teardown(self):
        shutil.rmtree(getattr(self, "folder", ""), ignore_errors=True)

    def disk(self):
        return full_disk() if self.full else nullcontext()

    def note(self, command):
        if command.delta_v.any():
            number = round(self.eta)
            assert abs(self.eta - number) <= 0.0301, "a burn outside its window"
            assert number not in self.burned, "a burn commanded twice"
            assert not self.safe
            self.burned.append(number)
        self.safe, self.unsaved = command.mode is Mode.SAFE, self.full

    @rule(wait=WAITS | st.none(), early=st.floats(-0.04, 0.04))
    def call(self, wait, early):
        """At any time, or about the next burn's."""
        self.eta += wait or max(np.floor(self.eta + 0.5) + 1.0 + early - self.eta, MINUTE)
        body = {"t": self.orbit.time(self.eta), "state": self.orbit.state(self.eta).tolist()}
        self.requests.append(self.rig.operator.request("step", body))
        with self.disk():
            reply = self.rig.send(self.requests[-1])
        command, was_safe = messages.decode_command(reply), self.safe
        self.note(command)
        self.just_bad = False
        if was_safe:
            return
        if command.reference is None:
            assert self.eta - self.accepted > 1.5, f"a good measurement was refused: {command.events}"
            return
        self.accepted = self.eta
        assert self.rig.held_days(command) == pytest.approx(6.562353, abs=0.01)
        assert 0.0 < self.rig.next_eta(command) - self.eta < 1.031
        if not command.delta_v.any() and abs(self.eta - round(self.eta)) < 0.029 and round(self.eta) not in self.burned:
            assert self.rig.next_eta(command) == pytest.approx(round(self.eta), abs=1e-3), "a due burn was not made"
        unburned = [sum(n not in self.burned for n in range(1, int(self.eta - edge) + 1)) for edge in (0.0301, 0.0299)]
        assert unburned[0] <= reply["missed_burns"] <= unburned[1]

    @precondition(lambda self: not self.just_bad)
    @rule(wait=WAITS, spoil=BAD)
    def call_with_a_bad_measurement(self, wait, spoil):
        self.eta += wait
        if 0.3 < self.eta % 1.0 < 0.7:  # there an error in position may lie along the orbit, and be no jump
            self.eta += 0.4
        with self.disk():
            command = self.rig.step(self.eta, **spoil(self.eta))
        assert (command.delta_v.any(), command.reference) == (False, None)
        assert self.rig.next_eta(command) < self.eta + 1.1
        self.note(command)
        self.just_bad = True

    @rule(wait=WAITS, count=st.integers(1, 3))
    def lose_the_sensor(self, wait, count):
        for _ in range(count):
            self.eta += wait
            with self.disk():
                self.note(self.rig.step(self.eta, state=NAN))

    @precondition(lambda self: self.requests)
    @rule(data=st.data())
    def repeat_a_request(self, data):
        request, burns = data.draw(st.sampled_from(self.requests[-3:])), self.rig.runtime.counters["burns"]
        with self.disk():
            self.rig.send(request)
        assert self.rig.runtime.counters["burns"] == burns
        self.safe = self.rig.runtime.mode is Mode.SAFE

    @rule(which=st.sampled_from(["table", "wider", "other"]))
    def upload_and_activate(self, which):
        table = getattr(self.orbit, which)
        with self.disk():
            self.rig.operator.load(table.blob)
        if self.command("activate", refused=which == "other") and table.checksum != self.tables[0]:
            self.tables = [table.checksum, self.tables[0]]

    @rule()
    def roll_back(self):
        if self.command("rollback", refused=self.tables[1] is None):
            self.tables.reverse()

    @rule()
    def configure(self):
        self.command("configure", **self.rig.settings.encode())

    @precondition(lambda self: self.safe)
    @rule()
    def resume(self):
        self.safe = not self.command("resume")

    def command(self, kind, refused=False, **body):
        request = self.rig.operator.request(kind, body)
        with self.disk(), pytest.raises(Refused) if refused or self.full else nullcontext():
            self.rig.operator.read(self.rig.exchange(request))
            self.requests.append(request)
        return not (refused or self.full)

    @rule(full=st.booleans())
    def fill_or_free_the_disk(self, full):
        self.full = full
        if not full:
            self.rig.housekeep()
            self.unsaved = False

    @rule()
    def restart(self):
        self.rig.restart()
        if self.unsaved:  # the burns are remembered even so, but not the guards
            self.safe, self.accepted, self.requests = self.rig.runtime.mode is Mode.SAFE, -np.inf, []

    @invariant()
    def it_flies_what_it_acknowledged(self):
        status = self.rig.runtime.status()
        assert [status["active"], status["previous"]] == self.tables
        assert status["mode"] == ("safe" if self.safe else "guiding")


def run_any_caller(orbit, examples, rig=Rig):
    machine = type("AnyCaller", (AnyCaller,), {"orbit": orbit, "make_rig": rig})
    with mock.patch("os.fsync"):
        run_state_machine_as_test(machine, settings=settings(max_examples=examples, stateful_step_count=40))
