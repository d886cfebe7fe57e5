"""CURVE keys. Each end is given one folder:

runtime/  runtime.key, runtime.key_secret, allowed/NAME.key
NAME/     client.key, client.key_secret, runtime.key
"""

import re
import shutil
import struct
from pathlib import Path
from typing import Any

import zmq
from zmq.auth import create_certificates, load_certificate
from zmq.utils import z85


class _Allowed(frozenset[bytes]):
    """Public keys, as pyzmq's authenticator asks about them. Its own loader takes a folder's name for a pattern."""

    def callback(self, domain: str, key: bytes) -> bool:
        return key in self


def make(folder: Path, client: str) -> tuple[Path, Path]:
    """Make the runtime's keys if it has none, and allow a new client. Returns the two folders."""
    runtime, own = folder / "runtime", folder / client
    if not re.fullmatch(r"\w[\w-]{0,39}", client) or client.lower() == "runtime":
        raise ValueError(f"'{client}' cannot name a client: use letters, digits and dashes, and not 'runtime'")
    if own.exists():
        raise ValueError(f"{own} exists already, and keys are never overwritten; choose another --client")
    for private in (runtime, runtime / "allowed", own):
        private.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not (runtime / "runtime.key_secret").exists():
        Path(create_certificates(runtime, "runtime")[1]).chmod(0o600)
    public, secret = create_certificates(own, "client")
    Path(secret).chmod(0o600)
    shutil.copy(public, runtime / "allowed" / f"{client}.key")
    shutil.copy(runtime / "runtime.key", own)
    return runtime, own


def _load(path: Path) -> tuple[bytes, Any]:
    try:
        public, secret = load_certificate(path)
    except (OSError, ValueError, IndexError):
        raise ValueError(f"{path} is missing or is not a key; `halokeep keys` makes the folders") from None
    if not _is_key(public) or (path.suffix == ".key_secret" and not _is_key(secret or b"")):
        raise ValueError(f"{path} is damaged; `halokeep keys` makes new keys")
    return public, secret


def _is_key(text: bytes) -> bool:
    try:
        return len(z85.decode(text)) == 32
    except (KeyError, ValueError, struct.error):
        return False


def guard(socket: zmq.Socket[bytes], folder: Path) -> Any:
    """Admit only the allowed clients. Returns the authenticator to stop: without one, CURVE admits anybody."""
    from zmq.auth.thread import ThreadAuthenticator  # brings in asyncio, which loopback use does without

    socket.curve_publickey, socket.curve_secretkey = _load(folder / "runtime.key_secret")
    if not (allowed := _Allowed(_load(path)[0] for path in (folder / "allowed").glob("*.key"))):
        raise ValueError(f"{folder / 'allowed'} lists no client; `halokeep keys` adds one")
    authenticator = ThreadAuthenticator(socket.context)
    authenticator.start()
    authenticator.configure_curve_callback("*", allowed)
    socket.curve_server = True
    return authenticator


def present(socket: zmq.Socket[bytes], folder: Path) -> None:
    """Make a client's socket show its key, and trust only its runtime."""
    socket.curve_publickey, socket.curve_secretkey = _load(folder / "client.key_secret")
    socket.curve_serverkey = _load(folder / "runtime.key")[0]
