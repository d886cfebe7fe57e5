"""The look that every chart shares, as plotly.js's own dictionaries."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from gnc.vectors import Array

BLUE, ORANGE, GREY, RED = "#1f6fb2", "#e07b1a", "#b4bcc6", "#b3261e"
INK = "#1b2430"
PALETTE = (BLUE, ORANGE, "#157a4c", "#8b5fbf", RED, "#6b5b4b", "#17a2b8", "#5b6675")
_BUCKETS = 2000

Json = dict[str, Any]


def axis(title: str, **options: Any) -> Json:
    ticks = {"exponentformat": "e", "minexponent": 5, "minorloglabels": "complete"}
    return {
        "title": {"text": title, "standoff": 8},
        "gridcolor": "#e9edf1",
        "zeroline": False,
        "automargin": True,
        **ticks,
        **options,
    }


def layout(x: Json, y: Json, height: int = 300, **options: Any) -> Json:
    return {
        "height": height,
        "margin": {"l": 40, "r": 16, "t": 30, "b": 40},
        "font": {"family": "system-ui, sans-serif", "color": INK},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom"},
        "xaxis": x,
        "yaxis": y,
        **options,
    }


def second_axis(title: str, **options: Any) -> Json:
    return axis(title, overlaying="y", side="right", showgrid=False, tickmode="auto", **options)


def series(name: str, x: Array, y: Array, colour: str, mode: str = "lines", **options: Any) -> Json:
    """plotly reads a little markup in names, so they are escaped too."""
    kept = _extremes(y)
    style = {"line": {"color": colour, "width": 1.6, **options.pop("line", {})}, "marker": {"color": colour, "size": 4}}
    points = {"name": escape(name, quote=False), "x": x[kept], "y": y[kept]}
    return {"type": "scatter", "mode": mode, **points, **style, **options}


def mark(name: str, x: float, y: float, colour: str = INK, **options: Any) -> Json:
    """A headline figure, at its place on a chart. The legend gives its value."""
    ring = {"symbol": "circle-open", "size": 11, "color": colour, "line": {"width": 2}}
    return series(name, np.array([x]), np.array([y]), colour, "markers", **options) | {
        "marker": ring,
        "cliponaxis": False,
    }


def rule(name: str, x: Sequence[float], y: Sequence[float], colour: str = RED, **options: Any) -> Json:
    return series(name, np.array(x), np.array(y), colour, line={"dash": "dash", "width": 1.2}, **options)


def _extremes(values: Array) -> np.ndarray:
    """Which points of a long series to draw: the least and greatest of each stretch, so that no spike is lost."""
    if len(values) <= 2 * _BUCKETS:
        return np.arange(len(values))
    parts = np.array_split(np.arange(len(values)), _BUCKETS)
    filled = np.nan_to_num(values)
    return np.unique([[part[filled[part].argmin()], part[filled[part].argmax()]] for part in parts])
