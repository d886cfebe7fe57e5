import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from queue import Queue
from socket import AddressFamily
from socket import socket as Socket
from tempfile import TemporaryDirectory

import msgpack
import psutil
import pytest
import zmq

from gnc.link import keys, messages
from gnc.link.server import serve
from gnc.services.runtime import Runtime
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
    runtime, allowed = keys.make(tmp_path / "keys [v2]", "bench")  # a name that would be a pattern to glob
    _, stranger = keys.make(tmp_path / "keys [v2]", "stranger")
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


def _serve_once(address, folder=None):
    serve(Runtime(), address, folder, running=lambda: False)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ipc")
def test_an_ipc_path_that_holds_a_file_or_a_live_runtime_is_refused_and_a_dead_ones_is_taken():
    with TemporaryDirectory() as folder:  # pytest's own paths are too long for a socket
        path = Path(folder, "link")
        path.write_text("mine")
        with pytest.raises(ValueError, match="is not a socket"):
            _serve_once(f"ipc://{path}")
        assert path.read_text() == "mine"
        path.unlink()
        with Socket(AddressFamily.AF_UNIX) as live:
            live.bind(str(path))
            live.listen()
            with pytest.raises(ValueError, match="another process listens"):
                _serve_once(f"ipc://{path}")
        _serve_once(f"ipc://{path}")


@pytest.mark.parametrize(
    "damage", [lambda text: text[: text.index("secret-key") + 10], lambda text: text[:-9] + "~" + text[-8:]]
)
def test_a_damaged_key_is_a_clear_error(tmp_path, damage):
    runtime, _ = keys.make(tmp_path, "bench")
    (runtime / "runtime.key_secret").write_text(damage((runtime / "runtime.key_secret").read_text()))
    with pytest.raises(ValueError, match="halokeep keys"):
        _serve_once("tcp://127.0.0.1:*", runtime)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize("stalls", ["before the command", "as the command is sent"])
def test_a_command_that_was_reported_as_failed_is_never_carried_out_later(runtime_process, monkeypatch, stalls):
    process = psutil.Process(runtime_process.process.pid)

    def stall():
        process.suspend()
        while process.status() != psutil.STATUS_STOPPED:
            pass

    with Connection(runtime_process.address, timeout_s=0.3) as link:
        operator, stamp = Operator(link.exchange), messages.with_expiry
        operator.ask("status")
        monkeypatch.setattr(messages, "with_expiry", lambda *request: stall() or stamp(*request))
        if stalls == "before the command":
            stall()
        with pytest.raises(LinkError, match="no answer"):
            operator.ask("configure", law={"name": "pd"})
        process.resume()
        assert [operator.ask("status")["law"]["name"] for _ in range(20)] == ["none"] * 20


def test_a_command_is_not_kept_for_a_runtime_that_starts_later(runtime_process):
    address, done = runtime_process.address, threading.Event()
    runtime_process.process.kill()
    runtime_process.process.wait()
    with Connection(address, timeout_s=0.2) as link:
        operator = Operator(link.exchange)
        with pytest.raises(LinkError, match="no answer"):
            operator.ask("configure", law={"name": "pd"})
        server = threading.Thread(
            target=serve, args=(Runtime(), address), kwargs={"running": lambda: not done.is_set()}
        )
        server.start()
        try:
            status = operator.ask("status")
        finally:
            done.set()
            server.join()
    assert (status["law"]["name"], status["counters"]["requests"] - status["counters"]["repeats"]) == ("none", 1)
