"""The runtime's objects to and from the core's structures, as `records` lays them out."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.guidance.draft import Command
from gnc.guidance.laws import LAWS, NO_BURN, Optimal
from gnc.guidance.memory import Measurement, Memory
from gnc.guidance.modes import Mode
from gnc.guidance.timetable import Timetable
from gnc.guidance.track import Target
from gnc.guidance.watch import Watch
from gnc.navigation.estimate import MOST_BURNS, Belief, Estimate
from gnc.navigation.settings import SENSORS, SIZE
from gnc.navigation.trust import Trust
from gnc.services.settings import Settings
from gnc.table.format import HOLDS
from gnc.vectors import symmetric
from sim.targets.records import LARGEST, READINGS, packed, unpacked

Numbers = Iterator[float]
MODES = tuple(Mode)
CORE_LAWS = tuple(LAWS[name] for name in ("none", "pd", "tracking", "optimal"))
_UNUSED = {"kp": 0.0, "kd": 0.0, "eta_step": 1.0, "burn_min_mps": 0.0, "trigger": 0.0, "order": 1, "phases": ()}


def _given(part: Any, **more: Any) -> dict[str, Any]:
    return {"given": True, **part._asdict(), **more} if part else {}


def of_settings(settings: Settings) -> list[float]:
    law: dict[str, Any] = _UNUSED | vars(settings.law)
    target = settings.target
    law |= {"name": CORE_LAWS.index(type(settings.law)), "hold": HOLDS.index(settings.law.hold)}
    law |= {"compare_nearest": law.get("compare") == "nearest", "phase_count": len(law["phases"])}
    if isinstance(settings.law, Optimal) and settings.law.is_unsaid:  # the core chooses for itself
        law |= {"phase_count": 0, "phases": ()}
    limits = {
        key: min(limit or 0.0, LARGEST if key == "strikes" else np.inf) for key, limit in vars(settings.limits).items()
    }
    parts = {"law": law, "limits": limits, "target": _given(target, has_goal=target and target.goal is not None)}
    return packed("settings", parts | {"filter": {"given": True, **asdict(settings.filter)} if settings.filter else {}})


def to_target(numbers: Numbers) -> Target | None:
    if not (found := unpacked("target", numbers))["given"]:
        return None
    goal = (np.array(found["goal"]), found["rate"]) if found["has_goal"] else ()
    return Target(found["t"], np.array(found["state"]), *goal)


def of_memory(memory: Memory) -> list[float]:
    values = memory._asdict()
    values |= {key: _given(values[key]) for key in ("last", "suspect", "decisive")}
    values |= {"strikes": min(memory.strikes, LARGEST), "timetable": memory.timetable._asdict()}
    values |= {"watch": memory.watch._asdict(), "trust": memory.trust._asdict()}
    values["goal"] = {"given": True, "state": memory.goal[:6], "rate": memory.goal[6]} if memory.goal else {}
    return packed("memory", values | {"belief": _of_belief(memory.belief) if memory.belief else {}})


def _of_belief(belief: Belief) -> dict[str, Any]:
    burns = np.pad(belief.burns, (0, 4 * MOST_BURNS - len(belief.burns))).reshape(-1, 4)
    rows = {f"covariance[{row}]": line for row, line in enumerate(belief.covariance)}
    rows |= {f"burns[{row}]": burn for row, burn in enumerate(burns)}
    return _given(belief, burning=belief.burn, burn_count=len(belief.burns) // 4, **rows)


def _to_belief(found: dict[str, Any]) -> Belief:
    mean, covariance = np.array(found["mean"]), np.array([found[f"covariance[{row}]"] for row in range(SIZE)])
    burns = tuple(number for row in range(found["burn_count"]) for number in found[f"burns[{row}]"])
    rest = tuple(found.get("burn", ())), found["counted"], burns, np.array(found["trend"])
    return Belief(found["t"], found["eta"], mean, covariance, *rest)


def to_timetable(numbers: Numbers) -> Timetable:
    return Timetable(**unpacked("timetable", numbers))


def to_memory(numbers: Numbers) -> Memory:
    values = unpacked("memory", numbers)
    for key in ("last", "suspect", "decisive"):
        values[key] = Measurement(values[key]["t"], values[key]["state"]) if values[key]["given"] else None
    goal, belief, trust = values["goal"], values["belief"], values["trust"]
    values |= {
        "belief": _to_belief(belief) if belief["given"] else None,
        "trust": Trust(trust["evidence"], tuple(trust["scales"]), trust["state_tag"]),
        "timetable": Timetable(**values["timetable"]),
        "watch": Watch(**values["watch"]),
        "goal": [*goal["state"], goal["rate"]] if goal["given"] else None,
    }
    values |= {"provisional": bool(values["provisional"]), "doubts": tuple(values["doubts"])}
    return Memory(**values)


def of_input(t: float, **given: ArrayLike | None) -> list[float]:
    """The names are those of `Navigator.step`."""
    values: dict[str, Any] = {"t": t}
    places = dict(zip(SENSORS, READINGS, strict=True))
    for key, value in given.items():
        flag, name = places.get(key, (f"has_{key}", key))
        values |= {flag: value is not None, name: value}
    return packed("input", values)


def to_command(numbers: Numbers, t: float, mode: Mode) -> tuple[Command, Estimate | None]:
    found = unpacked("command", numbers)
    place: Any = (
        (np.array(found["reference"]), found["kappa"], found["eta"], found["distance"]) if found["located"] else ()
    )
    burn, events = np.array(found["delta_v"]) if any(found["delta_v"]) else NO_BURN, tuple(map(Event, found["events"]))
    command, estimate = Command(burn, found["next_time"], mode, events, *place), found["estimate"]
    if not estimate["given"]:
        return command, None
    covariance = symmetric(np.concatenate([estimate[f"covariance[{i}] + {i}"] for i in range(6)]))
    return command, Estimate(t, np.array(estimate["state"]), covariance, estimate["solar_pressure"])
