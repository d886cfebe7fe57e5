"""Result 7: the PD law against tracking of its final orbit.

The paper gives one case, with neither its gains nor its kick. So this gives the distribution over
seeded cases, for a grid of equal gains and for each law at its own best.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

import gnc
from gnc.guidance.track import Track
from gnc.vectors import Array
from ground.catalog import lookups
from ground.plots.style import BLUE, GREY, ORANGE
from sim.campaigns.runs import fly_once
from sim.campaigns.tuning import SEED_OFFSET
from sim.paper.claim import Claim, Study
from sim.scenario.plan import prepare
from sim.scenario.scenario import Scenario

_PAPER_PERCENT = 13.54
_EQUAL = list(product((10.0, 20.0, 40.0), (2.0, 4.0, 6.0)))
_TUNING = list(product((0.0, 5.0, 10.0, 20.0, 40.0), (1.0, 2.0, 3.0, 4.0, 6.0, 8.0)))
_READINGS = ("arrival", "nearest")
_TICKS = (-10_000, -1000, -300, -100, -50, 0, 50, 100)
_SETTLED_MPS = 1e-3  # spent in the last revolution

GainPair = tuple[float, float]


class Flown(NamedTuple):
    delta_v_mps: float  # NaN unless it was held and had settled
    final: gnc.Target | None  # the orbit that it ended on, with its phase


class Cases:
    """A seed draws a member, a phase and the direction of a 1 m/s kick."""

    def __init__(self) -> None:
        self._plan = prepare(Scenario.load("lyapunov"))
        self._kappas = lookups.stretch(self._plan.table, "x0", 1.165, 1.21)

    def fly(self, seed: int, law: gnc.Law, target: gnc.Target | None = None) -> Flown:
        table, random = self._plan.table, np.random.default_rng(seed)
        kappa, eta = random.uniform(*self._kappas), random.random()
        track = Track(0.0, kappa, eta, table.period(kappa))
        settings = replace(self._plan.settings, law=law, target=target)
        record = fly_once(
            replace(self._plan, track=track, state=table.state(kappa, eta), end=10.0 * track.period, settings=settings),
            seed,
        )
        sizes, last = record.burn_sizes_mps(), record.steps[-1].delivery.command
        if record.outcome != "held" or sum(sizes[-20:]) > _SETTLED_MPS or last is None or last.reference is None:
            return Flown(np.nan, None)
        return Flown(sum(sizes), gnc.Target(last.next_time, last.reference))

    def pd(self, seeds: range, gains: GainPair, reading: str) -> list[Flown]:
        return [self.fly(seed, gnc.PD(*gains, compare=reading)) for seed in seeds]

    def tracking(self, seeds: range, gains: GainPair, after: list[Flown]) -> list[Flown]:
        """Toward each PD flight's final orbit, in the phase that it ended in."""
        return [
            self.fly(seed, gnc.Tracking(*gains), pd.final) if pd.final else pd
            for seed, pd in zip(seeds, after, strict=True)
        ]

    def best_gains(self, seeds: range, reading: str) -> tuple[GainPair, GainPair]:
        trials = {gains: self.pd(seeds, gains, reading) for gains in _TUNING}
        pd = min(trials, key=lambda gains: _rank(trials[gains]))
        return pd, min(_TUNING, key=lambda gains: _rank(self.tracking(seeds, gains, trials[pd])))


def _costs(flights: list[Flown]) -> Array:
    return np.array([flight.delta_v_mps for flight in flights])


def _rank(flights: list[Flown]) -> tuple[int, float]:
    return int(np.isnan(_costs(flights)).sum()), float(np.nansum(_costs(flights)))


def savings(study: Study) -> list[Claim]:
    cases, seeds = Cases(), range(1, 6 if study.quick else 201)
    tuning_seeds = range(SEED_OFFSET, SEED_OFFSET + (2 if study.quick else 30))
    rows: list[list[object]] = []
    percent: dict[str, list[Array]] = {reading: [] for reading in _READINGS}
    measured = []
    for reading in _READINGS:
        best = cases.best_gains(tuning_seeds, reading)
        for pd_gains, tracking_gains in [*zip(_EQUAL, _EQUAL, strict=True), best]:
            pd = cases.pd(seeds, pd_gains, reading)
            costs = _costs(pd), _costs(cases.tracking(seeds, tracking_gains, pd))
            saving = 100.0 * (1.0 - costs[0] / costs[1])
            kind = "own best" if len(percent[reading]) == len(_EQUAL) else "equal"
            rows += [
                [reading, kind, *pd_gains, *tracking_gains, seed, *row]
                for seed, row in zip(seeds, np.column_stack([*costs, saving]).tolist(), strict=True)
            ]
            percent[reading].append(saving[~np.isnan(saving)])
            study.progress("Comparing the laws", sum(map(len, percent.values())) / (2 * len(_EQUAL) + 2))
        *equal, own = percent[reading]
        medians, (low, middle, high) = [np.median(s) for s in equal if len(s)], np.percentile(own, [5, 50, 95])
        measured.append(
            f"'{reading}': at equal gains the median saving runs from {min(medians):.0f} to {max(medians):.0f} %. "
            f"At each law's best (kp, kd = {best[0]} and {best[1]}) it is {middle:.1f} %, "
            f"5th to 95th percentile {low:.0f} to {high:.0f} %, over {len(own)} of {len(seeds)} cases that settled."
        )
    gains = ("gains", "pd_kp", "pd_kd", "tracking_kp", "tracking_kd")
    headings = ("compare", *gains, "seed", "pd_mps", "tracking_mps", "saving_percent")
    study.data("7-savings", headings, rows)
    _draw(study, percent, len(seeds))
    return [
        Claim(
            "7. The PD law saves fuel over tracking",
            f"The PD law needs {_PAPER_PERCENT} % less delta-V than tracking its final orbit, in one case.",
            " ".join(measured),
            "With each law at its own best gains, tuned on other seeds, the median saving is at least "
            f"{_PAPER_PERCENT} % in one reading of the law.",
            None if study.quick else any(np.median(found[-1]) >= _PAPER_PERCENT for found in percent.values()),
        )
    ]


def _draw(study: Study, percent: dict[str, list[Array]], count: int) -> None:
    names = [*(f"{kp:g}, {kd:g}" for kp, kd in _EQUAL), "own best"]
    with study.figure("7-savings", 8.0, 6.0) as drawing:
        for axes, (reading, found) in zip(drawing.subplots(2, 1), percent.items(), strict=True):
            labels = [
                name + ("" if len(s) == count else f"\n{count - len(s)} not\nsettled")
                for name, s in zip(names, found, strict=True)
            ]
            axes.boxplot(
                found, tick_labels=labels, whis=(5, 95), medianprops={"color": BLUE}, flierprops={"markersize": 2}
            )
            axes.axhline(_PAPER_PERCENT, color=ORANGE, linestyle="--", label=f"The paper's {_PAPER_PERCENT} %")
            axes.axhline(0.0, color=GREY, linewidth=0.8)
            axes.set_yscale("symlog", linthresh=100.0, linscale=2.0)  # a saving ends at 100 %, and a loss does not
            axes.set_yticks(_TICKS, map(str, _TICKS))
            axes.set(title=f'compare = "{reading}"', ylabel="Saving over tracking (%)")
            axes.set_ylim(min(1.2 * np.concatenate(found).min(), -50.0), 100.0)
            axes.tick_params(axis="x", labelsize=7.5)
        axes.set_xlabel(
            f"$k_p$, $k_d$ of both laws. Boxes are quartiles of {count} cases; whiskers the 5th and 95th percentiles"
        )
        axes.legend()
