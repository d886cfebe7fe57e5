"""In the closed loop: one bad measurement, a spacecraft that cannot be held, and flipped bits."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ground
import sim
from cores import processor
from flights import events, fly, scenario
from independent import KM, MPS
from sim.loop.channel import Channel

FLIGHTS = [
    ("gateway", {"run__days": 60.0}),
    ("gateway", {"run__days": 60.0, "navigation__filter": "tabled", "navigation__initial_mps": 6.0}),
    ("relay", {"run__days": 45.0}),
    ("dro", {"run__days": 60.0}),
    ("nrho", {"run__days": 60.0}),
    ("halo", {"run__revolutions": 2}),
    ("halo", {"run__revolutions": 2, "guidance__law": "tracking"}),
]


def with_one_bad_measurement(name, keys, number, error):
    steps = iter(range(10**6))

    def spoiled(_, t, readings):
        if next(steps) != number or "state" not in readings:
            return t, readings
        return t, readings | {"state": (readings["state"] + error).tolist()}

    with mock.patch.object(Channel, "_spoiled", spoiled):
        return fly(name, **keys)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(FLIGHTS), st.floats(0.0, 2.0), st.integers(0, 2**31))
def test_one_bad_measurement_costs_next_to_nothing(flight, kick_mps, seed):
    (name, keys), random = flight, np.random.default_rng(seed)
    keys = keys | {"start__kick_mps": kick_mps, "seed": seed}
    sound, direction = fly(name, **keys), random.normal(size=3)
    error = np.outer([(1000 / KM, 0.0), (0.0, 10 / MPS)][seed % 2], direction / np.linalg.norm(direction)).ravel()
    spoiled = with_one_bad_measurement(name, keys, random.integers(1, max(len(sound.t), 2)), error)
    fuel = sound.summary["delta_v_mps"]
    assert sound.outcome != "held" or spoiled.summary["delta_v_mps"] <= fuel + max(0.1 * fuel, 0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_spacecraft_that_was_truly_kicked_comes_home(seed):
    flight = fly("gateway", run__days=150.0, errors__kicks=[{"days": 20, "mps": 5.0}], seed=seed)
    assert (flight.outcome, "DIVERGING" in events(flight)) == ("held", False)


def test_burns_that_are_refused_in_window_after_window_lead_to_safe_mode():
    flight = fly("gateway", run__days=90.0, errors__kicks=[{"days": 20, "mps": 3.0}], limits__burn_mps=0.5)
    assert (flight.outcome, events(flight)[-2:]) == ("safe", ["BURN_LIMIT", "ENTERED_SAFE"])


def test_a_spacecraft_whose_thruster_is_dead_says_so_before_it_is_lost():
    flight = fly("gateway", run__days=200.0, faults__missed_burns=list(range(1, 40)))
    assert flight.outcome == "safe"
    assert "DIVERGING" in events(flight)[:-2]


@pytest.mark.parametrize("memory", ["state", "table", "image"])
def test_flipped_bits_are_reported_and_change_no_burn(memory):
    processor("c")
    keys = {"run__days": 30.0, "navigation__filter": "tabled"}
    flips = {"faults__bit_flip_days": [3.0] * 40 + [15.0] * 40, "faults__bit_flip_in": memory}
    sound, upset = (sim.fly(scenario("gateway", **keys, **more), runtime="c") for more in ({}, flips))
    assert set(events(upset)) == {"MEMORY_DAMAGED"}
    assert np.array_equal(upset.burns, sound.burns)
    with pytest.raises(ground.InputError, match="--runtime c"):
        fly("gateway", **keys, **flips)
