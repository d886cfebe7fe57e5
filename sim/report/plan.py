"""The page of a plan: its burns, what they do to the orbit, and what hurry costs."""

from pathlib import Path
from typing import Any

import numpy as np

from gnc import Table
from gnc.vectors import Array
from ground.baseline.perilunes import perilunes
from ground.baseline.table import dense_times, manoeuvre_times, model_of, states_at, time_at, turn_at
from ground.dynamics import dates, frames
from sim.report import page
from sim.report.charts import BLUE, GREY, ORANGE, Json, axis, layout, series
from sim.report.page import Figure, number, section

_BURNS, _ORBIT, _ECLIPSES = "Manoeuvres", "The orbit", "Eclipses"


def plan_page(table: Table, flown: Table, info: dict[str, Any], name: str, kernel: Path | None = None) -> str:
    """`info` is the table's document, and `flown` is the baseline that it takes over from."""
    burns, eclipses = info["manoeuvres"], info["eclipses"] or []
    figures = [
        Figure("Planned", number(info["planned_delta_v_mps"]), "m/s", _BURNS),
        Figure("Burns", str(len(burns)), "", _BURNS),
        Figure("Lowest perilune", number((info["perilune_range_km"] or [None])[0]), "km", _ORBIT),
        Figure("In the Earth's shadow", str(sum(one["body"] == "Earth" for one in eclipses)), "times", _ECLIPSES),
    ]
    rows = ((one["start"], one["body"], f"{one['duration_min']:.0f}", f"{one['depth']:.0%}") for one in eclipses)
    shadows = page.table(("Start", "By", "Minutes", "Most of the Sun covered"), rows) if eclipses else ""
    sections = [
        _burns(table, burns),
        *([_trade(info["trade"])] if len(info["trade"]) > 1 else []),
        _orbit(table, flown, kernel),
        section(_ECLIPSES, "Penumbra included." if eclipses else "None.", shadows),
    ]
    lead = " ".join([f"{info['start']} to {info['end']}.", *info["warnings"]])
    return page.page("plan", name, "Planned", not info["warnings"], lead, figures, sections)


def _dated(times: Array) -> Array:
    return np.array(dates.iso_utc(times), "datetime64[ms]").astype(float) if len(times) else times


def _chart(table: Table, traces: list[Json], title: str) -> str:
    span = axis("Date (UTC)", type="date", range=_dated(np.array(table.span)).tolist())
    return page.chart(traces, layout(span, axis(title, rangemode="tozero"), 260))


def _burns(table: Table, burns: list[dict[str, Any]]) -> str:
    sizes = series(
        "Burns", _dated(manoeuvre_times(table)), np.array([one["delta_v_mps"] for one in burns]), ORANGE, "markers"
    )
    sizes["marker"]["size"] = 9
    rows = (
        (
            one["date"],
            f"{one['phase']:.3f}",
            number(one["window_min"]),
            number(one["delta_v_mps"]),
            *(f"{part:.4f}" for part in one["vector_mps"]),
        )
        for one in burns
    )
    listed = page.table(("Date", "Phase", "Window (± min)", "m/s", "x", "y", "z"), rows)
    note = "Components are in ICRF. Guidance adds a correction to each, and makes none outside its window."
    return section(_BURNS, note, _chart(table, [sizes], "Burn (m/s)"), listed)


def _trade(trade: list[dict[str, Any]]) -> str:
    rows = ((f"{one['days']:g}", number(one["planned_delta_v_mps"]), one["reason"] or "") for one in trade)
    return section(
        "What hurry costs", "The cheapest is the one that was written.", page.table(("Days", "m/s", ""), rows)
    )


def _orbit(table: Table, flown: Table, kernel: Path | None) -> str:
    system, lows, before = table.system, perilunes(table), perilunes(flown)
    later = lows[0] - time_at(flown, turn_at(table, lows[0]))
    delay = [series("Of each perilune", _dated(lows[0]), later * system.time_s / 3600.0, BLUE, "lines+markers")]
    radii = [
        series(name, _dated(times), radius * system.length_km, colour, "markers")
        for name, (times, radius), colour in (("Before", before, GREY), ("Planned", lows, BLUE))
    ]
    model, views = model_of(table, kernel, 0.01), []
    path, burns = (
        (frames.to_rotating(model, times, states_at(table, times))[:, :3] - [1.0 - system.mu, 0, 0]) * system.length_km
        for times in (dense_times(table, 4), manoeuvre_times(table))
    )
    for across, up in ((0, 1), (1, 2)):
        line = {
            "name": "Path",
            "x": path[:, across],
            "y": path[:, up],
            "mode": "lines",
            "line": {"color": BLUE, "width": 0.6},
        }
        dots = {
            "name": "Burns",
            "x": burns[:, across],
            "y": burns[:, up],
            "mode": "markers",
            "marker": {"color": ORANGE, "size": 9},
        }
        x, y = axis(f"{'xyz'[across]} (km)"), axis(f"{'xyz'[up]} (km)", scaleanchor="x")
        views.append(f"<div>{page.chart([line, dots], layout(x, y, 380))}</div>")
    charts = _chart(table, delay, "Hours later than before"), _chart(table, radii, "Perilune radius (km)")
    note = "The path is in the pulsating frame, from the Moon."
    return section(_ORBIT, note, *charts, f'<div class="sides">{"".join(views)}</div>')
