"""Second-order maps against direct integration."""

import numpy as np
import pytest

from ground.baseline.table import model_of, states_at, times_of
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.maps.transition import Transition, transitions
from independent import KM, MPS, coast


def _directions(count):
    return np.random.default_rng(1).standard_normal((count, 6)) / np.repeat([KM / 20.0, MPS / 0.2], 3)


@pytest.mark.parametrize(
    ("family", "share", "etas"), [("l2-halo-south", 0.8, (0.6, 1.6)), ("l2-lyapunov", 0.2, (0.1, 0.5))]
)
def test_along_a_member_halving_a_deviation_cuts_the_miss_by_eight(table_of, family, share, etas):
    table = table_of(family)
    kappa = share * table.kappa_range[1]
    state, time = table.state(kappa, etas[0]), (etas[1] - etas[0]) * table.period(kappa)
    leg, end = (
        Transition(*(part[0] for part in transitions(CR3BP.of(table.system), state, [0.0, time]))),
        coast(state, time),
    )
    for x in _directions(3):
        whole, half = (np.linalg.norm(coast(state + y, time) - end - leg(y)) for y in (x, x / 2))
        assert whole / half == pytest.approx(8.0, rel=0.1)


def test_along_a_baseline_it_does_too_with_the_solar_pressure_as_a_seventh_number(baselines):
    model, times = model_of(baselines[0]), times_of(baselines[0], np.array([0.6, 1.6]))
    state = states_at(baselines[0], times)[0]
    leg = Transition(*(part[0] for part in transitions(model, state, times, pressure=True)))

    def flown(x):
        return propagate(model._replace(pressure=model.pressure * (1.0 + x[6])), state + x[:6], *times).state

    for x in np.column_stack([_directions(3), [2.0, -1.0, 3.0]]):
        whole, half = (np.linalg.norm(flown(y) - flown(0 * y) - leg(y)) for y in (x, x / 2))
        assert whole / half == pytest.approx(8.0, rel=0.15)
