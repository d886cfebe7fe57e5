"""A flight's record as arrays, in the frame and units that users read."""

from functools import cached_property
from math import nan
from typing import Any

import numpy as np

from gnc.vectors import Array
from ground.baseline.eclipses import Eclipse, eclipses
from ground.dynamics import frames, integrator
from ground.dynamics.dates import label
from ground.dynamics.forces.ephemeris import Ephemeris
from sim.results.log import Entry
from sim.results.record import Record
from sim.scenario.sections import EVERY_LAW


class FlightResult:
    """A flight's results, as arrays with a row for each guidance step.

    They are dimensionless unless named otherwise, in the rotating frame (in the ephemeris, the pulsating one), with
    time from the start. Where a step went unanswered or was refused, its kappa and eta are NaN.
    """

    def __init__(self, record: Record, log: list[Entry], timed: bool) -> None:
        self.record, self.log, self.timed = record, log, timed
        self.scenario, self.table = record.plan.scenario, record.plan.table
        self.summary: dict[str, Any] = record.summary(timed)
        self.outcome = record.outcome
        own = type(record.plan.settings.law) in EVERY_LAW.values()
        self.law: str = self.scenario.guidance.law if own else type(record.plan.settings.law).__name__
        self.events = record.events()

        steps, start = record.steps, record.plan.track.t
        times, states = np.array([step.t for step in steps]), np.reshape([step.state for step in steps], (-1, 6))
        burns = np.reshape([step.burn for step in steps], (-1, 3))
        self.t, self.days = times - start, record.days_at(times)
        self.states = self._rotating(times, states)
        self.burns = burns
        if self.table.epoch:
            self.burns = self._rotating(times, states + np.hstack([0.0 * burns, burns]))[:, 3:] - self.states[:, 3:]
        self.burn_t = np.array([step.burn_time for step in steps]) - start
        self.delta_v_mps = np.array(record.burn_sizes_mps())
        self.planned_mps = np.array(record.planned_mps())
        self.distance_km = np.array([step.distance for step in steps]) * self.table.system.length_km
        commands = [step.delivery.command for step in steps]
        self.kappa = np.array([command.kappa if command else nan for command in commands], dtype=float)
        self.eta = np.array([command.eta if command else nan for command in commands], dtype=float) % 1.0
        self.compute_us = np.array([step.delivery.compute_us for step in steps])
        self.round_trip_us = np.array([step.delivery.round_trip_us for step in steps])
        if self.table.epoch:
            self.summary["epoch"] = label(start)
            self.summary["eclipses"] = [eclipse.document() for eclipse in self.eclipses]

    @cached_property
    def arcs(self) -> list[tuple[Array, Array]]:
        """Times and states of each coast in the model's own frame, dense where the motion is fast."""
        return [integrator.steps(arc.model, arc.state, arc.start, arc.end)[:2] for arc in self.record.truth.arcs]

    @cached_property
    def trajectory(self) -> Array:
        """Rows of t, x, y, z, vx, vy, vz. The time of an impulse stands twice: before it, and after."""
        if not self.arcs:
            return np.zeros((0, 7))
        return np.concatenate(
            [np.column_stack([t - self.record.plan.track.t, self._rotating(t, s)]) for t, s in self.arcs]
        )

    @cached_property
    def deviation(self) -> Array:
        """Dense rows: the day, km from the reference and from its path, and a perilune's slip in minutes or NaN."""
        system, rows = self.table.system, np.concatenate([np.zeros((0, 4)), *(self.record.deviation.history or ())])
        scales = [system.length_km, system.length_km, system.time_s / 60.0]
        return np.column_stack([self.record.days_at(rows[:, 0]), rows[:, 1:] * scales])

    @cached_property
    def navigation(self) -> Array:
        """A row for each estimate: the day, then the error and the filter's own 3 sigma, in km and then in m/s."""
        system, times, errors, covariances = self.table.system, *self.record.estimates()
        sizes = np.linalg.norm(errors.reshape(-1, 2, 3), axis=2)
        sigmas = np.sqrt(np.einsum("nii->ni", covariances).reshape(-1, 2, 3).sum(axis=2))
        both = np.stack([sizes, 3.0 * sigmas], axis=2) * [[system.length_km], [system.speed_mps]]
        return np.column_stack([self.record.days_at(times), both.reshape(-1, 4)])

    @cached_property
    def perilunes(self) -> Array:
        """In the ephemeris, a row for each: the day, and km from the Moon's centre."""
        rises = (
            integrator.events(arc.model, arc.state, arc.start, arc.end, integrator.periapsis(0.0), 1e-10)
            for arc in self.record.truth.arcs
        )
        rows = np.reshape([(point.t, np.linalg.norm(point.state[:3])) for points in rises for point in points], (-1, 2))
        return np.column_stack([self.record.days_at(rows[:, 0]), rows[:, 1] * self.table.system.length_km])

    @cached_property
    def eclipses(self) -> list[Eclipse]:
        model = self.record.truth.model
        return eclipses(model, self.arcs) if isinstance(model, Ephemeris) else []

    def _rotating(self, times: Array, states: Array) -> Array:
        model = self.record.truth.model
        return frames.to_rotating(model, times, states) if isinstance(model, Ephemeris) else states
