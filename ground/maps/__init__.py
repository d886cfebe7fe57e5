"""The paper's method: power series, the PRM, and its propagation into an STPM. See docs/method.md."""

from ground.families.seeds import family
from ground.maps.prm import PRM, GlobalPRM, global_prm, local_prm
from ground.maps.propagation import STPM, GlobalSTPM, global_stpm, stpm
from ground.maps.series import Series

__all__ = [
    "PRM",
    "STPM",
    "GlobalPRM",
    "GlobalSTPM",
    "Series",
    "family",
    "global_prm",
    "global_stpm",
    "local_prm",
    "stpm",
]
