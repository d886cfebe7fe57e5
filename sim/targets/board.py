"""A processor that runs the core, as the host's flight software sees it through the bridge."""

import struct
from collections.abc import Callable, Iterator, Sequence

from gnc.table.table import Table
from ground.embedded.image import image
from ground.embedded.status import STATUSES
from ground.errors import LinkError
from sim.targets.line import Line

_VERSION = 2
_CHUNK = 512  # words
_REFUSALS = list(STATUSES.values())[1:]


class Board:
    """It has two slots for tables, and room for one guidance, which is `resident`.

    `flash` writes bytes into its slots directly, as a debugger would. With none, images go down the line.
    """

    def __init__(
        self, line: Line, clock_hz: float | None = None, flash: Callable[[int, bytes], None] | None = None
    ) -> None:
        self.line, self._flash, self.clock_hz = line, flash, clock_hz
        self.forget_tables()
        self.resident: object = None
        self.counts: list[float] = []  # of each step: instructions where there is a `clock_hz`, or else nanoseconds
        self._counted = 0.0
        self.flips: list[tuple[int, float]] = []  # to be made before the next step, each as the bridge takes it
        line.synchronise(b"I")
        version, self._room, *_ = self.ask("I")
        if version != _VERSION:
            raise LinkError(f"the board's bridge has version {version:g}, not {_VERSION}; export and build it again")

    def forget_tables(self) -> None:
        self._slots: list[str | None] = [None, None]
        self.is_upset = False  # whether a bit has been flipped since

    def exchange(self, kind: str, numbers: Sequence[float] = (), raw: bytes = b"") -> bytes:
        """Raises ValueError if the core refuses, as the numpy runtime would."""
        reply = self.line.exchange(kind.encode() + struct.pack(f"<{len(numbers)}d", *numbers) + raw)
        if reply[0] > len(_REFUSALS):
            raise LinkError("the core's bridge could not read a request; check the serial line and its speed")
        if reply[0]:
            raise ValueError(_REFUSALS[reply[0] - 1])
        return reply[1:]

    def ask(self, kind: str, numbers: Sequence[float] = (), raw: bytes = b"") -> Iterator[float]:
        reply = self.exchange(kind, numbers, raw)
        return iter(struct.unpack(f"<{len(reply) // 8}d", reply))

    def slot_of(self, table: Table, beside: Table | None = None) -> int:
        """Loaded if need be, and never over the table that it is to lie `beside`."""
        if table.checksum in self._slots:
            return self._slots.index(table.checksum)
        slot = 1 - self._slots.index(beside.checksum) if beside else int(self._slots[0] is not None)
        self._slots[slot] = None
        self.load(slot, image(table).tobytes())
        self._slots[slot] = table.checksum
        return slot

    def load(self, slot: int, data: bytes) -> None:
        if len(data) > 8 * self._room:
            raise ValueError(
                f"its image has {len(data):,} bytes, and the board holds {8 * self._room:,.0f}; "
                "cut it with halokeep export --format c --max-bytes"
            )
        if self._flash:
            self._flash(8 * slot * int(self._room), data)
        for word in range(0, 0 if self._flash else len(data) // 8, _CHUNK):
            self.ask("L", (slot, word), data[8 * word : 8 * (word + _CHUNK)])
        self.ask("C", (slot, len(data) // 8))

    def note(self, count: float) -> None:
        self.counts.append(count)
        self._counted += count

    def busy_ns(self) -> float:
        """In all its steps so far."""
        return self._counted * (1e9 / self.clock_hz if self.clock_hz else 1.0)

    def figures(self) -> dict[str, object]:
        """For a summary. Only a target counts instructions and knows its sizes."""
        if not self.clock_hz:
            return {}
        _, _, *sizes = map(int, self.ask("I"))
        counts = sorted(map(int, self.counts)) or [0]
        return {
            "instructions": {"p50": counts[len(counts) // 2], "max": counts[-1]},
            "clock_mhz": self.clock_hz / 1e6,
            **dict(zip(("code_bytes", "ram_bytes", "stack_bytes"), sizes, strict=True)),
        }
