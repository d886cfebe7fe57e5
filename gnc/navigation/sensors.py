"""What each sensor should read, and the derivative of that in the filter's states."""

from math import asin, hypot, sqrt
from typing import NamedTuple

import numpy as np

from gnc.navigation.settings import CAMERA_BIAS, RADIO_BIAS, SIZE, STATE, STATE_BIAS
from gnc.vectors import Array

LENGTHS = (6, 4, 2, 8)  # of a reading, by sensor. The last six of a beacon's are its own state
FREEDOMS = (6, 3, 2, 2)
GATES = (38.3, 30.7, 27.6, 27.6)  # chi-square for those, passed once in a million
LIGHT_MPS = 299_792_458.0
LONGEST_LIGHT_TIME = 2e-5  # 7.5 s at the Moon
_IDENTITY = np.eye(6)


class Bodies(NamedTuple):
    """In the table's frame."""

    point: Array  # the state that a range is measured from: the primary's centre, or a beacon
    secondary_x: float
    secondary_radius: float


def light_time(distance: float, speed_mps: float) -> float:
    """Over a range, in the units of a table with that unit of speed."""
    return min(abs(distance) * speed_mps / LIGHT_MPS, LONGEST_LIGHT_TIME)


def state(x: Array, bodies: Bodies) -> tuple[Array, Array]:
    slope = np.zeros((6, SIZE))
    slope[:, STATE] = slope[:, STATE_BIAS] = _IDENTITY
    return x[STATE] + x[STATE_BIAS], slope


def camera(x: Array, bodies: Bodies) -> tuple[Array, Array]:
    """The unit vector toward the secondary's centre, and the angle of its radius. Raises ValueError from within it."""
    (px, py, pz), (wx, wy, wz, bias) = x[:3].tolist(), x[CAMERA_BIAS].tolist()
    distance = hypot(px - bodies.secondary_x, py, pz)
    if not distance > bodies.secondary_radius:
        raise ValueError("the estimate lies within the secondary")
    ux, uy, uz = (bodies.secondary_x - px) / distance, -py / distance, -pz / distance
    sine, slope, unit = bodies.secondary_radius / distance, np.zeros((4, SIZE)), np.array((ux, uy, uz))
    slope[:3, :3] = (unit[:, None] * unit - _IDENTITY[:3, :3]) / distance
    slope[3, :3] = unit * (sine / (distance * sqrt(1.0 - sine * sine)))
    slope[:, CAMERA_BIAS] = (0.0, uz, -uy, 0.0), (-uz, 0.0, ux, 0.0), (uy, -ux, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
    turned = ux + wy * uz - wz * uy, uy + wz * ux - wx * uz, uz + wx * uy - wy * ux
    return np.array((*turned, asin(sine) + bias)), slope


def ranging(x: Array, bodies: Bodies) -> tuple[Array, Array]:
    """Range and range rate from the point, at one instant. Raises ValueError at the point itself."""
    relative = x[STATE] - bodies.point
    if not (distance := hypot(*relative[:3].tolist())) > 0.0:
        raise ValueError("the estimate lies at the point")
    unit, slope = relative[:3] / distance, np.zeros((2, SIZE))
    rate = float(unit.dot(relative[3:]))
    slope[0, :3] = slope[1, 3:6] = unit
    slope[1, :3], slope[:, RADIO_BIAS] = (relative[3:] - rate * unit) / distance, _IDENTITY[:2, :2]
    return x[RADIO_BIAS] + (distance, rate), slope


MODELS = (state, camera, ranging, ranging)
