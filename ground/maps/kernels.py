"""Compiled arithmetic on truncated power series, and RK4 propagation of the CR3BP in it.

A series is its coefficients, lowest power first.
"""

import numpy as np

from gnc.vectors import Array
from ground.compiled import compiled, inlined


@compiled
def multiply(a: Array, b: Array) -> Array:
    product = np.zeros(len(a))
    for k in range(len(a)):
        for j in range(k + 1):
            product[k] += a[j] * b[k - j]
    return product


@compiled
def power(a: Array, exponent: float) -> Array:
    """p = a ** exponent, term by term from a p' = exponent a' p. The constant term must not be zero."""
    p = np.zeros(len(a))
    p[0] = a[0] ** exponent
    for k in range(1, len(a)):
        for j in range(k):
            p[k] += (exponent * (k - j) - j) * a[k - j] * p[j]
        p[k] /= k * a[0]
    return p


@inlined
def _rates(mu: float, state: Array, duration: Array, work: Array, out: Array) -> None:
    """d state / d eta: the equations of motion times the series `duration`.

    These are the recurrences of `multiply` and `power`, run side by side for term k. Each sum alone
    would wait on its own last addition; several at once keep the processor busy.
    """
    terms = state.shape[1]
    x1, x2 = state[0, 0] + mu, state[0, 0] - (1.0 - mu)  # x from each body: they differ in this term alone
    for k in range(terms):
        if k == 0:
            off_axis = state[1, 0] ** 2 + state[2, 0] ** 2
            work[0, 0], work[1, 0] = x1 * x1 + off_axis, x2 * x2 + off_axis
            work[2, 0] = (1.0 - mu) / (work[0, 0] * np.sqrt(work[0, 0]))
            work[3, 0] = mu / (work[1, 0] * np.sqrt(work[1, 0]))
        else:
            xx = yy = zz = 0.0
            for j in range(1, k):
                xx += state[0, j] * state[0, k - j]
                yy += state[1, j] * state[1, k - j]
                zz += state[2, j] * state[2, k - j]
            shared = xx + yy + zz + 2.0 * (state[1, 0] * state[1, k] + state[2, 0] * state[2, k])
            work[0, k], work[1, k] = shared + 2.0 * x1 * state[0, k], shared + 2.0 * x2 * state[0, k]  # r^2
            first = second = 0.0
            for j in range(k):
                weight = 0.5 * j - 1.5 * k
                first += weight * work[0, k - j] * work[2, j]
                second += weight * work[1, k - j] * work[3, j]
            work[2, k], work[3, k] = first / (k * work[0, 0]), second / (k * work[1, 0])  # mass / r^3
        work[4, k] = work[2, k] + work[3, k]

        gx, gy, gz = x1 * work[2, k] + x2 * work[3, k], state[1, 0] * work[4, k], state[2, 0] * work[4, k]
        for j in range(k):
            gx += work[4, j] * state[0, k - j]
            gy += work[4, j] * state[1, k - j]
            gz += work[4, j] * state[2, k - j]
        work[5, k] = state[0, k] + 2.0 * state[4, k] - gx
        work[6, k] = state[1, k] - 2.0 * state[3, k] - gy
        work[7, k] = -gz

        vx = vy = vz = ax = ay = az = 0.0
        for j in range(min(k + 1, len(duration))):
            vx += duration[j] * state[3, k - j]
            vy += duration[j] * state[4, k - j]
            vz += duration[j] * state[5, k - j]
            ax += duration[j] * work[5, k - j]
            ay += duration[j] * work[6, k - j]
            az += duration[j] * work[7, k - j]
        out[0, k], out[1, k], out[2, k], out[3, k], out[4, k], out[5, k] = vx, vy, vz, ax, ay, az


@compiled
def rk4(mu: float, duration: Array, grid: Array, states: Array, slopes: Array) -> None:
    """Fill states[1:] and all of `slopes`, each (len(grid), 6, terms), from states[0]."""
    terms = states.shape[2]
    work, trial, stage = np.empty((8, terms)), np.empty((6, terms)), np.empty((6, terms))
    total, carry = np.empty((6, terms)), np.zeros((6, terms))
    for n in range(len(grid)):
        last = n + 1 == len(grid)
        h = 0.0 if last else grid[n + 1] - grid[n]
        for s, (reach, weight) in enumerate(((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0))):
            for i in range(6):
                for k in range(terms):
                    trial[i, k] = states[n, i, k] + (reach * h * stage[i, k] if s else 0.0)
            _rates(mu, trial, duration, work, stage)
            for i in range(6):
                for k in range(terms):
                    if s == 0:
                        slopes[n, i, k] = total[i, k] = stage[i, k]
                    else:
                        total[i, k] += weight * stage[i, k]
            if last:
                return
        for i in range(6):
            for k in range(terms):  # Kahan's sum, since thousands of roundings would show at perilune
                increment = h / 6.0 * total[i, k] + carry[i, k]
                states[n + 1, i, k] = states[n, i, k] + increment
                carry[i, k] = increment - (states[n + 1, i, k] - states[n, i, k])
