"""The symmetric periodic orbit that a rough state, at any phase, stands for.

The state is moved as little as will make it cross the x-z plane at right angles once behind and once ahead.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gnc.vectors import CROSSING, Array
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate, rates
from ground.errors import ConvergenceError, InputError
from ground.families.corrector import MIRRORED, Member, correct, shoot
from ground.families.crossings import ROUGH, Crossing, crossings, local_rate, squarest
from ground.files.numbers import half_digit

PERIOD_AGREES = 0.01  # the share by which an orbit's period may differ from the one given, beyond its rounding
_REACH = 0.03  # how far a seed may be moved beyond its rounding, of its distance from the nearer body
_LITTLE_Z = 0.02  # of the same: it may be dropped
_SEARCH, _LONGEST_SEARCH = 4.0 * np.pi, 20.0 * np.pi  # for crossings
_SKEW, _SKEW_WITH_PERIOD = 0.25, 0.8  # past which a crossing is not tried
_PAIRS, _ITERATIONS = 4, 20
_FINEST = 1e-9  # rounding that the integrator can tell over an unstable orbit
_FIRM = 1e5  # the weight of a crossing's conditions, over the seed's
_OUT_OF_PLANE = [2, 5]


class Correction(NamedTuple):
    member: Member  # of least period, and begun away from the secondary
    state: Array  # its point nearest the seed
    laps: int  # of it in the period that was given, or 0 if none was or they disagree
    within_rounding: bool
    is_open: bool  # with no period, the digits are too few to rule out other orbits


class _Fit(NamedTuple):
    state: Array
    crossing: Array
    half_period: float
    moved: float


def member_near(model: CR3BP, state: Array, period: float | None, rounding: float | None = None) -> Correction:
    """Raises InputError, with the cause, if no such orbit lies near. `rounding` is by default that of the digits."""
    seed = _Seed(model, state, period, rounding or half_digit(state))
    if model.altitude(0.0, *state[:3]) <= 0.0:
        raise InputError("the state lies inside a body")
    fit = seed.nearest()
    if period and not (fit and seed.rounds_to(fit)):
        # A state that closes as it stands outweighs the period beside it, which may be half of one, or in days.
        alone = replace(seed, period=None).nearest()
        if alone and seed.rounds_to(alone) and (not fit or alone.half_period < 1.5 * fit.half_period):
            fit = alone
    if not fit:
        raise InputError(seed.failure())
    member = _least(model, _member(model, fit.crossing, fit.half_period))
    laps = seed.laps(0.5 * member.period, PERIOD_AGREES)
    growth = np.abs(propagate(model, fit.state, 0.0, 0.25 * member.period, stm=True).stm[:3]).max()
    return Correction(
        member, fit.state, laps, seed.rounds_to(fit), not laps and growth * seed.rounding > _REACH * seed.size
    )


def closes(model: CR3BP, state: Array, period: float | None, rounding: float) -> bool:
    """A quick test of whether the state is on such an orbit as it stands."""
    seed = _Seed(model, state, period, max(rounding, 1e-6))
    fit = model.altitude(0.0, *state[:3]) > 0.0 and seed.fit_from(state, planar=not state[_OUT_OF_PLANE].any())
    return bool(fit and seed.rounds_to(fit))


@dataclass(frozen=True, eq=False)
class _Seed:
    model: CR3BP
    state: Array
    period: float | None
    half_digit: float

    @cached_property
    def size(self) -> float:
        """Its distance from the nearer body, or the Hill radius."""
        bodies = [[-self.model.mu, 0.0, 0.0], [1.0 - self.model.mu, 0.0, 0.0]]
        return float(max(np.linalg.norm(self.state[:3] - bodies, axis=1).min(), np.cbrt(self.model.mu / 3.0)))

    @cached_property
    def rounding(self) -> float:
        return float(np.clip(self.half_digit, _FINEST, _REACH * self.size))

    @cached_property
    def reach(self) -> float:
        return _REACH * self.size + 2.0 * self.rounding

    @cached_property
    def period_rounding(self) -> float:
        return min(half_digit([self.period]), 0.05 * self.period) if self.period else 0.0

    @cached_property
    def span(self) -> float:
        return min(0.8 * self.period, _LONGEST_SEARCH) if self.period else _SEARCH

    def rounds_to(self, fit: _Fit) -> bool:
        return fit.moved <= 3.0 * self.rounding + 1e-7

    def laps(self, half_period: float, share: float) -> int:
        """How many of this orbit the seed's period holds, to within a share of one; or 0."""
        if not self.period:
            return 0
        laps = max(round(0.5 * self.period / half_period), 1)
        return laps * (abs(2.0 * laps * half_period - self.period) <= share * self.period + self.period_rounding)

    def nearest(self) -> _Fit | None:
        """A little z may be a small halo's, or noise on a planar orbit: the nearer of the two is taken."""
        height, fits = np.abs(self.state[_OUT_OF_PLANE]).max(), []
        if height < _LITTLE_Z * self.size:
            fits.append(self._search(planar=True))
        if height > 1e-9 and not (fits and fits[0] and fits[0].moved <= 0.5 * self.rounding):
            fits.append(self._search(planar=False))
        return min(filter(None, fits), key=lambda fit: fit.moved, default=None)

    def failure(self) -> str:
        skews = [crossing.skew for crossing in crossings(self.model, self.state, self.span)]
        if min(skews, default=1.0) > 0.02:
            return (
                "this orbit does not cross the x-z plane at right angles, and only orbits with that symmetry "
                "can be tabulated. Axial orbits, and those about L4 and L5, lack it"
            )
        if not self.period:
            return "the orbit does not come back to the x-z plane at right angles; add a column with its period"
        return (
            f"no orbit with a period near {self.period:.6g} TU crosses the x-z plane at right angles, twice, and "
            "passes near this state; check the period and the mass ratio, or give more digits"
        )

    def _search(self, planar: bool) -> _Fit | None:
        best = None
        for start, is_rounding in self._starts(planar):
            if best and (self.rounds_to(best) or not is_rounding or not self.period):
                break
            fit = self.fit_from(start, planar)
            best = fit if fit and (not best or fit.moved < best.moved) else best
        return best

    def _starts(self, planar: bool) -> Iterator[tuple[Array, bool]]:
        """The seed, then guesses at its error along the direction that grows most: first within its rounding."""
        free = np.where(planar & np.isin(np.arange(6), _OUT_OF_PLANE), 0.0, 1.0)
        start = self.state * free
        yield start, True
        try:
            ends = (sign * min(0.25 * self.span, 1.0) for sign in (1.0, -1.0))
            matrices = [propagate(self.model, start, 0.0, end, stm=True, tolerance=ROUGH).stm for end in ends]
        except ConvergenceError:
            return
        ahead, behind = (np.linalg.svd(matrix * free)[2][0] * free for matrix in matrices)
        if self.rounding > 1e-8:
            for share in (0.5, -0.5, 1.0, -1.0, 0.25, -0.25, 0.75, -0.75):
                yield start + share * self.rounding * ahead / np.abs(ahead).max(), True
        for share in (0.03, 0.1, 0.3, 0.6, 1.0) if self.period else ():
            for direction in (ahead, -ahead, behind, -behind):
                yield start + share * self.reach * direction, False

    def fit_from(self, start: Array, planar: bool) -> _Fit | None:
        try:
            return self._best_pair(start, planar)
        except ConvergenceError:  # the path met a point mass
            return None

    def _best_pair(self, start: Array, planar: bool) -> _Fit | None:
        """The likeliest pair of crossings that can be squared, or a shorter one that serves as well."""
        limit = _SKEW_WITH_PERIOD if self.period else _SKEW
        found = [crossing for crossing in crossings(self.model, start, self.span) if crossing.skew < limit]
        near = 0.05 / float(local_rate(self.model, start))  # a seed on a crossing is counted as after it
        pairs = [(a, b) for a in found if a.t <= near for b in found if b.t > near]
        pairs = [(a, b) for a, b in pairs if not self.period or self.laps(b.t - a.t, 0.3)]
        # A long path offers more crossings that are nearly square by chance.
        pairs.sort(key=lambda pair: (pair[0].skew + pair[1].skew + 1e-6) * (pair[1].t - pair[0].t) ** 2)
        best: _Fit | None = None
        for pair in pairs[:_PAIRS]:
            longer = best and pair[1].t - pair[0].t > 0.9 * best.half_period
            if best and longer and (self.rounds_to(best) or not self.period):
                continue
            fit = self._fit(start, pair, planar)
            if fit and (not best or self.rounds_to(fit) or (not longer and fit.moved < 3.0 * best.moved)):
                best = fit
        return best

    def _fit(self, start: Array, pair: tuple[Crossing, Crossing], planar: bool) -> _Fit | None:
        """Gauss-Newton in the state and the two crossings' times, keeping near the seed and its period."""
        state, times = start.copy(), np.array([crossing.t for crossing in pair])
        laps = self.laps(times[1] - times[0], 0.3)
        height = max(abs(crossing.state[2]) for crossing in pair)
        # The plane of the bodies solves the conditions on z, so a small z is held firmly, or it would fall there.
        spread = np.full(6, self.rounding)
        spread[_OUT_OF_PLANE] *= 1.0 if planar else np.clip(height / self.size, 1e-3, 1.0)
        # Three rows for each crossing, six that hold the state near the seed, and one for the period.
        matrix, wanted, ends = np.zeros((13, 8)), np.zeros(13), [start, start]
        matrix[6:12, :6] = np.diag(self.rounding / spread)
        matrix[12, 6:] = np.array([-2.0, 2.0]) * laps * self.rounding / max(self.period_rounding, self.rounding)
        for _ in range(_ITERATIONS):
            for side, rows in enumerate((slice(0, 3), slice(3, 6))):
                far = propagate(self.model, state, 0.0, times[side], stm=True, tolerance=ROUGH)
                longest = 0.5 / float(local_rate(self.model, far.state))
                dt, ends[side], last = squarest(self.model, far.state, longest, stm=True)
                times[side] += dt
                matrix[rows, :6] = _FIRM * (last @ far.stm)[MIRRORED.vanishing]
                matrix[rows, 6 + side] = _FIRM * rates(self.model, 0.0, ends[side])[MIRRORED.vanishing]
                wanted[rows] = -_FIRM * ends[side][MIRRORED.vanishing]
            wanted[6:12] = (self.state - state) * self.rounding / spread
            wanted[12] = matrix[12, 7] * (0.5 * (self.period or 0.0) / max(laps, 1) - (times[1] - times[0]))
            step = np.linalg.lstsq(matrix, wanted, rcond=1e-15)[0]
            step[_OUT_OF_PLANE] *= not planar
            half_period = times[1] - times[0]
            step /= max(1.0, np.abs(step[:6]).max() / self.reach, 5.0 * np.abs(step[6:]).max() / abs(half_period))
            state, times = state + step[:6], times + step[6:]
            moved = float(np.abs(state - self.state).max())
            if moved > 3.0 * self.reach or half_period < 0.3 * (pair[1].t - pair[0].t):
                return None
            if np.abs(step).max() < 1e-7 and (planar or np.abs(step[_OUT_OF_PLANE]).max() < 0.01 * height):
                fell = not planar and max(abs(end[2]) for end in ends) < 0.3 * height
                agrees = not self.period or self.laps(half_period, PERIOD_AGREES)
                squared = np.abs(wanted[:6]).max() < 1e-4 * _FIRM
                crossing = min(ends, key=lambda end: float(local_rate(self.model, end)))
                fit = _Fit(state, crossing, float(half_period), moved)
                return fit if moved <= self.reach and agrees and squared and not fell else None
        return None


def _member(model: CR3BP, crossing: Array, half_period: float) -> Member:
    guess = np.array([*crossing[CROSSING], half_period])
    return correct(model, guess, np.linalg.svd(shoot(model, guess)[1])[2][-1], 1e-3)


def _least(model: CR3BP, member: Member) -> Member:
    """The same orbit flown once, and begun at its crossing that is farther from the secondary."""
    square = (c.t for c in crossings(model, member.state, 0.6 * member.q[3]) if c.skew < 1e-5 and c.t > 1e-6)
    if first := next(square, None):
        member = _member(model, member.state, first)
    near, far = (np.linalg.norm(s[:3] - [1.0 - model.mu, 0.0, 0.0]) for s in (member.state, member.half_state))
    return _member(model, member.half_state, member.q[3]) if far > near * (1.0 + 1e-6) else member
