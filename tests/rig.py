"""An orbit to measure, and a runtime to drive through its messages. Times are in revolutions."""

from contextlib import contextmanager
from unittest import mock

import msgpack
import numpy as np

import gnc
import ground
from gnc.link import messages
from gnc.link.service import Service
from gnc.services.runtime import Runtime
from gnc.services.settings import Settings
from gnc.services.store import Store
from ground.uplink import Operator
from independent import KM, MPS

NAN = [np.nan] * 6
MINUTE = 1 / (6.562353 * 1440)


def off(km=0.0, mps=0.0):
    return np.array([km / KM, 0.0, 0.0, mps / MPS, 0.0, 0.0])


class Orbit:
    """The 9:2 NRHO of a family, or a baseline."""

    def __init__(self, table, wider=None, other=None):
        self.table, self.wider, self.other = table, wider, other
        self.kappa = table.kappa_range[0] if table.epoch else float(ground.find(table, "resonance", "9:2")[0])
        self.period, self.start = table.period(self.kappa), table.epoch.time if table.epoch else 0.0
        self.target = gnc.Target(self.time(table.eta_range[0]), table.state(self.kappa, table.eta_range[0]))

    def time(self, eta):
        return self.start + eta * self.period

    def eta(self, t):
        return (t - self.start) / self.period

    def state(self, eta):
        """Far enough off for any law to burn."""
        return self.table.state(self.kappa, float(eta)) + off(mps=0.1)


@contextmanager
def full_disk():
    with mock.patch("os.replace", side_effect=OSError(28, "No space left on device")):
        yield


class Rig:
    def __init__(self, orbit, folder=None, law=None, limits=None, target=None):
        self.orbit, self.folder, self.operator = orbit, folder, Operator(self.exchange)
        self.settings = Settings(
            law or gnc.Optimal("phase" if orbit.table.epoch else "member"), limits or gnc.Limits(), target
        )
        self.housekeeping = True
        self.restart()
        self.swap(orbit.table)
        self.configure()

    def restart(self):
        self.runtime = Runtime(Store(self.folder) if self.folder else None)
        self._service = Service(self.runtime)

    def exchange(self, request):
        reply = self._service.handle(request)
        if self.housekeeping:
            self.housekeep()
        return reply

    def housekeep(self):
        self.runtime.housekeep()

    def send(self, request):
        return msgpack.unpackb(self.exchange(request))

    def ask(self, kind, **body):
        return self.operator.ask(kind, **body)

    def swap(self, table):
        self.runtime.staging.table = table
        self.ask("activate")

    def configure(self, afresh=False, **changes):
        self.ask("configure", **Settings(**vars(self.settings) | changes).encode(), afresh=afresh)

    def step(self, eta, error=0.0, tag=None, state=None, now=None):
        """The orbit at `eta`, with an error; tagged with that time, or with another."""
        body = {
            "t": self.orbit.time(eta if tag is None else tag),
            "state": list(map(float, self.orbit.state(eta) + error if state is None else state)),
            "now": None if now is None else self.orbit.time(now),
        }
        return messages.decode_command(self.ask("step", **body))

    def burns_at(self, etas):
        return [eta for eta in etas if self.step(eta).delta_v.any()]

    def next_eta(self, command):
        return self.orbit.eta(command.next_time)

    def go_safe(self, eta):
        while self.step(eta, state=NAN).mode is not gnc.Mode.SAFE:
            pass

    def events(self):
        return [event["name"] for event in self.ask("status")["events"]]

    def counter(self, name):
        return self.ask("status")["counters"].get(name, 0)

    def held_days(self, command):
        return self.runtime.active.period(command.kappa) * self.orbit.table.system.time_days


def _resume(rig):
    rig.go_safe(rig.orbit.eta(rig.runtime._guidance.last_time) + MINUTE)
    rig.ask("resume")


# What may come between two steps, and must change neither the guards nor the burns.
INTERRUPTIONS = {
    "nothing": lambda rig: None,
    "restart": lambda rig: rig.restart(),
    "swap": lambda rig: rig.swap(rig.orbit.wider),
    "rollback": lambda rig: (rig.swap(rig.orbit.wider), rig.ask("rollback")),
    "configure": Rig.configure,
    "resume": _resume,
    "all": lambda rig: (rig.swap(rig.orbit.wider), rig.restart(), _resume(rig), rig.configure(), rig.restart()),
}
