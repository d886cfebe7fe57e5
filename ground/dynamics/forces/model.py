"""The interface of a force model, and the pieces that models share.

A model is a named tuple of numbers and arrays. Its methods are compiled into the integrator, which
numba specialises and caches for each model's type.
"""

import math
from typing import Any, Protocol

from numba.extending import overload

from ground.compiled import OPTIONS, inlined

# An acceleration (ax, ay, az), then its gradient in position (xx, xy, xz, yy, yz, zz).
Field = tuple[float, float, float, float, float, float, float, float, float]


class Model(Protocol):
    @property
    def spin(self) -> float:
        """The frame's rate about z, which gives the Coriolis term."""

    def field(self, t: float, x: float, y: float, z: float) -> Field:
        """Everything but the Coriolis term."""

    def altitude(self, t: float, x: float, y: float, z: float) -> float:
        """Height above the nearer surface."""

    def longest_step(self, t: float, x: float, y: float, z: float, speed: float) -> float:
        """A step that cannot pass over a feature of the field unseen."""


def _compiled_method(name: str) -> Any:
    """A function for kernels to call as f(model, ...), since numba cannot call a named tuple's methods."""

    def call(*arguments: Any) -> Any:
        return getattr(arguments[0], name)(*arguments[1:])

    @overload(call, strict=False, jit_options={"forceinline": True, **OPTIONS})
    def _(*arguments: Any) -> Any:
        return getattr(arguments[0].instance_class, name)

    return call


field, altitude, longest_step = map(_compiled_method, ("field", "altitude", "longest_step"))


@inlined
def point_mass(gm: float, x: float, y: float, z: float) -> Field:
    """The field at (x, y, z) from a mass at the origin."""
    r2 = x * x + y * y + z * z
    pull = gm / (r2 * math.sqrt(r2))
    tide = 3.0 * pull / r2
    return (
        -pull * x, -pull * y, -pull * z,
        tide * x * x - pull, tide * x * y, tide * x * z, tide * y * y - pull, tide * y * z, tide * z * z - pull,
    )  # fmt: skip


@inlined
def added(a: Field, b: Field) -> Field:
    return (
        a[0] + b[0], a[1] + b[1], a[2] + b[2],
        a[3] + b[3], a[4] + b[4], a[5] + b[5], a[6] + b[6], a[7] + b[7], a[8] + b[8],
    )  # fmt: skip


@inlined
def uniform(ax: float, ay: float, az: float) -> Field:
    return ax, ay, az, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0


@inlined
def norm(x: float, y: float, z: float) -> float:
    return math.sqrt(x * x + y * y + z * z)


@inlined
def dot(a: tuple[float, float, float], b: tuple[float, float, float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
