"""A law's best settings for a scenario, found on seeds that no campaign is scored on."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import product

import numpy as np

from ground.errors import InputError
from ground.progress import Progress, silent
from sim.campaigns.runs import Row
from sim.campaigns.statistics import column
from sim.campaigns.workers import Workers, cluster
from sim.plan import prepare
from sim.scenario.scenario import Scenario

SEED_OFFSET = 2**40  # from the scenario's seed; a campaign has a million runs at most
_ROUNDS = 3  # of refinement, each with half the last one's spacing
_MOVES = 3  # within a round


@dataclass(frozen=True)
class Knob:
    key: str
    grid: tuple[float, ...]
    bounds: tuple[float, float] | None = None  # within which it is refined; None keeps it on the grid


_PD = (
    Knob("kp", (0.3, 1.0, 3.0, 10.0, 30.0, 100.0), (0.01, 1000.0)),
    Knob("kd", (0.3, 1.0, 2.0, 4.0, 8.0, 16.0), (0.01, 100.0)),
)
KNOBS = {
    "pd": _PD,
    "tracking": _PD,
    "optimal": (Knob("weight", (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)), Knob("disturbance", (0.3, 1.0, 2.5, 10.0))),
    "x-crossing": (
        Knob("horizon", (2.5, 3.5, 4.5, 5.5, 6.5, 7.5)),
        Knob("tolerance_mps", (0.45, 1.5, 5.0, 15.0), (0.01, 100.0)),
    ),
}

Point = tuple[float, ...]


@dataclass(frozen=True)
class Tuning:
    settings: dict[str, float]  # keys of [guidance]
    runs: int
    held: int
    delta_v_mps_per_year: float  # the mean on the tuning seeds, which flatters: score it in a campaign
    trials: int


def tune(scenario: Scenario, runs: int = 8, *, workers: Workers | None = None, progress: Progress = silent) -> Tuning:
    """A grid, then a pattern search about its best point. The most runs held wins, and then the least delta-V."""
    law = scenario.guidance.law
    if law not in KNOBS:
        raise InputError(f"the law '{law}' has nothing to tune; choose --law from {', '.join(KNOBS)}")
    if not 1 <= runs <= 10_000:
        raise InputError(f"tuning takes 1 to 10,000 runs a trial, not {runs}")
    knobs, seeds = KNOBS[law], range(scenario.seed + SEED_OFFSET, scenario.seed + SEED_OFFSET + runs)
    flown: dict[Point, list[Row]] = {}
    prepare(scenario, progress=progress)  # bad input shows now, before a cluster starts

    def score(point: Point) -> tuple[int, float]:
        rates = column(flown[point], "delta_v_mps_per_year")
        return -sum(row["outcome"] == "held" for row in flown[point]), float(rates.mean()) if len(rates) else np.inf

    def best_of(points: Sequence[Point], pool: Workers, stage: int) -> Point:
        new = [point for point in dict.fromkeys(points) if point not in flown]
        changes = [{f"guidance.{knob.key}": value for knob, value in zip(knobs, point, strict=True)} for point in new]
        flown.update({point: [] for point in new})
        for index, rows in pool.fly([(prepare(scenario.changed(change)), seeds) for change in changes]):
            flown[new[index]] = sorted([*flown[new[index]], *rows], key=lambda row: row["seed"])
            progress(
                "Tuning", (stage + sum(len(flown[point]) for point in new) / (runs * len(new) + 1)) / (_ROUNDS + 1)
            )
        return min(flown, key=score)

    with nullcontext(workers) if workers else cluster() as pool:
        best = best_of(list(product(*(knob.grid for knob in knobs))), pool, 0)
        for stage in range(1, _ROUNDS + 1):
            for _ in range(_MOVES):
                centre, best = best, best_of(_around(best, knobs, 3.0 ** (0.5**stage)), pool, stage)
                if best == centre:
                    break
    progress("Tuning", 1.0)
    failed, rate = score(best)
    return Tuning({knob.key: value for knob, value in zip(knobs, best, strict=True)}, runs, -failed, rate, len(flown))


def _around(point: Point, knobs: Sequence[Knob], factor: float) -> list[Point]:
    def choices(value: float, knob: Knob) -> list[float]:
        if knob.bounds is None:
            return [value]
        return [value, *(float(f"{near:.3g}") for near in np.clip([value / factor, value * factor], *knob.bounds))]

    return list(product(*map(choices, point, knobs)))
