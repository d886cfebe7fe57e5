import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sim
from ground.dynamics.forces.cr3bp import CR3BP
from independent import MU, apart, coast, rates
from sim.scenario.plan import prepare
from sim.world.truth import Engine, Truth

STATE = np.array([1.0221, 0.0, -0.1821, 0.0, -0.1033, 0.0])


def test_a_finite_burn_is_the_thrust_of_the_rocket_equation():
    delta_v, engine = np.array([0.003, -0.004, 0.0]), Engine(0.1, 2.0)
    truth = Truth(CR3BP(MU), 0.0, STATE, engine)
    truth.burn(delta_v)
    while truth.t < 0.3:
        truth.coast(0.3)
    length = engine.exhaust_speed / engine.acceleration * -np.expm1(-0.005 / engine.exhaust_speed)

    def thrusting(t, state):
        return rates(t, state) + np.append(np.zeros(3), delta_v / 0.005 * 0.1 / (1.0 - 0.1 * t / 2.0))

    burnt = solve_ivp(thrusting, (0.0, length), STATE, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    assert truth.arcs[0].end == pytest.approx(length, rel=1e-6)
    assert apart(truth.state, coast(burnt, 0.3 - length))[0] < 30.0  # of 50 km by which an impulse differs


def test_a_burn_during_a_burn_loses_none_of_either():
    truth = Truth(CR3BP(MU), 0.0, STATE, Engine(0.1))
    truth.burn(np.array([0.002, 0.0, 0.0]))
    truth.coast(0.01)
    truth.burn(np.array([0.0, 0.001, 0.0]))
    truth.coast(1.0)
    given = sum((arc.end - arc.start) * np.array([arc.model.push_x, arc.model.push_y]) for arc in truth.arcs)
    np.testing.assert_allclose(given, [0.002, 0.001])


def test_a_strong_thruster_flies_as_impulses_do_and_a_weak_one_does_not():
    def end(**spacecraft):
        keys = {"run.days": 30.0} | {f"spacecraft.{key}": value for key, value in spacecraft.items()}
        return sim.fly(sim.Scenario.load("nrho", keys)).trajectory[-1, 1:]

    impulsive = end()
    assert apart(end(mass_kg=25.0, thrust_n=10.0), impulsive)[0] < 0.1
    assert apart(end(mass_kg=25.0, thrust_n=1e-5), impulsive)[0] > 10.0


def test_gateway_plans_at_degree_8_and_flies_at_16_and_an_older_baseline_keeps_its_model(baselines, tmp_path):
    plan = prepare(sim.Scenario.load("gateway", {"run.days": 7.0, "guidance.law": "x-crossing"}))
    assert (plan.table.epoch.gravity_degree, plan.settings.law.model.degree, plan.model.degree) == (8, 8, 16)
    (tmp_path / "old.hkt").write_bytes(baselines[0].blob)
    older = sim.Scenario.load("gateway", {"table": tmp_path / "old.hkt", "run.days": 40.0})
    assert sim.fly(older).outcome == "held"
    model = prepare(older.changed({"truth.gravity_degree": None})).model
    assert (model.degree, model.degree_two) == (0, 1.0)
