"""A file's bytes, and its text however that was saved."""

import codecs
import os
from pathlib import Path

from ground.errors import InputError, UnknownForm

MAX_BYTES = 100 * 10**6
_MARKS = (  # UTF-32's marks begin with UTF-16's, so they go first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: str | Path, limit: int = MAX_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            raw = b"" if size > limit else file.read((size or limit) + 1)  # a pipe has no size to look at first
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if max(size, len(raw)) > limit:
        raise InputError(f"{path}: it is over the limit of {limit / 10**6:g} MB; split it")
    return raw


def read_text(path: str | Path, limit: int = MAX_BYTES) -> str:
    try:
        return as_text(read_bytes(path, limit))
    except UnknownForm as error:
        raise InputError(f"{path}: {error}") from None


def as_text(raw: bytes) -> str:
    """Decoded, with every line ending as \\n."""
    text = _decoded(raw).replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise UnknownForm("it is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, errors="replace")
    head = raw[:400]
    if 3 * head.count(0) > len(head):  # UTF-16 with no mark: plain characters have a zero byte each
        return raw.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace")
    try:
        return raw.decode()
    except UnicodeDecodeError:  # some code page; they agree on digits, and on the names that are read
        return raw.decode("cp1252", errors="replace")
