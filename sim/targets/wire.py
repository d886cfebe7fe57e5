"""The core's structures as lists of doubles. gnc/c/bridge/wire.c is the other end of each function here."""

from collections.abc import Iterator
from dataclasses import astuple
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.guidance.laws import LAWS, NO_BURN
from gnc.guidance.memory import Measurement, Memory
from gnc.guidance.modes import Mode
from gnc.guidance.step import Command
from gnc.guidance.timetable import Timetable
from gnc.guidance.track import Target
from gnc.navigation.estimate import Belief, Estimate
from gnc.navigation.settings import SIZE
from gnc.services.settings import Settings
from gnc.table.format import HOLDS
from gnc.vectors import symmetric

Numbers = Iterator[float]
MODES = tuple(Mode)
CORE_LAWS = tuple(LAWS[name] for name in ("none", "pd", "tracking", "optimal"))
_LAW_NUMBERS = {"kp": 0.0, "kd": 0.0, "eta_step": 1.0, "burn_min_mps": 0.0, "trigger": 0.0}  # where a law has none
_LARGEST = 2**31 - 1


def _optional(*parts: Any) -> list[float]:
    """A flag, and the parts if the first is there."""
    return [0.0] if parts[0] is None else [1.0, *np.hstack([np.ravel(part) for part in parts]).tolist()]


def _take(numbers: Numbers, count: int) -> list[float]:
    return list(islice(numbers, count))


def of_settings(settings: Settings) -> list[float]:
    law, target, given = settings.law, settings.target, vars(settings.law)
    kind = CORE_LAWS.index(type(law)), HOLDS.index(law.hold), given.get("order", 1), given.get("compare") == "nearest"
    phases, (*limits, strikes) = given.get("phases", ()), astuple(settings.limits)
    numbers = [*kind, *(given.get(key, unused) for key, unused in _LAW_NUMBERS.items()), len(phases), *phases]
    numbers += [*(limit or 0.0 for limit in limits), min(strikes, _LARGEST)]
    numbers += _optional(target.t, target.state, _optional(target.goal, target.rate)) if target else [0.0]
    return numbers + _optional(settings.filter and astuple(settings.filter))


def to_target(numbers: Numbers) -> Target | None:
    if not next(numbers):
        return None
    t, state = next(numbers), np.array(_take(numbers, 6))
    return Target(t, state, np.array(_take(numbers, 6)), next(numbers)) if next(numbers) else Target(t, state)


def of_memory(memory: Memory) -> list[float]:
    measurements = (_optional(known and known.t, known and known.state) for known in memory[:3])
    numbers = [*(number for part in measurements for number in part), memory.earliest, memory.asked, memory.opening]
    numbers += [min(memory.strikes, _LARGEST), *memory.timetable, memory.provisional, *_optional(memory.goal)]
    belief = memory.belief
    return [*numbers, *(_optional(*belief[:4], _optional(belief.burn or None)) if belief else [0.0]), *memory.doubts]


def to_timetable(numbers: Numbers) -> Timetable:
    decided, due, served, missed = _take(numbers, 4)
    return Timetable(decided, due, served, int(missed))


def to_memory(numbers: Numbers) -> Memory:
    last, suspect, decisive = (
        Measurement(next(numbers), _take(numbers, 6)) if next(numbers) else None for _ in range(3)
    )
    earliest, asked, opening, strikes = _take(numbers, 4)
    timetable, provisional = to_timetable(numbers), bool(next(numbers))
    goal, belief = _take(numbers, 7) if next(numbers) else None, None
    if next(numbers):
        t, eta, *values = _take(numbers, 2 + SIZE + SIZE * SIZE)
        arrays = np.array(values[:SIZE]), np.reshape(values[SIZE:], (SIZE, SIZE))
        belief = Belief(t, eta, *arrays, tuple(_take(numbers, 4 * int(next(numbers)))))
    doubts = tuple(map(int, _take(numbers, 3)))
    return Memory(
        last, suspect, decisive, earliest, asked, opening, int(strikes), timetable, provisional, goal, belief, doubts
    )


def of_input(t: float, now: float | None, *readings: ArrayLike | None) -> list[Any]:
    """The state, camera, radio and `fired`, in that order."""
    numbers: list[Any] = [t, 0.0] if now is None else [t, 1.0, now]
    for reading in readings:
        numbers += [0.0] if reading is None else [1.0, *reading]  # type: ignore[misc]
    return numbers


def to_command(numbers: Numbers, t: float, mode: Mode) -> tuple[Command, Estimate | None]:
    *burn, next_time, count = _take(numbers, 5)
    events = tuple(Event(int(number)) for number in _take(numbers, int(count)))
    place: Any = (np.array(_take(numbers, 6)), *_take(numbers, 3)) if next(numbers) else ()
    command = Command(np.array(burn) if any(burn) else NO_BURN, next_time, mode, events, *place)
    if not next(numbers):
        return command, None
    return command, Estimate(t, np.array(_take(numbers, 6)), symmetric(np.array(_take(numbers, 21))), next(numbers))
