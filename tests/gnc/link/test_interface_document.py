"""A client and an evaluator written from docs/interface.md, with nothing of halokeep's."""

import hashlib
import math
import re
import struct
from bisect import bisect_right
from itertools import count
from pathlib import Path

import msgpack
import pytest
import zmq

from independent import KM, MPS, coast

TESTS = Path(__file__).parents[2]


def _doubles(blob):
    return struct.unpack(f"<{len(blob) // 8}d", blob)


def _whole_numbers(blob):
    value = shift = 0
    for byte in blob:
        value, shift = value | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            yield (value >> 1) ^ -(value & 1)
            value = shift = 0


def _place(edges, value):
    index = min(bisect_right(edges, value), len(edges) - 1) - 1
    return index, 2 * (value - edges[index]) / (edges[index + 1] - edges[index]) - 1


def _chebyshev(coefficients, u):
    return sum(c * math.cos(k * math.acos(u)) for k, c in enumerate(coefficients))


def evaluate(blob, kappa, eta):
    """The state and the period."""
    envelope = msgpack.unpackb(blob)
    assert (envelope["format"], envelope["version"]) == ("halokeep-table", 1)
    assert hashlib.sha256(envelope["body"]).hexdigest() == envelope["checksum"]
    table = msgpack.unpackb(envelope["body"])
    n, m = table["kappa_terms"], table["eta_terms"]
    index, u = _place(_doubles(table["kappa_edges"]), kappa)
    region, mirrored = table["regions"][index], eta >= 0.5
    segment, v = _place(_doubles(region["eta_edges"]), 1 - eta if mirrored else eta)
    numbers = [number * table["quantum"] for number in _whole_numbers(region["patches"])][segment * n * 6 * m :]
    x0, z0, vy0, period = (_chebyshev(_doubles(region["members"])[column::6], u) for column in range(4))

    def patch(c, at):
        return _chebyshev([_chebyshev(numbers[(i * 6 + c) * m :][:m], at) for i in range(n)], u)

    state = [patch(c, v) for c in range(6)]
    if segment == 0:
        state = [state[c] + (1 - v) / 2 * (exact - patch(c, -1)) for c, exact in enumerate((x0, 0, z0, 0, vy0, 0))]
    return [-value if mirrored and c % 2 else value for c, value in enumerate(state)], period


@pytest.mark.parametrize("eta", [0.0, 0.01, 0.3, 0.5, 0.77, 0.99])
def test_an_evaluator_written_from_the_document_gives_the_runtimes_numbers(halos, eta):
    state, period = evaluate(halos.blob, 0.6, eta)
    assert state == pytest.approx(halos.state(0.6, eta).tolist(), abs=1e-13)
    assert period == pytest.approx(halos.period(0.6), abs=1e-13)


def test_a_client_written_from_the_document_flies_a_revolution(lyapunovs, runtime_process):
    blob, numbers = lyapunovs.blob, count(1)
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.linger, socket.rcvtimeo = 0, 10_000
        socket.connect(runtime_process.address)

        def ask(kind, **body):
            seq = next(numbers)
            socket.send(msgpack.packb({"v": 1, "client": "bench", "seq": seq, "type": kind, **body}))
            reply = msgpack.unpackb(socket.recv())
            assert (reply["ok"], reply["seq"]) == (True, seq), reply
            return reply

        digest = hashlib.sha256(blob).hexdigest()
        offset = ask("begin", sha256=digest, size=len(blob))["offset"]
        while offset < len(blob):
            offset = ask("chunk", sha256=digest, offset=offset, data=blob[offset : offset + 32_768])["offset"]
        ask("validate", sha256=digest)
        ask("activate")
        assert ask("configure", law={"name": "pd", "kp": 20, "kd": 4})["mode"] == "guiding"

        t, (state, period) = 0.0, evaluate(blob, 0.15, 0.0)
        state[3] += 1.0 / MPS
        while t < period:
            reply = ask("step", t=t, state=state)
            state[3:] = map(sum, zip(state[3:], reply["delta_v"], strict=True))
            t, state = reply["next_time"], coast(state, reply["next_time"] - t, tolerance=1e-11).tolist()
    assert math.dist(state[:3], reply["reference"][:3]) * KM < 1.0


def test_the_document_has_every_event_and_message_and_its_requirements_name_real_tests():
    from gnc import Event
    from gnc.link.service import Service
    from gnc.services.runtime import Runtime

    text = (TESTS.parent / "docs" / "interface.md").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^\| (\d+) \| `([A-Z_]+)`", text) == [(str(event.value), event.name) for event in Event]
    assert [kind for kind in Service(Runtime())._handlers if f"| `{kind}` |" not in text] == []
    sources = "".join(path.read_text(encoding="utf-8") for path in TESTS.rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", text)
    assert named
    assert [name for name in named if f"def {name}(" not in sources] == []
