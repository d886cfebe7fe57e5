"""halokeep inside Basilisk, which the extra `basilisk` installs."""

from sim.basilisk.station_keeping import StationKeeping
from sim.basilisk.world import LunarWorld

__all__ = ["LunarWorld", "StationKeeping"]
