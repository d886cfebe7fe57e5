"""Numbered events. docs/interface.md gives each one's cause and the response."""

from enum import IntEnum


class Event(IntEnum):
    STARTED = 1
    CONFIGURED = 2
    ENTERED_SAFE = 3
    RESUMED = 4
    MOVE_STARTED = 5
    MOVE_FINISHED = 6
    BURN_MISSED = 7
    BEYOND_REACH = 8
    UNCONFIRMED = 9

    TABLE_STAGED = 10
    TABLE_REFUSED = 11
    TABLE_ACTIVATED = 12
    TABLE_ROLLED_BACK = 13
    TABLE_FELL_BACK = 14
    STORE_DAMAGED = 15
    STORE_UNWRITABLE = 16
    TABLE_ENDING = 17
    TABLE_EXPIRED = 18

    NOT_FINITE = 20
    STALE = 21
    OUT_OF_ORDER = 22
    JUMP = 23
    FAR = 24
    PAST_END = 25
    BURN_LIMIT = 26
    NO_FIX = 27
    LAW_FAILED = 28
    TIME_JUMP = 29

    BAD_MESSAGE = 30
    INTERNAL_ERROR = 31

    WRONG_UNITS = 40
    WRONG_ORIGIN = 41

    MEASUREMENT_REFUSED = 50
    ESTIMATE_RESET = 51
    TOO_UNCERTAIN = 52
    FILTER_INCONSISTENT = 53

    DIVERGING = 60
    MEMORY_DAMAGED = 61
    MANOEUVRE_MISSED = 62


# Those that guidance itself raises. The others are of the flight application around it.
OF_A_STEP = (
    *(Event.ENTERED_SAFE, Event.MOVE_FINISHED, Event.BURN_MISSED, Event.BEYOND_REACH, Event.UNCONFIRMED),
    *(event for event in Event if Event.TABLE_ENDING <= event <= Event.TIME_JUMP or event >= Event.WRONG_UNITS),
)
