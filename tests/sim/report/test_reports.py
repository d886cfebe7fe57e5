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
from ground.baseline.perilunes import perilunes
from sim.loop.clock import VirtualClock

NAME = '</script><img id="injected" src="x"> & <b>bold'
FLAGS = """--headless --disable-quic --no-first-run --disable-background-networking --disable-component-update
--disable-sync --enable-unsafe-swiftshader --use-angle=swiftshader --enable-logging=stderr --virtual-time-budget=3000
--disable-gpu-compositing --dump-dom""".split()  # noqa: SIM905


@pytest.fixture
def drawn(tmp_path):
    """A page's document once its scripts have run, with no console error and no request."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("Chromium is not installed")

    def draw(page, width=1100):
        log, as_root = tmp_path / "network.json", hasattr(os, "geteuid") and os.geteuid() == 0
        command = [browser, *FLAGS, f"--user-data-dir={tmp_path / 'profile'}", f"--log-net-log={log}"]
        command.append(f"--window-size={width},900")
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


@pytest.mark.long
def test_a_flights_page_draws_its_orbit_and_keeps_a_name_as_text(drawn, tmp_path):
    document = drawn(fly("halo", name=NAME).save(tmp_path))
    assert _heading(document) == NAME
    assert "<canvas" in document
    assert document.index("Held") < document.index("Delta-V") < document.index("<h2>Orbit")


@pytest.mark.long
def test_a_baselines_page_opens_with_its_limits_and_charts_each_figure(drawn, tmp_path):
    keys = {"navigation__filter": "tabled", "spacecraft__mass_kg": 25.0, "spacecraft__isp_s": 200.0}
    flight = fly("gateway", run__days=60.0, run__max_slip_min=0.01, limits__burn_mps=1.0, **keys)
    document = drawn(flight.save(tmp_path), width=500)
    limits = re.search(r'(?s)<main><section id="limits">(.*?)</section>', document)[1]
    verdicts = {limit: word for word, limit in re.findall(r">(Kept|Broken)</span></td><td>(.*?)<", limits)}
    assert (verdicts["Phase slip"], verdicts["A commanded burn"], verdicts["Orbit held for"]) == (
        "Broken",
        "Kept",
        "Kept",
    )

    cards = re.findall(r'<dt><a href="#(.*?)">.*?<dd>(\S+) ', document)
    assert len(cards) == document.count("<dt>") == 7
    for anchor, value in cards:
        charted = re.search(rf'(?s)<section id="{anchor}">(.*?)</section>', document)[1]
        assert value in " ".join(re.findall(r'class="legendtext"[^>]*>(.*?)<', charted))
    assert "kappa" not in re.sub(r"(?s)<pre>.*?</pre>", "", document)
    assert all(words in document for words in ("Date (UTC)", "Revolution", "Radius (km)", "<h2>Eclipses"))
    assert len(flight.perilunes) == 9
    assert flight.perilunes[:, 1] == pytest.approx(
        perilunes(flight.table)[1][:9] * flight.table.system.length_km, abs=15.0
    )


@pytest.mark.parametrize(
    ("sweep", "shows"),
    [
        ({}, "Where the fuel goes"),
        ({"guidance.weight": [1e-5, 1e-3]}, "The trade"),
        ({"name": [NAME, "b"], "seed": [1, 2]}, "heatmap"),
    ],
)
@pytest.mark.long
def test_a_budgets_page_draws_its_sources_curves_or_map(sweep, shows, drawn, tmp_path):
    assert shows in drawn(sim.budget(scenario("nrho"), sweep=sweep).save(tmp_path))


@pytest.mark.long
def test_a_timing_page_leads_with_the_deadline(drawn, tmp_path):
    flight = sim.fly(scenario("halo", faults__jitter_ms=12, run__revolutions=2), clock=VirtualClock())
    document = drawn(flight.save(tmp_path))
    assert document.index("Deadlines missed") < document.index("<h2>Timing") < document.index("<h2>Orbit")


@pytest.mark.long
def test_a_campaigns_page_lists_its_failures(drawn, workers, tmp_path):
    result = sim.campaign(scenario("nrho", name=NAME), 3, tmp_path, laws=["optimal", "none"], workers=workers)
    document = drawn(result.report)
    assert _heading(document) == NAME
    assert "3 of 6 runs failed" in document
    assert all(f">{line}<" in document for line in ("Linear budget", "Floor"))
    case, seed = re.search(r"<td>halokeep fly (\S+) --set seed=(\d+)", document).groups()
    again = sim.fly(sim.Scenario.load(tmp_path / case, {"seed": int(seed)}))
    assert again.summary["days"] == result.cases["none"].rows[0]["days"]


def test_a_campaigns_page_gives_its_warnings(workers, tmp_path):
    result = sim.campaign(
        scenario("gateway", run__days=60, start__kick_mps=5.0, guidance__order=1), 2, tmp_path, workers=workers
    )
    assert "--set guidance.order=2" in result.report.read_text(encoding="utf-8")


def test_a_page_of_fifteen_years_stays_small(tmp_path):
    assert fly("halo", run__days=15 * 365.25).save(tmp_path).stat().st_size < 7e6
