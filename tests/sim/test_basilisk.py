import numpy as np
import pytest

import ground

pytest.importorskip("Basilisk", reason="Basilisk comes with the extra `basilisk`")


def _flown(days, step_s, kick_mps=0.0, held=False):
    from sim.basilisk import LunarWorld, StationKeeping

    baseline = ground.Baseline.build("l2-halo-south", resonance="9:2", epoch="2027-06-01", days=days + 60.0)
    world, keeper = LunarWorld(baseline, 100.0, step_s), StationKeeping(baseline, 100.0, step_s)
    world.spacecraft.hub.v_CN_NInit = (baseline.state(0.0)[1] + kick_mps).tolist()
    if held:
        keeper.navTransInMsg.subscribeTo(world.navigation.transOutMsg)
        world.thruster.cmdForceInertialInMsg.subscribeTo(keeper.cmdForceOutMsg)
        world.simulation.AddModelToTask("world", keeper)
    world.run(days * 86_400.0)
    end = world.spacecraft.scStateOutMsg.read()
    return np.linalg.norm(end.r_BN_N - baseline.state(days * 86_400.0)[0]), keeper


def test_basilisk_coasts_along_a_baseline_to_50_m_in_a_revolution():
    assert _flown(6.5, 30.0)[0] < 50.0


def test_the_module_holds_a_kick_that_is_otherwise_lost():
    (free, _), (held, keeper) = (_flown(59.0, 300.0, 0.05, held) for held in (False, True))
    assert held < 0.1 * free
    assert [burn.events for _, burn in keeper.burns] == [()] * len(keeper.burns)
