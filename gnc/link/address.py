"""A runtime's address, as a ZeroMQ endpoint."""

import ipaddress
import re

DEFAULT = "tcp://127.0.0.1:5555"
_TCP = re.compile(r"(?:tcp://)?(?:(\[[0-9a-fA-F:]+\]|[\w.*-]+):)?(\d{1,5}|\*)")


def endpoint(address: str) -> str:
    """ZeroMQ's form of `tcp://HOST:PORT`, `HOST:PORT`, a port on loopback, or `ipc://PATH`."""
    if address.startswith("ipc://"):
        return address
    match = _TCP.fullmatch(address.strip())
    if not match or (match[2] != "*" and int(match[2]) > 65535):
        raise ValueError(f"'{address}' is not an address; write it like {DEFAULT}")
    host = "127.0.0.1" if match[1] in (None, "localhost") else match[1]
    return f"tcp://{host}:{match[2]}"


def is_local(address: str) -> bool:
    """Whether only this machine can reach an endpoint."""
    if address.startswith("ipc://"):
        return True
    try:
        return ipaddress.ip_address(address.removeprefix("tcp://").rpartition(":")[0].strip("[]")).is_loopback
    except ValueError:
        return False
