"""Compilation with numba, cached where it can be."""

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from ground.folders import cache_folder, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds, but none of the fast-math flags that would drop checks for NaN or reorder sums.
OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}


def _kernel_folder() -> Path:
    """Named for all kernel sources: numba's own cache misses a change in a function of another file."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels")
    return root / fingerprint(
        "ground/compiled.py", "ground/dynamics/**/*.py", "ground/dynamics/**/*.csv", "ground/maps/kernels.py"
    )


class _CheckedCache(FunctionCache):
    """numba's cache, with a digest beside each file. It would load a damaged one, and fail or crash for good."""

    def _files(self) -> list[Path]:
        return list(Path(self.cache_path).glob(f"*.{self._py_func.__name__}-*.nb[ic]"))

    def load_overload(self, *signature: Any) -> Any:
        try:
            for path in self._files():
                if not _digest_file(path).exists():
                    path.unlink()
            return super().load_overload(*signature)
        except OSError:
            return None

    def save_overload(self, *overload: Any) -> None:
        with suppress(OSError):  # as on a full disk: it is then compiled again next time
            super().save_overload(*overload)
            for path in self._files():
                _digest_file(path).touch()


def _digest_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.{hashlib.sha256(path.read_bytes()).hexdigest()[:16]}")


def compiled(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL, so threads use every core."""
    kernel, folder = numba.njit(nogil=True, **OPTIONS)(function), _kernel_folder().absolute()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        cache = _CheckedCache(function)
        if Path(cache.cache_path).is_relative_to(folder):  # numba falls back to folders where code would go stale
            kernel._cache = cache
    except RuntimeError:  # no folder is writable
        pass
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """A piece of a kernel, compiled into each of its callers. Called from Python, it is plain Python."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


class _Notice(event.Listener):
    """Says once that the wait is compilation."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith(("ground.", "sim.")):
            self.told = True
            logging.getLogger("halokeep").info("Compiling kernels. This takes some seconds, once: they are cached.")

    def on_end(self, ended: Any) -> None:
        """Required of a listener."""


event.register("numba:compile", _Notice())
