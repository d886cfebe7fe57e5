"""The cache folder, and the fingerprint of the sources that keeps its contents from going stale."""

import hashlib
import os
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_SOURCES = Path(__file__).parent.parent


def cache_folder() -> Path:
    return Path(os.environ.get("HALOKEEP_CACHE") or user_cache_path("halokeep"))


@cache
def fingerprint(*patterns: str) -> str:
    """A digest of the source files that match, which changes whenever their results might."""
    digest = hashlib.sha256()
    for pattern in patterns:
        for path in sorted(_SOURCES.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
