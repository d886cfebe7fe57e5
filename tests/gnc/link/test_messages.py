import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gnc
from gnc.link import messages
from gnc.link.address import endpoint, is_local
from gnc.services.settings import Settings
from ground.uplink import Operator
from sim.loop.hosts import InProcess
from strategies import VALUES, paths

STATE = [1.0220282, 0.0, -0.1821014, 1e-4, -0.103271, 0.0]
GOAL = np.array(STATE)
REQUESTS = [
    {"type": "step", "t": 1.0, "state": STATE, "now": 1.0},
    {"type": "configure", **Settings(gnc.PD()).encode()},
    {"type": "configure", **Settings(gnc.Optimal("member"), target=gnc.Target(0.0, GOAL, GOAL, 0.1)).encode()},
    {"type": "move", "kappa": 0.8, "rate": 0.01},
    {"type": "begin", "sha256": "0", "size": 3},
    {"type": "chunk", "sha256": "0", "offset": 0, "data": b"abc"},
    {"type": "validate", "sha256": "0"},
    {"type": "dump", "slot": "active", "offset": 0},
    *({"type": kind} for kind in ("status", "resume", "activate", "rollback")),
]


def _guiding(table):
    host = InProcess()
    host.runtime.staging.table = table
    operator = Operator(host.exchange)
    operator.ask("activate")
    operator.ask("configure", **Settings(gnc.PD(compare="nearest")).encode())
    return host, operator


def test_a_repeated_request_gets_the_same_answer_and_no_second_burn(small_tables):
    host, operator = _guiding(small_tables[0])
    request = operator.request("step", {"t": 0.0, "state": STATE})
    first = host.exchange(request)
    assert any(msgpack.unpackb(first)["delta_v"])
    assert host.exchange(request) == first
    counters = operator.ask("status")["counters"]
    assert (counters["burns"], counters["repeats"]) == (1, 1)


def test_a_request_too_old_to_be_remembered_is_refused(small_tables):
    host, operator = _guiding(small_tables[0])
    request = operator.request("step", {"t": 0.0, "state": STATE})
    host.exchange(request)
    for _ in range(100):
        operator.ask("status")
    assert msgpack.unpackb(host.exchange(request))["error"] == "sequence"


@pytest.mark.parametrize(
    ("request_bytes", "error"),
    [
        (b"", "malformed"),
        (b"\xdd\xff\xff\xff\xff", "malformed"),  # an array of four thousand million
        (b"\x91" * 5000, "malformed"),
        (b"\x82\xa1v\x01\xa1v\x01", "malformed"),  # a key twice
        (msgpack.packb({"v": 2, "client": "a", "seq": 1, "type": "status"}), "version"),
        (messages.request("a", 1, "reboot", {}), "malformed"),
        (messages.request("a", 1, "status", {"padding": bytes(70_000)}), "malformed"),
        (messages.request("a", 1, "begin", {"sha256": "0", "size": 2**24 + 1}), "malformed"),
        (messages.request("a", 1, "step", {"t": 0, "state": STATE}), "refused"),
    ],
    ids=range(9),
)
def test_a_bad_request_is_answered_with_its_kind_of_error(request_bytes, error):
    reply = msgpack.unpackb(InProcess().exchange(request_bytes))
    assert (reply["ok"], reply["error"]) == (False, error)


@given(st.binary(max_size=60))
def test_any_bytes_get_a_refusal(blob):
    assert msgpack.unpackb(InProcess().exchange(blob))["error"] in ("malformed", "version")


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(st.data())
def test_no_run_of_spoiled_requests_reaches_an_internal_error(small_tables, data):
    host, _ = _guiding(small_tables[0])
    for seq, chosen in enumerate(data.draw(st.lists(st.sampled_from(REQUESTS), min_size=1, max_size=4))):
        request = msgpack.unpackb(msgpack.packb({"v": 1, "client": "fuzz", "seq": seq, **chosen}))
        if data.draw(st.booleans()):
            parent, key = data.draw(st.sampled_from(list(paths(request))))
            parent[key] = data.draw(VALUES)
        reply = msgpack.unpackb(host.exchange(msgpack.packb(request)))
        assert reply.get("error") != "internal", reply


@pytest.mark.parametrize(
    ("given_address", "local"),
    [("5555", True), ("localhost:1", True), ("tcp://[::1]:1", True), ("tcp://*:1", False), ("bench-pc:1", False)],
)
def test_only_loopback_counts_as_local(given_address, local):
    assert is_local(endpoint(given_address)) is local


def test_a_refusal_has_the_requests_number_if_that_could_be_read():
    requests = [{"v": 2, "seq": 7}, {"v": 1, "client": "c" * 65, "seq": 8}, {"v": 1, "client": "c", "seq": -1}]
    assert [msgpack.unpackb(InProcess().exchange(msgpack.packb(request)))["seq"] for request in requests] == [
        7,
        8,
        None,
    ]


def test_an_expired_command_is_refused_and_a_repeat_that_is_given_longer_is_carried_out_once():
    host = InProcess()
    clock_s = Operator(host.exchange).ask("status")["clock_s"]
    request = {"v": 1, "client": "c", "seq": 1, "type": "configure", "law": {"name": "pd"}}
    replies = [msgpack.unpackb(host.exchange(messages.with_expiry(request, clock_s + s))) for s in (-1, 600, 700, -1)]
    assert [reply["ok"] for reply in replies] == [False, True, True, True]
    assert host.runtime.counters["configured"] == 1
