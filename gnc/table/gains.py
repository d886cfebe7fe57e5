"""A burn schedule and its feedback gains, evaluated in kappa."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gnc.table.format import Gains
from gnc.table.intervals import angle, pieces
from gnc.table.plan import Plan
from gnc.vectors import Array, symmetric

WIDEST_WINDOW = 0.03  # of a revolution, on either side of a burn's phase
_WINDOW_IN_GAP = 0.25  # and at most this share of the gap between two burns
MOST_PHASES = 100
# Each window and leeway is wider by this much, a twentieth of a second. Retries and hosts' clocks come in round steps,
# which would otherwise end on the very edge and leave a burn to rounding.
TIE = 1e-7


def burn_phases(burns_per_revolution: int = 1, phases: Sequence[float] | None = None) -> tuple[float, ...]:
    """The phases given, or equally spaced ones from eta = 0."""
    if not 1 <= (burns_per_revolution if phases is None else len(phases)) <= MOST_PHASES:
        raise ValueError("a schedule has 1 to 100 burns a revolution")
    if phases is None:
        phases = [burn / burns_per_revolution for burn in range(burns_per_revolution)]
    ordered = tuple(sorted(round(float(phase), 9) for phase in phases))
    if not all(0.0 <= phase < 1.0 for phase in ordered) or np.diff([*ordered, ordered[0] + 1.0]).min() < 1e-3:
        raise ValueError(f"burn phases lie in 0 <= eta < 1, at least 0.001 apart, unlike {list(phases)}")
    return ordered


def window(gap: float) -> float:
    """How far on either side of its phase a burn may be made, where burns are at least `gap` apart."""
    return min(WIDEST_WINDOW, _WINDOW_IN_GAP * gap)


class Schedule:
    """The phases of the burns and their windows. Burns are numbered on from revolution 0.

    With a plan they are listed instead, numbered from its first knot. The list has the phases of each of the orbit's
    own turns, and the manoeuvres, each of which takes the place of any burn that is too near to it.
    """

    def __init__(self, phases: tuple[float, ...], widest: float = WIDEST_WINDOW, plan: Plan | None = None) -> None:
        self._phases = phases
        self._marks = [phases[-1] - 1.0, *phases, *(phase + 1.0 for phase in phases), phases[0] + 2.0]
        self.window = min(window(float(np.diff(self._marks).min())), widest)
        self.etas, self.windows = _listed(phases, self.window, plan) if plan else ([], [])
        self._midpoints = [0.5 * (before + after) for before, after in pairwise(self.etas or self._marks)]

    def due(self, eta: float) -> tuple[int | None, float]:
        """The burn whose window holds eta, if any, and the phase from eta to the next burn after that."""
        burn = self.first_open(eta)
        wait = self.eta(burn) - eta
        if wait > self.window_of(burn) + 2.0 * TIE:  # wider again, so as never to gainsay the timetable
            return None, wait
        return burn, self.eta(burn + 1) - eta

    def first_open(self, eta: float) -> int:
        """The first burn whose window has not closed."""
        if self.etas:
            burn = self.nearest(eta)
            return burn + (eta > self.etas[burn] + self.windows[burn] + TIE)
        revolution, phase = divmod(eta, 1.0)
        return int(revolution) * len(self._phases) + bisect_left(self._marks, phase - self.window - TIE) - 1

    def nearest(self, eta: float) -> int:
        if self.etas:
            return bisect_left(self._midpoints, eta)
        revolution, phase = divmod(eta, 1.0)
        return int(revolution) * len(self._phases) + bisect_left(self._midpoints, phase) - 1

    def eta(self, burn: int) -> float:
        if self.etas:  # which reach past both ends of the table
            return self.etas[min(max(burn, 0), len(self.etas) - 1)]
        revolution, index = divmod(burn, len(self._phases))
        return revolution + self._phases[index]

    def window_of(self, burn: int) -> float:
        return self.windows[min(max(burn, 0), len(self.etas) - 1)] if self.etas else self.window

    def count(self, last: float) -> int:
        """How many gains a baseline has that ends at this eta."""
        return len(self.etas) or len(self._phases) * (int(last) + 1)


def _listed(phases: tuple[float, ...], widest: float, plan: Plan) -> tuple[list[float], list[float]]:
    """A manoeuvre is asked for a moment early, so that no call comes on the very edge where the reference jumps."""
    first, last = plan.knots[[0, -1], 1]
    turns = (np.arange(np.floor(first), last)[:, None] + phases).ravel()
    etas = plan.eta_at(turns[(first <= turns) & (turns <= last)])
    widest = min(widest, 0.45 * np.diff(etas).min(initial=1.0))
    for manoeuvre in plan.manoeuvres:
        etas = etas[np.abs(etas - manoeuvre.eta) > 2.01 * max(widest, manoeuvre.window)]
    entries = [*((eta, widest) for eta in etas.tolist()), *((one.eta - TIE, one.window) for one in plan.manoeuvres)]
    return [eta for eta, _ in sorted(entries)], [float(width) for _, width in sorted(entries)]


def node_schedule(phases: tuple[float, ...], plan: Plan | None) -> Schedule:
    """Of a filter. Its nodes have no windows, so every burn that a plan's list keeps has a node."""
    return Schedule(phases, 0.0, plan)


class GainSchedule(Schedule):
    """It is only read, so threads may share it."""

    def __init__(self, gains: Gains, plan: Plan | None = None) -> None:
        refinement = gains.refinement
        super().__init__(gains.phases, refinement.window if refinement else WIDEST_WINDOW, plan)
        self.kappa_edges: list[float] = gains.kappa_edges.tolist()
        self.refined, self.order = refinement is not None, gains.order
        self._inner, self._pieces = pieces(self.kappa_edges, range(len(gains.coefficients)))
        _, self._burns, terms, _ = gains.coefficients.shape
        self._orders = np.arange(float(terms))

        # By order, each of shape (pieces, burns, kappa terms, powers of s, what multiplies the error).
        linear = np.stack([gains.coefficients, *(() if gains.drift is None else gains.drift)], axis=3)
        self._terms = [linear]
        self._spin = np.zeros((self._burns, 3)) if not refinement or refinement.spin is None else refinement.spin
        if refinement:
            self._reach, self._hessian = refinement.reach.tolist(), symmetric(refinement.hessian)
            self._modes = np.linalg.eigh(self._hessian[:, :, 0]) if terms == 1 else None
        if refinement and refinement.quadratic is not None:
            quadratic = np.moveaxis(refinement.quadratic, 0, 3)
            both = np.zeros((*linear.shape[:3], max(linear.shape[3], quadratic.shape[3]), 18, 7))
            both[..., : linear.shape[3], :, 6] = linear
            both[..., : quadratic.shape[3], :, :6] = symmetric(quadratic.reshape(*quadratic.shape[:4], 3, 21)).reshape(
                *quadratic.shape[:4], 18, 6
            )
            self._terms.append(both.reshape(*both.shape[:4], -1))
        self._powers = [np.arange(float(terms.shape[3])) for terms in self._terms]

    def burn(self, kappa: float, number: int, eta: float, error: Array, order: int = 1) -> Array:
        """K e, and for the second order + M(e, e), where e is the reference less the state at an eta in the window."""
        piece, basis = self._place(kappa)
        terms = self._terms[order - 1][piece, number % self._burns]
        powers = ((eta - self.eta(number)) / self.window_of(number)) ** self._powers[order - 1]
        gain = powers.dot(terms[0]) if basis is None else basis.dot(powers.dot(terms))
        if order == 2:
            gain = gain.reshape(18, 7).dot([*error.tolist(), 1.0])
        return gain.reshape(3, 6).dot(error)

    def modes(self, kappa: float, number: int) -> tuple[Array, Array]:
        """The rising eigenvalues of the cost's Hessian in the burn, and its eigenvectors as columns."""
        (piece, basis), burn = self._place(kappa), number % self._burns
        if self._modes:
            return self._modes[0][piece, burn], self._modes[1][piece, burn]
        return np.linalg.eigh(self._hessian[piece, burn].T.dot(basis))

    def spin(self, number: int) -> Array:
        """The rate at which the orbit turns in the table's frame, at that burn."""
        return self._spin[number % self._burns]

    def covers(self, kappa: float, order: int, distance: float, burn: float) -> bool:
        """Whether the law was verified this far from the reference, and for a burn of this size."""
        farthest, largest = self._reach[bisect_right(self._inner, kappa)][order - 1]
        return distance <= farthest and burn <= largest

    def _place(self, kappa: float) -> tuple[int, Array | None]:
        """The piece, and the Chebyshev terms there unless there is only one."""
        edges = self.kappa_edges
        if not edges[0] <= kappa <= edges[-1]:
            raise ValueError(f"kappa = {kappa} is outside the gains, which run from {edges[0]} to {edges[-1]}")
        low, scale, piece = self._pieces[bisect_right(self._inner, kappa)]
        return piece, np.cos(self._orders * angle((kappa - low) * scale - 1.0)) if len(self._orders) > 1 else None
