"""A serial line to the bridge, and its framing: SLIP, with a CRC-32 at the end of each frame."""

import os
import select
import zlib
from collections.abc import Callable
from contextlib import suppress

from ground.errors import LinkError

_END, _ESCAPE = b"\xc0", b"\xdb"
_TIMEOUT_S, _QUIET_S = 60.0, 0.2


def framed(body: bytes) -> bytes:
    whole = body + zlib.crc32(body).to_bytes(4, "little")
    return _END + whole.replace(_ESCAPE, b"\xdb\xdd").replace(_END, b"\xdb\xdc") + _END


def unframed(frame: bytes) -> bytes:
    whole = frame.strip(_END).replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", _ESCAPE)
    if len(whole) < 5 or zlib.crc32(whole[:-4]).to_bytes(4, "little") != whole[-4:]:
        raise LinkError("a frame from the core's bridge was damaged; check the serial line and its speed")
    return whole[:-4]


def _is_success(frame: bytes) -> bool:
    try:
        return unframed(frame)[0] == 0
    except LinkError:
        return False


class Line:
    """On two file descriptors. `last_words` gives what the other end said as it stopped."""

    def __init__(self, incoming: int, outgoing: int, last_words: Callable[[], str] = str) -> None:
        self._incoming, self._outgoing, self._last_words = incoming, outgoing, last_words
        self._quiet_s = _QUIET_S if os.isatty(incoming) else 0.0  # a pipe is new, and has nothing stale in it

    def synchronise(self, greeting: bytes) -> None:
        """Passes over whatever was on the line, in both directions, until a greeting is answered and all is quiet."""
        self._write(framed(greeting))
        received = b""
        while not any(_is_success(frame) for frame in received.split(_END)[:-1]):
            received += self._read(len(received))
        while select.select([self._incoming], [], [], self._quiet_s)[0]:
            received += self._read(len(received))

    def exchange(self, body: bytes) -> bytes:
        return self.send(framed(body))

    def send(self, unsent: bytes) -> bytes:
        """Any bytes, and the body of the frame that answers them."""
        self._write(unsent)
        received = b""
        while not (received.endswith(_END) and received.strip(_END)):
            received += self._read(len(received))
        return unframed(received)

    def _write(self, unsent: bytes) -> None:
        try:
            while unsent:
                unsent = unsent[os.write(self._outgoing, unsent) :]
        except OSError:
            raise self._stopped() from None

    def _read(self, so_far: int) -> bytes:
        if not select.select([self._incoming], [], [], _TIMEOUT_S)[0]:
            raise LinkError(f"the core's bridge did not answer in {_TIMEOUT_S:g} s")
        with suppress(OSError):
            if so_far <= 65_536 and (more := os.read(self._incoming, 65_536)):
                return more
        raise self._stopped()

    def _stopped(self) -> LinkError:
        return LinkError(f"the core's bridge stopped. {self._last_words()}".strip())
