"""Both runtimes give the recorded answers. If a change is meant, `python tests/recordings.py` records the new ones."""

from functools import partial

import pytest

import gnc
import recordings
from gnc.services.runtime import Runtime
from sim.targets.core import CoreRuntime

TOLERANCES = {"missed": 0.0, "burn": 5e-10, "at": 1e-7, "estimate": 1e-7}  # the second is half a micrometre a second
# In C, and in numpy. A range of 10 m on an estimate that was widened to 5,000 km takes eleven of a double's digits.
COVARIANCE_ROUNDING = (1e-5, 1e-6)


@pytest.mark.parametrize("name", recordings.FLIGHTS)
@pytest.mark.parametrize("where", ["numpy", "sanitized", "traps"])
def test_a_recorded_flight_replays_with_no_difference(name, where, board_of):
    make = Runtime if where == "numpy" else partial(CoreRuntime, board_of(where))
    pairs = zip(recordings.read(name), recordings.replayed(name, make), strict=True)
    for line, ((kind, _, recorded), (*_, answer)) in enumerate(pairs, start=1):
        assert answer[0] == recorded[0], f"line {line}"
        if kind == "step" and len(recorded) > 1:
            assert (answer[1], answer[2].keys()) == (pytest.approx(recorded[1], abs=1e-7), recorded[2].keys()), line
            for key, numbers in recorded[2].items():
                assert answer[2][key][:1] == pytest.approx(numbers[:1], abs=TOLERANCES[key]), line
                rounding = COVARIANCE_ROUNDING[where == "numpy"] * (key == "estimate")
                assert answer[2][key] == pytest.approx(numbers, abs=TOLERANCES[key], rel=rounding), line


def test_the_flights_reach_every_event_of_a_step():
    seen = {word for name in recordings.FLIGHTS for *_, answer in recordings.read(name) for word in answer[0].split()}
    elsewhere = {"NO_FIX", "LAW_FAILED"}  # no table that is sound gives these: see guidance/test_faults.py
    elsewhere |= {"WRONG_UNITS", "WRONG_ORIGIN", "MEMORY_DAMAGED"}  # nor any message: see c/test_calls.py
    assert {event.name for event in gnc.Event if event in gnc.events.OF_A_STEP} - seen <= elsewhere
