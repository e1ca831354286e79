"""The two errors that users see, and the helpers that word them."""

import difflib
import numbers
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

MOST_LISTED = 50
_BIDI_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


class InputError(ValueError):
    """A file, an array or a parameter that cannot be used as given."""


class InfeasibleError(InputError):
    """An instance that provably has no feasible plan."""


def printable(text: object) -> str:
    r"""Spell out control characters, so that a user's text cannot steer a terminal.

    >>> print(printable("van\x1b[2J"))
    van\x1b[2J
    """
    return "".join(
        repr(letter)[1:-1]
        if unicodedata.category(letter) in ("Cc", "Cs") or letter in _BIDI_CONTROLS
        else letter
        for letter in str(text)
    )


def quoted(value: object) -> str:
    """A user's value for a message: quoted if it is text, and cut short if it is long."""
    text = repr(value) if isinstance(value, str) else printable(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def some_of(texts: Sequence[str], most: int = 5) -> str:
    """Return the first few texts with commas between them, and how many more there are."""
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(map(printable, texts[:most])) + more


def listing(faults: Sequence[str]) -> str:
    """One message for all the faults."""
    if len(faults) == 1:
        return faults[0]
    lines = [f"{len(faults)} problems:", *faults[:MOST_LISTED]]
    if len(faults) > MOST_LISTED:
        lines.append(f"and {len(faults) - MOST_LISTED} more")
    return "\n  ".join(lines)


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest one that exists."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    guess = f" did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {quoted(name)};{guess} choose from {', '.join(names)}")


def whole_number(name: str, value: Any, least: int, most: int = 2**62) -> int:
    """Return the value as an int, or refuse it."""
    if not _is_number(value) or not least <= value <= most or value != int(value):
        limits = f"of at least {least}" if most == 2**62 else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {limits}, not {quoted(value)}")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    """Return the value as a finite float above zero, or refuse it."""
    if not _is_number(value) or not 0 < value < 1e300:
        raise InputError(f"{name} must be a finite number above 0, not {quoted(value)}")
    return float(value)


def number_between(name: str, value: Any, least: float, most: float) -> float:
    """Return the value as a float within the limits, or refuse it."""
    if not _is_number(value) or not least <= value <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {quoted(value)}")
    return float(value)


def true_or_false(name: str, value: Any) -> bool:
    if type(value).__name__ not in ("bool", "bool_"):  # NumPy has its own
        raise InputError(f"{name} must be true or false, not {quoted(value)}")
    return bool(value)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def one_of(what: str, choice: object, choices: Sequence[str]) -> str:
    if not isinstance(choice, str) or choice not in choices:
        raise unknown(what, choice, choices)
    return choice
