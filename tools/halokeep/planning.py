"""plan."""

from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from typer import Argument, Option

import ground
from gnc import Table, atomic
from ground import InputError
from ground.catalog import lookups
from ground.errors import ConvergenceError
from ground.files.writers.overwrite import claim_file
from ground.progress import Progress
from halokeep import console, describe
from halokeep.console import figure
from halokeep.options import Axes, Force, Json, Kernel, Lookup, number, stretches
from halokeep.tables import Output, write_table

if TYPE_CHECKING:
    from ground.planning.plan import Departure, Rules

_MOST_SPANS = 8


class Limits(NamedTuple):
    first_burn: Annotated[str | None, Option(metavar="DATE", help="Make no burn before this date.")] = None
    burn_min_mps: Annotated[float, number("The thruster's least burn.")] = 0.01
    burn_max_mps: Annotated[float | None, number("Its largest.")] = None
    forbid: Annotated[
        list[str] | None, Option(metavar="ETA:ETA", help="Make no burn between these phases. It may be repeated.")
    ] = None

    def chosen(self) -> "Rules":
        from ground.dynamics import dates
        from ground.planning.plan import Rules

        most = inf if self.burn_max_mps is None else self.burn_max_mps
        if not 1e-4 <= self.burn_min_mps <= 0.8 * most:
            raise InputError("--burn-min-mps must be at least 0.0001, and at most 0.8 of --burn-max-mps")
        first = dates.parse(self.first_burn) if self.first_burn else -inf
        return Rules(first, self.burn_min_mps, most, tuple(stretches(self.forbid)))


def _spans(given: list[str]) -> list[float]:
    try:
        spans = sorted({float(part) for text in given for part in text.split(",")})
    except ValueError:
        spans = []
    if not (0 < len(spans) <= _MOST_SPANS and np.isfinite(spans).all()):
        raise InputError(f"--days {','.join(given)}: give 1 to {_MOST_SPANS} numbers, such as 67 or 30,67,165")
    return spans


def plan(
    baseline: Annotated[Path, Argument(metavar="BASELINE", help="The .hkt that is being flown.")],
    *,
    days: Annotated[
        list[str], Option(metavar="N,N", help="Arrive within so many days. Several show what hurry costs.")
    ],
    out: Output,
    epoch: Annotated[
        str | None, Option(metavar="DATE", help="When the plan starts; with --from, which state of a track.")
    ] = None,
    shift_hours: Annotated[float | None, number("Go to the same orbit, so much later; or earlier if negative.")] = None,
    to: Annotated[
        str | None, Option(metavar="FAMILY", help="Go to the member of this family that a look-up names.")
    ] = None,
    source: Annotated[
        Path | None, Option("--from", metavar="FILE", help="Start at a spacecraft's state, and not on the baseline.")
    ] = None,
    lookup: Lookup,
    limits: Limits,
    report: Annotated[Path | None, Option(metavar="FILE", help="Its page. By default, beside the table.")] = None,
    kernel: Kernel = None,
    axes: Axes,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the least fuel that shifts the phase, goes to another member, or comes back; and write its table.

    Of several spans, the cheapest plan is written. Exits 1 if there is none.

    Example: halokeep plan baseline.hkt --epoch 2027-01-08 --days 40 --shift-hours 3 -o shifted.hkt
    """
    from ground.baseline.manoeuvres import document as manoeuvres_of
    from ground.library import schedule
    from ground.planning.plan import require_span
    from sim.report.plan import plan_page

    if (to is None) != (lookup.chosen() is None) or (to and shift_hours is not None):
        raise InputError("give --shift-hours H, or --to FAMILY with a look-up such as --resonance 4:1")
    if to is None and not shift_hours and source is None:
        raise InputError("there is nothing to plan; give --shift-hours, --to, or --from a spacecraft's state")
    flown, rules, spans = Table.load(baseline), limits.chosen(), _spans(days)
    departure, page = _departure(flown, baseline, epoch, source, axes, kernel), report or out.with_suffix(".html")
    for span in spans:
        require_span(departure, span)
    claim_file(page, force)
    with console.progress() as progress:
        tried = [_tried(departure, span, shift_hours, to, lookup, rules, kernel, progress) for span in spans]
        costs = [manoeuvres_of(one)["planned_delta_v_mps"] if isinstance(one, Table) else inf for one in tried]
        best = tried[int(np.argmin(costs))]
        if not isinstance(best, Table):
            raise tried[-1]  # type: ignore[misc]
        choice = schedule.equipped_like(best, flown, kernel, progress)
    write_table(choice.table, out, force)
    document, lines = describe.table(choice.table, kernel)
    trade: list[dict[str, Any]] = [
        {"days": span, "planned_delta_v_mps": cost if cost < inf else None, "reason": None if cost < inf else str(one)}
        for span, cost, one in zip(spans, costs, tried, strict=True)
    ]
    document |= {"trade": trade, "warnings": choice.warnings, "report": str(page)}
    atomic.write(page, plan_page(choice.table, flown, document, out.name, kernel))
    if len(trade) > 1:
        rows = [(f"{one['days']:g}", figure(one["planned_delta_v_mps"]), one["reason"] or "") for one in trade]
        lines += ["", *console.columns([("Within (days)", "m/s", ""), *rows])]
    lines += [*(f"Warning: {warning}" for warning in choice.warnings), f"Wrote {out}", f"Wrote {page}"]
    console.report(as_json, document, lines)


def _departure(
    flown: Table, path: Path, epoch: str | None, source: Path | None, axes: Axes, kernel: Path | None
) -> "Departure":
    from ground.dynamics import dates
    from ground.files.trajectory import read_trajectory
    from ground.planning.plan import Departure

    convention = axes.chosen(source)
    if not flown.epoch:
        raise InputError(f"{path} is a family, which has no dates; `halokeep baseline` makes a trajectory of a member")
    if source:
        track = read_trajectory(source, convention, epoch)
        return Departure(flown, track.times.item(0), np.concatenate(track.inertial(track.model(kernel=kernel)))[0])
    if epoch is None:
        raise InputError("give --epoch DATE, on which the plan starts; or --from a spacecraft's state")
    start = dates.parse(epoch)
    return Departure(flown, flown.span[0] + 3e-11 if 0.0 < flown.span[0] - start < 1e-5 else start)


def _tried(
    departure: "Departure",
    days: float,
    shift_hours: float | None,
    to: str | None,
    lookup: Lookup,
    rules: "Rules",
    kernel: Path | None,
    progress: Progress,
) -> Table | ConvergenceError:
    from ground.planning import destination, plan

    flown, start = departure.baseline, departure.time
    try:
        if to:
            family, span = ground.open_table(to, progress=progress), (start, plan.require_span(departure, days))
            kappa = lookups.find_one(family, *lookup.required())
            flown = destination.other_member(flown, family, kappa, span, kernel, progress)
        elif shift_hours:
            flown = destination.shifted(flown, start, shift_hours, kernel, progress)
        return plan.plan(departure, flown, days, rules, kernel, progress)
    except ConvergenceError as error:
        return error
