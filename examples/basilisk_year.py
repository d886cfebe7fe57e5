"""Hold the 9:2 NRHO for a year inside Basilisk, and print Basilisk's own numbers. It needs the extra `basilisk`.

`LunarWorld` is ordinary Basilisk set-up, and stands in for your own simulation. The rest is all that halokeep asks.
"""

import numpy as np

import ground
from sim.basilisk import LunarWorld, StationKeeping

DAYS, MASS_KG, STEP_S = 365.25, 500.0, 60.0

baseline = ground.Baseline.build(
    "l2-halo-south", resonance="9:2", epoch="2027-01-01", days=DAYS + 60, avoid_eclipses=True
)
world = LunarWorld(baseline, MASS_KG, STEP_S, gravity_degree=16)
# Basilisk's navigation errors are a walk, here held within 1.5 km and 8 mm/s.
bounds = np.array([1500.0] * 3 + [0.008] * 3 + [0.0] * 12)
world.navigation.PMatrix, world.navigation.walkBounds = np.diag(bounds / 30.0).tolist(), bounds[:, None].tolist()

keeper = StationKeeping(baseline, MASS_KG, STEP_S)
keeper.navTransInMsg.subscribeTo(world.navigation.transOutMsg)
world.thruster.cmdForceInertialInMsg.subscribeTo(keeper.cmdForceOutMsg)
world.simulation.AddModelToTask("world", keeper)

states, forces = world.spacecraft.scStateOutMsg.recorder(600 * 10**9), keeper.cmdForceOutMsg.recorder()
world.simulation.AddModelToTask("world", states)
world.simulation.AddModelToTask("world", forces)
world.run(DAYS * 86_400.0)

thrust_n, radii_km = np.linalg.norm(forces.forceRequestInertial, axis=1), np.linalg.norm(states.r_BN_N, axis=1) / 1000.0
end_s = 1e-9 * states.times()[-1]
off_km = np.linalg.norm(states.r_BN_N[-1] - baseline.state(end_s)[0]) / 1000.0
print(f"{keeper.burns[-1][1].mode} after {end_s / 86_400.0:.0f} days, {off_km:.1f} km from the baseline")
print(f"{thrust_n.sum() * STEP_S / MASS_KG:.3f} m/s in {np.count_nonzero(thrust_n)} burns")
print(f"{radii_km.min():,.0f} to {radii_km.max():,.0f} km from the Moon's centre")
