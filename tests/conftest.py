import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent
HOLDS = ("family", "member", "phase")

# Set before anything is compiled or built, and inherited by child processes: the user's own cache is left alone.
os.environ["HALOKEEP_CACHE"] = str(ROOT / ".cache")
os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".cache" / "kernels")
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of some hundred child processes compiles the source anew

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the slow tests, as CI does")


def pytest_collection_modifyitems(config, items):
    """A test is long if it is marked so, or runs on an emulated processor."""

    def is_long(item):
        given = item.callspec.params.values() if hasattr(item, "callspec") else ()
        return item.get_closest_marker("long") or any(str(value) in ("cortex-m7", "powerpc") for value in given)

    if not config.getoption("--long"):
        config.hook.pytest_deselected(items=list(filter(is_long, items)))
        items[:] = [item for item in items if not is_long(item)]


@pytest.fixture(scope="session")
def table_of():
    import ground

    return cache(ground.open_table)


@pytest.fixture(scope="session")
def halos(table_of):
    return table_of("l2-halo-south")


@pytest.fixture(scope="session")
def lyapunovs(table_of):
    return table_of("l2-lyapunov")


def _halos_between(low_days, high_days, holds=()):
    import gnc
    import ground
    from ground.library.cache import cached

    within = ("period-days", low_days, high_days)
    table = cached("some-halos", within, lambda: ground.build("l2-halo-south", within=within))
    for hold in holds:
        table = ground.add_gains(table, gnc.Optimal(hold))
    return table


@pytest.fixture(scope="session")
def small_tables():
    """Two tables of about 10 KB about the 9:2 NRHO. Only the first has gains, for each hold."""
    return _halos_between(6.4, 6.8, HOLDS), _halos_between(6.4, 6.9)


@pytest.fixture(scope="session")
def nrho(small_tables):
    """The 9:2 NRHO in a table, with a wider table that has it too, and one that does not. All have gains."""
    from rig import Orbit

    return Orbit(small_tables[0], _halos_between(6.3, 6.9, HOLDS), _halos_between(7.0, 7.3, HOLDS))


@pytest.fixture(scope="session")
def baselines(halos):
    """With gains: 60 days from 2027, the next from its 20th day on, one of another year, and one out of phase."""
    import gnc
    import ground
    from ground.library.cache import cached

    def baseline(epoch, days, earlier=None):
        def make():
            from ground.baseline import build

            kappa = ground.find(halos, "resonance", "9:2")[0]
            origin = build.from_baseline(halos, earlier, epoch) if earlier else build.at_epoch(kappa, epoch)
            return build.build_baseline(halos, origin, days)

        return ground.add_gains(cached("a-baseline", (epoch, days), make), gnc.Optimal("phase"))

    first = baseline("2027-01-01", 60.0)
    return first, baseline("2027-01-20", 120.0, first), baseline("2029-01-01", 20.0), baseline("2026-12-31", 30.0)


@pytest.fixture(scope="session")
def planned(baselines):
    """The first of those, made three hours later from its second revolution to its seventh, with a filter's maps."""
    from ground.baseline.table import time_at
    from ground.library.schedule import equipped_like
    from ground.library.tables import add_maps
    from ground.planning import destination, plan

    first = baselines[0]
    start, flown = float(time_at(first, 1.0)), add_maps(first, first.kappa_range[0], (0.0,), ((0.1,), ()))
    rules = plan.Rules(first_burn=start + 0.3, burn_min_mps=0.05)
    table = plan.plan(plan.Departure(first, start), destination.shifted(first, start, 3.0, None), 33.0, rules)
    return equipped_like(table, flown).table


@pytest.fixture(scope="session")
def data():
    """Public files as other people saved them. They are not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data files are not beside the checkout, in ../shared/data")
    return folder


@pytest.fixture(scope="module")
def workers():
    """One worker, which starts when it is first given work."""
    import sim

    with sim.cluster(workers=1) as pool:
        yield pool


@pytest.fixture
def runtime_process():
    """A runtime in its own process, on a free loopback port."""
    from sim.loop.hosts import Child

    child = Child()
    yield child
    child.close()
