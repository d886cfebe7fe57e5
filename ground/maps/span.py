"""A stretch of a family under one parameter kappa, and its exact members."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gnc.vectors import Array
from ground.errors import InputError
from ground.families.corrector import Member
from ground.families.family import Family, metric

Parameter = Literal["length", "x0"]


@dataclass(frozen=True, eq=False)
class Span:
    """The family between two lengths, with u = -1 at `start` and u = 1 at `stop`.

    u is the projection of q on the span's chord, or on the x0 axis: linear in q, so that the corrector
    holds it exactly. kappa is linear in u.
    """

    family: Family
    start: float
    stop: float
    parameter: Parameter = "length"

    @cached_property
    def kappa_range(self) -> tuple[float, float]:
        if self.parameter == "length":
            return float(self.start), float(self.stop)
        return float(self.family.curve(self.start)[0]), float(self.family.curve(self.stop)[0])

    def u(self, kappa: ArrayLike, extrapolate: bool = False) -> Any:
        low, high = self.kappa_range
        kappas = np.asarray(kappa, dtype=float)
        if not extrapolate and not np.all((kappas >= low) & (kappas <= high)):
            raise ValueError(f"kappa = {kappas} is outside this map, which runs from {low} to {high}")
        return 2.0 * (kappas - low) / (high - low) - 1.0

    def member(self, u: float) -> Member:
        axis, lengths, projections = self._projection
        wanted = projections[0] + 0.5 * (u + 1.0) * (projections[-1] - projections[0])
        length = float(np.interp(wanted, projections, lengths))
        guess, tangent = self.family.curve(length), self.family.curve(length, 1)
        guess += tangent * (wanted - guess @ axis) / (tangent @ axis)
        return self.family.member_near(length, guess, axis)

    def touchable(self, u: Array) -> Array:
        """These places, drawn in a little from an end at which the corrector is singular."""
        singular = self.family.singular_at
        return np.clip(u, -0.998 if singular(self.start) else -1.0, 0.998 if singular(self.stop) else 1.0)

    def halves(self) -> tuple["Span", "Span"]:
        middle = 0.5 * (self.start + self.stop)
        return Span(self.family, self.start, middle), Span(self.family, middle, self.stop)

    @cached_property
    def _projection(self) -> tuple[Array, Array, Array]:
        lengths = np.linspace(self.start, self.stop, 257)
        q = self.family.curve(lengths)
        for edge in (0, -1):  # neighbouring spans have different chords, so only an exact member is shared
            if self.parameter == "length" and not self.family.singular_at(lengths[edge]):
                q[edge] = self.family.member(lengths[edge]).q
        chord = (q[-1] - q[0]) * metric(self.family.system) ** 2
        axis = chord / np.linalg.norm(chord) if self.parameter == "length" else np.array([1.0, 0.0, 0.0, 0.0])
        if not np.all(np.diff(q @ axis) > 0.0):
            raise InputError("the family turns back within one region: use more regions, or a narrower one")
        return axis, lengths, q @ axis


def spans(family: Family, regions: int, parameter: Parameter) -> list[Span]:
    """Equal regions of kappa that cover the family, in rising order."""
    if parameter not in ("length", "x0") or regions < 1:
        raise InputError("the parameter is 'length' or 'x0', and there is at least one region")
    first, last = family.lengths[[0, -1]]
    if parameter == "length":
        edges = np.linspace(first, last, regions + 1)
    else:
        require_no_fold(family)
        if family.q[0, 0] > family.q[-1, 0]:
            first, last = last, first
        x0 = np.linspace(family.curve(first)[0], family.curve(last)[0], regions + 1)
        edges = np.array([first, *(length_at_x0(family, value) for value in x0[1:-1]), last])
    return [Span(family, edges[i], edges[i + 1], parameter) for i in range(regions)]


def _x0(family: Family) -> Any:
    return type(family.curve).construct_fast(family.curve.c[:, :, 0].copy(), family.curve.x, extrapolate=False)


def require_no_fold(family: Family) -> None:
    """x0 must be monotonic between the family's ends. At a halo's bifurcation it merely starts level."""
    first, last = family.lengths[[0, -1]]
    margin = 1e-6 * (last - first)
    for length in _x0(family).derivative().roots():
        if first + margin < length < last - margin:
            raise InputError(
                f"x0 cannot be kappa for {family.name}: it turns back at x0 = {family.curve(length)[0]:.5f} "
                f"(length {length:.4f}). Use parameter='length', or family.between() on one side of the fold"
            )


def length_at_x0(family: Family, x0: float) -> float:
    """The one place at which the family has this x0."""
    lengths = np.unique(_x0(family).solve(x0).round(12))
    if len(lengths) != 1:
        raise InputError(
            f"{len(lengths)} members of {family.name} have x0 = {x0}; it covers {family.q[:, 0].min():.6f} to "
            f"{family.q[:, 0].max():.6f}, and family.between() picks one side of a fold"
        )
    return float(lengths[0])
