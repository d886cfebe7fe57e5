"""Each against its statistics or a formula. Random errors are given as 3 sigma."""

import numpy as np
import pytest

from flights import fly, scenario
from ground import system
from independent import KM, METRES, MPS
from sim.loop.closed_loop import disturbed
from sim.scenario.plan import prepare
from sim.scenario.sections import Errors
from sim.world.hardware import Thruster
from sim.world.random_streams import Source
from sim.world.sensors import Sensor

DRAWS = 4000
SCALE = np.repeat([KM, MPS], 3)


def _has_sigma(draws, sigma):
    """To four standard errors."""
    assert np.std(draws, axis=0) == pytest.approx(sigma, rel=4 / np.sqrt(2 * len(draws)))
    assert np.all(np.abs(np.mean(draws, axis=0)) < 4 * np.array(sigma) / np.sqrt(len(draws)))


def _truth(plan, seed):
    return disturbed(plan, seed, float)[0]


def _fired(command_mps, count=DRAWS, **errors):
    thruster = Thruster(Errors(**errors), system(), 1)
    return np.array([thruster.fire(np.array(command_mps) / MPS) for _ in range(count)]) * MPS


def test_navigation_noise_is_white():
    sensor = Sensor(Errors(navigation_km=3.0, navigation_mps=0.03), system(), 1)
    errors = np.array([sensor.measure(np.zeros(6)) for _ in range(DRAWS)]) * SCALE
    _has_sigma(errors, [1.0] * 3 + [0.01] * 3)
    assert abs(np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1]) < 4 / np.sqrt(DRAWS)


def test_a_bias_is_drawn_once_for_each_flight():
    sensors = [Sensor(Errors(bias_km=3.0, bias_mps=0.03), system(), seed) for seed in range(1000)]
    first, second = (np.array([sensor.measure(np.zeros(6)) for sensor in sensors]) * SCALE for _ in range(2))
    _has_sigma(first, [1.0] * 3 + [0.01] * 3)
    np.testing.assert_array_equal(first, second)


def test_insertion_error_is_the_presets():
    plan = prepare(scenario("nrho"))
    _has_sigma([(_truth(plan, seed).state - plan.state) * SCALE for seed in range(1000)], [1 / 3] * 3 + [0.01 / 3] * 3)


def test_a_kick_has_its_size_in_any_direction_of_a_planar_orbits_plane():
    plan = prepare(scenario("lyapunov"))
    kicks = np.array([_truth(plan, seed).state - plan.state for seed in range(1000)])[:, 3:] * MPS
    assert np.hypot(*kicks.T[:2]) == pytest.approx(np.ones(1000))
    _has_sigma(kicks[:, :2], [0.5**0.5] * 2)


def test_burn_errors_follow_gatess_model():
    along = [2.0, 0.0, 0.0]
    _has_sigma(_fired(along, burn_percent=1.5)[:, 0] - 2.0, 0.01)
    _has_sigma(_fired(along, burn_fixed_mps=0.003) - along, [0.001] * 3)
    pointed = _fired(along, burn_pointing_deg=3.0)
    _has_sigma(pointed[:, 1:], [2.0 * np.radians(1.0)] * 2)
    assert np.linalg.norm(pointed, axis=1) == pytest.approx(np.full(DRAWS, 2.0))


def test_a_burn_below_the_minimum_is_skipped_and_one_above_the_maximum_is_cut():
    assert not _fired([0.0014, 0, 0], 1, burn_min_mps=0.0015, burn_fixed_mps=0.01).any()
    assert _fired([3.0, 4.0, 0], 1, burn_max_mps=1.0)[0] == pytest.approx([0.6, 0.8, 0.0])


def test_burns_are_missed_at_their_chance():
    assert (_fired([1.0, 0, 0], missed_burn_chance=0.2)[:, 0] == 0).mean() == pytest.approx(0.2, abs=0.025)


def test_desaturations_fall_at_their_phases():
    plan = prepare(scenario("nrho", errors__preset="operational"))
    impulses = disturbed(plan, 1, lambda eta: eta * plan.track.period)[1]
    times, pushes = zip(*impulses.before(1000 * plan.track.period), strict=True)
    assert np.array(times) / plan.track.period % 1.0 == pytest.approx(np.tile([0.1, 0.45, 0.55], 1000))
    assert np.sqrt(np.mean(np.square(pushes), axis=0)) * MPS == pytest.approx([0.01 / 3 / 3**0.5] * 3, rel=0.1)


def test_a_scheduled_kick_falls_on_its_day():
    flight = fly("lyapunov", start__kick_mps=0, errors__kicks=[{"days": 10.0, "mps": [0.0, 0.5, 0.0]}])
    before, after = flight.trajectory[np.isclose(flight.trajectory[:, 0], 10.0 / system().time_days, rtol=1e-12)]
    assert (after - before)[4:] * MPS == pytest.approx([0.0, 0.5, 0.0], abs=1e-9)


def test_a_constant_acceleration_moves_it_by_half_a_t_squared():
    keys = {"guidance__law": "none", "start__kick_mps": 0, "run__days": 0.02}
    pushed, free = (fly("lyapunov", errors__acceleration_mps2=[0, 0, a], **keys).trajectory[-1] for a in (1e-6, 0))
    assert (pushed - free)[3] * METRES == pytest.approx(0.5 * 1e-6 * 1728.0**2, rel=1e-4)


def test_solar_pressure_is_off_its_plan_by_the_presets_share():
    plan = prepare(scenario("nrho", truth__model="bicircular", errors__preset="operational"))
    _has_sigma([_truth(plan, seed).model.pressure / plan.model.pressure - 1 for seed in range(1000)], 0.1)


def test_one_source_of_error_never_changes_anothers_draws():
    plain, other = (Thruster(Errors(burn_percent=3.0, missed_burn_chance=c), system(), 7) for c in (0.0, 1e-9))
    plain.fire(np.ones(3)), other.fire(np.zeros(3))
    np.testing.assert_array_equal(plain.fire(np.ones(3)), other.fire(np.ones(3)))


def test_no_two_sources_of_error_share_a_stream():
    numbers = [*Source, *(random.number for _, random in Errors().each(1) if random.number)]
    assert len(set(numbers)) == len(numbers) == 23
