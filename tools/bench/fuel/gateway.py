"""The gateway scenario as it is bundled, for a year and for a mission's life."""

from collections.abc import Iterator

from bench.fuel import laws
from bench.fuel.laws import Entry
from bench.sheet import Options, Sheet

_SHEETS: laws.Sheets = {
    "fuel-ephemeris": (
        "gateway",
        {},
        [Entry("optimal"), Entry("optimal", "operational"), Entry("x-crossing", "operational", runs=100)],
    ),
    "fuel-fifteen-years": (
        "gateway",
        {"run.days": 15 * 365.25},
        [
            Entry("optimal", "operational", runs=1000),
            Entry("optimal", "operational", [{"order": 1}], runs=1000),
            *(Entry("optimal", "operational", [{"order": 1, "weight": weight}], runs=50) for weight in (1e-6, 1e-4)),
            Entry("x-crossing", "operational", runs=8),
        ],
    ),
}


def study(options: Options) -> Iterator[Sheet]:
    return laws.study(options, _SHEETS)
