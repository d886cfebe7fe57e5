"""The runtime on a ZeroMQ socket."""

import errno
import gc
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from socket import AddressFamily
from socket import socket as Socket

import zmq

from gnc.link import address as addresses
from gnc.link.service import Service
from gnc.services.runtime import Runtime

_MAX_FRAME_BYTES = 2**20  # past this ZeroMQ drops the connection unanswered; below it, the service says why
_QUEUED = 16  # messages a connection
_WAKE_MS = 200


def serve(
    runtime: Runtime,
    address: str = addresses.DEFAULT,
    keys: Path | None = None,
    announce: Callable[[str], None] = lambda bound: None,
    running: Callable[[], bool] = lambda: True,
) -> None:
    """Answer requests while `running`. Raises ValueError if it cannot listen there."""
    address = addresses.endpoint(address)
    if keys is None and not addresses.is_local(address):
        raise ValueError(f"{address} is beyond loopback, so it needs --keys; `halokeep keys` makes them")
    if address.startswith("ipc://"):
        _require_free(Path(address.removeprefix("ipc://")))
    with ExitStack() as stack:
        context = stack.enter_context(zmq.Context())
        socket = stack.enter_context(context.socket(zmq.REP))
        socket.linger, socket.rcvtimeo, socket.sndtimeo = 0, _WAKE_MS, _WAKE_MS
        socket.maxmsgsize, socket.rcvhwm, socket.sndhwm = _MAX_FRAME_BYTES, _QUEUED, _QUEUED
        socket.ipv6 = "[" in address
        if keys is not None:
            from gnc.link.keys import guard

            stack.callback(guard(socket, keys).stop)
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            raise ValueError(f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}; choose another") from None
        announce(socket.getsockopt_string(zmq.LAST_ENDPOINT))
        service = Service(runtime)
        gc.freeze()  # the collector then never walks what start-up made, in the middle of a step
        while running():
            with suppress(zmq.Again):
                socket.send(_reply(socket, service))
            runtime.housekeep()


def _require_free(path: Path) -> None:
    """ZeroMQ deletes whatever stands at an ipc path, be it a user's file or a live runtime's socket."""
    if not os.path.lexists(path):
        return
    if not path.is_socket():
        raise ValueError(f"cannot listen on ipc://{path}: it exists and is not a socket; choose another path")
    with Socket(AddressFamily.AF_UNIX) as probe:
        probe.settimeout(1.0)
        if probe.connect_ex(str(path)) != errno.ECONNREFUSED:
            raise ValueError(f"cannot listen on ipc://{path}: another process listens there; choose another path")


def _reply(socket: zmq.Socket[bytes], service: Service) -> bytes:
    frame = socket.recv(copy=False)
    if not frame.more:
        return service.handle(frame.bytes)
    while socket.recv(copy=False).more:  # ZeroMQ delivers a message whole, so this never waits
        pass
    return service.refuse(None, "malformed", "a request is one frame")
