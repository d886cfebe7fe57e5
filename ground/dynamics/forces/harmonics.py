"""The Moon's spherical harmonics from degree 2, with their gradient, by Cunningham's recursion.

The potential is the real part of the sum of (C - i S) Z[n, m], over the solid harmonics Z = P_nm e^(i m lon) / r^(n+1).
The derivative of a Z is a sum of those of the next degree. So the field and its gradient are such sums too, and
their coefficients are found once, here.
"""

import math
from pathlib import Path

import numpy as np

from ground.compiled import inlined
from ground.dynamics.forces.model import Field, added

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


_REAL, _IMAGINARY = (np.ascontiguousarray(part(_field_terms())) for part in (np.real, np.imag))
_M, _N = np.ogrid[:_SIZE, :_SIZE]
_OF_LAST, _OF_SECOND_LAST = (2 * _N + 1) / np.maximum(_N - _M + 1, 1), (_N + _M) / np.maximum(_N - _M + 1, 1)


@inlined
def harmonics(degree: int, x: float, y: float, z: float) -> Field:
    """In the principal axes, with the reference radius and the Moon's GM as units."""
    inverse = 1.0 / (x * x + y * y + z * z)
    if 0.0 < inverse < 1.0:
        degree = min(degree, max(int(2.0 * _NEGLIGIBLE / math.log(inverse)), 2))
    total = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    diagonal = complex(math.sqrt(inverse), 0.0)
    for m in range(degree + 3):
        before, term = 0.0j, diagonal
        for n in range(m, degree + 3):
            total = added(total, _term(m, n, term.real, term.imag, 1.0 if n <= degree + 1 else 0.0))
            ahead, behind = _OF_LAST[m, n] * z * inverse, _OF_SECOND_LAST[m, n] * inverse
            before, term = (
                term,
                complex(ahead * term.real - behind * before.real, ahead * term.imag - behind * before.imag),
            )
        diagonal *= complex((2 * m + 1) * inverse * x, (2 * m + 1) * inverse * y)
    return total


@inlined
def _term(m: int, n: int, v: float, w: float, pulls: float) -> Field:
    """The last degree of Z serves the gradient alone."""
    return (
        pulls * _real_part(m, n, 0, v, w), pulls * _real_part(m, n, 1, v, w), pulls * _real_part(m, n, 2, v, w),
        _real_part(m, n, 3, v, w), _real_part(m, n, 4, v, w), _real_part(m, n, 5, v, w),
        _real_part(m, n, 6, v, w), _real_part(m, n, 7, v, w), _real_part(m, n, 8, v, w),
    )  # fmt: skip


@inlined
def _real_part(m: int, n: int, component: int, v: float, w: float) -> float:
    return _REAL[m, n, component] * v - _IMAGINARY[m, n, component] * w
