"""Find the 9:2 NRHO, then follow it and its family as numpy arrays."""

import numpy as np

import ground

table = ground.open_table("l2-halo-south")  # built on first use, then cached
(nrho,) = ground.orbits(table, ground.find(table, "resonance", "9:2"))
print(f"The 9:2 NRHO: {nrho.period_days:.5f} days, from the state {nrho.state.round(8)}")

path = table.state(nrho.kappa, np.linspace(0.0, 1.0, 1001))  # one revolution, a row for each eta
speeds = np.linalg.norm(path[:, 3:], axis=1) * table.system.speed_mps
print(f"Its speed runs from {speeds.min():.0f} to {speeds.max():.0f} m/s")

members = ground.orbits(table, np.linspace(*table.kappa_range, 200))
calm = [member.perilune_km for member in members if member.stability_index < 2.0]
print(f"The stability index is under 2 for perilune radii from {min(calm):,.0f} to {max(calm):,.0f} km")

fix = table.locate([1.021325, 0.0, -0.181619, 0.0, -0.101736, 0.0])
print(f"A state often quoted for it belongs to the member of {fix.period * table.system.time_days:.3f} days")
