"""The C core beside its reference: on recorded flights, and under callers that misbehave."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import msgpack
import numpy as np
import pytest

import gnc
import ground
from any_caller import run_any_caller
from cores import assert_same, twin_rig
from flights import fly
from ground.control.design import Design
from ground.library.tables import add_maps
from ground.uplink import Refused
from rig import INTERRUPTIONS, MINUTE, NAN, Orbit, off
from sim.loop.hosts import IN_PROCESS, host

FAULTS = {
    "faults__restart_days": [20.0],
    "faults__bad_measurement_days": [9.0, 30.0],
    "faults__bad_measurement": "jump",
}
GATEWAY = {"run__days": 60.0}
FILTER = GATEWAY | {"navigation__filter": "tabled"}
BIASES = {f"errors__{key}": size for key, size in (("bias_km", 1), ("bearing_bias_arcsec", 20), ("range_bias_m", 30))}
EVERY_SENSOR = FILTER | BIASES | {"navigation__sensors": ["state", "camera", "radio"]}
FAR_OFF = {
    "run__days": 90.0,
    "guidance__order": 2,
    "guidance__phases": [0.7],
    "faults__missed_burns": [2, 3, 4, 5, 6, 7],
}
FLIGHTS = {
    "pd": ("lyapunov", {"run__revolutions": 3, "errors__preset": "precise", **FAULTS}),
    "pd, nearest": ("halo", {"run__revolutions": 2, "guidance__compare": "nearest", "timing__call_every_min": 300.0}),
    "tracking, and a move": ("halo", {"run__revolutions": 4, "guidance__law": "tracking", "move__x0": 1.1698}),
    "no law": ("lyapunov", {"guidance__law": "none"}),
    "optimal, and a swap": ("nrho", {"run__days": 60.0, "faults__swap_days": 10.0, "faults__loss": 0.2, **FAULTS}),
    "a minimum burn": ("gateway", GATEWAY | {"guidance__burn_min_mps": 0.03, "start__kick_mps": 0.03}),
    "order 2, past its reach": ("gateway", FAR_OFF | {"start__kick_mps": 0.1}),
    "a filtered member": ("nrho", FILTER | FAULTS | {"timing__call_error_min": 25.0}),
    "every sensor": ("gateway", EVERY_SENSOR | FAULTS | {"timing__call_error_min": 25.0, "faults__missed_burns": [3]}),
    "a kick and an outage": (
        "gateway",
        FILTER
        | {"navigation__sensors": ["radio"], "errors__kicks": [{"days": 9, "mps": 0.3}]}
        | {"navigation__outage_days": [20, 45], "errors__wild_measurement_chance": 0.1},
    ),
    "passes over the stations": (
        "gateway",
        FILTER | FAULTS | {"navigation__sensors": ["beacon", "radio"], "navigation__passes_per_day": 1.0},
    ),
    "late states": ("relay", FILTER | {"navigation__latency_hours": 60.0, "faults__restart_days": [20.0]}),
    "a filter that was told wrongly": (
        "gateway",
        EVERY_SENSOR
        | {"run__days": 120.0, "errors__solar_pressure_days": 20.0, "navigation__assumed__bearing_arcsec": 10.0}
        | {"navigation__assumed__solar_pressure_percent": 1.0, "navigation__assumed__range_bias_m": 0.0},
    ),
}
EVERYWHERE = ("pd", "order 2, past its reach", "every sensor", "passes over the stations", "late states")


@cache
def flown(name):
    bundled, keys = FLIGHTS[name]
    return fly(bundled, **keys)


@pytest.mark.parametrize(
    ("name", "where"),
    [*((name, "sanitized") for name in FLIGHTS), *((n, w) for n in EVERYWHERE for w in ("powerpc", "cortex-m7"))],
)
def test_a_recorded_flight_gets_the_same_commands(name, where, board_of):
    with host(IN_PROCESS, restarts=True, board=board_of(where)) as core:
        for entry in flown(name).log:
            if entry is None:
                core.restart()
            else:
                assert_same(msgpack.unpackb(entry[1]), msgpack.unpackb(core.exchange(entry[0])))


def test_those_flights_reach_the_rare_events():
    seen = {event for name in FLIGHTS for _, event in flown(name).events}
    assert seen >= {"JUMP", "BEYOND_REACH", "MOVE_FINISHED", "MEASUREMENT_REFUSED", "ESTIMATE_RESET", "TOO_UNCERTAIN"}
    assert "FILTER_INCONSISTENT" in seen


@pytest.mark.parametrize(("where", "examples"), [("sanitized", 30), ("powerpc", 4)])
def test_any_caller_gets_the_same_answers(where, examples, nrho, board_of):
    run_any_caller(nrho, examples, twin_rig(board_of(where)))


def _wander(rig, seed, steps):
    """Calls at the time asked for or at any other, with readings good and bad, and commands between them."""
    random, orbit = np.random.default_rng(seed), rig.orbit
    eta, last = orbit.table.eta_range[0], orbit.table.eta_range[1] if orbit.table.epoch else np.inf
    errors = [0.0] * 12 + [off(km=30), off(mps=3), off(km=3000), off(km=30_000), np.array(NAN)]
    for _ in range(steps):
        state = orbit.table.state(orbit.kappa, float(min(eta, last))) + errors[random.integers(len(errors))]
        state += random.normal(size=6) * orbit.table.system.state_of(0.3, 0.002)
        tag = eta + random.choice([0.0] * 20 + [-1.0, 3.0, np.inf])
        body = {
            "t": orbit.time(float(tag)),
            "state": state.tolist(),
            "now": orbit.time(eta) if random.random() < 0.1 else None,
        }
        if rig.settings.filter and random.random() < 0.2:
            del body["state"]
        elif random.random() < 0.2:
            then = max(eta - random.choice([-0.1, 0.0, 0.01, 0.4, 1.0, 1.5]), orbit.table.eta_range[0])
            state = orbit.table.state(orbit.kappa, float(min(then, last))) + off(km=0.2)
            body |= {"state": state.tolist(), "state_t": orbit.time(then)}
        if random.random() < 0.5:  # the host has dropped the last burn, as the path that it reports shows
            body["fired"] = [orbit.time(eta - 9.0), 0.0, 0.0, 0.0]
        asked = orbit.eta(rig.ask("step", **body)["next_time"])
        jump = random.choice([0.0] * 5 + [10 * MINUTE, -10 * MINUTE, 0.3, 2.0])
        eta = float(min(max(asked + jump, eta + MINUTE), eta + 3.0))
        if random.random() < 0.15:
            with suppress(Refused):
                INTERRUPTIONS[random.choice(["restart", "swap", "rollback", "configure"])](rig)
            rig.ask("resume")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "law", [gnc.PD(), gnc.Tracking(), gnc.Coast(), gnc.Optimal("member"), gnc.Optimal("phase")], ids=repr
)
def test_a_wandering_caller_on_a_family(law, seed, nrho, board_of, tmp_path):
    _wander(twin_rig(board_of("sanitized"))(nrho, tmp_path / "store", law), seed, 60)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("filtered", [False, True])
def test_a_wandering_caller_on_a_baseline_to_its_end(filtered, seed, baselines, board_of, tmp_path):
    tables = (add_maps(table, table.kappa_range[0], (0.0, 0.3, 0.7), ((0.1,), ())) for table in baselines[:2])
    rig = twin_rig(board_of("sanitized"))(Orbit(*tables), tmp_path / "store")
    rig.settings = replace(rig.settings, filter=gnc.Filter() if filtered else None)
    rig.configure()
    _wander(rig, seed, 50)


def test_a_family_of_order_2_with_a_minimum_burn(nrho, board_of):
    law = gnc.Optimal("phase", (0.7,), 2, 0.03)
    rig = twin_rig(board_of("sanitized"))(Orbit(ground.add_gains(nrho.table, law)), law=law, target=nrho.target)
    sizes = [np.linalg.norm(rig.step(turn + 0.701, off(km=turn, mps=0.02 * turn - 0.1)).delta_v) for turn in range(8)]
    assert min(sizes) == 0.0 < max(sizes)


def test_two_opposite_wild_measurements_do_not_bear_each_other_out(baselines, board_of):
    law = gnc.Optimal("phase", (0.6,), 2)
    rig = twin_rig(board_of("sanitized"))(Orbit(ground.add_gains(baselines[0], law, Design(1e-6, 10.0))), law=law)
    first = rig.step(0.6, off(km=3000))
    assert not (first.delta_v.any() or rig.step(rig.next_eta(first), off(km=-3000)).delta_v.any())


def test_a_target_on_an_orbit_of_many_loops_is_found(table_of, board_of):
    table, random = table_of("l2-butterfly-south"), np.random.default_rng(1)
    orbit = SimpleNamespace(table=table)
    rig = twin_rig(board_of("c"))(orbit, law=gnc.Coast())
    for kappa, eta in zip(random.uniform(*table.kappa_range, 40).tolist(), random.random(40).tolist(), strict=True):
        rig.configure(afresh=True, law=gnc.Tracking(), target=gnc.Target(0.0, table.state(kappa, eta)))
        assert rig.ask("step", t=0.0, state=table.state(kappa, eta).tolist())["distance"] < 1e-8
