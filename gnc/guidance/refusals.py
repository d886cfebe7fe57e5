"""Each reason for which a step ends without a decision, and what follows. The C core's table is made from this."""

from enum import Enum, auto

from gnc.events import Event


class Count(Enum):
    """Toward safe mode, while guiding."""

    NOT = auto()
    STRIKE = auto()  # `limits.strikes` in a row are safe mode
    FAILURE = auto()  # a strike that good measurements do not clear, since the orbit is not being held
    AT_ONCE = auto()


class Call(Enum):
    """When the host is told to call again."""

    SOON = auto()
    TO_CONFIRM = auto()  # soon, and before the error has had time to turn
    SAME_NODE = auto()  # soon if that is still within the filter's node, and otherwise at the next
    NEXT_NODE = auto()


class Refusal(Enum):
    # The time check.
    NOT_FINITE = Event.NOT_FINITE, Count.STRIKE, Call.SOON
    STALE = Event.STALE, Count.STRIKE, Call.SOON
    OUT_OF_ORDER = Event.OUT_OF_ORDER, Count.STRIKE, Call.SOON
    TIME_JUMP = Event.TIME_JUMP, Count.STRIKE, Call.SOON
    # The estimate.
    OUTSIDE_TABLE = Event.TABLE_EXPIRED, Count.STRIKE, Call.SOON
    TABLE_ENDED = Event.TABLE_EXPIRED, Count.AT_ONCE, Call.SOON
    TIME_JUMP_WITHOUT_ESTIMATE = Event.TIME_JUMP, Count.STRIKE, Call.NEXT_NODE
    NO_ESTIMATE = None, Count.NOT, Call.NEXT_NODE
    TOO_UNCERTAIN = Event.TOO_UNCERTAIN, Count.NOT, Call.NEXT_NODE
    OUTLIER = None, Count.NOT, Call.SAME_NODE
    SENSOR_FAILED = None, Count.AT_ONCE, Call.NEXT_NODE
    # Plausibility.
    FAR = Event.FAR, Count.STRIKE, Call.SOON
    NO_FIX = Event.NO_FIX, Count.STRIKE, Call.SOON
    JUMP = Event.JUMP, Count.STRIKE, Call.SOON
    # The law and its limits.
    LAW_FAILED = Event.LAW_FAILED, Count.FAILURE, Call.SOON
    UNCONFIRMED = Event.UNCONFIRMED, Count.NOT, Call.TO_CONFIRM
    BEYOND_REACH = Event.BEYOND_REACH, Count.STRIKE, Call.TO_CONFIRM
    BURN_LIMIT = Event.BURN_LIMIT, Count.FAILURE, Call.SOON
    DIVERGED = Event.DIVERGING, Count.AT_ONCE, Call.SOON

    def __init__(self, event: Event | None, count: Count, call: Call) -> None:
        self.event, self.count, self.call = event, count, call
