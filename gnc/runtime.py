"""The flight application: table services, settings, guidance and telemetry, with no transport."""

from collections import Counter, deque
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.guidance import Command, Guidance
from gnc.laws import Law
from gnc.modes import Mode, Trigger, transition
from gnc.settings import Settings
from gnc.staging import Staging
from gnc.store import Saved, Store
from gnc.table.format import TableError
from gnc.table.table import Table

_EVENTS_KEPT = 64


class Runtime:
    """A command that cannot be carried out raises ValueError, and changes nothing."""

    def __init__(self, store: Store | None = None, custom_law: Law | None = None) -> None:
        self.custom_law = custom_law
        self.staging = Staging()
        self.counters: Counter[str] = Counter(steps=0, burns=0, requests=0, repeats=0, refusals=0)
        self._events: deque[dict[str, Any]] = deque(maxlen=_EVENTS_KEPT)
        self._store = store
        self._settings = Settings()
        self._guidance: Guidance | None = None
        self.report(Event.STARTED)

        saved, damage = store.load() if store else (Saved(), [])
        for event, text in damage:
            self.report(event, text)
        self.previous = saved.previous
        self._idle_mode = Mode.SAFE if saved.safe else Mode.STANDBY  # while there is no table
        try:
            self._settings = Settings.decode(saved.settings, custom_law) if saved.settings else Settings()
            self._guidance = self._guide(saved.active, self._settings)
        except ValueError as error:  # as when the table fallen back to has no gains for the law
            self.report(Event.ENTERED_SAFE, f"the stored settings cannot be flown: {error}")
            self._settings, self._idle_mode = Settings(), Mode.SAFE
            self._guidance = self._guide(saved.active, self._settings)
        self._saved = self._durable()

    @property
    def mode(self) -> Mode:
        return self._guidance.mode if self._guidance else self._idle_mode

    @property
    def active(self) -> Table | None:
        return self._guidance.table if self._guidance else None

    def step(self, t: float, state: ArrayLike, now: float | None = None) -> Command:
        command = self._flying().step(t, state, now)
        self.counters["steps"] += 1
        self.counters["burns"] += any(command.delta_v.tolist())
        for event in command.events:
            self.report(event, f"t = {t!r}")
        return command

    def configure(self, settings: Settings) -> None:
        """Start guidance afresh. Safe mode stays."""
        self._commit(self._guide(self.active, settings), self.previous, settings)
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
            self._idle_mode = transition(Mode.SAFE, Trigger.RESUME)
            if self._guidance:
                self._guidance.resume()
            self.report(Event.RESUMED)

    def move(self, kappa: float, rate: float) -> None:
        self._flying().move(kappa, rate)
        self.report(Event.MOVE_STARTED, f"to kappa = {kappa!r}")

    def status(self) -> dict[str, Any]:
        slots = {"active": self.active, "staged": self.staging.table, "previous": self.previous}
        return {
            "mode": self.mode.value,
            **{slot: table and table.checksum for slot, table in slots.items()},
            "law": self._settings.encode()["law"],
            "counters": dict(self.counters),
            "events": list(self._events),
        }

    def report(self, event: Event, text: str = "") -> None:
        self.counters["events"] += 1
        self.counters[event.name.lower()] += 1
        entry = {"count": self.counters["events"], "number": event.value, "name": event.name, "text": text[:300]}
        self._events.append(entry)

    def housekeep(self) -> None:
        """Save what steps have changed. Called after the reply has left, so that no step waits for a disk."""
        if self._store and self._durable() != self._saved:
            self._saved = self._durable()
            try:
                self._save(self._guidance, self.previous, self._settings)
            except ValueError:
                return  # reported as an event; guidance goes on without the store

    def _flying(self) -> Guidance:
        if self._guidance is None:
            raise ValueError("no table is active; load and activate one first")
        return self._guidance

    def _guide(self, table: Table | None, settings: Settings) -> Guidance | None:
        return Guidance(table, settings.law, settings.limits, settings.target, self.mode) if table else None

    def _swap(self, table: Table, event: Event) -> None:
        try:
            guidance = self._guidance.on(table) if self._guidance else self._guide(table, self._settings)
        except ValueError as error:
            self.report(Event.TABLE_REFUSED, str(error))
            raise
        same = self.active is not None and self.active.checksum == table.checksum
        self._commit(guidance, self.previous if same else self.active, self._settings)
        self.report(event, table.checksum)

    def _commit(self, guidance: Guidance | None, previous: Table | None, settings: Settings) -> None:
        """The store first: what flies is always what a restart would find."""
        self._save(guidance, previous, settings)
        self._guidance, self.previous, self._settings = guidance, previous, settings
        self._saved = self._durable()

    def _save(self, guidance: Guidance | None, previous: Table | None, settings: Settings) -> None:
        if self._store is None:
            return
        if guidance:
            settings = replace(settings, target=guidance.reference.target)
        try:
            self._store.save(guidance.table if guidance else None, previous, settings.encode(), self.mode is Mode.SAFE)
        except OSError as error:
            self.report(Event.STORE_UNWRITABLE, str(error))
            raise ValueError(f"the store cannot be written: {error}") from None

    def _durable(self) -> tuple[Any, ...]:
        reference = self._guidance.reference if self._guidance else None
        return self.mode is Mode.SAFE, reference and reference.anchor, reference and reference.goal
