"""Random numbers, in a stream for each source of error: turning one on never changes another's draws."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array

_BLOCK = 64


class Source(IntEnum):
    """Streams' numbers are part of every seed's meaning, so they never change. Each disturbance has its own."""

    KICK = 1
    BIAS = 3
    NAVIGATION = 4
    BURN = 5
    MISSED_BURN = 6
    LINK = 10
    CALLS = 11
    ANOMALIES = 12
    WILD = 13
    CAMERA = 14
    CAMERA_BIAS = 15
    CAMERA_WILD = 16
    RADIO = 17
    RADIO_BIAS = 18
    RADIO_WILD = 19
    BEACON = 20
    BEACON_WILD = 21
    PARTNER = 22
    PASSES = 23


class RandomStream(NamedTuple):
    seed: int
    number: int

    def normals(self, three_sigma: Array) -> Iterator[Array]:
        """Rows of normal errors, without end."""
        while not three_sigma.any():
            yield from [three_sigma] * _BLOCK
        for block in self.blocks(three_sigma, _BLOCK):
            yield from block

    def blocks(self, three_sigma: Array, rows: int) -> Iterator[Array]:
        """The same, so many rows at a time."""
        generator = np.random.default_rng(self)
        while True:
            yield generator.standard_normal((rows, len(three_sigma))) * (three_sigma / 3.0)

    def uniforms(self, count: int) -> Iterator[list[float]]:
        generator = np.random.default_rng(self)
        while True:
            yield from generator.random((_BLOCK, count)).tolist()

    def directions(self, planar: bool = False) -> Iterator[Array]:
        return (draw / np.linalg.norm(draw) for draw in self.normals(np.array([1.0, 1.0, 0.0 if planar else 1.0])))
