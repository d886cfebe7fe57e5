"""The page of a budget: its sources, or a sweep's curves and maps."""

from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np

from gnc.vectors import Array
from sim.report import charts, page
from sim.report.charts import axis, layout, series
from sim.report.page import Check, Figure, number, section
from sim.results.budget import SOURCES, BudgetResult

Case = dict[str, Any]
_FLOOR = "The floor is the same schedule at the same slip, with exact knowledge and exact burns."
_MEASURES: dict[str, Callable[[Case], float | None]] = {
    "Mean (m/s a year)": lambda case: case["delta_v_mps_per_year"]["mean"],
    "p99 (m/s a year)": lambda case: case["delta_v_mps_per_year"]["p99"],
    "Floor (m/s a year)": lambda case: case["floor_mps_per_year"],
    "Slip, p99 (min)": lambda case: case["max_slip_min"]["p99"],
    "From its path, p99 (km)": lambda case: case["max_off_path_km"]["p99"],
    "Navigation error (km)": lambda case: case["navigation"]["position_km"],
}
_MEAN, _, _, _SLIP, _OFF_PATH, _ = _MEASURES


def budget_page(budget: BudgetResult, scenario_toml: str) -> str:
    cases, scenario = budget.cases, budget.scenario
    doubted = sum(bool(case["warnings"]) for case in cases)
    verdict = "A linear answer holds" if not doubted else "Check it with a campaign"
    lead = f"{cases[0]['days']:,.1f} days, law {cases[0]['law']}, errors {scenario.errors.preset}."
    if budget.sweep:
        lead += f" {len(cases)} cases of {' and '.join(budget.sweep)}; {doubted} with a warning."
    sections = [section("Warnings", "", *map(page.code, budget.summary["warnings"]))] if doubted else []
    sections += [*_trade(budget), _sources(budget), _table(budget)] if budget.sweep else [_sources(budget)]
    sections.append(section("The scenario", "", page.code(scenario_toml, folded="scenario.toml")))
    figures = [] if budget.sweep else _figures(cases[0])
    checks = [] if budget.sweep else _checks(cases[0])
    if not (doubted or all(check.kept for check in checks)):
        verdict, doubted = "It slips too far", 1
    return page.page("budget", scenario.name, verdict, not doubted, lead, figures, sections, checks)


def _checks(case: Case) -> list[Check]:
    allowed, slip = case.get("allowed_slip_min"), case["max_slip_min"]["p99"]
    if not allowed or slip is None:
        return []
    return [Check("Phase slip, p99", f"{allowed:g} min", f"{number(slip)} min", slip <= allowed)]


def _figures(case: Case) -> list[Figure]:
    named = ((heading.removesuffix(")").split(" ("), measure(case)) for heading, measure in _MEASURES.items())
    figures = [Figure(label, number(value), unit) for (label, unit), value in named if value is not None]
    if case["planned_delta_v_mps"]:
        figures.append(Figure("Planned burns, included", number(case["planned_delta_v_mps"]), "m/s"))
        figures.append(Figure("Their errors cost", number(case["manoeuvre_errors_mps"]), "m/s"))
    if "propellant_kg" in case:
        figures.append(Figure("Propellant, p99", number(case["propellant_kg"]["p99"]), "kg"))
    return figures


def _values(cases: list[Case], heading: str) -> Array:
    return np.array([_MEASURES[heading](case) for case in cases], dtype=float)


def _label(case: Case) -> str:
    return ", ".join(map(str, case["settings"].values()))


def _sources(budget: BudgetResult) -> str:
    cases, names = budget.cases, [escape(_label(case)) or "Mean" for case in budget.cases]
    traces: list[charts.Json] = [
        {"type": "bar", "orientation": "h", "name": name, "y": names, "x": shares, "marker": {"color": colour}}
        for (key, name), colour in zip(SOURCES.items(), charts.PALETTE, strict=False)
        if np.nan_to_num(shares := np.array([case["sources"][key] for case in cases], dtype=float)).any()
    ]
    floor = {"symbol": "line-ns-open", "size": 26, "color": charts.INK, "line": {"width": 3}}
    traces.append(
        {"name": "Floor", "y": names, "x": _values(cases, "Floor (m/s a year)"), "mode": "markers", "marker": floor}
    )
    side = axis(", ".join(budget.sweep), type="category", autorange="reversed")
    shape = layout(axis("Mean m/s a year", rangemode="tozero"), side, 170 + 34 * len(cases), barmode="relative")
    parts = [page.chart(traces, shape)]
    if not budget.sweep:
        parts.append(
            page.table(
                ("Source", "m/s a year"),
                ((SOURCES[k], number(v and round(v, 4))) for k, v in cases[0]["sources"].items()),
            )
        )
    return section("Where the fuel goes", f"Each source's part of every burn. {_FLOOR}", *parts)


def _places(key: str, values: list[Any]) -> tuple[Any, charts.Json]:
    """Numbers, and lists of one, lie on a scale. Anything else stands in the order given."""
    plain = [value[0] if isinstance(value, list) and len(value) == 1 else value for value in values]
    if not all(type(value) in (int, float) for value in plain):
        return [escape(str(value)) for value in values], axis(key, type="category")
    return plain, axis(key, type="log" if 0.0 < 30.0 * min(plain) < max(plain) else "linear")


def _trade(budget: BudgetResult) -> list[str]:
    cases, swept = budget.cases, list(budget.sweep.items())
    dispersion = _SLIP if np.isfinite(_values(cases, _SLIP)).any() else _OFF_PATH
    if len(swept) == 2:
        maps = (_map(swept, _values(cases, heading), heading) for heading in (_MEAN, dispersion))
        return [section("The trade", "Fuel buys phase, so read the two maps together.", *maps)]
    if len(swept) > 2:
        return []
    places, along = _places(*swept[0])
    order: Any = np.arange(len(places)) if along["type"] == "category" else np.argsort(places)

    def curves(unit: str, *headings: str) -> str:
        traces = [
            series(heading.split(" (")[0], order, _values(cases, heading)[order], colour, "lines+markers")
            | {"x": [places[i] for i in order]}
            for heading, colour in zip(headings, charts.PALETTE, strict=False)
        ]
        return page.chart(traces, layout(along, axis(unit, rangemode="tozero")))

    both = curves("m/s a year", *list(_MEASURES)[:3]), curves(dispersion, dispersion)
    return [section("The trade", "Fuel buys phase, so read the two charts together.", *both)]


def _map(swept: list[tuple[str, list[Any]]], values: Array, heading: str) -> str:
    (rows, down), (columns, across) = ((key, [escape(str(value)) for value in given]) for key, given in swept)
    cells = {"type": "heatmap", "x": across, "y": down, "z": values.reshape(len(down), -1), "texttemplate": "%{z:.3g}"}
    style = {"colorscale": [[0, "#f1f6fb"], [1, charts.BLUE]], "showscale": False, "xgap": 2, "ygap": 2}
    x, y = (axis(key, type="category", showgrid=False) for key in (columns, rows))
    return f"<h3>{escape(heading)}</h3>" + page.chart(
        [cells | style], layout(x, y, 130 + 44 * len(down), showlegend=False)
    )


def _table(budget: BudgetResult) -> str:
    rows = (
        (_label(case), *(number(measure(case)) for measure in _MEASURES.values()), len(case["warnings"]) or "")
        for case in budget.cases
    )
    return section("Every case", "", page.table((", ".join(budget.sweep), *_MEASURES, "Warnings"), rows))
