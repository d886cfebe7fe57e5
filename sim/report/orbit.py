"""The flight in three dimensions, over its family, with the bodies to scale."""

import numpy as np

from gnc.vectors import Array
from ground.catalog.members import drawing_etas
from ground.families.names import FAMILIES
from ground.library.tables import open_table
from sim.report import charts, page
from sim.report.charts import Json
from sim.results.flight import FlightResult

_MOST_POINTS, _MOST_BURNS = 60_000, 1500
_NEIGHBOURS = np.linspace(-0.12, 0.12, 13)  # of the table's range of kappa


def orbit_chart(flight: FlightResult) -> str:
    system = flight.table.system

    def km(states: Array) -> Array:
        return (states[:, :3] - [1.0 - system.mu, 0.0, 0.0]) * system.length_km

    def trace(name: str, points: Array, **style: object) -> Json:
        return {"type": "scatter3d", "name": name, **dict(zip("xyz", points.T, strict=True)), **style}

    path = km(flight.trajectory[:: len(flight.trajectory) // _MOST_POINTS + 1, 1:])
    family = km(_neighbours(flight))
    largest = np.argsort(-flight.delta_v_mps)[: min(_MOST_BURNS, np.count_nonzero(flight.delta_v_mps))]
    sizes = flight.delta_v_mps[largest]
    marker = {
        "color": charts.ORANGE,
        "size": 3.0 + 11.0 * np.sqrt(sizes / sizes.max(initial=1e-30)),
        "line": {"width": 0},
    }
    traces = [
        trace("Family", family, mode="lines", line={"color": charts.GREY, "width": 1.5}, hoverinfo="skip"),
        trace("Flown", path, mode="lines", line={"color": charts.BLUE, "width": 3 if len(path) < 5000 else 1.5}),
        trace("Burns", km(flight.states[largest]), mode="markers", marker=marker, text=[f"{s:.3g} m/s" for s in sizes]),
        _body(0.0, system.secondary_radius_km, "#8a9099"),
    ]
    if len(path) and path[:, 0].min() < -0.6 * system.length_km:
        traces.append(_body(-system.length_km, system.primary_radius_km, "#3d7cc9"))
    moon = system.secondary_radius_km * np.array([[1.0] * 3, [-1.0] * 3])
    scene = _scene(np.vstack([path, family, moon]))
    return page.chart(traces, charts.layout({}, {}, 580, scene=scene, margin={"l": 0, "r": 0, "t": 30, "b": 0}))


def _scene(points: Array) -> Json:
    """Equal scales on all axes, seen from above if everything lies in the plane."""
    low, extent = np.nanmin(points, axis=0), np.nanmax(points, axis=0) - np.nanmin(points, axis=0)
    low, extent = low - 0.03 * extent.max(), extent + 0.06 * extent.max()
    flat = bool(extent[2] < 0.15 * extent.max())
    axes = {
        f"{name}axis": {
            "title": {"text": f"{name} (km)"},
            "range": [start, start + size],
            "gridcolor": "#dde2e8",
            "nticks": 2 + round(5 * size / extent.max()),
            "tickangle": 0,
        }
        for name, start, size in zip("xyz", low.tolist(), extent.tolist(), strict=True)
    }
    axes["zaxis"]["visible"] = not flat
    eye = (0.0, -1.1, 1.6) if flat else (1.5, -1.6, 0.55)
    return axes | {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", (1.3 * extent / extent.max()).tolist(), strict=True)),
        "camera": {"eye": dict(zip("xyz", eye, strict=True)), "center": {"x": 0.0, "y": 0.0, "z": -0.1}},
    }


def _neighbours(flight: FlightResult) -> Array:
    """Members near the one flown, as one line with a gap after each."""
    table, kappa = flight.table, flight.record.plan.track.kappa
    if table.epoch:
        parent = table.family.removesuffix(" baseline")
        if parent not in FAMILIES:
            return np.zeros((0, 6))
        table = open_table(parent)
    low, high = table.kappa_range
    kappas = np.unique((kappa + _NEIGHBOURS * (high - low)).clip(low, high))
    gap = np.full((1, 6), np.nan)
    return np.concatenate([part for k in kappas for part in (table.state(k, drawing_etas(table, k, 240)), gap)])


def _body(x_km: float, radius_km: float, colour: str) -> Json:
    around, down = np.meshgrid(np.linspace(0.0, 2.0 * np.pi, 25), np.linspace(0.0, np.pi, 13))
    x, y, z = radius_km * np.array([np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)])
    plain = {"colorscale": [[0, colour], [1, colour]], "showscale": False, "hoverinfo": "skip"}
    return {"type": "surface", "x": x + x_km, "y": y, "z": z, **plain}
