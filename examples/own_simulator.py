"""Drive the runtime from your own simulator: here scipy, with a kick of 10 cm/s on the 9:2 NRHO.

This calls guidance in Python. docs/interface.md gives the same step over ZeroMQ, for any language.
"""

import numpy as np
from scipy.integrate import solve_ivp

import gnc
import ground

law = gnc.Optimal(hold="member")
table = ground.add_gains(ground.open_table("l2-halo-south"), law)  # on board: gnc.Table.load(path)
guidance, system = gnc.Guidance(table, law), table.system


def rates(t: float, state: np.ndarray) -> list[float]:
    position, (vx, vy, vz), mu = state[:3], state[3:], system.mu
    earth, moon = position - [-mu, 0.0, 0.0], position - [1.0 - mu, 0.0, 0.0]
    ax, ay, az = -(1.0 - mu) * earth / np.linalg.norm(earth) ** 3 - mu * moon / np.linalg.norm(moon) ** 3
    return [vx, vy, vz, ax + position[0] + 2.0 * vy, ay + position[1] - 2.0 * vx, az]


t, spent_mps = 0.0, 0.0
state = table.state(ground.find(table, "resonance", "9:2")[0], 0.0)
state[3] += 0.1 / system.speed_mps
for _ in range(20):
    command = guidance.step(t, state)
    state[3:] += command.delta_v
    spent_mps += np.linalg.norm(command.delta_v) * system.speed_mps
    state = solve_ivp(rates, (t, command.next_time), state, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
    t = command.next_time

off_km = table.locate(state).distance * system.length_km
print(
    f"{command.mode} after {t * system.time_days:.0f} days: {spent_mps:.3f} m/s spent, {off_km:.1f} km off the family"
)
