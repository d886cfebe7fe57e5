"""orbit and plot."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ground.catalog import lookups, members
from ground.files.writers.overwrite import check_folder, claim_file
from halokeep import console, describe
from halokeep.options import Bodies, Force, Json, Lookup, TableName, number
from halokeep.tables import opened


def orbit(
    table: TableName,
    lookup: Lookup,
    eta: Annotated[float, number("The phase of the state, as a fraction of the period.")] = 0.0,
    count: Annotated[int, Option(min=2, max=100_000, metavar="N", help="Members to list, with no look-up.")] = 25,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the members in the columns of JPL's catalog.")
    ] = None,
    *,
    bodies: Bodies,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Look up every member that matches, or list a family.

    Example: halokeep orbit l2-halo-south --resonance 9:2
    """
    chosen, loaded = lookup.chosen(), opened(table, bodies)
    document: dict[str, Any] = describe.frame(loaded) | {"stability_index_definition": describe.STABILITY}
    lines = describe.frame_lines(loaded)
    if chosen:
        found = members.orbits(loaded, lookups.find(loaded, *chosen), eta)
        for index, member in enumerate(found, start=1):
            lines += [
                "",
                *([f"Match {index} of {len(found)}"] if len(found) > 1 else []),
                *describe.orbit_lines(loaded, member),
            ]
    else:
        document["ranges"] = {name.replace("-", "_"): span for name, span in lookups.coverage(loaded).items()}
        found = members.orbits(loaded, members.spread(loaded, count), eta)
        document["bifurcations"] = [
            {"kind": point.kind, **describe.orbit_document(loaded, members.orbits(loaded, point.kappa)[0])}
            for point in lookups.bifurcations(loaded)
        ]
        lines += ["", *_listing(found, document)]
    document["members"] = [describe.orbit_document(loaded, member) for member in found]
    lines += ["", f"The stability index is {describe.STABILITY}."]
    if csv:
        from ground.catalog.export import write_catalog

        claim_file(csv, force)
        write_catalog(csv, found, loaded.system.mu)
        lines.append(f"Wrote {csv}")
    console.report(as_json, document, lines)


def _listing(found: list[members.Orbit], document: dict[str, Any]) -> list[str]:
    rows = [
        (
            *(f"{value:z.6f}" for value in (member.kappa, *member.state[[0, 2, 4]], member.period)),
            f"{member.period_days:.4f}",
            f"{member.jacobi:.6f}",
            f"{member.stability_index:.5g}",
            f"{member.perilune_km:,.0f}",
        )
        for member in found
    ]
    headings = ("kappa", "x", "z", "vy", "period (TU)", "(days)", "Jacobi", "stability", "perilune (km)")
    ranges = [(name.replace("_", "-"), f"{low:.9g} to {high:.9g}") for name, (low, high) in document["ranges"].items()]
    points = [
        (point["kind"], "at kappa = {kappa:.6f}, period {period:.6f} TU = {period_days:.4f} days".format(**point))
        for point in document["bifurcations"]
    ]
    return [
        *console.columns([headings, *rows]),
        *("", "The family covers", *console.facts(ranges)),
        *("", "Bifurcations" if points else "No bifurcation between its ends", *console.facts(points)),
    ]


def plot(
    table: TableName,
    out: Annotated[Path, Option("--out", "-o", metavar="DIR", help="The folder for the pictures.")],
    lookup: Lookup,
    bodies: Bodies,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Draw a family, and its period, Jacobi constant and stability. A look-up marks its members.

    Example: halokeep plot l2-halo-south --resonance 9:2 --out pictures
    """
    chosen, loaded = lookup.chosen(), opened(table, bodies)
    with console.progress() as progress:
        progress("Drawing", 0.0)
        from ground.plots.family import FILES, plot_family

        check_folder(out, FILES, force)
        plot_family(loaded, out, lookups.find(loaded, *chosen).tolist() if chosen else ())
    files = [str(out / name) for name in FILES]
    console.report(as_json, {"files": files}, [f"Wrote {name}" for name in files])
