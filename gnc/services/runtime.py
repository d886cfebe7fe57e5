"""The flight application: table services, settings, guidance and telemetry, with no transport."""

from collections import Counter, deque
from contextlib import suppress
from copy import copy
from dataclasses import replace
from math import inf
from typing import Any

from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.fields import Fields
from gnc.guidance.draft import Command
from gnc.guidance.laws import Law
from gnc.guidance.memory import Memory
from gnc.guidance.modes import Mode
from gnc.guidance.step import Guidance, Navigator
from gnc.navigation.dynamics import Dynamics
from gnc.navigation.estimate import Estimate
from gnc.services.settings import Settings
from gnc.services.staging import Staging
from gnc.services.store import Saved, Store
from gnc.table.format import TableError
from gnc.table.table import Table

_EVENTS_KEPT, _RECEIPTS_KEPT = 64, 16


class Runtime:
    """The runtime's state and commands. One that cannot be carried out raises ValueError, and changes nothing."""

    def __init__(
        self, store: Store | None = None, custom_law: Law | None = None, custom_dynamics: Dynamics | None = None
    ) -> None:
        self.custom_law, self._custom_dynamics = custom_law, custom_dynamics
        self.staging = Staging()
        self.counters: Counter[str] = Counter(steps=0, burns=0, requests=0, repeats=0, refusals=0)
        self._events: deque[dict[str, Any]] = deque(maxlen=_EVENTS_KEPT)
        self._store = store
        self._behind = self._failing = False  # the store: whether it lacks a change, and whether its last write failed
        self.report(Event.STARTED)

        saved, damage = store.load() if store else (Saved(), [])
        for event, text in damage:
            self.report(event, text)
        self.previous, self.receipts = saved.previous, saved.receipts
        self.receipt: str | None = None  # of the request being carried out, if it may come again
        self._idle_mode = Mode.SAFE if saved.safe else Mode.STANDBY  # while there is no table
        self._settings = Settings()
        try:
            if saved.settings:
                self._settings = Settings.decode(Fields(saved.settings, "the settings", ValueError), custom_law)
            self._guidance = self._guide(saved.active, self._settings, self._idle_mode, saved.memory)
        except ValueError as error:  # as when the table fallen back to has no gains for the law
            self.report(Event.ENTERED_SAFE, f"the stored settings cannot be flown: {error}")
            self._settings, self._idle_mode = Settings(), Mode.SAFE
            self._guidance = self._guide(saved.active, self._settings, Mode.SAFE, saved.memory.reconfigured(False, inf))

    @property
    def mode(self) -> Mode:
        return self._guidance.mode if self._guidance else self._idle_mode

    @property
    def active(self) -> Table | None:
        return self._guidance.table if self._guidance else None

    @property
    def missed_burns(self) -> int:
        return self._guidance.timetable.missed if self._guidance else 0

    @property
    def filters(self) -> bool:
        return self._settings.filter is not None

    @property
    def estimate(self) -> Estimate | None:
        """A filter's, at the last step."""
        return self._guidance.estimate if self._guidance else None

    def step(self, t: float, state: ArrayLike | None, now: float | None = None, **others: ArrayLike) -> Command:
        """A burn, or safe mode, is in the store before it is in the reply: no restart can repeat or undo it."""
        guidance: Any = self._flying()
        if state is None and not self.filters:
            raise ValueError("a step needs a state, unless a filter is configured")
        if not self.filters:
            others = {key: value for key, value in others.items() if key in ("fired", "state_t")}
        command = guidance.step(t, state, now, **others)
        burns = any(command.delta_v.tolist())
        self.counters["steps"] += 1
        self.counters["burns"] += burns
        for event in command.events:
            self.report(event, f"t = {t!r}")
        if self._store:
            self._behind = True
            if burns or Event.ENTERED_SAFE in command.events:
                self.housekeep()
            if burns and self._behind:
                self._store.mark(guidance.timetable)
        return command

    def configure(self, settings: Settings, afresh: bool = False) -> None:
        """Safe mode stays. So do the guards and the record of burns, unless a new flight begins `afresh`."""
        memory = Memory()
        if self._guidance and not afresh:
            opening = settings.target.t if settings.target else inf
            memory = self._guidance.memory.reconfigured(settings.law == self._settings.law, opening)
        self._commit(self._guide(self.active, settings, self.mode, memory), self.previous, settings)
        self.report(Event.CONFIGURED, type(settings.law).__name__)

    def validate(self, digest: str) -> None:
        try:
            self.report(Event.TABLE_STAGED, self.staging.validate(digest).checksum)
        except TableError as error:
            self.report(Event.TABLE_REFUSED, str(error))
            raise

    def activate(self) -> None:
        if self.staging.table is None:
            raise ValueError("no table is staged; load one first")
        self._swap(self.staging.table, Event.TABLE_ACTIVATED)
        self.staging.table = None

    def rollback(self) -> None:
        if self.previous is None:
            raise ValueError("there is no previous table")
        self._swap(self.previous, Event.TABLE_ROLLED_BACK)

    def resume(self) -> None:
        if self.mode is Mode.SAFE:
            if guidance := copy(self._guidance):
                guidance.resume()
            self._commit(guidance, self.previous, self._settings, Mode.STANDBY)
            self.report(Event.RESUMED)

    def move(self, kappa: float, rate: float) -> None:
        guidance = copy(self._flying())
        guidance.move(kappa, rate)
        self._commit(guidance, self.previous, self._settings)
        self.report(Event.MOVE_STARTED, f"to kappa = {kappa!r}")

    def status(self) -> dict[str, Any]:
        slots = {"active": self.active, "staged": self.staging.table, "previous": self.previous}
        return {
            "mode": self.mode.value,
            **{slot: table and table.checksum for slot, table in slots.items()},
            "law": self._settings.encode()["law"],
            "counters": {**self.counters, "missed_burns": self.missed_burns},
            "events": list(self._events),
            "estimate": (latest := self._guidance and self._guidance.latest) and latest.encode(),
        }

    def report(self, event: Event, text: str = "") -> None:
        self.counters["events"] += 1
        self.counters[event.name.lower()] += 1
        entry = {"count": self.counters["events"], "number": event.value, "name": event.name, "text": text[:300]}
        self._events.append(entry)

    def housekeep(self) -> None:
        """Save what steps have changed. After a failure guidance goes on, and each call tries again."""
        if self._behind:
            with suppress(OSError):
                self._save(self._guidance, self.previous, self._settings, self.mode, self.receipts)

    def guide(self, table: Table, settings: Settings, mode: Mode, memory: Memory) -> Guidance:
        """Where guidance is made. Another implementation of it takes this method's place."""
        given = table, settings.law, settings.limits, settings.target, mode, memory
        if settings.filter:
            return Navigator(*given, filter=settings.filter, dynamics=self._custom_dynamics)
        return Guidance(*given)

    def _guide(
        self, table: Table | None, settings: Settings, mode: Mode, memory: Memory | None = None
    ) -> Guidance | None:
        return self.guide(table, settings, mode, memory or Memory()) if table else None

    def _flying(self) -> Guidance:
        if self._guidance is None:
            raise ValueError("no table is active; load and activate one first")
        return self._guidance

    def _swap(self, table: Table, event: Event) -> None:
        try:
            guidance = self._guidance.on(table) if self._guidance else self._guide(table, self._settings, self.mode)
        except ValueError as error:
            self.report(Event.TABLE_REFUSED, str(error))
            raise
        same = self.active is not None and self.active.checksum == table.checksum
        self._commit(guidance, self.previous if same else self.active, self._settings)
        self.report(event, table.checksum)

    def _commit(
        self, guidance: Guidance | None, previous: Table | None, settings: Settings, idle_mode: Mode | None = None
    ) -> None:
        """The store first: what flies is always what a restart would find."""
        idle_mode = idle_mode or self._idle_mode
        receipts = (*self.receipts, self.receipt)[-_RECEIPTS_KEPT:] if self.receipt else self.receipts
        try:
            self._save(guidance, previous, settings, guidance.mode if guidance else idle_mode, receipts)
        except OSError as error:
            raise ValueError(f"the store cannot be written: {error}") from None
        self._guidance, self.previous, self._settings = guidance, previous, settings
        self._idle_mode, self.receipts = idle_mode, receipts

    def _save(
        self,
        guidance: Guidance | None,
        previous: Table | None,
        settings: Settings,
        mode: Mode,
        receipts: tuple[str, ...],
    ) -> None:
        if self._store is None:
            return
        active, memory = (guidance.table, guidance.memory) if guidance else (None, Memory())
        if guidance:
            settings = replace(settings, target=guidance.target)
        try:
            failure = self._store.save(Saved(active, previous, settings.encode(), mode is Mode.SAFE, memory, receipts))
        except OSError as error:
            self._note_write(error)
            raise
        self._behind = failure is not None
        self._note_write(failure)

    def _note_write(self, failure: OSError | None) -> None:
        """One event for each run of failures, which would otherwise push every other event out."""
        if failure and not self._failing:
            self.report(Event.STORE_UNWRITABLE, str(failure))
        self._failing = failure is not None
