"""The page of a flight, or of a timing run."""

from importlib.metadata import version

import numpy as np

from ground.dynamics.dates import label
from sim.report import charts, page
from sim.report.charts import axis, layout, second_axis, series
from sim.report.orbit import orbit_chart
from sim.report.page import Figure, number, section
from sim.results.flight import FlightResult
from sim.results.record import within_limits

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
    if flight.outcome == "held" and not within_limits(summary, scenario.run.max_slip_min):
        verdict = "Slipped too far"
    elif flight.timed and flight.outcome == "held":
        verdict = "Held, within the budget" if summary["passed"] else "Deadlines missed"
    frame = "pulsating" if flight.table.epoch else "rotating"
    note = f"Drag to turn. In the {frame} frame, from the secondary, which is to scale. Larger marks are larger burns."
    sections = [section("Orbit", note, orbit_chart(flight)), _distance(flight)]
    sections += [] if summary["max_slip_min"] is None else [_slip(flight)]
    sections += [_burns(flight), _place(flight), _events(flight)]
    if flight.table.epoch:
        sections.append(_eclipses(flight))
    sections.insert(0 if flight.timed else len(sections), _timing(flight))
    repeat = section(
        "To repeat it",
        f"In this page's folder, with halokeep {version('halokeep')} and the table {flight.table.checksum[:16]}.",
        page.code(f"halokeep {'hil' if flight.timed else 'fly'} scenario.toml"),
        page.code(scenario_toml, folded="scenario.toml, with every default filled in"),
    )
    kind = "timing run" if flight.timed else "flight"
    return page.page(kind, scenario.name, verdict, summary["passed"], lead, _figures(flight), [*sections, repeat])


def _figures(flight: FlightResult) -> list[Figure]:
    summary = flight.summary
    figures = [
        Figure("Delta-V", number(summary["delta_v_mps"]), "m/s"),
        Figure("Delta-V a year", number(summary["delta_v_mps_per_year"]), "m/s"),
        Figure("Burns", f"{summary['burns']:,}", f"in {summary['steps']:,} steps"),
        Figure("Farthest from reference", number(summary["max_distance_km"]), "km"),
        Figure("Farthest from its path", number(summary["max_off_path_km"]), "km"),
    ]
    if summary["max_slip_min"] is not None:
        allowed = f"; {summary['allowed_slip_min']:g} allowed" if "allowed_slip_min" in summary else ""
        figures.append(Figure("Largest phase slip", number(summary["max_slip_min"]), f"min{allowed}"))
    if "join_delta_v_mps" in summary:
        figures.append(Figure("To join the baseline", number(summary["join_delta_v_mps"]), "m/s more"))
    if "propellant_kg" in summary:
        figures.append(Figure("Propellant", number(summary["propellant_kg"]), "kg"))
    if move := summary.get("move"):
        figures.append(
            Figure("The move" if move["end_days"] else "The move, unfinished", number(move["delta_v_mps"]), "m/s")
        )
    if not flight.timed:
        return [*figures, Figure("Guidance step, median", number(summary["step_us"]["p50"]), "µs")]
    misses = f"{summary['deadline_misses']:,}", f"of {summary['steps']:,}; {summary['allowed_misses']} may"
    round_trip = number(summary["round_trip_us"]["p99"])
    return [Figure("Deadlines missed", *misses), Figure("Round trip, p99", round_trip, "µs"), *figures]


def _distance(flight: FlightResult) -> str:
    days, distance_km, off_path_km, _ = flight.deviation.T
    traces = [
        series("At the same instant", days, distance_km, charts.BLUE),
        series("From its path", days, off_path_km, charts.ORANGE),
    ]
    return section(
        "Distance from the reference",
        "All along the flight. A slip in phase is a long distance at perilune, and hardly any from the path.",
        page.chart(traces, layout(axis("Days"), axis("km", rangemode="tozero"))),
    )


def _slip(flight: FlightResult) -> str:
    days, _, _, slip_min = flight.deviation[~np.isnan(flight.deviation[:, 3])].T
    return section(
        "Phase slip",
        "By how much each perilune was later than the reference's.",
        page.chart(
            [series("Slip", days, slip_min, charts.BLUE, "lines+markers")], layout(axis("Days"), axis("Minutes"))
        ),
    )


def _burns(flight: FlightResult) -> str:
    fired = flight.delta_v_mps > 0.0
    traces = [
        series("Each burn", flight.days[fired], flight.delta_v_mps[fired], charts.ORANGE, "markers"),
        series(
            "Running total", flight.days, np.cumsum(flight.delta_v_mps), charts.BLUE, yaxis="y2", line={"shape": "hv"}
        ),
    ]
    shape = layout(
        axis("Days"), axis("Burn (m/s)", type="log", dtick=1), yaxis2=second_axis("Total (m/s)", rangemode="tozero")
    )
    missed, saturated = flight.summary["missed_burns"], flight.summary["saturated_burns"]
    note = "As the thruster applied them." + (
        f" Missed: {missed}. Cut short: {saturated}." if missed or saturated else ""
    )
    return section("Burns", " ".join([note, *flight.summary.get("warnings", ())]), page.chart(traces, shape))


def _place(flight: FlightResult) -> str:
    first = flight.record.plan.track.kappa
    eta = (flight.eta + 0.03) % 1.0 - 0.03  # or steps at eta = 0 would flicker between top and bottom
    traces = [
        series("eta", flight.days, eta, charts.GREY, "markers", yaxis="y2"),
        series("kappa", flight.days, flight.kappa - first, charts.BLUE, connectgaps=True),
    ]
    shape = layout(axis("Days"), axis(f"kappa - {first:.6f}"), yaxis2=second_axis("eta", range=[-0.05, 1.0]))
    return section(
        "Member and phase", "kappa says which orbit of the family, and eta how far round it.", page.chart(traces, shape)
    )


def _events(flight: FlightResult) -> str:
    if not flight.events:
        return section("Events", "None.")
    rows = ((f"{day:.2f}", name) for day, name in flight.events[:_MOST_EVENTS])
    shown = f"The first {_MOST_EVENTS} of {len(flight.events):,}. " if len(flight.events) > _MOST_EVENTS else ""
    return section("Events", shown + "docs/interface.md gives each one's cause.", page.table(("Day", "Event"), rows))


def _eclipses(flight: FlightResult) -> str:
    if not flight.eclipses:
        return section("Eclipses", "None.")
    rows = ((label(e.start), e.body, f"{e.minutes:.0f}", f"{e.depth:.0%}") for e in flight.eclipses)
    return section(
        "Eclipses", "Penumbra included.", page.table(("Start", "By", "Minutes", "Most of the Sun covered"), rows)
    )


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
        budget = np.full(2, 1000.0 * summary["budget_ms"])
        traces.append(series("Budget", budget, np.array([0.0, tallest]), charts.RED, line={"dash": "dash"}))
        note += (
            f" At {summary['speedup']:,.0f} times real time; the simulator fell at most"
            f" {summary['simulator_lag_ms']:.1f} ms behind the clock."
            f" A late command is {'applied late' if flight.scenario.timing.late == 'apply' else 'dropped'}."
        )
    chart = page.chart(
        traces, layout(axis("Microseconds", type="log", dtick="D2", tickformat=",.0f"), axis("Steps"), showlegend=True)
    )
    return section("Timing", note, chart, page.table(("µs", "p50", "p99", "Most", "Jitter"), rows))
