"""The request handler, from bytes to bytes. Every request gets an answer, and none is carried out twice."""

import hashlib
import time
from collections.abc import Callable
from typing import Any

from gnc.events import Event
from gnc.fields import Fields
from gnc.link import messages
from gnc.link.messages import MessageError
from gnc.services.runtime import Runtime
from gnc.services.settings import Settings
from gnc.table import format
from gnc.table.format import TableError

_REMEMBERED = 64  # replies, and clients
_FOR_A_FILTER = (("camera", 4), ("radio", 2), ("beacon", 8), ("fired", 4))

Body = dict[str, Any]


class Service:
    def __init__(self, runtime: Runtime, stopwatch_ns: Callable[[], float] = time.perf_counter_ns) -> None:
        self.runtime, self._stopwatch_ns = runtime, stopwatch_ns
        self._replies: dict[bytes, bytes] = {}
        self._latest: dict[str, int] = {}  # each client's highest sequence number
        self._handlers: dict[str, Callable[[Fields], Body | None]] = {
            "step": self._step,
            "status": lambda _: runtime.status() | {"clock_s": time.time()},
            "configure": lambda m: runtime.configure(Settings.decode(m, runtime.custom_law), m.flag("afresh")),
            "resume": lambda _: runtime.resume(),
            "move": lambda m: runtime.move(m.number("kappa"), m.number("rate")),
            "begin": lambda m: {
                "offset": runtime.staging.begin(m.text("sha256"), m.integer("size", 1, format.MAX_BYTES))
            },
            "chunk": lambda m: {"offset": runtime.staging.add(m.text("sha256"), m.integer("offset"), m.binary("data"))},
            "validate": lambda m: runtime.validate(m.text("sha256")),
            "activate": lambda _: runtime.activate(),
            "rollback": lambda _: runtime.rollback(),
            "dump": self._dump,
        }

    def handle(self, request: bytes) -> bytes:
        counters, seq = self.runtime.counters, None
        counters["requests"] += 1
        try:
            message = messages.unpack(request)
            seq = message.integer("seq") if message.has("seq") else None
            if (version := message.integer("v")) != messages.VERSION:
                return self.refuse(seq, "version", f"the request has version {version}, not {messages.VERSION}")
            client, seq = message.text("client", 64), message.integer("seq")
            expires_s = message.number("expires_s") if message.has("expires_s") else None
        except MessageError as error:
            return self.refuse(seq, "malformed", str(error))
        if expires_s is not None:  # a repeat may be given longer
            request = messages.with_expiry(message.entries, None)
        receipt = hashlib.sha256(request).hexdigest() if message.entries.get("type") in messages.COMMANDS else None
        if (reply := self._replies.get(request)) or receipt in self.runtime.receipts:
            counters["repeats"] += 1
            return reply or messages.answer(seq, self.runtime.status())
        if expires_s is not None and time.time() > expires_s:
            return self.refuse(seq, "refused", "the request expired on its way, and was not carried out")
        if seq <= self._latest.get(client, -1):
            return self.refuse(seq, "sequence", f"sequence number {seq} has been used or passed")
        self._latest.pop(client, None)
        _remember(self._latest, client, seq)
        self.runtime.receipt = receipt
        reply = self._carry_out(seq, message)
        self.runtime.receipt = None
        _remember(self._replies, request, reply)
        return reply

    def refuse(self, seq: int | None, error: str, reason: str) -> bytes:
        self.runtime.counters["refusals"] += 1
        if error in ("malformed", "version", "sequence"):
            self.runtime.report(Event.BAD_MESSAGE, reason)
        return messages.refusal(seq, error, reason)

    def _carry_out(self, seq: int, message: Fields) -> bytes:
        try:
            kind = message.text("type")
            if kind not in self._handlers:
                raise message.refusal("type", f"is none of {', '.join(self._handlers)}")
            return messages.answer(seq, self._handlers[kind](message) or self.runtime.status())
        except MessageError as error:
            return self.refuse(seq, "malformed", str(error))
        except TableError as error:
            return self.refuse(seq, "table", str(error))
        except ValueError as error:
            return self.refuse(seq, "refused", str(error))
        except Exception as error:  # a defect here must not take the table services down with it
            self.runtime.report(Event.INTERNAL_ERROR, repr(error))
            return self.refuse(seq, "internal", repr(error))

    def _step(self, message: Fields) -> Body:
        t, state = (
            message.reading("t"),
            message.readings("state", 6) if message.has("state") or not self.runtime.filters else None,
        )
        others: Body = {key: message.readings(key, count) for key, count in _FOR_A_FILTER if message.has(key)}
        others |= {"state_t": message.reading("state_t")} if message.has("state_t") else {}
        now = message.reading("now") if message.has("now") else None
        started = self._stopwatch_ns()
        command = self.runtime.step(t, state, now, **others)
        compute_us = (self._stopwatch_ns() - started) / 1000.0
        return messages.encode_command(command, self.runtime.missed_burns, compute_us, self.runtime.estimate)

    def _dump(self, message: Fields) -> Body:
        runtime, slot = self.runtime, message.text("slot")
        table = {"active": runtime.active, "staged": runtime.staging.table, "previous": runtime.previous}.get(slot)
        if table is None:
            raise ValueError(f"there is no {slot} table")
        offset = message.integer("offset", 0, len(table.blob))
        data = table.blob[offset : offset + messages.CHUNK_BYTES]
        return {"checksum": table.checksum, "size": len(table.blob), "data": data}


def _remember(memory: dict[Any, Any], key: Any, value: Any) -> None:
    memory[key] = value
    if len(memory) > _REMEMBERED:
        del memory[next(iter(memory))]
