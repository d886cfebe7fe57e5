"""The exceptions of ground work: bad input, a solver that fails, and a link that fails."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """What the user gave cannot be used. The message names the place, the cause and the remedy."""


class UnknownForm(InputError):
    """A file is of no form that can be read."""


class ConvergenceError(RuntimeError):
    """A solver did not reach its answer."""


class LinkError(RuntimeError):
    """The runtime did not answer, or did not do as it was asked."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The remedy for a name that is not among the choices."""
    names = list(choices)
    close = get_close_matches(word[:100].lower(), names, n=1, cutoff=0.5)
    return (f"did you mean '{close[0]}'? " if close else "") + f"The choices are: {', '.join(names)}"
