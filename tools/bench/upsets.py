"""Single flipped bits in the C core's memory. upsets.c makes them, and judges each flight."""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import gnc
import ground
import sim
from bench.sheet import Options, Sheet
from ground.embedded.image import image
from sim.scenario.plan import prepare
from sim.targets.processors import PROCESSORS, Processor, built

MEMORIES = ("the image", "the state", "`hk_table`")
_HEADINGS = ("Flipped in", "Flips", "Reported by a step", "Found by a scrub", "Harmless", "Wrong burn", "Other wrong")


def upsets(table: gnc.Table, flips: int, processor: Processor = PROCESSORS["c"]) -> list[list[int]]:
    """The counts under the headings, for each of MEMORIES. Raises after a crash or a hang."""
    program = built(processor, [Path(__file__).with_suffix(".c")])
    with TemporaryDirectory() as folder:
        (path := Path(folder, "table.bin")).write_bytes(image(table).tobytes())
        run = subprocess.run([program, path, str(flips)], check=True, capture_output=True, text=True, timeout=3600)
    return [list(map(int, line.split())) for line in run.stdout.splitlines()]


def study(options: Options) -> Iterator[Sheet]:
    baseline = prepare(sim.Scenario.load("gateway", {"run.days": 45.0, "navigation.filter": "tabled"})).table
    tables = {"A family": ground.add_gains(ground.open_table("l2-halo-south"), gnc.Optimal("member"))}
    rows = [
        (f"{name}: {memory}", *(f"{count:,}" for count in counts))
        for name, table in (tables | {"A filtered baseline": baseline}).items()
        for memory, counts in zip(MEMORIES, upsets(table, options.size(100_000, 10)), strict=True)
    ]
    yield Sheet("upsets", _HEADINGS, rows)
