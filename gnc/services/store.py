"""The tables, the settings and guidance's memory, kept across restarts.

Tables are files named by checksum, and are never rewritten. A small index names the two in use, so
replacing the index is the one moment at which the store changes. A spare copy covers damage to it.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from gnc import atomic
from gnc.events import Event
from gnc.fields import Fields
from gnc.guidance.memory import Memory
from gnc.guidance.timetable import Timetable
from gnc.table.format import TableError
from gnc.table.table import Table

VERSION = 1
_INDEXES = ("index.msgpack", "index.spare.msgpack")
_MAX_INDEX_BYTES = 65_536
_MARK = "burned_"  # and a timetable, as the name of an empty file
_TABLES = "[0-9a-f]" * 64 + ".hkt"


class StoreError(Exception):
    """The store cannot be used as it is, and has been left alone."""


class Saved(NamedTuple):
    active: Table | None = None
    previous: Table | None = None
    settings: dict[str, Any] | None = None  # as in a `configure` message
    safe: bool = False
    memory: Memory = Memory()
    receipts: tuple[str, ...] = ()  # of the latest commands, so that none is carried out again after a restart


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._whole: set[str] = set()  # checksums of the files known to be good
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"{folder}: cannot be a store: {error.strerror}") from None

    def load(self) -> tuple[Saved, list[tuple[Event, str]]]:
        """Whatever is whole, and an event for whatever is not."""
        events: list[tuple[Event, str]] = []
        index = self._index(events)
        if index is None:
            # A lost index may have said safe, so a damaged store never comes back guiding.
            return Saved(safe=bool(events)), events
        tables = []
        for slot in ("active", "previous"):
            try:
                tables.append(self._table(index.text(slot)) if index.has(slot) else None)
            except TableError as error:
                tables.append(None)
                events.append((Event.STORE_DAMAGED, f"the {slot} table: {error}"))
        active, previous = tables
        if active is None and previous is not None:
            active, previous = previous, None
            events.append((Event.TABLE_FELL_BACK, f"flying the previous table, {active.checksum}"))
        memory = Memory.decode(index.section("memory")) if index.has("memory") else Memory()
        timetable = max([memory.timetable, *self._marked()], key=lambda times: times.decided)
        if timetable is not memory.timetable:  # a burn that the index lacks
            memory = memory._replace(timetable=timetable, asked=max(memory.asked, timetable.due))
        settings, receipts = index.section("settings").entries, tuple(index.entries.get("receipts", ()))
        return Saved(active, previous, settings, index.flag("safe"), memory, receipts), events

    def save(self, saved: Saved) -> OSError | None:
        """Raises OSError if the store is as it was. Returns the error if only the spare index was not written."""
        kept = {table.checksum: table for table in saved[:2] if table}
        for checksum in kept.keys() - self._whole:
            atomic.write(self.folder / f"{checksum}.hkt", kept[checksum].blob)
        slots = {
            "active": saved.active and saved.active.checksum,
            "previous": saved.previous and saved.previous.checksum,
        }
        body = msgpack.packb(saved._asdict() | slots | {"memory": saved.memory.encode()})
        index = msgpack.packb({"version": VERSION, "checksum": _checksum(VERSION, body), "body": body})
        main, spare = (self.folder / name for name in _INDEXES)
        failure, stale = None, []
        try:
            atomic.write(main, index)
            atomic.write(spare, index)
        except OSError as error:
            if not (main.is_file() and main.read_bytes() == index):
                raise
            failure, stale = error, [spare]  # with none, damage to the index gives safe mode, and not an older state
        self._whole = set(kept)
        for pattern in (_TABLES, ".*.partial", f"{_MARK}*"):
            stale += [path for path in self.folder.glob(pattern) if path.stem not in kept]
        for path in stale:
            with suppress(OSError):
                path.unlink()
        return failure

    def mark(self, timetable: Timetable) -> None:
        """Note a burn when the index cannot be saved. A full disk can usually still take an empty file."""
        with suppress(OSError):
            earlier = list(self.folder.glob(f"{_MARK}*"))
            (self.folder / (_MARK + "_".join(map(str, timetable)))).touch()
            for path in earlier:
                path.unlink()

    def _marked(self) -> Iterator[Timetable]:
        for path in self.folder.glob(f"{_MARK}*"):
            with suppress(ValueError):  # some other file
                decided, due, served, missed, *planned = path.name.removeprefix(_MARK).split("_")
                yield Timetable(float(decided), float(due), float(served), int(missed), *map(float, planned[:1]))

    def _table(self, checksum: str) -> Table:
        table = Table.load(self.folder / f"{checksum}.hkt")
        if table.checksum != checksum:
            raise TableError("its file holds another table")
        self._whole.add(checksum)
        return table

    def _index(self, events: list[tuple[Event, str]]) -> Fields | None:
        for name in _INDEXES:
            try:
                with open(self.folder / name, "rb") as file:
                    envelope = Fields.unpack(file.read(_MAX_INDEX_BYTES), name, ValueError)
                version, body = envelope.integer("version"), envelope.binary("body")
                if envelope.text("checksum") != _checksum(version, body):
                    raise ValueError(f"{name} does not match its checksum")
            except FileNotFoundError:
                continue
            except (OSError, ValueError) as error:
                events.append((Event.STORE_DAMAGED, str(error)))
                continue
            if version != VERSION:
                raise StoreError(f"{self.folder}: the store has version {version}, and this halokeep reads {VERSION}")
            return Fields.unpack(body, name, StoreError)
        return None


def _checksum(version: int, body: bytes) -> str:
    """Covers the version too, so that damage to it is not taken for a newer store."""
    return hashlib.sha256(b"%d" % version + body).hexdigest()
