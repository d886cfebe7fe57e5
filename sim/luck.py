"""Random numbers, in a stream for each source of error: turning one on never changes another's luck."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from gnc.vectors import Array

_BLOCK = 64


class Stream(IntEnum):
    """The numbers are part of every seed's meaning, so they never change."""

    KICK = 1
    INSERTION = 2
    BIAS = 3
    NAVIGATION = 4
    BURN = 5
    MISSED_BURN = 6
    DESATURATION = 7
    SCHEDULED_KICK = 8
    SOLAR_PRESSURE = 9
    LINK = 10
    CALLS = 11


def normals(seed: int, stream: Stream, three_sigma: Array) -> Iterator[Array]:
    """Rows of normal errors, without end."""
    if not three_sigma.any():
        while True:
            yield three_sigma
    generator = np.random.default_rng([seed, stream])
    while True:
        yield from generator.standard_normal((_BLOCK, len(three_sigma))) * (three_sigma / 3.0)


def uniforms(seed: int, stream: Stream, count: int) -> Iterator[list[float]]:
    generator = np.random.default_rng([seed, stream])
    while True:
        yield from generator.random((_BLOCK, count)).tolist()


def directions(seed: int, stream: Stream, planar: bool = False) -> Iterator[Array]:
    for draw in normals(seed, stream, np.array([1.0, 1.0, 0.0 if planar else 1.0])):
        yield draw / np.linalg.norm(draw)
