"""Strict reading of msgpack maps that come from outside: tables, messages and the store."""

import math
from typing import Any

import msgpack
import numpy as np

from gnc.vectors import Array


def _unique(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    entries = dict(pairs)
    if len(entries) != len(pairs):
        raise ValueError("a key stands twice")
    return entries


class Fields:
    """A map whose values are checked as they are taken. Each failure raises `error`, naming the key."""

    def __init__(self, entries: Any, where: str, error: type[Exception]) -> None:
        if not isinstance(entries, dict):
            raise error(f"{where} is not a map")
        self.entries: dict[str, Any] = entries
        self._where = where
        self._error = error

    @classmethod
    def unpack(cls, blob: bytes, where: str, error: type[Exception], most_items: int = 1024) -> "Fields":
        """The caller has bounded the blob's length: msgpack does not."""
        try:
            entries = msgpack.unpackb(
                blob, object_pairs_hook=_unique, max_array_len=most_items, max_map_len=64, max_ext_len=0
            )
        except (ValueError, TypeError, msgpack.UnpackException) as cause:
            raise error(f"{where} is not whole msgpack ({str(cause) or 'unknown type byte'})") from None
        return cls(entries, where, error)

    def has(self, key: str) -> bool:
        return self.entries.get(key) is not None

    def refusal(self, key: str, reason: str) -> Exception:
        return self._error(f"{self._where}: '{key}' {reason}")

    def _take(self, key: str, kinds: tuple[type, ...], described: str) -> Any:
        value = self.entries.get(key)
        if type(value) not in kinds:
            raise self.refusal(key, "is missing" if value is None else f"is not {described}")
        return value

    def text(self, key: str, longest: int = 200) -> str:
        value: str = self._take(key, (str,), "text")
        if len(value) > longest:
            raise self.refusal(key, f"is longer than {longest} characters")
        return value

    def binary(self, key: str) -> bytes:
        return self._take(key, (bytes,), "binary")

    def flag(self, key: str) -> bool:
        """False if it is left out."""
        return self.has(key) and self._take(key, (bool,), "true or false")

    def integer(self, key: str, low: int = 0, high: int = 2**63 - 1) -> int:
        value: int = self._take(key, (int,), "an integer")
        if not low <= value <= high:
            raise self.refusal(key, f"is {value}, outside {low} to {high}")
        return value

    def reading(self, key: str) -> float:
        """A number that may be NaN or infinite, as a failed sensor gives."""
        return float(self._take(key, (float, int), "a number"))

    def number(self, key: str, low: float = -1e15, high: float = 1e15) -> float:
        value = self.reading(key)
        if not (math.isfinite(value) and low <= value <= high):
            raise self.refusal(key, f"is {value}, outside {low:g} to {high:g}")
        return value

    def readings(self, key: str, count: int | None = None) -> list[float]:
        values = self._take(key, (list, tuple), "a list")
        if (count is not None and len(values) != count) or not set(map(type, values)) <= {float, int}:
            raise self.refusal(key, f"is not a list of {count or 'only'} numbers")
        return list(map(float, values))

    def phases(self, key: str) -> tuple[float, ...]:
        phases = self.readings(key)
        if not (phases and all(0.0 <= phase < 1.0 for phase in phases) and sorted(set(phases)) == phases):
            raise self.refusal(key, "does not rise within 0 <= eta < 1")
        return tuple(phases)

    def array(self, key: str, *shape: int) -> Array:
        """Little-endian doubles. One length in `shape` may be -1."""
        try:
            values = np.frombuffer(self.binary(key), "<f8").reshape(shape)
        except ValueError:
            raise self.refusal(key, f"is not an array of doubles of shape {shape}") from None
        if values.size == 0 or not np.all(np.abs(values) < 1e30):
            raise self.refusal(key, "is empty, or holds a value that is not finite")
        return values

    def section(self, key: str) -> "Fields":
        return Fields(self._take(key, (dict,), "a map"), f"{self._where}.{key}", self._error)

    def sections(self, key: str) -> list["Fields"]:
        items = self._take(key, (list,), "a list")
        return [Fields(item, f"{self._where}.{key}[{i}]", self._error) for i, item in enumerate(items)]
