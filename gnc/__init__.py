"""The flight runtime: numpy, msgpack, pyzmq and the standard library, and no integrator."""

from gnc.events import Event
from gnc.guidance import Command, Guidance
from gnc.laws import PD, Coast, Law, Optimal, Situation, Tracking
from gnc.modes import Mode
from gnc.monitor import Limits
from gnc.system import System
from gnc.table.format import TableError
from gnc.table.locate import Fix
from gnc.table.table import Table
from gnc.track import Target

__all__ = [
    "PD",
    "Coast",
    "Command",
    "Event",
    "Fix",
    "Guidance",
    "Law",
    "Limits",
    "Mode",
    "Optimal",
    "Situation",
    "System",
    "Table",
    "TableError",
    "Target",
    "Tracking",
]
