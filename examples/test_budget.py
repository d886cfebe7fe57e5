"""A timing budget as a pytest test of your own. Set RUNTIME to the address of your flight computer."""

import os

import sim

BUDGET_MS = float(os.environ.get("BUDGET_MS", "20"))


def test_the_halo_is_held_within_the_budget(tmp_path):
    scenario = sim.Scenario.load("halo", {"run.revolutions": 1})
    flight = sim.hil(scenario, BUDGET_MS, speedup=1e6, link=os.environ.get("RUNTIME", "zeromq"))
    report = flight.save(tmp_path)
    assert flight.outcome == "held", report
    assert flight.summary["deadline_misses"] == 0, report
