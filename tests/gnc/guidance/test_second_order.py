"""The second-order law soon after perilune, where a slip is far from a straight line, and the guard on its reach."""

import numpy as np
import pytest

import gnc
import ground
from gnc import Event
from ground.baseline.gains import baseline_gains
from ground.baseline.table import model_of
from ground.control import feedback
from ground.control.design import Design
from ground.control.quadratic import quadratic_terms
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.maps.transition import slipped
from independent import MPS
from rig import MINUTE, Orbit, Rig, off

LAW = gnc.Optimal("phase", (0.6,), 2)


@pytest.fixture(scope="module", params=["family", "baseline"])
def orbit(request, nrho, baselines):
    return Orbit(ground.add_gains(nrho.table if request.param == "family" else baselines[0], LAW, Design(1e-6, 10.0)))


def _late(orbit, eta, minutes):
    model = model_of(orbit.table) if orbit.table.epoch else CR3BP.of(orbit.table.system)
    return slipped(model, orbit.time(eta), orbit.table.state(orbit.kappa, eta), -minutes * MINUTE * orbit.period)


def _step(orbit, eta, state, law=LAW):
    return gnc.Guidance(orbit.table, law, target=orbit.target).step(orbit.time(eta), state)


@pytest.mark.parametrize("eta", [1.6, 1.587, 1.606, 1.614])
def test_anywhere_in_its_window_it_does_not_burn_against_the_bend_of_a_slip(orbit, eta):
    gains, errors = orbit.table.gains["phase", (0.6,)], [_late(orbit, eta, 0) - _late(orbit, eta, m) for m in (25, -25)]
    linear, second = (sum(gains.burn(orbit.kappa, 1, eta, e, order) for e in errors) / 2 * MPS for order in (1, 2))
    assert np.linalg.norm(second) < 0.002 < 0.1 * np.linalg.norm(linear)
    assert _step(orbit, eta, _late(orbit, eta, 25)).delta_v == pytest.approx(
        gains.burn(orbit.kappa, 1, eta, errors[0], 2)
    )


def test_the_quadratic_term_is_that_of_the_best_burns_found_by_search():
    from scipy.optimize import minimize

    random, legs = np.random.default_rng(3), 3
    a, bends = np.eye(6) + 0.3 * random.standard_normal((legs, 1, 6, 6)), random.standard_normal((legs, 1, 6, 6, 6))
    bends, ones = bends + bends.mT, np.ones((legs, 1, 1, 1))
    problem = feedback.Problem(a, a[..., 3:], 0.5 * ones, ones * np.eye(6), ones, np.eye(6)[None])

    def first_burn(start):
        def cost(burns):
            x, total = start, burns @ burns
            for leg, burn in enumerate(burns.reshape(legs, 3)):
                z = x + np.append(np.zeros(3), burn)
                x, total = (a[leg, 0] + 0.5 * bends[leg, 0] @ z) @ z, total + 0.5 * x @ x
            return total + x @ x

        return 1e-3 * minimize(lambda u: 1e6 * cost(1e-3 * u), np.zeros(3 * legs), jac="3-point", tol=1e-10).x[:3]

    x = 1e-3 * random.standard_normal(6)
    terms = quadratic_terms(problem, feedback.riccati(problem)[0], bends)[0, 0]
    assert (first_burn(x) + first_burn(-x)) / 2 == pytest.approx(-terms @ x @ x, rel=0.01)


def test_past_its_reach_it_says_so_and_burns_at_the_spacecrafts_own_phase_once_a_second_measurement_agrees(orbit):
    rig = Rig(orbit, law=LAW, target=orbit.target)
    first = rig.step(0.6, state=_late(orbit, 0.6, 280))
    assert (first.events, first.delta_v.any()) == ((Event.BEYOND_REACH,), False)
    eta = rig.next_eta(first)
    second = rig.step(eta, state=(state := _late(orbit, eta, 280)))
    assert second.events == (Event.BEYOND_REACH,)
    blind = orbit.table.gains["phase", (0.6,)].burn(orbit.kappa, 0, eta, orbit.table.state(orbit.kappa, eta) - state, 2)
    assert 0.0 < np.linalg.norm(second.delta_v) < 0.3 * np.linalg.norm(blind)


def test_a_wild_measurement_gets_no_burn_while_the_spacecraft_is_adrift(orbit):
    rig = Rig(orbit, law=LAW, target=orbit.target)
    assert rig.step(0.6, state=_late(orbit, 0.6, 40)).delta_v.any()
    wild = rig.step(1.6, state=_late(orbit, 1.6, 40) + off(km=3000))
    eta = rig.next_eta(wild)
    wilder = rig.step(eta, state=_late(orbit, eta, 40) - off(km=3000))
    assert not (wild.delta_v.any() or wilder.delta_v.any())
    eta = rig.next_eta(wilder)
    eta = rig.next_eta(rig.step(eta, state=_late(orbit, eta, 40)))  # which is far enough off to need a second
    assert 0.0 < np.linalg.norm(rig.step(eta, state=_late(orbit, eta, 40)).delta_v) * MPS < 0.2


def test_with_no_arguments_the_law_takes_the_tables_order(baselines):
    from dataclasses import replace

    from ground.tables.assemble import sealed

    contents = ground.add_gains(baselines[0], LAW, Design(1e-6, 10.0)).contents
    assert gnc.Optimal().on(gnc.Table(sealed(replace(contents, gains=contents.gains[1:])))) == LAW


def test_it_adds_under_40_kb_a_year_to_a_baseline(baselines):
    table = baselines[1]
    assert (
        len(ground.add_gains(table, LAW).blob) - len(table.blob)
    ) * 365.25 / 120 < 40_000 + 8_000  # and linear gains


def test_a_law_that_runs_away_is_not_flown_on_in_finding_its_reach(baselines, monkeypatch):
    def sane(model, state, *times, **options):
        assert np.linalg.norm(state[3:]) * MPS < 3000.0
        return propagate(model, state, *times, **options)

    monkeypatch.setattr("ground.control.reach.propagate", sane)
    at_perilune = baseline_gains(baselines[0], gnc.Optimal("phase", (0.5,), 2), Design(1e-5, 2.5))
    assert np.isfinite(at_perilune.refinement.reach).all()
