"""The family through one member that is not a libration point's: a user's seed, or a butterfly."""

from dataclasses import replace

import numpy as np

from gnc.system import System
from ground.families.continuation import both_ways
from ground.families.corrector import Member
from ground.families.family import Family

_PERIOD_GROWTH = 3.0
_MAX_GROWTH = 3e4  # of an error over half a period; beyond, rounding alone takes up a table's tolerance


def grown(name: str, system: System, seed: Member) -> Family:
    def limit(member: Member) -> str | None:
        if member.period > _PERIOD_GROWTH * seed.period:
            return f"where the period reaches {_PERIOD_GROWTH:g} times the seed's"
        if np.abs(member.half_stm[:3]).max() > _MAX_GROWTH:
            return "where the orbits grow too unstable to tabulate"
        return None

    family = both_ways(name, system, seed, limit)
    return replace(family, anchor=family.length_of(seed.state, seed.period))
