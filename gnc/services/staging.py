"""The staging slot: a table arrives in chunks, and leaves only once it is validated."""

import hashlib

from gnc.table.format import TableError
from gnc.table.table import Table


class Staging:
    def __init__(self) -> None:
        self.table: Table | None = None
        self._upload: tuple[str, int] | None = None  # the file's SHA-256 and size
        self._received = bytearray()

    def begin(self, digest: str, size: int) -> int:
        """The offset to send from: not zero if this same file was cut off part way."""
        self.table = None  # so that a failed upload cannot leave an older one to be activated by mistake
        if self._upload != (digest, size):
            self._upload, self._received = (digest, size), bytearray()
        return len(self._received)

    def add(self, digest: str, offset: int, data: bytes) -> int:
        """The offset wanted next. A chunk from anywhere else changes nothing."""
        size = self._size(digest)
        if offset + len(data) > size:
            raise ValueError(f"the chunk ends past the {size} bytes that were announced")
        if offset == len(self._received):
            self._received += data
        return len(self._received)

    def validate(self, digest: str) -> Table:
        if (size := self._size(digest)) != len(self._received):
            raise ValueError(f"only {len(self._received)} of {size} bytes have arrived")
        blob, self._upload, self._received = bytes(self._received), None, bytearray()
        if hashlib.sha256(blob).hexdigest() != digest:
            raise TableError("what arrived is not the file that was announced; load it again")
        self.table = Table(blob)
        return self.table

    def _size(self, digest: str) -> int:
        if self._upload is None or self._upload[0] != digest:
            raise ValueError("no upload of this file has begun")
        return self._upload[1]
