"""The active and previous tables and the settings, kept across restarts.

Tables are files named by checksum, and are never rewritten. A small index names the two in use, so
replacing the index is the one moment at which the store changes. A spare copy covers damage to it.
"""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from gnc import atomic
from gnc.events import Event
from gnc.fields import Fields
from gnc.table.format import TableError
from gnc.table.table import Table

VERSION = 1
_INDEXES = ("index.msgpack", "index.spare.msgpack")
_MAX_INDEX_BYTES = 65_536
_TABLES = "[0-9a-f]" * 64 + ".hkt"


class StoreError(Exception):
    """The store cannot be used as it is, and has been left alone."""


class Saved(NamedTuple):
    active: Table | None = None
    previous: Table | None = None
    settings: Fields | None = None
    safe: bool = False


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
        return Saved(active, previous, index.section("settings"), index.entries.get("safe") is True), events

    def save(self, active: Table | None, previous: Table | None, settings: dict[str, Any], safe: bool) -> None:
        kept = {table.checksum: table for table in (active, previous) if table}
        for checksum in kept.keys() - self._whole:
            atomic.write(self.folder / f"{checksum}.hkt", kept[checksum].blob)
        slots = {"active": active and active.checksum, "previous": previous and previous.checksum}
        body = msgpack.packb({**slots, "settings": settings, "safe": safe})
        index = msgpack.packb({"version": VERSION, "checksum": _checksum(VERSION, body), "body": body})
        for name in _INDEXES:
            atomic.write(self.folder / name, index)
        self._whole = set(kept)
        for path in [*self.folder.glob(_TABLES), *self.folder.glob(".*.partial")]:
            if path.stem not in kept:
                path.unlink(missing_ok=True)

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
