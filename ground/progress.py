"""The progress callback of long work."""

from collections.abc import Callable

# Called with what is being done, and the fraction of it that is finished.
Progress = Callable[[str, float], None]


def silent(work: str, fraction: float) -> None:
    """The default: report to nobody."""
