"""The errors that thermiv expects. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class ThermivError(Exception):
    """An expected failure, shown to the user as a sentence and never as a traceback."""


class InputError(ThermivError, ValueError):
    """A file, option or argument cannot be used."""


class InstrumentError(ThermivError):
    """An instrument is not the one named, refused a command, or gave an impossible reading."""


class LinkError(InstrumentError):
    """An instrument does not answer."""


class SensorFault(InstrumentError):
    """A thermometer's meter answers, but with what no working sensor would give."""


class SafetyTrip(ThermivError):
    """A guard found the rig in a state that could do harm."""


class RunEnded(ThermivError):
    """A run cannot go on, though nothing is in danger."""


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """The end of a sentence that offers the nearest valid name, or else all of them."""
    by_lower_case = {name.lower(): name for name in valid}
    nearest = get_close_matches(wrong.lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return f"choose from {', '.join(sorted(by_lower_case.values()))}."


def describe(error: BaseException) -> str:
    """An error on one line: our own as they stand, others with their type."""
    text = " ".join(str(error).split())
    if isinstance(error, ThermivError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
