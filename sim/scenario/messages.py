"""Validation failures in the user's words."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import get_args

from pydantic import BaseModel, ValidationError


def explain(failure: ValidationError, root: type[BaseModel]) -> str:
    known = list(dotted_keys(root))
    reasons: dict[str, str] = {}
    for error in failure.errors()[:50]:
        path = [part for part in error["loc"] if isinstance(part, str)]
        if error["type"] == "extra_forbidden":
            key = ".".join(path)[:100]
            reasons[key] = f"unknown key '{key}'; did you mean '{_nearest(key, known)}'?"
            continue
        key = ".".join(part for part in path if "[" not in part)  # the rest names a union's branch
        reason = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if key.endswith(("kick_mps", "kicks.mps")):
            reason = "should be a size that is not negative, or three components"
        given = "" if isinstance(error["input"], dict) else f" = {error['input']!r:.60}"
        reasons.setdefault(key, f"{key}{given}: {reason}")
    return "; ".join(list(reasons.values())[:5])


def dotted_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from dotted_keys(kind, f"{prefix}{name}.")


def _nearest(key: str, known: list[str]) -> str:
    """The same key in another section, or failing that the closest spelling."""
    elsewhere = [name for name in known if name.rpartition(".")[2] == key.rpartition(".")[2]]
    return get_close_matches(key, elsewhere or known, n=1, cutoff=0.0)[0]
