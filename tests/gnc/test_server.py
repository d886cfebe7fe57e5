import subprocess
import sys
import threading
from contextlib import contextmanager
from queue import Queue

import msgpack
import pytest
import zmq

from gnc.link import keys
from gnc.link.server import serve
from gnc.runtime import Runtime
from ground import LinkError
from ground.uplink import Connection, Operator


@contextmanager
def _socket(address, kind):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger, socket.rcvtimeo = 0, 10_000
        socket.connect(address)
        yield socket


def test_no_message_crashes_or_hangs_the_server(runtime_process):
    with _socket(runtime_process.address, zmq.REQ) as socket:
        for frames in ([b""], [b"\xc1"], [b"a"] * 2000, [bytes(200_000)]):
            socket.send_multipart(frames)
            assert msgpack.unpackb(socket.recv())["error"] == "malformed"
    with _socket(runtime_process.address, zmq.DEALER) as socket:
        socket.send(b"with no envelope")
        for _ in range(500):  # and never reads its replies
            socket.send_multipart([b"", b"?"])
        socket.send_multipart([b"", bytes(20 * 2**20)])
        for _ in range(50):
            assert Operator(runtime_process.exchange).ask("status")["mode"] == "standby"


def test_beyond_loopback_needs_keys(monkeypatch):
    monkeypatch.setattr(zmq, "Context", lambda: pytest.fail("a socket was about to be opened"))
    with pytest.raises(ValueError, match="needs --keys"):
        serve(Runtime(), "tcp://*:5555")


def test_only_an_allowed_key_is_let_in(tmp_path):
    runtime, allowed = keys.make(tmp_path, "bench")
    _, stranger = keys.make(tmp_path, "stranger")
    (runtime / "allowed" / "stranger.key").unlink()
    bound, done = Queue(), threading.Event()
    arguments = Runtime(), "tcp://127.0.0.1:*", runtime, bound.put, lambda: not done.is_set()
    server = threading.Thread(target=serve, args=arguments)
    server.start()
    try:
        address = bound.get(timeout=30)
        for folder in (stranger, None):
            with Connection(address, folder, timeout_s=0.2) as link, pytest.raises(LinkError, match="no answer"):
                Operator(link.exchange).ask("status")
        with Connection(address, allowed) as link:
            assert Operator(link.exchange).ask("status")["counters"]["requests"] == 1
    finally:
        done.set()
        server.join()


def test_a_port_in_use_is_a_clear_error(runtime_process):
    command = [sys.executable, "-m", "gnc", "--bind", runtime_process.address]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    assert result.stderr.startswith("error: cannot listen on")


def test_the_runtime_imports_only_numpy_msgpack_pyzmq_and_the_standard_library():
    script = """
import importlib, pkgutil, sys
before = set(sys.modules)
import gnc
for module in pkgutil.walk_packages(gnc.__path__, "gnc."):
    importlib.import_module(module.name)
loaded = {name.partition(".")[0] for name in set(sys.modules) - before if getattr(sys.modules[name], "__file__", None)}
print(*sorted(name for name in loaded - sys.stdlib_module_names if not name.startswith("_sysconfigdata")))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "gnc",
        "msgpack",
        "numpy",
        "zmq",
    ]
