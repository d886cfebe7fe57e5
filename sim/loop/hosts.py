"""The runtime's hosts: in this process, in a child, or somewhere that the user started it."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Protocol

import gnc
from gnc.__main__ import LISTENING
from gnc.link.service import Service
from gnc.navigation.dynamics import Dynamics
from gnc.services.runtime import Runtime
from gnc.services.store import Store
from ground.errors import InputError, LinkError
from ground.uplink import Connection
from sim.results.log import Entry
from sim.targets.board import Board
from sim.targets.core import CoreRuntime
from sim.targets.wire import CORE_LAWS

IN_PROCESS, CHILD = "in-process", "zeromq"
_START_TIMEOUT_S = 30.0


class Host(Protocol):
    def exchange(self, request: bytes) -> bytes: ...

    def restart(self) -> None:
        """As after a power cut: only the store survives."""

    def flip(self, memory: str, share: float) -> None:
        """One bit, that share of the way through the C core's image, state or table, just before its next step."""
        raise InputError("faults.bit_flip_days flips bits in the C core, so it needs fly or hil with --runtime c")


class InProcess(Host):
    def __init__(self, store: Path | None = None, law: gnc.Law | None = None, dynamics: Dynamics | None = None) -> None:
        self._store, self._custom = store, (law, dynamics)
        self.restart()

    def restart(self) -> None:
        self.runtime = Runtime(Store(self._store) if self._store else None, *self._custom)
        self._service = Service(self.runtime)

    def exchange(self, request: bytes) -> bytes:
        reply = self._service.handle(request)
        self.runtime.housekeep()
        return reply


class OnBoard(InProcess):
    """The flight application is here, and its guidance is the C core on that board."""

    def __init__(self, board: Board, store: Path | None = None) -> None:
        self._board = board
        super().__init__(store)

    def restart(self) -> None:
        if self._board.is_upset:
            self._board.forget_tables()
        self.runtime = CoreRuntime(self._board, Store(self._store) if self._store else None)
        self._service = Service(self.runtime, self._board.busy_ns)

    def flip(self, memory: str, share: float) -> None:
        self._board.flips.append((("image", "state", "table").index(memory), share))


class Child(Host):
    """`python -m gnc` on a free loopback port. It stops when this process does, however that ends."""

    def __init__(self, store: Path | None = None) -> None:
        self._store = store
        self._start()

    def _start(self) -> None:
        command = [sys.executable, "-P", "-m", "gnc", "--bind", "tcp://127.0.0.1:*", "--with-parent"]
        command += ["--store", str(self._store)] if self._store else []
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
        )
        watchdog = threading.Timer(_START_TIMEOUT_S, self.process.kill)
        try:
            watchdog.start()
            line = self.process.stdout.readline() if self.process.stdout else ""
            if not line.startswith(LISTENING):
                raise LinkError("the runtime did not start; try `python -m gnc` by itself to see why")
            self.address = line.removeprefix(LISTENING).strip()
            self._connection = Connection(self.address)
        except BaseException:
            self._kill()
            raise
        finally:
            watchdog.cancel()

    def _kill(self) -> None:
        with self.process:  # closes its pipes, and waits
            self.process.kill()

    def exchange(self, request: bytes) -> bytes:
        return self._connection.exchange(request)

    def restart(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        self._connection.close()
        self._kill()


class Remote(Connection, Host):
    def restart(self) -> None:
        raise InputError("a runtime at --connect cannot be restarted from here; leave out --connect or the restart")


class Recorder:
    """A host that keeps each exchange and restart, for the log."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self.entries: list[Entry] = []

    def exchange(self, request: bytes) -> bytes:
        reply = self._host.exchange(request)
        self.entries.append((request, reply))
        return reply

    def restart(self) -> None:
        self._host.restart()
        self.entries.append(None)

    def flip(self, memory: str, share: float) -> None:
        self._host.flip(memory, share)


@contextmanager
def host(
    link: str,
    law: gnc.Law | None = None,
    restarts: bool = False,
    keys: Path | None = None,
    dynamics: Dynamics | None = None,
    board: Board | None = None,
) -> Iterator[Host]:
    """`link` is "in-process", "zeromq" for a child process, or an address."""
    with ExitStack() as stack:
        store = Path(stack.enter_context(TemporaryDirectory(prefix="halokeep-"))) if restarts else None
        if board:
            if link not in (IN_PROCESS, CHILD):
                raise InputError("--runtime and --connect each say where guidance runs; give one")
            if dynamics or (law and type(law) not in CORE_LAWS):
                raise InputError("the C core has the laws pd, tracking, optimal and none, and the tabled filter")
            yield OnBoard(board, store)
        elif link == IN_PROCESS:
            yield InProcess(store, law, dynamics)
        elif link == CHILD:
            child = Child(store)
            stack.callback(child.close)
            yield child
        else:
            remote = stack.enter_context(Remote(link, keys))
            if restarts:
                remote.restart()  # refuses now, and not in mid-flight
            yield remote
