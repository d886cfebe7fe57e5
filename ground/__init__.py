"""Computes tables, and talks to the runtime as an operator does. The method itself is in `ground.maps`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ground.dynamics.systems import system
from ground.errors import ConvergenceError, InputError, LinkError

if TYPE_CHECKING:
    from ground.files.states import read_states
    from ground.tables.assemble import table_from
    from ground.tables.build import build, build_from_seed
    from ground.tables.library import add_gains, open_table
    from ground.tables.lookups import find
    from ground.tables.members import orbits

__all__ = [
    "ConvergenceError",
    "InputError",
    "LinkError",
    "add_gains",
    "build",
    "build_from_seed",
    "find",
    "open_table",
    "orbits",
    "read_states",
    "system",
    "table_from",
]

# Imported when first used: numba and scipy take a second, which looking up an orbit should not pay.
_HOMES = {
    "add_gains": "tables.library",
    "build": "tables.build",
    "build_from_seed": "tables.build",
    "find": "tables.lookups",
    "open_table": "tables.library",
    "orbits": "tables.members",
    "read_states": "files.states",
    "table_from": "tables.assemble",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ground' has no attribute '{name}'")
    return getattr(import_module(f"ground.{_HOMES[name]}"), name)
