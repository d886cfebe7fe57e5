"""Finding members by a quantity. It may turn back along the family, so there can be several, or none."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gnc.table.table import Table
from gnc.vectors import Array
from ground.catalog import members
from ground.dynamics.systems import EARTH_MOON, SYNODIC_MONTH_DAYS
from ground.errors import InputError, suggestion

Quantity = Callable[[Array], Array]

_QUANTITIES: dict[str, Callable[[Table, Array], Array]] = {
    "x0": lambda table, kappas: table.state(kappas, 0.0)[:, 0],
    "period": Table.period,
    "period-days": lambda table, kappas: table.period(kappas) * table.system.time_days,
    "jacobi": members.jacobi_constant,
    "perilune-km": lambda table, kappas: members.perilune(table, kappas) * table.system.length_km,
    "az-km": lambda table, kappas: members.amplitude(table, kappas) * table.system.length_km,
    "kappa": lambda table, kappas: kappas,
}
LOOKUPS = (*_QUANTITIES, "resonance")
_PER_REGION = 12  # samples, between which a quantity turns at most once


class Bifurcation(NamedTuple):
    kappa: float
    kind: str  # tangent, fold, period-doubling or secondary Hopf


def find(table: Table, lookup: str, value: float | str) -> Array:
    """The kappa of every member that matches. With none, the error says what the table covers."""
    name, number = _resolved(table, lookup, value)
    if name == "kappa" and table.kappa_range[0] <= number <= table.kappa_range[1]:
        return np.array([number])
    quantity = partial(_QUANTITIES[name], table)
    kappas, values = _profile(table, quantity)
    if np.ptp(values) == 0.0:
        raise InputError(f"every member of {table.family} has {name} = {values[0]:g}; use another look-up")
    found = _roots(quantity, kappas, values, number)
    if not len(found):
        asked = f"{name} = {number:.9g}" + (f" (resonance {value})" if lookup == "resonance" else "")
        raise InputError(
            f"no member of {table.family} has {asked}: it covers {name} from {values.min():.9g} to {values.max():.9g}"
        )
    return found


def find_one(table: Table, lookup: str, value: float | str) -> float:
    found = find(table, lookup, value)
    if len(found) > 1:
        choices = " or ".join(
            f"{kappa:.9f} ({table.period(kappa) * table.system.time_days:.3f} days)" for kappa in found
        )
        raise InputError(f"{len(found)} members of {table.family} have {lookup} = {value}; choose by kappa: {choices}")
    return float(found[0])


def stretch(table: Table, lookup: str, low: float, high: float) -> tuple[float, float]:
    """The one interval of kappa in which a quantity lies between two values."""
    name, low = _resolved(table, lookup, low)
    quantity = partial(_QUANTITIES[name], table)
    kappas, values = _profile(table, quantity)
    cuts = np.unique([*table.kappa_range, *(k for v in (low, high) for k in _roots(quantity, kappas, values, v))])
    middles = quantity(0.5 * (cuts[1:] + cuts[:-1]))
    inside = [(float(cuts[i]), float(cuts[i + 1])) for i in np.flatnonzero((middles >= low) & (middles <= high))]
    if not inside:
        raise InputError(
            f"{table.family} covers {name} from {values.min():.9g} to {values.max():.9g}, not {low:g} to {high:g}"
        )
    if len(inside) > 1:
        choices = " or ".join(f"kappa={start:.6f}:{stop:.6f}" for start, stop in inside)
        raise InputError(f"{table.family} passes through {name} = {low:g} to {high:g} more than once; choose {choices}")
    return inside[0]


def coverage(table: Table) -> dict[str, tuple[float, float]]:
    """The least and greatest value of each look-up."""
    profiles = {name: _profile(table, partial(quantity, table))[1] for name, quantity in _QUANTITIES.items()}
    return {name: (float(values.min()), float(values.max())) for name, values in profiles.items()}


def bifurcations(table: Table) -> list[Bifurcation]:
    """Where a pair of multipliers passes through +1 or -1, or two pairs meet on the unit circle and leave it."""
    low, high = table.kappa_range
    kappas = np.linspace(low + 2e-3 * (high - low), high - 2e-3 * (high - low), 2001)  # the ends speak for themselves

    def crossings(test: Callable[[Array, Array], Array]) -> Array:
        def quantity(at: Array) -> Array:
            return test(*members.stability_invariants(table, at))

        values = quantity(kappas)
        clear = np.abs(values) > 1e-7  # of the fit's noise, which would otherwise cross zero many times
        return _roots(quantity, kappas[clear], values[clear], 0.0) if clear.sum() > 1 else np.zeros(0)

    found = [Bifurcation(float(k), "period-doubling") for k in crossings(lambda total, product: 1 + total + product)]
    for kappa in crossings(lambda total, product: 1 - total + product):
        before, at, after = members.jacobi_constant(table, kappa + 1e-4 * (high - low) * np.array([-1, 0, 1]))
        found.append(Bifurcation(float(kappa), "fold" if (at - before) * (after - at) < 0.0 else "tangent"))
    if table.state(0.5 * (low + high), 0.0)[2] != 0.0:  # in a planar family the two pairs pass through each other
        for kappa in crossings(lambda total, product: total**2 - 4 * product):
            if abs(members.stability_invariants(table, kappa)[0]) < 2.0:
                found.append(Bifurcation(float(kappa), "secondary Hopf"))
    return sorted(found)


def _resolved(table: Table, lookup: str, value: float | str) -> tuple[str, float]:
    """A look-up as one of the quantities and a number."""
    if table.epoch:
        raise InputError("a baseline is one trajectory, with no members to look up; use its family's table")
    name = lookup.strip().lower().replace("_", "-")
    if name not in LOOKUPS:
        raise InputError(f"there is no look-up '{lookup}': {suggestion(name, LOOKUPS)}")
    if name != "resonance":
        if not np.isfinite(float(value)):
            raise InputError(f"{name} = {value} is not a finite number")
        return name, float(value)
    ratio = re.fullmatch(r"\s*([1-9]\d{0,5})\s*[:/]\s*([1-9]\d{0,5})\s*", str(value))
    if not ratio:
        raise InputError(f"the resonance '{value}' is not revolutions to synodic months, such as 9:2")
    if not table.system.name.endswith(EARTH_MOON.name):
        raise InputError(f"a resonance counts the Moon's synodic months; in {table.system.name}, look up period-days")
    return "period-days", SYNODIC_MONTH_DAYS * int(ratio[2]) / int(ratio[1])


def _profile(table: Table, quantity: Quantity) -> tuple[Array, Array]:
    """Samples that include each turning point, so that the quantity is monotonic from one to the next."""
    edges = table.patches.kappa_edges
    kappas = np.interp(np.linspace(0, len(edges) - 1, _PER_REGION * (len(edges) - 1) + 1), range(len(edges)), edges)
    values = quantity(kappas)
    rises = np.diff(values)
    turns = np.flatnonzero(rises[:-1] * rises[1:] < 0.0)
    if len(turns):
        low, high, sign = kappas[turns], kappas[turns + 2], np.sign(rises[turns])
        for _ in range(8):
            trial = np.linspace(low, high, 11)
            best = np.argmax(sign * quantity(trial.ravel()).reshape(trial.shape), axis=0).clip(1, 9)
            low, high = trial[best - 1, range(len(turns))], trial[best + 1, range(len(turns))]
        kappas, first = np.unique(np.concatenate([kappas, low]), return_index=True)
        values = np.concatenate([values, quantity(low)])[first]
    return kappas, values


def _roots(quantity: Quantity, kappas: Array, values: Array, level: float) -> Array:
    """By the Illinois method on every bracket at once: scipy would double the command's start-up time."""
    misses = values - level
    misses[np.abs(misses) <= 1e-13 * abs(level)] = 0.0
    brackets = np.flatnonzero(misses[:-1] * misses[1:] < 0.0)
    a, b, fa, fb = kappas[brackets], kappas[brackets + 1], misses[brackets], misses[brackets + 1]
    for _ in range(100):
        if np.all((np.abs(fb) <= 4e-16 * abs(level)) | (np.abs(b - a) < 1e-13)):
            break
        c = ((a * fb - b * fa) / (fb - fa)).clip(np.minimum(a, b), np.maximum(a, b))
        fc = quantity(c) - level
        crossed = fc * fb < 0.0
        a, fa, b, fb = np.where(crossed, b, a), np.where(crossed, fb, 0.5 * fa), c, fc
    return np.sort(np.concatenate([b, kappas[misses == 0.0]]))
