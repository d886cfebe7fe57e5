"""What stays the same from step to step: one law on one table, with the parts that are made for them at load."""

from dataclasses import replace
from math import dist

import numpy as np

from gnc.guidance.laws import Law, Optimal, Scheduled, asked_at
from gnc.guidance.monitor import Limits, Monitor
from gnc.guidance.reference import Held, Reference
from gnc.guidance.track import Target
from gnc.navigation.dynamics import Dynamics
from gnc.navigation.kalman import Kalman
from gnc.navigation.settings import Filter
from gnc.table.gains import TIE, GainSchedule, Schedule
from gnc.table.table import Table

RETRY = 0.01  # of a period: the wait after a step that was refused
RETRY_IN_WINDOW = 0.4  # and at most this share of a burn's window
SAME_MEMBER = 3e-4  # in Hill radii, between the member of the filter's maps and the one held: 18 km at the Moon


class Setup:
    """Raises ValueError if the law and the table do not go together."""

    def __init__(self, table: Table, law: Law, limits: Limits, target: Target | None) -> None:
        self.target = target
        self.table, self.law = table, law.on(table) if isinstance(law, Optimal) else law
        self.reference, self.monitor = Reference(table, self.law.hold), Monitor(table, limits)
        self.strikes, self.shortest_period, self.retry = limits.strikes, table.shortest_period, RETRY
        self.schedule = Schedule(self.law.phases, plan=table.contents.plan) if isinstance(self.law, Scheduled) else None
        start = table.epoch.time if table.epoch else 0.0
        self.manoeuvre_times = [start + (one.eta - TIE) * self.shortest_period for one in table.manoeuvres]
        # A correction rides on its manoeuvre, so it may be of any size.
        self.correcting = replace(self.law, burn_min_mps=0.0) if isinstance(self.law, Optimal) else self.law
        self.refined: GainSchedule | None = None  # the gains, if they have a verified reach
        self.kalman: Kalman | None = None
        self.measured = np.zeros(6)  # a buffer for the state that a step is given
        if isinstance(self.law, Optimal) and (gains := table.gains[self.law.hold, self.law.phases]).refined:
            self.schedule = self.refined = gains
            self.retry = min(RETRY, RETRY_IN_WINDOW * gains.window)

    def add_filter(self, held: Held, settings: Filter, dynamics: Dynamics | None) -> Kalman:
        table, maps, anchor = self.table, self.table.contents.maps, held.anchor
        remedy = "Add them with: halokeep build --for SCENARIO -o NEW.hkt"
        if anchor is None or held.goal:
            raise ValueError(
                "a filter needs a baseline, or a target with a law that holds its member or phase, and no move"
            )
        if maps is None:
            raise ValueError(f"the table has no maps for a filter. {remedy}")
        apart = max(dist(*(table.state(k, eta)[:3] for k in (maps.kappa, anchor.kappa))) for eta in table.eta_range)
        if apart > SAME_MEMBER * table.system.hill_radius:
            raise ValueError(f"the table's maps are for another member. {remedy}")
        if lacking := sorted(set(asked_at(self.law)) - set(maps.phases)):
            raise ValueError(f"the table's maps have no node at eta = {lacking[0]:g}, where the law burns. {remedy}")
        self.kalman = Kalman(table, anchor.kappa, settings, dynamics)
        return self.kalman
