"""The C core on each processor that this machine can stand in for, and a rig that flies it beside numpy."""

from pathlib import Path

import msgpack
import pytest

from gnc.link.service import Service
from gnc.services.store import Store
from independent import MPS
from rig import Rig
from sim.targets.core import CoreRuntime
from sim.targets.processors import PROCESSORS, Processor, lacking

TRAPS = Path(__file__).with_name("gnc") / "c" / "traps.h"
SANITIZERS = ("-O1", "-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all")
EVERY_PROCESSOR = PROCESSORS | {
    "sanitized": Processor(("gcc", *SANITIZERS), "host.c", (), "gcc"),
    "traps": Processor(("gcc", "-O2", "-D_GNU_SOURCE", "-include", str(TRAPS)), "host.c", (), "gcc"),
    "powerpc": Processor(
        ("powerpc-linux-gnu-gcc", "-O2", "-static"),
        "host.c",
        ("qemu-ppc",),
        "gcc-powerpc-linux-gnu libc6-dev-powerpc-cross qemu-user",
    ),
}
BURN_TOLERANCE = 1e-6 / MPS


def processor(name):
    if missing := lacking(found := EVERY_PROCESSOR[name]):
        pytest.skip(f"{' and '.join(missing)} not installed: apt-get install {found.packages}")
    return found._replace(compiler=(*found.compiler, "-Werror"))


def assert_same(ours, theirs):
    """Two replies: the same verdict, events and mode, and the same numbers but for rounding."""
    assert theirs["ok"] or not ours["ok"], theirs["reason"]
    for key in ("ok", "error", "mode", "missed_burns", "active", "previous"):
        assert ours.get(key) == theirs.get(key), (key, ours, theirs)
    if "delta_v" in ours:
        assert ours["events"] == theirs["events"], (ours, theirs)
        assert theirs["delta_v"] == pytest.approx(ours["delta_v"], rel=0.0, abs=BURN_TOLERANCE / 2)
        assert theirs["next_time"] == pytest.approx(ours["next_time"], rel=1e-12, abs=1e-7), (ours, theirs)
        assert theirs["distance"] == pytest.approx(ours["distance"], abs=1e-8)
        assert (ours.get("estimate") is None) == (theirs.get("estimate") is None)
    if ours.get("estimate"):
        assert theirs["estimate"]["state"] == pytest.approx(ours["estimate"]["state"], abs=1e-8)
        largest = max(ours["estimate"]["covariance"])
        assert theirs["estimate"]["covariance"] == pytest.approx(ours["estimate"]["covariance"], abs=1e-5 * largest)


def twin_rig(board):
    class Twins(Rig):
        """Each request goes to both runtimes, which have a store each."""

        def restart(self):
            super().restart()
            self.core = CoreRuntime(board, Store(self.folder.with_name("core-store")) if self.folder else None)
            self._core_service = Service(self.core)

        def exchange(self, request):
            theirs, ours = self._core_service.handle(request), super().exchange(request)
            assert_same(msgpack.unpackb(ours), msgpack.unpackb(theirs))
            return ours

        def housekeep(self):
            super().housekeep()
            self.core.housekeep()

        def swap(self, table):
            self.core.staging.table = table
            super().swap(table)

    return Twins
