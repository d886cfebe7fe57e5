"""What happened along a flight, by day, or on a baseline by date."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gnc.vectors import Array
from ground.baseline.perilunes import perilunes
from ground.dynamics.dates import label
from sim.report import page
from sim.report.charts import BLUE, GREY, INK, ORANGE, RED, Json, axis, layout, mark, rule, second_axis, series
from sim.report.page import number, section
from sim.results.flight import FlightResult

BURNS, DISTANCE, SLIP, NAVIGATION = "Burns", "Distance from the reference", "Perilunes", "Navigation"
_DAY_MS = 86_400_000.0


class History:
    def __init__(self, flight: FlightResult) -> None:
        self._flight, self._summary = flight, flight.summary
        self._start = np.datetime64(flight.summary["epoch"][:19], "ms") if flight.table.epoch else None

    def sections(self) -> Iterator[str]:
        flight = self._flight
        yield self._burns()
        if flight.record.plan.holds_phase:
            yield self._perilunes()
        yield self._distance()
        if flight.record.plan.settings.filter:
            yield self._navigation()
        yield self._eclipses() if flight.table.epoch else self._place()

    def _when(self, days: Any) -> Any:
        """Dates count no leap second in flight."""
        return days if self._start is None else self._start.astype(float) + _DAY_MS * np.asarray(days)

    def _chart(self, traces: list[Json], y: Json, height: int = 280, **options: Any) -> str:
        span = self._when(np.array([-0.01, 1.01]) * max(self._summary["days"], 1e-3)).tolist()
        x = axis("Days", range=span) if self._start is None else axis("Date (UTC)", type="date", range=span)
        return page.chart(traces, layout(x, y, height, **options))

    def _burns(self) -> str:
        flight, summary = self._flight, self._summary
        fired, end, total = flight.delta_v_mps > 0.0, summary["days"], summary["delta_v_mps"]
        days, spent = np.append(flight.days, end), np.append(np.cumsum(flight.delta_v_mps), total)
        weight = f", or {number(summary['propellant_kg'])} kg" if "propellant_kg" in summary else ""
        yearly = f"{number(summary['delta_v_mps_per_year'])} m/s a year"
        traces = [
            series(
                f"{summary['burns']:,} burn{'s' * (summary['burns'] != 1)}",
                self._when(flight.days[fired]),
                flight.delta_v_mps[fired],
                ORANGE,
                "markers",
            ),
            series(
                f"Total: {number(total)} m/s{weight}", self._when(days), spent, BLUE, yaxis="y2", line={"shape": "hv"}
            ),
            rule(yearly, self._when([0.0, end]), [0.0, total], GREY, yaxis="y2"),
        ]
        if (planned := flight.planned_mps > 0.0).any():
            name = f"{planned.sum()} of them planned: {number(summary['planned_delta_v_mps'])} m/s"
            traces.append(series(name, self._when(flight.days[planned]), flight.delta_v_mps[planned], RED, "markers"))
            traces[-1]["marker"] |= {"size": 10, "symbol": "diamond"}
        if join := summary.get("join_delta_v_mps"):
            traces.append(mark(f"To join: {number(join)} m/s more", self._when(0.0), join))
        if (move := summary.get("move")) and (start := move["start_days"]) is not None:
            before = float(flight.delta_v_mps[flight.days < start].sum())
            rise = [before, before + move["delta_v_mps"]]
            name = f"The move: {number(move['delta_v_mps'])} m/s"
            traces.append(rule(name, self._when([start, move["end_days"] or end]), rise, INK, yaxis="y2"))
        sizes = np.concatenate([flight.delta_v_mps[fired], [join] if join else []])
        wide = len(sizes) and sizes.max() > 100.0 * np.percentile(sizes, 25)
        each = axis("Burn (m/s)", **({"type": "log", "dtick": 1} if wide else {"rangemode": "tozero"}))
        counts = (
            ("Missed", summary["missed_burns"]),
            ("Too small", summary["skipped_burns"]),
            ("Cut short", summary["saturated_burns"]),
        )
        notes = ["As the thruster applied them.", *(f"{word}: {count:,}." for word, count in counts if count)]
        chart = self._chart(traces, each, 320, yaxis2=second_axis("Total (m/s)", rangemode="tozero"))
        return section(BURNS, " ".join([*notes, *summary.get("warnings", ())]), chart)

    def _distance(self) -> str:
        days, charts = self._flight.deviation[:, 0], []
        for column, key, name, colour in (
            (1, "max_distance_km", "At the same instant", BLUE),
            (2, "max_off_path_km", "From its path", ORANGE),
        ):
            km, most = self._flight.deviation[:, column], self._summary[key]
            peak = mark(f"Farthest: {number(most)} km", self._when(days[km.argmax()] if len(km) else 0.0), most)
            charts.append(
                self._chart([series(name, self._when(days), km, colour), peak], axis("km", rangemode="tozero"), 240)
            )
        note = "All along the flight. A slip in phase is a long distance at perilune, and hardly any from the path."
        return section(DISTANCE, note, *charts)

    def _perilunes(self) -> str:
        flight, summary, track = self._flight, self._summary, self._flight.record.plan.track
        period = track.period * flight.table.system.time_days
        ends = np.array([0.0, max(summary["days"] / period, 1.0)])
        along = axis("Revolution", range=(ends + np.array([-0.02, 0.02]) * ends[1]).tolist())
        if self._start is not None:
            ticks = np.unique(np.round(np.array([0.1, 0.5, 0.9]) * ends[1]))
            dates = np.datetime_as_string(self._when(ticks * period).astype("datetime64[ms]"), "D")
            labels = [f"{tick:.0f}<br>{date}" for tick, date in zip(ticks, dates, strict=True)]
            along |= {"tickvals": ticks.tolist(), "ticktext": labels, "tickangle": 0, "tickfont": {"size": 11}}

        days, _, _, slip = flight.deviation[~np.isnan(flight.deviation[:, 3])].T
        traces = [series("Later than the reference", days / period, slip, BLUE, "lines+markers")]
        if len(slip):
            worst = np.abs(slip).argmax()
            traces.append(
                mark(f"Largest slip: {number(summary['max_slip_min'])} min", days[worst] / period, slip[worst])
            )
        if allowed := summary.get("allowed_slip_min"):
            traces.append(
                rule(
                    f"Allowed: {allowed:g} min", [*ends, np.nan, *ends], [allowed, allowed, np.nan, -allowed, -allowed]
                )
            )
        charts = [page.chart(traces, layout(along, axis("Slip (minutes)", zeroline=True, zerolinecolor=GREY), 280))]
        if flight.table.epoch:
            times, radii = perilunes(flight.table)
            days, km = flight.perilunes.T
            planned = (times - track.t) / track.period
            within = planned <= ends[1]
            flown = f"Flown: {number(km.min())} to {number(km.max())} km" if len(km) else "Flown"
            traces = [
                series("Baseline", planned[within], radii[within] * flight.table.system.length_km, GREY),
                series(flown, days / period, km, BLUE, "markers"),
            ]
            charts.append(page.chart(traces, layout(along, axis("Radius (km)", tickformat=",.0f"), 280)))
        return section(SLIP, "One point for each pass.", *charts)

    def _navigation(self) -> str:
        rows, found, charts = self._flight.navigation, self._summary["navigation"], []
        when, ends = self._when(rows[:, 0]), self._when([0.0, self._summary["days"]])
        for column, key, unit in ((1, "position_km", "km"), (3, "velocity_mps", "m/s")):
            error, bound = rows[:, column], rows[:, column + 1]
            outside = np.count_nonzero(error > bound)
            traces = [
                series("The filter's 3 sigma", when, bound, GREY, fill="tozeroy", fillcolor="#eceff3"),
                series(f"Error: {outside:,} of {len(rows):,} outside it", when, error, BLUE, "markers"),
            ]
            if found[key] is not None:
                traces.append(rule(f"RMS at burns: {number(found[key])} {unit}", ends, [found[key]] * 2, INK))
            wide = len(rows) and bound.max() > 8.0 * np.median(bound)
            scale: Json = {"type": "log", "dtick": 1} if wide else {"rangemode": "tozero"}
            charts.append(self._chart(traces, axis(f"{key.partition('_')[0].capitalize()} ({unit})", **scale), 250))
        nees = f"The mean normalised squared error is {number(found['nees'])}, where 6 is right."
        return section(NAVIGATION, f"The size of the estimate's error at each step. {nees}", *charts)

    def _eclipses(self) -> str:
        found, traces = self._flight.eclipses, []
        if not found:
            return section("Eclipses", "None.")
        for body, colour in (("Moon", BLUE), ("Earth", RED)):
            passes = np.reshape([(e.start, e.minutes) for e in found if e.body == body], (-1, 2))
            name = f"{body}'s shadow: " + (
                f"{len(passes)}, of {passes[:, 1].max():.0f} min at most" if len(passes) else "none"
            )
            traces.append(
                series(name, self._when(self._flight.record.days_at(passes[:, 0])), passes[:, 1], colour, "markers")
            )
            traces[-1]["marker"]["size"] = 8
        rows = ((label(e.start), e.body, f"{e.minutes:.0f}", f"{e.depth:.0%}") for e in found)
        table = page.details("Each of them", page.table(("Start", "By", "Minutes", "Most of the Sun covered"), rows))
        note = "Penumbra included." + " None is by the Earth." * all(e.body != "Earth" for e in found)
        return section("Eclipses", note, self._chart(traces, axis("Minutes", rangemode="tozero"), 240), table)

    def _place(self) -> str:
        flight = self._flight
        first = flight.record.plan.track.kappa
        eta: Array = (flight.eta + 0.03) % 1.0 - 0.03  # or steps at eta = 0 would flicker between top and bottom
        traces = [
            series("eta", flight.days, eta, GREY, "markers", yaxis="y2"),
            series("kappa", flight.days, flight.kappa - first, BLUE, connectgaps=True),
        ]
        chart = self._chart(traces, axis(f"kappa - {first:.6f}"), yaxis2=second_axis("eta", range=[-0.05, 1.0]))
        return section("Member and phase", "kappa says which orbit of the family, and eta how far round it.", chart)
