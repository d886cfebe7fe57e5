"""Checks on output paths, so that no earlier result is overwritten by accident."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ground.errors import InputError


def claim_file(path: Path, overwrite: bool, contents: bytes = b"") -> None:
    """Refuse a path that holds something other than these contents."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    size = path.stat().st_size if path.exists() else 0
    if size and not overwrite and not (size == len(contents) and path.read_bytes() == contents):
        raise InputError(f"{path} exists already; choose another name, or pass --force to replace it")
    path.parent.mkdir(parents=True, exist_ok=True)


def withdraw_verdicts(folder: Path) -> None:
    """Before work that replaces a result: if that work fails, the earlier verdict must not seem to be its own."""
    for name in ("summary.json", "junit.xml", "claims.json", "report.html"):
        with suppress(FileNotFoundError, NotADirectoryError):
            (folder / name).unlink()


def check_folder(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Refuse a folder that holds any of the files about to be written. Other files may stay."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    if not overwrite and (taken := next((name for name in names if (folder / name).exists()), None)):
        raise InputError(f"{folder} holds {taken} already; choose another folder, or pass --force to replace it")
