"""Files as each format version first saved them. They never change, and every later release must open them."""

import shutil
from pathlib import Path

import pytest

import gnc
import sim
from cores import processor
from gnc.services.runtime import Runtime
from gnc.services.store import Store
from ground.embedded.image import image
from sim.replay import replay
from sim.targets.processors import running

V1, V2, V3 = (Path(__file__).parent / version for version in ("v1", "v2", "v3"))


def test_a_family_of_version_1():
    table = gnc.Table.load(V1 / "family.hkt")
    fix = table.locate([1.02202821, 0.0, -0.18210140, 0.0, -0.10327095, 0.0])
    assert (fix.distance, fix.period) == pytest.approx((0.0, 1.51119944), abs=1e-7)
    assert list(table.gains) == [("member", (0.0,))]


def test_a_baseline_of_version_1():
    flight = sim.fly(sim.Scenario.load("gateway", {"table": V1 / "baseline.hkt", "run.days": 7}))
    assert (flight.outcome, flight.summary["epoch"]) == ("held", "2027-01-01T00:01:09 TDB")


def test_a_store_of_version_1(tmp_path):
    status = Runtime(Store(shutil.copytree(V1 / "store", tmp_path / "store"))).status()
    assert (status["mode"], status["law"]["hold"]) == ("guiding", "member")
    assert status["active"] == gnc.Table.load(V1 / "family.hkt").checksum
    assert status["previous"]


def test_a_scenario_of_version_1_keeps_its_meaning():
    assert sim.fly(sim.Scenario.load(V1 / "scenario.toml")).summary["delta_v_mps"] == pytest.approx(
        0.02348757, rel=1e-5
    )


def test_a_log_of_version_1():
    result = replay(V1, tolerance=1e-9)
    assert (result.steps, result.differences) == (6, [])


@pytest.fixture
def unbiased_ranging(monkeypatch):
    """The samples were flown by a filter that allowed for no bias in a range unless it was told of one."""
    monkeypatch.setattr("gnc.navigation.update.LEAST_BIAS", 0.0)


def test_a_baseline_of_version_2_flies_its_second_order_law_on_its_maps(unbiased_ranging):
    flight = sim.fly(sim.Scenario.load(V2 / "scenario.toml"))
    assert (flight.table.contents.version, flight.outcome) == (2, "held")
    assert flight.summary["delta_v_mps"] == pytest.approx(0.00209519, rel=1e-4)


def test_a_store_with_a_table_of_version_2_keeps_its_estimate(tmp_path):
    status = Runtime(Store(shutil.copytree(V2 / "store", tmp_path / "store"))).status()
    assert (status["mode"], status["law"]["order"], len(status["estimate"]["covariance"])) == ("guiding", 2, 21)


def test_a_log_with_a_table_of_version_2(unbiased_ranging):
    result = replay(V2, tolerance=1e-9)
    assert (result.steps, result.differences) == (3, [])


def test_a_planned_table_of_version_3_flies_its_manoeuvres():
    flight = sim.fly(sim.Scenario.load(V3 / "planned.hkt", {"errors.preset": "none"}))
    assert (flight.table.contents.version, flight.outcome) == (3, "held")
    assert flight.summary["planned_delta_v_mps"] == pytest.approx(1.767032, rel=1e-5)


def test_an_image_of_version_1_is_upgraded_by_exporting_its_table_again():
    """Both samples are of the baseline of version 2."""
    first, second = ((V1.with_name(f"image-v{version}") / "table.bin").read_bytes() for version in (1, 2))
    with running(processor("c")) as board:
        with pytest.raises(ValueError, match=r"export its table\.hkt again"):
            board.load(0, first)
        board.load(0, second)
    again = image(gnc.Table.load(V2 / "baseline.hkt"))
    assert again[[0, 1, 2, 4]].tobytes() == second[:24] + second[32:40]
