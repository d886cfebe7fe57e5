"""Run the studies asked for, print their tables, and on request put them in the docs."""

import argparse
import os
from importlib import import_module

STUDIES = {  # and their modules
    **{name: f"timing.{name}" for name in ("speed", "target")},
    **{name: name for name in ("tables", "baselines", "missions", "basilisk", "upsets", "plans", "front")},
    "fuel": "fuel.laws",
    **{name: f"fuel.{name}" for name in ("navigation", "measurements", "published", "budget")},
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tools/run.py bench", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"{', '.join(STUDIES)} or all; by default speed")
    parser.add_argument("--peers", action="store_true", help="also race heyoka, DACEyPy and HITEN")
    parser.add_argument("--tiny", action="store_true", help="only show that they run")
    parser.add_argument("--write", action="store_true", help="replace the tables and pictures in docs/")
    given = parser.parse_args()
    names = STUDIES if given.studies == ["all"] else given.studies or ["speed"]
    if unknown := [name for name in names if name not in STUDIES]:
        parser.error(f"there is no study '{unknown[0]}'; choose from {', '.join(STUDIES)}")
    if given.write and (given.tiny or ("speed" in names and not given.peers)):
        parser.error("the docs show whole studies: --write needs --peers for speed, and excludes --tiny")

    # Before numpy loads, so that both sides of each race run on one thread.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    import sim
    from bench.sheet import Options

    with sim.cluster() as workers:
        options = Options(given.tiny, given.peers, given.write, workers)
        for name in sorted(names, key=list(STUDIES).index):  # the races first, before any worker is started
            for sheet in import_module(f"bench.{STUDIES[name]}").study(options):
                print(sheet.markdown(), end="\n\n", flush=True)
                if given.write:
                    sheet.publish(f"{name} --peers" if name == "speed" else name)


if __name__ == "__main__":
    main()
