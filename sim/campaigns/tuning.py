"""A law's best settings for a scenario, found on seeds that no campaign is scored on."""

import logging
import time
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ground.errors import InputError
from ground.progress import Progress, silent
from sim.campaigns.workers import Workers, cluster
from sim.results.campaign import Row, column
from sim.scenario import laws
from sim.scenario.fitting import redesigned
from sim.scenario.plan import prepare
from sim.scenario.scenario import Scenario

SEED_OFFSET = 2**40  # from the scenario's seed; a campaign has a million runs at most
_SWEEPS = 2  # through every knob's grid
_ROUNDS = 3  # of refinement, each with half the last one's spacing
_MOVES = 3  # within a round
_FINALISTS, _FINAL_RUNS = 12, 5  # at most so many leaders fly this many times the runs, when slip is limited
# After so many runs, a trial is dropped if it has cost so many times what the leader did on the same seeds.
_HEATS = ((1, 1.3), (2, 1.12), (4, 1.03))
_FULL_TRIALS = 7.0  # for each knob: about as much as a search flies
_SLIP_PRICE = 0.2  # fuel goes about as the slip to the power -0.15
_GUMBEL_P99 = 3.137  # standard deviations above the mean: a flight's slip is the largest of many


class Knob(NamedTuple):
    key: str
    grid: tuple[float, ...]
    bounds: tuple[float, float] | None = None  # within which it is refined; None keeps it on the grid
    spacing: float = 3.0  # the ratio that refinement starts from
    first: float = 0.0


_PHASE = Knob("phases", (0.0, 0.3, 0.6, 0.65, 0.7, 0.8))  # of one burn a revolution
_TRIGGER = Knob("trigger", (0.4, 0.55, 0.7, 0.85, 1.0), (0.1, 2.0), 1.3, 0.7)
_PD = (
    Knob("kp", (0.3, 1.0, 3.0, 10.0, 30.0, 100.0), (0.01, 1000.0)),
    Knob("kd", (0.3, 1.0, 2.0, 4.0, 8.0, 16.0), (0.01, 100.0)),
)
# The first two of each are tried in every combination, and the others one at a time, from their `first` values.
KNOBS = {
    "pd": _PD,
    "tracking": _PD,
    "optimal": (
        Knob("weight", (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2), (1e-8, 1e4), 10.0),
        _PHASE,
        Knob("disturbance", (0.3, 1.0, 2.5, 10.0), (0.01, 1000.0), first=2.5),
        Knob("order", (1, 2), first=2),
        _TRIGGER,
    ),
    "x-crossing": (
        _PHASE,
        Knob("slip_gain", (0.0, 0.1, 0.3, 0.6), (0.0, 1.0)),
        Knob("horizon", (2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5), first=6.5),
        Knob("scale", (0.4, 0.55, 0.7, 0.85, 1.0), (0.1, 1.5), 1.3, 0.7),
        Knob("tolerance_mps", (0.15, 0.45, 1.5, 5.0, 15.0), (0.01, 100.0), first=1.5),
        Knob("slip_tolerance_min", (0.1, 0.5, 2.0, 5.0, 15.0), (0.01, 1000.0), first=2.0),
        _TRIGGER,
    ),
}

Point = tuple[float, ...]


@dataclass(frozen=True)
class Tuning:
    settings: dict[str, Any]  # keys of [guidance]
    runs: int
    held: int
    delta_v_mps_per_year: float  # the mean on the tuning seeds, which flatters: score it in a campaign
    trials: int
    p99_slip_min: float | None = None  # estimated from those runs, where a phase is held
    within_slip: bool = True


class Search:
    """Settings, and the runs flown with each. One search can serve several limits on the slip."""

    def __init__(self, scenario: Scenario, runs: int, workers: Workers, progress: Progress = silent) -> None:
        self._scenario, self._runs, self._workers, self._progress = scenario, runs, workers, progress
        self._knobs = _knobs(scenario)
        self._flown: dict[Point, list[Row]] = {}
        self._limit, self._done, self._strict = np.inf, 0.0, True
        self._leader: Point | None = None

    def best(self, max_slip_min: float | None) -> Tuning:
        """The most runs held wins; then the least slip past the limit; then the least delta-V."""
        self._limit, knobs = max_slip_min or np.inf, self._knobs
        firsts, self._strict = [knob.first for knob in knobs[2:]], False
        best = self._best_of((*pair, *firsts) for pair in product(*(knob.grid for knob in knobs[:2])))
        for sweep, (index, knob) in product(range(_SWEEPS), enumerate(knobs)):
            self._done = (1 + sweep) / (_SWEEPS + _ROUNDS + 2)
            best = self._best_of((*best[:index], value, *best[index + 1 :]) for value in knob.grid)
        for stage in range(1, _ROUNDS + 1):
            self._strict = stage > 1
            self._done = (_SWEEPS + stage) / (_SWEEPS + _ROUNDS + 2)
            for _ in range(_MOVES):
                centre, best = best, self._best_of(self._around(best, 0.5**stage))
                if best == centre:
                    break
        if max_slip_min:  # the leader of many short trials often has a small slip only by chance
            for _ in range(_FINALISTS):
                centre, best = best, self._best_of([best], _FINAL_RUNS * self._runs)
                if best == centre:
                    break
            best = min((point for point, rows in self._flown.items() if len(rows) > self._runs), key=self._score)
        self._progress("Tuning", 1.0)
        rows, (_, excess, rate) = self._flown[best], self._score(best)
        held = sum(row["outcome"] == "held" for row in rows)
        return Tuning(self._settings(best), len(rows), held, rate, len(self._flown), _p99_slip_min(rows), not excess)

    def _settings(self, point: Point) -> dict[str, Any]:
        return {knob.key: [value] if knob is _PHASE else value for knob, value in zip(self._knobs, point, strict=True)}

    def _score(self, point: Point, runs: int | None = None) -> tuple[float, float, float]:
        """At first a slip past the limit is only priced, or no knob that trades it could be turned alone."""
        rows = self._flown[point][:runs]
        rates, failed = column(rows, "delta_v_mps_per_year"), sum(row["outcome"] != "held" for row in rows)
        excess = max((_p99_slip_min(rows) or 0.0) - self._limit, 0.0)
        rate = float(rates.mean()) if len(rates) else np.inf
        if self._strict:
            return failed / len(rows), excess, rate
        return failed / len(rows), 0.0, rate * (1.0 + excess / self._limit) ** _SLIP_PRICE

    def _best_of(self, points: Iterable[Point], runs: int | None = None) -> Point:
        """Of all that have been flown in full, once these have. Any that trail on the same seeds drop out early."""
        entered = list(dict.fromkeys(points))
        for heat, margin in () if runs else _HEATS:
            if heat < self._runs:
                self._fly(entered, heat)
                leader = self._leader or min(entered, key=lambda point: self._score(point, heat))
                entered = [point for point in entered if not self._trails(point, leader, heat, margin)]
        self._fly(entered, runs or self._runs)
        self._leader = min((point for point, rows in self._flown.items() if len(rows) >= self._runs), key=self._score)
        return self._leader

    def _trails(self, point: Point, leader: Point, runs: int, margin: float) -> bool:
        """While the leader slips too far, fuel decides nothing."""
        (failed, _, rate), (least_failed, _, least) = self._score(point, runs), self._score(leader, runs)
        return failed > least_failed or (
            rate > margin * least and failed == least_failed and not self._score(leader)[1]
        )

    def _fly(self, points: list[Point], runs: int) -> None:
        first, is_first, started = self._scenario.seed + SEED_OFFSET, not self._flown, time.monotonic()
        new = [point for point in points if len(self._flown.setdefault(point, [])) < runs]
        jobs = []
        for point in new:
            changes = {f"guidance.{key}": value for key, value in self._settings(point).items()}
            plan = prepare(self._scenario.changed(changes), checked=True)
            jobs.append((plan, range(first + len(self._flown[point]), first + runs)))
        for index, rows in self._workers.fly(jobs):
            self._flown[new[index]] = sorted([*self._flown[new[index]], *rows], key=lambda row: row["seed"])
            self._progress("Tuning", self._done)
        if is_first:
            seconds = (time.monotonic() - started) / (len(new) * runs) * _FULL_TRIALS * len(self._knobs) * self._runs
            wait = f"{seconds / 60.0:.0f} minutes" if seconds > 90.0 else "a minute"
            logging.getLogger("halokeep").info("By its first trials, the search will take about %s.", wait)

    def _around(self, point: Point, power: float) -> list[Point]:
        """Neighbours in each knob, and for two knobs also in both."""

        def choices(value: float, knob: Knob) -> list[float]:
            near = value * knob.spacing ** np.array([-power, power])
            return [value, *(float(f"{v:.3g}") for v in near.clip(*knob.bounds))] if knob.bounds else [value]

        every = product(*map(choices, point, self._knobs))
        return [near for near in every if len(point) == 2 or np.count_nonzero(np.subtract(near, point)) == 1]


def _knobs(scenario: Scenario) -> list[Knob]:
    """A phase, order or trigger is left alone where it was given as an override, or there is no choice."""
    guidance, given = scenario.guidance, {key.removeprefix("guidance.") for key in scenario.overridden}
    choice = {
        "phases": len(guidance.schedule) == 1,
        "order": laws.hold(scenario) == "phase",
        "trigger": guidance.burn_min_mps > 0.0,
    }
    fixed = {key for key, free in choice.items() if key in given or not free}
    fixed |= {"disturbance"} if scenario.navigation.filtered else set()
    return [knob for knob in KNOBS[guidance.law] if knob.key not in fixed]


def _p99_slip_min(rows: list[Row]) -> float | None:
    """A few runs do not reach their 99th percentile, so it is that of the Gumbel distribution with their moments."""
    slips = column(rows, "max_slip_min")
    if len(slips) < 2:
        return float(slips[0]) if len(slips) else None
    return float(max(slips.mean() + _GUMBEL_P99 * slips.std(ddof=1), np.percentile(slips, 99)))


def tune(scenario: Scenario, runs: int = 8, *, workers: Workers | None = None, progress: Progress = silent) -> Tuning:
    """A grid, then a pattern search about its best point, keeping the p99 slip within `run.max_slip_min`."""
    law = scenario.guidance.law
    if law not in KNOBS:
        raise InputError(f"the law '{law}' has nothing to tune; choose --law from {', '.join(KNOBS)}")
    scenario = redesigned(scenario, "tune them") if law == "optimal" else scenario
    if not 1 <= runs <= 10_000:
        raise InputError(f"tuning takes 1 to 10,000 runs a trial, not {runs}")
    prepare(scenario, progress=progress)  # bad input shows now, before a cluster starts
    with nullcontext(workers) if workers else cluster() as pool:
        return Search(scenario, runs, pool, progress).best(scenario.run.max_slip_min)
