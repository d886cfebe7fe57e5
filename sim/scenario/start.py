"""A flight's starting point: on a family's member, or on a baseline built from one."""

import re
from functools import lru_cache

import gnc
from gnc.guidance.track import Track
from gnc.vectors import Array
from ground.baseline import build
from ground.baseline.eclipses import baseline_eclipses, warn_of_earths
from ground.catalog import lookups
from ground.catalog.placing import joined, placed
from ground.errors import InputError
from ground.families.names import FAMILIES
from ground.files.forms import has_dates
from ground.library.cache import cached, file_key
from ground.progress import Progress
from sim.scenario.scenario import Scenario


def duration(scenario: Scenario, table: gnc.Table, period: float) -> float:
    run = scenario.run
    return run.days / table.system.time_days if run.days else (run.revolutions or 0.0) * period


def on_family(scenario: Scenario, table: gnc.Table) -> tuple[Track, Array]:
    start = scenario.start
    if start.file:
        remedy = "halokeep build " + (table.family if table.family in FAMILIES else f"--seed {start.file}")
        any_ratio = scenario.truth.model == "cr3bp"  # the other models are of the real Earth and Moon
        found = placed(table, start.file, start.convention, remedy * any_ratio, scenario.truth.kernel)
        as_keys = found.advice and re.sub(r"--(origin|frame|units) ", r"--set start.\1=", found.advice)
        state, fix = joined(table, found._replace(advice=as_keys), start.row)
        if start.eta is None:
            return Track(0.0, fix.kappa, fix.eta, fix.period), state
        kappa = fix.kappa
    elif start.lookup:
        kappa = lookups.find_one(table, *start.lookup)
    else:
        raise InputError("[start] names no orbit: give a look-up such as x0 = 1.18, or a file and a row")
    eta = (start.eta or 0.0) % 1.0
    return Track(0.0, kappa, eta, table.period(kappa)), table.state(kappa, eta)


def spare_revolutions(scenario: Scenario) -> float:
    """Of baseline past a flight's end, for laws to look ahead in. The same for all but the longest horizons."""
    return max(12.0, scenario.guidance.horizon + 2.0)


def baseline_origin(scenario: Scenario, family: gnc.Table, progress: Progress) -> build.Origin:
    start = scenario.start
    if start.file and has_dates(start.file, start.convention):
        kernel, days = scenario.truth.kernel, scenario.run.days or 0.0
        return build.from_trajectory(family, start.file, None, kernel, start.row, start.convention, days=days)
    track, _ = on_family(scenario, family)
    origin = build.at_epoch(track.kappa, start.epoch, track.eta)
    if not start.avoids_eclipses:
        return origin
    progress("Choosing the start", 0.0)
    days = _baseline_days(scenario, family, origin)
    return _clear_of_eclipses(family.blob, origin[:3], days, scenario.truth.kernel)


def _baseline_days(scenario: Scenario, family: gnc.Table, origin: build.Origin) -> float:
    period = family.period(origin.kappa)
    return (duration(scenario, family, period) + spare_revolutions(scenario) * period) * family.system.time_days


@lru_cache(maxsize=8)
def _clear_of_eclipses(
    family: bytes, origin: tuple[float, float, float], days: float, kernel: str | None
) -> build.Origin:
    """Kept, since a study prepares one start many times."""
    return build.clear_of_eclipses(gnc.Table(family), build.Origin(*origin), days, kernel)


def baseline_for(scenario: Scenario, family: gnc.Table, origin: build.Origin, progress: Progress) -> gnc.Table:
    area_to_mass, kernel = scenario.truth.area_to_mass_m2_per_kg or 0.0, scenario.truth.kernel
    days, degree = _baseline_days(scenario, family, origin), scenario.start.gravity_degree
    state = None if origin.state is None else origin.state.tolist()
    inputs = family.checksum, origin[:3], origin.leads, state, days, area_to_mass, file_key(kernel), degree

    def make() -> bytes:
        blob = build.build_baseline(family, origin, days, area_to_mass, kernel, progress, degree)
        if scenario.start.avoids_eclipses:
            warn_of_earths([eclipse.document() for eclipse in baseline_eclipses(gnc.Table(blob), kernel)])
        return blob

    return cached(f"{family.family}-baseline", inputs, make)


def on_baseline(table: gnc.Table) -> tuple[Track, Array]:
    assert table.epoch
    kappa, eta = table.kappa_range[0], table.eta_range[0]
    period = table.period(kappa)
    return Track(table.epoch.time + eta * period, kappa, eta, period), table.state(kappa, eta)
