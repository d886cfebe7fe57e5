import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent

# Set before anything is compiled or built, and inherited by child processes: the user's own cache is left alone.
os.environ["HALOKEEP_CACHE"] = str(ROOT / ".cache")
os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".cache" / "kernels")
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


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


@pytest.fixture(scope="session")
def small_tables():
    """Two tables of about 10 KB about the 9:2 NRHO. Only the first has gains, for each hold."""
    import gnc
    import ground

    first, second = (gnc.Table(ground.build("l2-halo-south", within=("period-days", 6.4, top))) for top in (6.8, 6.9))
    for hold in ("family", "member", "phase"):
        first = ground.add_gains(first, gnc.Optimal(hold))
    return first, second


@pytest.fixture(scope="session")
def data():
    """Public files as other people saved them. They are not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data files are not beside the checkout, in ../shared/data")
    return folder


@pytest.fixture
def runtime_process():
    """A runtime in its own process, on a free loopback port."""
    from sim.hosts import Child

    child = Child()
    yield child
    child.close()
