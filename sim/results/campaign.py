"""A campaign's rows, one for each run, and their statistics."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from sim.results.advice import warnings
from sim.results.record import NAVIGATION_KEYS, YEAR_DAYS, propellant_kg
from sim.scenario.plan import Plan
from sim.scenario.scenario import Scenario

Row = dict[str, Any]
PEAKS = ("max_distance_km", "max_off_path_km", "max_slip_min")
UNFIRED = ("missed_burns", "skipped_burns")
OVERTAXED = ("saturated_burns", "overrun_burns")
NAVIGATION = {key: f"navigation_{key}" for key in NAVIGATION_KEYS}  # and their columns
NUMBERS = (
    "days",
    "burns",
    "delta_v_mps",
    "delta_v_mps_per_year",
    "final_distance_km",
    *PEAKS,
    *UNFIRED,
    *NAVIGATION.values(),
    *OVERTAXED,
    "inconsistencies",
)
_SPREAD = ("delta_v_mps_per_year", "delta_v_mps", *PEAKS, *UNFIRED)


class Trade(NamedTuple):
    """By the linear budget, about a case's own weight. Rows of mean m/s a year, p99 slip and p99 km off path."""

    law: np.ndarray
    floor: np.ndarray


@dataclass(frozen=True, eq=False)
class Case:
    name: str  # the law, and any swept keys
    scenario: Scenario
    rows: list[Row]
    trade: Trade | None = None

    def column(self, key: str) -> np.ndarray:
        """A column of runs.csv, such as "delta_v_mps_per_year", in the order of the seeds."""
        return column(self.rows, key)


@dataclass(frozen=True, eq=False)
class Campaign:
    cases: dict[str, Case]
    summary: dict[str, Any]
    report: Path


def passed(row: Row) -> bool:
    return row["outcome"] == "held" and not row["cause"]


def yearly(summary: dict[str, Any]) -> dict[str, Any]:
    """A case's m/s a year, as it is shown. Where no run was held, there is no such figure."""
    return summary["delta_v_mps_per_year"] if summary["held"] else distribution(np.zeros(0))


def column(rows: Sequence[Row], key: str) -> np.ndarray:
    """Of every run that was flown, held or not. One that could not be simulated has no numbers."""
    return np.array([row[key] for row in rows if row[key] is not None], dtype=float)


def distribution(values: np.ndarray) -> dict[str, Any]:
    """With Student's 95 % interval of the mean."""
    if not len(values):
        return dict.fromkeys(("mean", "p50", "p99", "max", "mean_ci95"))
    mean, interval = float(values.mean()), None
    if len(values) > 1:
        half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))
        interval = [mean - half, mean + half]
    p50, p99, most = np.percentile(values, [50, 99, 100]).tolist()
    return {"mean": mean, "p50": p50, "p99": p99, "max": most, "mean_ci95": interval}


def summarise(rows: Sequence[Row], plan: Plan) -> dict[str, Any]:
    """Propellant is for the span that each run was to fly, at a failed run's rate too."""
    outcomes, scenario, days = Counter(row["outcome"] for row in rows), plan.scenario, plan.days
    held, spacecraft = outcomes["held"], scenario.spacecraft
    summary: dict[str, Any] = {
        "runs": len(rows),
        "days": days,
        "held": held,
        "passed": sum(map(passed, rows)),
        # Clopper and Pearson's bound: with 95 % confidence, at least this share of flights is held.
        "held_share_at_least": float(betaincinv(held, len(rows) - held + 1, 0.05)) if held else 0.0,
        "failures": {outcome: count for outcome, count in sorted(outcomes.items()) if outcome != "held"},
        **{key: distribution(column(rows, key)) for key in _SPREAD},
    }
    if scenario.navigation.filtered:
        summary["navigation"] = {key: distribution(column(rows, name)) for key, name in NAVIGATION.items()}
        summary["inconsistent_runs"] = sum(bool(row["inconsistencies"]) for row in rows)
    summary["warnings"] = warnings(plan, rows)
    if failed := next((row for row in rows if row["cause"]), None):
        summary["warnings"].insert(
            0, f"Of the runs that failed, the first has the seed {failed['seed']}. {failed['cause']}"
        )
    if spacecraft.mass_kg:
        spent = column(rows, "delta_v_mps_per_year") * days / YEAR_DAYS
        summary["propellant_kg"] = distribution(np.array([propellant_kg(spacecraft, dv) for dv in spent]))
    return summary
