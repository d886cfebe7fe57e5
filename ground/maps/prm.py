"""Polynomial regression models: a member's initial state and period as polynomials in kappa."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from gnc.table.format import PERIOD
from gnc.vectors import CROSSING, Array
from ground.errors import InputError
from ground.families.family import Family
from ground.maps.series import Series
from ground.maps.span import Parameter, Span, length_at_x0, require_no_fold, spans

ORDER = 11  # well below the series' order: a high-order fit's noise is huge in the power basis
_MAX_ORDER = 40


@cache
def _powers(terms: int) -> Array:
    """Row k is T_k in powers of u."""
    return np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, terms - 1 - k)) for k in range(terms)])


@dataclass(frozen=True, eq=False)
class PRM:
    """One region's polynomial."""

    span: Span
    coefficients: Array  # (order + 1, 6), Chebyshev in u, by the columns of a table's `members`

    @classmethod
    def fit(cls, span: Span, order: int = ORDER) -> "PRM":
        """Least squares on corrected members at Chebyshev nodes, half as many again as there are terms."""
        if not 1 <= order <= _MAX_ORDER:
            raise InputError(f"a PRM's order lies between 1 and {_MAX_ORDER}, not {order}")
        nodes = chebyshev.chebpts1(3 * (order + 1) // 2)
        members = [span.member(u) for u in nodes]
        values = np.array([[*member.q[:3], member.period, *member.stability()] for member in members])
        mean = values.mean(axis=0)  # taken out first, so that rounding scales with the variation alone
        coefficients = chebyshev.chebfit(nodes, values - mean, order)
        coefficients[0] += mean
        return cls(span, coefficients)

    @property
    def kappa_range(self) -> tuple[float, float]:
        return self.span.kappa_range

    def state(self, kappa: ArrayLike, *, extrapolate: bool = False) -> Array:
        """The state at eta = 0, along a last axis."""
        states = np.zeros((*np.shape(kappa), 6))
        states[..., CROSSING] = self._values(kappa, extrapolate)[..., :PERIOD]
        return states

    def period(self, kappa: ArrayLike, *, extrapolate: bool = False) -> Any:
        """The period map."""
        return self._values(kappa, extrapolate)[..., PERIOD][()]

    def series(self, order: int) -> tuple[list[Series], Series]:
        """The initial state and the period as power series in u."""
        x0, z0, vy0, period = (Series(c, order) for c in self.coefficients.T[:4] @ _powers(len(self.coefficients)))
        zero = Series(0.0, order)
        return [x0, zero, z0, zero, vy0, zero], period

    def _values(self, kappa: ArrayLike, extrapolate: bool) -> Array:
        return np.moveaxis(chebyshev.chebval(self.span.u(kappa, extrapolate), self.coefficients), 0, -1)


@dataclass(frozen=True, eq=False)
class GlobalPRM:
    """A polynomial for each region of a family. A kappa is answered by the region that holds it."""

    regions: tuple[PRM, ...]

    @property
    def kappa_range(self) -> tuple[float, float]:
        return self.regions[0].kappa_range[0], self.regions[-1].kappa_range[1]

    def state(self, kappa: ArrayLike) -> Array:
        return by_region(self.regions, kappa, lambda prm, chosen: prm.state(np.asarray(kappa)[chosen]))

    def period(self, kappa: ArrayLike) -> Any:
        return by_region(self.regions, kappa, lambda prm, chosen: prm.period(np.asarray(kappa)[chosen]))


def by_region(regions: Sequence[Any], kappa: ArrayLike, evaluate: Callable[[Any, Any], Array]) -> Any:
    """The paper's activation function: `evaluate(region, mask)` answers for the kappas in that region."""
    index = np.searchsorted([region.kappa_range[0] for region in regions[1:]], kappa, side="right")
    parts = [(index == i, evaluate(regions[i], index == i)) for i in np.unique(index)]
    result = np.empty(np.shape(kappa) + parts[0][1].shape[1:])
    for chosen, values in parts:
        result[chosen] = values
    return result[()]


def global_prm(family: Family, regions: int = 8, order: int = ORDER, parameter: Parameter = "length") -> GlobalPRM:
    """Equal regions of kappa, which is length along the family or, as in the paper, x0."""
    return GlobalPRM(tuple(PRM.fit(span, order) for span in spans(family, regions, parameter)))


def local_prm(
    family: Family, kappa: float, half_width: float, order: int = ORDER, parameter: Parameter = "length"
) -> PRM:
    """One polynomial about the design member at `kappa`, fitted to its neighbours within `half_width`."""
    if not half_width > 0.0:
        raise InputError(f"half_width must be positive, not {half_width}")
    edges = [kappa - half_width, kappa + half_width]
    if parameter == "x0":
        edges = [length_at_x0(family, x0) for x0 in edges]
        require_no_fold(family.between(min(edges), max(edges)))
    if min(edges) < family.lengths[0] or max(edges) > family.lengths[-1]:
        raise InputError(f"kappa = {kappa} +- {half_width} reaches past 0 to {family.lengths[-1]:.6f}, the family")
    return PRM.fit(spans(family.between(min(edges), max(edges)), 1, parameter)[0], order)
