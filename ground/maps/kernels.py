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
def _rates(mu: float, state: Array, work: Array, out: Array) -> None:
    """The equations of motion. `state` and `out` are (terms, 6).

    These are the recurrences of `multiply` and `power`, run side by side for term k. Each sum alone
    would wait on its own last addition; several at once keep the processor busy. An unsigned index
    spares numba's test for a negative one.
    """
    x0, y0, z0 = state[0, 0], state[0, 1], state[0, 2]
    x1, x2 = x0 + mu, x0 - (1.0 - mu)  # x from each body: they differ in this term alone
    over1, over2 = 1.0 / (x1 * x1 + y0 * y0 + z0 * z0), 1.0 / (x2 * x2 + y0 * y0 + z0 * z0)
    square1, square2, pull1, pull2, pull = work[0], work[1], work[2], work[3], work[4]  # r^2, and mass / r^3
    pull1[0], pull2[0] = (1.0 - mu) * over1 * np.sqrt(over1), mu * over2 * np.sqrt(over2)
    for k in range(len(state)):
        x, y, z = state[k, 0], state[k, 1], state[k, 2]
        if k:
            xx, yy, zz = 0.0, y0 * y, z0 * z
            for j in range(1, (k + 1) // 2):  # a square has each product twice, but for the middle one
                i = np.uintp(k - j)
                xx += state[j, 0] * state[i, 0]
                yy += state[j, 1] * state[i, 1]
                zz += state[j, 2] * state[i, 2]
            shared = 2.0 * (xx + yy + zz)
            if k % 2 == 0:
                shared += state[k // 2, 0] ** 2 + state[k // 2, 1] ** 2 + state[k // 2, 2] ** 2
            square1[k], square2[k] = shared + 2.0 * x1 * x, shared + 2.0 * x2 * x
        first = second = gx = gy = gz = 0.0
        weight = -1.5 * k
        for j in range(k):
            i = np.uintp(k - j)
            first += weight * square1[i] * pull1[j]
            second += weight * square2[i] * pull2[j]
            gx += pull[j] * state[i, 0]
            gy += pull[j] * state[i, 1]
            gz += pull[j] * state[i, 2]
            weight += 0.5
        if k:
            pull1[k], pull2[k] = first * (over1 / k), second * (over2 / k)
        pull[k] = pull1[k] + pull2[k]
        out[k, 0], out[k, 1], out[k, 2] = state[k, 3], state[k, 4], state[k, 5]
        out[k, 3] = x + 2.0 * state[k, 4] - (gx + x1 * pull1[k] + x2 * pull2[k])
        out[k, 4] = y - 2.0 * state[k, 3] - (gy + y0 * pull[k])
        out[k, 5] = -(gz + z0 * pull[k])


@inlined
def _times(factor: Array, flat: Array, out: Array) -> None:
    """A series times six others. These lie term by term, so each of its terms is one long, vectorised loop."""
    for i in range(len(flat)):
        out[i] = factor[0] * flat[i]
    for j in range(1, len(factor)):
        term, shift = factor[j], np.uintp(6 * j)
        for i in range(len(flat) - 6 * j):
            out[np.uintp(i) + shift] += term * flat[i]


@compiled
def rk4(mu: float, duration: Array, grid: Array, states: Array, slopes: Array) -> None:
    """Fill states[1:] and all of `slopes`, each (len(grid), terms * 6), from states[0].

    The grid's unit is the series `duration`: the period for a grid in eta, or 1 for a grid in time.
    """
    size = states.shape[1]
    trial, rates, stage, total, carry = np.empty(size), np.empty(size), np.zeros(size), np.empty(size), np.zeros(size)
    work, trial_by_term, rates_by_term = np.empty((5, size // 6)), trial.reshape(-1, 6), rates.reshape(-1, 6)
    for n in range(len(grid)):
        last = n + 1 == len(grid)
        h = 0.0 if last else grid[n + 1] - grid[n]
        for reach, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
            for i in range(size):
                trial[i] = states[n, i] + reach * h * stage[i]
            _rates(mu, trial_by_term, work, rates_by_term)
            _times(duration, rates, stage)
            if reach:
                for i in range(size):
                    total[i] += weight * stage[i]
            else:
                for i in range(size):
                    slopes[n, i] = total[i] = stage[i]
            if last:
                return
        for i in range(size):  # Kahan's sum, since thousands of roundings would show at perilune
            increment = h / 6.0 * total[i] + carry[i]
            states[n + 1, i] = states[n, i] + increment
            carry[i] = increment - (states[n + 1, i] - states[n, i])
