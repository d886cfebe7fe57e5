"""The pages, drawn by headless Chromium."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

import sim
from flights import fly, scenario
from sim.loop.clock import VirtualClock

NAME = '</script><img id="injected" src="x"> & <b>bold'
FLAGS = """--headless --disable-quic --no-first-run --disable-background-networking --disable-component-update
--disable-sync --enable-unsafe-swiftshader --use-angle=swiftshader --enable-logging=stderr --virtual-time-budget=3000
--dump-dom""".split()  # noqa: SIM905


@pytest.fixture
def drawn(tmp_path):
    """A page's document once its scripts have run, with no console error and no request."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("Chromium is not installed")

    def draw(page):
        log, as_root = tmp_path / "network.json", hasattr(os, "geteuid") and os.geteuid() == 0
        command = [browser, *FLAGS, f"--user-data-dir={tmp_path / 'profile'}", f"--log-net-log={log}"]
        command += ["--host-resolver-rules=MAP * ~NOTFOUND", *["--no-sandbox"] * as_root, page.as_uri()]
        result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
        console = [line for line in result.stderr.splitlines() if "CONSOLE" in line]
        assert [line for line in console if not re.search("willReadFrequently|GPU stall", line)] == []  # only advice
        # The browser's own requests have no initiator; a page's would have its origin.
        starts = (event.get("params", {}) for event in json.loads(log.read_text(encoding="utf-8"))["events"])
        assert [p["url"] for p in starts if p.get("initiator", "not an origin") != "not an origin"] == []
        document = re.sub(r"(?s)<script.*?</script>", "", result.stdout)
        assert document.count('js-plotly-plot"') == result.stdout.count('<script class="chart"') > 0
        assert '<img id="injected"' not in document
        return document

    return draw


def _heading(document):
    return unescape(re.search("<h1>(.*?)</h1>", document)[1])


def test_a_flights_page_draws_its_orbit_and_keeps_a_name_as_text(drawn, tmp_path):
    document = drawn(fly("halo", name=NAME).save(tmp_path))
    assert _heading(document) == NAME
    assert "<canvas" in document
    assert document.index("Held") < document.index("Delta-V") < document.index("<h2>Orbit")


def test_a_timing_page_leads_with_the_deadline(drawn, tmp_path):
    flight = sim.fly(scenario("halo", faults__jitter_ms=12, run__revolutions=2), clock=VirtualClock())
    document = drawn(flight.save(tmp_path))
    assert document.index("Deadlines missed") < document.index("<h2>Timing") < document.index("<h2>Orbit")


def test_a_campaigns_page_lists_its_failures(drawn, tmp_path):
    with sim.cluster(workers=1) as workers:
        result = sim.campaign(scenario("nrho", name=NAME), 3, tmp_path, laws=["optimal", "none"], workers=workers)
    document = drawn(result.report)
    assert _heading(document) == NAME
    assert "3 of 6 runs failed" in document


def test_a_page_of_fifteen_years_stays_small(tmp_path):
    assert fly("halo", run__days=15 * 365.25).save(tmp_path).stat().st_size < 7e6
