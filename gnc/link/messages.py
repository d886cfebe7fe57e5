"""The wire format, for both ends. docs/interface.md describes it for other languages."""

from typing import Any

import msgpack
import numpy as np

from gnc.events import Event
from gnc.fields import Fields
from gnc.guidance.draft import Command
from gnc.guidance.modes import Mode
from gnc.navigation.estimate import Estimate
from gnc.vectors import symmetric

VERSION = 1
CHUNK_BYTES = 32_768
MAX_BYTES = 65_536
COMMANDS = ("configure", "resume", "move", "activate", "rollback", "begin", "validate")  # these change what may fly


class MessageError(ValueError):
    """The bytes are not a message of this version."""


def request(client: str, seq: int, kind: str, body: dict[str, Any]) -> bytes:
    return msgpack.packb({"v": VERSION, "client": client, "seq": seq, "type": kind, **body})


def with_expiry(request: dict[str, Any], expires_s: float | None) -> bytes:
    """A request with this time by the runtime's clock, after which it is not to be carried out; or with none."""
    timeless = {key: value for key, value in request.items() if key != "expires_s"}
    return msgpack.packb(timeless if expires_s is None else timeless | {"expires_s": expires_s})


def answer(seq: int, body: dict[str, Any]) -> bytes:
    return msgpack.packb({"v": VERSION, "seq": seq, "ok": True, **body})


def refusal(seq: int | None, error: str, reason: str) -> bytes:
    return msgpack.packb({"v": VERSION, "seq": seq, "ok": False, "error": error, "reason": reason[:1000]})


def unpack(blob: bytes, what: str = "the request") -> Fields:
    if len(blob) > MAX_BYTES:
        raise MessageError(f"{what} has {len(blob)} bytes, and the limit is {MAX_BYTES}")
    return Fields.unpack(blob, what, MessageError)


def encode_command(
    command: Command, missed_burns: int, compute_us: float, estimate: Estimate | None = None
) -> dict[str, Any]:
    return {
        "delta_v": command.delta_v.tolist(),
        "next_time": command.next_time,
        "mode": str(command.mode),
        "events": list(map(int, command.events)),
        "reference": None if command.reference is None else command.reference.tolist(),
        "kappa": command.kappa,
        "eta": command.eta,
        "distance": command.distance,
        "missed_burns": missed_burns,
        "compute_us": compute_us,
        **({"estimate": estimate.encode()} if estimate else {}),
    }


def decode_command(reply: dict[str, Any]) -> Command:
    reference = reply["reference"]
    place = None if reference is None else np.array(reference), reply["kappa"], reply["eta"], reply["distance"]
    events = tuple(map(Event, reply["events"]))
    return Command(np.array(reply["delta_v"]), reply["next_time"], Mode(reply["mode"]), events, *place)


def decode_estimate(reply: dict[str, Any]) -> Estimate | None:
    if (found := reply.get("estimate")) is None:
        return None
    return Estimate(
        found["t"], np.array(found["state"]), symmetric(np.array(found["covariance"])), found["solar_pressure"]
    )
