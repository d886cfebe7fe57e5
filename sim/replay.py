"""A flight's recorded requests, fed to a runtime again."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgpack

from gnc.link import messages
from ground.errors import InputError
from ground.progress import Progress, silent
from ground.uplink import Operator
from sim.loop.hosts import CHILD, IN_PROCESS, host
from sim.results import log
from sim.scenario.plan import prepare
from sim.scenario.scenario import Scenario
from sim.targets.board import Board

_COMPARED = ("ok", "delta_v", "next_time", "mode", "events", "reference", "kappa", "eta", "distance")


@dataclass(frozen=True)
class Difference:
    step: int
    key: str
    logged: Any
    replayed: Any


@dataclass(frozen=True)
class Replay:
    steps: int
    differences: list[Difference]  # the first key that differs, of each step that does


def replay(
    folder: str | Path,
    link: str = IN_PROCESS,
    keys: Path | None = None,
    tolerance: float = 0.0,
    board: Board | None = None,
    progress: Progress = silent,
) -> Replay:
    """Numbers that are within `tolerance` of the log's count as the same: another processor rounds otherwise."""
    path = Path(folder) / log.NAME
    entries = log.read(path)
    try:
        requests = {entry[0]: messages.unpack(entry[0]).entries for entry in entries if entry}
        replies = [messages.unpack(entry[1], "a reply").entries if entry else {} for entry in entries]
    except messages.MessageError as error:
        raise InputError(f"{path}: {error}") from None
    law, yardstick, saved = None, None, Path(folder) / "scenario.toml"
    filtered = any(request.get("filter") for request in requests.values()) and saved.exists()
    custom = any(request.get("law") == {"name": "custom"} for request in requests.values())
    if custom or (filtered and Scenario.load(saved).navigation.filter == "integrating"):
        plan = prepare(Scenario.load(saved))
        if plan.onboard or link not in (IN_PROCESS, CHILD):
            raise InputError(f"{folder}: this flight's law ran inside the simulator, and that runtime does not have it")
        law, yardstick, link = plan.settings.law, plan.yardstick, IN_PROCESS

    steps, differences = 0, []
    with host(link, law, restarts=None in entries, keys=keys, dynamics=yardstick, board=board) as runtime:
        # Under a new client's name, or a runtime that flew the flight would answer from memory.
        operator, renamed = Operator(runtime.exchange), {}
        for blob, request in requests.items():
            body = {key: value for key, value in request.items() if key not in ("v", "client", "seq", "type")}
            renamed[blob] = operator.request(request.get("type", ""), body)
        previous = None
        for entry, logged in zip(entries, replies, strict=True):
            if entry is None:
                runtime.restart()
                continue
            replayed = msgpack.unpackb(runtime.exchange(renamed[entry[0]]))
            if requests[entry[0]].get("type") == "step" and entry[0] != previous:
                steps += 1
                differing = (key for key in _COMPARED if not _same(logged.get(key), replayed.get(key), tolerance))
                if key := next(differing, None):
                    differences.append(Difference(steps, key, logged.get(key), replayed.get(key)))
            previous = entry[0]
            progress("Replaying", steps / len(entries))
    return Replay(steps, differences)


def _same(a: Any, b: Any, tolerance: float) -> bool:
    if isinstance(a, list) and isinstance(b, list) and len(a) == len(b):
        return all(_same(x, y, tolerance) for x, y in zip(a, b, strict=True))
    return abs(a - b) <= tolerance if isinstance(a, float) and isinstance(b, float) else a == b
