"""Division of a family into verified regions: fit, propagate, compress, measure, and split what misses."""

import os
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from gnc.table.format import Region
from ground.dynamics.integrator import sample
from ground.errors import ConvergenceError, InputError
from ground.families.family import Family, metric
from ground.maps.prm import PRM
from ground.maps.propagation import DENSITY, STPM, stpm
from ground.maps.span import Span
from ground.progress import Progress, silent
from ground.tables.compress import KAPPA_TERMS, compress, nodes
from ground.tables.tolerance import Tolerance
from ground.tables.verify import Measurement, measure

ACCEPTED = 0.7  # of the tolerance; the rest is for what lies between the points measured
_RK4_SHARE = 0.1
_MAX_TURN = 0.8  # radians of the family's tangent within a first region
_NARROWEST = 2.0**-14  # of the family's length
_MAX_REGIONS = 400
_HALVINGS, _ATTEMPTS = 16, 48  # of a seed's own region, and on each side of it


class Verified(NamedTuple):
    prm: PRM
    region: Region
    measurement: Measurement


def tabulate(prm: PRM, tolerance: Tolerance) -> Verified:
    """One region's patches. Raises ConvergenceError if they miss the tolerance."""
    if len(prm.coefficients) > KAPPA_TERMS:
        raise ConvergenceError(f"a table holds a PRM of order {KAPPA_TERMS - 1} at most")
    _require_smooth(prm, tolerance)
    half_period = _propagated(prm, tolerance)
    across = nodes(KAPPA_TERMS)
    eta_edges, patches = compress(lambda etas: half_period.states_across(across, etas), 0.0, 0.5, tolerance)
    members = np.zeros((KAPPA_TERMS, 6))
    members[: len(prm.coefficients)] = prm.coefficients
    region = Region(members, eta_edges, patches)
    measurement = measure(prm.span, region)
    _require(tolerance.share(measurement.errors), ACCEPTED)
    return Verified(prm, region, measurement)


def _require(used: float, allowed: float) -> None:
    if not used <= allowed:
        raise ConvergenceError(f"the map is off by {used / allowed:.3g} times what the tolerance allows")


def _require_smooth(prm: PRM, tolerance: Tolerance) -> None:
    """Turn down a hopeless region before paying for its series: its edge members must at least close."""
    for kappa in prm.kappa_range:
        half = sample(prm.span.family.model, prm.state(kappa), [0.0, 0.5 * prm.period(kappa)]).states[-1]
        _require(tolerance.share(half * [0, 1, 0, 1, 0, 1]), ACCEPTED)


def _propagated(prm: PRM, tolerance: Tolerance) -> STPM:
    """At u = 0 the series is exact, so its error there is RK4's alone, and sets the number of steps."""
    middle = float(np.mean(prm.kappa_range))
    density = 0.5 * DENSITY * (2.6e-9 / tolerance.position) ** 0.25
    for _ in range(3):
        trial = stpm(prm, eta=0.5, order=1, density=density)
        picked = np.linspace(0, len(trial.grid) - 1, 40).astype(int)
        truth = sample(prm.span.family.model, prm.state(middle), trial.grid[picked] * prm.period(middle))
        used = tolerance.share(trial.states[picked, :, 0] - truth.states) / _RK4_SHARE
        if used <= 1.0:
            break
        density *= min(1.15 * used**0.25, 2.5)
    return stpm(prm, eta=0.5, density=density)


def cover(family: Family, tolerance: Tolerance, progress: Progress = silent) -> list[Verified]:
    """Adaptive regions over the whole family, on every core. The result does not depend on their timing."""
    if family.anchor is not None:
        return _outward(family, family.anchor, tolerance, progress)
    length = family.lengths[-1] - family.lengths[0]
    finished: list[Verified] = []
    pool = ThreadPoolExecutor(os.cpu_count())

    def attempt(span: Span) -> Verified:
        return tabulate(PRM.fit(span), tolerance)

    try:
        pending = {pool.submit(attempt, span): span for span in _first_spans(family)}
        while pending:
            for future in wait(pending, timeout=0.5, return_when=FIRST_COMPLETED).done:
                span = pending.pop(future)
                try:
                    finished.append(future.result())
                except ConvergenceError as miss:
                    if _width(span) < _NARROWEST * length or len(finished) + len(pending) > _MAX_REGIONS:
                        raise ConvergenceError(
                            f"{family.name} cannot be tabulated near kappa = {span.start:.6g}: {miss}. "
                            "Ask for a looser tolerance"
                        ) from None
                    pending |= {pool.submit(attempt, half): half for half in span.halves()}
            done = sum(_width(item.prm.span) for item in finished)
            progress(f"Building {family.name}", done / length if pending else 1.0)
    finally:
        pool.shutdown(cancel_futures=True)
    return sorted(finished, key=lambda item: item.prm.span.start)


def _outward(family: Family, anchor: float, tolerance: Tolerance, progress: Progress) -> list[Verified]:
    """From a seed both ways, each as far as the family can be tabulated with a bounded effort."""
    spans, done = _first_spans(family), []

    def attempt(span: Span) -> Verified | str:
        try:
            done.append(verified := tabulate(PRM.fit(span), tolerance))
        except (ConvergenceError, InputError) as miss:
            return str(miss)
        progress(f"Building {family.name}", sum(_width(item.prm.span) for item in done) / whole)
        return verified

    def side(waiting: list[Span], order: int) -> list[Verified]:
        """The last of `waiting` is the nearest to the seed."""
        found = []
        for _ in range(_ATTEMPTS):
            if not waiting or _width(waiting[-1]) < _NARROWEST * whole:
                break
            if isinstance(result := attempt(span := waiting.pop()), Verified):
                found.append(result)
            else:
                waiting += span.halves()[::-order]
        return found

    whole = family.lengths[-1] - family.lengths[0]
    for _ in range(_HALVINGS):
        index = next(index for index, span in enumerate(spans) if anchor <= span.stop)
        if isinstance(own := attempt(spans[index]), Verified):
            break
        spans[index : index + 1] = spans[index].halves()
    else:
        raise ConvergenceError(f"the orbits beside it cannot be tabulated: {own}. Ask for a looser tolerance")
    with ThreadPoolExecutor(2) as pool:
        behind, ahead = pool.map(side, (spans[:index], spans[:index:-1]), (-1, 1))
    progress(f"Building {family.name}", 1.0)
    return [*reversed(behind), own, *ahead]


def _width(span: Span) -> float:
    return span.stop - span.start


def _first_spans(family: Family) -> list[Span]:
    """Stretches straight enough for their chords to serve as the parameter."""
    turns = np.linalg.norm(np.diff(family.tangents, axis=0) * metric(family.system), axis=1)
    turned = np.concatenate([[0.0], np.cumsum(turns + 1e-9)])
    count = int(turned[-1] / _MAX_TURN) + 1
    edges = np.interp(np.linspace(0.0, turned[-1], count + 1), turned, family.lengths)
    return [Span(family, edges[i], edges[i + 1]) for i in range(count)]
