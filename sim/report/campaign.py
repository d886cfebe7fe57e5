"""The page of a campaign."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from sim.report import charts, page
from sim.report.charts import axis, layout, series
from sim.report.page import Figure, number, section
from sim.results.campaign import Campaign, Row, passed, yearly

_MOST_FAILURES, _MOST_RUNS = 500, 500
_PEAKS = {
    "max_distance_km": "From the reference (km)",
    "max_off_path_km": "From its path (km)",
    "max_slip_min": "Phase slip (min)",
}


def campaign_page(campaign: Campaign) -> str:
    laws = campaign.summary["laws"]
    runs, held = (sum(law[key] for law in laws.values()) for key in ("runs", "held"))
    first = next(iter(campaign.cases.values())).scenario
    lead = f"{runs // len(laws):,} runs" + (
        f" of each of {len(laws)} cases, on the same seeds." if len(laws) > 1 else "."
    )
    comparison = section(
        "Delta-V a year",
        "In m/s. Failed runs count, at their rate up to the failure. The interval is that of the mean, at 95 %.",
        page.table(
            ("Case", "Held", "Mean", "Interval", "Median", "p99", *_propellant_heading(laws)),
            _rows(laws),
        ),
        _cumulative(campaign, "delta_v_mps_per_year", "m/s a year"),
    )
    rows = ((name, *(number(law[key]["p99"]) for key in _PEAKS), f"{law['passed']:,}") for name, law in laws.items())
    distance = section(
        "Distance and slip",
        "The largest in each run, between the steps too. Fuel buys phase, so compare cases only at equal slip.",
        page.table(("Case", *(f"{name}, p99" for name in _PEAKS.values()), "Runs within the limits"), rows),
        *(
            _cumulative(campaign, key, name)
            for key, name in _PEAKS.items()
            if any(law[key]["max"] is not None for law in laws.values())
        ),
    )
    repeat = section(
        "To repeat it",
        "Any run flies again alone, from this page's folder, by its case and seed in runs.csv.",
        page.code(f"halokeep fly case-1.toml --set seed={first.seed}"),
        *(
            page.code(case.scenario.to_toml(campaign.report.parent), folded=f"case-{i}.toml: {name}")
            for i, (name, case) in enumerate(campaign.cases.items(), start=1)
        ),
    )
    within = sum(law["passed"] for law in laws.values())
    verdict = "Every run held" if held == runs else f"{runs - held:,} of {runs:,} runs failed"
    if within < held:
        verdict += f", and {held - within:,} broke a limit"
    warnings = [page.paragraph(f"{name}: {text}") for name, law in laws.items() for text in law.get("warnings", ())]
    sections = [section("Warnings", "", *warnings)] if warnings else []
    sections += [_trade(campaign), comparison, distance, *_navigation(laws), _failures(campaign), repeat]
    return page.page(
        "campaign", campaign.summary["name"], verdict, within == runs, lead, _figures(laws, runs, held), sections
    )


def _figures(laws: dict[str, Any], runs: int, held: int) -> list[Figure]:
    figures = [Figure("Runs held", f"{held:,}", f"of {runs:,}")]
    if sound := {name: law for name, law in laws.items() if law["passed"] == law["runs"]}:
        name = min(sound, key=lambda name: sound[name]["delta_v_mps_per_year"]["mean"])
        rate = sound[name]["delta_v_mps_per_year"]
        figures += [
            Figure("Cheapest within the limits" if len(laws) > 1 else "Law", name),
            Figure("Its mean", number(rate["mean"]), "m/s a year"),
            Figure("Its p99", number(rate["p99"]), "m/s a year"),
        ]
        if propellant := sound[name].get("propellant_kg"):
            figures.append(
                Figure("Its propellant, p99", number(propellant["p99"]), f"kg in {sound[name]['days']:.6g} days")
            )
        if join := sound[name].get("join_delta_v_mps"):
            figures.append(Figure("To join the baseline", number(join["mean"]), "m/s more"))
    return figures


def _propellant_heading(laws: dict[str, Any]) -> list[str]:
    return (
        ["Propellant for the span, mean and p99 (kg)"] if any("propellant_kg" in law for law in laws.values()) else []
    )


def _rows(laws: dict[str, Any]) -> Iterator[list[str]]:
    for name, law in laws.items():
        rate, propellant = yearly(law), law.get("propellant_kg")
        mean = number(rate["mean"]), " to ".join(map(number, rate["mean_ci95"] or [None]))
        row = [name, f"{law['held']:,} of {law['runs']:,}", *mean, number(rate["p50"]), number(rate["p99"])]
        if propellant:
            row.append(f"{number(propellant['mean'])}, {number(propellant['p99'])} in {law['days']:.6g} days")
        yield row


def _cumulative(campaign: Campaign, key: str, unit: str) -> str:
    traces = []
    for index, (name, case) in enumerate(campaign.cases.items()):
        values = np.sort(case.column(key))
        share = 100.0 * np.arange(1, len(values) + 1) / max(len(values), 1)
        traces.append(series(name, values, share, charts.PALETTE[index % len(charts.PALETTE)], line={"shape": "hv"}))
    shape = layout(_scale(unit, traces, "x"), axis("Runs at or below (%)", range=[0, 102]), 300)
    return page.chart(traces, shape)


def _trade(campaign: Campaign) -> str:
    laws = campaign.summary["laws"]
    by_slip = any(law["max_slip_min"]["p99"] is not None for law in laws.values())
    key, column = ("max_slip_min", 1) if by_slip else ("max_off_path_km", 2)
    traces: list[charts.Json] = []
    for (name, case), colour in zip(campaign.cases.items(), cycle(charts.PALETTE)):
        x, y = laws[name][key]["p99"], laws[name]["delta_v_mps_per_year"]["mean"]
        if x is None:
            continue
        runs = series(
            name, case.column(key)[:_MOST_RUNS], case.column("delta_v_mps_per_year")[:_MOST_RUNS], colour, "markers"
        )
        whole = {"marker": {"symbol": "diamond", "size": 13, "color": colour, "line": {"color": "#fff", "width": 1}}}
        traces += [runs | {"opacity": 0.4, "showlegend": False}, charts.mark(name, x, y) | whole]
        for label, rows, dash in zip(("Linear budget", "Floor"), case.trade or (), ("solid", "dot"), strict=False):
            shown = {
                "line": {"dash": dash},
                "legendgroup": label,
                "showlegend": all(t["name"] != label for t in traces),
            }
            traces.append(series(label, rows[:, column], rows[:, 0], colour, "lines+markers", **shown))
    note = "A dot is a run, and a diamond is a case's mean at its p99, which under 200 runs falls short. "
    if any(case.trade for case in campaign.cases.values()):
        note += "The lines are the same by the linear budget, about the case's own weight; "
        note += "and its floor, with exact knowledge and burns."
    else:
        note += "No linear budget is shown: it is for optimal and tracking, where `halokeep budget` gives no warning."
    along, up = (_scale(title, traces, part) for title, part in ((_PEAKS[key], "x"), ("m/s a year", "y")))
    return section(
        "Fuel against slip" if by_slip else "Fuel against distance", note, page.chart(traces, layout(along, up, 400))
    )


def _scale(title: str, traces: list[charts.Json], part: str) -> charts.Json:
    every = np.concatenate([np.zeros(0), *(trace[part] for trace in traces)])
    wide = len(every) and every.min() > 0.0 and every.max() > 20.0 * every.min()
    return axis(title, type="log") if wide else axis(title, rangemode="tozero")


def _navigation(laws: dict[str, Any]) -> list[str]:
    keys = ("position_km", "three_sigma_km", "velocity_mps", "three_sigma_mps", "nees")
    rows = [
        (name, *(number(law["navigation"][key]["mean"]) for key in keys))
        for name, law in laws.items()
        if "navigation" in law
    ]
    headings = ("Case", "Error (km)", "Its 3 sigma", "Error (m/s)", "Its 3 sigma", "NEES")
    note = "The estimate's RMS error at burns, beside the filter's own. A mean normalised squared error of 6 is right."
    return [section("Navigation", note, page.table(headings, rows))] if rows else []


def _failures(campaign: Campaign) -> str:
    failed = [
        (name, _failure(row), f"halokeep fly case-{i}.toml --set seed={row['seed']}")
        for i, (name, case) in enumerate(campaign.cases.items(), start=1)
        for row in case.rows
        if not passed(row)
    ]
    if not failed:
        bound = min(law["held_share_at_least"] for law in campaign.summary["laws"].values())
        return section("Failures", f"None. So with 95 % confidence, at least {bound:.1%} of such flights are held.")
    note = f"{len(failed):,} in all." + f" These are the first {_MOST_FAILURES}; runs.csv has all." * (
        len(failed) > _MOST_FAILURES
    )
    headings = ("Case", "What happened", "To fly it again, in this page's folder")
    return section("Failures", note, page.table(headings, failed[:_MOST_FAILURES]))


def _failure(row: Row) -> str:
    return row["error"] or row["cause"]
