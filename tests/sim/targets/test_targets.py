"""Flights on the C core, through the one closed loop."""

import os
import subprocess
import termios
import tty

import pytest

import sim
from cores import processor
from flights import scenario
from ground import InputError, LinkError
from sim.targets import processors

SHORT = {"run__days": 60.0, "navigation__filter": "tabled"}


@pytest.mark.parametrize("runtime", ["c", "cortex-m7"])
def test_a_flight_costs_what_it_does_on_numpy(runtime):
    processor(runtime)
    given = scenario("gateway", faults__restart_days=[20.0], **SHORT)
    ours, reference = sim.fly(given, runtime=runtime), sim.fly(given)
    assert ours.delta_v_mps == pytest.approx(reference.delta_v_mps, abs=1e-6)
    assert (ours.events, ours.summary["runtime"]) == (reference.events, runtime)


@pytest.mark.long
def test_the_target_is_judged_by_its_instructions_and_fits_a_small_processor():
    processor("cortex-m7")
    fast, slow = (
        sim.hil(scenario("gateway", timing__clock_mhz=mhz, timing__late="drop", **SHORT), 1.0, 1.0, runtime="cortex-m7")
        for mhz in (300.0, 10.0)
    )
    summary = fast.summary
    assert (summary["passed"], slow.summary["passed"]) == (True, False)
    assert summary["round_trip_us"]["max"] == pytest.approx(summary["instructions"]["max"] / 300.0, rel=1e-3)
    assert summary["instructions"] == sim.fly(scenario("gateway", **SHORT), runtime="cortex-m7").summary["instructions"]
    assert 1000 < summary["instructions"]["max"] < 100_000
    assert all(1000 < summary[f"{part}_bytes"] < 1024 * kb for part, kb in (("code", 80), ("ram", 32), ("stack", 12)))


def test_a_board_at_a_serial_port_takes_the_emulators_place_whatever_was_on_the_line():
    program = processors.built(processor("c"), processors.bridge_sources("host.c"))
    far, near = os.openpty()
    tty.setraw(near)
    termios.tcsetattr(near, termios.TCSANOW, [termios.IGNCR | termios.ISTRIP, *termios.tcgetattr(near)[1:]])
    os.write(near, b"\xc0half a frame\xdb")
    with subprocess.Popen(["sh", "-c", f"sleep 0.3; echo boot text; exec {program}"], stdin=far, stdout=far) as board:
        try:
            flight = sim.fly(scenario("gateway", **SHORT), runtime="cortex-m7", board=os.ttyname(near))
        finally:
            board.kill()
            os.close(far), os.close(near)
    assert flight.summary["passed"]


def test_a_missing_tool_is_named_with_its_package(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=r"arm-none-eabi-gcc and qemu-system-arm.*apt-get install qemu-system-arm"):
        sim.fly(scenario("halo"), runtime="cortex-m7")


def test_a_bridge_that_stops_ends_the_flight_with_its_last_words():
    dying = processor("c")._replace(launcher=("sh", "-c", "echo no power >&2"))
    with pytest.raises(LinkError, match="no power"), processors.running(dying):
        pass


def test_a_law_that_integrates_is_refused():
    processor("c")
    with pytest.raises(InputError, match="the C core has the laws"):
        sim.fly(scenario("nrho", guidance__law="x-crossing"), runtime="c")
