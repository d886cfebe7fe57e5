"""A serial line to the bridge, and its framing: SLIP, with a CRC-32 at the end of each frame."""

import os
import select
import zlib
from collections.abc import Callable

from ground.errors import LinkError

_END, _ESCAPE = b"\xc0", b"\xdb"
_TIMEOUT_S = 60.0


def framed(body: bytes) -> bytes:
    whole = body + zlib.crc32(body).to_bytes(4, "little")
    return _END + whole.replace(_ESCAPE, b"\xdb\xdd").replace(_END, b"\xdb\xdc") + _END


def unframed(frame: bytes) -> bytes:
    whole = frame.strip(_END).replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", _ESCAPE)
    if len(whole) < 5 or zlib.crc32(whole[:-4]).to_bytes(4, "little") != whole[-4:]:
        raise LinkError("a frame from the core's bridge was damaged; check the serial line and its speed")
    return whole[:-4]


class Line:
    """On two file descriptors. `last_words` gives what the other end said as it stopped."""

    def __init__(self, incoming: int, outgoing: int, last_words: Callable[[], str] = str) -> None:
        self._incoming, self._outgoing, self._last_words = incoming, outgoing, last_words

    def exchange(self, body: bytes) -> bytes:
        return self.send(framed(body))

    def send(self, unsent: bytes) -> bytes:
        """Any bytes, and the body of the frame that answers them."""
        received = b""
        try:
            while unsent:
                unsent = unsent[os.write(self._outgoing, unsent) :]
            while not (received.endswith(_END) and received.strip(_END)):
                if not select.select([self._incoming], [], [], _TIMEOUT_S)[0]:
                    raise LinkError(f"the core's bridge did not answer in {_TIMEOUT_S:g} s")
                if not (more := os.read(self._incoming, 65_536)) or len(received) > 65_536:
                    raise BrokenPipeError
                received += more
        except OSError:
            raise LinkError(f"the core's bridge stopped. {self._last_words()}".strip()) from None
        return unframed(received)
