"""How our forces miss each state of a track from the one before: its manoeuvres, and the area to mass that fits it."""

from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.baseline.shooting import TOLERANCE
from ground.dynamics import frames
from ground.dynamics.forces.ephemeris import EARTH_GM, EARTH_RADIUS, MOON_GM, MOON_RADIUS, Ephemeris
from ground.dynamics.forces.sunlight import pressure
from ground.dynamics.integrator import Path, propagate, steps
from ground.dynamics.systems import EARTH_MOON
from ground.progress import Progress, silent

_SI = EARTH_MOON.length_m, EARTH_MOON.speed_mps
_INSTANT_S = 0.01
_JUMP_M, _JUMP_MPS = 1.0, 1e-4  # at one instant, anything larger is a manoeuvre
_ROUNDING_MPS = 0.01  # between two rows, nothing smaller is one
_UNUSUAL = 5.0  # times the track's usual miss
# Each body's GM and radius, and the most that a model of its shape can be wrong by, as a share of GM R^2 / r^4.
_SHAPES = {"moon": (MOON_GM, MOON_RADIUS, 1e-3), "earth": (EARTH_GM, EARTH_RADIUS, 3e-3)}
# Usual misses, as accelerations. Sunlight on 0.2 m^2/kg gives the first. The second is more than the Sun's whole pull.
_MISFIT_MPS2, _FOREIGN_MPS2 = 1e-6, 1e-4
_FITTED_ROWS, _TRIAL_RATIO = 2000, 0.01


class Manoeuvre(NamedTuple):
    before: float  # the times of the states on either side of it
    after: float
    delta_v_mps: float


class Misses:
    """Row i is about the coast from state i - 1 to state i. Row 0 is empty."""

    def __init__(self, model: Ephemeris, times: Array, states: Array, progress: Progress = silent) -> None:
        self._model, self._times, self._states = model, times, states
        self.vectors = np.zeros_like(states)  # the track's state less ours
        shapes = np.zeros((len(times), len(_SHAPES)))
        centres = np.stack([frames.motion(model, body, times)[0] for body in _SHAPES], axis=1)
        for row in range(1, len(times)):
            path = steps(model, states[row - 1], times[row - 1], times[row], tolerance=TOLERANCE)
            self.vectors[row], shapes[row] = states[row] - path.states[-1], _shape_pulls(path, centres[row])
            if row % 1000 == 1:
                progress("Checking the trajectory", row / len(times))
        self._seconds = np.diff(times, prepend=times[0]) * EARTH_MOON.time_s
        self.metres, self.mps = (np.linalg.norm(self.vectors.reshape(-1, 2, 3), axis=2) * _SI).T
        self.usual_mps2 = _usual(self.mps, self._seconds)
        self.burned = self._unusual(shapes * EARTH_MOON.speed_mps)

    def _unusual(self, shapes_mps: Array) -> np.ndarray:
        """The rows that follow a manoeuvre. A miss is judged against the track's own usual ones."""
        explained = _ROUNDING_MPS + _UNUSUAL * self.usual_mps2 * self._seconds
        for pulls, (_, _, most) in zip(shapes_mps.T, _SHAPES.values(), strict=True):
            explained += min(_UNUSUAL * _usual(self.mps, pulls), most) * pulls
        between_rows = (self.mps > explained) & (self.usual_mps2 < _FOREIGN_MPS2)
        return np.where(self._seconds < _INSTANT_S, (self.mps > _JUMP_MPS) | (self.metres > _JUMP_M), between_rows)

    @property
    def manoeuvres(self) -> list[Manoeuvre]:
        """A long burn spans several rows."""
        edges = np.flatnonzero(np.diff(self.burned, prepend=False, append=False)).reshape(-1, 2)
        return [
            Manoeuvre(self._times.item(first - 1), self._times.item(past - 1), float(self.mps[first:past].sum()))
            for first, past in edges.tolist()
        ]

    @property
    def misfit(self) -> str | None:
        """A warning, if the track was not flown in forces like ours."""
        if self.usual_mps2 < _MISFIT_MPS2 or np.median(self.mps[self._seconds > 0.0]) < 0.1 * _ROUNDING_MPS:
            return None
        likely = (
            "its origin, frame, units and dates"
            if self.usual_mps2 >= _FOREIGN_MPS2
            else "whether it was made with the Sun's pull, and its area to mass, frame and time scale"
        )
        return f"The track does not fit our forces: it usually departs by {self.usual_mps2:.2g} m/s^2. Check {likely}."

    def area_to_mass(self) -> tuple[float, float]:
        """The ratio that fits best, in m^2/kg, and its standard error. The misses are linear in it.

        Each row counts by its own miss, so that rounding, manoeuvres and the Moon's shape at perilune do not.
        """
        rows = np.flatnonzero(~self.burned & (self._seconds >= _INSTANT_S))
        rows = rows[:: 1 + len(rows) // _FITTED_ROWS]
        brighter = self._model._replace(pressure=self._model.pressure + pressure(_TRIAL_RATIO))
        ends = (propagate(brighter, self._states[row - 1], *self._times[row - 1 : row + 1]).state for row in rows)
        misses = self.vectors[rows, 3:]
        slopes = (np.reshape(list(ends), (-1, 6)) - self._states[rows] + self.vectors[rows])[:, 3:] / _TRIAL_RATIO
        if not slopes.any():
            return 0.0, np.inf
        change = 0.0
        for _ in range(5):
            squares = ((misses - change * slopes) ** 2).sum(axis=1)
            weights = 1.0 / (squares + np.median(squares) + 1e-30)
            information = weights @ (slopes**2).sum(axis=1)
            change = float(weights @ (slopes * misses).sum(axis=1) / information)
        return self._model.pressure / pressure(1.0) + change, float(information**-0.5)


def _usual(misses: Array, scales: Array) -> float:
    """The median of the misses over their scales, with each row weighed by its scale."""
    if not (counted := scales > 0.0).any():
        return 0.0
    return float(np.quantile(misses[counted] / scales[counted], 0.5, weights=scales[counted], method="inverted_cdf"))


def _shape_pulls(path: Path, centres: Array) -> Array:
    """For each body, the integral of GM R^2 / r^4: the scale of what its bulges do to the velocity."""
    squares = ((path.states[:, None, :3] - centres) ** 2).sum(axis=2)
    return np.trapezoid(squares**-2.0, path.t, axis=0) * [gm * radius**2 for gm, radius, _ in _SHAPES.values()]
