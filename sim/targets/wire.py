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
from gnc.navigation.estimate import Belief, Estimate
from gnc.navigation.settings import SIZE
from gnc.services.settings import Settings
from gnc.table.format import HOLDS
from gnc.vectors import symmetric
from sim.targets.records import LARGEST, packed, unpacked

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
    values, belief = memory._asdict(), memory.belief
    values |= {key: _given(values[key]) for key in ("last", "suspect", "decisive")}
    values |= {"strikes": min(memory.strikes, LARGEST), "timetable": memory.timetable._asdict()}
    values["watch"] = memory.watch._asdict()
    values["goal"] = {"given": True, "state": memory.goal[:6], "rate": memory.goal[6]} if memory.goal else {}
    rows = {f"covariance[{row}]": line for row, line in enumerate(belief.covariance)} if belief else {}
    return packed("memory", values | {"belief": _given(belief, burning=belief and belief.burn, **rows)})


def to_timetable(numbers: Numbers) -> Timetable:
    return Timetable(**unpacked("timetable", numbers))


def to_memory(numbers: Numbers) -> Memory:
    values = unpacked("memory", numbers)
    for key in ("last", "suspect", "decisive"):
        values[key] = Measurement(values[key]["t"], values[key]["state"]) if values[key]["given"] else None
    goal, found, belief = values["goal"], values["belief"], None
    if found["given"]:
        arrays = np.array(found["mean"]), np.array([found[f"covariance[{row}]"] for row in range(SIZE)])
        belief = Belief(found["t"], found["eta"], *arrays, tuple(found.get("burn", ())))
    values |= {
        "timetable": Timetable(**values["timetable"]),
        "watch": Watch(**values["watch"]),
        "goal": [*goal["state"], goal["rate"]] if goal["given"] else None,
    }
    values |= {"belief": belief, "provisional": bool(values["provisional"]), "doubts": tuple(values["doubts"])}
    return Memory(**values)


def of_input(t: float, now: float | None, readings: list[ArrayLike | None], fired: ArrayLike | None) -> list[float]:
    values = {"t": t, "has_now": now is not None, "now": now, "has_fired": fired is not None, "fired": fired}
    for sensor, reading in enumerate(readings):
        values |= {f"has[{sensor}]": reading is not None, f"readings[{sensor}]": reading}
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
