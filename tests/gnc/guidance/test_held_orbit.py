"""The orbit that is held changes only when the ground says so."""

import numpy as np
import pytest
from pytest import approx

import gnc
import ground
from gnc import Event
from ground.uplink import Refused
from rig import INTERRUPTIONS, Orbit, Rig, off


def _kappa(table, days):
    return float(ground.find(table, "period-days", days)[0])


@pytest.mark.parametrize("safe", [False, True])
@pytest.mark.parametrize("hold", ["family", "member", "phase"])
def test_a_table_that_lacks_the_held_orbit_is_refused(nrho, hold, safe):
    rig = Rig(nrho, law=gnc.Optimal(hold))
    rig.step(0.0)
    if safe:
        rig.go_safe(0.1)
    with pytest.raises(Refused, match=r"lacks the orbit .*3,4\d\d km and \d+\.\d m/s"):
        rig.swap(nrho.other)
    assert (rig.ask("status")["active"], rig.events()[-1]) == (nrho.table.checksum, "TABLE_REFUSED")


def test_with_no_orbit_held_any_table_is_taken(nrho):
    for law, etas in ((gnc.Coast(), [0.0]), (gnc.Optimal("member"), [])):
        rig = Rig(nrho, law=law)
        rig.burns_at(etas)
        rig.swap(nrho.other)
        assert rig.runtime.active is nrho.other


def test_a_table_that_lacks_a_moves_goal_is_refused_and_so_is_a_rollback_to_it(nrho):
    rig = Rig(nrho)
    rig.swap(nrho.wider)
    rig.ask("move", kappa=_kappa(nrho.wider, 6.85), rate=0.001)
    for _ in range(2):  # before the orbit has been seen, and after
        with pytest.raises(Refused, match="lacks the move's goal"):
            rig.ask("rollback")
        rig.step(0.0)


@pytest.mark.parametrize("law", [gnc.Optimal("member"), gnc.PD()], ids=repr)
def test_a_target_that_is_not_on_the_table_is_refused(nrho, law):
    rig, on, end = Rig(nrho, law=law), nrho.target.state, nrho.table.state(nrho.table.kappa_range[0], 0.0)
    beyond = nrho.wider.locate(end).kappa
    past = [nrho.wider.state(beyond - km / 384_400, 0.0) for km in (30.0, 3.0)]
    for state in (np.array([5.0, 5, 5, 0, 0, 0]), past[0], on + off(km=150), on + off(mps=1.5)):
        with pytest.raises(Refused, match="lacks the orbit to hold"):
            rig.configure(target=gnc.Target(0.0, state))
    for state in (past[1], on + off(km=30), on + off(mps=1.0)):
        rig.configure(target=gnc.Target(0.0, state))
    assert rig.counter("configured") == 4


def test_a_target_that_is_not_on_the_baseline_is_refused(baselines):
    orbit = Orbit(baselines[0])
    rig, target = Rig(orbit), orbit.target
    last = gnc.Target(orbit.table.span[1], orbit.table.state(orbit.kappa, orbit.table.eta_range[1]))
    moved = target._replace(state=target.state + off(km=150))
    for wrong in (moved, target._replace(t=0.0), last._replace(t=1e6), target._replace(goal=target.state, rate=1.0)):
        with pytest.raises(Refused, match="not on the baseline"):
            rig.configure(target=wrong)
    rig.configure(target=last)


@pytest.mark.parametrize("hold", ["member", "phase"])
def test_a_rollback_holds_the_very_orbit_that_was_held_before(nrho, tmp_path, hold):
    plain, swapped = Rig(nrho, None, gnc.Optimal(hold)), Rig(nrho, tmp_path, gnc.Optimal(hold))
    for rig in (plain, swapped):
        rig.burns_at([0.0, 1.0])
    for _ in range(3):
        swapped.swap(nrho.wider)
        swapped.restart()
        swapped.ask("rollback")
    expected, command = (rig.step(2.0, off(km=20)) for rig in (plain, swapped))
    assert (command.kappa, *command.delta_v) == approx((expected.kappa, *expected.delta_v), abs=1e-9)


@pytest.mark.parametrize("seen", [[], [-1.0]])
@pytest.mark.parametrize("between", ["nothing", "restart", "rollback"])
def test_a_move_keeps_its_goal_and_rate_and_goes_no_faster_for_more_calls(nrho, tmp_path, between, seen):
    rig = Rig(nrho, tmp_path)
    rig.burns_at(seen)
    rig.ask("move", kappa=nrho.kappa + 2.5e-4, rate=1e-4)
    INTERRUPTIONS[between](rig)
    commands = [rig.step(eta) for eta in np.arange(0.0, 4.1, 0.25)]
    moved = np.minimum(np.arange(17) // 4 + len(seen), 2.5)
    assert [(command.kappa - nrho.kappa) / 1e-4 for command in commands] == approx(moved, abs=0.02)
    assert [i for i, command in enumerate(commands) if command.events == (Event.MOVE_FINISHED,)] == [12 - 4 * len(seen)]


def test_a_move_does_not_leap_after_an_outage_and_keeps_the_phase(nrho):
    rig = Rig(nrho, None, gnc.Optimal("phase"), target=nrho.target)
    rig.step(0.0)
    rig.ask("move", kappa=nrho.kappa - 1e-3, rate=1e-4)
    command = rig.step(2.01)
    assert ((command.kappa - nrho.kappa) / 1e-4, command.eta) == approx((-1.1, 0.01), abs=1e-3)
    assert command.distance == approx(np.linalg.norm((nrho.table.state(command.kappa, 0.01) - nrho.state(0.01))[:3]))


def test_a_configure_ends_a_move_unless_its_target_has_the_goal(nrho):
    rig, goal = Rig(nrho, target=nrho.target), nrho.table.state(nrho.kappa + 1e-3, 0.0)
    rig.ask("move", kappa=nrho.kappa - 1e-3, rate=1e-4)
    rig.configure()
    assert [rig.step(eta).kappa for eta in (0.0, 1.0)] == approx([nrho.kappa] * 2, abs=1e-8)
    rig.configure(target=nrho.target._replace(goal=goal, rate=2e-4))
    assert rig.step(2.0).kappa - nrho.kappa == approx(2e-4, rel=1e-3)


def test_a_move_needs_a_held_member_a_kappa_of_the_table_and_a_rate(nrho, baselines):
    (low, high), member = nrho.table.kappa_range, Rig(nrho)
    for kappa, rate in ((low - 1e-6, 0.1), (high + 1e-6, 0.1), (low, 0.0)):
        with pytest.raises(Refused, match="a positive rate"):
            member.ask("move", kappa=kappa, rate=rate)
    for rig in (Rig(nrho, law=gnc.PD()), Rig(Orbit(baselines[0]))):
        with pytest.raises(Refused, match="holds a member"):
            rig.ask("move", kappa=rig.orbit.kappa, rate=0.1)
    for kappa in (low, high):
        assert member.ask("move", kappa=kappa, rate=0.1)["events"][-1]["name"] == "MOVE_STARTED"
