"""Makes the tables and flights that are not here yet: `PYTHONPATH=tests python tests/recorded/record.py`.

The spacecraft is flown by the integrator. Its host calls early, late or not at all, spoils tags and readings, drops
burns, restarts, swaps tables and changes settings.
"""

import tempfile
from dataclasses import replace

import numpy as np

import gnc
import ground
import recordings
from gnc.services.settings import Settings
from ground.baseline import build
from ground.baseline.table import model_of
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.library.tables import add_maps
from ground.planning import destination
from ground.planning.plan import Departure, plan
from rig import MINUTE, Orbit, off
from sim.scenario.sections import Errors
from sim.world.beacons import Stations
from sim.world.sensors import Sensors

LINEAR, SECOND = gnc.Optimal("phase"), gnc.Optimal("phase", (0.7,), 2)
LEAST = replace(SECOND, burn_min_mps=0.03)
NODES = (0.0, 0.25, 0.5, 0.7, 0.75)
FLIGHTS = {  # the table, the law, and whether there is a filter
    "pd": ("family", gnc.PD(eta_step=0.1), False),
    "pd-nearest": ("family", gnc.PD(5.0, 2.0, 0.2, "nearest"), False),
    "tracking": ("family", gnc.Tracking(5.0, 2.0, 0.2), False),
    "coast": ("family", gnc.Coast(0.2), False),
    "family": ("family", gnc.Optimal("family"), False),
    "member": ("family", gnc.Optimal("member"), False),
    "phase-order-2": ("family", LEAST, False),
    "baseline": ("baseline", LINEAR, False),
    "baseline-order-2": ("baseline", SECOND, False),
    "filtered-member": ("family", gnc.Optimal("member"), True),
    "filtered-tracking": ("family", gnc.Tracking(2.0, 1.0, 0.25), True),
    "filtered-pd": ("baseline", gnc.PD(2.0, 1.0, 0.25), True),
    "filtered-coast": ("baseline", gnc.Coast(), True),
    "filtered-baseline": ("baseline", LINEAR, True),
    "filtered-order-2": ("baseline", LEAST, True),
    "planned": ("planned", LEAST, False),
    "planned-tracking": ("planned", gnc.Tracking(2.0, 1.0, 0.25), False),
    "planned-filtered": ("planned", LINEAR, True),
    "late-and-beacon": ("baseline", SECOND, True),
}
OTHER = {"family": "wider", "baseline": "next", "planned": "planned"}


def tables():
    halos = ground.open_table("l2-halo-south")
    kappa, laws = Orbit(halos).kappa, [gnc.Optimal("family"), gnc.Optimal("member"), LINEAR, SECOND]
    first = gnc.Table(build.build_baseline(halos, build.at_epoch(kappa, "2027-01-01"), 33.0))
    later = gnc.Table(build.build_baseline(halos, build.from_baseline(halos, first, "2027-01-09"), 33.0))
    start = first.span[0] + 0.1
    shifted = plan(Departure(first, start), destination.shifted(first, start, 1.0, None), 25.0)
    family, wider = (
        gnc.Table(ground.build("l2-halo-south", within=("period-days", *days))) for days in ((6.5, 6.6), (6.45, 6.62))
    )
    for name, table in {"family": family, "wider": wider, "baseline": first, "next": later, "planned": shifted}.items():
        for law in laws[2 * bool(table.epoch) :]:
            table = ground.add_gains(table, law)
        yield name, add_maps(table, Orbit(table).kappa, NODES, ((0.1,), ()))


class Flight:
    def __init__(self, play, name, seed):
        self.table, law, filtered = FLIGHTS[name]
        self.orbit, self.random, self.play = Orbit(recordings.table(self.table)), np.random.default_rng(seed), play
        table, limits = self.orbit.table, gnc.Limits(strikes=4)
        self.settings = Settings(law, limits, self.orbit.target, gnc.Filter() if filtered else None)
        self.model = model_of(table, margin=60.0) if table.epoch else CR3BP.of(table.system)
        self.past = [] if name == "late-and-beacon" else None  # and its noise is three times what the filter is told
        errors = Errors(preset="precise", **{"navigation_km": 4.5, "range_m": 90.0} if self.past == [] else {})
        self.sensors = Sensors(errors, self.model, table.system, seed, 30.0, table.epoch and Stations(self.model))
        self.lines, self.spell, self.fired = [], (None, 0), None
        self.ask("activate", table=self.table)
        self.begin(afresh=True)

    def ask(self, kind, **body):
        self.lines.append((kind, body, self.play(kind, body)))
        return self.lines[-1][2]

    def pick(self, *choices):
        """The first is as likely as all the others together."""
        return choices[0] if self.random.random() < 0.5 else choices[self.random.integers(len(choices))]

    def on_orbit(self, t):
        table, eta = self.orbit.table, self.orbit.eta(t)
        return table.state(self.orbit.kappa, float(np.clip(eta, *table.eta_range)) if table.epoch else eta)

    def begin(self, afresh):
        """From the start again, or at a new target's time."""
        if self.orbit.table.epoch:
            self.ask("configure", **Settings().encode(), afresh=afresh)
            self.ask("activate", table=self.table)
        self.t = self.orbit.time(self.pick(0.0, 0.7, 1.0, 0.25))
        self.state, target = self.on_orbit(self.t), gnc.Target(self.t, self.on_orbit(self.t))
        target = None if afresh and not self.settings.filter and self.random.random() < 0.5 else target
        self.ask("configure", **replace(self.settings, target=target).encode(), afresh=afresh)

    def step(self):
        if not self.spell[1] and self.random.random() < 0.22:
            faults = [
                "nan",
                "100 km",
                "3000 km",
                "30000 km",
                "40 m/s",
                "ahead",
                "behind",
                "stale",
                "old",
                "no tag",
                "dark",
            ]
            self.spell = self.random.choice(faults), self.pick(1, 2, 3, 5, 10)
        fault, self.spell = self.spell[0] if self.spell[1] else None, (self.spell[0], max(self.spell[1] - 1, 0))
        wrong = {
            "100 km": off(100),
            "3000 km": off(3000),
            "30000 km": off(30_000),
            "40 m/s": off(mps=40),
            "nan": np.nan,
        }
        seen, period = self.state + wrong.get(fault, 0.0), self.orbit.period
        names = (
            self.pick(["state"], ["camera"], ["radio"], ["state", "camera", "radio"], [])
            if self.settings.filter
            else []
        )
        names = [*names, "beacon"] if self.past is not None and self.random.random() < 0.5 else names
        body = self.sensors.read(
            ["state"] if not self.settings.filter else names * (fault != "dark"), self.t, self.state
        )
        if fault in wrong:
            body = {name: (body[name] + np.resize(seen - self.state, len(body[name]))).tolist() for name in body}
        body = {name: np.round(reading, 10).tolist() for name, reading in body.items()}
        if self.past is not None and "state" in body:
            self.past.append({"state": body["state"], "state_t": self.t})
            body |= self.past[-min(self.pick(1, 2, 3), len(self.past))]
        last = next((line[1]["t"] for line in reversed(self.lines) if line[0] == "step"), self.t)
        tags = {"ahead": self.t + 3.0 * period, "behind": self.t - period, "stale": last, "no tag": np.inf}
        body["t"] = tags.get(fault, self.t)
        body |= {"now": self.t + (fault == "old") * 0.1} if fault == "old" or self.random.random() < 0.1 else {}
        body |= {"fired": self.fired} if self.fired and self.random.random() < 0.6 else {}
        verdict, next_time, numbers = self.ask("step", **body)
        if "burn" in numbers and self.random.random() < 0.85:
            self.state = self.state + np.append(np.zeros(3), numbers["burn"])
            self.fired = [self.t, *np.round(numbers["burn"], 10).tolist()]
        return verdict, next_time

    def coast(self, asked):
        period = self.orbit.period
        late = self.pick(0.0, 0.0, 10 * MINUTE, -10 * MINUTE, -0.02, 0.025, -0.4, 0.3, 1.8) * self.random.uniform(
            0.5, 1.0
        )
        until = float(np.clip(asked + late * period, self.t + MINUTE * period, self.t + 2.9 * period))
        until = round(until + 1e-6 * self.random.random(), 10)  # never on the very edge of a window
        kick = (
            self.random.normal(size=3)
            * self.pick(0.0, 0.0, 0.0, 0.0, 0.0, 0.05, 0.5, 3.0)
            * (self.random.random() < 0.5)
        )
        self.state = propagate(self.model, self.state + np.append(np.zeros(3), kick / 1024.0), self.t, until).state
        self.t = until

    def interrupt(self):
        action = self.random.choice(["restart", "restart", "swap", "rollback", "configure", "move", "begin", "limit"])
        if action in ("restart", "rollback"):
            self.ask(action)
        elif action == "swap":
            self.ask("activate", table=OTHER[self.table])
        elif action == "move":
            self.ask("move", kappa=self.orbit.kappa + 1e-4, rate=self.pick(1e-3, 5e-5))
        elif action == "begin":
            self.begin(afresh=False)
        else:
            limits = gnc.Limits(burn_mps=0.02, strikes=4) if action == "limit" else self.settings.limits
            target = None if self.orbit.table.epoch else self.settings.target
            self.ask("configure", **replace(self.settings, limits=limits, target=target).encode())

    def fly(self, steps):
        for _ in range(steps):
            verdict, asked = self.step()
            self.coast(asked)
            if verdict.startswith("safe") and self.random.random() < 0.4:
                self.ask("resume")
            if self.random.random() < 0.1:
                self.interrupt()
            strayed = np.linalg.norm((self.state - self.on_orbit(self.t))[:3]) > off(km=12_000)[0]
            if strayed or self.t > self.orbit.table.span[1] + self.pick(0.0, 0.1, 2.0):
                self.begin(afresh=self.random.random() < 0.5)
        return self.lines


def flown(name, seed, steps):
    with tempfile.TemporaryDirectory() as folder:
        return Flight(recordings.Player(folder), name, seed).fly(steps)


if __name__ == "__main__":
    for name, table in tables():
        if not (path := recordings.FOLDER / "tables" / f"{name}.hkt").exists():
            path.write_bytes(table.blob)
    for seed, name in enumerate(FLIGHTS):
        if name not in recordings.FLIGHTS:
            recordings.write(name, flown(name, seed, 200))
