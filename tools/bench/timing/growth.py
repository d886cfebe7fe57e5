"""Time and memory at ten times the usual size, and what a second core gains."""

import os
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import gnc
import ground
import sim
from bench.sheet import Options, Sheet, duration
from bench.timing import nrho
from bench.timing.race import HEADINGS, Race, timed
from ground.catalog.identify import identify
from ground.dynamics.systems import EARTH_MOON
from ground.families import seeds
from ground.files.writers.csv_text import write_csv
from sim.campaigns.workers import Workers

Work = Callable[[], object]


def study(options: Options) -> Iterator[Sheet]:
    with sim.cluster(workers=2) as two, sim.cluster(workers=1) as one, TemporaryDirectory() as folder:
        two, one = options.size((two, one), (options.workers, options.workers))
        kinds: list[tuple[str, int, Callable[[int], Work]]] = [
            ("A `pd` flight with its files and report, revolutions", options.size(56, 1), _flight),
            ("A campaign of `nrho`, runs (memory of the main process)", options.size(200, 1), partial(_campaign, two)),
            ("`locate`, rows", options.size(5000, 10), partial(_locate, Path(folder))),
        ]
        rows = [
            _row(name, size, 10 * size, work(size), work(10 * size), options.size(3, 1)) for name, size, work in kinds
        ]
        small = gnc.Table(ground.build("l2-halo-south", within=("period-days", 6.4, 6.7)))
        large = gnc.Table(ground.build("l2-halo-south", tolerance_m=options.size(0.02, 10.0)))
        sizes = len(small.blob), len(large.blob)
        rows.append(
            _row("200 guidance steps, bytes of table", *sizes, _steps(small), _steps(large), options.size(31, 1))
        )
        yield Sheet("growth", ("Work", "Size", "Time", "Ratio", "Peak memory (MB)"), rows)

        runs = options.size(1500, 2)
        on_two, on_one = (timed(_campaign(pool, runs), units=runs) for pool in (two, one))
        races = [
            Race("A campaign's run, on two workers", "one worker", on_two, on_one, "", rounds=5),
            Race("Building `l1-halo-south`", "one core", timed(_building(None)), timed(_building(1)), "", 5),
        ]
        yield Sheet("cores", HEADINGS[:-1], [race.row(options.size(5, 1))[:-1] for race in races])


def _row(name: str, size: int, larger: int, usual: Work, large: Work, rounds: int) -> tuple[str, ...]:
    usual()
    seconds = np.median([(timed(usual)(), timed(large)()) for _ in range(rounds)], axis=0)
    peaks = " to ".join(f"{_peak_mb(work):.3g}" for work in (usual, large))
    return name, f"{size:,} to {larger:,}", " to ".join(map(duration, seconds)), f"{seconds[1] / seconds[0]:.2f}", peaks


def _peak_mb(work: Work) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _in_a_folder(work: Callable[[str], object]) -> None:
    with TemporaryDirectory() as folder:
        work(folder)


def _flight(revolutions: int) -> Work:
    scenario = sim.Scenario.load("halo", {"run.revolutions": revolutions})
    return partial(_in_a_folder, lambda folder: sim.fly(scenario).save(folder))


def _campaign(workers: Workers, runs: int) -> Work:
    return partial(_in_a_folder, lambda folder: sim.campaign(sim.Scenario.load("nrho"), runs, folder, workers=workers))


def _locate(folder: Path, rows: int) -> Work:
    table, random, path = nrho.TABLE, np.random.default_rng(1), folder / f"{rows}.csv"
    states = table.state(random.uniform(*table.kappa_range, rows), random.random(rows))
    write_csv(path, ("x", "y", "z", "vx", "vy", "vz"), states.tolist())
    return lambda: identify(table, ground.read_states(path, table.system).states)


def _steps(table: gnc.Table) -> Work:
    plan, measurements = nrho.flown("pd", 10)
    guides = [gnc.Guidance(table, plan.settings.law) for _ in range(40)]  # made beforehand, one for each round

    def fly() -> None:
        guidance = guides.pop()
        for measurement in measurements:
            guidance.step(*measurement)

    return fly


def _building(cores: int | None) -> Work:
    seeds.family("l1-halo-south", EARTH_MOON)

    def build() -> None:
        with patch.object(os, "cpu_count", return_value=cores or os.cpu_count()):
            ground.build("l1-halo-south")

    return build
