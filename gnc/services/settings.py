"""Guidance's law, limits, target and filter, and their encoding in a `configure` message and in the store."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from gnc.fields import Fields
from gnc.guidance.laws import LAWS, Coast, Law, Optimal
from gnc.guidance.monitor import Limits
from gnc.guidance.track import Target
from gnc.navigation.settings import Filter
from gnc.table.table import FARTHEST
from gnc.vectors import Array

CUSTOM = "custom"  # a law that was handed to the runtime in Python, and cannot travel


@dataclass(frozen=True)
class Settings:
    law: Law = field(default_factory=Coast)
    limits: Limits = field(default_factory=Limits)
    target: Target | None = None
    filter: Filter | None = None

    def encode(self) -> dict[str, Any]:
        law: dict[str, Any] = {"name": CUSTOM}
        for name, kind in LAWS.items():
            if type(self.law) is kind:
                law = {"name": name, **vars(self.law)}
        if isinstance(self.law, Optimal) and not self.law.refined:  # as a runtime of version 1 knows it
            law = {key: value for key, value in law.items() if key not in ("order", "burn_min_mps", "trigger")}
        target = self.target and {
            "t": self.target.t,
            "state": self.target.state.tolist(),
            "goal": None if self.target.goal is None else self.target.goal.tolist(),
            "rate": self.target.rate,
        }
        told = asdict(self.filter or Filter())  # an earlier runtime lacks the last three, so a 0 among them is left out
        told = {key: value for key, value in told.items() if value or key not in list(told)[-3:]}
        navigation = {"filter": told} if self.filter else {}
        return {"law": law, "limits": asdict(self.limits), "target": target, **navigation}

    @classmethod
    def decode(cls, message: Fields, custom: Law | None = None) -> "Settings":
        section = message.section("law")
        name = section.text("name")
        if name == CUSTOM and custom:
            law = custom
        elif name in LAWS:
            law = _filled(LAWS[name], section, {"name"})
        else:
            raise section.refusal("name", f"is '{name}', and this runtime has {', '.join(LAWS)}")
        limits = _filled(Limits, message.section("limits"), set()) if message.has("limits") else Limits()
        target = _target(message.section("target")) if message.has("target") else None
        return cls(
            law, limits, target, _filled(Filter, message.section("filter"), set()) if message.has("filter") else None
        )


def _filled(kind: Any, section: Fields, others: set[str]) -> Any:
    """A dataclass from the keys that are given, each read as its default's type."""
    readers: Mapping[type, Any] = {str: section.text, int: section.integer, tuple: section.readings}
    defaults = {entry.name: entry.default for entry in fields(kind)}
    # A message's default is the documented word, which is stored and means the same after a restart.
    defaults |= {key: str(default) for key, default in defaults.items() if isinstance(default, str)}
    for key in section.entries.keys() - defaults.keys() - others:
        raise section.refusal(str(key)[:40], f"is not one of {', '.join(defaults)}")
    given = {
        key: readers.get(type(default), section.number)(key) for key, default in defaults.items() if section.has(key)
    }
    return kind(**defaults | given)


def _state(section: Fields, key: str) -> Array:
    state = np.array(section.readings(key, 6))
    if not np.all(np.abs(state) < FARTHEST):
        raise section.refusal(key, "is not finite")
    return state


def _target(section: Fields) -> Target:
    t, state = section.number("t", -1e12, 1e12), _state(section, "state")
    if section.has("goal"):
        return Target(t, state, _state(section, "goal"), section.number("rate", 1e-15))
    return Target(t, state)
