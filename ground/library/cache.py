"""Tables kept in the user's cache folder, keyed by everything that changes them."""

import hashlib
import logging
import re
import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np

from gnc import atomic
from gnc.table.format import TableError
from gnc.table.table import Table
from ground.folders import cache_folder, fingerprint

_MAKERS = ("dynamics", "families", "maps", "catalog", "tables", "control", "baseline")
_SOURCES = ("gnc/table/*.py", "ground/dynamics/**/*.csv", *(f"ground/{folder}/**/*.py" for folder in _MAKERS))


def cached(label: str, inputs: object, make: Callable[[], bytes]) -> Table:
    """Two processes may make one entry at once: each writes the same bytes, whole or not at all."""
    key = hashlib.sha256(repr((label, inputs, fingerprint(*_SOURCES), np.__version__)).encode()).hexdigest()
    path = cache_folder() / "tables" / f"{re.sub(r'[^a-z0-9-]', '-', label.lower())[:40]}-{key[:16]}.hkt"
    log = logging.getLogger("halokeep")
    try:
        return Table(path.read_bytes())
    except TableError:
        log.warning("The cached table %s was damaged, and is being rebuilt.", path.name)
    except OSError:
        pass
    table = Table(make())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        atomic.write(path, table.blob)
    except OSError as error:
        log.warning("The table could not be cached (%s). Set HALOKEEP_CACHE to a writable folder.", error)
    return table


def file_key(path: str | Path | None) -> object:
    """Stands in a key for an input file that is too large to read each time."""
    if path is None or not Path(path).is_file():
        return path
    status = Path(path).stat()
    return str(Path(path).resolve()), status.st_size, status.st_mtime_ns


def entries() -> list[Path]:
    return sorted((cache_folder() / "tables").glob("*.hkt"))


def clear() -> int:
    """Remove the tables and compiled code, and nothing else that the folder may hold. Returns the tables' count."""
    tables = [path for path in entries() if re.search(r"-[0-9a-f]{16}$", path.stem)]
    for path in tables:
        path.unlink(missing_ok=True)
    for program in (cache_folder() / "programs").glob("[0-9a-f]" * 16):
        program.unlink(missing_ok=True)
    for kernels in (cache_folder() / "kernels").glob("[0-9a-f]" * 16):
        shutil.rmtree(kernels, ignore_errors=True)
    return len(tables)
