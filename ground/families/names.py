"""The families that can be asked for by name."""

from ground.errors import InputError, suggestion

_HALOS = ("l1-halo-north", "l1-halo-south", "l2-halo-north", "l2-halo-south")
_BUTTERFLIES = ("l2-butterfly-north", "l2-butterfly-south")
FAMILIES = ("l1-lyapunov", "l2-lyapunov", "l3-lyapunov", *_HALOS, *_BUTTERFLIES, "l1-vertical", "l2-vertical", "dro")


def family_name(name: str) -> str:
    plain = name.strip().lower().replace("_", "-")
    if plain not in FAMILIES:
        raise InputError(f"there is no family '{name}': {suggestion(plain, FAMILIES)}")
    return plain
