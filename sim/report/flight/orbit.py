"""The flight's path, with the bodies to scale: from two sides, and in three dimensions."""

from itertools import combinations

import numpy as np

from gnc.vectors import Array
from ground.catalog.members import drawing_etas
from sim.report import charts, page
from sim.report.charts import Json
from sim.results.flight import FlightResult

_MOST_POINTS, _MOST_BURNS = 40_000, 1500
_NEIGHBOURS = np.linspace(-0.12, 0.12, 13)  # of the table's range of kappa
_FLAT = 0.02  # of the path's largest extent


def orbit_section(flight: FlightResult) -> str:
    system = flight.table.system

    def km(states: Array) -> Array:
        return (states[:, :3] - [1.0 - system.mu, 0.0, 0.0]) * system.length_km

    path, fired = km(_thinned(flight.trajectory)[:, 1:]), np.count_nonzero(flight.delta_v_mps)
    largest = np.argsort(-flight.delta_v_mps)[: min(_MOST_BURNS, fired)]
    burns, sizes = km(flight.states[largest]), flight.delta_v_mps[largest]
    marker = {
        "color": charts.ORANGE,
        "size": 3.0 + 7.0 * np.sqrt(sizes / sizes.max(initial=1e-30)),
        "line": {"width": 0},
    }
    bodies = [(0.0, system.secondary_radius_km, "#8a9099")]
    known = path[~np.isnan(path[:, 0])]
    if len(path) and known[:, 0].min() < -0.6 * system.length_km:
        bodies.append((-system.length_km, system.primary_radius_km, "#3d7cc9"))
    points = np.vstack(
        [known, *([(x - radius, -radius, -radius), (x + radius, radius, radius)] for x, radius, _ in bodies)]
    )
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    box = np.column_stack([low - 0.03 * extent.max(), low + extent + 0.03 * extent.max()])
    lines = [
        ("Flown", path, {"mode": "lines", "line": {"color": charts.BLUE, "width": 2 if len(path) < 3000 else 0.7}}),
        ("Burns", burns, {"mode": "markers", "marker": marker, "text": [f"{size:.3g} m/s" for size in sizes]}),
    ]

    spread = np.ptp(known, axis=0) if len(path) else extent
    views = [pair for pair in combinations(range(3), 2) if spread[list(pair)].min() >= _FLAT * spread.max()] or [(0, 1)]
    views = sorted(views, key=lambda pair: -extent[list(pair)].prod())[:2]
    sides = "".join(f"<div>{_side(lines, bodies, box, pair)}</div>" for pair in views)
    if not flight.table.epoch:
        lines.append(
            ("Family", km(_neighbours(flight)), {"mode": "lines", "line": {"color": charts.GREY, "width": 1.5}})
        )
    frame = "pulsating" if flight.table.epoch else "rotating"
    note = f"In the {frame} frame, from the secondary, which is to scale. Larger marks are larger burns."
    note += " Of so long a flight, stretches are drawn." * (len(known) < len(path))
    solid = page.details("In three dimensions: drag to turn", _solid(lines, bodies, box))
    return page.section("Orbit", note, f'<div class="sides">{sides}</div>', solid)


def _thinned(rows: Array) -> Array:
    """Of a long flight, whole stretches with gaps between them: to skip points would cut the corners at perilune."""
    stride = len(rows) // _MOST_POINTS + 1
    if stride == 1:
        return rows
    stretches = np.array_split(rows, 40 * stride)[::stride]
    return np.concatenate([part for stretch in stretches for part in (stretch, np.full((1, rows.shape[1]), np.nan))])


def _side(
    lines: list[tuple[str, Array, Json]], bodies: list[tuple[float, float, str]], box: Array, pair: tuple[int, int]
) -> str:
    traces = [{"name": name, "x": at[:, pair[0]], "y": at[:, pair[1]], **style} for name, at, style in lines]
    circles = [
        {"type": "circle", "x0": centre - radius, "x1": centre + radius, "y0": -radius, "y1": radius}
        | {"fillcolor": colour, "line": {"width": 0}}
        for x, radius, colour in bodies
        for centre in [x if pair[0] == 0 else 0.0]
    ]
    across, up = (
        charts.axis(
            f"{'xyz'[i]} (km)",
            range=box[i].tolist(),
            constrain="domain",
            tickangle=0,
            nticks=2 + round(4 * np.ptp(box[i]) / np.ptp(box, axis=1).max()),
        )
        for i in pair
    )
    return page.chart(traces, charts.layout(across, up | {"scaleanchor": "x"}, 460, shapes=circles, showlegend=False))


def _solid(lines: list[tuple[str, Array, Json]], bodies: list[tuple[float, float, str]], box: Array) -> str:
    traces = [
        {"type": "scatter3d", "name": name, **dict(zip("xyz", at.T, strict=True)), **style} for name, at, style in lines
    ]
    shares = np.ptp(box, axis=1) / np.ptp(box, axis=1).max()
    axes = {
        f"{name}axis": {
            "title": {"text": f"{name} (km)"},
            "range": span,
            "nticks": 2 + round(5 * share),
            "tickangle": 0,
        }
        for name, span, share in zip("xyz", box.tolist(), shares.tolist(), strict=True)
    }
    scene = axes | {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", (1.5 * shares).tolist(), strict=True)),
        "camera": {"eye": {"x": 1.5, "y": -1.6, "z": 0.55}, "center": {"x": 0.0, "y": 0.0, "z": -0.1}},
    }
    shape = charts.layout({}, {}, 560, scene=scene, margin={"l": 0, "r": 0, "t": 30, "b": 0})
    return page.chart([*traces, *(_body(*body) for body in bodies)], shape)


def _neighbours(flight: FlightResult) -> Array:
    """Members near the one flown, as one line with a gap after each."""
    table, (low, high) = flight.table, flight.table.kappa_range
    kappas = np.unique((flight.record.plan.track.kappa + _NEIGHBOURS * (high - low)).clip(low, high))
    gap = np.full((1, 6), np.nan)
    return np.concatenate([part for k in kappas for part in (table.state(k, drawing_etas(table, k, 240)), gap)])


def _body(x_km: float, radius_km: float, colour: str) -> Json:
    around, down = np.meshgrid(np.linspace(0.0, 2.0 * np.pi, 25), np.linspace(0.0, np.pi, 13))
    x, y, z = radius_km * np.array([np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)])
    plain = {"colorscale": [[0, colour], [1, colour]], "showscale": False, "hoverinfo": "skip"}
    return {"type": "surface", "x": x + x_km, "y": y, "z": z, **plain}
