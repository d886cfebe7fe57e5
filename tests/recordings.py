"""Recorded flights: each line of a file in recorded/flights is one request, and what the runtime answered.

When guidance is meant to change, `python tests/recordings.py` writes its new answers to the same requests, and the
change shows in those files. recorded/record.py makes new flights.
"""

import json
import tempfile
from functools import cache
from pathlib import Path
from unittest import mock

import msgpack

import gnc
from gnc.link.service import Service
from gnc.services.runtime import Runtime
from gnc.services.store import Store
from ground.uplink import Operator

FOLDER = Path(__file__).with_name("recorded")
FLIGHTS = sorted(path.stem for path in (FOLDER / "flights").glob("*.jsonl"))


@cache
def table(name):
    return gnc.Table.load(FOLDER / "tables" / f"{name}.hkt")


class Player:
    """A runtime with a store. `make` gives one from a store, as after a restart."""

    def __init__(self, folder, make=Runtime):
        self._folder, self._make, self._operator = folder, make, Operator(None)
        self._restart()

    def _restart(self):
        self.runtime = self._make(Store(self._folder))
        self._service = Service(self.runtime)

    def __call__(self, kind, body):
        """The part of the answer that is recorded."""
        with mock.patch("os.fsync"):
            if kind == "restart":
                self.runtime.housekeep()
                self._restart()
                return [self.runtime.mode.value]
            if kind == "activate":
                self.runtime.staging.table = table(body["table"])
            reply = msgpack.unpackb(self._service.handle(self._operator.request(kind, body)))
        if not reply["ok"] or kind != "step":
            return [reply.get("error") or reply["mode"]]
        verdict = [reply["mode"], *(gnc.Event(number).name for number in reply["events"])]
        place, estimate = reply["reference"], reply.get("estimate")
        numbers = {
            "missed": [reply["missed_burns"]] * bool(reply["missed_burns"]),
            "burn": reply["delta_v"] * any(reply["delta_v"]),
            "at": place and [reply["eta"], reply["distance"], sum(place)],
            "estimate": estimate and [sum(estimate["state"]), 1e9 * sum(estimate["covariance"])],
        }
        return [" ".join(verdict), reply["next_time"], {key: value for key, value in numbers.items() if value}]


def read(name):
    return [json.loads(line) for line in (FOLDER / "flights" / f"{name}.jsonl").read_text().splitlines()]


def write(name, lines):
    """Answers keep ten decimals, which another processor's rounding seldom reaches."""
    rounded = json.loads(json.dumps([answer for *_, answer in lines]), parse_float=lambda text: round(float(text), 10))
    text = (json.dumps([*line[:2], answer], separators=(",", ":")) for line, answer in zip(lines, rounded, strict=True))
    (FOLDER / "flights" / f"{name}.jsonl").write_text("\n".join(text) + "\n")


def replayed(name, make=Runtime):
    """Each request, with today's answer."""
    with tempfile.TemporaryDirectory() as folder:
        play = Player(folder, make)
        return [(kind, body, play(kind, body)) for kind, body, _ in read(name)]


if __name__ == "__main__":
    for flight in FLIGHTS:
        write(flight, replayed(flight))
