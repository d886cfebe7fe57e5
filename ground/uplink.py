"""The operator's client of a runtime: the connection, requests, and table uplink."""

import hashlib
import secrets
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import msgpack
import zmq

from gnc.link import address as addresses
from gnc.link import messages
from gnc.table.format import MAX_BYTES
from ground.errors import InputError, LinkError
from ground.progress import Progress, silent

Exchange = Callable[[bytes], bytes]  # a request for its reply
Reply = dict[str, Any]

TIMEOUT_S = 2.0
_TRIES = 3
_RESUMPTIONS = 5


class Refused(LinkError):
    """The runtime answered, and said no."""


class Connection:
    """A socket to a runtime. Asking again is safe, since a repeated request gets the first answer.

    A command that goes unanswered is not carried out afterwards: it expires as the wait for it ends.
    """

    def __init__(self, address: str, keys: Path | None = None, timeout_s: float = TIMEOUT_S) -> None:
        if not 0.001 <= timeout_s <= 3600.0:
            raise InputError(f"the timeout is {timeout_s} s, but must lie between 0.001 and 3600")
        self._context, self._keys, self._timeout_ms = zmq.Context(), keys, round(1000 * timeout_s)
        self._waited_s = _TRIES * self._timeout_ms / 1000.0
        self._clock_reader = Operator(self._tried)
        try:
            self.address = addresses.endpoint(address)
            self._socket = self._connected()
        except (ValueError, zmq.ZMQError) as error:
            self.close()
            raise InputError(f"cannot connect to {address}: {error}") from None

    def _connected(self) -> zmq.Socket[bytes]:
        socket = self._context.socket(zmq.REQ)
        socket.linger, socket.maxmsgsize = 0, 2 * messages.MAX_BYTES
        socket.rcvtimeo = socket.sndtimeo = self._timeout_ms
        socket.req_relaxed = socket.req_correlate = 1  # go on after a timeout, and drop the late reply
        socket.reconnect_ivl, socket.ipv6 = 10, "[" in self.address
        if self._keys is not None:
            from gnc.link.keys import present

            present(socket, self._keys)
        socket.connect(self.address)
        return socket

    def exchange(self, request: bytes) -> bytes:
        entries = msgpack.unpackb(request)
        if entries.get("type") not in messages.COMMANDS:
            return self._tried(request)
        clock_s = self._clock_reader.ask("status").get("clock_s")  # the runtime's own, so the two need not agree
        try:
            return self._tried(messages.with_expiry(entries, clock_s and clock_s + self._waited_s))
        except LinkError as error:
            raise LinkError(f"{error}. Its status shows whether `{entries['type']}` got through in time") from None

    def _tried(self, request: bytes) -> bytes:
        for _ in range(_TRIES):
            try:
                self._socket.send(request)
                return self._socket.recv()
            except zmq.Again:
                continue
        self._socket.close()  # with what it still has queued
        self._socket = self._connected()
        raise LinkError(
            f"no answer from {self.address} in {self._waited_s:g} s. Check that a runtime listens there "
            "(halokeep serve), and that --keys is given if it has keys"
        )

    def close(self) -> None:
        self._context.destroy(linger=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


class Operator:
    """A client of the runtime. It numbers its requests, and raises `Refused` with the runtime's reason."""

    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self._client, self._seq = secrets.token_hex(6), 0

    def request(self, kind: str, body: dict[str, Any]) -> bytes:
        self._seq += 1
        return messages.request(self._client, self._seq, kind, body)

    def ask(self, kind: str, **body: Any) -> Reply:
        return self.read(self.exchange(self.request(kind, body)))

    @staticmethod
    def read(blob: bytes) -> Reply:
        try:
            reply = msgpack.unpackb(blob)
            if reply["ok"]:
                return reply
            reason = reply["reason"]
        except (ValueError, TypeError, KeyError):
            raise LinkError("the reply is not a halokeep runtime's; check the address") from None
        raise Refused(f"the runtime refused: {reason}")

    def load(self, blob: bytes, progress: Progress = silent) -> None:
        """Send a table to the staging slot and have it validated. Picks up where an earlier try was cut off."""
        for fraction in self.loading(blob):
            progress("Uploading", fraction)

    def loading(self, blob: bytes) -> Iterator[float]:
        """`load`, a chunk at a time, for a caller with other requests to make in between."""
        if not 0 < len(blob) <= MAX_BYTES:
            raise InputError(f"a table has 1 byte to {MAX_BYTES // 2**20} MB, and this has {len(blob):,} bytes")
        digest = hashlib.sha256(blob).hexdigest()
        offset = self.ask("begin", sha256=digest, size=len(blob))["offset"]
        setbacks = 0
        while offset < len(blob):
            try:
                data = blob[offset : offset + messages.CHUNK_BYTES]
                offset = self.ask("chunk", sha256=digest, offset=offset, data=data)["offset"]
            except LinkError:  # the link broke, or the runtime restarted: ask how much it has
                setbacks += 1
                if setbacks > _RESUMPTIONS:
                    raise
                offset = self.ask("begin", sha256=digest, size=len(blob))["offset"]
            yield offset / len(blob)
        self.ask("validate", sha256=digest)

    def dump(self, slot: str = "active") -> bytes:
        first = self.ask("dump", slot=slot, offset=0)
        blob = bytearray(first["data"])
        while len(blob) < min(first["size"], MAX_BYTES):
            part = self.ask("dump", slot=slot, offset=len(blob))
            if part["checksum"] != first["checksum"] or not part["data"]:
                raise LinkError(f"the {slot} table changed during the dump; ask again")
            blob += part["data"]
        return bytes(blob)
