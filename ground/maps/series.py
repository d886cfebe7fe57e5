"""A truncated power series in one variable: the paper's differential algebra."""

from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from gnc.vectors import Array
from ground.maps import kernels


class Series:
    """c[0] + c[1] d + ... + c[order] d^order. Arithmetic drops every higher power of d.

    >>> d = Series.variable(order=3)
    >>> 1 / (1 - d)
    Series([1.0, 1.0, 1.0, 1.0])
    """

    __array_ufunc__ = None  # so that a numpy number on the left defers to the operators below

    def __init__(self, coefficients: ArrayLike, order: int | None = None) -> None:
        given = np.atleast_1d(np.asarray(coefficients, dtype=float))
        terms = len(given) if order is None else order + 1
        if given.ndim != 1 or terms < 1 or not np.isfinite(given).all():
            raise ValueError("a series needs a row of finite coefficients, and an order of 0 or more")
        self.coefficients: Array = np.zeros(terms)
        self.coefficients[: len(given)] = given[:terms]
        self.coefficients.flags.writeable = False

    @classmethod
    def variable(cls, order: int, about: float = 0.0) -> "Series":
        """about + d"""
        return cls([about, 1.0], order)

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def __call__(self, d: ArrayLike) -> Any:
        return polynomial.polyval(np.asarray(d, dtype=float), self.coefficients)

    def derivative(self) -> "Series":
        """Known to one order less."""
        return Series(polynomial.polyder(self.coefficients))

    def sqrt(self) -> "Series":
        return self**0.5

    def __repr__(self) -> str:
        return f"Series({self.coefficients.tolist()})"

    def _terms_of(self, other: "Series | float") -> Array:
        if not isinstance(other, Series):
            return Series(other, self.order).coefficients
        if other.order != self.order:
            raise ValueError(f"series of orders {self.order} and {other.order} cannot be combined")
        return other.coefficients

    def __neg__(self) -> "Series":
        return Series(-self.coefficients)

    def __add__(self, other: "Series | float") -> "Series":
        return Series(self.coefficients + self._terms_of(other))

    def __sub__(self, other: "Series | float") -> "Series":
        return self + -other

    def __rsub__(self, other: float) -> "Series":
        return -self + other

    def __mul__(self, other: "Series | float") -> "Series":
        return Series(kernels.multiply(self.coefficients, self._terms_of(other)))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: "Series | float") -> "Series":
        return self * Series(self._terms_of(other)) ** -1

    def __rtruediv__(self, other: float) -> "Series":
        return self**-1 * other

    def __pow__(self, exponent: float) -> "Series":
        whole = float(exponent).is_integer()
        if whole and exponent >= 0:  # by squaring, which needs no constant term
            if exponent == 0:
                return Series(1.0, self.order)
            half = self ** (exponent // 2)
            return half * half * self if exponent % 2 else half * half
        constant = self.coefficients[0]
        if constant == 0.0:
            raise ZeroDivisionError(f"a series with no constant term has no power {exponent}")
        if constant < 0.0 and not whole:
            raise ValueError(f"a series with a negative constant term has no real power {exponent}")
        return Series(kernels.power(self.coefficients, float(exponent)))
