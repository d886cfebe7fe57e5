"""Fuzz the C core's image check and the bridge's framing with libFuzzer: python tools/run.py fuzz [SECONDS]."""

import os
import struct
import subprocess
import sys
from pathlib import Path

import gnc
import ground
import sim
from gnc.guidance.memory import Memory
from gnc.services.settings import Settings
from ground.embedded.cut import cut
from ground.embedded.image import image
from sim.scenario.plan import prepare
from sim.targets import wire
from sim.targets.processors import Processor, bridge_sources, built

_FLAGS = "-O2 -g -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all"
_CLANG = Processor(
    ("clang", *_FLAGS.split(), f"-fsanitize-coverage-ignorelist={Path(__file__).with_name('quiet.txt')}"),
    "",
    (),
    "clang libclang-rt-dev",
)
_READINGS: dict[str, list[float]] = {"camera": [1, 0, 0, 0.1], "radio": [1, 0], "beacon": [1, 0, 1, 0, 0, 0, 0, 0]}


def _requests(table: gnc.Table, filtered: bool) -> bytes:
    """A start, some steps and each other command."""
    assert table.epoch
    settings = Settings(gnc.Optimal("phase", (0.7,), 2, 0.03), filter=gnc.Filter() if filtered else None)
    kappa, requests = table.kappa_range[0], [("S", [0, 0, *wire.of_settings(settings), *wire.of_memory(Memory())])]
    for eta in (1.7, 1.701, 2.7):
        t, state = table.epoch.time + eta * table.period(kappa), table.state(kappa, eta) + 1e-5
        requests.append(("T", wire.of_input(t, state=state, state_t=t - 0.1, fired=[t, 0, 0, 0], **_READINGS)))
    requests += [("M", []), ("R", []), ("V", [0, 1]), ("O", [0]), ("G", []), ("L", [1, 0, 0]), ("C", [1, 1])]
    bodies = (kind.encode() + struct.pack(f"<{len(numbers)}d", *numbers) for kind, numbers in requests)
    return b"".join(len(body).to_bytes(2, "little") + body for body in bodies)


def main() -> int:
    seconds, folder = int(sys.argv[1]) if len(sys.argv) > 1 else 600, Path("runs", "fuzz").absolute()
    keys = {"run.days": 30, "navigation.filter": "tabled", "guidance.order": 2, "guidance.phases": [0.7]}
    baseline = cut(prepare(sim.Scenario.load("gateway", keys)).table, 1.6, 2.8)
    halos = ground.open_table("l2-halo-south")
    family = ground.add_gains(cut(halos, halos.kappa_range[1], halos.kappa_range[1]), gnc.Optimal("member"))
    seeds = {
        "image": [image(table).tobytes() for table in (baseline, family)],
        "framing": [_requests(baseline, filtered) for filtered in (False, True)],
    }
    runs = []
    for name, inputs in seeds.items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        for number, data in enumerate(inputs):
            (folder / name / f"seed-{number}").write_bytes(data)
        harness = Path(__file__).with_name(f"{name}.c")
        program = built(_CLANG, [harness] if name == "image" else bridge_sources(harness))
        command = [
            str(program),
            name,
            f"-max_total_time={seconds}",
            "-timeout=10",
            "-verbosity=0",
            "-print_final_stats=1",
        ]
        runs.append(subprocess.Popen(command, cwd=folder, env=os.environ | {"FUZZ_IMAGE": "image/seed-0"}))
    return max(abs(run.wait()) for run in runs)


if __name__ == "__main__":
    sys.exit(main())
