"""The Moon's spherical harmonics from degree 2, with their gradient, by Cunningham's recursion.

The potential is the real part of the sum of (C - i S) Z[n, m], over the solid harmonics Z = P_nm e^(i m lon) / r^(n+1).
The derivative of a Z is a sum of those of the next degree. So the field and its gradient are such sums too, and
their coefficients are found once, here.
"""

import math
from pathlib import Path

import numpy as np

from gnc.vectors import Array
from ground.compiled import inlined
from ground.dynamics.forces.model import Field
from ground.dynamics.lanes import WIDTH, lanes, load

MAX_DEGREE = 16
COEFFICIENTS = np.loadtxt(Path(__file__).with_name("lunar_gravity.csv"), delimiter=",")  # degree, order, C and S
_SIZE = MAX_DEGREE + 3
_NEGLIGIBLE = math.log(1e-9)  # of 1 / r^n: such a degree pulls 1e-13 as hard as the Moon, and is left out


def _potential() -> np.ndarray:
    terms = np.zeros((_SIZE, _SIZE), dtype=complex)
    for degree, order, c, s in COEFFICIENTS:
        n, m = int(degree), int(order)
        terms[n, m] = (c - 1j * s) * math.sqrt((2 - (m == 0)) * (2 * n + 1) / math.perm(n + m, 2 * m))
    return terms


def _derivative(terms: np.ndarray, axis: str) -> np.ndarray:
    result, up, down = np.zeros_like(terms), -0.5 if axis == "x" else 0.5j, 0.5 if axis == "x" else 0.5j
    for n, m in zip(*np.nonzero(terms), strict=True):
        term = terms[n, m]
        if axis == "z":
            result[n + 1, m] -= (n - m + 1) * term
        elif m == 0:
            result[n + 1, 1] += 2.0 * up * term.real
        else:
            result[n + 1, m + 1] += up * term
            result[n + 1, m - 1] += down * (n - m + 2) * (n - m + 1) * term
    return result


def _field_terms() -> np.ndarray:
    """By order, degree and the field's nine components."""
    first = {axis: _derivative(_potential(), axis) for axis in "xyz"}
    second = [_derivative(first[a], b) for a, b in ("xx", "xy", "xz", "yy", "yz", "zz")]
    return np.transpose([*first.values(), *second])


def _by_diagonal(table: np.ndarray) -> np.ndarray:
    """From order and degree, to degree less order first and order last: each lane then follows one order."""
    shifted = np.zeros((_SIZE, *table.shape[2:], _ORDERS))
    for m in range(_SIZE):
        shifted[: _SIZE - m, ..., m] = table[m, m:]
    return shifted


_ORDERS = WIDTH * math.ceil(_SIZE / WIDTH)
_REAL, _IMAGINARY = (_by_diagonal(part(_field_terms())) for part in (np.real, np.imag))
_M, _N = np.ogrid[:_SIZE, :_SIZE]
_OF_LAST, _OF_SECOND_LAST = (_by_diagonal(top / np.maximum(_N - _M + 1, 1)) for top in (2 * _N + 1, _N + _M))
_KEPT = np.repeat([1.0, 0.0], _ORDERS)  # a mask for the first n lanes begins n before its middle


@inlined
def harmonics(degree: int, x: float, y: float, z: float) -> Field:
    """In the principal axes, with the reference radius and the Moon's GM as units."""
    inverse = 1.0 / (x * x + y * y + z * z)
    if 0.0 < inverse < 1.0:
        degree = min(degree, max(int(2.0 * _NEGLIGIBLE / math.log(inverse)), 2))
    ax = ay = az = xx = xy = xz = yy = yz = zz = zero = lanes((0.0,))
    sectoral, turn = complex(math.sqrt(inverse), 0.0), complex(inverse * x, inverse * y)
    for first in range(0, degree + 3, WIDTH):
        v, w, v_before, w_before = zero, zero, zero, zero
        for lane in range(min(WIDTH, degree + 3 - first)):
            only = load(_KEPT, _ORDERS - lane - 1) - load(_KEPT, _ORDERS - lane)
            v, w = v + sectoral.real * only, w + sectoral.imag * only
            sectoral *= (2 * (first + lane) + 1) * turn
        for step in range(degree + 3 - first):
            at, edge = 9 * step * _ORDERS + first, _ORDERS - (degree + 3 - first - step)
            bends, pulls = load(_KEPT, edge), load(_KEPT, edge + 1)
            ax, ay, az = _added(ax, ay, az, at, pulls * v, pulls * w)  # the last degree of Z serves the gradient alone
            xx, xy, xz = _added(xx, xy, xz, at + 3 * _ORDERS, bends * v, bends * w)
            yy, yz, zz = _added(yy, yz, zz, at + 6 * _ORDERS, bends * v, bends * w)
            ahead = load(_OF_LAST, step * _ORDERS + first) * (z * inverse)
            behind = load(_OF_SECOND_LAST, step * _ORDERS + first) * inverse
            v_before, w_before, v, w = v, w, ahead * v - behind * v_before, ahead * w - behind * w_before
    return _sum(ax), _sum(ay), _sum(az), _sum(xx), _sum(xy), _sum(xz), _sum(yy), _sum(yz), _sum(zz)


@inlined
def _added(a: Array, b: Array, c: Array, at: int, v: Array, w: Array) -> tuple[Array, Array, Array]:
    """Three of the field's components, with the real part of one more term."""
    return (
        a + (load(_REAL, at) * v - load(_IMAGINARY, at) * w),
        b + (load(_REAL, at + _ORDERS) * v - load(_IMAGINARY, at + _ORDERS) * w),
        c + (load(_REAL, at + 2 * _ORDERS) * v - load(_IMAGINARY, at + 2 * _ORDERS) * w),
    )


@inlined
def _sum(a: Array) -> float:
    return ((a[0] + a[1]) + (a[2] + a[3])) + ((a[4] + a[5]) + (a[6] + a[7]))
