"""The page of a flight, or of a timing run."""

from importlib.metadata import version

import numpy as np

from sim.report import charts, page
from sim.report.charts import axis, layout, rule, series
from sim.report.flight.history import BURNS, DISTANCE, NAVIGATION, SLIP, History
from sim.report.flight.orbit import orbit_section
from sim.report.flight.verdicts import checks
from sim.report.page import Figure, number, section
from sim.results.flight import FlightResult

_MOST_EVENTS = 500
_OUTCOMES = {
    "held": "The orbit was held for {days} days",
    "lost": "The spacecraft left its orbit after {days} days",
    "impact": "The spacecraft hit a surface after {days} days",
    "safe": "The runtime went to safe mode after {days} days",
}


def flight_page(flight: FlightResult, scenario_toml: str) -> str:
    summary, scenario = flight.summary, flight.scenario
    lead = _OUTCOMES[flight.outcome].format(days=f"{summary['days']:,.1f}") + (
        f": {flight.table.family}, law {flight.law}, errors {scenario.errors.preset}, model {scenario.truth.model}."
    )
    verdict = flight.outcome.capitalize()
    if flight.outcome == "held" and (summary["max_slip_min"] or 0.0) > (scenario.run.max_slip_min or np.inf):
        verdict = "Slipped too far"
    elif flight.outcome == "held" and scenario.move and summary["move"]["end_days"] is None:
        verdict = "The move is unfinished"
    elif flight.timed and flight.outcome == "held":
        verdict = "Held, within the budget" if summary["passed"] else "Deadlines missed"
    sections = [orbit_section(flight), *History(flight).sections(), _events(flight)]
    sections.insert(0 if flight.timed else len(sections), _timing(flight))
    if notes := [*filter(None, [summary["cause"]]), *summary["warnings"]]:
        sections.insert(
            0, section("Why it failed" if summary["cause"] else "Warnings", "", *map(page.paragraph, notes))
        )
    runtime = f" --runtime {summary['runtime']}" if "runtime" in summary else ""
    repeat = section(
        "To repeat it",
        f"In this page's folder, with halokeep {version('halokeep')} and the table {flight.table.checksum[:16]}.",
        page.code(f"halokeep {'hil' if flight.timed else 'fly'} scenario.toml{runtime}"),
        page.code(scenario_toml, folded="scenario.toml, with every default filled in"),
    )
    kind = "timing run" if flight.timed else "flight"
    return page.page(
        kind,
        scenario.name,
        verdict,
        summary["passed"],
        lead,
        _figures(flight),
        [*sections, repeat],
        list(checks(flight)),
    )


def _figures(flight: FlightResult) -> list[Figure]:
    """Each is marked on the chart that it names."""
    summary, move = flight.summary, flight.summary.get("move", {})
    figures = [
        Figure(label, number(value), unit, chart)
        for label, value, unit, chart in (
            ("Delta-V", summary["delta_v_mps"], "m/s", BURNS),
            ("Delta-V a year", summary["delta_v_mps_per_year"] if flight.outcome == "held" else None, "m/s", BURNS),
            ("Propellant", summary.get("propellant_kg"), "kg", BURNS),
            ("To join the baseline", summary.get("join_delta_v_mps"), "m/s more", BURNS),
            ("The move" if move.get("end_days") else "The move, unfinished", move.get("delta_v_mps"), "m/s", BURNS),
            ("Largest phase slip", summary["max_slip_min"], "min", SLIP),
            ("Farthest from reference", summary["max_distance_km"], "km", DISTANCE),
            ("Farthest from its path", summary["max_off_path_km"], "km", DISTANCE),
            ("Navigation error, RMS", summary.get("navigation", {}).get("position_km"), "km", NAVIGATION),
        )
        if value is not None
    ]
    if not flight.timed:
        return figures
    misses = f"{summary['deadline_misses']:,}", f"of {summary['steps']:,}"
    round_trip = number(summary["round_trip_us"]["p99"])
    return [
        Figure("Deadlines missed", *misses, "Timing"),
        Figure("Round trip, p99", round_trip, "µs", "Timing"),
        *figures,
    ]


def _events(flight: FlightResult) -> str:
    if not flight.events:
        return section("Events", "None.")
    rows = ((f"{day:.2f}", name) for day, name in flight.events[:_MOST_EVENTS])
    shown = f"The first {_MOST_EVENTS} of {len(flight.events):,}. " if len(flight.events) > _MOST_EVENTS else ""
    return section("Events", shown + "docs/interface.md gives each one's cause.", page.table(("Day", "Event"), rows))


def _timing(flight: FlightResult) -> str:
    measured = [("Compute", "step_us", flight.compute_us), ("Round trip", "round_trip_us", flight.round_trip_us)]
    traces, rows = [], []
    for (name, key, times), colour in zip(measured[: 1 + flight.timed], charts.PALETTE, strict=False):
        rows.append((name, *map(number, flight.summary[key].values())))
        if len(times := times[times > 0.0]):
            counts, edges = np.histogram(times, np.geomspace(0.95 * times.min(), 1.05 * times.max(), 40))
            steps = np.concatenate([[0.0], np.repeat(counts, 2), [0.0]])
            traces.append(series(name, np.repeat(edges, 2), steps, colour, fill="tozeroy"))
    note = "Compute is the guidance step alone, timed by the runtime."
    if flight.timed:
        summary, tallest = flight.summary, max((trace["y"].max() for trace in traces), default=1.0)
        budget = [1000.0 * summary["budget_ms"]] * 2
        traces.append(rule(f"Budget: {summary['deadline_misses']:,} missed it", budget, [0.0, tallest]))
        if p99 := summary["round_trip_us"]["p99"]:
            traces.append(rule(f"p99: {number(p99)} µs", [p99, p99], [0.0, tallest], charts.INK))
        note += (
            f" At {summary['speedup']:,.0f} times real time; the simulator fell at most"
            f" {summary['simulator_lag_ms']:.1f} ms behind the clock."
            f" A late command is {'applied late' if flight.scenario.timing.late == 'apply' else 'dropped'}."
        )
    if "instructions" in flight.summary:
        note += (
            " The times are counted instructions at {clock_mhz:g} MHz: {instructions[max]:,} at most. Instructions are"
            " not cycles, and a real processor takes more. The code has {code_bytes:,} bytes, and it uses {ram_bytes:,}"
            " of RAM and {stack_bytes:,} of stack."
        ).format(**flight.summary)
    chart = page.chart(traces, layout(axis("Microseconds", type="log", dtick="D2", tickformat=",.0f"), axis("Steps")))
    return section("Timing", note, chart, page.table(("µs", "p50", "p99", "Most", "Jitter"), rows))
