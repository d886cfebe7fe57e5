"""How long gateway may be out of contact: the cost of burns missed in a row, and the share of runs that recover."""

from collections.abc import Iterator

import sim
from bench.fuel.laws import scored
from bench.sheet import Options, Sheet
from ground.plots.style import figure

_FIRST = 8  # the first burn that is missed
_DAYS, _LONG_DAYS = 240.0, 3 * 365.25
_RUNS = {"optimal": 200, "x-crossing": 40}
_HEADINGS = ("Law", "Missed", "Days flown", "Recovered", "m/s in all: median", "p99", "Slip (min)")


def study(options: Options) -> Iterator[Sheet]:
    rows = []
    with figure(options.picture("missed-burns"), 8.5, 3.4, ("png",)) as drawing:

        def flown(law: str, missed: int, days: float, order: int = 1) -> tuple[float, float]:
            keys = {"guidance.law": law, "run.days": days, "faults.missed_burns": list(range(_FIRST, _FIRST + missed))}
            keys |= {"guidance.order": order} if law == "optimal" else {}
            result = scored(sim.Scenario.load("gateway", keys), options.size(_RUNS[law], 2), options.workers)
            spent, recovered = result["delta_v_mps"], f"{result['held']} of {result['runs']}"
            sizes = (f"{size:.3g}" for size in (spent["p50"], spent["p99"], result["max_slip_min"]["p99"]))
            rows.append(
                (f"`{law}`" + f", order {order}" * (law == "optimal"), missed, f"{days:.0f}", recovered, *sizes)
            )
            return spent["p50"], 100.0 * result["held"] / result["runs"]

        cost, share = drawing.subplots(1, 2)
        counts = options.size((0, 2, 4, 6, 7, 8, 10), (6,))
        for law, mark in options.size({"optimal": "o-", "x-crossing": "s-"}, {"optimal": "o-"}).items():
            medians, shares = zip(*(flown(law, missed, options.size(_DAYS, 7.0)) for missed in counts), strict=True)
            cost.semilogy(counts, medians, mark, markersize=4, label=law)
            share.plot(counts, shares, mark, markersize=4, label=law)
        if not options.tiny:
            for order in (1, 2):
                flown("optimal", 6, _LONG_DAYS, order)
        cost.set(xlabel="Burns missed in a row", ylabel=f"Median m/s in {_DAYS:.0f} days")
        share.set(xlabel="Burns missed in a row", ylabel="Runs that recover (%)", ylim=(-3.0, 103.0))
        share.legend(loc="lower left")
    yield Sheet("missed", _HEADINGS, rows)
