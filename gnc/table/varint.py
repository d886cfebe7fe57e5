"""Coefficients as whole multiples of a quantum, in zigzag LEB128.

Chebyshev coefficients fall off quickly, so most take one byte where a double takes eight.
"""

from math import prod

import numpy as np

from gnc.fields import Fields
from gnc.vectors import Array

LONGEST = 8  # bytes a number, which carry 56 bits


def rounded(values: Array, quantum: float) -> Array:
    """The values as `decode` will give them back."""
    return np.rint(values / quantum) * quantum


def encode(values: Array, quantum: float) -> bytes:
    counts = np.rint(values.ravel() / quantum)
    if not np.all(np.abs(counts) < 2.0**52):
        raise ValueError("a coefficient is not finite, or too large for its quantum")
    signed = counts.astype(np.int64)
    groups = ((signed << 1) ^ (signed >> 63))[:, None] >> (7 * np.arange(LONGEST))
    more = groups > 0x7F
    used = groups > 0
    used[:, 0] = True
    return ((groups & 0x7F) | (more << 7))[used].astype(np.uint8).tobytes()


def decode(blob: bytes, quantum: float, count: int) -> Array:
    octets = np.frombuffer(blob, np.uint8)
    final = octets < 0x80
    if count == 0 or np.count_nonzero(final) != count or not final[-1]:
        raise ValueError(f"does not hold {count} whole numbers")
    ends = np.flatnonzero(final)
    lengths = np.diff(ends, prepend=-1)
    if lengths.max() > LONGEST:
        raise ValueError(f"holds a number of more than {LONGEST} bytes")
    zigzag = octets[ends].astype(np.int64)
    for back in range(1, LONGEST):
        longer = np.flatnonzero(lengths > back)
        zigzag[longer] = (zigzag[longer] << 7) | (octets[ends[longer] - back] & 0x7F)
    return ((zigzag >> 1) ^ -(zigzag & 1)) * quantum


def read(section: Fields, key: str, quantum: float, *shape: int) -> Array:
    blob = section.binary(key)
    try:
        return decode(blob, quantum, prod(shape)).reshape(shape)
    except ValueError as cause:
        raise section.refusal(key, str(cause)) from None
