"""The runtime's modes, and every transition between them."""

from enum import Enum, StrEnum, auto


class Mode(StrEnum):
    STANDBY = "standby"  # no table, or no law that burns
    GUIDING = "guiding"
    SAFE = "safe"  # commands nothing until told to resume


class Trigger(Enum):
    READY = auto()  # there is a table and a law that burns
    IDLE = auto()  # there is not
    FAULT = auto()
    RESUME = auto()


def transition(mode: Mode, trigger: Trigger) -> Mode:
    match mode, trigger:
        case Mode.STANDBY, Trigger.READY:
            return Mode.GUIDING
        case Mode.GUIDING, Trigger.IDLE:
            return Mode.STANDBY
        case Mode.GUIDING, Trigger.FAULT:
            return Mode.SAFE
        case Mode.SAFE, Trigger.RESUME:
            return Mode.STANDBY
    return mode
