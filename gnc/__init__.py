"""The flight runtime: numpy, msgpack, pyzmq and the standard library, and no integrator."""

from gnc.events import Event
from gnc.guidance.draft import Command
from gnc.guidance.laws import PD, Coast, Law, Optimal, Situation, Tracking
from gnc.guidance.modes import Mode
from gnc.guidance.monitor import Limits
from gnc.guidance.step import Guidance, Navigator
from gnc.guidance.track import Target
from gnc.navigation.estimate import Estimate
from gnc.navigation.settings import Filter
from gnc.system import System
from gnc.table.format import TableError
from gnc.table.locate import Fix
from gnc.table.table import Table

__all__ = [
    "PD",
    "Coast",
    "Command",
    "Estimate",
    "Event",
    "Filter",
    "Fix",
    "Guidance",
    "Law",
    "Limits",
    "Mode",
    "Navigator",
    "Optimal",
    "Situation",
    "System",
    "Table",
    "TableError",
    "Target",
    "Tracking",
]
