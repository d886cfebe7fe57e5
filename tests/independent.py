"""The CR3BP written again and integrated by scipy, to check our numbers against."""

import numpy as np
from scipy.integrate import solve_ivp

MU = 0.01215058560962404
KM = 384_400.0
METRES = 1000.0 * KM
MPS = METRES / 375_190.26


def rates(t, state, mu=MU):
    x, y, z, vx, vy, vz = state
    r1, r2 = ((x + mu) ** 2 + y * y + z * z) ** 1.5, ((x - 1 + mu) ** 2 + y * y + z * z) ** 1.5
    ax = x + 2 * vy - (1 - mu) * (x + mu) / r1 - mu * (x - 1 + mu) / r2
    return [vx, vy, vz, ax, y - 2 * vx - (1 - mu) * y / r1 - mu * y / r2, -(1 - mu) * z / r1 - mu * z / r2]


def coast(state, time, mu=MU, tolerance=3e-14):
    return solve_ivp(rates, (0.0, time), state, "DOP853", args=(mu,), rtol=tolerance, atol=1e-2 * tolerance).y[:, -1]


def apart(a, b):
    """The largest distance between states, in m and in m/s."""
    position, velocity = np.linalg.norm(np.reshape(np.subtract(a, b), (-1, 2, 3)), axis=2).max(axis=0)
    return position * METRES, velocity * MPS
