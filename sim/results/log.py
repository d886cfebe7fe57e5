"""The message log: every request and reply of a flight, and each restart, as a stream of msgpack."""

from pathlib import Path

import msgpack

from ground.errors import InputError

NAME = "messages.log"
FORMAT, VERSION = "halokeep-log", 1
MAX_BYTES = 2**31 - 1

Entry = tuple[bytes, bytes] | None  # None for a restart


def encode(entries: list[Entry]) -> bytes:
    header = {"format": FORMAT, "version": VERSION, "entries": len(entries)}
    return b"".join(map(msgpack.packb, [header, *entries]))


def read(path: Path) -> list[Entry]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: it is over the limit of 2 GB for a log")
        with open(path, "rb") as file:
            header, *entries = msgpack.Unpacker(file, use_list=False, max_buffer_size=2**20)
        is_log, version, count = header["format"] == FORMAT, header["version"], header["entries"]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the folder that `fly` or `hil` wrote") from None
    except (ValueError, TypeError, KeyError, msgpack.UnpackException):
        is_log = False
    if not is_log:
        raise InputError(f"{path}: it is not a halokeep message log, or it is damaged")
    if version != VERSION:
        raise InputError(f"{path}: it has version {version}, and this halokeep reads {VERSION}")
    whole = all(e is None or (isinstance(e, tuple) and [*map(type, e)] == [bytes, bytes]) for e in entries)
    if not whole or len(entries) != count:
        raise InputError(f"{path}: it is damaged or cut short, with {len(entries)} of {count} entries")
    return entries
