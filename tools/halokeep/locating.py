"""locate."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument

from gnc.table.table import FARTHEST
from ground import InputError
from ground.catalog.identify import Match, identify
from ground.catalog.placing import placed
from ground.families.names import FAMILIES
from halokeep import console, describe
from halokeep.options import STATE_FILE, Axes, Bodies, Json, Kernel, TableName, number
from halokeep.tables import opened


def locate(
    table: TableName,
    file: Annotated[Path, Argument(metavar="FILE", help=STATE_FILE)],
    within_km: Annotated[
        float | None, number("How near counts as on the family. By default 5, scaled to the system.")
    ] = None,
    kernel: Kernel = None,
    *,
    axes: Axes,
    bodies: Bodies,
    as_json: Json = False,
) -> None:
    """Say which member and phase each row of a file is, and which member each revolution of a dated track.

    Example: halokeep locate l2-halo-south orbits.csv
    """
    loaded = opened(table, bodies)
    remedy = f"halokeep build {loaded.family if loaded.family in FAMILIES else '--seed FILE'}"
    rows, advice = placed(loaded, file, axes.chosen(file), remedy, kernel)
    if len(far := np.flatnonzero(np.abs(rows.states).max(axis=1) >= FARTHEST)):
        raise InputError(f"{file}: row {far[0] + 1} is far outside the system" + (f". {advice}" if advice else ""))
    with console.progress() as progress:
        matches = identify(loaded, rows.states, within_km, progress)
    document = describe.frame(loaded) | {"rows": [match._asdict() for match in matches] if as_json else []}
    lines = [] if as_json else [*describe.frame_lines(loaded), *_by_row(matches)]
    if rows.times is not None and not advice:
        from ground.catalog.revolutions import revolutions

        document["revolutions"] = [one._asdict() for one in revolutions(loaded, rows.times, rows.states, matches)]
        lines += _by_revolution(document["revolutions"])
    if advice:
        document["advice"] = f"{advice}."
        lines.append(f"{advice}.")
    console.report(as_json, document, lines)


def _by_row(matches: list[Match]) -> Iterator[str]:
    rows = [
        (
            match.row,
            ("yes" if match.on_family else "no, past its end" if match.past_end else "no")
            + ("" if match.converged else " (rough)"),
            f"{match.kappa:.6f}",
            f"{round(match.eta, 6) % 1.0:.6f}",
            console.figure(match.distance_km),
            console.figure(match.velocity_error_mps),
            f"{match.period:.7f}",
            f"{match.period_days:.5f}",
        )
        for match in matches
    ]
    yield from console.columns(
        [("row", "on the family", "kappa", "eta", "off by (km)", "(m/s)", "period (TU)", "(days)"), *rows]
    )
    yield f"{sum(match.on_family for match in matches):,} of {len(matches):,} rows are on the family."


def _by_revolution(found: list[dict[str, Any]]) -> list[str]:
    rows = [
        (
            "{revolution}".format(**one) + (f" ({one['share']:.0%} of one)" if one["share"] < 0.85 else ""),
            one["start"],
            "{first_row} to {last_row}".format(**one),
            *(f"{one['kappa']:.6f}", f"{one['period']:.5f}", f"{one['period_days']:.4f}"),
            *(console.figure(one["distance_km"]), console.figure(one["velocity_error_mps"])),
        )
        for one in found
    ]
    headings = ("revolution", "from", "rows", "kappa", "period (TU)", "(days)", "RMS off by (km)", "(m/s)")
    return ["", "The nearest member, revolution by revolution:", *console.columns([headings, *rows])]
