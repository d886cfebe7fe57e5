"""python -m gnc: the runtime as a process of its own."""

import argparse
import sys
import threading
from pathlib import Path

from gnc.link.address import DEFAULT
from gnc.link.server import serve
from gnc.services.runtime import Runtime
from gnc.services.store import Store, StoreError

LISTENING = "listening on "


def run(bind: str, store: Path | None, keys: Path | None, with_parent: bool = False) -> int:
    orphaned = threading.Event()

    def watch_parent() -> None:
        """The pipe closes however the parent ends, on every system."""
        with open(0, "rb", buffering=0, closefd=False) as pipe:
            pipe.read()
        orphaned.set()

    if with_parent:
        threading.Thread(target=watch_parent, daemon=True).start()
    try:
        runtime = Runtime(Store(store) if store else None)
        for event in runtime.status()["events"][1:]:
            print(f"event {event['number']} {event['name']}: {event['text']}", file=sys.stderr)
        serve(runtime, bind, keys, lambda bound: print(LISTENING + bound, flush=True), lambda: not orphaned.is_set())
    except (ValueError, StoreError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        pass
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gnc",
        description="Run the guidance runtime.",
        epilog=f"Example: python -m gnc --bind {DEFAULT} --store tables",
    )
    parser.add_argument("--bind", default=DEFAULT, metavar="ADDRESS", help="a port of * takes a free one")
    parser.add_argument("--store", type=Path, metavar="DIR", help="keep tables and settings across restarts")
    parser.add_argument("--keys", type=Path, metavar="DIR", help="CURVE keys; required beyond loopback")
    parser.add_argument("--with-parent", action="store_true", help="stop when standard input closes")
    options = parser.parse_args()
    return run(options.bind, options.store, options.keys, options.with_parent)


if __name__ == "__main__":
    sys.exit(main())
