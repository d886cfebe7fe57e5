"""A table's image: cut, exported, built, and damaged."""

import re
import shutil
import subprocess
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest

import gnc
import ground
from bench.upsets import upsets
from cores import processor, twin_rig
from generate.sources import sources
from ground.embedded.cut import cut, fitted
from ground.embedded.export import SOURCES, export_c
from ground.embedded.image import body, image, sealed
from ground.library.tables import add_maps
from independent import KM
from rig import Orbit, off
from sim.targets.line import framed, unframed
from sim.targets.processors import STRICT, built


@pytest.fixture(scope="module")
def equipped(baselines):
    table = ground.add_gains(baselines[0], gnc.Optimal("phase", (0.7,), 2))
    return add_maps(table, table.kappa_range[0], (0.0, 0.7), ((0.1,), ()))


@pytest.fixture
def board(board_of):
    found = board_of("sanitized")
    yield found
    found.forget_tables()


def test_no_flipped_bit_or_lost_word_is_accepted(equipped, board):
    data, random = image(cut(equipped, 2.0, 3.0)).tobytes(), np.random.default_rng(1)
    board.load(0, data)
    for bit in [*range(0, 256, 3), *random.integers(8 * len(data), size=40)]:
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(ValueError, match="damaged"):
            board.load(0, bytes(damaged))
    for length in (0, 24, len(data) - 8):
        with pytest.raises(ValueError, match="damaged"):
            board.load(0, data[:length])


@pytest.mark.parametrize("value", [np.nan, -1.0, 1e29])
def test_a_wrong_count_or_number_under_a_right_checksum_is_refused(equipped, board, value):
    words = body(cut(equipped, 2.0, 3.0))
    for word in (0, 1, 4, 6, 7, 9, 10, 11, 15, 16, 19, 22, 23, 24):
        with pytest.raises(ValueError, match="damaged"):
            board.load(0, sealed(np.where(np.arange(len(words)) == word, value, words)).tobytes())


def test_a_damaged_frame_is_answered_and_the_next_one_is_read(board):
    line, good = board.line, framed(b"I")
    for bad in (good[:2] + b"x" + good[3:], b"\xdb\x00" + good[1:], b"a" * 9000 + good[1:], b"ab\xc0"):
        assert line.send(bad) == b"\xff"
    assert line.exchange(b"?") == line.exchange(b"T123") == b"\xfe"
    assert line.exchange(b"I")[0] == 0
    assert unframed(framed(every := bytes(range(256)) + b"\xdb\xdc\xc0")) == every


def test_a_cut_baseline_commands_what_the_whole_one_does(equipped, board):
    part = cut(equipped, 3.2, 6.9)
    assert 2.9 < part.eta_range[0] <= 3.2 < 6.9 <= part.eta_range[1] < 7.2
    assert image(part).nbytes < 0.6 * image(equipped).nbytes
    burns = []
    for table in (equipped, part):
        rig = twin_rig(board)(Orbit(table), law=gnc.Optimal("phase", (0.7,), 2))
        rig.configure(filter=gnc.Filter())
        burns.append(rig.step(4.7).delta_v)
    assert burns[0].any()
    assert burns[1] == pytest.approx(burns[0], abs=1e-15)


def test_a_family_is_cut_about_a_member_to_fit(halos, board):
    whole, kappa = ground.add_gains(halos, gnc.Optimal("family")), Orbit(halos).kappa
    part = fitted(whole, 400_000, kappa)
    assert 300_000 < image(part).nbytes <= 400_000
    burns = [twin_rig(board)(Orbit(table), law=gnc.Optimal("family")).step(0.0).delta_v for table in (whole, part)]
    assert burns[1] == pytest.approx(burns[0], abs=1e-11)
    with pytest.raises(ground.InputError, match="the least is"):
        fitted(whole, 1000, kappa)


@pytest.mark.skipif(not shutil.which("cmake"), reason="cmake is not installed")
@pytest.mark.long
def test_an_export_builds_by_itself_and_its_example_burns_as_numpy_does(equipped, tmp_path):
    processor("c")
    export_c(equipped, tmp_path)
    for command in (
        ["cmake", "-S", ".", "-B", "build", "-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_C_FLAGS=-Werror"],
        ["cmake", "--build", "build"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    lines = subprocess.run([tmp_path / "build" / "example"], check=True, capture_output=True, text=True).stdout
    orbit, guidance, burns = Orbit(equipped), gnc.Navigator(gnc.Table.load(tmp_path / "table.hkt"), gnc.Optimal()), []
    t = orbit.time(0.0)
    for _ in range(8):
        command = guidance.step(t, equipped.state(orbit.kappa, orbit.eta(t) + 1e-12) + off(mps=0.002))
        t = command.next_time
        burns.append(np.linalg.norm(command.delta_v) * equipped.system.speed_mps)
    assert [float(size) for size in re.findall(r"burn: (\S+)", lines)] == pytest.approx(burns, abs=1e-6)
    assert (re.findall("event: (.*)", lines), max(burns) > 1e-4) == (["MEMORY_DAMAGED"], True)


@pytest.mark.long
def test_a_host_that_was_written_for_the_released_header_still_builds_and_burns_the_same(equipped, tmp_path):
    export_c(equipped, tmp_path)
    program = built(processor("sanitized"), [Path(__file__).with_name("released_host.c"), tmp_path / "table.c"])
    lines = subprocess.run([program], check=True, capture_output=True, text=True).stdout
    orbit, guidance = Orbit(equipped), gnc.Guidance(equipped, gnc.Optimal())
    burns = [np.linalg.norm(guidance.step(orbit.time(n), orbit.state(n)).delta_v) for n in range(4)]
    printed = [float(line.split()[3]) for line in lines.splitlines()]
    assert printed == pytest.approx(np.multiply(burns, equipped.system.speed_mps), abs=1e-4)


def test_a_patch_that_was_moved_or_a_period_that_is_negative_is_refused_under_a_right_checksum(equipped, halos, board):
    random = np.random.default_rng(2)
    for table in (cut(equipped, 2.0, 3.0), cut(halos, 0.5, 0.6)):
        words = body(table)
        regions, patches, edges, kappa_terms = words[9:13].astype(int)
        periods = 20 + regions + 1
        first = periods + regions * kappa_terms + regions + 1 + edges
        moved = first + words[first + random.integers(patches, size=8)].astype(int)
        board.load(0, sealed(words).tobytes() + bytes(800))  # a slot may be longer than its image
        for word, change in [
            (periods, -2.0 * words[periods]),
            (first + 1, 1.0),
            (first + 1, 0.5),
            *((word, 1000.0 / KM) for word in moved),
        ]:
            with pytest.raises(ValueError, match="does not describe an orbit"):
                board.load(0, sealed(words + change * (np.arange(len(words)) == word)).tobytes())


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.long
def test_no_flipped_bit_gives_a_wrong_command(filtered, equipped, halos):
    table = cut(equipped, 0.0, 4.0) if filtered else cut(ground.add_gains(halos, gnc.Optimal("member")), 0.5, 0.6)
    for flips, reported, scrubbed, harmless, *wrong in upsets(table, 1000, processor("sanitized")):
        assert (wrong, reported + scrubbed + harmless) == ([0, 0], flips)
        assert reported > 10


@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only"])
def test_a_build_that_would_drop_the_guards_is_refused(flag):
    command = [processor("sanitized").compiler[0], flag, "-fsyntax-only", SOURCES / "step.c"]
    assert "relies on infinity" in subprocess.run(command, capture_output=True, text=True).stderr


def symbols_of(*objects):
    listed = subprocess.run(["nm", *objects], check=True, capture_output=True, text=True).stdout
    return [line.split()[-2:] for line in listed.splitlines() if line and not line.endswith(":")]


def test_the_core_has_no_global_recursion_or_call_beyond_the_maths_library(tmp_path):
    compiler = processor("sanitized").compiler[0]
    flags = ["-O0", "-fno-stack-protector", "-fcallgraph-info", "-Wvla", "-Wshadow", "-Werror", *STRICT]
    subprocess.run([compiler, *flags, "-c", *SOURCES.glob("*.c")], cwd=tmp_path, check=True)
    symbols = symbols_of(*tmp_path.glob("*.o"))
    assert {kind for kind, _ in symbols} <= set("TtUr")
    assert {name for kind, name in symbols if kind == "U" and not name.startswith("hk_")} <= {
        *(
            "memcpy",
            "memset",
            "memcmp",
            "sqrt",
            "cbrt",
            "asin",
            "exp",
            "log",
            "floor",
            "copysign",
            "_GLOBAL_OFFSET_TABLE_",
        )
    }
    calls = TopologicalSorter()
    for graph in tmp_path.glob("*.ci"):
        for caller, callee in re.findall(r'sourcename: "(.*?)" targetname: "(.*?)"', graph.read_text()):
            calls.add(caller, callee)
    assert "hk_step" in list(calls.static_order())  # which raises if they form a circle
    files = {path.name: symbols_of(path) for path in tmp_path.glob("*.o")}
    homes = {name: file for file, found in files.items() for kind, name in found if kind == "T"}
    uses = {file: {homes[n] for kind, n in found if kind == "U" and n in homes} for file, found in files.items()}
    assert list(TopologicalSorter(uses).static_order()).index("commit.o") > 0


def test_the_generated_c_is_what_the_python_gives_today():
    stale = [path.name for path, text in sources().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run: python tools/run.py generate"
