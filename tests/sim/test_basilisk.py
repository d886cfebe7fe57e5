from collections import deque

import numpy as np
import pytest

import gnc
import ground

pytest.importorskip("Basilisk", reason="Basilisk comes with the extra `basilisk`")


def _ground_segment(source, steps_late):
    from Basilisk.architecture import messaging, sysModel

    class Delay(sysModel.SysModel):
        message, waiting = messaging.NavTransMsg(), deque()

        def UpdateState(self, nanoseconds):
            self.waiting.append(source.read())
            if len(self.waiting) > steps_late and (oldest := self.waiting.popleft()).timeTag + (not steps_late):
                self.message.write(oldest, nanoseconds, self.moduleID)

    return Delay()


def _flown(days, step_s, kick_mps=0.0, held=False, filter=None, late_s=0.0):
    from sim.basilisk import LunarWorld, StationKeeping

    baseline = ground.Baseline.build("l2-halo-south", resonance="9:2", epoch="2027-06-01", days=days + 60.0)
    world, keeper = LunarWorld(baseline, 100.0, step_s), StationKeeping(baseline, 100.0, step_s, filter=filter)
    world.spacecraft.hub.v_CN_NInit = (baseline.state(0.0)[1] + kick_mps).tolist()
    if held:
        ground_segment = _ground_segment(world.navigation.transOutMsg, round(late_s / step_s))
        keeper.navTransInMsg.subscribeTo(ground_segment.message)
        world.simulation.AddModelToTask("world", ground_segment)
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


def test_a_filter_in_the_module_holds_it_on_states_that_come_a_day_late():
    (free, _), (held, keeper) = (_flown(59.0, 300.0, 0.05, held, gnc.Filter(), 86_400.0) for held in (False, True))
    assert held < 0.1 * free
    assert keeper.pilot.estimate is None or np.trace(keeper.pilot.estimate.covariance[:3, :3]) < 20e3**2


def test_the_module_navigates_on_readings_that_it_is_given_with_no_message():
    from sim.basilisk import StationKeeping

    baseline = ground.Baseline.build("l2-halo-south", resonance="9:2", epoch="2027-06-01", days=20.0)
    keeper = StationKeeping(baseline, 100.0, 60.0, filter=gnc.Filter())
    position, velocity = baseline.state(86_400.0, "earth")
    distance = np.linalg.norm(position)
    keeper.sense(radio=[distance + 5e3, position @ velocity / distance])
    keeper.UpdateState(86_400 * 10**9)
    moved = keeper.pilot.estimate.position_m - baseline.state(86_400.0)[0]
    assert moved @ position / distance == pytest.approx(5e3, abs=50.0)
