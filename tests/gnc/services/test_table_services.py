import hashlib
import threading
from contextlib import closing, suppress

import numpy as np
import pytest

import gnc
from gnc.link.messages import CHUNK_BYTES
from gnc.services.runtime import Runtime
from gnc.services.settings import Settings
from gnc.services.store import Store, StoreError
from ground import LinkError
from ground.uplink import Connection, Operator, Refused
from independent import MPS, apart
from rig import Rig
from sim.loop.hosts import Child, InProcess


def _slots(operator):
    status = operator.ask("status")
    return status["active"], status["staged"], status["previous"]


def _events(operator):
    return [event["name"] for event in operator.ask("status")["events"]]


def _operating(host, *tables):
    operator = Operator(host.exchange)
    for table in tables:
        operator.load(table.blob)
        operator.ask("activate")
    return operator


def test_load_activate_roll_back_and_dump(small_tables):
    old, new = small_tables
    operator = _operating(InProcess(), old)
    operator.load(new.blob)
    assert _slots(operator) == (old.checksum, new.checksum, None)
    operator.ask("activate")
    assert _slots(operator) == (new.checksum, None, old.checksum)
    operator.ask("rollback")
    assert (operator.dump(), operator.dump("previous")) == (old.blob, new.blob)


def test_a_failed_upload_leaves_the_active_table_and_nothing_to_activate(small_tables):
    old, new = small_tables
    operator = _operating(InProcess(), old)
    operator.load(new.blob)
    with pytest.raises(Refused, match="checksum"):
        operator.load(new.blob[:-1] + b"\x55")
    with pytest.raises(Refused, match="no table is staged"):
        operator.ask("activate")
    assert _slots(operator) == (old.checksum, None, None)
    assert "TABLE_REFUSED" in _events(operator)


def test_an_unvalidated_table_never_flies(small_tables):
    operator, blob = _operating(InProcess()), small_tables[0].blob
    digest = hashlib.sha256(blob).hexdigest()
    operator.ask("begin", sha256=digest, size=len(blob))
    operator.ask("chunk", sha256=digest, offset=0, data=blob)
    with pytest.raises(Refused, match="no table is staged"):
        operator.ask("activate")


def test_an_upload_resumes_where_the_link_broke(halos):
    host, sent = InProcess(), []
    next(Operator(host.exchange).loading(halos.blob))
    operator = Operator(lambda request: sent.append(len(request)) or host.exchange(request))
    operator.load(halos.blob)
    assert sum(sent) < len(halos.blob) - CHUNK_BYTES + 1000
    assert _slots(operator)[1] == halos.checksum


def test_guidance_answers_during_an_upload_and_finds_its_place_in_the_new_table(halos, small_tables):
    small = small_tables[0]
    kappa = float(np.mean(small.kappa_range))
    operator = _operating(InProcess(), small)
    operator.ask("configure", **Settings(gnc.Tracking()).encode())

    def step(eta):
        reply = operator.ask("step", t=eta * small.period(kappa), state=small.state(kappa, eta).tolist())
        assert np.linalg.norm(reply["delta_v"]) * MPS < 1e-4
        assert apart(reply["reference"], small.state(kappa, eta + 0.05))[0] < 2.0

    for chunk, _ in enumerate(operator.loading(halos.blob)):
        step(0.05 * chunk)
    operator.ask("activate")
    step(0.2)


def test_a_table_without_the_laws_gains_is_not_activated(small_tables):
    operator = _operating(InProcess(), small_tables[0])
    operator.ask("configure", **Settings(gnc.Optimal()).encode())
    operator.load(small_tables[1].blob)
    with pytest.raises(Refused, match="no gains"):
        operator.ask("activate")
    assert _slots(operator)[0] == small_tables[0].checksum


def test_tables_settings_and_safe_mode_survive_a_restart(small_tables, tmp_path):
    host = InProcess(tmp_path)
    operator = _operating(host, *small_tables)
    operator.ask("configure", **Settings(gnc.PD(kp=7.0), gnc.Limits(strikes=1)).encode())
    operator.ask("step", t=0.0, state=[np.nan] * 6)
    host.restart()
    status = operator.ask("status")
    assert _slots(operator) == (small_tables[1].checksum, None, small_tables[0].checksum)
    assert (status["mode"], status["law"]["kp"]) == ("safe", 7.0)
    assert operator.ask("resume")["mode"] == "guiding"


def test_a_damaged_active_table_falls_back_to_the_previous_with_an_event(small_tables, tmp_path):
    host = InProcess(tmp_path)
    operator = _operating(host, *small_tables)
    (tmp_path / f"{small_tables[1].checksum}.hkt").write_bytes(small_tables[1].blob[:-9])
    host.restart()
    assert _slots(operator) == (small_tables[0].checksum, None, None)
    assert "TABLE_FELL_BACK" in _events(operator)


def test_a_damaged_index_is_covered_by_its_spare_and_two_by_safe_mode(small_tables, tmp_path):
    host = InProcess(tmp_path)
    operator = _operating(host, small_tables[0])
    (tmp_path / "index.msgpack").write_bytes(b"\xc1")
    host.restart()
    assert _slots(operator)[0] == small_tables[0].checksum
    (tmp_path / "index.spare.msgpack").write_bytes(b"")
    host.restart()
    assert operator.ask("status")["mode"] == "safe"


def test_a_store_of_a_later_version_is_left_alone(small_tables, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("gnc.services.store.VERSION", 2)
        _operating(InProcess(tmp_path), small_tables[0])
    with pytest.raises(StoreError, match="version 2"):
        Store(tmp_path).load()


def test_a_store_that_cannot_be_written_refuses_the_activation(small_tables, tmp_path, monkeypatch):
    operator = _operating(InProcess(tmp_path), small_tables[0])
    operator.load(small_tables[1].blob)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    with pytest.raises(Refused, match="No space"):
        operator.ask("activate")
    assert _slots(operator)[0] == Store(tmp_path).load()[0].active.checksum == small_tables[0].checksum


@pytest.mark.long
def test_killed_at_a_hundred_random_moments_the_runtime_restarts_with_a_whole_table(small_tables, tmp_path):
    _operating(InProcess(tmp_path), small_tables[0])
    allowed, seen = {small_tables[0].checksum}, set()
    with closing(Child(tmp_path)) as child:
        for delay_s in np.random.default_rng(1).uniform(0.0, 0.03, 100):
            operator = Operator(child.exchange)
            active = gnc.Table(operator.dump()).checksum
            assert active in allowed
            assert "STORE_DAMAGED" not in _events(operator)
            seen.add(active)
            killer = threading.Timer(delay_s, child.process.kill)
            with Connection(child.address, timeout_s=0.005) as link, suppress(LinkError):
                operator, allowed = Operator(lambda request: _while_alive(child, link, request)), {active}
                killer.start()
                while True:
                    (table,) = (table for table in small_tables if table.checksum not in allowed)
                    operator.load(table.blob)
                    allowed.add(table.checksum)
                    operator.ask("activate")
                    allowed = {table.checksum}  # once acknowledged, only the new one will do
            killer.join()
            child.restart()
    assert len(seen) == 2


def _while_alive(child, link, request):
    while child.process.poll() is None:
        with suppress(LinkError):
            return link.exchange(request)
    raise LinkError("killed")


def test_an_upload_must_be_the_size_and_the_file_that_were_announced(small_tables):
    operator, (blob, other) = _operating(InProcess()), (table.blob for table in small_tables)
    digest, size = hashlib.sha256(blob).hexdigest(), len(blob)

    def refused(reason, kind, **body):
        with pytest.raises(Refused, match=reason):
            operator.ask(kind, **{"sha256": digest, **body})

    def chunk(offset, data):
        return operator.ask("chunk", sha256=digest, offset=offset, data=data)["offset"]

    refused("no upload of this file has begun", "validate")
    operator.ask("begin", sha256=digest, size=size)
    refused("no upload of this file has begun", "chunk", sha256="0", offset=0, data=b"x")
    refused("ends past the", "chunk", offset=1, data=blob)
    assert [chunk(offset, blob[offset:][:100]) for offset in (0, 0, 500, 100)] == [100, 100, 100, 200]
    refused(f"only 200 of {size} bytes", "validate")
    assert operator.ask("begin", sha256=digest, size=size)["offset"] == 200
    assert operator.ask("begin", sha256=digest, size=len(other))["offset"] == 0
    chunk(0, other)
    refused("not the file that was announced", "validate")
    refused("no upload of this file has begun", "validate")
    assert (_slots(operator), operator.ask("begin", sha256=digest, size=size)["offset"]) == ((None,) * 3, 0)


def test_the_status_counts_and_lists_what_happened(nrho):
    rig = Rig(nrho, law=gnc.PD(compare="nearest"))
    rig.ask("resume")
    with pytest.raises(Refused, match="no previous table"):
        rig.ask("rollback")
    rig.operator.load(nrho.wider.blob)
    rig.ask("activate")
    rig.ask("rollback")
    rig.burns_at([0.0, 0.01, 0.05])
    rig.go_safe(1.0)
    status = rig.ask("resume")
    assert [(event["count"], event["number"], event["text"]) for event in status["events"]] == [
        (count, *event)
        for count, event in enumerate(
            [
                *[(1, ""), (12, nrho.table.checksum), (2, "PD"), (10, nrho.wider.checksum), (12, nrho.wider.checksum)],
                *[(13, nrho.table.checksum), *[(20, f"t = {nrho.period!r}")] * 5, (3, f"t = {nrho.period!r}"), (4, "")],
            ],
            start=1,
        )
    ]
    counted = {"steps": 8, "burns": 2, "repeats": 0, "refusals": 1, "events": 13, "not_finite": 5, "missed_burns": 0}
    assert counted.items() <= status["counters"].items()
    zeros = dict.fromkeys(("steps", "burns", "requests", "repeats", "refusals", "missed_burns"), 0)
    assert Runtime().status()["counters"] == zeros | {"events": 1, "started": 1}
    for _ in range(70):
        rig.runtime.report(gnc.Event.BAD_MESSAGE, "x" * 400)
    assert [len(event["text"]) for event in rig.ask("status")["events"]] == [300] * 64
