"""A flight's recorded steps, and their summary."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import expm1, hypot, inf, isnan, nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.guidance.draft import Command
from gnc.navigation.estimate import Estimate
from gnc.table.gains import Schedule
from gnc.vectors import Array
from sim.results.advice import warnings
from sim.results.cause import Failure, cause, last_refusal
from sim.results.deviation import Deviation
from sim.scenario.plan import Plan
from sim.scenario.sections import Spacecraft
from sim.world.truth import Truth

YEAR_DAYS = 365.25
NAVIGATION_KEYS = ("position_km", "velocity_mps", "nees", "three_sigma_km", "three_sigma_mps")
_MONTH = 30.0  # days
_SWAPPED = {"TABLE_ACTIVATED", "TABLE_REFUSED"}
_SETTLING = 5.0  # revolutions after a move whose burns still count toward it


class Delivery(NamedTuple):
    command: Command | None  # None if a message was lost
    lateness: float  # in the flight's time; zero for a command within its budget
    compute_us: float
    round_trip_us: float
    measured_at: float = nan  # the time of the measurement that the command answers
    estimate: Estimate | None = None


class Step(NamedTuple):
    t: float
    state: Array  # true, before the burn, in the model's frame
    burn: Array  # as applied
    burn_time: float  # NaN with no burn
    distance: float  # of the truth from the reference
    delivery: Delivery
    planned: Array | None = None  # the part of the command that the table planned


@dataclass(frozen=True, eq=False)
class Record:
    plan: Plan
    seed: int
    outcome: str
    steps: list[Step]
    truth: Truth
    deviation: Deviation
    final_distance: float
    operations: list[tuple[float, str]]
    missed_burns: int
    saturated_burns: int
    skipped_burns: int  # as too small for the thruster
    worst_lag_s: float
    mishaps: list[tuple[float, str]]  # of the sensors and the engine, which the runtime is not told of
    swap_refusal: str | None

    def days_at(self, t: Any) -> Any:
        return (t - self.plan.track.t) * self.plan.table.system.time_days

    def burn_sizes_mps(self) -> list[float]:
        speed = self.plan.table.system.speed_mps
        return [hypot(*step.burn.tolist()) * speed for step in self.steps]

    def planned_mps(self) -> list[float]:
        """Of each step that fired. A manoeuvre counts once, with the first burn in its window."""
        sizes, counted = [], None
        for step in self.steps:
            is_new = step.planned is not None and step.planned is not counted and step.burn.any()
            counted = step.planned if is_new else counted
            sizes.append(float(np.linalg.norm(counted)) * self.plan.table.system.speed_mps if is_new else 0.0)  # type: ignore[arg-type]
        return sizes

    def events(self) -> list[tuple[float, str]]:
        """The day and name of each, from the ground's actions and the runtime's replies."""
        commands = ((step.t, step.delivery.command) for step in self.steps)
        named = [(t, event.name) for t, command in commands if command for event in command.events]
        return [(self.days_at(t), name) for t, name in sorted([*self.operations, *named], key=lambda event: event[0])]

    def totals(self, timed: bool = False) -> dict[str, Any]:
        """The part of the summary that the seed alone decides, unless the flight was `timed`."""
        sizes, km, days = self.burn_sizes_mps(), self.plan.table.system.length_km, self.days_at(self.truth.t)
        peaks = self.deviation.peaks
        return {
            "outcome": self.outcome,
            "days": days,
            "burns": len(sizes) - sizes.count(0.0),
            "delta_v_mps": sum(sizes),
            "planned_delta_v_mps": sum(self.planned_mps(), 0.0),
            "delta_v_mps_per_year": sum(sizes) * YEAR_DAYS / days if days else 0.0,
            "final_distance_km": self.final_distance * km,
            "max_distance_km": max([peaks.distance, self.final_distance, *(step.distance for step in self.steps)]) * km,
            "max_off_path_km": peaks.off_path * km,
            "max_slip_min": peaks.slip * self.plan.table.system.time_s / 60.0 if self.plan.holds_phase else None,
            "missed_burns": self.missed_burns,
            "skipped_burns": self.skipped_burns,
            "saturated_burns": self.saturated_burns,
            "overrun_burns": len(self.truth.overruns),
            "inconsistencies": sum(Event.FILTER_INCONSISTENT in command.events for command in self._commands()),
            "cause": self._cause(timed),
            **({"navigation": self._navigation()} if self.plan.settings.filter else {}),
        }

    def estimates(self, steps: list[Step] | None = None) -> tuple[Array, Array, Array]:
        """The time, error and covariance of each."""
        found = [(step, e) for step in steps or self.steps if (e := step.delivery.estimate) and e.t == step.t]
        errors, covariances = [e.state - step.state for step, e in found], [e.covariance for _, e in found]
        return np.array([step.t for step, _ in found]), np.reshape(errors, (-1, 6)), np.reshape(covariances, (-1, 6, 6))

    def _commands(self) -> Iterator[Command]:
        return (step.delivery.command for step in self.steps if step.delivery.command)

    def _navigation(self) -> dict[str, float | None]:
        """At the burns' phases, once the filter has settled: after a month, or in a short flight two revolutions."""
        track, system, phases = self.plan.track, self.plan.table.system, getattr(self.plan.settings.law, "phases", None)
        settling = max(2.0 * track.period, _MONTH / system.time_days * (self.plan.days > 3.0 * _MONTH))
        steps = [step for step in self.steps if step.t > track.t + settling]
        schedule = Schedule(phases or (0.0,), plan=self.plan.table.contents.plan)
        if phases:
            etas = ((step, step.delivery.command and step.delivery.command.eta) for step in steps)
            steps = [step for step, eta in etas if eta is not None and schedule.due(eta)[0] is not None]
        _, errors, covariances = self.estimates(steps)
        if not (steps and len(errors)):
            return dict.fromkeys(NAVIGATION_KEYS)
        units = np.array([system.length_km, system.speed_mps])
        squares = np.array([errors**2, 9.0 * np.einsum("nii->ni", covariances)]).reshape(2, -1, 2, 3)
        nees = np.einsum("ni,ni->n", errors, np.linalg.solve(covariances, errors[..., None])[..., 0]).mean()
        sizes = np.sqrt(squares.sum(axis=3).mean(axis=1)) * units
        return dict(zip(NAVIGATION_KEYS, [*sizes[0].tolist(), float(nees), *sizes[1].tolist()], strict=True))

    def summary(self, timed: bool) -> dict[str, Any]:
        scenario = self.plan.scenario
        answered = [step.delivery for step in self.steps if step.delivery.command]
        summary = {
            "version": 1,
            "name": scenario.name,
            **self.totals(timed),
            "mu": self.plan.table.system.mu,
            "seed": self.seed,
            "table_checksum": self.plan.table.checksum,
            "steps": len(self.steps),
            "events": dict(Counter(name for _, name in self.events())),
            "deadline_misses": len(self.steps) - sum(not delivery.lateness for delivery in answered),
            "step_us": spread([delivery.compute_us for delivery in answered]),
        }
        if (propellant := propellant_kg(scenario.spacecraft, summary["delta_v_mps"])) is not None:
            summary["propellant_kg"] = propellant
        if self.plan.join_delta_v_mps is not None:
            summary["join_delta_v_mps"] = self.plan.join_delta_v_mps
        if scenario.run.max_slip_min:
            summary["allowed_slip_min"] = scenario.run.max_slip_min
        summary["warnings"] = [*warnings(self.plan, [summary]), *self._undone()]
        if scenario.move:
            summary["move"] = self._move()
        if timed:
            summary |= scenario.timing.model_dump(include={"budget_ms", "speedup", "allowed_misses"}) | {
                "round_trip_us": spread([delivery.round_trip_us for delivery in answered]),
                "simulator_lag_ms": 1000.0 * self.worst_lag_s,
            }
        summary["passed"] = summary["cause"] is None
        return summary

    def _cause(self, timed: bool) -> str | None:
        failure = next(self._failures(timed), None)
        slip_min = self.deviation.peaks.slip * self.plan.table.system.time_s / 60.0 * self.plan.holds_phase
        return failure and cause(self.plan, failure, [*self.events(), *self._mishaps()], slip_min)

    def _failures(self, timed: bool) -> Iterator[Failure]:
        """The tests that it failed, the gravest first."""
        scenario, day = self.plan.scenario, self.days_at(self.truth.t)
        if self.outcome == "lost":
            yield Failure("held", day, f"It was lost on day {day:.1f}, over {scenario.run.lost_km:,g} km from its path")
        elif self.outcome == "impact":
            yield Failure("held", day, f"It hit a surface on day {day:.1f}")
        elif self.outcome == "safe":
            yield Failure("held", day, f"It went to safe mode on day {day:.1f}, since {last_refusal(self.events())}")
        allowed, minutes = scenario.run.max_slip_min or inf, self.plan.table.system.time_s / 60.0
        for day in (self.days_at(t) for t, slip in self.deviation.slips if slip * minutes > allowed):
            yield Failure("slip", day, f"Its phase slipped by over the {allowed:g} minutes allowed, on day {day:.1f}")
        late = [step.t for step in self.steps if step.delivery.lateness or not step.delivery.command] if timed else []
        if len(late) > (may := scenario.timing.allowed_misses):
            day = self.days_at(late[may])
            yield Failure(
                "deadlines", day, f"On day {day:.1f}, more steps had missed their deadline than the {may} allowed"
            )
        if scenario.move and self._move()["end_days"] is None:
            yield Failure("move", day, f"Its move had not finished when the flight ended, on day {day:.1f}")

    def _mishaps(self) -> Iterator[tuple[float, str]]:
        """By day, what became of each step's burn; and what befell the sensors and the engine."""
        errors, speed = self.plan.scenario.errors, self.plan.table.system.speed_mps
        yield from ((self.days_at(t), name) for t, name in self.mishaps)
        for step in self.steps:
            if (command := step.delivery.command) is None:
                yield self.days_at(step.t), "unanswered"
            elif mps := hypot(*command.delta_v.tolist()) * speed:
                unfired = "skipped" if mps < errors.burn_min_mps else "unfired"
                fired = "cut" if mps > (errors.burn_max_mps or inf) else "fired"
                yield self.days_at(step.t), unfired if isnan(step.burn_time) else fired

    def _undone(self) -> Iterator[str]:
        """Of what the ground was to do, beyond what `warnings` can tell from the plan."""
        faults, done = self.plan.scenario.faults, Counter(name for _, name in self.operations)
        if self.swap_refusal:
            yield f"The old table flew on, since {self.swap_refusal}"
        if self.outcome != "held":
            return
        if faults.swap_days is not None and faults.swap_days < self.plan.days and not done.keys() & _SWAPPED:
            yield "The flight ended before its swap was done, so faults.swap_days was not tested."
        if done["STARTED"] < sum(day < self.plan.days for day in faults.restart_days):
            yield "A day of faults.restart_days came after the last step, so it was not tested."

    def _move(self) -> dict[str, float | None]:
        when = {name: day for day, name in self.events()}
        started, finished = when.get("MOVE_STARTED"), when.get("MOVE_FINISHED")
        settled = (finished or np.inf) + _SETTLING * self.plan.track.period * self.plan.table.system.time_days
        days = self.days_at(np.array([step.t for step in self.steps]))
        during = (days >= (np.inf if started is None else started)) & (days <= settled)
        return {
            "start_days": started,
            "end_days": finished,
            "delta_v_mps": float(np.dot(self.burn_sizes_mps(), during)),
        }


def spread(values: ArrayLike) -> dict[str, float | None]:
    """Jitter is the standard deviation. All are None when there are no values."""
    times = np.asarray(values, dtype=float)
    figures = [*np.percentile(times, [50, 99, 100]).tolist(), float(times.std())] if len(times) else [None] * 4
    return dict(zip(("p50", "p99", "max", "jitter"), figures, strict=True))


def propellant_kg(spacecraft: Spacecraft, delta_v_mps: float) -> float | None:
    """By the rocket equation, from the mass at the start."""
    if spacecraft.mass_kg is None or spacecraft.isp_s is None:
        return None
    return -spacecraft.mass_kg * expm1(-delta_v_mps / spacecraft.exhaust_mps)
