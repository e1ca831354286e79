"""The two exceptions that users see, and helpers that check values and word error messages."""

import difflib
import numbers
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

MAX_ERRORS_LISTED = 50  # one message lists at most this many errors, and counts the rest
_MAX_QUOTE_LENGTH = 60  # a quoted value is cut to this many characters
_LARGEST_WHOLE_NUMBER = 2**62  # safely within int64
_LARGEST_FLOAT = 1e300  # safely within float64
_CONTROL_CATEGORIES = "Cc", "Cs"  # Unicode's control characters and surrogates
# These characters change the direction in which the text after them is shown.
_BIDI_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


class InputError(ValueError):
    """A file, an array or a parameter cannot be used as given.

    The message names the culprit, and says how to correct it.
    """


class InfeasibleError(InputError):
    """The instance is proven to have no feasible plan.

    The message lists the stops that no vehicle can serve, and any shortage of vehicles.
    """


def printable(text: object) -> str:
    r"""Return the text with control characters escaped, so that it cannot steer a terminal.

    >>> print(printable("van\x1b[2J"))
    van\x1b[2J
    """
    return "".join(
        repr(character)[1:-1]  # the escape sequence, without its quotes
        if unicodedata.category(character) in _CONTROL_CATEGORIES or character in _BIDI_CONTROLS
        else character
        for character in str(text)
    )


def quoted(value: object) -> str:
    """Return a user's value for a message: quoted if it is text, and cut short if it is long."""
    text = repr(value) if isinstance(value, str) else printable(value)
    if len(text) <= _MAX_QUOTE_LENGTH:
        return text
    return text[: _MAX_QUOTE_LENGTH - len("...")] + "..."


def list_first_few(texts: Sequence[str], most: int = 5) -> str:
    """Return the first few texts with commas between them, and how many more there are."""
    shown = ", ".join(map(printable, texts[:most]))
    if len(texts) > most:
        return f"{shown} and {len(texts) - most} more"
    return shown


def format_excess(value: float, limit: float) -> str:
    """Format a value that exceeds a limit. It gets two decimals, unless that hides the excess.

    >>> format_excess(850.301383834, 480), format_excess(480.0004, 480)
    ('850.3', '480.0004')
    """
    rounded = round(value, 2)
    return f"{rounded if rounded > limit else value:.12g}"


def list_errors(errors: Sequence[str]) -> str:
    """Return one message that lists several errors, one on each line."""
    if len(errors) == 1:
        return errors[0]
    lines = [f"{len(errors)} problems:", *errors[:MAX_ERRORS_LISTED]]
    if len(errors) > MAX_ERRORS_LISTED:
        lines.append(f"and {len(errors) - MAX_ERRORS_LISTED} more")
    return "\n  ".join(lines)


def unknown_name_error(what: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for an unknown name. It suggests the closest of the known names.

    >>> print(unknown_name_error("layout", "mixd", ["random", "mixed"]))
    unknown layout 'mixd'; did you mean 'mixed'? choose from random, mixed
    """
    names = list(known)
    closest = difflib.get_close_matches(str(name).lower(), names, n=1)
    suggestion = f" did you mean {closest[0]!r}?" if closest else ""
    return InputError(f"unknown {what} {quoted(name)};{suggestion} choose from {', '.join(names)}")


def whole_number(name: str, value: Any, least: int, most: int = _LARGEST_WHOLE_NUMBER) -> int:
    """Return the value as an int from `least` to `most`, or raise `InputError`."""
    if _is_number(value) and least <= value <= most and value == int(value):
        return int(value)
    if most == _LARGEST_WHOLE_NUMBER:  # the caller set no upper limit
        limits = f"of at least {least}"
    else:
        limits = f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {limits}, not {quoted(value)}")


def positive_number(name: str, value: Any) -> float:
    """Return the value as a finite float above zero, or raise `InputError`."""
    if not _is_number(value) or not 0 < value < _LARGEST_FLOAT:
        raise InputError(f"{name} must be a finite number above 0, not {quoted(value)}")
    return float(value)


def number_between(name: str, value: Any, least: float, most: float) -> float:
    """Return the value as a float from `least` to `most`, or raise `InputError`."""
    if not _is_number(value) or not least <= value <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {quoted(value)}")
    return float(value)


def true_or_false(name: str, value: Any) -> bool:
    """Return the value if it is a Python or NumPy boolean, or raise `InputError`."""
    # Comparing the type's name avoids importing NumPy, whose boolean is "bool" or "bool_".
    if type(value).__name__ not in ("bool", "bool_"):
        raise InputError(f"{name} must be true or false, not {quoted(value)}")
    return bool(value)


def one_of(what: str, choice: object, choices: Sequence[str]) -> str:
    """Return the choice if it is among the choices, or raise `InputError`."""
    if not isinstance(choice, str) or choice not in choices:
        raise unknown_name_error(what, choice, choices)
    return choice


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
