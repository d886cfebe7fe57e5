"""Ground operations on the runtime: commissioning, and restarts, upsets, moves and swaps in flight."""

import random
from collections.abc import Iterator
from itertools import islice

from gnc.link.messages import CHUNK_BYTES
from gnc.services.settings import Settings
from gnc.table.table import Table
from ground.catalog import lookups
from ground.progress import Progress
from ground.uplink import Operator, Refused
from sim.loop.hosts import Host
from sim.scenario.sections import Faults, Move
from sim.world.site import Site


def commission(operator: Operator, table: Table | None, settings: Settings, progress: Progress) -> None:
    """Take the runtime from whatever it was doing to flying these settings; with no table, on the one staged."""
    if table:
        operator.ask("configure", **Settings().encode(), afresh=True)  # the old law might not suit the new table
        operator.ask("resume")
        operator.load(table.blob, progress)
    operator.ask("activate")
    operator.ask("configure", **settings.encode())


class Operations:
    """The restarts, the flipped bits, the move and the swap. `tables` are the first, and any to replace it."""

    def __init__(
        self,
        faults: Faults,
        move: Move | None,
        site: Site,
        tables: tuple[Table, Table | None],
        operator: Operator,
        host: Host,
        seed: int,
    ) -> None:
        self._flipped, self._bits = faults.bit_flip_in, random.Random(seed)
        self._move, self._operator, self._host, (self.active, self._swap) = move, operator, host, tables
        agenda = [(day, "restart") for day in faults.restart_days]
        agenda += [(day, "flip") for day in faults.bit_flip_days]
        agenda += [(move.at_days, "move")] if move else []
        agenda += [(faults.swap_days, "swap")] if faults.swap_days is not None else []
        self._agenda = sorted(((site.time_at(day), action) for day, action in agenda), reverse=True)
        days = faults.resume_after_days
        self._resume_after, self.is_safe = None if days is None else days / site.system.time_days, False
        self._upload: Iterator[float] | None = None
        self.done: list[tuple[float, str]] = []
        self.refusal: str | None = None  # of the swap

    def will_resume(self, t: float) -> bool:
        """At a step that was answered in safe mode: whether the ground is going to end that."""
        if self._resume_after is not None and not self.is_safe:
            self._agenda = sorted([*self._agenda, (t + self._resume_after, "resume")], reverse=True)
        self.is_safe = True
        return self._resume_after is not None

    def attend(self, t: float) -> bool:
        """Do what is due before the step at t. True if that took any time."""
        busy = self._upload is not None
        while self._agenda and self._agenda[-1][0] <= t:
            self._begin(self._agenda.pop()[1], t)
            busy = True
        if self._upload and self._swap:
            share = len(self._swap.blob) // (2 * CHUNK_BYTES) + 1  # about half, so that steps fall within the upload
            if len(list(islice(self._upload, share))) < share:
                self._activate(self._swap, t)
        return busy

    def _activate(self, table: Table, t: float) -> None:
        """If the runtime refuses it, the old table flies on."""
        self._upload = None
        try:
            self._operator.ask("activate")
        except Refused as refusal:
            self.done.append((t, "TABLE_REFUSED"))
            self.refusal = str(refusal)
        else:
            self.active = table
            self.done.append((t, "TABLE_ACTIVATED"))

    def _begin(self, action: str, t: float) -> None:
        if action == "restart":
            self._host.restart()
            self.done.append((t, "STARTED"))
        elif action == "resume":
            self._operator.ask("resume")
            self.is_safe = False
            self.done.append((t, "RESUMED"))
        elif action == "flip":
            self._host.flip(self._flipped, self._bits.random())
        elif action == "move" and (move := self._move) and move.lookup:
            self._operator.ask("move", kappa=lookups.find_one(self.active, *move.lookup), rate=move.rate)
            self.done.append((t, "MOVE_STARTED"))
        elif self._swap:
            self._upload = self._operator.loading(self._swap.blob)
