"""Computes tables, and talks to the runtime as an operator does. The method itself is in `ground.maps`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ground.dynamics.systems import system
from ground.errors import ConvergenceError, InputError, LinkError

if TYPE_CHECKING:
    from ground.catalog.lookups import find
    from ground.catalog.members import orbits
    from ground.files.states import read_states
    from ground.library.tables import add_gains, open_table
    from ground.mission import Baseline
    from ground.tables.assemble import table_from
    from ground.tables.build import build
    from ground.tables.seeded import build_from_seed

__all__ = [
    "Baseline",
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
    "Baseline": "mission",
    "add_gains": "library.tables",
    "build": "tables.build",
    "build_from_seed": "tables.seeded",
    "find": "catalog.lookups",
    "open_table": "library.tables",
    "orbits": "catalog.members",
    "read_states": "files.states",
    "table_from": "tables.assemble",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ground' has no attribute '{name}'")
    return getattr(import_module(f"ground.{_HOMES[name]}"), name)
