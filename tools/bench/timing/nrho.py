"""The orbit that the benchmarks share, the 9:2 NRHO, and measurements from flights on it."""

from functools import cache

import numpy as np

import gnc
import ground
import sim
from gnc.vectors import Array
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from sim.scenario.plan import Plan
from sim.world.sensors import Sensor

TABLE = ground.open_table("l2-halo-south")
MODEL = CR3BP.of(TABLE.system)
KAPPA = float(ground.find(TABLE, "resonance", "9:2")[0])
APOLUNE, HALF_PERIOD = TABLE.state(KAPPA, 0.0), 0.5 * TABLE.period(KAPPA)
PERILUNE = propagate(MODEL, APOLUNE, 0.0, HALF_PERIOD).state

Measurements = list[tuple[float, Array]]


def error_m(perilune: Array) -> float:
    return float(np.linalg.norm((perilune - PERILUNE)[:3])) * TABLE.system.length_m


@cache
def flown(law: str, revolutions: float) -> tuple[Plan, Measurements]:
    """What the sensor gave in a closed loop of `nrho`, to be fed to guidance again."""
    scenario = sim.Scenario.load("nrho", {"guidance.law": law, "run.revolutions": revolutions})
    flight, sensor = sim.fly(scenario), Sensor(scenario.errors, TABLE.system, scenario.seed)
    if flight.outcome != "held":
        raise SystemExit(f"error: the benchmark's flight with {law} ended {flight.outcome}")
    return flight.record.plan, [(step.t, sensor.measure(step.state)) for step in flight.record.steps]


def guidance(plan: Plan) -> gnc.Guidance:
    return gnc.Guidance(plan.table, plan.settings.law, plan.settings.limits, plan.settings.target)
