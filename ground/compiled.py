"""Compilation with numba, cached where it can be."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from ground.folders import cache_folder, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds, but none of the fast-math flags that would drop checks for NaN or reorder sums.
OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}


def _kernel_folder() -> Path:
    """Named for all kernel sources: numba's own cache misses a change in a function of another file."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels")
    return root / fingerprint("ground/compiled.py", "ground/dynamics/*.py", "ground/maps/kernels.py")


def compiled(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL, so threads use every core."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_kernel_folder())
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **OPTIONS)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(nogil=True, **OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def inlined(function: Function) -> Function:
    """A piece of a kernel, compiled into each of its callers. Called from Python, it is plain Python."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


class _Notice(event.Listener):
    """Says once that the wait is compilation."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("ground."):
            self.told = True
            logging.getLogger("halokeep").info("Compiling kernels. This takes some seconds, once: they are cached.")

    def on_end(self, ended: Any) -> None:
        """Required of a listener."""


event.register("numba:compile", _Notice())
