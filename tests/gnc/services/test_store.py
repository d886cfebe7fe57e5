"""A refused command changes nothing, an accepted one lasts, and a failed write is tried again."""

import hashlib
import os
from unittest import mock

import msgpack
import pytest

import gnc
from gnc import Mode
from gnc.services.runtime import Runtime
from gnc.services.settings import Settings
from gnc.services.store import Store, StoreError
from ground.uplink import Refused
from rig import MINUTE, NAN, Orbit, Rig, full_disk

COMMANDS = {
    "configure": lambda rig: rig.configure(law=gnc.PD()),
    "move": lambda rig: rig.ask("move", kappa=rig.orbit.kappa + 1e-3, rate=1e-3),
    "resume": lambda rig: rig.ask("resume"),
    "activate": lambda rig: rig.swap(rig.orbit.table),
    "rollback": lambda rig: rig.ask("rollback"),
}


def _flying(rig):
    status = rig.ask("status")
    return [status[key] for key in ("mode", "active", "previous", "law")], rig.runtime._guidance.memory


@pytest.fixture
def rig(nrho, tmp_path):
    """In safe mode, with a previous table."""
    rig = Rig(nrho, tmp_path)
    rig.swap(nrho.wider)
    rig.step(0.0)
    rig.go_safe(0.1)
    return rig


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_that_cannot_be_saved_is_refused_and_changes_nothing(rig, command):
    before = _flying(rig)
    with full_disk(), pytest.raises(Refused, match=r"cannot be written.*No space"):
        COMMANDS[command](rig)
    assert (_flying(rig), rig.events()[-1]) == (before, "STORE_UNWRITABLE")
    rig.restart()
    assert _flying(rig) == before


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_lasts_though_only_the_spare_index_fails(rig, command):
    spare, before = rig.folder / "index.spare.msgpack", _flying(rig)
    spare.unlink()
    spare.mkdir()
    COMMANDS[command](rig)
    after = _flying(rig)
    assert (after != before, rig.counter("store_unwritable")) == (True, 1)
    assert Store(rig.folder).load()[0].memory == after[1]
    spare.rmdir()
    rig.runtime.housekeep()
    (rig.folder / "index.msgpack").unlink()
    rig.restart()
    assert _flying(rig) == after


def test_a_spare_index_that_is_out_of_date_is_removed(rig):
    real = os.replace
    with mock.patch("os.replace", lambda a, b: real(a, b / "x" if "spare" in b.name else b)):
        rig.ask("resume")
    assert not (rig.folder / "index.spare.msgpack").exists()


def test_a_failed_write_is_tried_until_it_succeeds_with_one_event_for_each_run_of_failures(nrho, tmp_path):
    rig = Rig(nrho, tmp_path)
    for failures in (1, 2):
        with full_disk():
            rig.go_safe(0.0)
        assert rig.counter("store_unwritable") == failures
    assert "No space" in rig.ask("status")["events"][-1]["text"]
    rig.restart()
    assert rig.runtime.mode is Mode.SAFE


def test_the_store_is_left_alone_while_nothing_changes(rig):
    rig.restart()
    with full_disk():
        rig.ask("status")
    rig.step(0.2)
    with full_disk():
        rig.ask("status")
    assert rig.counter("store_unwritable") == 0


def test_a_burn_and_safe_mode_are_in_the_store_before_they_are_in_the_reply(nrho, tmp_path):
    rig = Rig(nrho, tmp_path)
    rig.housekeeping = False
    assert rig.burns_at([0.0]) == [0.0]
    rig.restart()
    with full_disk():  # no other step waits for the disk
        assert (rig.burns_at([MINUTE]), rig.counter("store_unwritable")) == ([], 0)
    rig.go_safe(0.1)
    assert not list(tmp_path.glob("burned*"))
    rig.restart()
    assert rig.runtime.mode is Mode.SAFE


def test_on_a_full_disk_burns_go_on_and_a_restart_repeats_none(nrho, tmp_path):
    rig = Rig(nrho, tmp_path)
    rig.step(0.5)
    (tmp_path / "burned_by_someone_else").touch()
    rig.restart()
    with full_disk():
        assert rig.burns_at([2.0, 3.0]) == [2.0, 3.0]
        assert len(list(tmp_path.glob("burned*"))) == 1
        rig.restart()
        assert (rig.step(3.0 + MINUTE).events, rig.counter("missed_burns")) == ((), 1)
        assert rig.burns_at([3.01, 4.0]) == [4.0]
    rig.step(4.5)
    assert not list(tmp_path.glob("burned*"))


def test_a_burn_goes_on_even_if_nothing_at_all_can_be_written(nrho, tmp_path):
    rig = Rig(nrho, tmp_path / "store")
    rig.folder.rename(tmp_path / "gone")
    assert rig.burns_at([0.0, 0.01]) == [0.0]


@pytest.mark.parametrize("kind", ["rollback", "step"])
def test_a_request_that_comes_again_after_a_restart_is_not_carried_out_again(nrho, tmp_path, kind):
    rig = Rig(nrho, tmp_path)
    rig.swap(nrho.wider)
    request = rig.operator.request(kind, {"t": 0.0, "state": nrho.state(0.0).tolist()})
    first = rig.send(request)
    for _ in range(15):
        rig.configure()
    rig.restart()
    again = rig.send(request)
    assert (again["ok"], again["seq"], again.get("active")) == (True, first["seq"], first.get("active"))
    assert kind == "rollback" or (any(first["delta_v"]), any(again["delta_v"])) == (True, False)
    rig.configure()
    assert len(rig.runtime.receipts) == 16


def test_an_index_that_does_not_match_its_checksum_is_not_believed(rig):
    index = rig.folder / "index.msgpack"
    index.write_bytes(index.read_bytes().replace(b"safe\xc3", b"safe\xc2"))
    rig.restart()
    (event,) = rig.ask("status")["events"][1:]
    assert (rig.runtime.mode, event["name"]) == (Mode.SAFE, "STORE_DAMAGED")
    assert "index.msgpack does not match its checksum" in event["text"]


def test_a_stored_file_that_holds_another_table_is_not_flown_and_is_written_again(rig, nrho):
    (rig.folder / f"{nrho.wider.checksum}.hkt").write_bytes(nrho.other.blob)
    rig.restart()
    damaged, fell_back = (event["text"] for event in rig.ask("status")["events"][1:])
    assert damaged == "the active table: its file holds another table"
    assert nrho.table.checksum in fell_back
    assert (rig.runtime.active.checksum, rig.runtime.previous) == (nrho.table.checksum, None)
    rig.swap(nrho.wider)
    rig.restart()
    assert (rig.runtime.active.checksum, rig.events()) == (nrho.wider.checksum, ["STARTED"])


def test_a_damaged_previous_table_leaves_the_active_one_flying(rig, nrho):
    (rig.folder / f"{nrho.table.checksum}.hkt").unlink()
    rig.restart()
    assert (rig.runtime.active.checksum, rig.events()) == (nrho.wider.checksum, ["STARTED", "STORE_DAMAGED"])


@pytest.mark.parametrize("lacks", ["gains", "orbit"])
def test_stored_settings_that_cannot_be_flown_start_safe_with_the_guards_up(nrho, small_tables, tmp_path, lacks):
    rig = Rig(Orbit(small_tables[1]), tmp_path, gnc.Coast())
    rig.swap(small_tables[1] if lacks == "gains" else nrho.other)
    rig.swap(nrho.table)
    rig.configure(law=gnc.Optimal("member"))
    rig.step(0.0)
    rig.ask("move", kappa=nrho.kappa, rate=0.1)
    (tmp_path / f"{nrho.table.checksum}.hkt").unlink()
    rig.restart()
    status = rig.ask("status")
    assert (status["mode"], status["law"]["name"], status["events"][-1]["name"]) == ("safe", "none", "ENTERED_SAFE")
    assert lacks in status["events"][-1]["text"]
    rig.ask("resume")
    assert rig.step(0.0).events == (gnc.Event.STALE,)


def test_the_store_keeps_only_what_it_needs_and_nobody_elses_files(rig, nrho):
    for name in (".index.msgpack.1234.partial", "mine.hkt"):
        (rig.folder / name).touch()
    rig.swap(nrho.wider)
    assert rig.runtime.previous.checksum == nrho.table.checksum
    rig.configure(law=gnc.Coast())
    rig.swap(nrho.other)
    tables = {f"{table.checksum}.hkt" for table in (nrho.wider, nrho.other)}
    assert {path.name for path in rig.folder.iterdir()} == tables | {"mine.hkt", "index.msgpack", "index.spare.msgpack"}


def test_a_table_is_written_once(rig, nrho):
    path = rig.folder / f"{nrho.wider.checksum}.hkt"
    written = path.stat().st_ino, path.stat().st_mtime_ns
    rig.restart()
    rig.configure()
    rig.configure()
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == written


def test_with_no_table_the_law_and_safe_mode_last_and_apply_to_the_first_one(nrho, tmp_path):
    (tmp_path / "a" / "b").mkdir(parents=True)
    (tmp_path / "a" / "b" / "index.msgpack").write_bytes(b"\xc1")
    assert Runtime(Store(tmp_path / "new" / "store")).mode is Mode.STANDBY
    runtime = Runtime(store := Store(tmp_path / "a" / "b"))
    runtime.configure(Settings(gnc.PD()))
    runtime = Runtime(store)
    assert (runtime.mode, runtime.status()["counters"]["missed_burns"]) == (Mode.SAFE, 0)
    runtime.staging.table = nrho.table
    runtime.activate()
    assert runtime.mode is Mode.SAFE
    (store.folder / f"{nrho.table.checksum}.hkt").unlink()
    runtime = Runtime(store)
    runtime.resume()
    assert (runtime.mode, Runtime(store).mode) == (Mode.STANDBY, Mode.STANDBY)
    runtime.staging.table = nrho.table
    runtime.activate()
    assert runtime.step(0.0, NAN).mode is Mode.GUIDING


def test_a_law_of_ones_own_comes_back_after_a_restart(nrho, tmp_path):
    class Own(gnc.PD):
        pass

    runtime = Runtime(Store(tmp_path), Own())
    runtime.staging.table = nrho.table
    runtime.activate()
    runtime.configure(Settings(runtime.custom_law))
    assert (Runtime(Store(tmp_path), Own()).mode, Runtime(Store(tmp_path)).mode) == (Mode.GUIDING, Mode.SAFE)


def test_the_index_is_as_the_document_says(rig):
    index = msgpack.unpackb((rig.folder / "index.msgpack").read_bytes())
    assert (index["version"], index["checksum"]) == (1, hashlib.sha256(b"1" + index["body"]).hexdigest())
    assert list(msgpack.unpackb(index["body"])) == ["active", "previous", "settings", "safe", "memory", "receipts"]


def test_a_file_cannot_be_a_store(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StoreError, match="cannot be a store"):
        Store(tmp_path / "file")
