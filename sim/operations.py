"""What the ground does to the runtime: before a flight, and at set times during it."""

from collections.abc import Iterator
from itertools import islice

from gnc.link.messages import CHUNK_BYTES
from gnc.settings import Settings
from ground.progress import Progress
from ground.tables import lookups
from ground.uplink import Operator
from sim.deviation import Deviation
from sim.hosts import Host
from sim.plan import Plan


def commission(plan: Plan, operator: Operator, progress: Progress, staged: bool = False) -> None:
    """From whatever the runtime was doing to flying this plan. `staged` says that it has the table already."""
    if not staged:
        operator.ask("configure", **Settings().encode(), afresh=True)  # the old law might not suit the new table
        operator.ask("resume")
        operator.load(plan.table.blob, progress)
    operator.ask("activate")
    operator.ask("configure", **plan.settings.encode())


class Operations:
    def __init__(self, plan: Plan, operator: Operator, host: Host, deviation: Deviation) -> None:
        self._plan, self._operator, self._host, self._deviation = plan, operator, host, deviation
        self._table = plan.table
        faults, move = plan.scenario.faults, plan.scenario.move
        agenda = [(day, "restart") for day in faults.restart_days]
        agenda += [(move.at_days, "move")] if move else []
        agenda += [(faults.swap_days, "swap")] if faults.swap_days is not None else []
        self._agenda = sorted(((plan.time_at(day), action) for day, action in agenda), reverse=True)
        self._upload: Iterator[float] | None = None
        self.done: list[tuple[float, str]] = []

    def attend(self, t: float) -> bool:
        """Do what is due before the step at t. True if that took any time."""
        busy = self._upload is not None
        while self._agenda and self._agenda[-1][0] <= t:
            self._begin(self._agenda.pop()[1], t)
            busy = True
        if self._upload and (swap := self._plan.swap):
            share = len(swap.blob) // (2 * CHUNK_BYTES) + 1  # about half, so that steps fall within the upload
            if len(list(islice(self._upload, share))) < share:
                self._operator.ask("activate")
                self._deviation.swap(swap, t)
                self._table, self._upload = swap, None
                self.done.append((t, "TABLE_ACTIVATED"))
        return busy

    def _begin(self, action: str, t: float) -> None:
        move, swap = self._plan.scenario.move, self._plan.swap
        if action == "restart":
            self._host.restart()
            self.done.append((t, "STARTED"))
        elif action == "move" and move and move.lookup:
            self._operator.ask("move", kappa=lookups.find_one(self._table, *move.lookup), rate=move.rate)
            self.done.append((t, "MOVE_STARTED"))
        elif swap:
            self._upload = self._operator.loading(swap.blob)
