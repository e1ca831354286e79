"""Parse numbers in the benchmark formats, which never have thousands separators."""

import re
from contextlib import suppress

import numpy as np

from jaxvrp.errors import InputError, quoted

NUMBER = re.compile(
    r"[+-]?(?:"
    r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"  # 12, 12.5, .5 or 1.2e3
    r"|\d+,(?!\d{3}$)\d+"  # 12,5 with a decimal comma, but not the ambiguous 1,234
    r"|inf(?:inity)?"
    r")",
    re.IGNORECASE | re.ASCII,
)
# A character that plain numbers do not have. A line without any goes to NumPy's much faster parser.
UNUSUAL_CHARACTER = re.compile(r"[^0-9eE.+\- \t]")


def is_number(word: str) -> bool:
    """Return whether `parse_number` accepts the word."""
    return NUMBER.fullmatch(word) is not None


def parse_number(word: str, line: int, description: str) -> float:
    """Return the word's value.

    The line number and the description, such as "the cost", are used only in the error message.
    """
    if not is_number(word):
        raise InputError(
            f"line {line}: {description} is {quoted(word)}; write a number such as 1234.5"
        )
    return float(word.replace(",", "."))


def parse_numbers(text: str, line: int, description: str) -> np.ndarray:
    """Return all the numbers on a line, which are separated by white space."""
    if not UNUSUAL_CHARACTER.search(text):
        with suppress(ValueError):
            return np.array(text.split(), float)
    return np.array([parse_number(word, line, description) for word in text.split()])


def plain_id(word: str) -> str | int:
    """Return an id as an int if that loses nothing: "7" becomes 7, but "007" stays text."""
    is_plain_integer = re.fullmatch(r"0|[1-9][0-9]{0,14}", word)  # 15 digits are exact in a float
    return int(word) if is_plain_integer else word
