"""A table's image: cut, exported, built, and damaged."""

import re
import shutil
import subprocess
from graphlib import TopologicalSorter

import numpy as np
import pytest

import gnc
import ground
from cores import processor, twin_rig
from generate.sources import sources
from ground.embedded.cut import cut, fitted
from ground.embedded.export import SOURCES, export_c
from ground.embedded.image import image, sealed
from ground.library.tables import add_maps
from rig import Orbit
from sim.targets.line import framed, unframed
from sim.targets.processors import STRICT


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
    body = image(cut(equipped, 2.0, 3.0))[4:]
    for word in (0, 1, 4, 6, 7, 9, 10, 11, 15, 16, len(body) - 1):
        with pytest.raises(ValueError, match="damaged"):
            board.load(0, sealed(np.where(np.arange(len(body)) == word, value, body)).tobytes())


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
def test_an_export_builds_by_itself_and_its_example_burns_as_numpy_does(equipped, tmp_path):
    processor("c")
    export_c(equipped, tmp_path)
    for command in (
        ["cmake", "-S", ".", "-B", "build", "-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_C_FLAGS=-Werror"],
        ["cmake", "--build", "build"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    lines = subprocess.run([tmp_path / "build" / "example"], check=True, capture_output=True, text=True).stdout
    orbit, guidance = Orbit(equipped), gnc.Guidance(gnc.Table.load(tmp_path / "table.hkt"), gnc.Optimal())
    burns = [np.linalg.norm(guidance.step(orbit.time(n), orbit.state(n)).delta_v) for n in range(4)]
    printed = [float(line.split()[3]) for line in lines.splitlines()]
    assert printed == pytest.approx(np.multiply(burns, equipped.system.speed_mps), abs=1e-4)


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
        *("memcpy", "memset", "sqrt", "cbrt", "asin", "floor", "copysign", "_GLOBAL_OFFSET_TABLE_")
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
