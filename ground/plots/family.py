"""Pictures of a family: its orbits with the bodies to scale, and what changes along it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Circle

from gnc.table.table import Table
from gnc.vectors import Array
from ground.catalog import lookups, members
from ground.dynamics.systems import EARTH_MOON, libration_points
from ground.errors import InputError
from ground.plots.style import BLUE, GREY, ORANGE, figure

FILES = ("orbits.png", "orbits.pdf", "properties.png", "properties.pdf")
_MARKS = {"tangent": "o", "fold": "s", "period-doubling": "^", "secondary Hopf": "D"}
_HOLLOW = {"color": GREY, "markerfacecolor": "white", "markersize": 5}


def plot_family(table: Table, folder: Path, marked: Sequence[float] = ()) -> None:
    """The members at the `marked` kappas stand out."""
    if table.epoch:
        raise InputError("plot draws a family. To see a baseline, fly it: the report shows it over its family")
    folder.mkdir(parents=True, exist_ok=True)
    _orbits(table, folder / "orbits", marked)
    _properties(table, folder / "properties", marked)


def path_km(table: Table, kappa: float) -> Array:
    """One revolution's positions, in thousands of kilometres from the barycentre."""
    return table.state(kappa, members.drawing_etas(table, kappa, 600))[:, :3] * table.system.length_km / 1000.0


def draw_bodies(axes: Axes, table: Table, view: tuple[int, int]) -> None:
    """To scale, with the collinear libration points: whichever of them lie near what is drawn already."""
    system, scale = table.system, table.system.length_km / 1000.0
    names = ("Earth", "Moon") if system.name.endswith(EARTH_MOON.name) else ("primary", "secondary")
    places = [(-system.mu, system.primary_radius_km, names[0]), (1.0 - system.mu, system.secondary_radius_km, names[1])]
    places += [(x, 0.0, f"L{i + 1}") for i, x in enumerate(libration_points(system.mu)[:3, 0])]
    drawn = axes.dataLim.frozen()
    margin = 0.4 * max(drawn.width, drawn.height)
    for x, radius_km, name in places:
        centre = (x * scale if view[0] == 0 else 0.0, 0.0)
        if not (drawn.x0 - margin < centre[0] < drawn.x1 + margin if view[0] == 0 else name == names[1]):
            continue
        if radius_km:
            axes.add_patch(
                Circle(centre, radius_km / 1000.0, color="#3d7cc9" if name == names[0] else "#555c66", zorder=3)
            )
        else:
            axes.plot(*centre, "+", color="black", markersize=5, zorder=3)
        box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
        offset = (0, 7 if radius_km else -13)
        axes.annotate(name, centre, offset, textcoords="offset points", ha="center", fontsize=8, bbox=box)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=f"{'xyz'[view[0]]} (1000 km)", ylabel=f"{'xyz'[view[1]]} (1000 km)")


def _title(table: Table) -> str:
    return f"{table.family} ({table.system.name}, mu = {table.system.mu:.10g})".replace("$", r"\$")


def _orbits(table: Table, stem: Path, marked: Sequence[float]) -> None:
    kappas = members.spread(table, 30)
    paths, days = [path_km(table, kappa) for kappa in kappas], table.period(kappas) * table.system.time_days
    views = [(0, 1)] if not np.any(paths[len(paths) // 2][:, 2]) else [(0, 2), (1, 2), (0, 1)]
    colours = ListedColormap(colormaps["viridis"](np.linspace(0.0, 0.82, 256)))  # its yellow end is too pale for lines
    shades = ScalarMappable(Normalize(days.min(), days.max()), colours)
    with figure(stem, 3.0 + 3.0 * len(views), 5.5 if len(views) == 1 else 4.4) as drawing:
        panels = drawing.subplots(1, len(views), squeeze=False)[0]
        for axes, view in zip(panels, views, strict=True):
            for path, colour in zip(paths, shades.to_rgba(days), strict=True):
                axes.plot(*path[:, view].T, color=colour, linewidth=0.7, alpha=0.45 if marked else 1.0)
            for kappa in marked:
                label = f"{table.period(kappa) * table.system.time_days:.3f} days"
                axes.plot(*path_km(table, kappa)[:, view].T, color=ORANGE, linewidth=2.0, label=label)
            draw_bodies(axes, table, view)
        if marked:
            panels[0].legend(loc="lower right")
        drawing.colorbar(shades, ax=panels, label="Period (days)", shrink=0.8)
        drawing.suptitle(_title(table) + "\nbarycentric rotating frame, bodies to scale")


def _properties(table: Table, stem: Path, marked: Sequence[float]) -> None:
    curves = {
        "Period (days)": lambda kappas: table.period(kappas) * table.system.time_days,
        "Jacobi constant": lambda kappas: members.jacobi_constant(table, kappas),
        "Stability index": lambda kappas: members.stability_index(table, kappas),
        "Perilune radius (km)": lambda kappas: members.perilune(table, kappas) * table.system.length_km,
    }
    kappas, bifurcations = members.spread(table, 600), lookups.bifurcations(table)
    with figure(stem, 9.0, 6.0) as drawing:
        panels = drawing.subplots(2, 2, sharex=True).ravel()
        for axes, (label, curve) in zip(panels, curves.items(), strict=True):
            values = curve(kappas)
            axes.plot(kappas, values, color=BLUE)
            for kind, mark in _MARKS.items():
                if len(at := np.array([found.kappa for found in bifurcations if found.kind == kind])):
                    axes.plot(at, curve(at), mark, label=f"{kind} bifurcation", **_HOLLOW)
            if marked:
                axes.plot(marked, curve(np.array(marked)), "o", color=ORANGE, label="looked up")
            axes.set(ylabel=label, yscale="log" if 0.0 < 30.0 * values.min() < values.max() else "linear")
        for axes in panels[2:]:
            axes.set_xlabel("kappa, the length along the family")
        if bifurcations or marked:
            drawing.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
        drawing.suptitle(_title(table))
