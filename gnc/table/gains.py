"""A burn schedule and its feedback gains, evaluated in kappa."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gnc.table.format import Gains
from gnc.table.intervals import angle, pieces
from gnc.vectors import Array

_WIDEST_WINDOW = 0.03  # of a revolution, on either side of a burn's phase


def burn_phases(burns_per_revolution: int = 1, phases: Sequence[float] | None = None) -> tuple[float, ...]:
    """The phases given, or equally spaced ones from eta = 0."""
    if not 1 <= (burns_per_revolution if phases is None else len(phases)) <= 100:
        raise ValueError("a schedule has 1 to 100 burns a revolution")
    if phases is None:
        phases = [burn / burns_per_revolution for burn in range(burns_per_revolution)]
    ordered = tuple(sorted(round(float(phase), 9) for phase in phases))
    if not all(0.0 <= phase < 1.0 for phase in ordered) or np.diff([*ordered, ordered[0] + 1.0]).min() < 1e-3:
        raise ValueError(f"burn phases lie in 0 <= eta < 1, at least 0.001 apart, unlike {list(phases)}")
    return ordered


def window(gap: float) -> float:
    """How far on either side of its phase a burn may be made, where burns are at least `gap` apart."""
    return min(_WIDEST_WINDOW, 0.25 * gap)


class Schedule:
    """The phases of the burns and their windows. Burns are numbered on from revolution 0."""

    def __init__(self, phases: tuple[float, ...]) -> None:
        self._phases = phases
        self._marks = [phases[-1] - 1.0, *phases, *(phase + 1.0 for phase in phases), phases[0] + 2.0]
        self.window = window(float(np.diff(self._marks).min()))
        self._midpoints = [0.5 * (before + after) for before, after in pairwise(self._marks)]

    def due(self, eta: float) -> tuple[int | None, float]:
        """The burn whose window holds eta, if any, and the phase from eta to the next burn after that."""
        revolution, phase = divmod(eta, 1.0)
        mark = bisect_left(self._marks, phase - self.window)
        if self._marks[mark] > phase + self.window:
            return None, self._marks[mark] - phase
        return int(revolution) * len(self._phases) + mark - 1, self._marks[mark + 1] - phase

    def first_open(self, eta: float) -> int:
        """The first burn whose window has not closed."""
        revolution, phase = divmod(eta, 1.0)
        return int(revolution) * len(self._phases) + bisect_left(self._marks, phase - self.window) - 1

    def nearest(self, eta: float) -> int:
        revolution, phase = divmod(eta, 1.0)
        return int(revolution) * len(self._phases) + bisect_left(self._midpoints, phase) - 1

    def eta(self, burn: int) -> float:
        revolution, index = divmod(burn, len(self._phases))
        return revolution + self._phases[index]


class GainSchedule(Schedule):
    def __init__(self, gains: Gains) -> None:
        super().__init__(gains.phases)
        self.kappa_edges: list[float] = gains.kappa_edges.tolist()
        powers = [gains.coefficients, *(() if gains.drift is None else gains.drift)]
        self._inner, self._pieces = pieces(self.kappa_edges, np.concatenate(powers, axis=-1))
        _, self._burns, terms, _ = gains.coefficients.shape
        self._orders = np.arange(float(terms))

    def gain(self, kappa: float, burn: int, eta: float) -> Array:
        """K, 3 x 6, at an eta in the burn's window: the burn is K (reference - state)."""
        edges = self.kappa_edges
        if not edges[0] <= kappa <= edges[-1]:
            raise ValueError(f"kappa = {kappa} is outside the gains, which run from {edges[0]} to {edges[-1]}")
        low, scale, by_burn = self._pieces[bisect_right(self._inner, kappa)]
        gain = np.cos(self._orders * angle((kappa - low) * scale - 1.0)).dot(by_burn[burn % self._burns])
        if len(gain) > 18:
            s = (eta - self.eta(burn)) / self.window
            gain = np.array((1.0, s, s * s)).dot(gain.reshape(3, 18))
        return gain.reshape(3, 6)
