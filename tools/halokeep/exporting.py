"""export."""

from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Argument, Option

import ground
from gnc import Table
from ground import InputError
from ground.catalog import lookups
from ground.files.writers.overwrite import claim_file
from halokeep import console
from halokeep.options import Force, Json, Lookup


class Span(NamedTuple):
    first: Annotated[str | None, Option(metavar="DATE|KAPPA", help="For c: leave out what comes before.")] = None
    last: Annotated[str | None, Option(metavar="DATE|KAPPA", help="For c: and what comes after.")] = None
    max_bytes: Annotated[
        int | None, Option(metavar="N", help="For c: keep what fits, from a baseline's start or about a look-up.")
    ] = None


def export(
    table: Annotated[Path, Argument(metavar="TABLE", help="A .hkt file; for c, also a family's name.")],
    form: Annotated[str, Option("--format", metavar="FORM", help="oem or opm, for CCSDS; spk, for SPICE; or c.")],
    out: Annotated[Path, Option("--out", "-o", metavar="PATH", help="The file to write; for c, the folder.")],
    naif_id: Annotated[
        int | None, Option(metavar="N", help="The spacecraft's number in an SPK. By default -999.")
    ] = None,
    reader: Annotated[
        str | None,
        Option("--for", metavar="TOOL", help="gmat: the OEM that it reads, of version 1.0, UTC and EME2000."),
    ] = None,
    *,
    span: Span,
    lookup: Lookup,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a baseline for other tools, in Moon-centred ICRF and TDB; or any table with the C core that flies it.

    Example: halokeep export baseline.hkt --format spk -o baseline.bsp
    """
    from ground.baseline.export import NAIF_ID, write_baseline_oem, write_baseline_opm, write_baseline_spk

    if (form := form.lower()) not in ("oem", "opm", "spk", "c") or (form != "spk" and naif_id is not None):
        raise InputError("give --format oem, opm or c, or --format spk with perhaps a --naif-id")
    if reader is not None and (form, reader.lower()) != ("oem", "gmat"):
        raise InputError("--for takes gmat, and goes with --format oem")
    if form != "c" and (lookup.chosen() or any(value is not None for value in span)):
        raise InputError("only --format c cuts a table")
    with console.progress() as progress:
        loaded = ground.open_table(table, progress=progress)
    if form == "c":
        return _export_c(_cut(loaded, span, lookup), out, force, as_json)
    if not loaded.epoch:
        raise InputError(f"{table} is a family, which has no dates; `halokeep baseline` makes a trajectory of a member")
    claim_file(out, force)
    if form == "oem":
        write_baseline_oem(out, loaded, for_gmat=reader is not None)
    elif form == "opm":
        write_baseline_opm(out, loaded)
    else:
        write_baseline_spk(out, loaded, NAIF_ID if naif_id is None else naif_id)
    size = out.stat().st_size
    return console.report(as_json, {"files": [str(out)], "bytes": size}, [f"Wrote {out}, {size:,} bytes"])


def _cut(table: Table, span: Span, lookup: Lookup) -> Table:
    from ground.embedded.cut import cut, fitted

    whole = table.eta_range if table.epoch else table.kappa_range
    low, high = (end if text is None else _place(table, text) for text, end in zip(span[:2], whole, strict=True))
    if not whole[0] - 1e-6 <= low <= high <= whole[1] + 1e-6:
        raise InputError(f"--first and --last must lie in order within the table, which covers {_covered(table)}")
    if lookup.chosen() and (table.epoch or span.max_bytes is None):
        raise InputError("a look-up says which members to keep within --max-bytes, so it needs that and a family")
    table = cut(table, low, high)
    if span.max_bytes is None or table.epoch:
        return table if span.max_bytes is None else fitted(table, span.max_bytes)
    if lookup.chosen():
        return fitted(table, span.max_bytes, lookups.find_one(table, *lookup.required()))
    if not table.contents.maps:
        raise InputError("--max-bytes keeps a family's members about one: name it, as with --resonance 9:2")
    return fitted(table, span.max_bytes, table.contents.maps.kappa)


def _place(table: Table, text: str) -> float:
    from ground.dynamics import dates

    if table.epoch:
        return (dates.parse(text) - table.epoch.time) / table.period(table.kappa_range[0])
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"a family is cut by kappa, and '{text}' is not a number; `halokeep orbit` gives one"
        ) from None


def _covered(table: Table) -> str:
    from ground.dynamics.dates import span_labels

    if table.epoch:
        return "{} to {}".format(*span_labels(*table.span))
    days = (table.period(kappa) * table.system.time_days for kappa in table.kappa_range)
    return "kappa {:.6g} to {:.6g}, with periods of {:.4g} to {:.4g} days".format(*table.kappa_range, *days)


def _export_c(table: Table, folder: Path, force: bool, as_json: bool) -> None:
    from ground.embedded.export import export_c

    files = export_c(table, folder, force)
    size = (folder / "table.bin").stat().st_size
    lines = [
        f"Wrote {len(files)} files to {folder}. The image has {size:,} bytes, and covers {_covered(table)}.",
        f"Build it with: cmake -S {folder} -B {folder / 'build'} && cmake --build {folder / 'build'}",
    ]
    total = sum(path.stat().st_size for path in files)
    console.report(as_json, {"files": list(map(str, files)), "bytes": total, "image_bytes": size}, lines)
