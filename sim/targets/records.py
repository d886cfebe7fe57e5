"""The bridge's records: which numbers of each C structure go down the line, and in what order.

This is their one source. `packed` and `unpacked` follow it here, and gnc/c/bridge/records.c is generated from it. A
name is that of the field in C.
"""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gnc.guidance.monitor import Limits
from gnc.navigation.estimate import MOST_BURNS
from gnc.navigation.sensors import LENGTHS
from gnc.navigation.settings import SIZE, Filter
from gnc.navigation.trust import SCALES
from gnc.table.gains import MOST_PHASES

LARGEST = 2**31 - 1


class Numbers(NamedTuple):
    name: str
    length: int | str = 0  # 0 for one that is no array; or the name of the whole number that counts them
    whole: str = ""  # their type in C, if they are whole


class Whole(NamedTuple):
    name: str
    most: int = 1
    kind: str = "bool"  # its type in C


class Part(NamedTuple):
    name: str
    record: str


class If(NamedTuple):
    """A flag, and then these fields if it is set."""

    flag: str
    fields: tuple[Any, ...]


def _each(*names: str) -> tuple[Numbers, ...]:
    return tuple(map(Numbers, names))


def _count(name: str, most: int = LARGEST) -> Whole:
    return Whole(name, most, "int32_t")


READINGS = (*((f"has[{sensor}]", f"readings[{sensor}]") for sensor in range(3)), ("has_beacon", "beacon"))
_STATE = Numbers("state", 6)
RECORDS: dict[str, tuple[Any, ...]] = {  # each is named for its type, less the hk_
    "law": (
        *(Whole("name", 3, "hk_law_name"), Whole("hold", 2, "hk_hold"), _count("order", 2), Whole("compare_nearest")),
        *_each("kp", "kd", "eta_step", "burn_min_mps", "trigger"),
        *(_count("phase_count", MOST_PHASES), Numbers("phases", "phase_count")),
    ),
    "limits": (*_each(*(field.name for field in fields(Limits)[:-1])), _count("strikes")),
    "target": (If("given", (Numbers("t"), _STATE, If("has_goal", (Numbers("goal", 6), Numbers("rate"))))),),
    "filter": (If("given", _each(*(field.name for field in fields(Filter)))),),
    "settings": tuple(Part(name, name) for name in ("law", "limits", "target", "filter")),
    "timetable": (*_each("decided", "due", "served"), Whole("missed", 2**62, "int64_t"), Numbers("manoeuvred")),
    "watch": (_count("unconfirmed"), _count("failures"), *_each("failed_at", "peak", "commanded")),
    "measurement": (If("given", (Numbers("t"), _STATE)),),
    "goal": (If("given", (_STATE, Numbers("rate"))),),
    "belief": (
        If(
            "given",
            (
                *(*_each("t", "eta"), Numbers("mean", SIZE)),
                *(Numbers(f"covariance[{row}]", SIZE) for row in range(SIZE)),
                If("burning", (Numbers("burn", 4),)),
                *(Numbers("counted"), Numbers("trend", 6), _count("burn_count", MOST_BURNS)),
                *(Numbers(f"burns[{burn}]", 4) for burn in range(MOST_BURNS)),
            ),
        ),
    ),
    "trust": (Numbers("evidence"), Numbers("scales", SCALES), Numbers("state_tag")),
    "memory": (
        *(Part(name, "measurement") for name in ("last", "suspect", "decisive")),
        *(*_each("earliest", "asked", "opening"), _count("strikes"), Part("timetable", "timetable")),
        *(Whole("provisional"), Part("goal", "goal"), Part("belief", "belief")),
        *(Numbers("doubts", len(LENGTHS), "int32_t"), Part("watch", "watch"), Part("trust", "trust")),
    ),
    "input": (
        *(Numbers("t"), If("has_now", (Numbers("now"),))),
        *(If(flag, (Numbers(name, length),)) for (flag, name), length in zip(READINGS, LENGTHS, strict=True)),
        *(If("has_fired", (Numbers("fired", 4),)), If("has_state_t", (Numbers("state_t"),))),
    ),
    "estimate": (
        If(
            "given",
            (_STATE, *(Numbers(f"covariance[{i}] + {i}", 6 - i) for i in range(6)), Numbers("solar_pressure")),
        ),
    ),
    "command": (
        *(Numbers("delta_v", 3), Numbers("next_time")),
        *(_count("event_count", 8), Numbers("events", "event_count", "hk_event")),
        If("located", (Numbers("reference", 6), *_each("kappa", "eta", "distance"))),
        Part("estimate", "estimate"),
    ),
}


def packed(record: str | tuple[Any, ...], values: Mapping[str, Any]) -> list[float]:
    """A flag that is left out is not set."""
    numbers: list[float] = []
    for field in RECORDS[record] if isinstance(record, str) else record:
        if isinstance(field, If):
            numbers += [1.0, *packed(field.fields, values)] if values.get(field.flag) else [0.0]
        elif isinstance(field, Part):
            numbers += packed(field.record, values[field.name])
        else:
            numbers += np.ravel(values[field.name]).tolist()
    return numbers


def unpacked(record: str | tuple[Any, ...], numbers: Iterator[float]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in RECORDS[record] if isinstance(record, str) else record:
        if isinstance(field, If):
            values |= {field.flag: True, **unpacked(field.fields, numbers)} if next(numbers) else {field.flag: False}
        elif isinstance(field, Part):
            values[field.name] = unpacked(field.record, numbers)
        elif isinstance(field, Whole) or not field.length:
            values[field.name] = int(next(numbers)) if isinstance(field, Whole) else next(numbers)
        else:
            count = values[field.length] if isinstance(field.length, str) else field.length
            values[field.name] = [int(number) if field.whole else number for number in islice(numbers, count)]
    return values
