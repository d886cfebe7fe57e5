"""The races against heyoka, DACEyPy and HITEN, which the extra `bench` installs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from itertools import count, islice
from tempfile import TemporaryDirectory
from typing import Any

import heyoka
import numpy as np
from daceypy import DA

from bench.sheet import Options
from bench.timing import nrho
from bench.timing.race import Race, Timed, require, timed
from gnc.vectors import MIRROR, Array
from ground import maps
from ground.dynamics.integrator import propagate
from ground.families.continuation import Station, Walk
from ground.families.corrector import correct
from sim.world import truth

_MU, _METRES = nrho.MODEL.mu, nrho.TABLE.system.length_m


def races(options: Options) -> Iterator[Race]:
    yield one_state(timed(partial(nrho.TABLE.state, nrho.KAPPA, 0.5), 2000))
    yield from many_states(options.size(1_000_000, 1000), nrho.TABLE.state)
    yield _series()
    yield _continuation()
    yield from _truth()


def _rates(state: list[Any], add: Callable[..., Any]) -> list[Any]:
    """In a peer's own numbers, with what is shared computed once."""
    x, y, z, vx, vy, vz = state
    x1, x2, yy, zz = x + _MU, x - (1.0 - _MU), y * y, z * z
    earth, moon = (1.0 - _MU) * add([x1 * x1, yy, zz]) ** -1.5, _MU * add([x2 * x2, yy, zz]) ** -1.5
    both = earth + moon
    return [vx, vy, vz, add([x, 2.0 * vy, -earth * x1, -moon * x2]), add([y, -2.0 * vx, -both * y]), -both * z]


def _equations(stm: bool = False) -> Any:
    variables = heyoka.make_vars("x", "y", "z", "vx", "vy", "vz")
    equations = list(zip(variables, _rates(variables, heyoka.sum), strict=True))
    return heyoka.var_ode_sys(equations, heyoka.var_args.vars) if stm else equations


def coaster(tolerance: float, stm: bool = False) -> Callable[[Array, float], Array]:
    integrator = heyoka.taylor_adaptive(_equations(stm), nrho.APOLUNE, tol=tolerance)
    vector, fresh = integrator.state, integrator.state[6:].copy()

    def coast(state: Array, time: float) -> Array:
        integrator.time, vector[:6] = 0.0, state
        if stm:
            vector[6:] = fresh
        integrator.propagate_until(time)
        return vector

    return coast


def loosest(error: Callable[[float], float], allowed: float) -> float:
    """The peer's fastest tolerance that is as accurate as we are."""
    return next(tolerance for tolerance in (10.0**-n for n in range(5, 17)) if error(tolerance) <= allowed)


def net(coast: Callable[[Array, float], Array], cases: list[tuple[Array, float]], repeats: int) -> Timed:
    """Less the cost of calling heyoka from Python, which is that of a coast of no time."""
    whole = timed(lambda: [coast(start, time) for start, time in cases], repeats, len(cases))
    empty = timed(lambda: [coast(start, 0.0) for start, _ in cases], repeats, len(cases))
    return lambda: whole() - empty()


def one_state(ours: Timed) -> Race:
    allowed = nrho.TABLE.contents.position_error_m
    tolerance = loosest(lambda tol: nrho.error_m(coaster(tol)(nrho.APOLUNE, nrho.HALF_PERIOD)), allowed)
    coast, case = coaster(tolerance), (nrho.APOLUNE, nrho.HALF_PERIOD)
    errors = map(nrho.error_m, (nrho.TABLE.state(nrho.KAPPA, 0.5), coast(*case)))
    peer, checked = f"heyoka, tol {tolerance:g}, half a revolution", "errors of {:.2g} m and {:.2g} m".format(*errors)
    return Race("One state", peer, ours, net(coast, [case] * 100, 5), checked)


def many_states(many: int, evaluate: Callable[[Array, Array], Array]) -> Iterator[Race]:
    """heyoka is given each member's initial state and period, and the mirror symmetry, for nothing."""
    table, random, lanes = nrho.TABLE, np.random.default_rng(1), heyoka.recommended_simd_size()
    kappas, etas = random.uniform(*table.kappa_range, many), random.random(many)
    some = slice(0, 120 * lanes)
    starts = table.state(kappas[some], 0.0)
    times = np.minimum(etas, 1.0 - etas)[some] * table.period(kappas[some])
    cases = list(zip(starts, times.tolist(), strict=True))
    exact = np.array([propagate(nrho.MODEL, start, 0.0, time).state for start, time in cases])

    def error_m(states: Any) -> float:
        return float(np.linalg.norm((states - exact)[:, :3], axis=1).max()) * _METRES

    ours_m = error_m(evaluate(kappas[some], etas[some]) * np.where(etas[some, None] > 0.5, MIRROR, 1.0))
    tolerance = loosest(lambda tol: error_m([c(*case).copy() for c in [coaster(tol)] for case in cases]), ours_m)
    coast, batch = coaster(tolerance), heyoka.taylor_adaptive_batch(_equations(), starts[:lanes].T, tol=tolerance)

    def in_batches() -> None:
        for first in range(0, len(cases), lanes):
            batch.set_time(0.0)
            batch.state[:] = starts[first : first + lanes].T
            batch.propagate_until(times[first : first + lanes])

    work, ours = f"{many:,} states at random kappa and eta, each", timed(lambda: evaluate(kappas, etas), units=many)
    checked = f"both within {require(ours_m, 1.0, 'the table'):.2g} m"
    singly = net(coast, cases, 10)
    yield Race(work, f"heyoka, tol {tolerance:g}, a state", ours, singly, checked, rounds=15)
    peer = f"heyoka in SIMD batches of {lanes}"
    yield Race("The same", peer, ours, timed(in_batches, 10, len(cases)), "the same tolerance", rounds=15)


def _series(order: int = 30, steps: int = 200) -> Race:
    prm = maps.local_prm(maps.family("l2-halo-south"), 0.3, 0.02)
    DA.init(order, 1)
    start, period = prm.series(order)
    *first, duration = (sum(c * DA(1) ** k for k, c in enumerate(s.coefficients.tolist())) for s in (*start, period))
    step = duration * (0.5 / steps)

    def change(state: list[Any]) -> list[Any]:
        return [step * rate for rate in _rates(state, lambda terms: sum(terms[1:], terms[0]))]

    def theirs() -> list[Any]:
        state = first
        for _ in range(steps):
            a = change(state)
            b = change([y + 0.5 * k for y, k in zip(state, a, strict=True)])
            c = change([y + 0.5 * k for y, k in zip(state, b, strict=True)])
            d = change([y + k for y, k in zip(state, c, strict=True)])
            state = [y + (p + s + 2.0 * (q + r)) / 6.0 for y, p, q, r, s in zip(state, a, b, c, d, strict=True)]
        return state

    ours = partial(maps.stpm, prm, eta=0.5, order=order, steps=steps)
    coefficients = np.array([[series.getCoefficient([k]) for k in range(order + 1)] for series in theirs()])
    difference = require(np.abs(ours().states[-1] - coefficients).max(), 1e-11, "a coefficient")
    work, checked = f"Series propagation, order {order}, {steps} RK4 steps", f"coefficients agree to {difference:.0e}"
    return Race(work, "DACEyPy", timed(ours, 20), timed(theirs), checked, rounds=15)


def _continuation() -> Race:
    """Both walk the L2 halos away from their bifurcation. Ours also checks each member's altitude."""
    with TemporaryDirectory() as folder, chdir(folder):  # importing HITEN makes a folder
        from hiten import System
        from hiten.algorithms.continuation.options import OrbitContinuationOptions

        logging.disable(logging.INFO)
        orbit = System.from_mu(_MU).get_libration_point(2).create_orbit("halo", amplitude_z=0.2, zenith="southern")
        orbit.correct()
    calls, members = count(), 25

    def theirs() -> Any:
        z0, step = orbit.initial_state[2], 0.001 + 1e-12 * next(calls)  # it would remember the same request
        options = OrbitContinuationOptions(
            target=([z0], [1.0]), step=(step,), max_members=members + 1, extra_params=orbit.correction_options
        )
        return orbit.generate(options=options).family[-1]

    family, last = maps.family("l2-halo-south"), theirs()
    walk = Walk(family.system, Station(family.q[0], family.tangents[0], None))
    q = np.array([*last.initial_state[[0, 2, 4]], 0.5 * last.period])
    difference = np.abs(correct(nrho.MODEL, q, np.array([0.0, 1.0, 0.0, 0.0]), 1e-3).q - q).max()
    checked = f"its last member is ours to {require(difference, 1e-9, 'the member'):.0e}"
    ours = timed(lambda: list(islice(walk, members)), 5, members)
    return Race("Continuation, a corrected member", "HITEN", ours, timed(theirs, units=members), checked, 15)


def _truth() -> Iterator[Race]:
    start, end = nrho.APOLUNE.astype(np.longdouble), np.longdouble(nrho.HALF_PERIOD)
    reference = heyoka.taylor_adaptive(_equations(stm=True), start, fp_type=np.longdouble, compact_mode=True)
    reference.propagate_until(end)

    def error(vector: Array) -> float:
        """Of the position, or of the transition matrix over its largest entry."""
        part = slice(0, 3) if len(vector) == 6 else slice(6, None)
        return float(np.abs(vector[part] - reference.state[part]).max() / np.abs(reference.state[part]).max())

    def race(work: str, stm: bool) -> Race:
        ours = partial(propagate, nrho.MODEL, nrho.APOLUNE, 0.0, nrho.HALF_PERIOD, stm=stm, tolerance=truth.TOLERANCE)
        allowed = error(np.concatenate([ours().state, ours().stm.ravel()]))
        tolerance = loosest(lambda tol: error(coaster(tol, stm)(nrho.APOLUNE, nrho.HALF_PERIOD)), allowed)
        theirs = partial(coaster(tolerance, stm), nrho.APOLUNE, nrho.HALF_PERIOD)
        checked = f"errors of {allowed:.0e} and {error(theirs()):.0e}"
        return Race(work, f"heyoka, tol {tolerance:g}", timed(ours, 200), timed(theirs, 200), checked)

    yield race("Truth propagation", stm=False)
    yield race("The same, with the transition matrix", stm=True)
